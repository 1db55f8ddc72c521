"""Stamps as microseconds since 1970: in UTC where a stamp says its zone, else on the wall clock."""

from datetime import date, datetime, timedelta, tzinfo
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from npshmon.engine.readings import Flags
from npshmon.history.cells.dates import CLOCK, YEARS, WrittenDate, read_date
from npshmon.history.cells.numbers import POINT, read_numbers
from npshmon.history.options import DateOrder

Micros = NDArray[np.int64]
SECOND, HOUR, DAY = 10**6, 3600 * 10**6, 86400 * 10**6
_EPOCH = date(1970, 1, 1)
_SERIAL_1970 = 25569  # spreadsheets count days from 1899-12-30
_FIRST, _LAST = 3652 * 86400, 47482 * 86400  # a number is a time only from 1980 to 2100

_ISO = ("%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S%.f", "%Y-%m-%d %H:%M:%S%.f")
_TIME = r"(\d{1,2}):(\d\d?)(?::(\d\d?)(?:[.,:](\d+))?)?"
_COMPACT = r"^((?:19|20)\d\d)(0\d|1[0-2])([0-3]\d)"
_RESPELLINGS = (
    (_COMPACT + r"[T _-]?([0-2]\d)([0-5]\d)([0-5]\d)(\D|$)", "$1-$2-$3 $4:$5:$6$7"),
    (_COMPACT + r"[T _-]?([0-2]\d)([0-5]\d)(\D|$)", "$1-$2-$3 $4:$5$6"),
    (_COMPACT + r"([T _]|$)", "$1-$2-$3$4"),
    (r"(\d{4}):(\d\d:\d\d:\d\d)", "$1 $2"),
    (r"^([^ ]+[ T_]|\d+-\d+-\d+-)(\d\d?)[.-](\d\d)[.-](\d\d)(\D|$)", "$1$2:$3:$4$5"),
    (r"^([^ ]+\d[ T_])(\d\d?)[.h](\d\d)$", "$1$2:$3"),
)
# Hours east of UTC, for names that mean one thing everywhere.
_ZONE_NAMES = {
    **{"wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3, "msk": 3},
    **{"edt": -4, "mdt": -6, "mst": -7, "pdt": -7, "jst": 9, "kst": 9, "sast": 2, "awst": 8},
    **{"aest": 10, "aedt": 11, "acst": 9.5, "acdt": 10.5, "nzst": 12, "nzdt": 13, "est": -5, "pst": -8},
}


class StampError(Exception):
    """Its arguments are the row, and what is wrong with the fix."""


class Stamps(NamedTuple):
    micros: Micros
    known: Flags
    utc: Flags


def split(cells: pl.Series) -> pl.DataFrame:
    """Each cell as "day", the text around its time of day, and "clock", that time: null if it has none."""
    cells = cells.str.strip_chars()
    for pattern, spelling in _RESPELLINGS:
        if cells.str.contains(pattern).any():
            cells = cells.str.replace(pattern, spelling)
    hour, minute, second, fraction = (pl.col(str(n)) for n in range(1, 5))
    hours, minutes, seconds = (
        part.cast(pl.Int64, strict=False) for part in (hour, minute, second.fill_null("0"))
    )
    micros = fraction.fill_null("").str.pad_end(6, "0").str.head(6).cast(pl.Int64, strict=False)
    clock = hours * HOUR + (minutes * 60 + seconds) * SECOND + micros
    fits = (minutes < 60) & (seconds <= 60) & (clock <= DAY)
    day = pl.when(hour.is_null() | fits).then(cells.str.replace(_TIME, CLOCK))
    return cells.str.extract_groups(_TIME).struct.unnest().select(day=day, clock=clock)


def read_counts(cells: pl.Series) -> Stamps:
    """Unix time in s, ms, µs or ns, or a spreadsheet's serial day: their ranges do not overlap."""
    numbers = read_numbers(cells.str.replace(r"^(\d{5,}),(\d+)$", "$1.$2"), POINT)[0]
    micros, utc = np.full(len(cells), np.nan), np.zeros(len(cells), bool)
    for per_second in (1, 1e3, 1e6, 1e9):
        fits = (numbers >= _FIRST * per_second) & (numbers < _LAST * per_second)
        micros[fits], utc[fits] = numbers[fits] / per_second * SECOND, True
    days = numbers - _SERIAL_1970
    if (serial := (days >= _FIRST / 86400) & (days < _LAST / 86400)).any():
        micros[serial] = day_micros(days[serial], cells.filter(serial))
    known = np.isfinite(micros)
    return Stamps(np.rint(np.where(known, micros, 0)).astype(np.int64), known, utc)


def day_micros(days: NDArray[np.float64], cells: pl.Series) -> NDArray[np.float64]:
    """Days with a fraction, to the whole second where their digits cannot tell it from one."""
    places = cells.str.extract(r"[.,](\d+)").str.len_bytes().fill_null(0).to_numpy().max(initial=0)
    seconds = days * 86400
    whole = np.abs(seconds - np.rint(seconds)) <= 86400 * 10.0 ** -int(places)
    return np.where(whole, np.rint(seconds), np.round(seconds, 3)) * SECOND


def _read_iso(cells: pl.Series) -> Stamps | None:
    """The usual case, many times faster than the general one."""
    sample = cells.drop_nulls().gather_every(len(cells) // 8 + 1)
    for spelling in (form + end for form in _ISO for end in ("Z", "")):
        if sample.str.to_datetime(spelling, time_unit="us", strict=False).count() > len(sample) / 2:
            times = cells.str.to_datetime(spelling, time_unit="us", strict=False, cache=False)
            micros = times.to_physical().fill_null(-1).to_numpy(writable=True)
            known = (micros >= 0) & (micros < (date(YEARS.stop, 1, 1) - _EPOCH).days * DAY)
            return Stamps(micros, known, np.full(len(cells), spelling.endswith("Z")))
    return None


def _offset(name: str, day: date, zone: tzinfo) -> float:
    """The station's own zone is asked first: CST and BST mean different things in different lands."""
    for days in (0, -1, 1, 182):
        noon = datetime(day.year, day.month, day.day, 12, tzinfo=zone) + timedelta(days=days)
        if (noon.tzname() or "").casefold() == name:
            return (noon.utcoffset() or timedelta()).total_seconds()
    if name not in _ZONE_NAMES:
        raise ValueError(
            f"has the zone {name.upper()}; say where that is with --timezone, such as Europe/London"
        )
    return _ZONE_NAMES[name] * 3600


def _start(written: WrittenDate | None, order: DateOrder | None, zone: tzinfo) -> tuple[int, ...]:
    """Midnight, the half of the day or -1, and whether it is known and in UTC."""
    if written is None:
        return 0, -1, False, False
    day = written.days.get(None) or written.days.get(order)
    if day is None:
        if list(written.days) == [DateOrder.YMD] and order:
            return 0, -1, False, False
        unlike = f"is no date in the order {order}" if order else "is not spelled like the dates above it"
        raise ValueError(f"{unlike}; see that all dates are in one order, and give it with --date-order")
    offset = _offset(written.zone, day, zone) if isinstance(written.zone, str) else written.zone or 0
    half = -1 if written.half is None else written.half
    return (day - _EPOCH).days * DAY - round(offset * SECOND), half, True, written.zone is not None


def _read_texts(cells: pl.Series, order: DateOrder | None, zone: tzinfo) -> Stamps:
    parts = split(cells)
    days = parts["day"].fill_null("")
    distinct, starts = days.unique(maintain_order=True), []
    for text in distinct:
        try:
            starts.append(_start(read_date(text), order, zone))
        except ValueError as error:
            raise StampError((days == text).arg_max(), str(error)) from None
    start, half, known, utc = np.array(starts)[days.cast(pl.Enum(distinct)).to_physical().to_numpy()].T
    clock = parts["clock"].fill_null(0).to_numpy()
    clock = np.where((half >= 0) & (clock < 13 * HOUR), clock % (12 * HOUR) + half * HOUR, clock)
    return Stamps(start + clock, known > 0, utc > 0)


def read_stamps(cells: pl.Series, order: DateOrder | None, zone: tzinfo) -> Stamps:
    """Cell by cell, so that a column may mix spellings."""
    size = len(cells)
    stamps = _read_iso(cells) or Stamps(np.zeros(size, np.int64), np.zeros(size, bool), np.zeros(size, bool))

    def fill(rows: NDArray[np.intp], found: Stamps) -> None:
        for whole, part in zip(stamps, found, strict=True):
            whole[rows] = part

    rows = np.flatnonzero(~stamps.known & cells.is_not_null().to_numpy())
    numeric = cells.gather(rows).str.contains(r"^\s*\d[\d,]*(?:\.\d+)?(?:[eE]\+?\d+)?\s*$").to_numpy()
    if numeric.any():
        fill(rows[numeric], read_counts(cells.gather(rows[numeric])))
    if len(rows := rows[~stamps.known[rows]]):
        try:
            fill(rows, _read_texts(cells.gather(rows), order, zone))
        except StampError as error:
            raise StampError(int(rows[error.args[0]]), error.args[1]) from None
    return stamps
