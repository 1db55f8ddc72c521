"""Wall-clock time to UTC.

The hour that is skipped in spring never happened. The hour that comes twice in autumn is told apart by the
order of the file: its second pass begins where the clock steps back.
"""

from datetime import UTC, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import polars as pl

from npshmon.engine.readings import Flags, Indices
from npshmon.errors import InputError
from npshmon.history.cells.dates import read_offset
from npshmon.history.cells.stamps import DAY, SECOND, Micros, Stamps
from npshmon.history.notes import quoted

Signals = tuple[int, ...]  # names a track


def find_zone(name: str) -> tzinfo:
    if name.upper() in ("UTC", "Z", "GMT"):
        return UTC
    if (
        name.upper().removeprefix("UTC").removeprefix("GMT")[:1] in "+-"
        and (east := read_offset(name)) is not None
    ):
        return timezone(timedelta(seconds=east))
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"--timezone: {quoted(name)} is not a zone; write a name such as Europe/London, or +01:00"
        ) from None


class Converted(NamedTuple):
    micros: Micros  # of the first pass, where there are two
    later: Micros  # what to add for the second pass; 0 outside the doubled hour
    skipped: Flags

    def only(self, keep: Flags) -> "Converted":
        return Converted(self.micros[keep], self.later[keep], self.skipped[keep])


def to_utc(stamps: Stamps, zone: tzinfo) -> Converted:
    later, skipped = np.zeros_like(stamps.micros), np.zeros_like(stamps.known)
    local = stamps.known & ~stamps.utc
    if not isinstance(zone, ZoneInfo) or not local.any():
        east = round((zone.utcoffset(None) or timedelta()).total_seconds()) * SECOND
        return Converted(stamps.micros - east * local, later, skipped)
    wall, micros = pl.Series(stamps.micros[local]).cast(pl.Datetime("us")), stamps.micros.copy()
    try:
        first = wall.dt.replace_time_zone(zone.key, ambiguous="earliest", non_existent="null").to_physical()
        second = wall.dt.replace_time_zone(zone.key, ambiguous="latest", non_existent="null").to_physical()
    except pl.exceptions.PolarsError:
        raise InputError(f"history cannot be read in the zone {quoted(zone.key)}; give --timezone") from None
    micros[local], skipped[local] = first.fill_null(0).to_numpy(), first.is_null().to_numpy()
    later[local] = (second - first).fill_null(0).to_numpy()
    return Converted(micros, later, skipped)


class DoubledHours:
    """Collects one grid's rows in doubled hours, and finds which are of the second pass."""

    def __init__(self) -> None:
        self._rows: list[Micros] = []  # line, track, place in the track, time, what to add
        self._tracks: dict[Signals, int] = {}
        self._rising, self._first, self._last = 0, 2**62, 0
        self.guessed = 0  # rows whose order did not tell

    def add(self, track: Signals, start: int, lines: Micros, times: Micros, later: Micros) -> None:
        self._rising += int(np.sign(np.diff(times)).sum())
        self._first, self._last = times.min(initial=self._first), times.max(initial=self._last)
        if len(rows := np.flatnonzero(later)):
            number = np.full(len(rows), self._tracks.setdefault(track, len(self._tracks)))
            self._rows.append(np.stack([lines[rows], number, start + rows, times[rows], later[rows]]))

    def second_passes(self) -> dict[Signals, tuple[Indices, Micros]]:
        """For each track, the places to move and by how much."""
        if not self._rows:
            return {}
        rows = np.concatenate(self._rows, axis=1)
        lines, tracks, places, times, later = rows[:, np.argsort(rows[0] * (-1 if self._rising < 0 else 1))]
        second, nights = np.zeros(len(lines), bool), (times - times.min() + 30 * DAY) // (120 * DAY)
        for night in (nights == each for each in np.unique(nights)):
            second[night] = self._second(lines[night], tracks[night], times[night], int(later[night][0]))
        moves = {track: second & (tracks == number) for track, number in self._tracks.items()}
        return {track: (places[moved], later[moved]) for track, moved in moves.items()}

    def _second(self, lines: Micros, tracks: Micros, times: Micros, hour: int) -> Flags:
        own = [tracks == track for track in np.unique(tracks)]
        # Tags that take turns in the file tell for each other: one may be logged in a single pass only.
        back = np.diff(times, prepend=times[0]) < -hour / 12
        if (
            back.sum() == 1
            and np.count_nonzero(np.diff(tracks)) >= len(own)
            and len(set(lines)) == len(lines)
        ):
            return back.cumsum() > 0
        second = np.zeros(len(times), bool)
        for rows in own:
            second[rows] = self._second_of_one(times[rows])
        if not second.any() and times.min() <= self._first and times.max() < self._last:
            second[:] = True  # the file begins after the clocks went back
        return second

    def _second_of_one(self, times: Micros) -> Flags:
        steps = np.diff(times, prepend=times[0] - 1)
        if (steps < 0).sum() == 1:
            return (steps < 0).cumsum() > 0
        # Sorted by the wall clock or not at all, or hourly: a stamp that comes again is of the second pass.
        second = np.ones(len(times), bool)
        second[np.unique(times, return_index=True)[1]] = False
        self.guessed += len(times) if (steps <= 0).any() and steps[1:].any() else 0
        return second
