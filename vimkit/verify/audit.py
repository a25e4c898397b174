"""Whether printed iterates follow from a model, by which recipe, and with which misprints."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy as sp

from vimkit.budget import OutOfTime, within_budget
from vimkit.errors import VimkitError
from vimkit.files import read_text
from vimkit.model.model import Model, system_of
from vimkit.notation.document import Block, Inline, Style, Table, paragraph
from vimkit.notation.exact import substitute
from vimkit.notation.printing import brief, math, number
from vimkit.notation.result import Result, symbol_math
from vimkit.stability.reproduction import r0
from vimkit.verify.comparison import Comparison, Pair, Text
from vimkit.verify.digits import Precision, as_fraction, face_value
from vimkit.verify.printed import Numeral, Printed, read_printed
from vimkit.verify.recipes import Recipe, Runs, jittered, recipes
from vimkit.verify.suspects import suspects
from vimkit.vim.problem import DIVERGES
from vimkit.zero import vanishes

AGREES = "agrees"


@dataclass(frozen=True)
class Finding:
    """One difference. A coefficient has its `term` and `power`, and a tabled value its `time`."""

    state: str
    iterate: int | None
    power: Any
    kind: str
    printed: sp.Expr
    computed: sp.Expr
    term: sp.Expr | None = None
    time: sp.Expr | None = None


class Audit(Result):
    def __init__(
        self,
        fitting: Sequence[Recipe],
        findings: Sequence[Finding],
        comparisons: Sequence[Finding],
        notes: Sequence[str],
        has_iterates: bool,
    ) -> None:
        self._fitting, self._findings = tuple(fitting), tuple(findings)
        self._comparisons = tuple(comparisons)
        self._notes, self._has_iterates = tuple(notes), has_iterates

    @property
    def scheme(self) -> str | None:
        """Of the recipe that fits best: a scheme's name, "taylor", or None where none fits."""
        return self._fitting[0].scheme if self._fitting else None

    @property
    def linear(self) -> Any:
        return self._fitting[0].linear if self._fitting else None

    @property
    def shift(self) -> int:
        """Printed iterate k is iterate k + shift."""
        return self._fitting[0].shift if self._fitting else 0

    @property
    def alternatives(self) -> tuple[str, ...]:
        """The other recipes that fit equally well."""
        return tuple(map(str, self._fitting[1:]))

    @property
    def converges(self) -> bool | None:
        """Whether the recipe tends to the solution, at least near the start."""
        return self.scheme != "accumulating" if self._fitting else None

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self._findings

    @property
    def comparisons(self) -> tuple[Finding, ...]:
        """Every number that was judged, in the form of a finding. Most have the kind "agrees"."""
        return self._comparisons

    @property
    def agrees(self) -> bool:
        return not self._findings

    @property
    def notes(self) -> tuple[str, ...]:
        return self._notes

    def _blocks(self, style: Style) -> Iterator[Block]:
        if self._fitting:
            verdict = "It converges near the start." if self.converges else DIVERGES
            yield paragraph(f"The text is best explained by {self._fitting[0]}. {verdict}")
        elif self._has_iterates:
            yield paragraph(
                "No recipe explains the text. The differences below are from the nearest."
            )
        if others := self.alternatives:
            yield paragraph(
                f"It fits equally well: {'; '.join([*others[:4], 'and more'][: len(others)])}."
            )
        count = len(self.findings)
        yield paragraph(
            f"Numbers judged: {len(self.comparisons)}, "
            f"with {count or 'no'} finding{'s' * (count != 1)}."
        )
        if self.findings:
            rows = [_row(finding, style) for finding in self.findings[: style.most]]
            yield Table(["In", "At", "Printed", "Computed", "Kind"], rows)
        yield from map(paragraph, self.notes)

    def _data(self, style: Style) -> dict[str, Any]:
        names = ("agrees", "scheme", "linear", "shift", "converges", "alternatives", "notes")
        return {name: getattr(self, name) for name in names} | {
            "findings": [vars(f) for f in self.findings]
        }


def _row(finding: Finding, style: Style) -> list[Inline]:
    name = finding.state if finding.iterate is None else f"{finding.state}_{finding.iterate}"
    place = finding.time if finding.term is None else finding.term
    shown = (
        math(finding.printed)
        if len(math(finding.printed).text) < 18
        else number(finding.printed, 16)
    )
    return [
        name if "(" in name else symbol_math(name),
        "" if place is None else math(place),
        shown,
        number(finding.computed, style.digits),
        finding.kind,
    ]


