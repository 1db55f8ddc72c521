"""Healthy operation: the control of the pumps, the weather and the day's demand.

It is drawn cycle by cycle from the design's seed, so a history tells the same story at any step and length.
Every swing is bounded, so `hardest` holds the worst that a healthy station ever meets.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from npshmon.hydraulics.heads import Floats, atmospheric_pressure
from npshmon.simulator.design import Design
from npshmon.simulator.suction import Conditions

HOUR, DAY = 3600.0, 86400.0
WEATHER = 1500.0  # Pa either side of the standard atmosphere
FLOW_WANDER = 0.03
STORMS = 0.1  # the share of cycles whose inflow beats one pump
RUN_UP = 2.5  # s, the time constant of a start
OIL_WARMS, OIL_COOLS = 1200.0, 7200.0


class Spell(NamedTuple):
    """From `start` to the next spell the same pumps run, and the level moves in a straight line."""

    start: float
    fill: float  # 0 at the stop level, 1 at the start level
    lead: int
    running: int


def operate(design: Design, clock: Floats) -> tuple[Conditions, Floats]:
    """The conditions at each second of `clock`, and how long each pump has been running."""
    starts, fills, leads, counts = np.array(list(_spells(design, clock[-1]))).T
    spell = np.searchsorted(starts, clock, side="right") - 1
    on = (np.arange(design.pumps)[:, None] - leads) % design.pumps < counts
    switched = np.diff(on, prepend=on[:, :1])
    started = np.maximum.accumulate(np.where(switched, starts, -HOUR), axis=1)
    age = np.where(on[:, spell], clock - started[:, spell], 0.0)
    daily = -np.cos(2 * np.pi * (clock / DAY - 0.15))

    def swing(stream: int, period: float) -> Floats:
        knots = np.random.default_rng([design.seed, stream]).uniform(-1, 1, int(clock[-1] / period) + 2)
        return np.interp(clock / period, np.arange(len(knots)), knots)

    demand = 0.6 * daily + 0.4 * swing(1, HOUR)
    fill = 0.5 + 0.5 * swing(2, 2 * HOUR) if design.continuous else np.interp(clock, starts, fills)
    setting = np.minimum(0.9 + 0.15 * demand, 1.0) if design.variable_speed else 1.0
    warmth = 0.5 + 0.25 * daily + 0.25 * swing(3, 2 * DAY)
    if not design.rotodynamic:
        warmth = 0.1 * warmth + 0.9 * _oil_warmth(starts, counts > 0, spell, clock)
    conditions = conditions_of(
        design,
        fill=fill,
        warmth=warmth,
        weather=swing(4, 1.5 * DAY),
        supply=-demand,
        speed=on[:, spell] * setting * -np.expm1(-(age + 0.5) / RUN_UP),
        wander=np.array([swing(10 + pump, 1200.0) for pump in range(design.pumps)]),
    )
    return conditions, age


def hardest(design: Design) -> Conditions:
    """The corners of the healthy range: P1 alone and assisted, cold and warm, with the well at its lowest."""
    counts, warmth = np.array(list(itertools.product((1, 1 + design.assist), (0.0, 1.0)))).T
    speed = (np.arange(design.pumps)[:, None] < counts).astype(float)
    ones = np.ones(len(counts))
    return conditions_of(design, 0 * ones, warmth, -ones, -ones, speed, wander=speed)


def conditions_of(
    design: Design,
    fill: Floats,
    warmth: Floats,
    weather: Floats,
    supply: Floats,
    speed: Floats,
    wander: Floats,
) -> Conditions:
    """From each quantity's place in its healthy range: `fill` and `warmth` 0 to 1, the swings −1 to 1."""
    (low, high), (cold, warm) = design.levels, design.temperatures
    flow = design.flow * speed
    if design.rotodynamic:  # it gives less from a low well, and less into a main that it shares
        flow *= (0.98 + 0.04 * fill) * (1 + FLOW_WANDER * wander) * (1 - 0.07 * (speed.sum(axis=0) - speed))
    return Conditions(
        level=low + (high - low) * fill,
        temperature=cold + (warm - cold) * warmth,
        atmosphere=atmospheric_pressure(design.altitude) + WEATHER * weather,
        pressure=(design.pressure or 0.0) + design.pressure_swing * supply,
        speed=speed,
        flow=flow,
        fouling=np.ones((len(design.strainer_names), len(fill))),
        valve_k=np.zeros_like(speed),
    )


def _spells(design: Design, end: float) -> Iterator[Spell]:
    rng = np.random.default_rng([design.seed, 0])
    now = 0.0
    for lead in itertools.cycle(range(design.pumps)):
        cycle = _shift(design, rng) if design.continuous else _pump_down(design, rng, now)
        for length, fill, count in cycle:
            yield Spell(now, fill, lead, count)
            if now > end:
                return
            now += length


def _shift(design: Design, rng: np.random.Generator) -> list[tuple[float, float, int]]:
    """(length, fill, pumps running) through one pump's turn on duty."""
    before, peak, after = rng.uniform((6, 1, 6), (14, 3, 14)) * HOUR
    return [(before, 0.5, 1), (peak, 0.5, 1 + design.assist), (after, 0.5, 1)]


def _pump_down(design: Design, rng: np.random.Generator, now: float) -> list[tuple[float, float, int]]:
    """(length, fill, pumps running) from a full well to the next. Inflow is a share of one pump's flow."""
    inflow = (0.4 - 0.15 * math.cos(2 * math.pi * (now / DAY - 0.15))) * rng.uniform(0.7, 1.3)
    refill = (design.drain_time / inflow, 0.0, 0)
    if design.assist and rng.random() < STORMS:
        return [(design.drain_time, 1.0, 1), (2 * design.drain_time, 1.2, 2), refill]
    return [(design.drain_time / (1 - inflow), 1.0, 1), refill]


def _oil_warmth(
    starts: Floats, on: np.typing.NDArray[np.bool_], spell: np.typing.NDArray[np.intp], clock: Floats
) -> Floats:
    """Oil warms while it circulates and cools at rest, so the first start and most others are cold."""
    goal, lag = on.astype(float), np.where(on, OIL_WARMS, OIL_COOLS)
    first = np.zeros(len(starts))
    for i, length in enumerate(np.diff(starts)):
        first[i + 1] = goal[i] + (first[i] - goal[i]) * math.exp(-length / lag[i])
    return np.asarray(goal[spell] + (first - goal)[spell] * np.exp((starts[spell] - clock) / lag[spell]))
