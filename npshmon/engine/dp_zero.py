"""The zero of each DP transmitter, learned while nothing flows."""

import math
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

import numpy as np

from npshmon.engine.buckets import Bucket, Cuts, Learner
from npshmon.engine.measured import Measured
from npshmon.engine.plant import Plant
from npshmon.engine.readings import Flags
from npshmon.engine.series import Memory, RecentMedian, or_else
from npshmon.hydraulics.heads import Floats, pressure_head

_MOST = 10_000.0  # Pa; more at rest is a shut valve or a blocked screen, not a zero error
_KEPT = 7  # buckets


@dataclass
class _Zero:
    readings: list[float] = field(default_factory=list)
    variance: float = 0.0  # of one of them
    noise: float = 0.0  # of one filtered sample

    def update(self, bucket: Bucket) -> tuple[float, ...]:
        self.readings = [*self.readings[1 - _KEPT :], bucket.means[0]]
        self.variance += (bucket.mean_variance() - self.variance) / len(self.readings)
        self.noise += (bucket.sigma - self.noise) / len(self.readings)
        return self.estimate()

    def estimate(self) -> tuple[float, ...]:
        if not self.readings:
            return math.nan, 0.0, 0.0
        return median(self.readings), math.sqrt(self.variance / len(self.readings)), self.noise


class Across(NamedTuple):
    """What is measured across each strainer."""

    loss: Floats  # with the zero taken off
    zero: Floats  # Pa
    doubt: Floats  # m, the standard error of the zero
    noise: Floats  # m, at rest


class DpZero:
    def __init__(self, plant: Plant) -> None:
        self._users = plant.pumps_of_strainer
        self._filter = RecentMedian(len(plant.strainers))
        self._zero = Learner([_Zero() for _ in plant.strainers], outputs=3)
        self.memory: dict[str, Memory] = {"dp_zero": self._zero}

    def __call__(self, m: Measured, settled: Flags, cuts: Cuts) -> Across:
        dp, density = m.strainers.dp, m.strainers.density
        resting = self._users.all(m.duty.stopped & settled) & (np.abs(dp) < _MOST)
        zero, doubt, noise = self._zero(
            cuts, np.where(resting, self._filter(np.where(resting, dp, np.nan)), np.nan)
        )
        loss = np.where(m.strainers.flow == 0, 0.0, pressure_head(dp - or_else(zero, 0.0), density))
        return Across(loss, zero, pressure_head(doubt, density), pressure_head(noise, density))
