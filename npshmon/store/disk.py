"""The database as the writer thread sees it. No failure of the file gets out of here: it becomes a fault."""

import logging
import math
import os
import sqlite3
import time
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TypeVar

from npshmon.errors import InputError
from npshmon.store import database, queues, retention, schema
from npshmon.store.database import FAILURES, typed
from npshmon.store.losses import Losses
from npshmon.store.pending import Pending
from npshmon.store.salvage import salvage

T = TypeVar("T")
_log = logging.getLogger(__name__)
_SPARE_PAGES = 128
_MOST_REPLACEMENTS = 2  # in a row with no commit between: if new files fail too, the old one was not at fault


class Disk:
    def __init__(self, path: Path, losses: Losses) -> None:
        self.path, self._losses = path, losses
        self.limit = math.inf
        self.fault: str | None = None
        self.unsent_points = self.unsent_events = self.size = 0
        self.openings = 0
        # As found when the file was last opened.
        self.states: dict[tuple[str, str], bytes] = {}
        self.queues: dict[int, queues.Queue] = {}  # those that hold something
        self.last_event = self.last_chunk = 0
        self._connection: sqlite3.Connection | None = None
        self._zero = time.monotonic()
        self._replacements = 0

    @property
    def clock(self) -> float:
        """The seconds for which daemons have run on this database."""
        return time.monotonic() - self._zero

    def open(self) -> bool:
        if self._connection is None:
            try:
                self._load()
            except (*FAILURES, InputError) as error:
                self.close()
                self._failed(error)
        return self._connection is not None

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def _load(self, damaged: Path | None = None) -> None:
        self._connection = connection = database.connect(self.path)
        if damaged:
            salvage(damaged, connection)
        self._take_stock(connection)
        self._measure(connection, events=True)
        self.openings += 1
        self.fault = None

    def _take_stock(self, connection: sqlite3.Connection) -> None:
        def last(table: str) -> int:
            row = connection.execute(f"SELECT id, clock FROM {table} ORDER BY id DESC LIMIT 1").fetchone()
            number, clock = typed(row or (0, 0.0), int, float)
            self._zero = min(self._zero, time.monotonic() - clock)
            return int(number)

        self.last_event, self.last_chunk, _ = map(last, ("journal", "unsent_series", "history"))
        states = (typed(row, str, str, bytes) for row in connection.execute("SELECT * FROM state"))
        self.states = {(station, kind): packed for station, kind, packed in states}
        holding = connection.execute(
            "SELECT * FROM queue WHERE EXISTS (SELECT 1 FROM unsent_series WHERE queue = queue.id)"
            " OR EXISTS (SELECT 1 FROM unsent_event WHERE queue = queue.id)"
        )
        self.queues = {queue.id: queue for queue in map(queues.from_row, holding)}
        self.unsent_points = int(connection.execute("SELECT total(points) FROM unsent_series").fetchone()[0])

    def _measure(self, connection: sqlite3.Connection, *, events: bool) -> None:
        self.size = database.size(self.path)
        if events:
            self.unsent_events = connection.execute("SELECT count(*) FROM unsent_event").fetchone()[0]

    def _failed(self, error: Exception) -> None:
        self.fault = f"cannot write {self.path}: {error}"
        if not database.is_damage(error) or self._replacements >= _MOST_REPLACEMENTS:
            return
        self._replacements += 1
        self.close()
        try:
            aside = database.set_aside(self.path)
            self._lose_file(f"the database was corrupt, and was set aside as {aside.name}")
            _log.warning("%s is corrupt (%r): kept as %s, and started afresh", self.path, error, aside.name)
            self._load(aside)
        except (*FAILURES, OSError) as second:
            self.close()
            self.fault = f"cannot replace the corrupt {self.path}: {second}"

    def _lose_file(self, note: str) -> None:
        self._losses.add(Counter(dropped_points=self.unsent_points), note)
        self.unsent_points = self.unsent_events = 0

    def read(self, query: Callable[[sqlite3.Connection], T]) -> T:
        """While the file cannot be read, the answer is that of an empty database."""
        for _ in range(2):  # a second time on what was salvaged
            try:
                if self._connection:
                    return query(self._connection)
            except FAILURES as error:
                self._failed(error)
        with closing(schema.blank()) as connection:
            return query(connection)

    def change(self, work: Callable[[sqlite3.Connection], T]) -> T | None:
        """One transaction, synced to the disk before this returns. None if it failed."""
        if self._connection and not os.path.exists(self.path):  # noqa: PTH110  Path's can raise
            self.close()
            self._lose_file(f"{self.path} was deleted while in use")
        if (connection := self._connection) is None:
            return None
        try:
            with connection:
                connection.execute("BEGIN IMMEDIATE")
                return work(connection)
        except FAILURES as error:
            self._failed(error)
            return None

    def commit(self, pending: Pending) -> bool:
        points = self.change(partial(pending.write, clock=self.clock))
        if points is None:
            return False
        self.unsent_points += points
        self.fault, self._replacements = None, 0
        self.read(partial(self._measure, events=bool(pending.events or pending.sent_events)))
        return True

    def tidy(self) -> bool:
        """One step towards the size limit and a file without free pages. Returns whether there is more."""
        over = self.read(partial(retention.excess, limit=self.limit))
        slack = min(self.limit / 50, 1e6)  # so that room is not needed again after the next commit
        if over > 0 and (lost := self.change(partial(retention.make_room, wanted=over + slack))):
            self._count(lost)
            return True
        # Pages that were freed at the limit are about to be used again.
        spare = int(2 * slack / schema.PAGE_BYTES) if self.unsent_points else _SPARE_PAGES
        more = self.read(partial(retention.shrink, spare=spare))
        self.size = database.size(self.path)
        return more

    def _count(self, lost: Counter[str]) -> None:
        self.unsent_points -= lost["dropped_points"]
        what = "alarm events" if lost["dropped_events"] else "series"
        note = f"the store is at its max_size of {self.limit / 1e6:g} MB and drops the oldest {what}"
        # History is cut by age in any case, so its loss is counted but is no fault.
        self._losses.add(lost, note if lost["dropped_points"] or lost["dropped_events"] else None)
        self.read(partial(self._measure, events="dropped_events" in lost))
