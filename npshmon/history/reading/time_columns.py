"""Which columns of a grid hold the time. Their cells say so; their names only choose between them."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from enum import Enum, auto
from itertools import pairwise

import polars as pl

from npshmon.errors import InputError
from npshmon.history.cells.dates import CLOCK, read_date
from npshmon.history.cells.names import key
from npshmon.history.cells.stamps import HOUR, read_counts, split
from npshmon.history.files.grid import Row
from npshmon.history.notes import listed

Time = tuple[int, ...]  # a column of stamps, or one of dates and one of times of day

_TIME_WORD = re.compile(r"time|date|stamp|epoch|unix|zeit|datum|fecha|hora|heure|tijd|^(?:t|ts|utc)\b")
_USUAL = re.compile(r"time ?(?:stamp|string)?|date ?time|source ?time ?stamp")


class _Shape(Enum):
    STAMP = auto()
    DATE = auto()
    CLOCK = auto()
    COUNT = auto()  # Unix time or a serial day
    FRACTION = auto()  # of a day, maybe
    NUMBER = auto()
    OTHER = auto()


def _shape(cell: str, day: str | None, clock: int | None, count: bool) -> _Shape:
    if day is not None and not count:
        if written := read_date(day):
            midnight = not clock or (written.half == 0 and clock == 12 * HOUR)
            return _Shape.DATE if midnight and written.zone is None else _Shape.STAMP
        if CLOCK in day and read_date(f"2000-01-01 {re.sub(r'.*1899.*@|1900-01-0.T@', CLOCK, day)}"):
            return _Shape.CLOCK
    if re.fullmatch(r"0(?:[.,]\d+(?:e0)?)?|\d(?:[.,]\d+)?[eE]-\d+", cell):
        return _Shape.FRACTION
    return _Shape.COUNT if count else _Shape.NUMBER if re.fullmatch(r"[\d.,]+(?:e0)?", cell) else _Shape.OTHER


def _shapes(rows: Sequence[Row], columns: Sequence[int]) -> dict[int, _Shape]:
    places = [(column, cell) for column in columns for row in rows if (cell := row.cell(column))]
    cells = pl.Series([cell for _, cell in places], dtype=pl.String)
    seen: dict[int, Counter[_Shape]] = {column: Counter() for column in columns}
    for (column, cell), parts, count in zip(
        places, split(cells).rows(), read_counts(cells).known, strict=True
    ):
        seen[column][_shape(cell, parts[0], parts[1], count)] += 1
    shapes = {}
    for column, counts in seen.items():
        del counts[_Shape.OTHER]  # units and totals
        if counts[_Shape.STAMP]:
            counts[_Shape.STAMP] += counts.pop(_Shape.DATE, 0)  # midnight
        if counts[_Shape.CLOCK]:
            counts[_Shape.CLOCK] += counts.pop(_Shape.FRACTION, 0)
        for shape, most in counts.most_common(1):
            if most >= (0.8 if shape is _Shape.COUNT else 0.5) * counts.total():
                shapes[column] = shape
    return shapes


def _asked(header: Row, asked: Sequence[str], place: str) -> Time:
    names = [key(cell) for cell in header.cells]
    if unknown := [name for name in asked if key(name) not in names]:
        raise InputError(f"{place}: --time-column {listed(unknown)} is not among {listed(header.cells, 20)}")
    return tuple(names.index(key(name)) for name in asked)


def find_times(
    header: Row, rows: Sequence[Row], taken: Collection[int], asked: Sequence[str], place: str
) -> list[Time]:
    """One time for the whole row, or one for each group of columns; none if there is no time."""
    if asked:
        return [_asked(header, asked, place)]
    names = [key(cell) for cell in header.cells]
    sample = [*rows[:10], *rows[10 :: len(rows) // 20 + 1]]
    shapes = _shapes(sample, [column for column in range(len(names)) if column not in taken])

    def having(*wanted: _Shape) -> list[int]:
        named = {column for column in shapes if _TIME_WORD.search(names[column])}
        by_name = {_Shape.COUNT: named | {0}, _Shape.FRACTION: named}
        return [c for c, shape in shapes.items() if shape in wanted and c in by_name.get(shape, shapes)]

    dates, clocks = having(_Shape.DATE, _Shape.COUNT), having(_Shape.CLOCK) or having(_Shape.FRACTION)
    times = having(_Shape.STAMP, _Shape.COUNT)
    if _repeating(times, len(names)):
        return [(column,) for column in times]
    if dates and clocks and not having(_Shape.STAMP):
        return [(dates[0], clocks[0])]

    def rank(column: int) -> tuple[bool, ...]:
        name = names[column]
        return "utc" not in name, shapes[column] is _Shape.COUNT, not _USUAL.fullmatch(name)

    return [(min(times or dates, key=rank),)] if times or dates else []


def _repeating(times: Sequence[int], width: int) -> bool:
    """Time, value, time, value: each tag with stamps of its own."""
    steps = {b - a for a, b in pairwise(times)}
    return (
        len(steps) == 1 and (step := steps.pop()) > 1 and times[0] == 0 and 1 < width - times[-1] <= step + 1
    )
