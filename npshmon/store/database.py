"""The database file: one daemon at a time, a newer format left untouched, a damaged file set aside."""

import fcntl
import os
import sqlite3
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from types import UnionType
from typing import Any

from npshmon.errors import InputError
from npshmon.store import schema

FILE_NAME = "npshmon.db"
LOG_BYTES = 300_000  # what the write-ahead log is cut back to
BUSY_SECONDS = 1.0  # to wait for someone else, such as a backup
_SUFFIXES = ("", "-wal", "-shm")
FAILURES = (sqlite3.Error, UnicodeDecodeError)  # the second where SQLite's message quotes a garbled name
# Our statements are fixed, so a missing column or a broken constraint means that the file has changed.
_DAMAGE_CODES = (
    sqlite3.SQLITE_CORRUPT,
    sqlite3.SQLITE_NOTADB,
    sqlite3.SQLITE_ERROR,
    sqlite3.SQLITE_CONSTRAINT,
)


class DamagedError(sqlite3.DatabaseError):
    """SQLite can read the file, but what it holds is not what was written."""


def is_damage(error: Exception) -> bool:
    return isinstance(error, DamagedError | UnicodeDecodeError) or _code(error) in _DAMAGE_CODES


def _code(error: Exception) -> int:
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


def typed(row: Sequence[Any], *types: type | UnionType) -> Sequence[Any]:
    """SQLite has no checksums: a flipped bit can turn a number into text."""
    if len(row) != len(types) or not all(map(isinstance, row, types)):
        raise DamagedError("a row is garbled")
    return row


def claim(folder: Path) -> int:
    """Lock the folder until the descriptor is closed, or the process ends in any way."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise InputError(f"cannot use {folder} for state: {error.strerror}; give --state-dir") from None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        os.close(descriptor)
        if not isinstance(error, BlockingIOError):
            raise InputError(f"cannot lock {folder}: {error.strerror}; give a local --state-dir") from None
        raise InputError(
            f"another npshmon is already running on {folder}; stop it, or give another --state-dir"
        ) from None
    return descriptor


def refuse_unusable(path: Path) -> None:
    """Raises InputError for a file that is not ours to write. It changes nothing."""
    if not path.exists():
        return
    if not os.access(path, os.R_OK):
        raise InputError(f"cannot read {path}; give it to the user that runs npshmon")
    # Without a log to read, `immutable` keeps SQLite from making one.
    mode = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
    uri = f"{path.absolute().as_uri()}?{mode}"
    with suppress(*FAILURES), closing(sqlite3.connect(uri, timeout=BUSY_SECONDS, uri=True)) as connection:
        _refuse_newer(connection, path)


def _refuse_newer(connection: sqlite3.Connection, path: Path) -> None:
    version = pragma(connection, "user_version")
    if version > schema.VERSION and pragma(connection, "application_id") == schema.APPLICATION_ID:
        raise InputError(
            f"{path} has format {version}, from a newer npshmon; this one reads up to {schema.VERSION}. "
            "Upgrade npshmon, or give another --state-dir. The file was not changed"
        )


def connect(path: Path) -> sqlite3.Connection:
    try:
        return _connect(path, "NORMAL")
    except sqlite3.OperationalError as error:
        if _code(error) not in (sqlite3.SQLITE_IOERR, sqlite3.SQLITE_FULL):
            raise
        # On a full disk there is no room for the log's shared index, which this mode does without.
        return _connect(path, "EXCLUSIVE")


def _connect(path: Path, locking: str) -> sqlite3.Connection:
    connection = sqlite3.connect(path, timeout=BUSY_SECONDS, isolation_level=None, check_same_thread=False)
    connection.text_factory = lambda text: text.decode(errors="replace")
    try:
        connection.execute(f"PRAGMA locking_mode = {locking}")
        _refuse_newer(connection, path)
        if not connection.execute("SELECT 1 FROM sqlite_master").fetchall():
            schema.create(connection)
        if pragma(connection, "application_id") != schema.APPLICATION_ID:
            raise DamagedError("it is not an npshmon database")
        connection.executescript(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -1000;"
            "PRAGMA secure_delete = OFF; PRAGMA cell_size_check = ON; PRAGMA temp_store = MEMORY;"
            f"PRAGMA wal_autocheckpoint = 250; PRAGMA journal_size_limit = {LOG_BYTES};"
        )
    except BaseException:
        connection.close()
        raise
    return connection


def pragma(connection: sqlite3.Connection, name: str) -> int:
    return int(connection.execute(f"PRAGMA {name}").fetchone()[0])


def size(path: Path) -> int:
    total = 0
    for suffix in _SUFFIXES:
        with suppress(OSError):
            total += Path(f"{path}{suffix}").stat().st_size
    return total


def set_aside(path: Path) -> Path:
    """Rename a damaged database. Of earlier ones only the last is kept, so they cannot fill the disk."""
    marks = (file.name.rpartition("-")[2] for file in path.parent.glob(f"{path.name}.corrupt-*"))
    numbers = sorted(int(mark) for mark in marks if mark.isdecimal())
    aside = Path(f"{path}.corrupt-{max(numbers, default=0) + 1}")
    for suffix in _SUFFIXES:
        for number in numbers[:-1]:
            Path(f"{path}.corrupt-{number}{suffix}").unlink(missing_ok=True)
        with suppress(FileNotFoundError):
            Path(f"{path}{suffix}").rename(f"{aside}{suffix}")
    return aside
