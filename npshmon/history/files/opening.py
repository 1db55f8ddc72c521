"""From a path to its grids. The content says what a file is; its name is not believed."""

import stat
from collections.abc import Iterator, Sequence
from pathlib import Path

from npshmon.errors import InputError
from npshmon.history.files.delimited import Delimited
from npshmon.history.files.grid import Grid
from npshmon.history.files.workbook import sheets
from npshmon.history.notes import Notes
from npshmon.history.options import Options

MAX_TEXT = 8 * 10**9  # bytes
MAX_WORKBOOK = 250 * 10**6
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_PACKED = (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd")


def _start(path: Path) -> bytes:
    """Its first bytes, once it is known to be a file within the limits."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            folder = stat.S_ISDIR(status.st_mode)
            fix = f"name the files in it, such as {path / '*.csv'}" if folder else "save it to one first"
            raise InputError(f"{path}: this is {'a folder' if folder else 'not a file'}; {fix}")
        with path.open("rb") as file:
            start = file.read(8)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    limit = MAX_WORKBOOK if start.startswith(_ZIP) else MAX_TEXT
    if status.st_size > limit:
        raise InputError(
            f"{path}: it is over the limit of {limit / 1e6:,.0f} MB; split it into several files"
        )
    if start.startswith(_PACKED):
        raise InputError(f"{path}: this is a compressed file; unpack it first")
    if start.startswith(_COMPOUND):
        raise InputError(
            f"{path}: this is an old xls workbook, or has a password; save it as plain xlsx or as CSV"
        )
    return start


def check_files(paths: Sequence[Path]) -> None:
    """So that a mistake in the last path is told before the first file is read."""
    for path in paths:
        _start(path)


def grids(path: Path, names: Sequence[str], options: Options, notes: Notes) -> Iterator[Grid]:
    if _start(path).startswith(_ZIP):
        yield from sheets(path, options.sheets, notes)
    else:
        yield Delimited(path, options.encoding, names)
