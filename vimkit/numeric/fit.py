"""Parameters and initial values from data, by least squares."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from vimkit.arguments import finite
from vimkit.arrays import Floats, as_floats
from vimkit.errors import VimkitError, listing, unknown, warn
from vimkit.limit import limit, limits
from vimkit.model.model import Model, expression_in, settable, system_of
from vimkit.model.system import by_name
from vimkit.notation.document import Block, Style, Table, paragraph
from vimkit.notation.exact import substitute
from vimkit.notation.numerical import numerical
from vimkit.notation.printing import number, text
from vimkit.notation.result import ByName, Result, symbol_math
from vimkit.numeric.multistage import solve

_INDISTINCT = 1e-3  # a singular value of the Jacobian, with its columns scaled to length 1
_FLAT = 1e-7  # one that is only the noise of finite differences


class Observations:
    """The data, and the model's counterpart of each observed quantity."""

    def __init__(self, model: Model, times: Any, observed: Mapping[Any, Any]) -> None:
        system = system_of(model)
        self.times = as_floats("times", times).ravel()
        if not isinstance(observed, Mapping) or not observed:
            raise VimkitError(
                "observed must be a dict, such as {'I': values} or {'gamma*I': values}."
            )
        if not self.times.size or not np.isfinite(self.times).all():
            raise VimkitError("times must be finite numbers, and at least one.")
        self.values: dict[str, Floats] = {}
        self._formulas: list[Callable[..., Any]] = []
        rates = dict(zip(system.highest, system.symbolic_rates.values(), strict=True))
        written = [
            expression_in(system, key.__name__ if isinstance(key, type) else key)
            for key in observed
        ]
        quantities = [substitute(each, system.named).xreplace(rates) for each in written]
        self._parameters = by_name({s for q in quantities for s in q.free_symbols} - system.varying)
        for stray in (p for p in self._parameters if p.name not in system.symbols):
            raise VimkitError(
                unknown("state or parameter", stray, [*system.states, *system.symbols])
            )
        for (key, values), quantity in zip(observed.items(), quantities, strict=True):
            name = key if isinstance(key, str) else text(quantity)
            if np.ma.isMaskedArray(values):
                values = np.ma.filled(values.astype(float), np.nan)
            if len(values := np.ravel(np.asarray(values, dtype=object))) != self.times.size:
                raise VimkitError(f"{name} has {len(values)} values for {self.times.size} times.")
            self.values[name] = as_floats(name, [np.nan if x is None else x for x in values])
            if np.isinf(self.values[name]).any():
                raise VimkitError(f"{name} holds an infinite value. Give NaN for a missing one.")
            arguments = [system.t, *system.variables, *self._parameters]
            self._formulas.append(numerical(arguments, quantity, ["scipy", "numpy"]))

    def predicted(self, model: Model, times: Floats) -> list[Floats]:
        system = system_of(model)
        system.require_numbers("fit", [system.evaluated(p) for p in self._parameters])
        values = solve(model, times.max(), tolerance=1e-13)(times).values()
        parameters = [float(system.evaluated(p)) for p in self._parameters]
        with np.errstate(all="ignore"):
            return [f(times, *values, *parameters) + 0 * times for f in self._formulas]

    @property
    def data(self) -> Floats:
        return np.concatenate(list(self.values.values()))

    def residuals(self, model: Model) -> Floats:
        data = self.data
        gaps: Floats = np.concatenate(self.predicted(model, self.times)) - data
        return gaps[~np.isnan(data)]