def audit(
    model: Model, printed: str | os.PathLike[str], *, linear: Any = None, guess: Any = None
) -> Audit:
    """Judge iterates, a table of values or an R0, as pasted from a paper or in the file at a Path.

    Each number is judged at the precision printed. The recipe is searched for among the schemes,
    the linear parts, a Taylor series and a numbering that is off by one. `linear` and `guess`
    are as in `iterate`, for a paper that chose its own.

    >>> import vimkit as vk
    >>> (finding,) = audit(vk.load("riccati"), "y_3(t) = t - t^3/3 - 2t^5/15 - t^7/63").findings
    >>> finding.power, finding.kind
    (5, 'sign')
    """
    system = system_of(model)
    read = read_printed(system, read_text(printed) if isinstance(printed, os.PathLike) else printed)
    text, notes = Text(system, read), list(read.notes)
    judged, fitting, findings = (
        list(_judged_r0(model, read, text.precision, notes)),
        list[Recipe](),
        [],
    )
    if read.sums or read.values:
        ranked = _ranked(text, Runs(system), linear, guess)
        best = ranked[0]
        fitting = [each.recipe for each in ranked if each.cost == best.cost]
        if len(best.wrong) > 2 and (explained := _in_time(ranked, notes)):
            best, fitting = explained[0], [explained[0].recipe]
            findings.append(explained[1])
        judged += (differences := _judged(best))
        moving = sum(
            pair.basis is None or pair.basis.power != 0 or not pair.basis.is_power
            for pair in best.pairs or ()
        )
        strange = sum(f.kind in ("unexplained", "extra term", "missing term") for f in differences)
        fitting = [] if strange > max(moving / 2, 2) else fitting
        if best.liberties:
            notes.append("Higher powers are left out without a sign of it. They were not judged.")
    findings += [each for each in judged if each.kind != AGREES]
    return Audit(fitting, findings, judged, notes, bool(read.sums or read.values))


def _ranked(text: Text, runs: Runs, linear: Any, guess: Any) -> list[Comparison]:
    """Best first. Among equals, the most usual recipe comes first."""
    printed = text.printed
    every = [entry.label for entry in printed.sums] + [entry.label for entry in printed.values]
    labels = [x for x in every if not x.is_true]
    first = min(
        (entry.label.number for entry in printed.sums if entry.label.number is not None),
        default=None,
    )
    own = {
        e.label.state: face_value(sp.Add(*e.terms))
        for e in printed.sums
        if e.label.number == first == 0 and not e.ellipsis
    }
    is_trivial = all(x == runs.system.initial.get(sp.Symbol(state)) for state, x in own.items())
    guesses = [guess] if guess is not None else [None] if is_trivial else [None, own]
    choices = recipes(
        runs.system,
        linear,
        guesses,
        any(x.number is not None for x in labels),
        any(x.number is None for x in labels),
    )
    found = [
        each
        for recipe in (choices if labels else [Recipe("taylor")])
        if (each := Comparison(text, runs, recipe)).pairs is not None
    ]
    if not found:
        raise runs.refusal or VimkitError(
            "These iterates are too far out to recompute. Check their numbers."
        )
    return sorted(found, key=lambda each: each.cost)


def _in_time(ranked: list[Comparison], notes: list[str]) -> tuple[Comparison, Finding] | None:
    try:
        return within_budget(lambda: _by_one_value(ranked, notes), 3)
    except OutOfTime:
        notes.append("The search for one changed value ran out of time.")
        return None


def _by_one_value(ranked: list[Comparison], notes: list[str]) -> tuple[Comparison, Finding] | None:
    """With a wrong value the ranking means little, so each scheme and linear part gets a turn."""
    if all(f.kind != "unexplained" for f in _judged(ranked[0])) and len(ranked[0].wrong) < 4:
        return None
    usual = [
        each
        for each in ranked
        if each.recipe.linear == ranked[0].recipe.linear or each.recipe.scheme == "standard"
    ]
    bases = {
        (each.recipe.scheme, repr(each.recipe.linear)): each
        for each in reversed(usual)
        if not each.recipe.shift
    }
    for base in dict.fromkeys([ranked[0], *sorted(bases.values(), key=lambda each: each.cost)[:5]]):
        found = sorted(suspects(base), key=lambda s: (len(s.comparison.wrong), s.digits))
        if found and len(found[0].comparison.wrong) + 1 < len(ranked[0].wrong):
            best, *rest = (
                s for s in found if len(s.comparison.wrong) == len(found[0].comparison.wrong)
            )
            mended = len(base.wrong) - len(best.comparison.wrong)
            also = "".join(f" So would {s.name} = {brief(s.value)}." for s in rest)
            notes.append(
                f"One changed value explains {mended} differences: "
                f"{best.name} = {brief(best.value)} instead of {brief(best.stated)}.{also}"
            )
            return best.comparison, Finding(
                best.name, None, None, "parameter", best.value, best.stated
            )
    return None


