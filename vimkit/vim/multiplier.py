"""The Lagrange multiplier, from the stationarity conditions of the linear part."""

import sympy as sp

from vimkit.vim.operator import Operator

Entries = dict[tuple[int, int], sp.Expr]  # those of the matrix λ that are not zero


def derive(operator: Operator, tau: sp.Symbol) -> Entries:
    entries: Entries = {}
    solved: dict[Operator, sp.Expr] = {}
    for (index,), block in operator.blocks():
        if block not in solved:
            solved[block] = _polynomial(block, tau)
        entries[index, index] = solved[block]
    return entries


def _polynomial(block: Operator, tau: sp.Symbol) -> sp.Expr:
    """For L = D^m the adjoint equation leaves a polynomial, which the boundary terms fix."""
    t = block.t
    unknowns = sp.symbols(f"c:{block.orders[0]}", cls=sp.Dummy)
    trial = sp.Add(*(c * (tau - t) ** k for k, c in enumerate(unknowns)))
    conditions = [c.factor.xreplace({tau: t}) for c in block.stationarity(0, [trial], tau)]
    (values,) = sp.linsolve(conditions, unknowns)
    return trial.xreplace(dict(zip(unknowns, values, strict=True)))
