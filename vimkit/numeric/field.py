"""A model as a numerical first-order system. The references share nothing else with VIM."""

from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp

from vimkit.arguments import finite
from vimkit.errors import VimkitError
from vimkit.model.system import System


def numerical(arguments: Sequence[sp.Symbol], expr: Any, modules: Any) -> Callable[..., Any]:
    """A function of `arguments`. The code that SymPy writes for it holds none of their names."""
    slots = sp.symbols(f"x:{len(arguments)}", real=True, seq=True)
    renamed = dict(zip(arguments, slots, strict=True))
    body = [e.xreplace(renamed) for e in expr] if isinstance(expr, list) else expr.xreplace(renamed)
    parts = body if isinstance(body, list) else [body]
    if any(p.free_symbols - set(slots) or p.atoms(sp.core.function.AppliedUndef) for p in parts):
        raise VimkitError("A numerical value is needed for every name. Give each a value.")
    function: Callable[..., Any] = sp.lambdify(slots, body, modules, cse=True, docstring_limit=0)
    return function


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
