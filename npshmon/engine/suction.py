"""The suction lines. A pipe or strainer carries the sum of the flows of the pumps that list it.

Every loss is kept as viscous × Q + inertial × Q², so that it can be told at another flow or viscosity.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from npshmon.engine.plant import Groups, Plant, numbers
from npshmon.engine.readings import Flags
from npshmon.hydraulics import losses
from npshmon.hydraulics.heads import Floats, G, acceleration_head, bore_area, velocity_head
from npshmon.station.model import Pipe

_NO_PIPE = Pipe("", 0.0, 1.0, 0.0, {}, 0.0, False)


class Resistance(NamedTuple):
    """One element of each pump's line."""

    others: Floats  # the flow of the other pumps through it
    viscous: Floats
    inertial: Floats

    def loss(self, own: Floats) -> Floats:
        flow = own + self.others
        return (self.viscous + self.inertial * flow) * flow

    def scaled(self, k: Floats) -> "Resistance":
        return Resistance(self.others, self.viscous * k, self.inertial * k)


def total_loss(line: Sequence[Resistance], own: Floats) -> Floats:
    return sum((element.loss(own) for element in line), 0.0 * own)


def _coefficients(pipe: Pipe) -> tuple[float, float, float]:
    """Length in diameters, K, and the laminar K1."""
    diameters, k, laminar_k = pipe.length / pipe.diameter, pipe.k, 0.0
    for name, count in pipe.fittings.items():
        fitting = losses.FITTINGS[name]
        if pipe.equivalent_length and fitting.diameters is not None:
            diameters += count * fitting.diameters
        else:
            k, laminar_k = k + count * fitting.k, laminar_k + count * fitting.laminar_k
    return diameters, k, laminar_k


class _PipeSlot:
    """The n-th pipe of each pump."""

    def __init__(self, pipes: Sequence[Pipe], sharers: Groups) -> None:
        self.sharers = sharers
        self._present = np.array([pipe is not _NO_PIPE for pipe in pipes])
        self._diameter = numbers(pipe.diameter for pipe in pipes)
        self._area = bore_area(self._diameter)
        self._roughness = numbers(pipe.roughness / pipe.diameter for pipe in pipes)
        self._diameters, self._k, self._laminar_k = np.array([_coefficients(pipe) for pipe in pipes]).T
        self._per_flow_squared = velocity_head(1 / self._area)
        self._viscous = (64 * self._diameters + self._laminar_k) / (2 * G * self._diameter * self._area)

    def at(self, own: Floats, others: Floats, viscosity: Floats) -> tuple[Resistance, Flags]:
        re = losses.reynolds((own + others) / self._area, self._diameter, viscosity)
        laminar = re < losses.LAMINAR_BELOW
        k = losses.friction_factor(re, self._roughness) * self._diameters
        k += losses.fittings_k(re, self._k, self._laminar_k)
        inertial = np.where(laminar, self._k, k) * self._per_flow_squared
        transitional = self._present & ~laminar & (re <= losses.TURBULENT_ABOVE)
        return Resistance(others, laminar * viscosity * self._viscous, inertial), transitional


class Lines:
    def __init__(self, plant: Plant) -> None:
        pipes = [[each for each in pump.suction if isinstance(each, Pipe)] for _, pump in plant.pumps]
        self._pipes = [self._pipe_slot(plant, pipes, slot) for slot in range(max(map(len, pipes)))]
        self._strainers = plant.strainers_of_pump
        self._strainer_diameter = plant.strainer_values(lambda strainer: strainer.diameter)
        self._slot_diameters = [
            self._strainers.slot(slot, self._strainer_diameter[None], 1.0)
            for slot in range(len(self._strainers.slots) if plant.strainers else 0)
        ]
        self._length_over_area = numbers(
            sum(pipe.length / float(bore_area(pipe.diameter)) for pipe in own) for own in pipes
        )
        self._acceleration = plant.pump_values(lambda pump: pump.acceleration_factor)

    @staticmethod
    def _pipe_slot(plant: Plant, pipes: Sequence[Sequence[Pipe]], slot: int) -> _PipeSlot:
        chosen = [own[slot] if slot < len(own) else _NO_PIPE for own in pipes]
        sharers = [
            [user for user in plant.users(station, pipe) if user != column]
            for column, ((station, _), pipe) in enumerate(zip(plant.pumps, chosen, strict=True))
        ]
        return _PipeSlot(chosen, Groups(sharers))

    def pipes(self, own: Floats, flows: Floats, viscosity: Floats) -> tuple[list[Resistance], Flags]:
        """Each pump's pipes if it drew `own` while the others drew `flows`; and where one is transitional."""
        slots = [slot.at(own, slot.sharers.sum(flows), viscosity) for slot in self._pipes]
        transitional = np.zeros(own.shape, bool)
        for _, flags in slots:
            transitional |= flags
        return [resistance for resistance, _ in slots], transitional

    def strainers(self, own: Floats, flow: Floats, through: Floats, viscosity: Floats) -> list[Resistance]:
        """Each pump's strainers at K = 1 if it drew `own`. It draws `flow` now, and they pass `through`."""
        line = []
        for slot, diameter in enumerate(self._slot_diameters):
            present = self._strainers.slots[slot][1]
            others = np.where(present, self._strainers.slot(slot, through, 0.0) - flow, 0.0)
            line.append(_strainer(own, others, diameter, viscosity).scaled(present.astype(float)))
        return line

    def with_k(self, line: Sequence[Resistance], k: Floats) -> list[Resistance]:
        return [element.scaled(self._strainers.slot(slot, k, 0.0)) for slot, element in enumerate(line)]

    def strainer_unit_loss(self, through: Floats, viscosity: Floats) -> Floats:
        """Each strainer's loss at K = 1."""
        return _strainer(through, 0.0 * through, self._strainer_diameter, viscosity).loss(through)

    def acceleration(self, own: Floats, ratio: Floats) -> Floats:
        head = acceleration_head(self._length_over_area * own, self._acceleration * ratio)
        return np.where(self._acceleration > 0, head, 0.0)


def _strainer(own: Floats, others: Floats, diameter: Floats, viscosity: Floats) -> Resistance:
    area = bore_area(diameter)
    re = losses.reynolds((own + others) / area, diameter, viscosity)
    laminar = re < losses.LAMINAR_BELOW
    viscous = losses.strainer_viscous_factor(re) * re * viscosity / (2 * G * diameter * area)
    return Resistance(others, laminar * viscous, ~laminar * velocity_head(1 / area))
