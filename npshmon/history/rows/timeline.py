"""The times of the rows.

Every stamp is a row, except that tags read in one scan share theirs: a stamp joins a row that is much closer
to it than rows are to each other. Two readings of one signal never share a row.
"""

from collections.abc import Iterable

import numpy as np

from npshmon.engine.readings import Indices
from npshmon.history.cells.stamps import DAY, HOUR, SECOND, Micros

_FEWEST_SCANS = 3
_MOST_FILLED = 200_000  # rows, or four for each real one


def nearest(rows: Micros, times: Micros) -> Indices:
    if len(rows) == len(times) and np.array_equal(rows, times):
        return np.arange(len(rows))
    after = np.searchsorted(rows, times).clip(max=len(rows) - 1)
    after -= (after > 0) & (times - rows[after - 1] <= rows[after] - times)
    return after


def _joined(rows: Micros, new: Micros) -> Micros:
    return np.insert(rows, np.searchsorted(rows, new), new)


def _step(times: Micros) -> tuple[float, bool]:
    """The usual step, and whether the times keep to it as scans do."""
    if len(times) < 2:
        return SECOND, False
    steps = np.diff(times)
    step = float(np.quantile(steps, 0.25))
    return step, len(steps) >= _FEWEST_SCANS and step >= steps.mean() / 2


class Timeline:
    def __init__(self, densest: Micros, with_blanks: Micros) -> None:
        """The stamps of the signal with the most readings; and those with the stamps of its empty cells."""
        self.rows = densest
        # Of a signal that is logged on change, only the rows around its readings show the scan.
        step, even = _step(with_blanks)
        if not even:
            step, even = _step(densest)
        self._reach = min(step / 2, max(5 * SECOND, step / 10 if even else 0))

    def add(self, times: Micros, readings: bool = True) -> None:
        """Without `readings`, these are rows of empty cells, of which several may join one row."""
        if not len(times) or np.array_equal(times, self.rows):
            return
        if not len(self.rows):
            self.rows = times
            return
        near = nearest(self.rows, times)
        distance = np.abs(self.rows[near] - times)
        apart = distance >= self._reach
        if readings:
            shared = (np.diff(near) == 0) & ~apart[1:] & ~apart[:-1]
            apart[1:] |= shared & (distance[1:] >= distance[:-1])
            apart[:-1] |= shared & (distance[1:] < distance[:-1])
        if apart.any():
            self.rows = _joined(self.rows, times[apart])


def filled(rows: Micros, stops: Iterable[Micros]) -> Micros:
    """With more rows where nothing changed, so that an alarm's delay can run out while values stand still."""
    gaps = np.diff(rows)
    if not len(gaps):
        return rows
    step = int(gaps.min())
    if len(gaps) < 10 or (gaps == step).mean() < 0.5:
        step = max(int(np.gcd.reduce(gaps, initial=60 * SECOND)), SECOND)
    # A logger that is silent for over a day is more likely off than idle: only its first hour is filled.
    gaps[gaps > DAY] = HOUR
    for times in stops:
        before = np.searchsorted(rows, times, side="right") - 1
        within = (before >= 0) & (before < len(gaps))
        np.minimum.at(gaps, before[within], (times - rows[before])[within])
    step *= int(gaps.sum() // step // max(_MOST_FILLED, 4 * len(rows))) + 1
    counts = ((gaps - step // 2) // step).clip(min=0)
    place = np.arange(1, counts.sum() + 1) - np.repeat(counts.cumsum() - counts, counts)
    return _joined(rows, np.repeat(rows[:-1], counts) + place * step)
