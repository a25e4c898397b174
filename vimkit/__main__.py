"""The entry point of the `vimkit` command."""

import sys


def main() -> None:
    try:
        from vimkit.cli import run  # here, so that Ctrl-C is quiet during the imports too

        run()
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
