"""Whether 02/03/2026 is in March or in February. It is proved from the dates, or the user is asked.

Proofs: a day over 12; dots, which no usual format has with the month first; WinCC's own day count; and
readings that run on through midnight into the next day in one order only.
"""

from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, date, datetime, timedelta

import polars as pl

from npshmon.errors import InputError
from npshmon.history.cells.dates import CLOCK, read_date
from npshmon.history.cells.names import key
from npshmon.history.cells.stamps import DAY, HOUR, split
from npshmon.history.files.grid import Batch, Grid, framed, place
from npshmon.history.notes import Notes, quoted
from npshmon.history.options import DateOrder
from npshmon.history.reading.layout import Layout

Days = tuple[tuple[DateOrder | None, date], ...]  # one written date, by each order that fits it


class _Evidence:
    def __init__(self) -> None:
        self.spans: dict[Days, tuple[int, int]] = {}  # the first and last time of day
        self.plain: set[date] = set()
        self.dotted = True
        self.by_midnight = False

    def add(self, batch: Batch, layout: Layout) -> None:
        for time in layout.times:
            cells = batch.frame.select(pl.concat_str([str(c) for c in time], separator=" ")).to_series()
            if len(time) > 1:
                cells = cells.zip_with(_is_dated(cells), batch.cells(time[0]))
            clock = pl.col("clock").fill_null(0)
            for text, first, last in split(cells).group_by("day").agg(a=clock.min(), b=clock.max()).rows():
                if not (written := read_date(text or "")):
                    continue
                if None in written.days:
                    self.plain.add(written.days[None])
                    continue
                if written.half is not None:  # 12:05 comes before 1:00
                    first, last = first % (12 * HOUR), min(last, 12 * HOUR)
                    first, last = first + written.half * HOUR, last + written.half * HOUR
                days = tuple(written.days.items())
                before = self.spans.get(days, (first, last))
                self.spans[days] = min(first, before[0]), max(last, before[1])
                self.dotted &= written.dotted

    def _readings(self) -> dict[DateOrder, dict[date, tuple[int, int]]]:
        """The dates under each order that fits the most of them."""
        readings = {
            order: {day: span for days, span in self.spans.items() if (day := dict(days).get(order))}
            for order in DateOrder
        }
        most = max(map(len, readings.values()))
        readings = {order: days for order, days in readings.items() if len(days) == most}
        if len(readings) > 1 and (years := readings.get(DateOrder.YMD)):
            # Nearly every 13/03/26 could be 2013. Year first is rare: it must give the latest past dates.
            others = max(max(days) for order, days in readings.items() if order is not DateOrder.YMD)
            if self.dotted or not others < max(years) <= datetime.now(UTC).date():
                del readings[DateOrder.YMD]
        return readings

    def proved(self) -> DateOrder | None:
        readings = self._readings()
        return next(iter(readings)) if len(readings) == 1 else None

    def likeliest(self) -> DateOrder | None:
        readings = self._readings()
        if self.dotted or len({tuple(days) for days in readings.values()}) == 1:
            return next(iter(readings))
        through = [order for order, days in readings.items() if _runs_through_midnight(days)]
        self.by_midnight = len(through) == 1
        return through[0] if self.by_midnight else None


def _is_dated(cells: pl.Series) -> pl.Series:
    days = split(cells)["day"].fill_null("")
    return days.is_in([day for day in days.drop_nulls().unique() if CLOCK in day and read_date(day)])


def _runs_through_midnight(days: dict[date, tuple[int, int]]) -> bool:
    after = ((days.get(day + timedelta(days=1)), last) for day, (_, last) in days.items())
    return any(following and DAY - last + following[0] <= 2 * HOUR for following, last in after)


def _batches(grid: Grid, layout: Layout) -> Iterator[Batch]:
    for batch in grid.batches(sorted({column for time in layout.times for column in time})):
        yield batch.only(batch.frame["line"] > layout.header.line)


def _by_wincc_count(grid: Grid, layout: Layout) -> DateOrder | None:
    """Time_ms is the serial day times a million."""
    for column in (c for c, name in enumerate(layout.header.cells) if key(name) == "time ms"):
        row = next((row for row in grid.head if row.cell(column)[:5].isdecimal()), None)
        written = row and read_date(split(pl.Series([row.cell(layout.times[0][0])]))["day"][0] or "")
        if row and written:
            day = date(1899, 12, 30) + timedelta(days=int(row.cell(column)[:5]))
            orders = [order for order, reading in written.days.items() if reading == day]
            return orders[0] if len(orders) == 1 else None
    return None


class DateOrders:
    """Each grid's own dates decide for it. Where they cannot, all the history's dates do."""

    def __init__(self, everything: Callable[[], Iterable[tuple[Grid, Layout]]], notes: Notes) -> None:
        self._everything, self._notes = everything, notes
        self._shared: DateOrder | None = None

    def of(self, grid: Grid, layout: Layout) -> DateOrder | None:
        """None if it has no such dates."""
        rows, own = [row for row in grid.head if row.line > layout.header.line], _Evidence()
        own.add(Batch(framed(rows, sorted({column for time in layout.times for column in time})), 0), layout)
        if not own.spans:
            return None
        if order := own.proved() or _by_wincc_count(grid, layout) or _proved(own, [(grid, layout)]):
            _refuse_half_converted(grid, own)
            return order
        if self._shared is None:
            evidence = _Evidence()
            self._shared = _proved(evidence, self._everything()) or evidence.likeliest()
            if evidence.by_midnight:
                self._notes.add(
                    f"Dates were read in the order {self._shared}, the only one in which the readings run on "
                    "through midnight; --date-order sets it"
                )
        if self._shared is None:
            row = rows[len(rows) // 2]
            raise InputError(
                f"{place(grid, row.line)}: day and month cannot be told apart in "
                f"{quoted(row.cell(layout.times[0][0]))}; give --date-order dmy, mdy or ymd"
            )
        return self._shared


def _proved(evidence: _Evidence, grids: Iterable[tuple[Grid, Layout]]) -> DateOrder | None:
    for grid, layout in grids:
        for batch in _batches(grid, layout):
            evidence.add(batch, layout)
            if evidence.spans and (order := evidence.proved()):
                return order
    return None


def _refuse_half_converted(grid: Grid, evidence: _Evidence) -> None:
    """A spreadsheet set to the other order makes wrong dates where it can, and leaves the rest as text."""
    left = all(day.day > 12 for days in evidence.spans for order, day in days if order is not DateOrder.YMD)
    if not grid.separator and evidence.plain and left and all(day.day <= 12 for day in evidence.plain):
        raise InputError(
            f"{grid.name}: the days up to the 12th are date cells and the rest are text, so the spreadsheet "
            "may have swapped day and month; replay the original export, or give --date-order to go on"
        )
