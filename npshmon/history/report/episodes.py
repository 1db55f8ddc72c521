"""Alarms as episodes, from the first raise to the last clear.

An alarm and the one that outranks it tell of one fault, so they make one episode, named for the worse.
Every episode is counted; only the worst are kept whole.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from npshmon.engine.alarms.records import AlarmEvent
from npshmon.engine.results import Results
from npshmon.station.alarms import ALARMS, Priority

KEPT = 20
MARGIN_ALARMS = ("low_margin", "cavitation")


@dataclass
class Episode:
    asset: str
    alarm: str
    priority: Priority
    start: float
    end: float
    message: str
    lowest: float = math.inf  # margin
    standing: set[str] = field(default_factory=set)

    @property
    def severity(self) -> tuple[int, float, float]:
        return list(Priority).index(self.priority), -self.lowest, self.end - self.start


@dataclass
class Total:
    """The episodes of one alarm of one asset."""

    worst: Episode
    first: float
    count: int = 0
    seconds: float = 0.0
    standing: bool = False


class Episodes:
    def __init__(self) -> None:
        self.worst: list[Episode] = []
        self.totals: dict[tuple[str, str], Total] = {}  # by asset and alarm
        self._open: dict[tuple[str, str], Episode] = {}

    def add(self, results: Results) -> None:
        for event in results.events:
            key = (event.asset, ALARMS[event.alarm].outranked_by or event.alarm)
            if event.event == "raised":
                self._raise(key, event)
            elif event.event == "cleared" and (episode := self._open.get(key)):
                episode.standing.discard(event.alarm)
                if not episode.standing:
                    _extend(episode, results, event.time)
                    self._count(self._open.pop(key))
        for episode in self._open.values():
            _extend(episode, results, float(results.time[-1]))

    def ended(self) -> "Episodes":
        """A copy in which those still standing are counted too."""
        copy = Episodes()
        copy.worst, copy.totals = list(self.worst), {key: replace(t) for key, t in self.totals.items()}
        for episode in self._open.values():
            copy._count(episode)
        return copy

    def of(self, asset: str, *alarms: str) -> Iterator[Total]:
        return (self.totals[asset, alarm] for alarm in alarms if (asset, alarm) in self.totals)

    def _raise(self, key: tuple[str, str], event: AlarmEvent) -> None:
        new = Episode(event.asset, event.alarm, event.priority, event.time, event.time, event.message)
        episode = self._open.setdefault(key, new)
        episode.standing.add(event.alarm)
        if episode.alarm != event.alarm == key[1]:
            episode.alarm, episode.priority, episode.message = event.alarm, event.priority, event.message

    def _count(self, episode: Episode) -> None:
        total = self.totals.setdefault((episode.asset, episode.alarm), Total(episode, episode.start))
        total.count += 1
        total.seconds += episode.end - episode.start
        total.standing = bool(episode.standing)
        total.worst = max(total.worst, episode, key=lambda one: one.severity)
        self.worst = heapq.nlargest(KEPT, [*self.worst, episode], key=lambda one: one.severity)


def _extend(episode: Episode, results: Results, end: float) -> None:
    episode.end = end
    if episode.alarm in MARGIN_ALARMS:
        rows = slice(results.time.searchsorted(episode.start), results.time.searchsorted(end, "right"))
        margins = results.pumps.columns["margin_m"][rows, results.pumps.assets.names.index(episode.asset)]
        episode.lowest = float(np.fmin.reduce(margins, initial=episode.lowest))
