"""The sheets of a workbook. Each cell becomes text that can be read in one way only."""

import zipfile
import zlib
from collections.abc import Iterator, Sequence
from datetime import date, time, timedelta
from itertools import islice
from pathlib import Path

import polars as pl
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from npshmon.errors import InputError
from npshmon.history.files.archive import checked
from npshmon.history.files.grid import HEAD_ROWS, Batch, Row
from npshmon.history.notes import Notes, listed, quoted

_BATCH_ROWS = 20_000
# zipfile raises RuntimeError for a password or an unknown compression.
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        if cell.is_integer():
            return str(int(cell))
        # The exponent says that 1.234 is no thousand, and keeps it out of the vote on the decimal mark.
        return text if "e" in (text := repr(cell)) else f"{text}e0"
    if isinstance(cell, timedelta):
        return f"{cell / timedelta(days=1)!r}"
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)


class Sheet:
    separator: str | None = None
    cut_short: int | None = None

    def __init__(self, path: Path, sheet: CalamineSheet) -> None:
        self.name, self.label, self._sheet = f"{path}, sheet {quoted(sheet.name)}", sheet.name, sheet
        rows = (Row(line, [_text(cell) for cell in cells]) for line, cells in self._rows())
        self.head = list(islice((row for row in rows if "".join(row.cells).strip()), HEAD_ROWS))

    def _rows(self) -> Iterator[tuple[int, Sequence[object]]]:
        return enumerate(self._sheet.iter_rows() if self._sheet.height else (), 1)

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        rows, last = self._rows(), (self._sheet.end or (0, 0))[0] + 1
        while some := list(islice(rows, _BATCH_ROWS)):
            frame = [pl.Series("line", [line for line, _ in some], pl.Int64)]
            for c in columns:
                texts = [_text(cells[c]) or None if c < len(cells) else None for _, cells in some]
                frame.append(pl.Series(str(c), texts, pl.String))
            yield Batch(pl.DataFrame(frame), some[-1][0] / last)


def sheets(path: Path, asked: Sequence[str], notes: Notes) -> Iterator[Sheet]:
    """The sheets asked for, or else each one that is not hidden."""
    try:
        # By content and not by path, which would take the file's ending at its word.
        with checked(path) or path.open("rb") as file:
            workbook = CalamineWorkbook.from_filelike(file)
        for name in _chosen(path, workbook, asked, notes):
            yield Sheet(path, workbook.get_sheet_by_name(name))
    except _DAMAGE as error:
        raise InputError(
            f"{path}: cannot read this workbook ({quoted(str(error))}); if it is damaged or has a password, "
            "save it again as xlsx or CSV"
        ) from None


def _chosen(path: Path, workbook: CalamineWorkbook, asked: Sequence[str], notes: Notes) -> list[str]:
    tables = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = {sheet.name.casefold(): sheet.name for sheet in tables}
    if unknown := [name for name in asked if name.casefold() not in names]:
        raise InputError(f"{path}: --sheet {listed(unknown)} is not there; it has {listed(names.values())}")
    if asked:
        return [names[name.casefold()] for name in asked]
    hidden = [sheet.name for sheet in tables if sheet.visible != SheetVisibleEnum.Visible]
    if hidden:
        notes.add(f"{path}: skipped as hidden: sheet {listed(hidden)}; --sheet reads a hidden sheet")
    return [sheet.name for sheet in tables if sheet.name not in hidden]
