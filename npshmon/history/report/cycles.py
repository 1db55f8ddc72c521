"""A strainer's fouling cycles, each from one cleaning that the engine recognised to the next."""

import itertools
import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from npshmon.engine.results import Results

KEPT = 12


@dataclass
class Cycle:
    start: float
    end: float
    cleanings: int  # before it
    ratio: float = math.nan  # the highest
    head_loss: float = math.nan


class Cycles:
    def __init__(self) -> None:
        self.latest: deque[Cycle] = deque(maxlen=KEPT)
        self.first_cleaning = math.nan

    def add(self, results: Results, strainer: int) -> None:
        cleanings, ratio, head_loss = (
            results.strainers.columns[name][:, strainer]
            for name in ("cleanings", "fouling_ratio", "head_loss_m")
        )
        counts = np.fmax.accumulate(np.fmax(cleanings, self.cleanings))
        for first, last in itertools.pairwise([*np.flatnonzero(np.diff(counts, prepend=-1)), len(counts)]):
            cycle = self._cycle(int(counts[first]), float(results.time[first]))
            cycle.end = float(results.time[last - 1])
            cycle.ratio = float(np.fmax.reduce(ratio[first:last], initial=cycle.ratio))
            cycle.head_loss = float(np.fmax.reduce(head_loss[first:last], initial=cycle.head_loss))

    @property
    def cleanings(self) -> int:
        return self.latest[-1].cleanings if self.latest else 0

    @property
    def mean_length(self) -> float | None:
        """Seconds from one cleaning to the next."""
        whole = self.cleanings - 1
        return (self.latest[-1].start - self.first_cleaning) / whole if whole > 0 else None

    def _cycle(self, cleanings: int, time: float) -> Cycle:
        if not self.latest or cleanings > self.cleanings:
            if self.latest:
                self.latest[-1].end = time
                self.first_cleaning = float(np.fmin(self.first_cleaning, time))
            self.latest.append(Cycle(time, time, cleanings))
        return self.latest[-1]
