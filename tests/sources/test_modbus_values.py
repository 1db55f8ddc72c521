"""Addresses, types and false values, against pymodbus's own server."""

import math
import struct
from contextlib import asynccontextmanager

import pytest
from pymodbus import FramerType
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from npshmon.engine.readings import Quality
from tests.field_server import FieldServer
from tests.servers import free_port
from tests.sources.field import cycling, make_station, tcp
from tests.sources.wayward import null_modem, serial


def device(holding, inputs=None, coils=(False,), discretes=(False,)):
    def words(blocks):
        return [SimData(at, values=list(run), datatype=DataType.REGISTERS) for at, run in blocks.items()]

    bits = [[SimData(0, values=list(run), datatype=DataType.BITS)] for run in (coils, discretes)]
    return SimDevice(1, simdata=(*bits, words(holding), words(inputs or {0: [0]})))


@asynccontextmanager
async def serving(server):
    assert await server.listen()
    try:
        yield
    finally:
        await server.shutdown()


@asynccontextmanager
async def reaching(plc, kind="modbus-tcp", folder=None, keys=""):
    if kind == "modbus-rtu":
        async with null_modem(folder) as (near, far), serving(ModbusSerialServer(plc, port=str(far))):
            yield serial(near, keys)
    else:
        port, framer = free_port(), FramerType.SOCKET if kind == "modbus-tcp" else FramerType.RTU
        async with serving(ModbusTcpServer(plc, address=("127.0.0.1", port), framer=framer)):
            yield tcp(port, keys, kind)


async def read(tmp_path, plc, kind="modbus-tcp", keys="", **signals):
    async with (
        reaching(plc, kind, tmp_path, keys) as source,
        cycling(make_station(tmp_path, source, **signals)) as cycle,
    ):
        return await cycle.until(lambda now: all(one.quality != Quality.MISSING for one in now.values()))


@pytest.mark.parametrize("kind", ["modbus-tcp", "modbus-rtu-over-tcp", "modbus-rtu"])
async def test_the_four_tables_by_address_and_by_reference(tmp_path, kind):
    plc = device({0: [11, 12]}, {0: [21, 22]}, [False] * 9 + [True, False], [False, True, False])
    wanted = {
        "register = 0": 11,
        "reference = 40002": 12,
        "reference = 400001": 11,
        'register = 1, table = "input"': 22,
        "reference = 30001": 21,
        'register = 9, table = "coil"': 1,
        "reference = 9": 0,
        "reference = 11": 0,
        'register = 0, table = "discrete"': 0,
        "reference = 10002": 1,
    }
    readings = await read(tmp_path, plc, kind, **{f"P{n}": keys for n, keys in enumerate(wanted)})
    assert [one[:2] for one in readings.values()] == [(value, Quality.GOOD) for value in wanted.values()]


@pytest.mark.parametrize(
    ("kind", "value", "abcd", "cdab", "badc", "dcba"),
    [
        ("uint16", 0x1234, "1234", "1234", "3412", "3412"),
        ("int16", -2, "fffe", "fffe", "feff", "feff"),
        ("uint32", 0x89ABCDEF, "89ab cdef", "cdef 89ab", "ab89 efcd", "efcd ab89"),
        ("int32", -123456789, "f8a4 32eb", "32eb f8a4", "a4f8 eb32", "eb32 a4f8"),
        ("float32", 123456.0, "47f1 2000", "2000 47f1", "f147 0020", "0020 f147"),
        ("uint64", 0x010203040506, "0000 0102 0304 0506", "0506 0304 0102 0000",
         "0000 0201 0403 0605", "0605 0403 0201 0000"),
        ("int64", -258, "ffff ffff ffff fefe", "fefe ffff ffff ffff",
         "ffff ffff ffff fefe", "fefe ffff ffff ffff"),
        ("float64", math.pi, "4009 21fb 5444 2d18", "2d18 5444 21fb 4009",
         "0940 fb21 4454 182d", "182d 4454 fb21 0940"),
    ],
)  # fmt: skip
async def test_each_type_in_each_order(tmp_path, kind, value, abcd, cdab, badc, dcba):
    words = [int(word, 16) for word in f"{abcd} {cdab} {badc} {dcba}".split()]
    signals = {
        order: f'register = {place * len(words) // 4}, type = "{kind}", order = "{order}"'
        for place, order in enumerate(["ABCD", "CDAB", "BADC", "DCBA"])
    }
    readings = await read(tmp_path, device({0: words}), **signals)
    assert [one.value for one in readings.values()] == [value] * 4


async def test_bits_scale_and_offset(tmp_path):
    readings = await read(
        tmp_path,
        device({0: [0x8004, 0x0001, 250]}),
        A="register = 0, bit = 2",
        B="register = 0, bit = 3",
        C='register = 0, bit = 15, type = "int16"',
        D='register = 0, bit = 18, type = "uint32"',
        E="register = 2, scale = 0.5, offset = -25",
    )
    assert [one.value for one in readings.values()] == [1, 0, 1, 1, 100]


