"""Which columns of a grid hold what.

A wide grid has a column for each tag. A long one has a row for each reading, with the tag in a column or,
where it holds one tag only, in its title or its name.
"""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from npshmon.errors import InputError
from npshmon.history.cells.names import Names, check_unit, key, read_unit
from npshmon.history.cells.qualities import QUALITY_NAMES
from npshmon.history.files.grid import Grid, Row, place
from npshmon.history.notes import listed, quoted
from npshmon.history.options import Options
from npshmon.history.reading.time_columns import Time, find_times

VALUE_NAMES = (
    "value",
    "varvalue",
    "tagvalue",
    "tag value",
    "val",
    "reading",
    "wert",
    "messwert",
    "valeur",
    "valor",
)
_UNIT = ("unit", "units", "uom", "eu", "engunits", "eng units", "einheit", "unité")
_ROW_QUALITY = ("quality", "validity", "opc quality", "opcquality")
NUMERIC = re.compile(r"[-+−]?[\d.,]+(?:[eE][-+]?\d+)?")

Matches = dict[int, list[int]]  # the columns that fit each signal best


@dataclass(frozen=True)
class Column:
    value: int
    time: Time
    quality: int | None = None


@dataclass(frozen=True)
class Layout:
    header: Row  # on line 0 where there is none
    signals: Mapping[int, Column]  # by signal; empty in a grid with a tag column
    tag: int | None = None
    tagged: Column | None = None  # the readings of whichever tag that column names
    unit: int | None = None

    @property
    def columns(self) -> list[Column]:
        return [self.tagged] if self.tagged else list(self.signals.values())

    @property
    def times(self) -> list[Time]:
        return list(dict.fromkeys(column.time for column in self.columns))


def named(header: Row, names: Sequence[str], taken: Collection[int | None] = ()) -> int | None:
    keys = {re.sub(r" ?[(\[].*", "", key(cell)): c for c, cell in enumerate(header.cells) if c not in taken}
    return next((keys[name] for name in names if name in keys), None)


def below(grid: Grid, header: Row) -> list[Row]:
    return [row for row in grid.head if row.line > header.line]


def check_header_units(grid: Grid, layout: Layout, names: Names) -> None:
    """In the names, and in a row of units above them. A title may spell one unit, but not a row of them."""
    header, columns = layout.header, {signal: column.value for signal, column in layout.signals.items()}
    for signal, column in columns.items():
        if names.find(header.cell(column)):
            names.check_name(header.cell(column), signal, place(grid, header.line))
    for row in (row for row in grid.head if row.line < header.line):
        units = sum(read_unit(row.cell(column)) is not None for column in set(columns.values()))
        if units > 1 or (units and key(row.cell(0)).rstrip(":") in _UNIT):
            for signal, column in columns.items():
                check_unit(row.cell(column), names.signals[signal], place(grid, row.line))


def _times(grid: Grid, header: Row, taken: Collection[int], options: Options) -> list[Time]:
    where, rows = place(grid, header.line or 1), below(grid, header)
    times = find_times(header, rows, taken, options.time_columns, where)
    if not times and rows:
        raise InputError(
            f"{where}: no column holds a date with a time, Unix time or serial days. A row below it has "
            f"{listed(rows[min(2, len(rows) - 1)].cells, 4)}; if one of these is the time, give --time-column"
        )
    return times or [(0,)]


def wide_layout(grid: Grid, header: Row, matches: Matches, names: Names, options: Options) -> Layout:
    for signal, (first, *others) in matches.items():
        if any(row.cell(first) != row.cell(other) for other in others for row in below(grid, header)):
            raise InputError(
                f"{place(grid, header.line)}: columns {first + 1} and {others[0] + 1} are both named "
                f"{quoted(names.signals[signal].column)} and differ; rename or remove one"
            )
    taken = {column for columns in matches.values() for column in columns}
    times, signals = _times(grid, header, taken, options), {}
    for signal, (column, *_) in matches.items():
        stem = key(names.signals[signal].column)
        own = [f"{stem}{joint}{name}" for name in QUALITY_NAMES[:-3] for joint in (" ", ".")]
        time = max((time for time in times if time[0] < column), default=times[0])
        signals[signal] = Column(column, time, named(header, [*own, *_ROW_QUALITY], taken))
    return Layout(header, signals)


def long_layout(grid: Grid, header: Row, tag: int | None, options: Options) -> Layout:
    quality, unit = named(header, QUALITY_NAMES, [tag]), named(header, _UNIT)
    value = named(header, VALUE_NAMES)
    taken = {column for column in (tag, value, quality, unit) if column is not None}
    time = _times(grid, header, taken, options)[0]
    if value is None:
        rows = below(grid, header)
        counts = Counter(c for row in rows for c in range(len(row.cells)) if NUMERIC.fullmatch(row.cell(c)))
        numeric = [c for c, count in counts.items() if count > len(rows) / 2 and c not in {*taken, *time}]
        if len(numeric) != 1:
            raise InputError(
                f"{place(grid, header.line or 1)}: it has a row for each reading, but which column holds the "
                "value cannot be told; head that column `value`, and any quality column `quality`"
            )
        value = numeric[0]
    return Layout(header, {}, tag, Column(value, time, quality), unit)
