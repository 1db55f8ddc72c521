"""One signal's readings from all its tracks: in time order, and one for each time.

Of two readings with one stamp, a value beats a bad or empty cell, and then the later file or row wins.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from npshmon.engine.readings import Codes, Indices, Quality
from npshmon.history.cells.numbers import BLANK
from npshmon.history.cells.stamps import Micros
from npshmon.history.notes import Notes, moment
from npshmon.history.reading.tracks import Track
from npshmon.hydraulics.heads import Floats


class Series(NamedTuple):
    times: Micros
    values: Floats
    quality: Codes  # with BLANK
    stops: Micros  # when a logger was switched off

    def only(self, keep: np.typing.NDArray[np.bool_]) -> "Series":
        return (
            self
            if keep.all()
            else Series(self.times[keep], self.values[keep], self.quality[keep], self.stops)
        )


class Merger:
    """Sorts once for all the signals that come from the same tracks, if they are asked for in turn."""

    def __init__(self, tracks: Sequence[Track], notes: Notes) -> None:
        self._all, self._notes = tracks, notes
        self._tracks: list[Track] = []
        self._times = np.zeros(0, np.int64)
        self._slots: Indices | None = None  # where each row goes; None if they are in order
        self._told: set[int | tuple[Track, ...]] = set()

    def _sort(self, tracks: list[Track]) -> None:
        self._tracks, self._slots = tracks, None
        self._times = np.concatenate([np.zeros(0, np.int64), *(track.times.read() for track in tracks)])
        if (np.diff(self._times) <= 0).any():
            self._times, self._slots = np.unique(self._times, return_inverse=True)
            if len(self._times) < len(self._slots) and tuple(tracks) not in self._told:
                self._told.add(tuple(tracks))
                first = moment(self._times[(np.bincount(self._slots) > 1).argmax()])
                self._notes.count(
                    len(self._slots) - len(self._times), "row", "repeated a time: merged", first
                )

    def series(self, signal: int, name: str) -> Series:
        tracks = [track for track in self._all if signal in track.values]
        if tracks != self._tracks:
            self._sort(tracks)
        values = np.concatenate([np.zeros(0), *(track.values[signal].read() for track in tracks)])
        quality = np.concatenate(
            [np.zeros(0, np.uint8), *(track.qualities[signal].read() for track in tracks)]
        )
        stops = np.sort(
            np.concatenate([self._times[:0], *(stops for track in tracks for stops in track.stops)])
        )
        if self._slots is None:
            return Series(self._times, values, quality, stops)
        merged = Series(
            self._times, np.full(len(self._times), np.nan), np.full(len(self._times), BLANK, np.uint8), stops
        )
        for code in (Quality.MISSING, Quality.BAD, Quality.GOOD):
            merged.quality[self._slots[quality == code]] = code
        good = quality == Quality.GOOD
        slots, values = self._slots[good], values[good]
        merged.values[slots] = values
        if signal not in self._told and len(lost := slots[merged.values[slots] != values]):
            self._told.add(signal)
            what = f"of {name} gave way to a later one with the same time and another value"
            self._notes.count(len(lost), "reading", what, moment(self._times[lost.min()]))
        return merged
