"""Where a grid's header is, and which columns hold what.

A wide grid has a column for each tag. A long one has a row for each reading, with the tag in a column or,
where it holds one tag only, in its title or its name.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from npshmon.errors import InputError
from npshmon.history.cells.names import Names, key
from npshmon.history.cells.qualities import QUALITY_NAMES
from npshmon.history.files.grid import Grid, Row, place
from npshmon.history.notes import listed, quoted
from npshmon.history.options import Options
from npshmon.history.reading.time_columns import Time, find_times

_TAG = ("tagname", "tag name", "varname", "tag", "field", "signal", "variable", "point", "name", "item")
_VALUE = (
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
_NUMERIC = re.compile(r"[-+−]?[\d.,]+(?:[eE][-+]?\d+)?")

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


def _named(header: Row, names: Sequence[str], taken: Collection[int | None] = ()) -> int | None:
    keys = {re.sub(r" ?[(\[].*", "", key(cell)): c for c, cell in enumerate(header.cells) if c not in taken}
    return next((keys[name] for name in names if name in keys), None)


def _spellings(row: Row, above: Row | None) -> Iterator[tuple[int, str, int]]:
    """Each column's name: as it is, without a trend export's ending, and under a row of group names."""
    group = ""
    for column, cell in enumerate(row.cells):
        group = (above.cell(column) if above else "") or group
        if cell.strip() and not _NUMERIC.fullmatch(cell):
            yield column, re.sub(r"(?i)[ ._-]+value ?y?\s*$", "", cell), 3
            if group:
                yield from ((column, f"{group}{joint}{cell.strip()}", 6) for joint in ". ")
        yield column, cell, 0


def _matches(row: Row, above: Row | None, names: Names) -> Matches:
    found: dict[int, dict[int, list[int]]] = {}
    for column, spelling, penalty in _spellings(row, above):
        for signal, distance in names.find(spelling).items():
            found.setdefault(signal, {}).setdefault(distance + penalty, []).append(column)
    return {signal: ranks[min(ranks)] for signal, ranks in found.items()}


def _below(grid: Grid, header: Row) -> list[Row]:
    return [row for row in grid.head if row.line > header.line]


def _times(grid: Grid, header: Row, taken: Collection[int], options: Options) -> list[Time]:
    where, rows = place(grid, header.line or 1), _below(grid, header)
    times = find_times(header, rows, taken, options.time_columns, where)
    if not times and rows:
        raise InputError(
            f"{where}: no column holds a date with a time, Unix time or serial days. A row below it has "
            f"{listed(rows[min(2, len(rows) - 1)].cells, 4)}; if one of these is the time, give --time-column"
        )
    return times or [(0,)]


def _wide(grid: Grid, header: Row, matches: Matches, names: Names, options: Options) -> Layout:
    for signal, (first, *others) in matches.items():
        if any(row.cell(first) != row.cell(other) for other in others for row in _below(grid, header)):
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
        signals[signal] = Column(column, time, _named(header, [*own, *_ROW_QUALITY], taken))
    return Layout(header, signals)


def _reading(grid: Grid, header: Row, tag: int | None, options: Options) -> Layout:
    quality, unit = _named(header, QUALITY_NAMES, [tag]), _named(header, _UNIT)
    value = _named(header, _VALUE)
    taken = {column for column in (tag, value, quality, unit) if column is not None}
    time = _times(grid, header, taken, options)[0]
    if value is None:
        rows = _below(grid, header)
        counts = Counter(c for row in rows for c in range(len(row.cells)) if _NUMERIC.fullmatch(row.cell(c)))
        numeric = [c for c, count in counts.items() if count > len(rows) / 2 and c not in {*taken, *time}]
        if len(numeric) != 1:
            raise InputError(
                f"{place(grid, header.line or 1)}: it has a row for each reading, but which column holds the "
                "value cannot be told; head that column `value`, and any quality column `quality`"
            )
        value = numeric[0]
    return Layout(header, {}, tag, Column(value, time, quality), unit)


def _long_header(grid: Grid, tag: int, names: Names) -> Row:
    """The last row of names above the first reading."""
    first = next(row for row in grid.head if names.find(row.cell(tag)) and _has_digits(row, tag))
    above = [
        row for row in grid.head if row.line < first.line and row.cell(tag) and not _has_digits(row, tag)
    ]
    return above[-1] if above else Row(0, [""] * len(first.cells))


def _has_digits(row: Row, tag: int) -> bool:
    return any(re.search(r"\d[:.,/-]\d|\d{5}", cell) for c, cell in enumerate(row.cells) if c != tag)


def _best_header(head: Sequence[Row], found: Sequence[tuple[Row, Matches]]) -> tuple[Row | None, Matches]:
    """The row that names the most signals. Of several, the first with numbers below it: a title has none."""
    most = max((len(matches) for _, matches in found), default=0)
    best = [(row, matches) for row, matches in found if len(matches) == most]
    for (row, matches), (following, _) in pairwise(best if most else ()):
        between = (each for each in head if row.line < each.line < following.line)
        if any(_NUMERIC.fullmatch(each.cell(c[0])) for each in between for c in matches.values()):
            return row, matches
    return best[-1] if best else (None, {})


def find_layout(grid: Grid, names: Names, options: Options) -> Layout | None:
    """None if the grid has nothing for this station."""
    head = grid.head
    rows = [row for row in head[:200] if sum(map(bool, row.cells)) > 1 or row is head[0]]
    # Far down a wide grid there are only numbers, and thousands of them.
    found = [
        (row, _matches(row, above, names))
        for above, row in zip([None, *rows], rows, strict=False)
        if sum(not _NUMERIC.fullmatch(cell) for cell in row.cells if cell) > len(row.cells) / 2
        or row is head[0]
    ]
    tags = Counter(c[0] for row, matches in found for c in matches.values() if _has_digits(row, c[0]))
    valued = next((row for row, _ in found if _named(row, _VALUE) is not None), None)
    header, matches = _best_header(head, found)
    columns = {c[0] for c in matches.values()}
    if (
        valued
        and (len(columns) < 2 or header is not valued)
        and (layout := _long(grid, valued, names, options))
    ):
        return layout
    if tags and len(columns) == 1 and header and _has_digits(header, tag := columns.pop()):
        return _reading(grid, _long_header(grid, tag, names), tag, options)
    return _wide(grid, header, matches, names, options) if header and matches else None


def _long(grid: Grid, header: Row, names: Names, options: Options) -> Layout | None:
    """Under a header with a `value` column."""
    rows = _below(grid, header)
    cells = Counter((c, row.cell(c)) for row in rows for c in range(min(len(header.cells), 50)))
    tags = Counter(c for c, cell in cells if not _NUMERIC.fullmatch(cell) and names.find(cell))
    tag = tags.most_common(1)[0][0] if tags else _named(header, _TAG)
    if tag is not None:
        return _reading(grid, header, tag, options)
    if any(names.find(cell) for cell in header.cells):
        return None
    above = [cell for row in grid.head if row.line < header.line for cell in row.cells]
    for titles in ([re.sub(r"^[\w ]+: *", "", cell) for cell in above] + above, [grid.label]):
        found = {signal for title in titles for signal in names.find(title)}
        if len({key(names.signals[signal].column) for signal in found}) == 1:
            layout = _reading(grid, header, None, options)
            assert layout.tagged
            return replace(layout, signals=dict.fromkeys(found, layout.tagged), tagged=None)
    return None
