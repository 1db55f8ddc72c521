"""What a new database takes over from a corrupt one: the rows of alarms and state that still make sense.

Series are left behind, since copying a large backlog would hold up new alarms for minutes.
"""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from npshmon.store import journal, queues
from npshmon.store.database import FAILURES, DamagedError, typed

_CHECKS: dict[str, Callable[[Any], object]] = {
    "state": lambda row: typed(row, str, str, bytes),
    "queue": queues.from_row,
    "unsent_event": lambda row: typed(row, int, int),
    "journal": lambda row: (typed(row[:2], int, float), journal.from_row((row[0], *row[2:]))),
}


def salvage(damaged: Path, into: sqlite3.Connection) -> None:
    with suppress(*FAILURES), closing(sqlite3.connect(damaged)) as source, into:
        source.text_factory = into.text_factory
        into.execute("BEGIN")
        for table in _CHECKS:
            marks = ", ".join("?" for _ in into.execute(f"PRAGMA table_info({table})"))
            with suppress(*FAILURES):
                into.executemany(f"INSERT OR IGNORE INTO {table} VALUES ({marks})", _sound(source, table))
        into.execute("DELETE FROM unsent_event WHERE event NOT IN (SELECT id FROM journal)")


def _sound(source: sqlite3.Connection, table: str) -> Iterator[Any]:
    """From each end up to the damage: the newest rows matter most."""
    for order in ("DESC", "ASC"):
        with suppress(*FAILURES):
            for row in source.execute(f"SELECT * FROM {table} ORDER BY 1 {order}"):
                with suppress(DamagedError):
                    _CHECKS[table](row)
                    yield row
            return
