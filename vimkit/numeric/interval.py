"""The two ends of a numerical solution."""

from typing import Any

import sympy as sp

from vimkit.arguments import finite
from vimkit.errors import VimkitError
from vimkit.model.system import System


def end_time(system: System, until: Any) -> float:
    end, start = finite("until", until), float(system.start)
    if end <= start:
        raise VimkitError(f"until must lie after the start {system.t} = {start:g}, not at {end:g}.")
    return end


def is_singular(system: System) -> bool:
    """Whether a right-hand side is undefined at the start, as 2y'/t is at t = 0."""
    point = {system.t: system.start, **system.initial}
    return any(
        rate.xreplace(point).has(sp.zoo, sp.nan, sp.oo, -sp.oo)
        or rate.xreplace({system.t: system.start}).has(sp.zoo, sp.nan)
        for rate in system.rates.values()
    )
