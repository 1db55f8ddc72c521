"""A curve in a CSV file, as a spreadsheet or a maker's selection program saves it.

Titles, headings and units come above the first row of numbers, and notes may follow the last. A row that
holds a number is never passed over: a lost point would change the curve unseen.
"""

import csv
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from npshmon.station.document import read_text
from npshmon.station.model import Points
from npshmon.station.problems import likely, quoted
from npshmon.station.units import Kind, Unit, find_unit, parse_number

_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,'’\s]*(?:[eE][-+]?\d+)?")
_MAX_LINES = 10_000
# How a column's heading may begin or what it may hold, by the curve's key or the kind that it is over.
_HEADINGS = {
    "npshr": r"npsh|npip|required", "max_lift": r"lift", "density": r"dens|rho", "viscosity": r"visc",
    "vapour_pressure": r"vapou?r", "flow": r"flow|capacity|^q\b", "speed": r"speed|^n\b",
    "temperature": r"temp|^t\b",
}  # fmt: skip


class _Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def numbers(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells) if _NUMBER.fullmatch(cell)]


def read_curve_file(
    path: Path,
    key: str,
    kinds: tuple[Kind, ...],
    units: tuple[Unit, Unit] | None,
    names: tuple[str, str] | None,
) -> tuple[Points, tuple[Unit, Unit]]:
    """The points as written and their units. `kinds` is that of x, then those that y may have."""
    try:
        rows = _rows(read_text(path))
        first = next(index for index, row in enumerate(rows) if _is_point(row))
        above, body = rows[:first], rows[first:]
        width = max(len(row.cells) for row in body)
        headings = [
            [row.cell(column) for row in above[-3:] if sum(map(bool, row.cells)) > 1]
            for column in range(width)
        ]
        x, y = _columns(body, headings, (kinds[0], key), names)
        x_unit = _unit(headings[x], kinds[:1], units and units[0])
        y_unit = _unit(headings[y], kinds[1:], units and units[1])
        return _points(rows, first, x, y), (x_unit, y_unit)
    except (ValueError, csv.Error) as error:
        raise ValueError(f"the curve file {str(path)!r} {error}") from None


def _is_point(row: _Row) -> bool:
    return len(row.numbers) >= 2 and len(row.numbers) * 2 >= sum(map(bool, row.cells))


def _rows(text: str) -> list[_Row]:
    """Split by the first separator that gives points. The comma is late: it may be the decimal mark."""
    lines = text.translate(str.maketrans("“”", '""', "\x1a\ufeff\u200b")).rstrip().split("\n")
    if len(lines) > _MAX_LINES or max(map(len, lines)) > _MAX_LINES:
        raise ValueError(
            f"is over the limit of {_MAX_LINES} lines, or characters a line; is it the right file?"
        )
    kept = [(number, line) for number, line in enumerate(lines, 1) if line.strip()]
    spaced = all(re.fullmatch(r"\s*\d+(,\d+)?\s+\d+(,\d+)?\s*", line) for _, line in kept[-2:])
    for separator in " " if spaced and "\t" not in text else "\t;|, ":
        rows = [_Row(number, _cells(line, separator)) for number, line in kept]
        if sum(map(_is_point, rows)) >= 2:
            return rows
    raise ValueError("has under two rows of numbers; it needs a row for each point, like 100,2.6")


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = re.sub(r"\s+(?=[(\[])", "", line.strip())
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def _columns(
    body: list[_Row], headings: list[list[str]], subjects: tuple[str, str], names: tuple[str, str] | None
) -> tuple[int, int]:
    filled = sorted({column for row in body if _is_point(row) for column in row.numbers})
    if names:
        known = {text: column for column, texts in enumerate(headings) for text in texts if text}
        for name in names:
            if name not in known:
                raise ValueError(f"has no column {quoted(name)}; {likely(name, known)}")
        return known[names[0]], known[names[1]]
    xs, ys = (
        [
            column
            for column in filled
            if any(re.search(_HEADINGS[subject], text, re.I) for text in headings[column])
        ]
        for subject in subjects
    )
    if len(filled) == 2:
        backwards = (ys == filled[:1] and xs != ys) or (xs == filled[1:] and not ys)
        return (filled[1], filled[0]) if backwards else (filled[0], filled[1])
    if len(xs) == len(ys) == 1 and xs != ys:
        return xs[0], ys[0]
    raise ValueError(
        f'has {len(filled)} columns of numbers; name the two to use, like columns = ["Flow", "NPSHr"], '
        "or save it with semicolons if its decimal mark is a comma"
    )


def _unit(headings: list[str], kinds: tuple[Kind, ...], stated: Unit | None) -> Unit:
    found = next(filter(None, (_unit_in(text, kinds) for text in reversed(headings))), None)
    if found and stated and (found.factor, found.offset) != (stated.factor, stated.offset):
        raise ValueError(f"is in {found.name}, but `units` says {stated.name}; correct one of them")
    if unit := stated or found:
        return unit
    raise ValueError(
        f'does not name its unit of {kinds[0]}; add the units beside it, like units = ["m3/h", "m"]'
    )


def _unit_in(heading: str, kinds: tuple[Kind, ...]) -> Unit | None:
    """The unit that ends a heading such as "Flow (m³/h)", "NPSHr, ft" or "flow_m3h"."""
    starts = [0, *(match.end() for match in re.finditer(r"[\s_,(\[]|(?<=\s)/", heading[:100]))]
    for start in starts:
        with suppress(ValueError):
            return find_unit(heading[start:], *kinds)
    return None


def _points(rows: list[_Row], first: int, x: int, y: int) -> Points:
    pairs = []
    for index, row in enumerate(rows):
        pair, usable = (row.cell(x), row.cell(y)), [x in row.numbers, y in row.numbers]
        if all(usable):
            pairs.append((row.line, pair))
        elif any(usable) and all(pair) and (index >= first or usable[0]):
            raise ValueError(f"has {quoted(pair[usable[0]])} on line {row.line}; write a number there")
        elif any(usable) and index >= first and len(row.numbers) == 1:
            raise ValueError(f"has half a point on line {row.line}; complete the row or remove it")
    mark = _decimal_mark([cell for _, pair in pairs for cell in pair])
    return tuple((_number(pair[0], mark, line), _number(pair[1], mark, line)) for line, pair in pairs)


def _decimal_mark(cells: list[str]) -> str | None:
    """The mark that some cell shows to be the decimal one, since it cannot be grouping thousands."""
    marks = {
        max(".,", key=cell.rfind)
        for cell in cells
        if re.search("[.,]", cell) and not re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell)
    }
    return marks.pop() if len(marks) == 1 else None


def _number(cell: str, mark: str | None, line: int) -> float:
    try:
        return parse_number(cell, mark)
    except ValueError as error:
        raise ValueError(f"is wrong on line {line}: {error}") from None
