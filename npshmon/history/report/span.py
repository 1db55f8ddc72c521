"""The period that a history covers, and how much of it each row stands for.

A row stands for the time since the row before. A step far longer than those before it is a gap: the row
then stands for one usual step, and nothing is known about the rest.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from npshmon.hydraulics.heads import Floats

SHORTEST_GAP = 300.0  # s
GAP_STEPS = 5
_REMEMBERED = 9


class Span:
    def __init__(self) -> None:
        self.start = self.end = 0.0
        self.rows = self.gaps = 0
        self.gap_seconds = 0.0
        self._steps = np.full(_REMEMBERED, np.nan)

    @property
    def seconds(self) -> float:
        return self.end - self.start

    def add(self, time: Floats) -> tuple[Floats, Floats]:
        """The seconds that each row stands for, and the seconds of gap before that."""
        if not self.rows:
            self.start = self.end = float(time[0])
        steps = np.diff(time, prepend=self.end)
        known = np.concatenate([self._steps, np.where(steps > 0, steps, np.nan)])
        long = np.flatnonzero((steps > SHORTEST_GAP) & ~np.isnan(known[_REMEMBERED - 1 : -1]))
        usual = np.nanmedian(sliding_window_view(known, _REMEMBERED)[long], axis=1)
        gaps = np.zeros(len(time))
        gaps[long] = np.where(steps[long] > GAP_STEPS * usual, steps[long] - usual, 0.0)
        self._steps, self.end = known[-_REMEMBERED:], float(time[-1])
        self.rows += len(time)
        self.gaps += int(np.count_nonzero(gaps))
        self.gap_seconds += float(gaps.sum())
        return steps - gaps, gaps
