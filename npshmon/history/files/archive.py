"""A workbook's zip archive, checked before the parser sees it: the parser holds a whole sheet in memory."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl

from npshmon.errors import InputError

MAX_UNPACKED = 10**9  # bytes
MAX_PARTS = 10_000
MAX_CELLS = 30_000_000  # in the rectangle around a sheet's values
MAX_DEPTH = 100  # of XML elements
_FILLED_CELL = r"""<(?:\w+:)?c\s(?:[^>]*\s)?r=["']([A-Za-z]+)(\d+)["'](?:[^>]*[^/>])?>"""
_SHARED_STRING = re.compile(rb"<(?:\w+:)?si[\s/>]")
_SHARED_CELL = r"""\st\s*=\s*["']s["'](?:[^>]*[^/>])?>(?:\s*<(?:\w+:)?v>[0-9]{1,9}<)?"""
_ERROR_CELL = re.compile(rb"""\st=["']e["']""")
_OTHER_KINDS = {"xl/workbook.bin": "xlsb", "content.xml": "ods"}  # these checks cannot bound them
_ADVICE = "export the history as CSV"


def _pieces(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    """Pieces of XML that end at the end of a tag."""
    rest = b""
    with archive.open(part) as file:
        while data := file.read(2**22):
            data = rest + data
            end = data.rfind(b">") + 1 or len(data)
            yield data[:end]
            rest = data[end:]
    yield rest


def _depths(piece: bytes) -> tuple[int, int]:
    """The greatest and the final change of depth."""
    text = np.frombuffer(b" " + piece + b" ", np.uint8)
    opens, ends = np.flatnonzero(text == ord("<")), np.flatnonzero(text == ord(">"))
    if not len(opens) or not len(ends):
        return 0, 0
    empty = text[ends[np.searchsorted(ends, opens).clip(max=len(ends) - 1)] - 1] == ord("/")
    after = text[opens + 1]
    depth = np.where(after == ord("/"), -1, ~(empty | (after == ord("?")) | (after == ord("!")))).cumsum()
    return int(depth.max()), int(depth[-1])


def _extent(piece: bytes) -> tuple[int, int]:
    """The last row and the last column that hold a value."""
    cells = pl.Series([piece.decode(errors="replace")]).str.extract_all(_FILLED_CELL)[0]
    places = cells.str.extract(r"""r=["'](\w+)""")
    columns = places.str.strip_chars_end("0123456789").str.to_uppercase().unique()
    rows = places.str.extract(r"\d+", 0).cast(pl.Float64).clip(0, 2**40).to_numpy()
    numbers = (sum(26**i * (ord(c) - 64) for i, c in enumerate(reversed(text[:8]))) for text in columns)
    return int(rows.max(initial=0)), max(numbers, default=0)


class _SharedText:
    """The parser copies a shared string into each cell that uses it, so a small file can fill any memory."""

    def __init__(self) -> None:
        self._starts: list[int] = []
        self._end = 0
        self._uses: list[np.typing.NDArray[np.int32]] = []

    def add(self, piece: bytes, in_table: bool) -> None:
        if in_table:
            self._starts += (self._end + found.start() for found in _SHARED_STRING.finditer(piece))
            self._end += len(piece)
        else:
            cells = pl.Series([piece.decode(errors="replace")]).str.extract_all(_SHARED_CELL)[0]
            self._uses.append(cells.str.extract(r">(\d+)<$").cast(pl.Int32).fill_null(-1).to_numpy())

    def size(self) -> int:
        """In bytes. A cell whose string cannot be told counts as the longest."""
        sizes = np.diff(self._starts, append=self._end)
        sizes = np.append(sizes, sizes.max(initial=0))
        return sum(int(sizes[uses.clip(max=len(sizes) - 1)].sum()) for uses in self._uses)


def _check_part(path: Path, archive: zipfile.ZipFile, part: zipfile.ZipInfo, shared: _SharedText) -> bool:
    """Whether it has error cells."""
    declared, part.file_size = part.file_size, MAX_UNPACKED  # or zipfile would stop at the declared size
    size = depth = height = width = 0
    errors, xml = False, part.filename.lower().endswith((".xml", ".rels"))
    for piece in _pieces(archive, part):
        if (size := size + len(piece)) > declared:
            raise zipfile.BadZipFile("it unpacks to more than it declares")
        if not xml:
            continue
        deepest, change = _depths(piece)
        if depth + deepest > MAX_DEPTH:
            raise InputError(f"{path}: its XML is nested over the limit of {MAX_DEPTH} levels; {_ADVICE}")
        depth, (rows, columns) = depth + change, _extent(piece)
        height, width = max(height, rows), max(width, columns)
        if height * width > MAX_CELLS:
            raise InputError(
                f"{path}: a sheet spans {height:,} rows and {width:,} columns, over the limit of "
                f"{MAX_CELLS:,} cells; delete stray cells far from the table, or {_ADVICE}"
            )
        shared.add(piece, in_table="sharedstrings" in part.filename.lower())
        errors = errors or bool(_ERROR_CELL.search(piece))
    return errors


def checked(path: Path) -> io.BytesIO | None:
    """Refuses a workbook beyond the limits. Returns a copy to read instead, if it has cells such as #N/A.

    The parser gives an error cell as an empty one, over which a value might be held. In the copy it is text.
    """
    with zipfile.ZipFile(path) as archive:
        parts = archive.infolist()
        names, shared = {part.filename.lower() for part in parts}, _SharedText()
        if other := next((kind for name, kind in _OTHER_KINDS.items() if name in names), None):
            raise InputError(
                f"{path}: this is an {other} workbook, which is not read; save it as xlsx or CSV"
            )
        if "xl/workbook.xml" not in names:
            raise InputError(f"{path}: this is a zip archive and not a workbook; unpack it first")
        if len(parts) > MAX_PARTS or sum(part.file_size for part in parts) > MAX_UNPACKED:
            raise InputError(
                f"{path}: it unpacks to over the limit of {MAX_UNPACKED / 1e9:g} GB "
                f"or {MAX_PARTS:,} parts; {_ADVICE}"
            )
        with_errors = {part.filename for part in parts if _check_part(path, archive, part, shared)}
        if shared.size() > MAX_UNPACKED:
            raise InputError(
                f"{path}: the text in its cells is over the limit of {MAX_UNPACKED / 1e9:g} GB; {_ADVICE}"
            )
        if not with_errors:
            return None
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as out:
            for part in {part.filename: part for part in parts}.values():
                with out.open(part.filename, "w") as file:
                    for piece in _pieces(archive, part):
                        mend = part.filename in with_errors
                        file.write(_ERROR_CELL.sub(b' t="str"', piece) if mend else piece)
    copy.seek(0)
    return copy
