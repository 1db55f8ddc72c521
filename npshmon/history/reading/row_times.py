"""The time of each row of a batch. A row without one is no reading, and is counted as skipped."""

import re
from datetime import tzinfo

import numpy as np
import polars as pl

from npshmon.errors import InputError
from npshmon.history.cells.dates import CLOCK
from npshmon.history.cells.stamps import DAY, StampError, Stamps, day_micros, read_stamps
from npshmon.history.files.grid import Batch, Grid, Row, place
from npshmon.history.notes import quoted
from npshmon.history.options import DateOrder
from npshmon.history.reading.local_time import find_zone
from npshmon.history.reading.time_columns import Time


def zone_in_header(header: Row, time: Time) -> tzinfo | None:
    """As in "Time (UTC)" or "Date Time, GMT-05:00"."""
    names = " ".join(header.cell(column) for column in time)
    match = re.search(r"(?i)(?<![a-z])(?:utc|gmt)(?![a-z])(?: ?[-+](?:1[0-4]|0?\d)(?::?[0-5]\d)?)?", names)
    return find_zone(match[0]) if match else None


def _times_of_day(cells: pl.Series, dates: Stamps, zone: tzinfo) -> Stamps:
    """A column of times of day, added to one of dates."""
    fractions = cells.str.strip_chars().str.replace(",", ".").cast(pl.Float64, strict=False).to_numpy()
    # Spreadsheets and databases give a bare time of day their own first date.
    bare = cells.str.replace(r"^\s*(?:\S*1899\S*?[ T]|1900-01-0.T)", "")
    dated = "2000-01-01 " + bare.zip_with(bare.str.contains(r"\d[:.]\d"), pl.Series([CLOCK + "?"]))
    micros, known, utc = read_stamps(dated, None, zone)
    micros = micros - 10957 * DAY
    if (within := (fractions >= 0) & (fractions <= 1)).any():
        micros[within], known[within] = day_micros(fractions[within], cells.filter(within)), True
    return Stamps(dates.micros + micros, dates.known & known, dates.utc | utc)


def _each_run_once(cells: pl.Series, order: DateOrder | None, zone: tzinfo) -> Stamps:
    """A long grid gives each stamp once for every tag."""
    fresh = cells.ne_missing(cells.shift()).scatter(0, True)
    runs = fresh.to_numpy().cumsum() - 1
    try:
        return Stamps(*(part[runs] for part in read_stamps(cells.filter(fresh), order, zone)))
    except StampError as error:
        raise StampError(int(np.searchsorted(runs, error.args[0])), error.args[1]) from None


def row_times(grid: Grid, batch: Batch, time: Time, order: DateOrder | None, zone: tzinfo) -> Stamps:
    try:
        stamps = _each_run_once(batch.cells(time[0]), order, zone)
        return _times_of_day(batch.cells(time[1]), stamps, zone) if len(time) > 1 else stamps
    except StampError as error:
        row, problem = error.args
        text = " ".join(batch.cells(column)[row] or "" for column in time)
        raise InputError(f"{place(grid, batch.frame['line'][row])}: {quoted(text)} {problem}") from None
