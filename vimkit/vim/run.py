"""`iterate` and `corrections`, and the run that holds their result."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, overload

import sympy as sp

from vimkit.algebra.base import Outside
from vimkit.algebra.polynomial import Polynomials
from vimkit.arguments import whole
from vimkit.errors import VimkitError, warn
from vimkit.limit import require
from vimkit.model.model import Model, model_of
from vimkit.notation.document import Block, Formula, Style, paragraph
from vimkit.notation.printing import Math, math
from vimkit.notation.result import Result
from vimkit.vim.derivation import Derivation, Functional
from vimkit.vim.growth import refuse_if_hopeless
from vimkit.vim.iterate import Iterate
from vimkit.vim.iteration import iterates
from vimkit.vim.problem import Problem, pose


class NoSuchIterate(VimkitError, IndexError):
    """A failed look-up, which is also what `Sequence` expects."""


class Run(Result, Sequence[Iterate]):
    """Iterates 0 to n, as `run[0]` to `run[n]`, and how they were made."""

    def __init__(self, problem: Problem, found: Sequence[Iterate]) -> None:
        self._problem, self._iterates = problem, tuple(found)

    @overload
    def __getitem__(self, k: int) -> Iterate: ...
    @overload
    def __getitem__(self, k: slice) -> Sequence[Iterate]: ...
    def __getitem__(self, k: int | slice) -> Iterate | Sequence[Iterate]:
        try:
            return self._iterates[k]
        except (IndexError, TypeError):
            raise NoSuchIterate(
                f"This run has iterates 0 to {len(self) - 1}, not {k!r}. Write run[k]['name']."
            ) from None

    def __len__(self) -> int:
        return len(self._iterates)

    @property
    def model(self) -> Model:
        return model_of(self._problem.system)

    @property
    def scheme(self) -> str:
        return self._problem.scheme

    @property
    def tau(self) -> sp.Symbol:
        """The variable of integration."""
        return self._problem.tau

    @property
    def multiplier(self) -> sp.ImmutableMatrix:
        """λ(tau, t). Entry (i, j) weighs equation j in the correction of state i."""
        size, entries = len(self._problem.seed), self._problem.multiplier
        return sp.ImmutableMatrix(size, size, lambda i, j: entries.get((i, j), 0))

    @property
    def functional(self) -> Functional:
        return Functional(self._problem)

    @property
    def derivation(self) -> Derivation:
        return Derivation(self._problem)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the iterates must know."""
        return self._problem.warnings

    def _multiplier(self) -> Math:
        entries = self._problem.multiplier
        kernels = set(entries.values())
        is_scalar = len(kernels) == 1 and all(i == j for i, j in entries)
        return Math("λ", r"\lambda") + " = " + math(kernels.pop() if is_scalar else self.multiplier)

    def _blocks(self, style: Style) -> Iterator[Block]:
        yield paragraph(f"Iterates 0 to {len(self) - 1}, {self.scheme} scheme, with the multiplier")
        yield Formula([self._multiplier()])
        shown = self._iterates if not style.most or len(self) < 7 else (*self[:2], self[-1])
        for each in shown:
            yield paragraph(f"Iterate {each.index}:")
            yield from each._formulas(style)
        yield from map(paragraph, self.notes)

    def _data(self, style: Style) -> dict[str, Any]:
        return {
            "model": self.model.to_text(),
            "variable": self.model.t,
            "start": self._problem.system.start,
            "scheme": self.scheme,
            "tau": self.tau,
            "multiplier": self.multiplier,
            "notes": self.notes,
            "iterates": self._iterates,
        }


def iterate(model: Model, n: int, *, linear: str = "leading", scheme: str = "standard") -> Run:
    """Iterates 0 to n of He's variational iteration method."""
    n = whole("n", n)
    require("iterations", n, f"{n} iterations are too many", "For long times, use solve.")
    problem = _announced(pose(model, linear, scheme))
    return Run(problem, list(islice(_sequence(problem, n), n + 1)))


def corrections(
    model: Model, *, linear: str = "leading", scheme: str = "standard"
) -> Iterator[Iterate]:
    """The iterates of `iterate`, from iterate 0, computed one by one without end."""
    return _sequence(_announced(pose(model, linear, scheme)), 0)


def _announced(problem: Problem) -> Problem:
    for message in problem.warnings:
        warn(message)
    return problem


def _sequence(problem: Problem, goal: int) -> Iterator[Iterate]:
    algebra, sizes = Polynomials(problem.system.t, problem.system.start), []
    try:
        for k, u in enumerate(iterates(problem, algebra)):
            yield Iterate(problem, algebra, k, u)
            sizes.append(sum(map(algebra.size, u)))
            refuse_if_hopeless(sizes, max(goal, k + 1))
    except (Outside, ZeroDivisionError):
        raise VimkitError("The right-hand sides must be polynomials.") from None
