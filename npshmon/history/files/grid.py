"""A text file or one sheet of a workbook, as rows of text that can be read more than once."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

import polars as pl

from npshmon.history.notes import quoted

HEAD_ROWS = 1000  # the header is looked for in these


class Row(NamedTuple):
    line: int  # from 1, as an editor or a spreadsheet shows it
    cells: Sequence[str]

    def cell(self, column: int) -> str:
        return self.cells[column].strip() if column < len(self.cells) else ""


class Batch(NamedTuple):
    frame: pl.DataFrame  # "line", and each column asked for under its number; an empty cell is null
    done: float  # of the grid, 0 to 1

    def cells(self, column: int) -> pl.Series:
        return self.frame[str(column)]

    def only(self, keep: pl.Series) -> "Batch":
        return self if keep.all() else Batch(self.frame.filter(keep), self.done)


class Grid(Protocol):
    name: str  # in messages
    label: str  # the file's stem or the sheet's name
    head: list[Row]  # the first rows that are not empty
    separator: str | None  # None in a workbook
    cut_short: int | None  # a last line that was left out as incomplete; known once it has been read

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]: ...


def place(grid: Grid, line: int) -> str:
    return f"{grid.name}, {'line' if grid.separator else 'row'} {line}"


def example(grid: Grid, batch: Batch, column: int, row: int = 0) -> str:
    return f"{quoted(batch.cells(column)[row])} at {place(grid, batch.frame['line'][row])}"


def framed(rows: Iterable[Row], columns: Sequence[int]) -> pl.DataFrame:
    rows = list(rows)
    cells = (pl.Series(str(c), [row.cell(c) or None for row in rows], pl.String) for c in columns)
    return pl.DataFrame([pl.Series("line", [row.line for row in rows], pl.Int64), *cells])
