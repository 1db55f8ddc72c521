"""What is deleted: by age on the store's own clock, and at the size limit series first and alarms last."""

import heapq
import sqlite3
from collections import Counter
from collections.abc import Sequence
from typing import Any

from npshmon.store.database import LOG_BYTES, pragma, typed
from npshmon.store.schema import PAGE_BYTES

_STEP_BYTES = 4_000_000  # the most that one transaction frees, so that no alarm waits long behind it
_STEP_ROWS = 5000


def expire_history(connection: sqlite3.Connection, before: float) -> bool:
    """Returns whether there may be more to do."""
    return _expire(connection, "history", before, "")


def expire_journal(connection: sqlite3.Connection, before: float) -> bool:
    """An event that an output still waits for is kept."""
    return _expire(connection, "journal", before, "AND id NOT IN (SELECT event FROM unsent_event)")


def _expire(connection: sqlite3.Connection, table: str, before: float, condition: str) -> bool:
    oldest = f"SELECT id FROM {table} ORDER BY id LIMIT {_STEP_ROWS}"
    deleted = connection.execute(
        f"DELETE FROM {table} WHERE id IN ({oldest}) AND clock < ? {condition}", (before,)
    )
    return deleted.rowcount == _STEP_ROWS


def excess(connection: sqlite3.Connection, limit: float) -> float:
    """The bytes in use beyond the limit, which covers the log and its index too."""
    pages = pragma(connection, "page_count") - pragma(connection, "freelist_count")
    return pages * PAGE_BYTES + LOG_BYTES + 64_000 - limit


def make_room(connection: sqlite3.Connection, wanted: float) -> Counter[str]:
    """Free about that many bytes of the least valuable data. Returns what was lost."""
    wanted = min(wanted, _STEP_BYTES)
    if lost := _drop_series(connection, wanted):
        return lost
    if connection.execute("DELETE FROM rejected").rowcount:
        return Counter(dropped_points=0)  # room was made, and those were counted when they were rejected
    return _drop_events(connection, wanted)


def _drop_series(connection: sqlite3.Connection, wanted: float) -> Counter[str]:
    chunks = connection.execute(
        "SELECT clock, 'dropped_points', id, points, length(zlib_lines) FROM unsent_series ORDER BY id"
    )
    rows = connection.execute(
        "SELECT clock, 'dropped_history', id, 1, length(samples) FROM history ORDER BY id"
    )
    lost: Counter[str] = Counter()
    last = {"dropped_points": 0, "dropped_history": 0}
    for _, kind, row_id, count, size in heapq.merge(*(map(_measured, cursor) for cursor in (chunks, rows))):
        lost[kind] += count
        last[kind] = row_id
        if (wanted := wanted - size) <= 0:
            break
    chunks.close()
    rows.close()
    connection.execute("DELETE FROM unsent_series WHERE id <= ?", (last["dropped_points"],))
    connection.execute("DELETE FROM history WHERE id <= ?", (last["dropped_history"],))
    return lost


def _measured(row: Sequence[Any]) -> tuple[Any, ...]:
    return tuple(typed(row, float, str, int, int, int))


def _drop_events(connection: sqlite3.Connection, wanted: float) -> Counter[str]:
    oldest = "SELECT max(id) FROM (SELECT id FROM journal ORDER BY id LIMIT ?)"
    last = connection.execute(oldest, (int(wanted // PAGE_BYTES) + 1,)).fetchone()
    connection.execute("DELETE FROM unsent_event WHERE event <= ?", last)
    return +Counter(dropped_events=connection.execute("DELETE FROM journal WHERE id <= ?", last).rowcount)


def shrink(connection: sqlite3.Connection, spare: int) -> bool:
    """Give the free pages back, once there are more than `spare`. Returns whether there is more to do."""
    free = pragma(connection, "freelist_count")
    if free > spare:
        connection.executescript(
            f"PRAGMA incremental_vacuum({_STEP_BYTES // PAGE_BYTES}); PRAGMA wal_checkpoint(TRUNCATE)"
        )
    return 0 < pragma(connection, "freelist_count") < free
