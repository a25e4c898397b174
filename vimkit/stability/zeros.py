"""All real zeros of a vector field: points and families, each verified by substitution."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from dataclasses import field as default
from functools import partial

import sympy as sp

from vimkit.algebra.roots import solutions
from vimkit.budget import OutOfTime, attempt, within_budget
from vimkit.stability.elimination import Case, Elimination, coefficients_of
from vimkit.stability.field import Field, TooLarge, tidy
from vimkit.stability.root import roots_of
from vimkit.stability.settling import resting_points
from vimkit.stability.signs import essential, sign, weak_sign
from vimkit.zero import vanishes

Point = dict[sp.Symbol, sp.Expr]


@dataclass(frozen=True)
class Zero:
    """`formulas` may hold stand-ins for roots, which keeps them short and rational."""

    formulas: Point = default(default_factory=dict)
    roots: Point = default(default_factory=dict)
    free: tuple[sp.Symbol, ...] = ()
    real_if: tuple[sp.Expr, ...] = ()  # none of these is negative
    is_approximate: bool = False

    @property
    def point(self) -> Point:
        values = {x: formula.xreplace(self.roots) for x, formula in self.formulas.items()}
        return {x: _simplest(value) for x, value in values.items()}


def _simplest(value: sp.Expr) -> sp.Expr:
    is_surd = value.is_number and len({p for p in value.atoms(sp.Pow) if not p.exp.is_Integer}) == 1
    return sp.expand(sp.radsimp(value)) if is_surd and not value.atoms(sp.Function) else value


def zeros(
    rates: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], share: float = 1
) -> tuple[list[Zero], list[str]]:
    """The zeros, and the reasons why the list may be incomplete."""
    found: list[Zero] = []
    caveats: list[str] = []

    def collect() -> None:
        for zero in _any(list(rates), list(unknowns), caveats):
            if _holds(zero, rates):
                found.append(zero)

    try:
        within_budget(collect, share)
    except (OutOfTime, TooLarge):
        caveats.append(_UNFINISHED)
    if _UNFINISHED in caveats and not _parameters(rates, unknowns):
        found += [
            _approximate(unknowns, x)
            for x in attempt(lambda: list(resting_points(rates, unknowns)), share) or []
        ]
        if len(unknowns) <= 10:
            found += (
                attempt(lambda: list(_numerically(list(rates), list(unknowns), caveats)), share)
                or []
            )
    return _distinct(found, unknowns), list(dict.fromkeys(caveats))


_MOST = 25  # of those found by a numerical search
_UNFINISHED = "The exact solution was not finished, for want of time or of a closed form."


def _parameters(rates: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> set[sp.Symbol]:
    return {symbol for rate in rates for symbol in rate.free_symbols} - set(unknowns)


def _any(rates: list[sp.Expr], unknowns: list[sp.Symbol], caveats: list[str]) -> Iterator[Zero]:
    field = Field(rates, unknowns)
    if any(generator.has(*unknowns) for generator in field.generators[len(unknowns) :]):
        yield from _transcendental(rates, unknowns, caveats)
        return
    divisors = (
        p.base for rate in rates for p in rate.atoms(sp.Pow) if p.exp.is_Integer and p.exp < 0
    )
    elimination = Elimination(field, len(unknowns))
    for piece in elimination.pieces(
        [field.of(r).top for r in rates], [field.of(d).top for d in divisors]
    ):
        yield from _substituted_back(field, piece, unknowns)
    if not elimination.is_complete:
        caveats.append(_UNFINISHED)


def _substituted_back(field: Field, piece: Case, unknowns: list[sp.Symbol]) -> list[Zero]:
    bound = {unknowns[x] for x, _ in piece.steps}
    free = tuple(x for x in unknowns if x not in bound)
    found = [Zero({x: x for x in free}, {}, free)]
    for step in reversed(piece.steps):
        coefficients = coefficients_of(field, step)
        found = [
            more for zero in found for more in _extended(zero, unknowns[step[0]], coefficients)
        ]
    return [Zero({x: z.formulas[x] for x in unknowns}, z.roots, free, z.real_if) for z in found]


def _extended(zero: Zero, x: sp.Symbol, coefficients: list[sp.Expr]) -> Iterator[Zero]:
    known = [tidy(c.xreplace(zero.formulas)) for c in coefficients]
    if known[0].has(sp.zoo, sp.nan) or vanishes(known[0].xreplace(zero.roots)):
        return  # another piece covers this
    if len(known) == 2:
        yield Zero(zero.formulas | {x: roots_of(known)[0]}, zero.roots, zero.free, zero.real_if)
        return
    known, real_if = [c.xreplace(zero.roots) for c in known], zero.real_if
    if len(known) == 3:
        discriminant = tidy(known[1] ** 2 - 4 * known[0] * known[2])
        if sign(discriminant, zero.free) == -1:
            return
        if weak_sign(discriminant, zero.free) is None:
            real_if += (essential(discriminant, zero.free),)
    stand_in = sp.Dummy(x.name.replace("'", "p") + "_star")
    roots = roots_of(known)
    slope = sp.Add(*(k * c * stand_in ** (k - 1) for k, c in enumerate(reversed(known)) if k))
    if len(known) > 3 and sign(slope, [stand_in, *zero.free]):  # monotonic: one real root
        roots = roots[:1]
    for root in roots:
        if not root.is_number or root.evalf(40, chop=True).is_real:
            yield Zero(
                zero.formulas | {x: stand_in}, zero.roots | {stand_in: root}, zero.free, real_if
            )


def _transcendental(
    rates: list[sp.Expr], unknowns: list[sp.Symbol], caveats: list[str]
) -> Iterator[Zero]:
    """Peel off factors and linear unknowns until what is left is rational, or is one equation."""
    tops = [sp.numer(tidy(rate)) for rate in rates]
    factors = [
        [
            f.base if f.is_Pow and f.exp.is_positive else f
            for f in sp.Mul.make_args(top)
            if f.has(*unknowns) and not isinstance(f, sp.exp)
        ]
        for top in tops
        if top != 0
    ]
    if [] in factors:
        return
    for k, row in enumerate(factors):
        if len(row) > 1:
            others = [sp.Mul(*other) for other in factors[:k] + factors[k + 1 :]]
            for factor in row:
                yield from _any([factor, *others], unknowns, caveats)
            return
    equations = [row[0] for row in factors]
    for x, values, used in _solvable(equations, unknowns, caveats):
        for value in values:
            rest = [equation.subs(x, value) for equation in equations if equation is not used]
            if not any(equation.has(sp.zoo, sp.nan) for equation in rest):
                for zero in _any(rest, [y for y in unknowns if y != x], caveats):
                    formulas = zero.formulas | {x: value.subs(zero.formulas)}
                    yield Zero(
                        {y: formulas[y] for y in unknowns},
                        zero.roots,
                        zero.free,
                        zero.real_if,
                        zero.is_approximate,
                    )
        return
    if _parameters(equations, unknowns) or len(equations) != len(unknowns):
        caveats.append(_UNFINISHED + " Values for the parameters allow a numerical search.")
    else:
        yield from _numerically(equations, unknowns, caveats)


def _solvable(
    equations: list[sp.Expr], unknowns: list[sp.Symbol], caveats: list[str]
) -> Iterator[tuple[sp.Symbol, list[sp.Expr], sp.Expr]]:
    """An unknown, its values, and the equation that gave them."""
    for equation in equations:
        for x in (x for x in unknowns if equation.has(x)):
            slope = equation.diff(x)
            if not slope.has(x) and sign(tidy(slope), unknowns):
                yield x, [-equation.subs(x, 0) / slope], equation
    for equation in equations:
        if len(present := [x for x in unknowns if equation.has(x)]) == 1:
            own = {s: sp.Dummy(positive=True) for s in equation.free_symbols}
            own[present[0]] = sp.Dummy(real=True)
            found = attempt(partial(sp.solve, equation.xreplace(own), own[present[0]]), 0.2)
            back = {dummy: symbol for symbol, dummy in own.items()}
            if found and not any(value.has(sp.LambertW, sp.I, sp.Piecewise) for value in found):
                is_periodic = equation.has(sp.sin, sp.cos, sp.tan)
                caveats.append(
                    f"Values of {present[0]} are given within one period."
                    if is_periodic
                    else f"Values of {present[0]} come from inverting a function. Others may exist."
                )
                yield present[0], [value.xreplace(back) for value in found], equation


def _numerically(
    rates: list[sp.Expr], unknowns: list[sp.Symbol], caveats: list[str]
) -> Iterator[Zero]:
    points, caveat = solutions(rates, unknowns)
    caveats += [caveat] * bool(caveat)
    caveats += [f"Only the {_MOST} nearest to zero are listed."] * (len(points) > _MOST)
    return (_approximate(unknowns, point) for point in points[:_MOST])


def _approximate(unknowns: Sequence[sp.Symbol], point: Sequence[sp.Expr]) -> Zero:
    return Zero(dict(zip(unknowns, point, strict=True)), is_approximate=True)


def _holds(zero: Zero, rates: Sequence[sp.Expr]) -> bool:
    """Whether it is real, on no pole, and a zero of every rate."""
    point = zero.point
    if any(
        x.has(sp.zoo, sp.nan) or (x.is_number and not x.evalf(40, chop=True).is_real)
        for x in point.values()
    ):
        return False
    divisors = {p.base for rate in rates for p in rate.atoms(sp.Pow) if p.exp.is_negative}
    if any(_is_zero(divisor, zero) for divisor in divisors):
        return False
    if zero.is_approximate:
        return all(rate.xreplace(point).evalf(30, chop=1e-15).is_real for rate in rates)
    return all(_is_zero(rate, zero) for rate in rates)


def _is_zero(expr: sp.Expr, zero: Zero) -> bool:
    value = tidy(expr.xreplace(zero.formulas))
    return not value.has(sp.zoo, sp.nan) and vanishes(value.xreplace(zero.roots))


def _distinct(found: list[Zero], unknowns: Sequence[sp.Symbol]) -> list[Zero]:
    """Without repeats, and without what a family already holds."""
    kept: list[tuple[Zero, Point]] = []
    for zero in sorted(found, key=lambda z: -len(z.free)):
        point = zero.point
        if not any(_contains(other, values, zero, point) for other, values in kept):
            kept.append((zero, point))
    kept.sort(key=lambda pair: sum(value != 0 for value in pair[1].values()))
    return [zero for zero, _ in kept]


def _contains(family: Zero, values: Point, zero: Zero, point: Point) -> bool:
    member = {x: point[x] for x in family.free}
    for x, value in values.items():
        gap = value.xreplace(member) - point[x]
        if family.is_approximate or zero.is_approximate:
            if not (gap.is_comparable and abs(gap) <= 1e-15 * (1 + abs(point[x]))):
                return False
        elif not vanishes(gap):
            return False
    return True
