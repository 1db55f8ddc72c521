"""Units as people write them, and their conversion to SI."""

import difflib
import math
import re
from dataclasses import dataclass
from enum import StrEnum


class Kind(StrEnum):
    LENGTH = "length"
    FLOW = "flow"
    PRESSURE = "pressure"
    TEMPERATURE = "temperature"
    SPEED = "speed"
    TIME = "time"
    SIZE = "size"
    SWITCH = "switch"


@dataclass(frozen=True)
class Unit:
    name: str
    kind: Kind
    factor: float
    offset: float = 0.0
    gauge: bool = False  # a pressure above atmosphere

    def to_si(self, value: float) -> float:
        return value * self.factor + self.offset

    def from_si(self, value: float) -> float:
        return (value - self.offset) / self.factor


UNITS = [
    Unit("s", Kind.TIME, 1),
    Unit("ms", Kind.TIME, 1e-3),
    Unit("min", Kind.TIME, 60),
    Unit("h", Kind.TIME, 3600),
    Unit("d", Kind.TIME, 86400),
    Unit("kB", Kind.SIZE, 1e3),
    Unit("MB", Kind.SIZE, 1e6),
    Unit("GB", Kind.SIZE, 1e9),
    Unit("m", Kind.LENGTH, 1),
]


def find_unit(text: str, kind: Kind) -> Unit:
    """The unit that `text` spells. Raises ValueError with the likely fix."""
    known = {unit.name: unit for unit in UNITS if unit.kind is kind}
    if text not in known:
        near = difflib.get_close_matches(text, known) or list(known)
        raise ValueError(f"{text!r} is not a unit of {kind}; use {', '.join(near)}")
    return known[text]


def parse_quantity(text: object, kind: Kind) -> tuple[float, Unit]:
    """The number and unit of a text such as "300 mm". Raises ValueError with the likely fix."""
    match = re.fullmatch(r"\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*(\S.*?)\s*", str(text))
    if not isinstance(text, str) or not match or not math.isfinite(float(match[1])):
        raise ValueError(f"{text!r} needs a number and a unit of {kind}, in quotes")
    return float(match[1]), find_unit(match[2], kind)
