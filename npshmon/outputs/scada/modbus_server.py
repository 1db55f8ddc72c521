"""The Modbus TCP server for SCADA. Stations with one host and port share it, told apart by device_id."""

from collections.abc import Mapping, Sequence

from npshmon.errors import InputError
from npshmon.outputs.live import LiveStation
from npshmon.outputs.scada.modbus_device import ModbusDevice
from npshmon.outputs.scada.modbus_listener import ModbusListener


class ModbusServer:
    """A LiveOutput. Making one checks the settings, raising InputError, and binds nothing."""

    def __init__(self, stations: Sequence[LiveStation]) -> None:
        ports: dict[tuple[str, int], dict[int, ModbusDevice]] = {}
        for live in stations:
            if settings := live.station.scada.modbus:
                devices = ports.setdefault((settings.host, settings.port), {})
                if other := devices.get(settings.device_id):
                    raise InputError(
                        f"{live.station.path}: scada.modbus.device_id: {other.live.station.path} is device "
                        f"{settings.device_id} on port {settings.port} too; give each its own id or port"
                    )
                devices[settings.device_id] = ModbusDevice(live, settings)
        self._listeners = [ModbusListener(host, port, devices) for (host, port), devices in ports.items()]

    async def start(self) -> None:
        for listener in self._listeners:
            await listener.start()

    def cycle_done(self) -> None:
        """Nothing to do: registers are made when they are read."""

    def faults(self) -> Mapping[tuple[str, str], str]:
        return {
            (device.live.station.name, "scada.modbus"): listener.fault
            for listener in self._listeners
            if listener.fault
            for device in listener.devices.values()
        }

    async def stop(self, *, reloading: bool = False) -> None:
        for listener in self._listeners:
            await listener.stop()
