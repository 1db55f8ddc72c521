"""What the log says of the plant: one line when a fault starts, one when it ends, and one an alarm event.

A fault that many stations share is one line. One that comes back within a few seconds has not ended.
One whose reason changes for good, as from a refused connection to a refused password, gets another line.
"""

import logging
from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass

from npshmon.engine.alarms.records import AlarmEvent

_SETTLE = 3.0  # s
_NEW_REASON = 30.0  # s for which it must stand
_MOST_REASONS = 5
_TOLD_AS_FAULTS = ("source_lost", "output_failing")
_log = logging.getLogger(__name__)


@dataclass
class _Fault:
    first_seen: float
    last_seen: float
    reason: str
    reason_since: float
    told: set[str]

    def is_news(self, reason: str, now: float) -> bool:
        if reason != self.reason:
            self.reason, self.reason_since = reason, now
        self.last_seen = now
        settled = now - self.reason_since >= _NEW_REASON and len(self.told) < _MOST_REASONS
        if news := not self.told or (settled and reason not in self.told):
            self.told.add(reason)
        return news


class Logbook:
    def __init__(self) -> None:
        self._standing: dict[tuple[str, str], _Fault] = {}

    @property
    def faults(self) -> int:
        return len(self._standing)

    def note_faults(
        self, faults: Mapping[tuple[str, str], str], now: float, unseen: Container[tuple[str, str]] = ()
    ) -> None:
        """Give it all that stand, by (station, asset). What is `unseen` cannot be said to have recovered."""
        started, ended = defaultdict(list), defaultdict(list)
        for (station, asset), text in faults.items():
            fault = self._standing.setdefault((station, asset), _Fault(now, now, text, now, set()))
            if fault.is_news(text, now):
                started[asset, text].append(station)
        for (station, asset), fault in list(self._standing.items()):
            if (station, asset) in unseen:
                fault.last_seen = now
            elif now - fault.last_seen >= _SETTLE:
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
