"""Chain stages from the start to the end, and stop at each switch."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from vimkit.limit import limit
from vimkit.numeric import rows as polynomial
from vimkit.numeric.arithmetic import Doubles, Number
from vimkit.numeric.expanders import Mode, Taylor
from vimkit.numeric.recurrences import Rows

_WINDOW = 1000  # stages between looks at the progress


class Halt(Exception):
    """The cause, which is one of the keys of `multistage.REMEDIES`."""


@dataclass
class Chain:
    """Stage k starts at times[k], and its rows are in powers of (t - times[k])/units[k]."""

    times: Any
    units: Any
    coefficients: Any  # by stage, then variable, then power
    events: list[Number] = field(default_factory=list)

    @classmethod
    def empty(cls, start: Number, arithmetic: Doubles) -> "Chain":
        chain = cls(arithmetic.store(), arithmetic.store(), arithmetic.store())
        chain.times.append(start)
        return chain


class Stepper:
    def __init__(
        self, expander: Taylor, chain: Chain, tolerance: Number, step: Number | None, floor: Number
    ) -> None:
        self.expander, self.chain, self.tolerance, self.step = expander, chain, tolerance, step
        self.arithmetic, self.count = expander.arithmetic, len(expander.system.variables)
        self.switches = expander.equations.switches
        self.mode: Mode = (False,) * len(self.switches)
        self.expand = expander.under(self.mode)
        self.y: Sequence[Number] = ()
        self.floor = self.arithmetic.number(floor)  # below this size, errors are absolute

    def run(self, y: Sequence[Number], end: Number) -> None:
        chain, count, arithmetic = self.chain, self.count, self.arithmetic
        t = origin = chain.times[-1]
        self.y, unit = y, self.step or end - t
        if not self.step:
            unit = self._first_unit(t, unit, y)
        rows = self._settled(t, unit, y, None)
        while t < end:
            x, switch = self._length(rows, t, unit, end, origin), None
            if self.switches:
                x, switch = self._first_switch(rows, x)
            while True:
                later = (
                    end if x * unit >= (end - t) * (1 - 4 * arithmetic.epsilon) else t + x * unit
                )
                values, slopes = zip(
                    *[arithmetic.value_and_slope(row, x) for row in rows[:count]], strict=True
                )
                later, scale, *y = arithmetic.rounded([later, x * unit, *values])
                if self.step or switch is not None:
                    scale = unit
                following = self._tried(later, scale, y)
                if self.step or self._agrees(following, slopes, x, rows, x * unit / scale):
                    break
                if switch is not None and following is None:
                    break  # these equations end at the switch, and the next ones take over
                x, switch = x / 4, None
                if not t + x * unit > t or x < arithmetic.epsilon**3:
                    raise Halt("singular")
            if not later > t and switch is None:
                raise Halt("singular")
            chain.units.append(unit)
            for row in rows[:count]:
                chain.coefficients.extend(row)
            chain.times.append(later)
            t, unit, self.y = later, scale, y
            if switch is not None and t < end:
                chain.events.append(t)
                following = self._settled(t, unit, self._on_switch(y, switch), switch)
            elif following is None and t < end:
                raise Halt("overflow" if self.step else "singular")
            rows = following or ()
            if len(chain.units) % _WINDOW == 0 or len(chain.units) > limit("stages"):
                self._require_progress(rows, end)

    def _tried(self, t: Number, unit: Number, y: Sequence[Number]) -> Rows | None:
        """The rows, unless they overflow or leave the domain of the equations."""
        try:
            with suppress(OverflowError):
                if self._is_finite(rows := self.expand(t, unit, y)):
                    return rows
            if self.step or self.arithmetic.digits:
                return None
            rows = self.expander.past_overflow(self.mode, t, unit, y)
        except (ArithmeticError, ValueError):
            return None
        return rows if self._is_finite(rows) else None

    def _is_finite(self, rows: Rows) -> bool:
        return self.arithmetic.is_finite(sum([row[-1] + row[0] for row in rows]))

    def _first_unit(self, t: Number, unit: Number, y: Sequence[Number]) -> Number:
        """A unit of time in which no coefficient overflows."""
        trials = (unit / 1e6**k for k in range(1 if self.switches else 12))
        return next((trial for trial in trials if self._tried(t, trial, y)), unit)

    def _length(self, rows: Rows, t: Number, unit: Number, end: Number, origin: Number) -> Number:
        """In units: as far as the last two terms of every row stay within the tolerance."""
        most = (end - t) / unit
        if self.step:
            done = float((t - origin) / self.step)
            return min(most, (origin + (int(done + 1e-9) + 1) * self.step - t) / unit)
        order, levels = self.expander.order, len(self.switches)
        functions = (len(rows) - self.count - levels) // 2
        last = before = 0 * unit
        floor = self.floor
        for row in rows[: len(rows) - functions]:
            size = (
                abs(row[0]) + 1e-3 * abs(row[1]) if row[0] != 0 else _size(row, rows[: self.count])
            )
            size += floor
            last, before = max(last, abs(row[-1]) / size), max(before, abs(row[-2]) / size)
        for tail, k in ((last, order), (before, order - 1)):
            if tail > 0:
                most = min(most, (self.tolerance / tail) ** (1 / k))
        for k in range(-functions, 0):
            own, argument = rows[k - functions], rows[k]
            if abs(own[0]) < floor or own[-1] == 0 == own[-2]:
                most = min([most, *_approaches(argument)])
        return self.arithmetic.rounded([most])[0]

    def _agrees(
        self, following: Rows | None, slopes: Sequence[Number], x: Number, rows: Rows, ratio: Number
    ) -> bool:
        """Whether the stage ends with the slope that the equations give there.

        A series with gaps, or a term beyond the order, can look finished when it is not.
        """
        if following is None:
            return False
        allowed = 1000 * self.tolerance + 1e4 * self.arithmetic.epsilon
        for new, slope, old in zip(following, slopes, rows, strict=False):
            gap = abs(new[1] * ratio - slope * x)
            if gap > allowed * (abs(new[0]) + abs(old[0]) + abs(slope * x) + self.floor):
                largest = max(abs(row[0]) for row in rows[: self.count])
                if gap > 100 * self.arithmetic.epsilon * largest:  # or it is mere rounding
                    return False
        return True

    def _first_switch(self, rows: Rows, x: Number) -> tuple[Number, int | None]:
        first = None
        for k, level in enumerate(rows[self.count : self.count + len(self.switches)]):
            if (root := next(polynomial.sign_changes(level, x, self.arithmetic), None)) is not None:
                x, first = root, k
        return x, first

    def _on_switch(self, y: Sequence[Number], switch: int) -> Sequence[Number]:
        """Where the level is a state less a constant, the state is put exactly there."""
        system = self.expander.system
        level = system.evaluated(self.switches[switch].args[0])
        if len(level.free_symbols) != 1 or level.has(system.t):
            return y
        (state,) = level.free_symbols
        if not (slope := level.diff(state)).is_number or slope == 0:
            return y
        place, root = system.variables.index(state), -level.subs(state, sp.S.Zero) / slope
        return [*y[:place], self.arithmetic.number(root), *y[place + 1 :]]

    def _settled(self, t: Number, unit: Number, y: Sequence[Number], reached: int | None) -> Rows:
        """Find a position of the switches that the motion it causes bears out."""
        tried = set()
        while self.mode not in tried:
            tried.add(self.mode)
            if (rows := self._tried(t, unit, y)) is None:
                others = (_flipped(self.mode, k) for k in range(len(self.mode)))
                if (mode := next((m for m in others if m not in tried), None)) is None:
                    raise Halt("singular")
            else:
                levels = list(map(list, rows[self.count : self.count + len(self.mode)]))
                for k, level in enumerate(levels):
                    blur = 16 * self.arithmetic.epsilon * abs(level[1]) * (1 + abs(t) / unit)
                    if k == reached or abs(level[0]) <= blur:
                        level[0] *= 0
                wanted = [bool(next((c for c in level if c != 0), 0) > 0) for level in levels]
                if (
                    wrong := next((k for k, on in enumerate(wanted) if on != self.mode[k]), None)
                ) is None:
                    return (*rows[: self.count], *levels, *rows[self.count + len(levels) :])
                mode = _flipped(self.mode, wrong)
            self.mode, self.expand = mode, self.expander.under(mode)
        raise Halt("chatter")

    def _require_progress(self, rows: Rows, end: Number) -> None:
        """At the recent pace, will the end be reached within the limit on stages?"""
        times, events, done = self.chain.times, self.chain.events, len(self.chain.units)
        if done <= limit("stages"):
            gained = times[-1] - times[-_WINDOW]
            if done < 5 * _WINDOW or (end - times[-1]) * _WINDOW <= gained * (
                limit("stages") - done
            ):
                return
        if len(events) > _WINDOW / 4 and events[-_WINDOW // 4] > times[-_WINDOW]:
            raise Halt("chatter")
        # Stiffness keeps the steps short although the solution hardly moves in one.
        size, moved = (max(abs(row[k]) for row in rows[: self.count]) for k in (0, 1))
        raise Halt("stiff" if moved < 0.01 * size and not self.step else "long")


def _flipped(mode: Mode, k: int) -> Mode:
    return (*mode[:k], not mode[k], *mode[k + 1 :])


def _approaches(argument: Sequence[Number]) -> list[Number]:
    """A saturated function, as exp(-2500) is, gives no warning of its turn. Near it by degrees."""
    room = 0.3 * max(abs(argument[0]), 1)
    return [(room / abs(c)) ** (1 / k) for k, c in enumerate(argument) if k and c != 0]


def _size(row: Sequence[Number], variables: Rows) -> Number:
    """Of a row that starts at zero: its first term, but no more than the largest state."""
    first = next((abs(c) for c in row[: len(row) // 2] if c != 0), None)
    largest = max(abs(other[0]) for other in variables)
    largest = largest if largest > 0 else 1
    return largest if first is None else min(first, largest)
