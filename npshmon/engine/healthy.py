"""Each pump's healthy range, learned from its first day of running with the target met and then kept."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from npshmon.engine.buckets import Bucket, Cuts, Learner
from npshmon.engine.plant import Groups, Plant
from npshmon.engine.readings import Flags
from npshmon.engine.series import Held, Memory, Previous, or_else
from npshmon.hydraulics.heads import Floats

_LEARNING = 24 * 3600.0
_MOST_BUCKETS = 400


class Factors(NamedTuple):
    """What the margin depends on. The first four are the well's, and the rest the pump's."""

    heat: Floats  # m: the vapour head, less what the liquid's expansion gives back
    level: Floats  # m
    pressure: Floats  # Pa on the surface, or of a booster's supply
    viscosity: Floats
    demand: Floats  # m: the target, and the clean line's loss that does not depend on viscosity
    drag: Floats  # the rest of the clean line's loss, over the viscosity
    position: Floats  # on the curve
    unexplained: Floats  # m


_COUNT, _OF_THE_WELL = len(Factors._fields), 4


@dataclass
class _Range:
    """Median ± 2 MAD: it spans an even pump-down, and a fault in a minority of buckets cannot move it."""

    buckets: list[list[float]] = field(default_factory=list)
    seconds: float = 0.0
    ranges: list[float] = field(default_factory=lambda: [math.nan] * (2 * _COUNT))

    def update(self, bucket: Bucket) -> tuple[float, ...]:
        if self.seconds < _LEARNING:
            self.buckets.append(bucket.means)
            self.seconds += bucket.seconds
            if len(self.buckets) > _MOST_BUCKETS:
                del self.buckets[::2]
            table = np.array(self.buckets)
            middle = _median(table)
            self.ranges = [*middle.tolist(), *(2 * _median(np.abs(table - middle))).tolist()]
        else:
            self.buckets = []
        return self.estimate()

    def estimate(self) -> tuple[float, ...]:
        return tuple(self.ranges)


def _median(table: Floats) -> Floats:
    """Of each column's values that are not NaN."""
    ordered, count = np.sort(table, axis=0), (~np.isnan(table)).sum(axis=0)
    columns = np.arange(table.shape[1])
    return np.asarray((ordered[(count - 1) // 2, columns] + ordered[count // 2, columns]) / 2)


class HealthyRange:
    def __init__(self, plant: Plant, twins: Groups) -> None:
        count = len(plant.pumps)
        self._lenders = [plant.well_mates] * _OF_THE_WELL + [twins] * (_COUNT - _OF_THE_WELL)
        self._range = Learner([_Range() for _ in range(count)])
        self._was, self._was_before = Previous(count, False), Previous(count, False)
        self._first = [Held(count) for _ in range(_COUNT)]
        self.memory: dict[str, Memory] = {"healthy_range": self._range}

    def __call__(self, factors: Factors, healthy: Flags, cuts: Cuts) -> tuple[Factors, Factors]:
        """The middle of each factor's range and its half-width. The middle is NaN where there is none yet."""
        was = self._was(healthy)
        healthy = healthy & was & self._was_before(was)  # a spike is not health
        learned = self._range(cuts, np.where(healthy, factors.heat, np.nan), *factors[1:])
        middles, widths = learned[:_COUNT], learned[_COUNT:]
        if np.isnan(middles[0]).any():
            # Until a bucket closes the last healthy row stands in; until there is one, another pump's range.
            unlearned = np.isnan(middles[0])
            for i, (first, lenders) in enumerate(zip(self._first, self._lenders, strict=True)):
                own = np.where(unlearned, first(healthy, factors[i]), middles[i])
                middles[i] = np.where(unlearned, or_else(own, lenders.least(own)), own)
        return Factors(*middles), Factors(*(or_else(width, 0.0) for width in widths))
