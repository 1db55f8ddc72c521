"""A scripted Modbus bus, for the misbehaviour that no real server offers. It shares no code with pymodbus."""

import asyncio
import os
import struct
import subprocess
import time
from contextlib import asynccontextmanager, suppress
from typing import NamedTuple

from tests.servers import free_port, program, wait_for


class Question(NamedTuple):
    device: int
    function: int
    address: int
    quantity: int
    time: float
    on_connection: int  # how many came before it


def crc(data):
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ (0xA001 if value & 1 else 0)
    return value.to_bytes(2, "little")


def honest(question):
    """Each register holds 1000 × its device + its address."""
    words = [1000 * question.device + question.address + step for step in range(question.quantity)]
    return struct.pack(f">BB{len(words)}H", question.function, 2 * len(words), *words)


def refusal(question, code=2):
    return bytes([question.function | 0x80, code])


class WaywardBus:
    """`script(question)` gives (delay, PDU), or None for silence. Each device answers in order."""

    def __init__(self, rtu, script=lambda question: (0, honest(question))):
        self.rtu, self.script = rtu, script
        self.questions, self.connections, self.most_connections = [], 0, 0
        self.garble = lambda request, reply: reply
        self.hang_up_after = None
        self._open, self._turns, self._tasks = 0, {}, set()

    def asked(self, device):
        return [question for question in self.questions if question.device == device]

    async def _serve(self, reader, write):
        count = 0
        while count != self.hang_up_after:
            frame = await reader.readexactly(8 if self.rtu else 12)
            body = frame[:6] if self.rtu else frame[6:]
            assert not self.rtu or frame[6:] == crc(body)
            question = Question(*struct.unpack(">BBHH", body), time.monotonic(), count)
            self.questions.append(question)
            count += 1
            if answer := self.script(question):
                task = asyncio.create_task(self._reply(frame, question.device, *answer, write))
                self._tasks.add(task)
        await asyncio.gather(*self._tasks)

    async def _reply(self, request, device, delay, pdu, write):
        async with self._turns.setdefault(device, asyncio.Lock()):
            await asyncio.sleep(delay)
            body = bytes([device]) + pdu
            frame = body + crc(body) if self.rtu else request[:4] + len(body).to_bytes(2) + body
            write(self.garble(request, frame))

    async def _connected(self, reader, writer):
        self.connections += 1
        self._open += 1
        self.most_connections = max(self.most_connections, self._open)
        with suppress(asyncio.IncompleteReadError, ConnectionError, asyncio.CancelledError):
            await self._serve(reader, lambda data: writer.is_closing() or writer.write(data))
        self._open -= 1
        writer.close()

    def _cancel(self):
        for task in self._tasks:
            task.cancel()

    @asynccontextmanager
    async def on_network(self, keys=""):
        """Yields the source that reaches it."""
        port, kind = free_port(), "modbus-rtu-over-tcp" if self.rtu else "modbus-tcp"
        server = await asyncio.start_server(self._connected, "127.0.0.1", port)
        try:
            yield f'a = {{ type = "{kind}", host = "127.0.0.1", port = {port}{keys and ", " + keys} }}'
        finally:
            server.close()
            self._cancel()

    @asynccontextmanager
    async def on_serial(self, folder, keys=""):
        async with null_modem(folder) as (near, far):
            loop, reader = asyncio.get_running_loop(), asyncio.StreamReader()
            port = os.open(far, os.O_RDWR | os.O_NOCTTY)
            loop.add_reader(port, lambda: reader.feed_data(os.read(port, 256)))
            self._tasks.add(asyncio.create_task(self._serve(reader, lambda data: os.write(port, data))))
            try:
                yield serial(near, keys)
            finally:
                self._cancel()
                loop.remove_reader(port)
                os.close(port)


def serial(port, keys=""):
    return f'a = {{ type = "modbus-rtu", port = "{port}", parity = "N"{keys and ", " + keys} }}'


@asynccontextmanager
async def null_modem(folder):
    """Two pseudo-terminals joined by socat."""
    ends = folder / "near", folder / "far"
    process = subprocess.Popen([program("socat"), *(f"pty,raw,echo=0,link={end}" for end in ends)])
    try:
        wait_for(lambda: all(end.exists() for end in ends))
        yield ends
    finally:
        process.terminate()
        process.wait()