class Fit(Result):
    def __init__(
        self,
        model: Model,
        observations: Observations,
        values: dict[str, float],
        errors: Floats,
        notes: list[str],
    ) -> None:
        self._model, self._observations, self._notes = model, observations, tuple(notes)
        self._values, self._errors = values, dict(zip(values, map(float, errors), strict=True))

    @property
    def values(self) -> Mapping[str, float]:
        return ByName(self._values)

    @property
    def errors(self) -> Mapping[str, float]:
        """Standard errors, for independent noise of one size. Infinite where undetermined."""
        return ByName(self._errors)

    @property
    def model(self) -> Model:
        """With the fitted values."""
        return self._model

    @property
    def sum_of_squares(self) -> float:
        return float(np.sum(self._observations.residuals(self.model) ** 2))

    @property
    def skipped(self) -> int:
        """How many values were missing."""
        return int(np.isnan(self._observations.data).sum())

    @property
    def notes(self) -> tuple[str, ...]:
        return self._notes

    def _blocks(self, style: Style) -> Iterator[Block]:
        rows = [
            [
                symbol_math(name) if "(" not in name else name,
                number(value, min(style.digits or 7, 7)),
                number(self.errors[name], 3),
            ]
            for name, value in self.values.items()
        ]
        yield Table(["Parameter", "Value", "Standard error"], rows)
        used = self._observations.data.size - self.skipped
        yield paragraph(
            f"{used} values were fitted and {self.skipped} missing ones skipped. "
            "The sum of squares is ",
            number(self.sum_of_squares, 7),
            ".",
        )
        yield from map(paragraph, self.notes)

    def _data(self, style: Style) -> dict[str, Any]:
        head = {"model": self.model.to_text()}
        return head | self._attributes("values errors sum_of_squares skipped notes")


def _bounds(bounds: Any, start: Mapping[str, float]) -> Floats:
    box = np.tile([-np.inf, np.inf], (len(start), 1))
    place = ByName((name, k) for k, name in enumerate(start))
    if bounds is not None and not isinstance(bounds, Mapping):
        raise VimkitError("bounds must be a dict, such as {'beta': (0, None)}.")
    for key, pair in (bounds or {}).items():
        if np.shape(pair) != (2,):
            raise VimkitError(
                f"The bounds of {key} must be a pair (low, high), with None for no bound."
            )
        box[place[str(key)]] = [
            old if new is None else as_floats("A bound", new)
            for old, new in zip(box[place[str(key)]], pair, strict=True)
        ]
    for (name, value), (low, high) in zip(start.items(), box, strict=True):
        if not (low <= value <= high and low < high):
            raise VimkitError(
                f"{name} starts at {value:g}, which must lie between {low:g} and {high:g}."
            )
    return box


def _uncertainty(J: Floats, residuals: Floats, names: list[str]) -> tuple[Floats, list[str]]:
    """Standard errors from s²(JᵀJ)⁻¹, and the parameters that the data do not tell apart."""
    lengths = np.linalg.norm(J, axis=0)
    lengths = np.where(lengths > _FLAT * lengths.max(), lengths, np.inf)
    _, sizes, directions = np.linalg.svd(J / lengths, full_matrices=False)
    spare = len(residuals) - len(names)
    with np.errstate(all="ignore"):
        variance = residuals @ residuals / spare if spare else np.inf
        errors = (
            np.sqrt(variance * ((directions[sizes > _FLAT].T / sizes[sizes > _FLAT]) ** 2).sum(1))
            / lengths
        )
    errors[(abs(directions[sizes <= _FLAT]) > 1e-3).any(axis=0)] = np.inf
    notes = []
    for direction in directions[sizes < _INDISTINCT]:
        group = [name for name, weight in zip(names, direction, strict=True) if abs(weight) > 0.02]
        if len(group) > 1:
            notes.append(
                f"The data cannot tell {listing(group)} apart. Fix one of them, or observe more."
            )
        else:
            notes.append(f"The data say nothing about {listing(group)}. Fix it, or observe more.")
    return errors, list(dict.fromkeys(notes))