def _judged(comparison: Comparison) -> list[Finding]:
    spreads, text, found = _spreads(comparison), comparison.text, []
    for pair in comparison.pairs or ():
        basis, kind = pair.basis, AGREES
        if not comparison.agrees(pair, spreads.get(pair.key, Fraction(0))):
            kind = _kind(pair.printed, pair.computed, text.precision, basis is not None)
        term = basis and basis.expression(text.t - text.origin) * pair.monomial
        power = basis and (int(basis.power) if basis.power.is_Integer else basis.power)
        found.append(
            Finding(
                *pair.label[:2],
                power,
                kind,
                face_value(pair.printed),
                pair.computed,
                term,
                pair.time,
            )
        )
    return found


def _spreads(comparison: Comparison) -> dict[object, Fraction]:
    """How far ten-digit rounding can move each number, where some miss by only a little."""
    pairs: list[Pair] = [
        p
        for p in comparison.pairs or ()
        if face_value(p.printed).is_number and p.computed.is_number
    ]
    largest = max((abs(p.computed) for p in pairs), default=0)
    near = (
        p
        for p in comparison.wrong
        if p in pairs
        and abs(face_value(p.printed) - p.computed) < 1e-4 * (abs(p.computed) or largest)
    )
    if comparison.text.precision.noise < 1e-10 or next(near, None) is None:
        return {}
    exact, spreads = {p.key: p.computed for p in pairs}, dict[object, Fraction]()
    for seed in range(3):
        for pair in (
            Comparison(
                comparison.text, Runs(jittered(comparison.runs.system, seed)), comparison.recipe
            ).pairs
            or ()
        ):
            key = pair.key
            if (
                key in exact
                and pair.computed.is_number
                and (pair.basis is None or pair.basis.is_power)
            ):
                spreads[key] = max(
                    spreads.get(key, Fraction(0)), 2 * abs(as_fraction(pair.computed - exact[key]))
                )
    return spreads


def _kind(printed: sp.Expr, computed: sp.Expr, precision: Precision, is_term: bool) -> str:
    shown = face_value(printed)
    if shown == 0 or computed == 0:
        return "unexplained" if not is_term else "missing term" if shown == 0 else "extra term"
    if shown.is_number and computed.is_number:
        return precision.slip(printed, computed)
    return "sign" if vanishes(shown + computed) else "unexplained"


def _judged_r0(
    model: Model, read: Printed, precision: Precision, notes: list[str]
) -> Iterator[Finding]:
    if not read.r0:
        return
    try:
        result = r0(model)
    except VimkitError as refusal:
        if (
            "no feasible" not in str(refusal)
            or "S" not in model.states
            or "N" not in model.parameters
        ):
            raise
        result = r0(model, at={"S": "N"})
        notes.append(
            "The model has no feasible disease-free equilibrium, so R0 was taken at S = N."
        )
    values = result._parts.state.values
    for printed in (substitute(side, system_of(model).named) for side in read.r0):
        computed = result.expression
        # A formula is compared as one, unless it has values put in.
        if computed is None or face_value(printed).is_number or printed.has(Numeral):
            computed = sp.Rational(result.value) if computed is None and result.value else computed
            if computed is None or not (computed := computed.xreplace(values)).is_number:
                raise VimkitError(
                    "A number for R0 can be judged only if every parameter has a value."
                )
            printed = printed.xreplace(values)
        shown, kind = face_value(printed), AGREES
        is_numeric = shown.is_number and computed.is_number
        same, squared = (
            precision.agrees(printed, x) if is_numeric else vanishes(shown - x)
            for x in (computed.doit(), computed**2)
        )
        if not same:
            kind = _kind(printed, computed, precision, False)
            notes += ["The printed R0 is the square of the spectral radius."] * squared
        yield Finding("R0", None, None, kind, shown, computed)
