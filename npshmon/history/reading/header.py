"""Where a grid's header is, among titles and comments, and whether the grid is wide or long."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from npshmon.history.cells.names import Names, key
from npshmon.history.files.grid import Grid, Row
from npshmon.history.options import Options
from npshmon.history.reading.layout import (
    NUMERIC,
    VALUE_NAMES,
    Layout,
    Matches,
    below,
    long_layout,
    named,
    wide_layout,
)

_TAG = ("tagname", "tag name", "varname", "tag", "field", "signal", "variable", "point", "name", "item")
_SEARCHED = 200  # rows


def _spellings(row: Row, above: Row | None) -> Iterator[tuple[int, str, int]]:
    """Each column's name: as it is, without a trend export's ending, and under a row of group names."""
    group = ""
    for column, cell in enumerate(row.cells):
        group = (above.cell(column) if above else "") or group
        if cell.strip() and not NUMERIC.fullmatch(cell):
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


def _candidates(head: Sequence[Row], names: Names) -> list[tuple[Row, Matches]]:
    rows = [row for row in head[:_SEARCHED] if sum(map(bool, row.cells)) > 1]
    return [
        (row, _matches(row, above, names))
        for number, (above, row) in enumerate(zip([None, *rows], rows, strict=False))
        # Far down a wide grid there are only numbers, and thousands of them.
        if number < 10 or sum(bool(NUMERIC.fullmatch(cell)) for cell in row.cells[:100]) < 20
    ]


def _is_stamped(row: Row, tag: int) -> bool:
    return any(re.search(r"\d[:.,/-]\d|\d{5}", cell) for c, cell in enumerate(row.cells) if c != tag)


def _has_numbers(head: Sequence[Row], header: Row, matches: Matches, before: Row | None) -> bool:
    """Whether there are numbers under its names, as there are not under a title's."""
    end = before.line if before and before.line > header.line else head[-1].line + 1
    rows = (row for row in head if header.line < row.line < end)
    return any(NUMERIC.fullmatch(row.cell(columns[0])) for row in rows for columns in matches.values())


def _best_header(head: Sequence[Row], found: Sequence[tuple[Row, Matches]]) -> tuple[Row, Matches]:
    """The row that names the most signals; of several, the first with numbers under it."""
    most = max(len(matches) for _, matches in found)
    best = [(row, matches) for row, matches in found if len(matches) == most]
    return next(
        (one for one, (following, _) in pairwise(best) if _has_numbers(head, *one, following)), best[-1]
    )


def find_layout(grid: Grid, names: Names, options: Options) -> Layout | None:
    """None if the grid has nothing for this station."""
    if not (found := _candidates(grid.head, names)):
        return None
    header, matches = _best_header(grid.head, found)
    valued = next((row for row, _ in found if named(row, VALUE_NAMES) is not None), None)
    columns = [columns[0] for columns in matches.values()]
    several = len(set(columns)) > 1
    # The row that names a signal may be a reading of a long grid.
    reading = bool(columns) and not several and _is_stamped(header, columns[0])
    numbers = _has_numbers(grid.head, header, matches, valued)
    wide = several if header is valued else numbers and not reading
    if valued and not wide and (layout := _under_value(grid, valued, names, options)):
        return layout
    readings = [row for row, _ in found if reading and names.find(row.cell(columns[0]))]
    if len(readings) > 1 and not numbers:
        return long_layout(grid, _header_above(grid, readings, columns[0]), columns[0], options)
    return wide_layout(grid, header, matches, names, options) if matches else None


def _header_above(grid: Grid, readings: Sequence[Row], tag: int) -> Row:
    first = next((row for row in readings if _is_stamped(row, tag)), readings[0])
    above = [
        row for row in grid.head if row.line < first.line and row.cell(tag) and not _is_stamped(row, tag)
    ]
    return above[-1] if above else Row(0, [""] * len(first.cells))


def _under_value(grid: Grid, header: Row, names: Names, options: Options) -> Layout | None:
    """Under a header with a `value` column."""
    rows = below(grid, header)
    cells = Counter((c, row.cell(c)) for row in rows for c in range(min(len(header.cells), 50)))
    tags = Counter(c for c, cell in cells if not NUMERIC.fullmatch(cell) and names.find(cell))
    tag = tags.most_common(1)[0][0] if tags else named(header, _TAG)
    if tag is not None:
        return long_layout(grid, header, tag, options)
    if any(names.find(cell) for cell in header.cells):
        return None
    above = [cell for row in grid.head if row.line < header.line for cell in row.cells]
    for titles in ([re.sub(r"^[\w ]+: *", "", cell) for cell in above] + above, [grid.label]):
        found = {signal for title in titles for signal in names.find(title)}
        if len({key(names.signals[signal].column) for signal in found}) == 1:
            layout = long_layout(grid, header, None, options)
            assert layout.tagged
            return replace(layout, signals=dict.fromkeys(found, layout.tagged), tagged=None)
    return None
