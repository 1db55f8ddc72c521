"""Stamps that lost their last part, as when a spreadsheet saves 00:00:10 as 0:00."""

from typing import IO

import numpy as np

from npshmon.errors import InputError
from npshmon.history.cells.stamps import SECOND
from npshmon.history.notes import Notes, moment
from npshmon.history.reading.tracks import Track


def _differing(track: Track, again: np.typing.NDArray[np.bool_]) -> int:
    """How many of the rows that repeat a stamp give some signal another value."""
    differs = np.zeros_like(again)
    for values in track.values.values():
        differs |= np.abs(np.diff(values.read())) > 0
    return int((differs & again).sum())


def spread(track: Track, file: IO[bytes], notes: Notes) -> None:
    """Where most minutes or seconds hold several different rows, spaces them evenly in the file's order."""
    times = track.times.read()
    steps = np.diff(times)
    again = steps == 0
    repeats = int(again.sum())
    if len(times) < 12 or repeats < 0.45 * len(times) or _differing(track, again) < repeats / 4:
        return
    grain = SECOND if (times % (60 * SECOND)).any() else 60 * SECOND
    starts = np.flatnonzero(np.concatenate(([True], ~again)))
    lengths = np.diff(starts, append=len(times))
    next_grain = np.abs(steps[~again]) == grain
    if len(starts) < 2 or next_grain.mean() < 0.5:
        if np.median(lengths) < 3:
            return  # one export after another, with corrections
        raise InputError(
            f"{track.name}: {lengths.max():,} different rows share one stamp, such as "
            f"{moment(times[starts[lengths.argmax()]])}; export it again with the whole time in each row"
        )
    step = -1 if times[-1] < times[0] else 1
    times, lengths = times[::step], lengths[::step]
    place = np.arange(len(times)) - np.repeat(lengths.cumsum() - lengths, lengths)
    shares, usual = lengths.copy(), int(np.median(lengths[1:-1] if len(lengths) > 2 else lengths.max()))
    shares[[0, -1]] = np.maximum(lengths[[0, -1]], usual)
    place[: lengths[0]] += shares[0] - lengths[0]  # the first minute lacks its beginning
    track.restamp((times + place * grain // np.repeat(shares, lengths) // 1000 * 1000)[::step], file)
    unit = "second" if grain == SECOND else "minute"
    notes.add(f"{track.name}: stamps are cut to the {unit}, so the rows of each {unit} were spaced evenly")
