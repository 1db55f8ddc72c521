import re
import socket
import subprocess

import pytest

from npshmon.errors import RunError
from npshmon.simulator.server import FieldDevices
from tests.field_server import FieldServer
from tests.servers import listening, program


def mbpoll(plc, options, *values):
    command = [program("mbpoll"), "-1", "-0", "-o", "10", "-p", str(plc.port), *options.split()]
    done = subprocess.run([*command, "127.0.0.1", *values], capture_output=True, text=True)
    return None if done.returncode else [float(x) for x in re.findall(r"\]:\s+(\S+)", done.stdout)]


def test_another_client_reads_each_device_and_table():
    with FieldServer(device_ids=(1, 7)) as plc:
        plc.set_float32(4, -2.5)
        plc.set_uint16(4, 500, device_id=7)
        plc.set_coil(17, True, device_id=7)
        assert mbpoll(plc, "-t 4:float -B -r 4") == [-2.5]
        assert mbpoll(plc, "-a 7 -t 3 -r 4") == [500]
        assert mbpoll(plc, "-a 7 -t 0 -r 15 -c 4") == [0, 0, 1, 0]
        assert mbpoll(plc, "-t 1 -r 17") == [0]
        assert mbpoll(plc, "-r 256") is None
        assert mbpoll(plc, "-a 2 -r 0") is None


def test_writes_are_counted_and_refused():
    with FieldServer() as plc:
        assert mbpoll(plc, "-r 0", "5") is None
        assert mbpoll(plc, "-t 0 -r 0", "0") is None
        assert (plc.writes, mbpoll(plc, "-r 0")) == (2, [0])


def test_a_stop_drops_clients_and_a_start_keeps_the_values():
    with FieldServer() as plc, socket.create_connection(("127.0.0.1", plc.port), 30) as client:
        plc.set_uint16(0, 9)
        assert mbpoll(plc, "-r 0") == [9]
        plc.stop()
        assert client.recv(1) == b""
        assert not listening(plc.port)
        plc.start()
        assert mbpoll(plc, "-r 0") == [9]


async def test_a_port_in_use_is_named():
    first = FieldDevices(0)
    await first.start()
    with pytest.raises(RunError, match=str(first.port)):
        await FieldDevices(first.port).start()
    await first.stop()
