"""One iterate: a closed form for each state."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from vimkit.algebra import evaluation
from vimkit.algebra.base import AnyAlgebra
from vimkit.algebra.coefficients import expressions
from vimkit.arrays import Floats, as_floats
from vimkit.errors import VimkitError
from vimkit.notation.document import Block, Style, expansion, paragraph
from vimkit.notation.printing import Math, name_latex, series
from vimkit.notation.result import ByName, Result, name_of
from vimkit.vim.problem import Problem


class Iterate(Result, Mapping[str, sp.Expr]):
    """`iterate["S"]` is a SymPy expression, and `iterate(times)["S"]` is an array of its values."""

    def __init__(self, problem: Problem, algebra: AnyAlgebra, index: int, elements: list[Any]):
        self._problem, self._algebra, self._index = problem, algebra, index
        self._elements = ByName(zip(problem.system.states, elements, strict=True))
        self._converted: dict[str, sp.Expr] = {}

    @property
    def index(self) -> int:
        """The n of u[n]. The initial guess has 0."""
        return self._index

    def __getitem__(self, state: object) -> sp.Expr:
        if name_of(state) not in self._converted:
            self._converted[name_of(state)] = self._algebra.expression(self._elements[state])
        return self._converted[name_of(state)]

    def __contains__(self, state: object) -> bool:
        return state in self._elements

    def __iter__(self) -> Iterator[str]:
        return iter(self._elements)

    def __len__(self) -> int:
        return len(self._elements)

    def coefficients(self, state: object) -> list[sp.Expr]:
        """The exact coefficients of the powers of t - start, from degree 0."""
        poly = self._algebra.polynomial(self._elements[state])
        if poly is None:
            raise VimkitError(
                f"Iterate {self.index} of {name_of(state)} is not a polynomial. Take its "
                "expression, or ask for its Taylor coefficients with degree=."
            )
        terms = dict(expressions(poly))
        return [terms.get(k, sp.S.Zero) for k in range(max(terms, default=0) + 1)]

    def __call__(self, times: Any) -> Mapping[str, Floats]:
        """Each state at these times, accurate even where the terms overflow a float or cancel."""
        times = as_floats("times", times)
        elements = self._numeric.items()
        return ByName((s, evaluation.floats(self._algebra, u, times)[()]) for s, u in elements)

    @cached_property
    def _numeric(self) -> Mapping[str, Any]:
        problem = self._problem
        problem.system.require_numbers("Evaluation", [*problem.seed, *problem.restricted])
        return self._elements

    def _label(self, state: str) -> Math:
        t = self._algebra.t.name
        latex = name_latex(f"{state}_{self.index}")
        return Math(f"{state}_{self.index}({t})", f"{latex}({name_latex(t)})")

    def _formulas(self, style: Style) -> Iterator[Block]:
        for state, u in self._elements.items():
            terms, count = self._algebra.terms(u), self._algebra.count(u)
            yield expansion(self._label(state), terms, count, style)

    def _blocks(self, style: Style) -> Iterator[Block]:
        yield from self._formulas(style)
        yield from map(paragraph, self._problem.warnings)

    def _data(self, style: Style) -> dict[str, Any]:
        states = {state: self._state_data(state, style) for state in self}
        return {"index": self.index, "states": states, "notes": self._problem.warnings}

    def _state_data(self, state: str, style: Style) -> dict[str, Any]:
        u = self._elements[state]
        shown = "".join(part.text for part in series(self._algebra.terms(u), style.digits))
        is_polynomial = self._algebra.polynomial(u) is not None
        return {
            "expression": shown,
            "coefficients": self.coefficients(state) if is_polynomial else None,
        }


def elements_of(iterate: Iterate) -> tuple[AnyAlgebra, Mapping[str, Any]]:
    """An iterate without symbols, in its own algebra."""
    return iterate._algebra, iterate._numeric
