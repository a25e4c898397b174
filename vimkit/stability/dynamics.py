"""An autonomous model as a vector field, with its Jacobian and their numerical counterparts."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import mpmath
import numpy as np
import sympy as sp

from vimkit.arrays import Floats
from vimkit.errors import ModelError, VimkitError
from vimkit.model.model import Model, system_of
from vimkit.model.system import System
from vimkit.notation.document import Block, Table
from vimkit.notation.numerical import numerical
from vimkit.notation.printing import number

Values = Mapping[sp.Expr, sp.Expr]


class CrossCheck(NamedTuple):
    """One comparison with a numerical route that shares no algebra with the result."""

    what: str
    discrepancy: float
    passed: bool


def check_table(checks: Sequence[CrossCheck]) -> list[Block]:
    rows = [[c.what, number(c.discrepancy, 2), "yes" if c.passed else "NO"] for c in checks]
    return [Table(["Numerical cross-check", "Discrepancy", "Agrees"], rows)] if rows else []


def compared(what: str, ours: object, theirs: object, tolerance: float = 1e-6) -> CrossCheck:
    a, b = np.asarray(ours, dtype=complex), np.asarray(theirs, dtype=complex)
    gap = float(np.max(abs(a - b), initial=0) / (np.max(abs(a), initial=0) or 1))
    return CrossCheck(what, gap, gap <= tolerance)


def vector_field(system: System, task: str, by_name: bool = False) -> list[sp.Expr]:
    """The derivative of each of the system's variables."""
    if any(system.t in rate.free_symbols for rate in system.rates.values()):
        raise ModelError(
            f"{task} needs an autonomous model, but the equations depend on {system.t}. Give what "
            "varies a constant value, such as its mean."
        )
    if any(rate.has(sp.Heaviside, sp.Piecewise, sp.sign) for rate in system.rates.values()):
        raise ModelError(f"{task} needs smooth equations. Replace each switch by 0 or 1.")
    is_timeless = not any(system.t in rate.free_symbols for rate in system.symbolic_rates.values())
    return system.first_order(system.symbolic_rates if by_name and is_timeless else system.rates)


def derivatives(rates: Sequence[sp.Expr], variables: Sequence[sp.Symbol]) -> sp.ImmutableMatrix:
    """The Jacobian, with every name taken as real."""

    def entry(rate: sp.Expr, x: sp.Symbol) -> sp.Expr:
        if rate.has(sp.Abs):
            real = {s: sp.Dummy(real=True) for s in rate.free_symbols}
            return rate.xreplace(real).diff(real[x]).xreplace({v: k for k, v in real.items()})
        total = sp.Add(*(term.diff(x) for term in sp.Add.make_args(rate) if term.has_free(x)))
        return (
            sp.powsimp(total)
            if rate.has(sp.Pow) and any(not p.exp.is_number for p in rate.atoms(sp.Pow))
            else total
        )

    present = [rate.free_symbols for rate in rates]
    rows = [
        [entry(r, x) if x in names else 0 for x in variables]
        for r, names in zip(rates, present, strict=True)
    ]
    return sp.ImmutableMatrix(rows)


def jacobian(model: Model) -> sp.ImmutableMatrix:
    """The Jacobian of an autonomous model, in symbols named after the states.

    A higher order is reduced to first order: y'' = f gives the variables y and y'. For the
    parameters by name, pass `model.symbolic()`. The result is checked by finite differences.

    >>> import vimkit as vk
    >>> jacobian(vk.load("pendulum")).tolist()
    [[0, 1], [-cos(y), 0]]
    """
    system = system_of(model)
    rates = vector_field(system, "The Jacobian")
    J = derivatives(rates, system.variables)
    point = sample([*rates, *system.variables], 0)
    exact = float_matrix(J, point)
    if np.isfinite(exact).all() and not J.has(sp.Max, sp.Min, sp.Heaviside):
        check = compared("", exact, finite_differences(rates, system.variables, point), 1e-3)
        if check.discrepancy > 1e-3:
            raise VimkitError("The Jacobian fails its numerical check. Rescale the states.")
    return J


def sample(expressions: Sequence[sp.Expr], seed: int) -> dict[sp.Expr, sp.Expr]:
    """Arbitrary positive values: below 1 for seed 0, and spread ever wider for later seeds."""
    symbols = sorted({s for expr in expressions for s in expr.free_symbols}, key=str)
    low, high = (-0.7, -0.05) if seed == 0 else (-1.5, 0) if seed < 20 else (-2, 2)
    draws = 10 ** np.random.default_rng(seed).uniform(low, high, len(symbols))
    return {s: sp.Rational(round(x * 9973), 9973) for s, x in zip(symbols, draws, strict=True)}


def completed(given: Values, expressions: Sequence[sp.Expr], seed: int) -> dict[sp.Expr, sp.Expr]:
    """The given values, with a `sample` for the other symbols of these expressions."""
    drawn = sample(expressions, seed)
    return drawn | {name: value.xreplace(drawn) for name, value in given.items()}


def float_matrix(matrix: sp.Matrix, values: Values) -> Floats:
    """NaN where an entry is not a real number."""
    array = np.zeros(matrix.shape)
    for place, entry in matrix.todok().items():
        array[place] = as_float(entry, values)
    return array


def as_float(expr: sp.Expr, values: Values) -> float:
    value = expr.xreplace(values)
    value = value if value.is_Rational else value.evalf(20, chop=1e-40)
    return float(value) if value.is_Rational or value.is_Float else np.nan


def numerical_field(
    rates: Sequence[sp.Expr], variables: Sequence[sp.Symbol], values: Values
) -> Callable[[Floats], Floats]:
    parameters = {k: v for k, v in values.items() if k not in variables}
    f = numerical(variables, [rate.xreplace(parameters) for rate in rates], ["scipy", "numpy"])
    return lambda x: np.array(f(*x), dtype=float)


def finite_differences(
    rates: Sequence[sp.Expr], variables: Sequence[sp.Symbol], values: Values
) -> Floats:
    """The Jacobian by central differences. At 60 digits, no scaling of the states can spoil it."""
    names = sorted({s for rate in rates for s in rate.free_symbols} | set(variables), key=str)
    f = numerical(names, list(rates), "mpmath")
    with mpmath.workdps(60):
        x = [mpmath.mpmathify(values[name].evalf(60)) for name in names]
        h, columns = mpmath.mpf(10) ** -25, []
        for k in map(names.index, variables):
            ahead, behind = (f(*x[:k], x[k] + step, *x[k + 1 :]) for step in (h, -h))
            columns.append(
                [float(mpmath.re(a - b) / (2 * h)) for a, b in zip(ahead, behind, strict=True)]
            )
    return np.array(columns).T
