"""The daemon's own figures. The store adds those of its backlog and losses."""

import time
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field

from npshmon.daemon.clock import Clock
from npshmon.daemon.memory import resident_bytes
from npshmon.sources.inputs import Inputs
from npshmon.store.store import Store

FIGURES = {
    "cycle_seconds": "The last cycle, from its tick until its results were queued, poll included",
    "cycle_max_seconds": "The longest of the last 60 cycles",
    "missed_cycles": "Ticks that passed without a cycle, since the start",
    "poll_errors": "Its failed connections, failed requests and unreadable messages, since the start",
    "stations_failed": "Station files that were refused, and stations whose calculation has failed",
    "clock_lead_seconds": "How far time stamps are ahead of a clock that is not believed; normally 0",
    "memory_bytes": "Resident memory of the process",
    "uptime_seconds": "Since the start",
}
_SHARED_FOR = 0.25  # s, so that hundreds of stations ask the system once


@dataclass
class Timing:
    """Of the cycle of one interval."""

    durations: deque[float] = field(default_factory=lambda: deque(maxlen=60))
    missed: int = 0


class Health:
    def __init__(self, clock: Clock, store: Store, inputs: Inputs, failed: Callable[[], int]) -> None:
        self._clock, self._store, self._inputs, self._failed = clock, store, inputs, failed
        self.timings: defaultdict[float, Timing] = defaultdict(Timing)  # by interval; they outlive a reload
        self._started = self._measured = time.monotonic()
        self._shared: dict[str, float] = {}

    def figures(self, station: str, timing: Timing) -> dict[str, float]:
        return {
            "cycle_seconds": timing.durations[-1] if timing.durations else 0.0,
            "cycle_max_seconds": max(timing.durations, default=0.0),
            "missed_cycles": float(timing.missed),
            "poll_errors": float(self._inputs.poll_errors(station)),
            "stations_failed": float(self._failed()),
            **self._of_process(),
        }

    def _of_process(self) -> dict[str, float]:
        now = time.monotonic()
        if not self._shared or now - self._measured > _SHARED_FOR:
            self._measured = now
            self._shared = self._store.health() | {
                "clock_lead_seconds": round(self._clock.lead, 1),
                "memory_bytes": resident_bytes(),
                "uptime_seconds": round(now - self._started, 1),
            }
        return self._shared
