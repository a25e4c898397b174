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
    """Whether a right-hand side is not smooth at the start, as 2y'/t and sqrt(t) are at t = 0."""
    point = {system.t: system.start, **system.initial}
    for rate in system.rates.values():
        smooth = rate.replace(sp.Piecewise, lambda *_: sp.S.One)
        bases = [p.base for p in smooth.atoms(sp.Pow) if not (p.exp.is_Integer and p.exp > 0)]
        functions = (f.xreplace(point) for f in smooth.atoms(sp.Function))
        if any(base.xreplace(point) == 0 for base in bases) or any(
            f.has(sp.zoo, sp.nan) for f in functions
        ):
            return True
    return False
