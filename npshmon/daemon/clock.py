"""The daemon's two times: a steady one for every delay, and the stamp on what goes out.

The stamp is the wall time, with two exceptions for a machine that has no clock battery:
- A wall clock before EARLIEST has not been set. Stamps go on from the last one used.
- One that starts up to a day behind the last stamp has lost time in a power cut. Stamps go on from the
  last one, a tenth slow, until the wall clock catches up or is set.
A step of the running clock is believed, even backwards. So that a time which comes twice overwrites nothing,
stamps are cut to 10 ms and their last digit is a lane, which changes at each start and each step back.
"""

import logging
import math
import time
from collections.abc import Callable, Mapping
from typing import Any

from npshmon.engine.readings import Moment

EARLIEST = 1_735_689_600.0  # 2025-01-01
STAMP_GAP = 0.012  # s between two moments whose stamps are sure to differ
_LANES = 10
_LEAST_STEP = 1.0  # s
_MOST_LOST = 86400.0  # s
_SLOW = 0.9
_VERSION = 1
_log = logging.getLogger(__name__)


class Clock:
    def __init__(self, saved: Mapping[str, Any] | None, on_step: Callable[[], None]) -> None:
        known = saved if saved and saved.get("version") == _VERSION else {}
        self._on_step = on_step
        self._lane = (int(known.get("lane", -1)) + 1) % _LANES
        self._monotonic, self._wall = time.monotonic(), time.time()
        behind = known.get("last", EARLIEST) - self._wall
        doubted = self._wall < EARLIEST or 0 < behind <= _MOST_LOST
        self._stamp = float(known.get("reserved", EARLIEST)) if doubted else self._wall
        self.offset = self._stamp - self._monotonic  # from time.monotonic() to Moment.clock
        if doubted:
            _log.warning("the clock says %s, which is too early: %s", _iso(self._wall), self._stamping())

    @property
    def lead(self) -> float:
        """The seconds by which stamps are ahead of the wall clock."""
        return self._stamp - self._wall

    def now(self) -> Moment:
        monotonic, wall = time.monotonic(), time.time()
        elapsed = monotonic - self._monotonic
        step = wall - self._wall - elapsed
        stepped = abs(step) > _LEAST_STEP
        self._monotonic, self._wall = monotonic, wall
        self._advance(elapsed, stepped)
        if stepped:
            way = "forward" if step > 0 else "back"
            _log.warning("the clock stepped %s by %.0f s: %s", way, abs(step), self._stamping())
            self._on_step()
        return Moment((math.floor(self._stamp * 100) * _LANES + self._lane) / 1000, monotonic + self.offset)

    def _advance(self, elapsed: float, stepped: bool) -> None:
        if self._wall < EARLIEST:
            self._stamp += elapsed
        elif stepped:
            self._lane = (self._lane + (self._wall < self._stamp)) % _LANES
            self._stamp = self._wall
        else:
            self._stamp = max(self._wall, self._stamp + _SLOW * elapsed)

    def _stamping(self) -> str:
        return f"time stamps go on from {_iso(self._stamp)}"

    def save(self, next_save: float) -> dict[str, Any]:
        """It reserves the stamps of the `next_save` seconds to come, in case a power cut comes first."""
        last = self.now().time
        return {"version": _VERSION, "lane": self._lane, "last": last, "reserved": last + next_save}


def _iso(seconds: float) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(seconds))
