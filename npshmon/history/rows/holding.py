"""A signal's value in each row: how long a reading stands when no other follows it.

A bad reading stands as bad. Nothing stands across a stop of the logger, and whatever is held or missing for
long is told to the user.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from npshmon.engine.readings import Codes, Flags, Indices, Quality
from npshmon.history.cells.numbers import BLANK
from npshmon.history.cells.stamps import SECOND, Micros
from npshmon.history.rows.pace import Pace
from npshmon.history.rows.series import Series
from npshmon.history.rows.timeline import nearest
from npshmon.hydraulics.heads import Floats

_STRIDE = 20  # readings that show a signal to be restless


class Rule(Enum):
    NEVER = auto()
    UNTIL_DUE = auto()
    WHILE_ALIVE = auto()
    ALWAYS = auto()


class Held(NamedTuple):
    values: Floats
    quality: Codes
    age: Floats | None  # None where every row has a reading of its own


def _until_due(gaps: Micros, pace: Pace) -> Floats:
    if not pace.every_row:
        return np.full(len(gaps), 2.5 * pace.slack)  # one reading may go astray
    return np.where(gaps <= 1.5 * pace.slack, np.inf, 0.5 * pace.period)


def _fell_silent(series: Series, gaps: Micros, pace: Pace) -> Flags:
    """Where a noisy signal that changed at most scans stopped in mid-stride: no plant is that still.

    One that comes to rest does so with a step, or at an end of its range.
    """
    silent = np.zeros(len(gaps), bool)
    ends = np.flatnonzero(gaps[_STRIDE:] > 30 * pace.period) + _STRIDE
    if len(ends) and (series.quality == Quality.GOOD).any():
        before = sliding_window_view(series.values, _STRIDE + 1)[ends - _STRIDE]
        changes, last = np.diff(before), series.values[ends]
        silent[ends] = (
            (series.times[ends] - series.times[ends - _STRIDE] <= 2 * _STRIDE * pace.period)
            & ((changes[:, 1:] * changes[:, :-1] < 0).sum(axis=1) >= _STRIDE / 4)
            & (np.abs(changes[:, -5:]).max(axis=1) <= 3 * np.abs(changes[:, :-5]).max(axis=1))
            & (np.count_nonzero(np.diff(np.sort(before)), axis=1) >= 4)  # not the flicker of a last digit
            & (last != 0)
            & (last > np.nanmin(series.values))
            & (last < np.nanmax(series.values))
        )
    return silent


def _limits(series: Series, stamps: Micros, end: int, rule: Rule, pace: Pace) -> Floats:
    """For how many µs each reading stands."""
    gaps = np.diff(stamps, append=end)
    if rule is Rule.UNTIL_DUE:
        gaps[-1] += int(pace.period)  # the next is no sooner than the row after the last
        limits = _until_due(gaps, pace)
    else:
        limits = np.full(len(gaps), 0.0 if rule is Rule.NEVER else np.inf)
    if rule is Rule.WHILE_ALIVE:
        limits[_fell_silent(series, gaps, pace)] = 0.0
    if len(series.stops):
        following = np.append(series.stops, 2**62)[np.searchsorted(series.stops, series.times)]
        limits = np.minimum(limits, (following - stamps - 1).clip(min=0))
    return limits


def _latest(slots: Indices, size: int) -> Indices:
    """For each row, the last reading at or before it; -1 before the first."""
    latest = np.full(size, -1)
    latest[slots] = np.arange(len(slots))
    return np.maximum.accumulate(latest, out=latest)


def hold(
    series: Series, rows: Micros, real: Indices | None, rule: Rule, pace: Pace, lost_if_blank: bool
) -> Held:
    """`real` says which rows came from the files, if not all did."""
    blank = series.quality == BLANK
    if not blank.any() and np.array_equal(series.times, rows):
        return Held(series.values, series.quality, None)
    own = rows if real is None else rows[real]
    if lost_if_blank:
        # An empty cell gives way to a reading that shares its row.
        taken = np.zeros(len(own), bool)
        slots = nearest(own, series.times)
        taken[slots[~blank]] = True
        series = series._replace(quality=np.where(blank, Quality.MISSING, series.quality).astype(np.uint8))
        blank &= taken[slots]
    series = series.only(~blank)
    if not len(series.times):
        return Held(np.full(len(rows), np.nan), np.full(len(rows), Quality.MISSING, np.uint8), None)
    slots = nearest(own, series.times) if real is None else real[nearest(own, series.times)]
    stamps, latest = rows[slots], _latest(slots, len(rows))
    age = rows - stamps[latest]
    gone = (latest < 0) | (age > _limits(series, stamps, rows[-1], rule, pace)[latest])
    values, quality = series.values[latest], series.quality[latest]
    values[gone], quality[gone], age[gone] = np.nan, Quality.MISSING, 0
    return Held(values, quality, age / SECOND)
