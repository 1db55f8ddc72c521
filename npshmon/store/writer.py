"""The one thread that touches the database.

Other threads add to `pending` and `live` under `lock`, which is never held across I/O, and ask questions,
which are answered in turn after whatever is due has been committed. Live series stay in memory for a few
seconds: if they are sent in that time they never wear the disk.
"""

import logging
import math
import sqlite3
import threading
import time
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

from npshmon.store.disk import Disk
from npshmon.store.losses import Losses
from npshmon.store.pending import Chunk, Pending
from npshmon.store.queues import Queue

T = TypeVar("T")
RETRY_SECONDS = 4.0
_log = logging.getLogger(__name__)


class Live(NamedTuple):
    added: float  # on the monotonic clock
    points: int
    lines: bytes


class Writer:
    def __init__(self, disk: Disk, losses: Losses) -> None:
        self.disk, self.losses = disk, losses
        self.lock = threading.Condition()
        self.pending = Pending()
        self.live: dict[int, list[Live]] = {}  # by queue; no list is empty
        self.hold = 0.0  # the seconds for which live series may stay in memory
        self.stored = True  # whether the last commit succeeded
        # The latest of each, to put into a database that replaces a corrupt one.
        self.states, self.queues = dict(disk.states), dict[int, Queue](disk.queues)
        self.last_event, self._last_chunk, self._openings = disk.last_event, disk.last_chunk, disk.openings
        self._jobs: deque[tuple[Callable[[], Any], Future[Any]]] = deque()
        self._untidy = self._closing = False
        self._thread = threading.Thread(target=self._run, name="store", daemon=True)
        self._thread.start()

    @contextmanager
    def adding(self, within: float) -> Iterator[Pending]:
        """Add to what is pending, and have it committed within that many seconds."""
        with self.lock:
            yield self.pending
            if (due := time.monotonic() + within) < self.pending.due:
                self.pending.due = due
                self.lock.notify()
            if lost := self.pending.trim():
                self.losses.add(
                    lost, "the disk cannot be written, and the oldest data in memory is being dropped"
                )

    def do(self, job: Callable[[], T]) -> Future[T]:
        """Once the store is closed the future is cancelled."""
        future: Future[T] = Future()
        with self.lock:
            if self._closing:
                future.cancel()
            else:
                self._jobs.append((job, future))
                self.lock.notify()
        return future

    def ask(self, query: Callable[[sqlite3.Connection], T]) -> Future[T]:
        return self.do(lambda: self.disk.read(query))

    def tidy(self) -> None:
        with self.lock:
            self._untidy = True
            self.lock.notify()

    def close(self, timeout: float) -> None:
        with self.lock:
            self._closing = True
            self.lock.notify()
        self._thread.join(timeout)

    def _run(self) -> None:
        while not self._closing or self._jobs:
            try:
                self._step()
            except Exception as error:  # noqa: BLE001  supervised: monitoring goes on
                _log.exception("the store failed")
                self.disk.fault = f"the store failed: {error!r}"
                time.sleep(RETRY_SECONDS)
        self._seal(before=math.inf)
        self._commit()
        if lost := len(self.pending.events):
            _log.error("%d alarm events are missing from the journal: %s", lost, self.disk.fault)
        self.disk.close()

    def _step(self) -> None:
        with self.lock:
            due = min([self.pending.due, *(items[0].added + self.hold for items in self.live.values())])
            if not (self._jobs or self._untidy or self._closing) and due > time.monotonic():
                self.lock.wait(min(due - time.monotonic(), 3600))
                return
            job = self._jobs.popleft() if self._jobs else None
        try:
            if due <= time.monotonic():
                self._seal(before=time.monotonic() - self.hold)
                self._commit()
        finally:
            if job:
                self._answer(*job)
        if self._untidy:
            self._untidy = False
            self._untidy |= self.disk.tidy()

    def _answer(self, job: Callable[[], Any], future: Future[Any]) -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(job())
            except Exception as error:  # noqa: BLE001  supervised: the caller gets it
                future.set_exception(error)

    def _seal(self, before: float) -> None:
        """Compress the live series of each queue whose oldest is due into one chunk."""
        with self.lock:
            due = {
                queue: self.live.pop(queue)
                for queue, items in list(self.live.items())
                if items[0].added <= before
            }
        for queue, items in due.items():
            lines = b"".join(item.lines for item in items)
            packed = zlib.compress(lines, 9 if len(lines) < 100_000 else 2)
            self._last_chunk += 1
            with self.adding(within=0) as pending:
                pending.chunks.append(
                    Chunk(self._last_chunk, queue, sum(item.points for item in items), packed)
                )

    def _commit(self) -> None:
        with self.lock:
            batch, self.pending = self.pending, Pending()
        try:
            self.stored = False
            self.stored = self._write(batch) or (self.disk.fault is None and self._write(batch))
        finally:
            if not self.stored:
                with self.lock:
                    batch.extend(self.pending)
                    self.pending, batch.due = batch, time.monotonic() + RETRY_SECONDS
        self._untidy |= self.stored

    def _write(self, batch: Pending) -> bool:
        if not self.disk.open():
            return False
        if self._openings != self.disk.openings:
            with self.lock:
                self._begin_again(batch)
        return not batch or self.disk.commit(batch)

    def _begin_again(self, batch: Pending) -> None:
        """The file is new, or has been opened for the first time since the start."""
        batch.extend(self.pending)
        self.pending = Pending()
        if not self._openings and (after := max(self.disk.last_event, self.disk.last_chunk)):
            batch.renumber(after)
            self.last_event += after
            self._last_chunk += after
        batch.states, batch.queues = dict(self.states), dict(self.queues)
        self.queues = self.disk.queues | self.queues
        self._openings = self.disk.openings
