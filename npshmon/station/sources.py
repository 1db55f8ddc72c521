"""The [sources.<name>] tables."""

from typing import Annotated, Literal

from pydantic import Field

from npshmon.station.section import FilePath, Period, Port, Section


class ModbusNetworkSource(Section):
    type: Literal["modbus-tcp", "modbus-rtu-over-tcp"]
    host: str
    port: Port = 502
    device_id: int = Field(1, ge=0, le=255)
    timeout: Period = 1.0


class ModbusSerialSource(Section):
    type: Literal["modbus-rtu"]
    port: str
    baudrate: int = Field(19200, gt=0)
    parity: Literal["N", "E", "O"] = "E"
    stopbits: Literal[1, 2] = 1
    device_id: int = Field(1, ge=1, le=247)
    timeout: Period = 1.0


class MqttSource(Section):
    type: Literal["mqtt"]
    host: str
    port: Port = 1883
    username: str | None = None
    password_file: FilePath | None = None
    password_env: str | None = None
    tls: bool = False
    ca_file: FilePath | None = None
    cert_file: FilePath | None = None
    key_file: FilePath | None = None
    client_id_prefix: str = "npshmon"
    keepalive: Period = 15.0


ModbusSource = ModbusNetworkSource | ModbusSerialSource
Source = Annotated[ModbusSource | MqttSource, Field(discriminator="type")]
