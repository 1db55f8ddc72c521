"""The simulator's Modbus TCP server on a thread of its own, for tests.

with FieldServer() as plc:
    plc.set_float32(0, 3.2)  # also set_uint16 and set_coil, each with device_id=
    plc.stop(); plc.start()  # the same plc.port and the same values
    assert plc.writes == 0
"""

import asyncio
import threading

from npshmon.simulator.server import FieldDevices
from tests.servers import free_port


class FieldServer:
    def __init__(self, device_ids=(1,), size=256, port=None):
        self._devices = FieldDevices(port or free_port(), device_ids=device_ids, size=size)

    def __getattr__(self, name):
        return getattr(self._devices, name)

    def start(self):
        self._call(self._devices.start())

    def stop(self):
        self._call(self._devices.stop())

    def _call(self, coroutine):
        asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(30)

    def __enter__(self):
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        self._call(asyncio.sleep(0))  # lets the closed connections release their sockets
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
