"""The [scada.modbus] and [scada.mqtt] tables."""

from npshmon.station.section import Port, Section


class ScadaModbus(Section):
    host: str = "127.0.0.1"
    port: Port = 5502
    device_id: int = 1
    acknowledge: bool = False


class ScadaMqtt(Section):
    source: str
    prefix: str = "npshmon"
    acknowledge: bool = False


class Scada(Section):
    modbus: ScadaModbus | None = None
    mqtt: ScadaMqtt | None = None
