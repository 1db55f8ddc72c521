"""One grid, batch by batch, into tracks. Every row that is left out is counted."""

from datetime import tzinfo
from typing import IO

import numpy as np
import polars as pl

from npshmon.errors import InputError
from npshmon.history.cells.names import Names, check_unit, key
from npshmon.history.files.grid import Batch, Grid, example, place
from npshmon.history.notes import Notes, counted, quoted
from npshmon.history.options import DateOrder, Options
from npshmon.history.reading.coarse_stamps import spread
from npshmon.history.reading.layout import Column, Layout, check_header_units
from npshmon.history.reading.local_time import Converted, DoubledHours, to_utc
from npshmon.history.reading.readings import Readings
from npshmon.history.reading.row_times import row_times, zone_in_header
from npshmon.history.reading.time_columns import Time
from npshmon.history.reading.tracks import Track

MAX_ROWS = 50_000_000  # of one signal
_LOGGER_OFF = ("$RT_OFF$", "$RT_DIS$", "$RT_ERR$")  # WinCC: switched off, disconnected, overloaded
_MOST_TAGS = 50_000  # remembered, to list the near names


class Reader:
    def __init__(
        self,
        grid: Grid,
        layout: Layout,
        names: Names,
        order: DateOrder | None,
        zone: tzinfo,
        options: Options,
        file: IO[bytes],
        notes: Notes,
    ) -> None:
        self._grid, self._layout, self._names, self._order = grid, layout, names, order
        self._file, self._notes = file, notes
        self._zone = zone if options.timezone else zone_in_header(layout.header, layout.times[0]) or zone
        self._readings = Readings(grid, layout, options, notes)
        self._hours = DoubledHours()
        self._tracks: dict[tuple[int, ...], Track] = {}  # by their signals; the logger's stops have none
        self._width = len(layout.header.cells)
        self._timed, self._untimed, self._first_untimed = 0, 0, ""
        self.tags: dict[str, tuple[int, ...]] = {}  # each that was met, with its signals
        check_header_units(grid, layout, names)

    @property
    def columns(self) -> list[int]:
        """With the one after the last, which shows a row that has slipped."""
        used = [n for c in self._layout.columns for n in (c.value, c.quality, *c.time)]
        return sorted({n for n in (*used, self._layout.tag, self._layout.unit, self._width) if n is not None})

    def add(self, batch: Batch) -> None:
        batch = batch.only(batch.frame["line"] > self._layout.header.line)
        slipped = batch.cells(self._width).str.contains(r"^\s*[-+]?\d").fill_null(False)
        if slipped.any():
            self._skip(batch.only(slipped), "had more cells than the header", self._width)
            batch = batch.only(~slipped)
        if self._layout.tag is not None and self._layout.tagged:
            self._add_long(batch, self._layout.tag, self._layout.tagged)
            return
        for time in self._layout.times:
            columns = {
                signal: column for signal, column in self._layout.signals.items() if column.time == time
            }
            self._append(columns, *self._timed_rows(batch, time, columns))

    def _add_long(self, batch: Batch, tag: int, column: Column) -> None:
        groups: dict[tuple[int, ...], list[str]] = {}
        for name in batch.cells(tag).drop_nulls().unique(maintain_order=True):
            signals = self.tags.get(name)
            if signals is None:
                signals = tuple(self._names.find(name))
                for signal in signals:
                    self._names.check_name(name.strip(), signal, self._grid.name)
                if signals or len(self.tags) < _MOST_TAGS:
                    self.tags[name] = signals
            if signals or name.strip() in _LOGGER_OFF:
                groups.setdefault(signals, []).append(name)
        wanted = batch.cells(tag).is_in([name for names in groups.values() for name in names])
        if len(others := batch.cells(tag).filter(~wanted)):
            self._notes.count(len(others), "row", "skipped whose tag no signal uses", quoted(others[0]))
        batch, times = self._timed_rows(batch.only(wanted.fill_null(False)), column.time, {})
        for signals, names in groups.items():
            own = batch.cells(tag).is_in(names)
            self._append(dict.fromkeys(signals, column), batch.only(own), times.only(own.to_numpy()))

    def _timed_rows(self, batch: Batch, time: Time, columns: dict[int, Column]) -> tuple[Batch, Converted]:
        if batch.frame.is_empty():
            return batch, Converted(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, bool))
        stamps = row_times(self._grid, batch, time, self._order, self._zone)
        times = to_utc(stamps, self._zone)
        self._timed += int(stamps.known.sum())
        if (keep := stamps.known & ~times.skipped).all():
            return batch, times
        own = {*time, *(column.value for column in columns.values() or self._layout.columns)}
        filled = batch.frame.select(pl.any_horizontal(pl.col(str(c)).str.contains(r"\S") for c in own))
        untimed = batch.only(pl.Series(~stamps.known) & filled.to_series().fill_null(False))
        self._skip(self._without_headings(untimed, columns), "had no readable time", time[0])
        why = f"had a time that the clocks skip in {self._zone}; if the logger ignores that, give --timezone"
        self._skip(batch.only(pl.Series(times.skipped)), why, time[0], doubtful=False)
        return batch.only(pl.Series(keep)), times.only(keep)

    def _without_headings(self, untimed: Batch, columns: dict[int, Column]) -> Batch:
        """Checks rows of units, and headers that come again where files were joined."""
        headings = []
        for row in untimed.frame.head(1000).iter_rows(named=True):
            where = place(self._grid, row["line"])
            for signal, column in columns.items():
                cell = (row[str(column.value)] or "").strip()
                found = self._names.find(cell) if cell[:1].isalpha() else {}
                if found and key(cell) != key(self._layout.header.cell(column.value)):
                    raise InputError(
                        f"{where}: a new header has its columns in another order; split the file"
                    )
                if found or check_unit(cell, self._names.signals[signal], where):
                    headings.append(row["line"])
        return untimed.only(~untimed.frame["line"].is_in(headings))

    def _skip(self, rows: Batch, why: str, shown: int, doubtful: bool = True) -> None:
        if rows.frame.height:
            first = example(self._grid, rows, shown)
            self._notes.count(rows.frame.height, "row", f"skipped that {why}", first)
            if doubtful:
                self._untimed += rows.frame.height
                self._first_untimed = self._first_untimed or f"{why}, such as {first}"

    def _append(self, columns: dict[int, Column], batch: Batch, times: Converted) -> None:
        if batch.frame.is_empty():
            return
        signals = tuple(columns)
        if signals not in self._tracks:
            self._tracks[signals] = Track.empty(self._grid.name, list(signals), self._file)
        track = self._tracks[signals]
        self._hours.add(signals, track.times.size, batch.frame["line"].to_numpy(), times.micros, times.later)
        track.times.add(times.micros)
        if track.times.size > MAX_ROWS:
            raise InputError(f"{track.name}: it is over the limit of {MAX_ROWS:,} times; replay it in parts")
        for signal, column in columns.items():
            values, quality = self._readings.read(batch, column, self._names.signals[signal])
            track.values[signal].add(values)
            track.qualities[signal].add(quality)

    def finish(self) -> list[Track]:
        name = self._grid.name
        if self._untimed > (self._timed + 10 if self._timed else 0):
            raise InputError(
                f"{name}: most rows {self._first_untimed}; check the separator, the quotes around decimal "
                "commas, and --time-column"
            )
        self._readings.check_codes()
        if self._grid.cut_short:
            self._notes.add(
                f"{place(self._grid, self._grid.cut_short)}: skipped, as the file ends in mid-row"
            )
        self._move_second_passes()
        stops = self._tracks.pop((), None)
        for track in self._tracks.values():
            spread(track, self._file, self._notes)
            track.stops = [stops.times.read()] if stops else []
        if stops:
            self._notes.add(
                f"{name}: the logger was off {counted(stops.times.size, 'time')}; no value is held over that"
            )
        return list(self._tracks.values())

    def _move_second_passes(self) -> None:
        for signals, (places, later) in self._hours.second_passes().items():
            track = self._tracks[signals]
            times = track.times.read()
            times[places] += later
            track.restamp(times, self._file)
        if self._hours.guessed:
            self._notes.add(
                f"{self._grid.name}: {counted(self._hours.guessed, 'row')} in an hour that came twice were "
                "not in time order; of two equal stamps, the first was taken as the earlier"
            )
