"""Times and values from a CSV file."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from vimkit.arrays import Floats
from vimkit.errors import VimkitError, listing, unknown
from vimkit.files import FilePath, read_text
from vimkit.notation.result import ByName
from vimkit.numeric import cells
from vimkit.numeric.cells import Cell

_TIME_NAMES = ("date", "time", "t", "day", "days")
_TOTALS = ("total", "totals", "grandtotal", "sum", "mean", "average")


@dataclass(frozen=True)
class Data:
    times: Floats  # with dates, in days since `origin`
    values: Mapping[str, Floats]  # by column, with NaN for a missing cell
    origin: datetime | None


def _key(name: str) -> str:
    """Headers match whatever their case and spacing."""
    return re.sub(r"[\s_]+", "", name).casefold()


class _Sheet:
    """The rows below the first line that holds all the wanted headers."""

    def __init__(self, text: str, wanted: Sequence[str], name: str) -> None:
        best: tuple[Any, ...] = (-1, 0, [])
        for delimiter in ",;\t|":
            reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
            try:
                for _, row in zip(range(100), reader, strict=False):
                    keys = set(map(_key, row)) - {""}
                    found = sum(_key(column) in keys for column in wanted)
                    if found == len(wanted) and len(keys) > 1:
                        self.header, self.delimiter = [cell.strip() for cell in row], delimiter
                        self.rows = [
                            (reader.line_num, row) for row in reader if any(map(str.strip, row))
                        ]
                        return
                    best = max(best, (found, len(keys), row), key=lambda entry: entry[:2])
            except csv.Error as error:
                raise VimkitError(f"{name}, line {reader.line_num}: {error}.") from None
        lacking = next((c for c in wanted if _key(c) not in map(_key, best[2])), None)
        if lacking is None:
            raise VimkitError(f"{name} needs a column of times beside the values.")
        raise VimkitError(
            unknown(f"column in {name} named", lacking, filter(None, map(str.strip, best[2])))
        )

    def place(self, name: str) -> int:
        places = [k for k, header in enumerate(self.header) if header == name] or [
            k for k, header in enumerate(self.header) if _key(header) == _key(name)
        ]
        if len(places) > 1:
            raise VimkitError(f"{len(places)} columns are named {name}. Rename all but one.")
        return places[0]

    def column(self, name: str) -> list[Cell]:
        k = self.place(name)
        return [Cell(line, row[k].strip() if k < len(row) else "") for line, row in self.rows]

    def keep(self, is_kept: Sequence[Any]) -> None:
        self.rows = [row for row, keep in zip(self.rows, is_kept, strict=True) if keep]

    def drop_other_rows(self, time: str) -> None:
        """Repeated headers, totals, and notes below the table."""
        header = list(map(_key, self.header))
        for line, row in self.rows:
            if any(map(str.strip, row[len(header) :])) and any(
                c.isdigit() for c in row[0][:1] + row[self.place(time)][:1]
            ):
                raise VimkitError(
                    f"Line {line} has more cells than the header. "
                    f"Put quotes around a cell with a '{self.delimiter}' in it."
                )
        self.keep([_is_data(row, header) for _, row in self.rows])
        while self.rows and _is_note(self.rows[-1][1]):
            self.rows.pop()


def _is_data(row: list[str], header: list[str]) -> bool:
    first = _key(next(filter(str.strip, row))).rstrip(":")
    return list(map(_key, row)) != header and first not in _TOTALS and not first.startswith("#")


def _is_note(row: list[str]) -> bool:
    return not any(map(str.strip, row[1:])) and not row[0].strip()[:1].isdigit()


def read_data(
    path: FilePath,
    columns: Sequence[str],
    *,
    time: str | None = None,
    where: Mapping[str, Any] | None = None,
    first: Any = None,
    last: Any = None,
    origin: Any = None,
    day_first: bool | None = None,
    decimal: str | None = None,
) -> Data:
    """Read these columns of a CSV file for `fit`, as `.times` and `.values[column]`.

    `time` names the column of times or dates: by default one so named, or else the first. `where`
    keeps the rows with these values, and `first` and `last` bound their times. Dates become days
    since `origin`, by default `first` or the earliest kept. `day_first` and `decimal` settle
    01/02/2021 and 1.234 where the file itself does not.
    """
    columns, where = [columns] if isinstance(columns, str) else list(columns), where or {}
    sheet = _Sheet(
        read_text(path, "data_bytes"), [*columns, *where, *([time] if time else [])], str(path)
    )
    others = [h for h in sheet.header if h and _key(h) not in map(_key, (*columns, *where))]
    time = time or next(
        (h for name in _TIME_NAMES for h in others if _key(h) == name),
        others[0] if others else None,
    )
    if time is None:
        raise VimkitError(f"{path} needs a column of times beside the values.")
    sheet.drop_other_rows(time)
    mark = cells.decimal_mark(
        [cell for name in (*columns, time) for cell in sheet.column(name)],
        [Cell(line, c.strip()) for line, row in sheet.rows[:200] for c in row],
        sheet.delimiter,
        decimal,
    )
    moments = cells.moments(sheet.column(time), mark, day_first, _key(time) == "date")
    is_kept = np.array([moment is not None for moment in moments], dtype=bool)
    for name, value in where.items():
        found = [cell.text for cell in sheet.column(name)]
        matches = np.array([_key(text) == _key(str(value)) for text in found], dtype=bool)
        if not matches.any():
            raise VimkitError(unknown(f"row whose {name} is", value, dict.fromkeys(found)))
        is_kept &= matches
    is_dated = any(isinstance(moment, datetime) for moment in moments)
    low, high, zero = (
        None if x is None else cells.moment(x, is_dated, day_first) for x in (first, last, origin)
    )
    if is_dated and high is not None and high.time() == datetime.min.time():
        high += timedelta(days=1, microseconds=-1)
    is_kept &= np.array(
        [
            m is not None and (low is None or m >= low) and (high is None or m <= high)
            for m in moments
        ],
        dtype=bool,
    )
    if not is_kept.any():
        raise VimkitError(f"No row of {path} is left. Check the range and the filters.")
    sheet.keep(list(is_kept))
    moments = [moment for moment, keep in zip(moments, is_kept, strict=True) if keep]
    _refuse_mixed_series(sheet, moments, time, [*columns, time])
    if is_dated:
        zero = zero or low or min(moments)
        times = [(moment - zero) / timedelta(days=1) for moment in moments]
    else:
        times = [moment - (zero or 0) for moment in moments]
    values = {
        name: np.array([cells.number(cell, mark) for cell in sheet.column(name)])
        for name in columns
    }
    return Data(np.array(times), ByName(values), zero if is_dated else None)


def _refuse_mixed_series(sheet: _Sheet, moments: list[Any], time: str, used: list[str]) -> None:
    """Several rows at one time are replicates, unless a column of names tells them apart."""
    if len(set(moments)) == len(moments):
        return
    for name in (
        h
        for h in sheet.header
        if h and sheet.header.count(h) == 1 and _key(h) not in map(_key, used)
    ):
        labels = dict.fromkeys(cell.text for cell in sheet.column(name))
        if len(labels) > 1 and all(label[:1].isalpha() for label in labels):
            raise VimkitError(
                f"Each {time} has several rows, for {name} = {listing(labels, 4)}. Choose one with "
                f"--where {name}=... or where={{'{name}': ...}}."
            )
