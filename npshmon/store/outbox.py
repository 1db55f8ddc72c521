"""What one destination has still to be sent: alarm events, then live series, then the backlog.

Nothing leaves until the sender says that it has gone, so a kill can only repeat a delivery. Events go
oldest first. The backlog goes newest first: series that missed their turn as live ones are next, and
at the size limit the far end is dropped. One sender at a time uses an outbox.
"""

import asyncio
import sqlite3
import time
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future

from npshmon.store import journal
from npshmon.store.database import typed
from npshmon.store.journal import Entry
from npshmon.store.pending import Chunk
from npshmon.store.writer import Live, Writer

_FORGET_SECONDS = 2.0  # so that a drain does not wait for a sync after each request
_MOST_LIVE_BYTES = 32_000_000  # reached only if the disk hangs, or with a long max_loss on a large fleet


class Outbox:
    def __init__(self, writer: Writer, queue: int, inherited: Sequence[int]) -> None:
        self._writer, self.queue, self._queues = writer, queue, (queue, *inherited)
        self.wake: Callable[[], object] | None = None  # called when there is a new event

    async def next_events(self, limit: int = 100) -> list[Entry]:
        """Wait for unsent events. The same ones come again until `events_sent` is called."""
        loop, woken = asyncio.get_running_loop(), asyncio.Event()
        self.wake = lambda: loop.call_soon_threadsafe(woken.set)
        try:
            while not (entries := await asyncio.wrap_future(self.events(limit))):
                await woken.wait()
                woken.clear()
        finally:
            self.wake = None
        return entries

    def events(self, limit: int) -> Future[list[Entry]]:
        def oldest(connection: sqlite3.Connection) -> list[Entry]:
            found = [entry for queue in self._queues for entry in self._events(connection, queue, limit)]
            return sorted(found, key=lambda entry: entry.id)[:limit]

        return self._writer.ask(oldest)

    def _events(self, connection: sqlite3.Connection, queue: int, limit: int) -> list[Entry]:
        with self._writer.lock:
            sent = self._writer.pending.sent_events.get(queue, 0)
            waiting = [e for e, queues in self._writer.pending.events if queue in queues and e.id > sent]
        rows = connection.execute(
            f"SELECT {journal.COLUMNS} FROM journal WHERE id IN "
            "(SELECT event FROM unsent_event WHERE queue = ? AND event > ? ORDER BY event LIMIT ?)",
            (queue, sent, limit),
        )
        return [*map(journal.from_row, rows), *waiting[:limit]]

    def events_sent(self, entries: Sequence[Entry]) -> None:
        """These, and so all before them, have been delivered."""
        if entries:
            with self._writer.adding(within=0) as pending:
                pending.sent_events |= dict.fromkeys(self._queues, entries[-1].id)

    def add_series(self, lines: bytes) -> None:
        """Points in line protocol, each ending in a newline."""
        if not lines:
            return
        with self._writer.lock:
            items = self._writer.live.setdefault(self.queue, [])
            items.append(Live(time.monotonic(), lines.count(b"\n"), lines))
            if len(items) == 1:
                self._writer.lock.notify()
            elif sum(len(item.lines) for item in items) > _MOST_LIVE_BYTES:
                note = "series come faster than they can be stored, and are being dropped"
                self._writer.losses.add(Counter(dropped_points=items.pop(0).points), note)

    def live(self) -> list[Live]:
        with self._writer.lock:
            return list(self._writer.live.get(self.queue, ()))

    def live_sent(self, sent: Sequence[Live]) -> None:
        gone = set(map(id, sent))
        with self._writer.lock:
            if left := [item for item in self._writer.live.pop(self.queue, ()) if id(item) not in gone]:
                self._writer.live[self.queue] = left

    def backlog(self, points: int) -> Future[list[Chunk]]:
        """The newest chunks, until they hold that many points."""

        def newest(connection: sqlite3.Connection) -> list[Chunk]:
            chunks, wanted = [], points
            for queue in self._queues:
                for chunk in self._chunks(connection, queue):
                    chunks.append(chunk)
                    if (wanted := wanted - chunk.points) <= 0:
                        return chunks
            if not chunks and self._writer.pending.sent_chunks:
                with self._writer.adding(within=0):
                    pass  # the drain has ended, so its last deletions need not wait
            return chunks

        return self._writer.ask(newest)

    def _chunks(self, connection: sqlite3.Connection, queue: int) -> Iterator[Chunk]:
        with self._writer.lock:
            waiting = [chunk for chunk in self._writer.pending.chunks if chunk.queue == queue]
            # What has been sent is not deleted at once, and on a full disk not for long.
            ceiling = min(self._writer.pending.sent_chunks.get(queue, ()), default=2**62)
        yield from reversed(waiting)
        stored = "SELECT id, queue, points, zlib_lines FROM unsent_series WHERE queue = ? AND id < ?"
        for row in connection.execute(f"{stored} ORDER BY id DESC", (queue, ceiling)):
            yield Chunk(*typed(row, int, int, int, bytes))

    def unpack(self, chunk: Chunk) -> bytes:
        """Its lines, or none if the disk has garbled them."""
        try:
            return zlib.decompress(chunk.zlib_lines)
        except zlib.error:
            self._writer.losses.add(Counter(dropped_points=chunk.points), "stored series were corrupt")
            return b""

    def backlog_sent(self, chunks: Sequence[Chunk]) -> None:
        # On the writer's thread, where a chunk is either pending or on the disk, never on its way.
        self._writer.do(lambda: self._forget(chunks))

    def _forget(self, chunks: Sequence[Chunk]) -> None:
        with self._writer.adding(within=_FORGET_SECONDS) as pending:
            waiting, sent = {chunk.id for chunk in pending.chunks}, {chunk.id for chunk in chunks}
            pending.chunks = [chunk for chunk in pending.chunks if chunk.id not in sent]
            for chunk in chunks:
                if chunk.id not in waiting:
                    pending.sent_chunks.setdefault(chunk.queue, []).append(chunk.id)

    def reject(self, line: bytes, reason: str) -> None:
        """Set aside a line that the destination will never take."""
        self._writer.losses.add(Counter(rejected_points=1))
        with self._writer.adding(within=60) as pending:
            pending.rejected.append((time.time(), reason, line.decode(errors="replace").rstrip("\n")))
