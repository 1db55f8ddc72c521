"""CSV and TSV in any encoding and with any line ends, read a few megabytes at a time.

polars parses each piece. A piece with loose quotes, or a line break inside a cell, goes to the slower and
more forgiving `csv` module, so that one odd cell never swallows the rows after it.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path

import polars as pl

from npshmon.errors import InputError
from npshmon.history.files.encoding import find_encoding
from npshmon.history.files.grid import HEAD_ROWS, Batch, Row, framed

MAX_LINE = 2**20  # characters
MAX_COLUMNS = 20_000
_PIECE = 2**22
_SEPARATORS = "\t;,|"  # a comma is also a decimal mark, so it yields to the two before it


def _separator(lines: Sequence[str]) -> str:
    if lines and (declared := re.fullmatch(r'"?sep=(\\t|[^\w"])"?[,;\s]*', lines[0], re.ASCII | re.I)):
        separator = declared[1].replace("\\t", "\t")
        if separator.isascii():
            return separator
    bare = [re.sub(r'"[^"]*"', "x", line).strip() for line in lines if line.strip()]
    counts = {separator: sum(separator in line for line in bare) for separator in _SEPARATORS}
    usual = (separator for separator, count in counts.items() if count > len(bare) / 2)
    return next(usual, max(counts, key=counts.__getitem__))


def _rows(lines: list[str], separator: str, first: int) -> Iterator[Row]:
    start = 0
    while start < len(lines):
        rest = (f"{lines[at]}\n" for at in range(start, len(lines)))
        reader = csv.reader(rest, delimiter=separator, skipinitialspace=True, strict=True)
        taken = 0
        try:
            for cells in reader:
                yield Row(first + start + taken, cells)
                taken = reader.line_num
            return
        except csv.Error:
            start += taken
            yield Row(first + start, _loose(lines[start], separator))
            start += 1


def _loose(line: str, separator: str) -> list[str]:
    """One line whose quotes are not as the standard has them."""
    mark = re.escape(separator)
    cells = re.findall(rf'(?:^|{mark})(?: *"([^"]*)" *(?={mark}|$)|([^{mark}]*))', line)
    return [inside or bare for inside, bare in cells]


class Delimited:
    def __init__(self, path: Path, encoding: str | None, names: Iterable[str]) -> None:
        self.name, self.label, self._path = str(path), path.stem, path
        self.cut_short: int | None = None
        with path.open("rb") as file:
            self._encoding = encoding or find_encoding(self.name, file.read(2**16), names)
        lines = next(self._pieces(), ("", 0))[0].split("\n", 2 * HEAD_ROWS)[: 2 * HEAD_ROWS]
        self._separator = _separator(lines[:HEAD_ROWS])
        self.separator: str | None = self._separator
        rows = _rows(lines, self._separator, 1)
        self.head = list(islice((row for row in rows if "".join(row.cells).strip()), HEAD_ROWS))
        if any(len(row.cells) > MAX_COLUMNS for row in self.head):
            raise InputError(f"{path}: it is over the limit of {MAX_COLUMNS:,} columns; export fewer tags")

    def _pieces(self) -> Iterator[tuple[str, float]]:
        """Whole lines, ending in "\\n" but for the file's last, and how much of the file is done."""
        size, rest = max(self._path.stat().st_size, 1), ""
        with self._path.open("rb") as raw, io.TextIOWrapper(raw, self._encoding, "replace") as file:
            while text := file.read(_PIECE):
                text = rest + text
                end = text.rfind("\n") + 1
                if len(text) - end > MAX_LINE:
                    raise InputError(f"{self.name}: a line is over the limit of {MAX_LINE:,} characters")
                if '"' in text and text.count('"', 0, end) % 2:
                    end = _before_open_quote(text, end)
                if end:
                    yield _tidy(text[:end]), raw.tell() / size
                rest = text[end:]
        if rest := _tidy(rest):
            yield rest, 1.0

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        first, last = 1, ""
        for text, done in self._pieces():
            if "\n" not in text and 0 <= text.count(self._separator) < last.count(self._separator):
                self.cut_short = first if text[0].isdigit() else None
                if self.cut_short:
                    return
            lines = text.count("\n") + (not text.endswith("\n"))
            yield Batch(self._parse(text, first, lines, columns), done)
            first, last = first + lines, text[text.rfind("\n", 0, -1) + 1 :]

    def _parse(self, text: str, first: int, lines: int, columns: Sequence[int]) -> pl.DataFrame:
        if '"' not in text or f'{self._separator} "' not in text:
            header = self._separator.join(map(str, range(max(columns) + 1)))
            try:
                frame = pl.read_csv(
                    f"{header}\n{text}".encode(),
                    columns=sorted(columns),
                    separator=self._separator,
                    infer_schema=False,
                    truncate_ragged_lines=True,
                )
            except pl.exceptions.PolarsError:
                pass
            else:
                if frame.height == lines:
                    return frame.with_columns(line=pl.int_range(first, first + lines))
        return framed(_rows(text.split("\n")[:lines], self._separator, first), columns)


def _tidy(text: str) -> str:
    """Joined files bring byte-order marks, DOS an end mark, and a power cut NULs."""
    return text.replace("\ufeff", "").replace("\x1a", "").replace("\0", "")


def _before_open_quote(text: str, end: int) -> int:
    """Where to cut so that a cell of several lines stays whole. A quote far from the end is a stray."""
    start = text.rfind("\n", 0, text.rfind('"', 0, end)) + 1
    return start if end - start < 4096 and len(text) >= _PIECE else end
