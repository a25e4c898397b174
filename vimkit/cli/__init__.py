"""The `vimkit` command: thin verbs over the public surface."""

import io
import os
import sys
import warnings
from typing import Any

from vimkit.cli import analysis, iterates, long_times, trust
from vimkit.cli.options import app
from vimkit.errors import VimkitError

__all__ = ["analysis", "app", "iterates", "long_times", "main", "trust"]


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    warnings.showwarning = _show_warning
    try:
        app(prog_name="vimkit")
    except VimkitError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
