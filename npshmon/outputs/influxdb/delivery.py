"""Getting one batch of lines into a server, a request at a time, so that something urgent can go between.

A batch with bad lines is halved until they stand alone. Versions differ in which of its good lines they
store, so those are sent again: a point that is sent twice lands on itself.
"""

import re
import time
from collections.abc import Callable

from npshmon.outputs.influxdb.server import Reply, Server, Verdict

MOST_LINES = 5000
_SLOW_SECONDS = 2.0  # an alarm may have to wait for one request
_LEAST_LINES = 50
_DROPPED = re.compile(r"partial write: .* dropped=(\d+)$")  # version 1


class Link:
    """A server, with the size of request that it and the way to it can take."""

    def __init__(self, server: Server) -> None:
        self.server = server
        self.lines = 500
        self._most = MOST_LINES

    def write(self, lines: list[bytes]) -> Reply:
        started = time.monotonic()
        reply = self.server.write(b"".join(lines))
        took = time.monotonic() - started
        if reply.verdict is Verdict.TOO_LARGE and len(lines) > 1:
            self.lines = self._most = len(lines) // 2
        elif took > min(_SLOW_SECONDS, self.server.settings.timeout / 2):
            self.lines = min(self.lines, max(self.lines // 2, _LEAST_LINES))
        elif reply.verdict is Verdict.DONE and len(lines) >= self.lines and took < _SLOW_SECONDS / 2:
            self._most = min(self._most + self._most // 50 + 1, MOST_LINES)  # a server's limit may be lifted
            self.lines = min(2 * self.lines, self._most)
        return reply


class Delivery:
    def __init__(self, link: Link, lines: bytes, reject: Callable[[bytes, str], None]) -> None:
        self._link, self._reject = link, reject
        self._parts = [lines.splitlines(keepends=True)] if lines else []  # the last goes next
        self._lines_at_fault = False

    @property
    def done(self) -> bool:
        return not self._parts

    def step(self) -> Reply:
        """One request. After RETRY or REFUSED nothing has changed, and the caller should wait."""
        if len(self._parts[-1]) > self._link.lines:
            self._split(self._link.lines)
        lines = self._parts[-1]
        reply = self._link.write(lines)
        if reply.verdict is Verdict.BAD_LINES and not self._lines_at_fault:
            # A proxy, or a wrong org, answers 400 to anything. That must not cost the whole backlog.
            empty = self._link.server.probe()
            if empty.verdict is Verdict.RETRY or empty.text == reply.text:
                return empty if empty.verdict is Verdict.RETRY else reply._replace(verdict=Verdict.REFUSED)
            self._lines_at_fault = True
        if reply.verdict is Verdict.DONE:
            self._parts.pop()
        elif reply.verdict in (Verdict.BAD_LINES, Verdict.TOO_LARGE):
            self._narrow(lines, reply)
        return reply

    def _narrow(self, lines: list[bytes], reply: Reply) -> None:
        dropped = _DROPPED.search(reply.text)
        if len(lines) == 1 or (dropped and int(dropped[1]) == len(lines)):
            for line in self._parts.pop():
                self._reject(line, reply.text)
        else:
            # A field of the wrong type spoils one measurement: together, its lines are soon found.
            lines.sort(key=lambda line: line.partition(b",")[0])
            self._split(len(lines) // 2)

    def _split(self, at: int) -> None:
        lines = self._parts.pop()
        self._parts += [lines[at:], lines[:at]]
