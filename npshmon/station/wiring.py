"""The keys of a signal that say where the daemon reads it, and how raw counts become its unit."""

from typing import Literal

from pydantic import Field

from npshmon.station.section import Section
from npshmon.station.sources import MqttSource, Source


class Wiring(Section):
    source: str | None = None
    address: int | None = Field(None, alias="register", ge=0, le=65535)
    reference: int | None = None
    table: Literal["holding", "input", "coil", "discrete"] = "holding"
    type: Literal["uint16", "int16", "uint32", "int32", "float32", "uint64", "int64", "float64"] = "uint16"
    order: Literal["ABCD", "CDAB", "BADC", "DCBA"] = "ABCD"
    bit: int | None = None
    device_id: int | None = None
    topic: str | None = None
    field: str | None = None
    time_field: str | None = None
    on_change: bool = False
    scale: float = 1.0
    offset: float = 0.0
    raw_range: tuple[float, float] | None = None
    range: tuple[float, float] | None = None

    def problems(self, source: Source) -> list[tuple[str, str]]:
        """(key, what is wrong and the fix) for each key that does not suit the source."""
        if isinstance(source, MqttSource):
            return [] if self.topic else [("topic", "an MQTT signal needs a topic")]
        return [] if self.address is not None else [("register", "a Modbus signal needs a register")]

    def default_max_age(self, source: Source | None, interval: float) -> float:
        """Seconds after which a live reading is stale, where the signal has no `max_age`."""
        return max(60.0 if isinstance(source, MqttSource) else 5.0, 3 * interval)
