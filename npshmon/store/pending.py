"""What is waiting for the disk. It is written in one transaction or not at all, and it is bounded."""

import json
import math
import sqlite3
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from npshmon.store import history, journal
from npshmon.store.queues import Queue

MOST_EVENTS = 20_000
MOST_SERIES_BYTES = 8_000_000
MOST_HISTORY_ROWS = 10_000
MOST_REJECTED = 1000  # on the disk too


class Chunk(NamedTuple):
    id: int
    queue: int
    points: int
    zlib_lines: bytes


@dataclass
class Pending:
    due: float = math.inf  # on the monotonic clock
    queues: dict[int, Queue] = field(default_factory=dict)
    states: dict[tuple[str, str], bytes] = field(default_factory=dict)
    events: list[tuple[journal.Entry, tuple[int, ...]]] = field(default_factory=list)  # with their queues
    chunks: list[Chunk] = field(default_factory=list)
    rows: list[history.Row] = field(default_factory=list)
    rejected: list[tuple[float, str, str]] = field(default_factory=list)
    sent_events: dict[int, int] = field(default_factory=dict)  # by queue, the id up to which all have gone
    sent_chunks: dict[int, list[int]] = field(default_factory=dict)  # by queue

    def __bool__(self) -> bool:
        return any(value for name, value in vars(self).items() if name != "due")

    def extend(self, later: "Pending") -> None:
        self.queues |= later.queues
        self.states |= later.states
        self.events += later.events
        self.chunks += later.chunks
        self.rows += later.rows
        self.rejected += later.rejected
        self.sent_events |= later.sent_events
        for queue, ids in later.sent_chunks.items():
            self.sent_chunks.setdefault(queue, []).extend(ids)

    def trim(self) -> Counter[str]:
        """Drop the oldest of what is over its bound, and count it."""
        lost = Counter(
            dropped_events=max(0, len(self.events) - MOST_EVENTS),
            dropped_history=max(0, len(self.rows) - MOST_HISTORY_ROWS),
        )
        del self.events[:-MOST_EVENTS], self.rows[:-MOST_HISTORY_ROWS], self.rejected[:-MOST_REJECTED]
        excess = sum(len(chunk.zlib_lines) for chunk in self.chunks) - MOST_SERIES_BYTES
        while excess > 0:
            chunk = self.chunks.pop(0)
            excess -= len(chunk.zlib_lines)
            lost["dropped_points"] += chunk.points
        return +lost

    def renumber(self, after: int) -> None:
        """Move every id past those of a database that could not be read when they were given out."""
        self.events = [(entry._replace(id=entry.id + after), queues) for entry, queues in self.events]
        self.chunks = [chunk._replace(id=chunk.id + after) for chunk in self.chunks]
        self.sent_events.clear()

    def write(self, connection: sqlite3.Connection, clock: float) -> int:
        """Returns the change in the number of unsent points on the disk."""
        many = connection.executemany
        queues = [(q.id, q.output, q.destination, json.dumps(q.stations)) for q in self.queues.values()]
        many("REPLACE INTO queue VALUES (?, ?, ?, ?)", queues)
        many("REPLACE INTO state VALUES (?, ?, ?)", [(*key, blob) for key, blob in self.states.items()])
        for entry, waiting in self.events:
            journal.insert(connection, entry, clock)
            many("INSERT INTO unsent_event VALUES (?, ?)", [(queue, entry.id) for queue in waiting])
        many("DELETE FROM unsent_event WHERE queue = ? AND event <= ?", self.sent_events.items())
        many("INSERT INTO history VALUES (NULL, ?, ?, ?, ?, ?, ?)", [(clock, *row) for row in self.rows])
        if self.rejected:
            many("INSERT INTO rejected VALUES (NULL, ?, ?, ?)", self.rejected)
            connection.execute(f"DELETE FROM rejected WHERE id <= last_insert_rowid() - {MOST_REJECTED}")
        return self._write_series(connection, clock)

    def _write_series(self, connection: sqlite3.Connection, clock: float) -> int:
        rows = [(chunk.id, clock, *chunk[1:]) for chunk in self.chunks]
        connection.executemany("INSERT INTO unsent_series VALUES (?, ?, ?, ?, ?)", rows)
        change = sum(chunk.points for chunk in self.chunks)
        for sent in ((chunk_id,) for ids in self.sent_chunks.values() for chunk_id in ids):
            found = connection.execute(
                "SELECT total(points) FROM unsent_series WHERE id = ?", sent
            ).fetchone()
            change -= int(found[0])
            connection.execute("DELETE FROM unsent_series WHERE id = ?", sent)
        return change
