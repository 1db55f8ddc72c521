"""What the log says of the plant: one line when a fault starts, one when it ends, and one an alarm event.

A fault that many stations share is one line. One that comes back within a few seconds has not ended.
"""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from npshmon.engine.alarms.records import AlarmEvent

_SETTLE = 3.0  # s
_TOLD_AS_FAULTS = ("source_lost", "output_failing")
_log = logging.getLogger(__name__)


@dataclass
class _Fault:
    first_seen: float
    last_seen: float


class Logbook:
    def __init__(self) -> None:
        self._standing: dict[tuple[str, str], _Fault] = {}

    @property
    def faults(self) -> int:
        return len(self._standing)

    def note_faults(self, faults: Mapping[tuple[str, str], str], now: float) -> None:
        """Give it all that stand, by (station, asset)."""
        started, ended = defaultdict(list), defaultdict(list)
        for (station, asset), text in faults.items():
            if (station, asset) not in self._standing:
                started[asset, text].append(station)
            self._standing.setdefault((station, asset), _Fault(now, now)).last_seen = now
        for (station, asset), fault in list(self._standing.items()):
            if now - fault.last_seen >= _SETTLE:
                del self._standing[station, asset]
                ended[asset, round(fault.last_seen - fault.first_seen) + 1].append(station)
        for (asset, text), stations in started.items():
            _log.warning("%s: %s is failing: %s", _named(stations), asset, text)
        for (asset, seconds), stations in ended.items():
            _log.info("%s: %s has recovered, after %d s", _named(stations), asset, seconds)

    def note_events(self, events: Sequence[AlarmEvent]) -> None:
        for event in events:
            if event.user or event.alarm not in _TOLD_AS_FAULTS:
                by = f" by {event.user}" if event.user else ""
                level = logging.WARNING if event.event == "raised" else logging.INFO
                what = f"{event.asset} {event.alarm} {event.event}{by}"
                _log.log(level, "%s: %s: %s", event.station, what, event.message)


def _named(stations: Sequence[str]) -> str:
    return ", ".join(stations[:3]) + (f" and {len(stations) - 3} more" if len(stations) > 3 else "")
