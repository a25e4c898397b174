"""Everything that one run of the method needs, gathered and checked."""

from dataclasses import dataclass

import sympy as sp

from vimkit.arguments import choice
from vimkit.model.model import Model, fresh_symbol, system_of
from vimkit.model.system import System, jet
from vimkit.vim import linear_part, multiplier
from vimkit.vim.operator import Operator

SCHEMES = ("standard", "sequential", "accumulating")
DIVERGES = (
    "The accumulating scheme is not VIM and does not converge: iterate n has n times the true "
    "slope at the start. Use it only to reproduce a paper that used it."
)


@dataclass(frozen=True)
class Problem:
    system: System
    operator: Operator  # L
    restricted: list[sp.Expr]  # N(u) - g, for each equation
    multiplier: multiplier.Entries
    tau: sp.Symbol
    seed: list[sp.Expr]  # a function for each state that meets its initial conditions
    scheme: str
    warnings: tuple[str, ...]
    reasons: tuple[str, ...] = ()  # how the multiplier was found

    def by_name(self) -> tuple[Operator, list[sp.Expr]]:
        """L and N(u) - g with the parameters by name, to show."""
        return self.operator, [-rate for rate in self.system.symbolic_rates.values()]


def pose(model: Model, linear: str, scheme: str) -> Problem:
    system = system_of(model)
    choice("scheme", scheme, SCHEMES)
    system.require_initial("iterate")
    tau = fresh_symbol(system, "tau", "s", "xi")
    operator, restricted = linear_part.split(system, linear)
    seed = [_taylor(system, state) for state in system.states]
    warnings = (DIVERGES,) * (scheme == "accumulating")
    entries = multiplier.derive(operator, tau)
    return Problem(system, operator, restricted, entries, tau, seed, scheme, warnings)


def _taylor(system: System, state: str) -> sp.Expr:
    x, orders = system.t - system.start, range(system.orders[state])
    return sp.Add(*(system.initial[jet(state, k)] * x**k / sp.factorial(k) for k in orders))