def _scales(residuals: Callable[[Floats], Floats], x: Floats, box: Floats) -> Floats:
    """For each unknown, a change that moves the model by about the size of the data.

    Finite differences and stopping rules work in these units, so a start at 0 or 1e-9 is as good
    as any.
    """
    scales, here = np.where(x == 0, 1, abs(x)), residuals(x)
    for k, unit in enumerate(np.eye(len(x))):
        trial = scales[k]
        for _ in range(12):
            step = 1e-4 * trial * (1 if x[k] + 1e-4 * trial <= box[k, 1] else -1)
            change = abs(residuals(x + step * unit) - here).max()
            if 1e-7 <= change <= 1e-2:
                scales[k] = trial
                break
            trial *= 100 if change < 1e-7 else 0.01
    return scales


def fit(
    model: Model,
    times: Any,
    observed: Mapping[Any, Any],
    parameters: Mapping[Any, float],
    *,
    bounds: Mapping[Any, tuple[float | None, float | None]] | None = None,
) -> Fit:
    """Estimate parameters and initial values by least squares.

    `observed` maps a state, or an expression such as "gamma*I", to its values at `times`; NaN is
    skipped. `parameters` maps names, or initial values such as "I(0)", to starting values.

    >>> import vimkit as vk
    >>> decay = vk.Model.from_text("y' = -k*y; y(0) = 8")
    >>> print(f"{fit(decay, [1, 2, 3], {'y': [4, 2, 1]}, {'k': 1}).values['k']:.6f}")  # log 2
    0.693147
    """
    from scipy.optimize import least_squares

    system = system_of(model)
    if not isinstance(parameters, Mapping) or not parameters:
        raise VimkitError("parameters must be a dict of starting values, such as {'beta': 0.5}.")
    start = {str(key): finite(str(key), value) for key, value in parameters.items()}
    targets = {settable(system, name) for name in start}
    if len(targets) < len(start):
        raise VimkitError("parameters names one initial value twice. Keep one.")
    first, box = model.with_values(**start), _bounds(bounds, start)
    observations = Observations(first, times, observed)
    at_first = observations.residuals(first)
    if not np.isfinite(at_first).all() or len(at_first) < len(start):
        raise VimkitError(
            f"Fitting {len(start)} unknowns needs at least as many values, and a model that is "
            f"defined at the starting values. There are {np.isfinite(at_first).sum()} such values."
        )
    size = float(np.nanmax(abs(observations.data))) or 1
    stages = min(limit("stages"), 1000 + 100 * len(solve(first, observations.times.max()).stages))

    def valued(x: Floats) -> Model:
        return model.with_values(**dict(zip(start, x, strict=True)))

    def residuals(x: Floats) -> Floats:
        try:
            with limits(stages=stages):
                gaps = observations.residuals(valued(x)) / size
        except VimkitError:  # a trial at which the model blows up is merely a very bad one
            gaps = np.full(len(at_first), np.nan)
        return np.clip(np.nan_to_num(gaps, nan=1e30), -1e30, 1e30)

    x = np.array(list(start.values()))
    for _ in range(2):  # the second search has the scales of the optimum
        scale = _scales(residuals, x, box)
        rules = {"xtol": 1e-12, "ftol": 1e-14, "gtol": 1e-14}
        best = least_squares(
            lambda z, s=scale: residuals(z * s), x / scale, "3-point", box.T / scale, **rules
        )
        x = np.clip(best.x * scale, *box.T)
    errors, notes = _uncertainty(best.jac, best.fun, list(start))
    if not best.success or abs(best.jac).max() > 1e20:
        notes.insert(0, "The search did not converge. Try other starting values, or bounds.")
    is_held = np.isclose(best.x[:, None], box / scale[:, None], 1e-7, 1e-9).any(axis=1)
    if held := [name for name, at_bound in zip(start, is_held, strict=True) if at_bound]:
        notes.append(f"{listing(held)} ended at a bound, where a standard error means little.")
    for note in notes:
        warn(note)
    values = dict(zip(start, map(float, x), strict=True))
    return Fit(valued(x), observations, values, errors * scale, notes)
