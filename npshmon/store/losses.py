"""What has been lost since the daemon started. Nothing is dropped without being counted here."""

import threading
import time
from collections import Counter

NAMES = ("dropped_points", "dropped_events", "dropped_history", "rejected_points")
_FAULT_SECONDS = 600  # a loss is over in an instant, and must outlast the on-delay of output_failing


class Losses:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._counts = dict.fromkeys(NAMES, 0)
        self._note: tuple[str | None, float] = (None, 0.0)

    def add(self, lost: Counter[str], note: str | None = None) -> None:
        with self._lock:
            for name, count in lost.items():
                self._counts[name] += count
        if note:
            self._note = note, time.monotonic() + _FAULT_SECONDS

    @property
    def counts(self) -> dict[str, int]:
        return dict(self._counts)

    @property
    def fault(self) -> str | None:
        note, until = self._note
        return note if time.monotonic() < until else None
