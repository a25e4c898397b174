"""Split each equation into Lu + N = 0, where N is restricted and holds the forcing."""

import sympy as sp

from vimkit.arguments import choice
from vimkit.model.system import System
from vimkit.vim.operator import Coefficient, Operator


def split(system: System, linear: str) -> tuple[Operator, list[sp.Expr]]:
    choice("linear part", linear, ["leading"])
    orders = tuple(system.orders.values())
    leading = tuple(Coefficient(i, i, order, sp.S.One) for i, order in enumerate(orders))
    return Operator(system.t, system.states, orders, leading), [-f for f in system.rates.values()]
