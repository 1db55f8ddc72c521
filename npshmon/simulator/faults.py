"""What can go wrong. Times are seconds from the start of the history, sizes are in SI units."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from npshmon.hydraulics.heads import Floats, Values
from npshmon.simulator.design import Design
from npshmon.simulator.duty import hardest
from npshmon.simulator.suction import Conditions, solve


class Effect(NamedTuple):
    condition: str
    sign: int
    relative: bool  # the size is a share of the healthy value
    largest: float


EFFECTS = {
    "low_level": Effect("level", -1, False, 10.0),
    "hot_liquid": Effect("temperature", 1, False, 75.0),
    "cold_liquid": Effect("temperature", -1, False, 30.0),
    "low_pressure": Effect("pressure", -1, False, 90e3),
    "runout": Effect("flow", 1, True, 1.0),
    "low_flow": Effect("flow", -1, True, 0.85),
    "no_flow": Effect("flow", -1, True, 1.0),
    "throttled_valve": Effect("valve_k", 1, False, 2000.0),
    "debris": Effect("fouling", 1, False, 500.0),  # adds to a strainer's ratio
}

# K over clean K at progress x, reaching `ratio` at x = 1.
LAWS: dict[str, Callable[[Floats, float], Floats]] = {
    "linear": lambda x, ratio: 1 + (ratio - 1) * x,
    "exponential": lambda x, ratio: ratio ** np.minimum(x, 20),
    "blocking": lambda x, ratio: np.maximum(1 - x * (1 - ratio**-0.5), 0.02) ** -2.0,
    "saturating": lambda x, ratio: 1 + (ratio - 1) * np.expm1(-3 * x) / math.expm1(-3),
}


@dataclass(frozen=True)
class Fault:
    """It grows to `size` over `ramp`, and is put right at `end`."""

    kind: str  # a key of EFFECTS
    start: float
    size: float = 1.0
    ramp: float = 0.0
    end: float = math.inf
    asset: int = 0  # which pump or strainer, for a fault that has one

    def apply(self, conditions: Conditions, clock: Floats) -> None:
        _change(conditions, self.kind, self.asset, self.size * _share(self, clock))


@dataclass(frozen=True)
class SensorFault:
    kind: Literal["drift", "frozen", "lost"]
    signal: str  # "P1.suction_pressure"
    start: float
    size: float = 0.0  # of a drift
    ramp: float = 0.0
    end: float = math.inf

    def apply(self, reading: Floats, clock: Floats, unit_in_si: float) -> None:
        during = (clock >= self.start) & (clock < self.end)
        if self.kind == "drift":
            reading += self.size / unit_in_si * _share(self, clock)
        else:
            reading[during] = reading[during.argmax()] if self.kind == "frozen" else np.nan


@dataclass(frozen=True)
class Fouling:
    """A strainer's K reaches `ratio` times its clean K about `duration` after `start`."""

    law: str  # a key of LAWS
    start: float
    duration: float
    ratio: float
    by_volume: bool = False  # it grows with the volume pumped, and not with time
    cleanings: int = 0  # it is cleaned this many times, each on reaching `ratio`
    repeats: bool = True  # it fouls again after the last cleaning
    asset: int = 0

    def exposure(self, clock: Floats, flow: Floats) -> Floats:
        """Durations' worth of time or volume since the start, cleanings aside."""
        rate = flow / max(float(flow.mean()), 1e-12) if self.by_volume else np.ones(len(clock))
        elapsed = np.diff(np.maximum(clock, self.start), prepend=max(clock[0], self.start))
        return np.asarray(np.cumsum(rate * elapsed) / self.duration)

    def progress(self, exposure: Floats) -> Floats:
        """The exposure since the last cleaning."""
        done = np.minimum(np.floor(exposure), self.cleanings)
        over = (done == self.cleanings) & bool(self.cleanings and not self.repeats)
        return np.where(over, 0.0, exposure - done)


def worst_margin(design: Design, kind: str = "low_level", size: float = 0.0) -> float:
    """P1's margin at the hardest corner of its healthy range, with a fault if one is given."""
    conditions = hardest(design)
    _change(conditions, kind, 0, size)
    return float(solve(design, conditions).margin[0].min())


def size_for(design: Design, kind: str, margin: float) -> float | None:
    """The size of fault that brings P1's worst margin down to `margin`, or None if no size does.

    One more than the size for "debris" is the ratio for a Fouling.
    """
    if kind == "debris" and not design.strainer_names:
        return None
    largest = EFFECTS[kind].largest
    if worst_margin(design, kind, largest) > margin:
        return None
    return root(lambda size: worst_margin(design, kind, size) - margin, 0.0, largest)


def root(falling: Callable[[float], float], above: float, below: float) -> float:
    """Where a function passes zero, between an argument that leaves it above and one that takes it below."""
    for _ in range(24):
        middle = (above + below) / 2
        above, below = (middle, below) if falling(middle) > 0 else (above, middle)
    return above


def _change(conditions: Conditions, kind: str, asset: int, size: Values) -> None:
    effect = EFFECTS[kind]
    values = getattr(conditions, effect.condition)
    changed = values[asset] if values.ndim == 2 else values
    changed += effect.sign * size * (changed if effect.relative else 1.0)


def _share(fault: Fault | SensorFault, clock: Floats) -> Floats:
    grown = np.clip((clock - fault.start) / fault.ramp, 0, 1) if fault.ramp else clock >= fault.start
    return np.where(clock < fault.end, grown, 0.0)
