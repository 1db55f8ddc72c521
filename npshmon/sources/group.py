"""The signals of the stations that share a cycle: polled together, and read as one row."""

import asyncio
from collections.abc import Mapping, Sequence
from time import monotonic
from typing import NamedTuple

import numpy as np

from npshmon.engine.readings import Codes, Quality
from npshmon.hydraulics.heads import Floats
from npshmon.sources.latest import Contact, Latest, Tap
from npshmon.sources.modbus.bus import Bus
from npshmon.sources.modbus.device import Device
from npshmon.sources.scaling import FLAWS, Scaling

_QUALITIES = np.array([flaw.quality for flaw in FLAWS], np.uint8)


class Sample(NamedTuple):
    """The last four fields of a Block of one row."""

    values: Floats
    quality: Codes
    age: Floats
    faults: dict[tuple[str, str], str]


class Group:
    def __init__(self, latest: Latest, taps: Sequence[Tap], buses: Mapping[Bus, Sequence[Device]]) -> None:
        self._latest, self._taps, self._buses = latest, taps, buses
        self._slots = np.array([tap.slot for tap in taps], np.intp)
        self._max_age = np.array([tap.signal.max_age for tap in taps])
        self._scaling = Scaling([tap.signal for tap in taps])
        self._interval = min((tap.station.interval for tap in taps), default=0.0)
        self._busy: set[Bus] = set()
        self._done = asyncio.Event()

    async def poll(self, wait: float) -> bool:
        """Ask the Modbus devices, and wait up to `wait` seconds for the live ones. True if that sufficed."""
        self._done.clear()
        self._busy = {
            bus for bus, devices in self._buses.items() if bus.poll(devices, self._interval, self._turn)
        }
        if self._busy:
            timer = asyncio.get_running_loop().call_later(wait, self._done.set)
            await self._done.wait()
            timer.cancel()
        return not self._busy

    def read(self) -> Sample:
        latest, slots = self._latest, self._slots
        with latest.lock:
            raw, quality, contact = latest.raw[slots], latest.quality[slots], latest.contact[slots]
            age = np.where(latest.held[slots], 0.0, monotonic() - latest.taken[slots])
            values, flaws = self._scaling.apply(raw)
            flaws[quality != Quality.GOOD] = 0
            np.copyto(quality, _QUALITIES[flaws], where=flaws > 0)
            if contact.any():
                quality[(contact == Contact.DOWN) | ((contact > 0) & (age > self._max_age))] = Quality.LOST
            faults = self._faults(quality, flaws)
        return Sample(values[None], quality[None], age[None], faults)

    def _turn(self, bus: Bus) -> None:
        if bus in self._busy:
            self._busy.remove(bus)
            if not self._busy:
                self._done.set()

    def _faults(self, quality: Codes, flaws: Codes) -> dict[tuple[str, str], str]:
        faults = {}
        for column in np.flatnonzero(quality > Quality.GOOD).tolist():
            slot, station, signal, _ = self._taps[column]
            if quality[column] == Quality.LOST:
                faults[station.name, signal.link or signal.name] = self._latest.outage[slot]
            else:
                faults[station.name, signal.name] = FLAWS[flaws[column]].reason or self._latest.reason[slot]
        return faults