async def test_a_loop_current_has_the_bands_of_ne_43(tmp_path):
    microamps = [0, 3600, 3700, 3800, 4000, 12000, 20500, 20800, 21000]
    signals = {f"P{n}": f"register = {n}, raw_range = [4000, 20000], range = [0, 160]" for n in range(9)}
    readings = list((await read(tmp_path, device({0: microamps}), **signals)).values())
    good, bad, doubtful = Quality.GOOD, Quality.BAD, Quality.OUT_OF_RANGE
    assert [one.quality for one in readings] == [bad, bad, doubtful, good, good, good, good, doubtful, bad]
    assert [one.value for one in readings[3:7]] == pytest.approx([-2, 0, 80, 165])
    assert math.isnan(readings[0].value)
    assert "broken wire" in readings[0].fault


async def test_a_false_value_is_bad_and_never_a_number(tmp_path):
    floats = struct.unpack(">6H", struct.pack(">3f", math.nan, math.inf, -999.9))
    readings = await read(
        tmp_path,
        device({0: [32767, 65535, 0x8000, *floats]}),
        A="register = 0, scale = 0.01",
        B="register = 1, scale = 0.01",
        C='register = 2, type = "int16", invalid = [0x8000]',
        D='register = 3, type = "float32"',
        E='register = 5, type = "float32"',
        F='register = 7, type = "float32", scale = 2, invalid = [-999.9]',
        minus_one='register = 1, type = "int16"',
        full_scale="register = 0, raw_range = [0, 32767], range = [0, 50]",
        allowed="register = 1, invalid = []",
    )
    assert all(
        readings[name].quality == Quality.BAD and math.isnan(readings[name].value) for name in "ABCDEF"
    )
    assert [one[:2] for one in list(readings.values())[6:]] == [(v, Quality.GOOD) for v in (-1, 50, 65535)]


@pytest.mark.parametrize("kind", ["modbus-tcp", "modbus-rtu"])
async def test_an_illegal_address_costs_only_its_own_signal(tmp_path, kind):
    signals = {f"P{n}": f"register = {n}" for n in range(7)}
    readings = await read(tmp_path, device({0: [10, 11, 12], 4: [14, 15, 16]}), kind, **signals)
    refused = readings.pop("P3")
    assert refused.quality == Quality.BAD
    assert "refuses holding address 3: it has no such address" in refused.fault
    assert [one.value for one in readings.values()] == [10, 11, 12, 14, 15, 16]


async def test_a_read_across_a_missing_register_is_split(tmp_path):
    plc = device({0: [10], 5: [15]})
    readings = await read(tmp_path, plc, keys="max_gap = 10", A="register = 0", B="register = 5")
    assert [one[:2] for one in readings.values()] == [(10, Quality.GOOD), (15, Quality.GOOD)]


async def test_a_reference_written_as_a_register_gets_a_hint(tmp_path):
    readings = await read(tmp_path, device({0: [10]}), A="register = 40001")
    assert "did you mean reference = 40001?" in readings["A"].fault


async def test_a_change_is_in_the_very_next_cycle_and_nothing_is_written(tmp_path):
    with FieldServer() as plc:
        async with cycling(
            make_station(tmp_path, tcp(plc.port, 'timeout = "20 s"'), A="register = 0")
        ) as cycle:
            assert cycle.read()["A"].quality == Quality.MISSING
            for value in range(5):
                plc.set_uint16(0, value)
                assert (await cycle.once())["A"][:2] == (value, Quality.GOOD)
        assert (plc.reads, plc.writes) == (5, 0)


async def test_a_wrong_device_id_is_one_lost_device(tmp_path):
    with FieldServer() as plc:
        signals = {
            "A": "register = 0",
            "B": "register = 0, device_id = 9",
            "C": "register = 1, device_id = 9",
        }
        async with cycling(make_station(tmp_path, tcp(plc.port), **signals)) as cycle:
            await cycle.until_quality(A=Quality.GOOD, B=Quality.LOST, C=Quality.LOST)
            assert list(cycle.group.read().faults) == [("site", "a.9")]


async def test_a_server_that_starts_late_and_restarts(tmp_path):
    def never_stale(now):
        assert now["A"].quality != Quality.STALE

    with FieldServer() as plc:
        plc.stop()
        plc.set_uint16(0, 7)
        async with cycling(make_station(tmp_path, tcp(plc.port), A="register = 0")) as cycle:
            first = (await cycle.once())["A"]
            assert first.quality == Quality.LOST
            assert first.fault == f"cannot reach 127.0.0.1:{plc.port}: Connection refused"
            plc.start()
            await cycle.until_values(A=7)
            plc.stop()
            await cycle.until_quality(never_stale, A=Quality.LOST)
            plc.set_uint16(0, 8)
            plc.start()
            assert (await cycle.until_values(A=8))["A"].fault is None
            assert cycle.inputs.poll_errors("site") >= 4


async def test_a_serial_adapter_that_is_unplugged_and_plugged_in(tmp_path):
    async with cycling(make_station(tmp_path, serial(tmp_path / "near"), A="register = 0")) as cycle:
        for value in (1, 2):
            lost = await cycle.until_quality(A=Quality.LOST)
            assert "No such file" in lost["A"].fault
            async with reaching(device({0: [value]}), "modbus-rtu", tmp_path):
                await cycle.until_values(A=value)
