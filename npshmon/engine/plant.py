"""Stations laid out as columns, so that one array operation serves every pump of every station."""

from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from npshmon.engine.readings import Flags, Indices
from npshmon.engine.results import Assets
from npshmon.engine.series import Array
from npshmon.hydraulics.heads import Floats
from npshmon.station.model import Constant, Input, Pipe, Pump, Signal, Station, Strainer


class Groups:
    """For each column of a result, the columns of an array that it gathers."""

    def __init__(self, members: Sequence[Sequence[int]]) -> None:
        self.members = members
        depth = max(map(len, members), default=0) or 1
        self.slots: list[tuple[Indices, Flags]] = [
            (
                np.array([group[slot] if slot < len(group) else 0 for group in members], np.intp),
                np.array([slot < len(group) for group in members], bool),
            )
            for slot in range(depth)
        ]
        self._full = [bool(present.all()) for _, present in self.slots]

    def slot(self, slot: int, values: Array, neutral: Any) -> Array:
        index, present = self.slots[slot]
        if not values.shape[1]:
            return np.full((len(values), len(index)), neutral)
        picked = values[:, index]
        return picked if self._full[slot] else np.where(present, picked, neutral)

    def _reduce(self, combine: np.ufunc, values: Array, neutral: Any) -> Array:
        result = self.slot(0, values, neutral)
        for slot in range(1, len(self.slots)):
            result = combine(result, self.slot(slot, values, neutral))
        return result

    def sum(self, values: Floats) -> Floats:
        return self._reduce(np.add, values, 0.0)

    def least(self, values: Floats) -> Floats:
        """The least that is known."""
        return self._reduce(np.fmin, values, np.nan)

    def any(self, flags: Flags) -> Flags:
        return self._reduce(np.logical_or, flags, False)

    def all(self, flags: Flags) -> Flags:
        return self._reduce(np.logical_and, flags, True)


def _assets(stations: Sequence[Station], names: Callable[[Station], Iterable[str]]) -> Assets:
    each = [tuple(names(station)) for station in stations]
    ends = accumulate(map(len, each))
    spans = {s.name: slice(end - len(own), end) for s, own, end in zip(stations, each, ends, strict=True)}
    return Assets(tuple(name for own in each for name in own), spans)


def _same_supply(one: Pump, other: Pump) -> bool:
    if one.well or other.well:
        return one.well == other.well
    return bool(one.suction) and one.suction[:1] == other.suction[:1]


def numbers(values: Iterable[float | None]) -> Floats:
    """None becomes NaN."""
    return np.array(list(values), float)


class Plant:
    """The input columns are the signals, then one of NaN for what is absent, then the constants."""

    def __init__(self, stations: Sequence[Station]) -> None:
        self.stations = {station.name: station for station in stations}
        self.pumps = [(station, pump) for station in stations for pump in station.pumps.values()]
        self.strainers = [(station, each) for station in stations for each in station.strainers.values()]
        self.signals = [(station, signal) for station in stations for signal in station.signals]
        self.pump_assets = _assets(stations, lambda station: station.pumps)
        self.strainer_assets = _assets(stations, lambda station: station.strainers)
        self.signal_assets = _assets(stations, lambda station: (signal.name for signal in station.signals))
        self._signal_columns = {(s.name, signal.name): i for i, (s, signal) in enumerate(self.signals)}
        self.constants: dict[tuple[str, Constant], int] = {}
        for station in stations:
            self.column(station, station.atmosphere)
        self._link_assets()

    def _link_assets(self) -> None:
        strainer_at = {(station.name, each.name): i for i, (station, each) in enumerate(self.strainers)}
        self.strainers_of_pump = Groups(
            [
                [strainer_at[s.name, e.name] for e in p.suction if isinstance(e, Strainer)]
                for s, p in self.pumps
            ]
        )
        self.pumps_of_strainer = Groups([self.users(station, each) for station, each in self.strainers])
        self.well_mates = self.mates(lambda one, other: True)

    def _pumps_at(self, station: Station) -> Iterable[tuple[int, Pump]]:
        return enumerate(station.pumps.values(), self.pump_assets.spans[station.name].start)

    def users(self, station: Station, element: Pipe | Strainer) -> list[int]:
        """The pumps that draw through a pipe or strainer."""
        return [i for i, pump in self._pumps_at(station) if element.name in (e.name for e in pump.suction)]

    def intake_users(self) -> Groups:
        """For each pump, those that draw through the same mouth."""
        return Groups(
            [
                self.users(station, pump.suction[0]) if pump.suction else [column]
                for column, (station, pump) in enumerate(self.pumps)
            ]
        )

    def mates(self, alike: Callable[[Pump, Pump], bool]) -> Groups:
        """For each pump, the others on its well, or on its supply main, that are alike."""
        return Groups(
            [
                [
                    i
                    for i, other in self._pumps_at(station)
                    if other is not pump and _same_supply(pump, other) and alike(pump, other)
                ]
                for station, pump in self.pumps
            ]
        )

    def column(self, station: Station, source: Input | None) -> int:
        if isinstance(source, Signal):
            return self._signal_columns[station.name, source.name]
        if source is None:
            return len(self.signals)
        return self.constants.setdefault((station.name, source), len(self.signals) + 1 + len(self.constants))

    def pump_inputs(self, get: Callable[[Pump], Input | None]) -> Indices:
        return np.array([self.column(station, get(pump)) for station, pump in self.pumps], np.intp)

    def strainer_inputs(self, get: Callable[[Strainer], Input | None]) -> Indices:
        return np.array([self.column(station, get(each)) for station, each in self.strainers], np.intp)

    def pump_values(self, get: Callable[[Pump], float | None]) -> Floats:
        return numbers(get(pump) for _, pump in self.pumps)

    def level_zero_heights(self) -> Floats:
        """How far above each pump's datum its well's level reads zero."""
        return self.pump_values(lambda p: p.well.level_zero if p.well else None) - self.pump_values(
            lambda p: p.elevation
        )

    def pump_flags(self, get: Callable[[Pump], object]) -> Flags:
        return np.array([bool(get(pump)) for _, pump in self.pumps], bool)

    def strainer_values(self, get: Callable[[Strainer], float | None]) -> Floats:
        return numbers(get(strainer) for _, strainer in self.strainers)
