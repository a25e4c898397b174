"""`iterate` and `corrections`, and the run that holds their result."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import Any, overload

import sympy as sp

from vimkit.arguments import whole
from vimkit.errors import ModelError, VimkitError, warn
from vimkit.limit import require
from vimkit.model.model import Model, model_of, system_of
from vimkit.notation.document import Block, Formula, Style, paragraph
from vimkit.notation.printing import Math, math, significant
from vimkit.notation.result import Result
from vimkit.vim.boundary import Closure, close
from vimkit.vim.derivation import Derivation, Functional
from vimkit.vim.iterate import Iterate, unknowns_of
from vimkit.vim.linear_part import Linear
from vimkit.vim.problem import Options, Problem, pose
from vimkit.vim.sequence import sequence


class NoSuchIterate(VimkitError, IndexError):
    """A failed look-up, which is also what `Sequence` expects."""


class Run(Result, Sequence[Iterate]):
    """Iterates 0 to n, as `run[0]` to `run[n]`, and how they were made."""

    def __init__(self, problem: Problem, n: int) -> None:
        self._problem, self._n = problem, n

    @cached_property
    def _iterates(self) -> tuple[Iterate, ...]:
        return tuple(islice(sequence(self._problem, self._n), self._n + 1))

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
        return self._n + 1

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
        size, entries = len(self._problem.restricted), self._problem.multiplier.shown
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
        return self[-1].notes

    @property
    def assumptions(self) -> tuple[sp.Basic, ...]:
        """What the formulas take for granted about the symbols, such as a ≠ b."""
        return self[-1].assumptions

    @property
    def degree(self) -> int | None:
        """The highest power kept, where the iterates are truncated."""
        return self._problem.options.degree

    @cached_property
    def _closure(self) -> Closure:
        return close(self[-1])

    @cached_property
    def branches(self) -> tuple["Run", ...]:
        """A run for each real way in which the last iterate meets the far conditions."""
        if self._problem.solved:
            return (self,)
        return tuple(
            Run(self._problem.on_branch(values), self._n) for values in self._closure.values
        )

    @property
    def unknowns(self) -> Mapping[str, sp.Expr]:
        """On a branch, the value found for each unknown constant or eigenvalue."""
        return unknowns_of(self._problem)

    @property
    def _is_open(self) -> bool:
        return bool(self._problem.system.far) and not self._problem.solved

    def _multiplier(self, style: Style) -> Math:
        entries = self._problem.multiplier.shown
        kernels = set(entries.values())
        is_scalar = len(kernels) == 1 and all(i == j for i, j in entries)
        return (
            Math("λ", r"\lambda")
            + " = "
            + math(kernels.pop() if is_scalar else self.multiplier, significant(style.digits))
        )

    def _blocks(self, style: Style) -> Iterator[Block]:
        yield paragraph(f"Iterates 0 to {len(self) - 1}, {self.scheme} scheme, with the multiplier")
        yield Formula([self._multiplier(style)])
        shown = self._iterates if not style.most or len(self) < 7 else (*self[:2], self[-1])
        for each in shown:
            yield paragraph(f"Iterate {each.index}:")
            yield from each._formulas(style)
        yield from self[-1]._remarks()
        if self._is_open:
            try:
                yield from self._closure.blocks(style)
            except ModelError as refusal:
                yield paragraph(str(refusal))

    def _branch_values(self) -> list[Mapping[str, sp.Expr]] | None:
        with suppress(ModelError):
            return [branch.unknowns for branch in self.branches] if self._is_open else None
        return None

    def _data(self, style: Style) -> dict[str, Any]:
        return {
            "model": self.model.to_text(),
            "variable": self.model.t,
            "start": self._problem.system.start,
            "scheme": self.scheme,
            "tau": self.tau,
            "multiplier": self.multiplier,
            "degree": self.degree,
            "assumptions": self.assumptions,
            "notes": self.notes,
            "branches": self._branch_values(),
            "iterates": self._iterates,
        }


def iterate(
    model: Model,
    n: int,
    *,
    linear: Linear = "leading",
    scheme: str = "standard",
    degree: int | None = None,
    guess: Any = None,
    multiplier: Any = None,
    digits: int = 30,
) -> Run:
    """Iterates 0 to n of He's method, u[n+1] = u[n] + ∫ λ·(Lu[n] + N(u[n]) - g) dτ.

    linear: L. "leading" is the highest derivative with any term singular at the start, "diagonal"
        each equation's terms linear in its own state, and "full" all linear terms. A dict such as
        {"y": "y'' + omega^2*y"} states it outright.
    scheme: "standard"; "sequential", which uses the states already corrected in this step; or
        "accumulating", a published variant that does not converge.
    degree: keep only the powers of t - start through this one.
    guess: iterate 0, by state. It may hold unknown constants. By default it solves Lu = 0.
    multiplier: use this λ, written in tau and t, instead of deriving it.
    digits: the precision of roots of L that have no usable closed form.

    >>> import vimkit as vk
    >>> run = iterate(vk.Model.from_text("y'' + y = 1; y(0) = 0; y'(0) = 0"), 1, linear="full")
    >>> run.multiplier[0, 0], run[1]["y"]
    (-sin(t - tau), 1 - cos(t))
    """
    require(
        "iterations", whole("n", n), f"{n} iterations are too many", "For long times, use solve."
    )
    run = Run(_posed(model, Options(linear, scheme, degree, guess, multiplier, digits)), int(n))
    run[-1]  # any refusal comes now
    return run


def corrections(
    model: Model,
    *,
    linear: Linear = "leading",
    scheme: str = "standard",
    degree: int | None = None,
    guess: Any = None,
    multiplier: Any = None,
    digits: int = 30,
) -> Iterator[Iterate]:
    """The iterates of `iterate`, from iterate 0, computed one by one without end."""
    return sequence(_posed(model, Options(linear, scheme, degree, guess, multiplier, digits)))


def _posed(model: Model, options: Options) -> Problem:
    problem = pose(system_of(model), options)
    for message in problem.warnings:
        warn(message)
    return problem


def last_iterate(result: Run | Iterate) -> Iterate:
    if not isinstance(result, Run | Iterate):
        raise VimkitError(f"Expected the result of vk.iterate, not {type(result).__name__}.")
    return result[-1] if isinstance(result, Run) else result
