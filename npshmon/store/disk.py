"""The database as the writer thread sees it. No failure of the file gets out of here: it becomes a fault."""

import json
import logging
import sqlite3
import time
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TypeVar

from npshmon.errors import InputError
from npshmon.store import database, retention, schema
from npshmon.store.losses import Losses
from npshmon.store.pending import Pending
from npshmon.store.queues import Queue

T = TypeVar("T")
_log = logging.getLogger(__name__)


class Disk:
    def __init__(self, path: Path, losses: Losses) -> None:
        self.path, self._losses = path, losses
        self.limit = float("inf")
        self.fault: str | None = None
        self.states: dict[tuple[str, str], bytes] = {}  # as found when it was opened
        self.queues: dict[int, Queue] = {}  # likewise, those that hold something
        self.last_event = self.last_chunk = 0  # likewise
        self.openings = 0
        self.points = self.events = self.size = 0  # unsent, unsent, and bytes
        self._connection: sqlite3.Connection | None = None
        self._zero = time.monotonic()

    @property
    def clock(self) -> float:
        """The seconds for which daemons have run on this database."""
        return time.monotonic() - self._zero

    def open(self) -> bool:
        if self._connection is None:
            try:
                self._load()
            except (sqlite3.Error, InputError) as error:
                self.close()
                self._failed(error)
        return self._connection is not None

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def _load(self, salvage: Path | None = None) -> None:
        self._connection = connection = database.connect(self.path)
        if salvage:
            database.salvage(salvage, connection)
        try:
            self._take_stock(connection)
        except (ValueError, TypeError) as error:
            raise database.DamagedError("its queues cannot be read") from error
        self.openings += 1

    def _take_stock(self, connection: sqlite3.Connection) -> None:
        last = {
            table: connection.execute(f"SELECT id, clock FROM {table} ORDER BY id DESC LIMIT 1").fetchone()
            or (0, 0.0)
            for table in ("journal", "unsent_series", "history")
        }
        self._zero = time.monotonic() - max(self.clock, *(clock for _, clock in last.values()))
        self.last_event, self.last_chunk = last["journal"][0], last["unsent_series"][0]
        self.states = {(name, kind): blob for name, kind, blob in connection.execute("SELECT * FROM state")}
        holding = connection.execute(
            "SELECT * FROM queue WHERE EXISTS (SELECT 1 FROM unsent_series WHERE queue = queue.id)"
            " OR EXISTS (SELECT 1 FROM unsent_event WHERE queue = queue.id)"
        )
        self.queues = {row[0]: Queue(row[0], row[1], row[2], tuple(json.loads(row[3]))) for row in holding}
        self.points = int(connection.execute("SELECT total(points) FROM unsent_series").fetchone()[0])
        self._measure(connection, events=True)

    def _measure(self, connection: sqlite3.Connection, *, events: bool) -> None:
        self.size = database.size(self.path)
        if events:
            self.events = connection.execute("SELECT count(*) FROM unsent_event").fetchone()[0]

    def _failed(self, error: Exception) -> None:
        self.fault = f"cannot write {self.path}: {error}"
        if not database.is_damage(error):
            return
        self.close()
        try:
            aside = database.set_aside(self.path)
            note = f"the database was corrupt ({error}), and was set aside as {aside.name}"
            self._losses.add(Counter(dropped_points=self.points), note)
            self.points = self.events = 0
            self.fault = None
            _log.warning("%s; a new one starts with the alarms and state that can be read from it", note)
            self._load(salvage=aside)
        except (OSError, sqlite3.Error) as second:
            self.close()
            self.fault = f"cannot replace the corrupt {self.path}: {second}"

    def read(self, query: Callable[[sqlite3.Connection], T]) -> T:
        """While the file cannot be read, the answer is that of an empty database."""
        for _ in range(2):  # a second time on what was salvaged
            try:
                if self._connection:
                    return query(self._connection)
            except sqlite3.Error as error:
                self._failed(error)
        with closing(schema.blank()) as connection:
            return query(connection)

    def change(self, work: Callable[[sqlite3.Connection], T]) -> T | None:
        """One transaction, synced to the disk before this returns. None if it failed."""
        if self._connection and not self.path.exists():
            self.close()
            self._losses.add(Counter(dropped_points=self.points), f"{self.path} was deleted while in use")
        if (connection := self._connection) is None:
            return None
        try:
            with connection:
                connection.execute("BEGIN IMMEDIATE")
                return work(connection)
        except sqlite3.Error as error:
            self._failed(error)
            return None

    def commit(self, pending: Pending) -> bool:
        points = self.change(lambda connection: pending.write(connection, self.clock))
        if points is None:
            return False
        self.points += points
        self.fault = None
        events = bool(pending.events or pending.sent_events)
        self.read(lambda connection: self._measure(connection, events=events))
        return True

    def tidy(self) -> bool:
        """One step towards the size limit and a file without free pages. Returns whether there is more."""
        over = self.read(lambda connection: retention.excess(connection, self.limit))
        slack = min(self.limit / 50, 1e6)  # so that this is not needed again after the next commit
        if over > 0 and (lost := self.change(lambda c: retention.make_room(c, over + slack))):
            self.points -= lost["dropped_points"]
            # History is cut by age in any case, so its loss is counted but is no fault.
            what = "alarm events" if lost["dropped_events"] else "series"
            note = f"the store is at its max_size of {self.limit / 1e6:g} MB and drops the oldest {what}"
            self._losses.add(lost, note if lost["dropped_points"] or lost["dropped_events"] else None)
            self.read(lambda connection: self._measure(connection, events="dropped_events" in lost))
            return True
        more = self.read(
            lambda connection: retention.shrink(connection, spare=int(min(2 * slack / 1024, 256)))
        )
        self.size = database.size(self.path)
        return more
