"""Dead, late and quirky devices."""

import asyncio
from itertools import pairwise

import pytest

from npshmon.engine.readings import Quality
from tests.sources.field import cycling, make_station
from tests.sources.wayward import WaywardBus, honest, refusal

# Three reads of one length, and the values that belong to them.
ALIKE = {"A": "register = 10", "B": "register = 20", "C": "register = 30"}
RIGHT = {"A": 1010, "B": 1020, "C": 1030}
QUICK = 'timeout = "0.15 s"'


@pytest.fixture(params=["tcp", "rtu-over-tcp", "serial"])
def wayward(request, tmp_path):
    """The bus, and a function from source keys to the context that serves it."""
    bus = WaywardBus(rtu=request.param != "tcp")
    return bus, (lambda keys: bus.on_serial(tmp_path, keys)) if request.param == "serial" else bus.on_network


def never_swapped(readings):
    for name, right in RIGHT.items():
        assert readings[name].quality != Quality.GOOD or readings[name].value == right


@pytest.mark.parametrize("delays", [[0.2], [0.7], [0.2] * 4])
async def test_a_late_reply_is_never_taken_for_another_register(tmp_path, wayward, delays):
    bus, served = wayward
    script = [0, 0, 0, 0, *delays]
    bus.script = lambda question: (script.pop(0) if script else 0, honest(question))
    async with served(QUICK) as source, cycling(make_station(tmp_path, source, **ALIKE)) as cycle:
        await cycle.until(lambda _: not script, never_swapped)
        await cycle.until(lambda now: all(one.age < 0.1 for one in now.values()), never_swapped)
        await cycle.until_values(never_swapped, **RIGHT)
        assert cycle.inputs.poll_errors("site") >= 1


async def test_a_dead_device_does_not_hold_up_the_others(tmp_path, wayward):
    bus, served = wayward
    dead = {2, 3}
    bus.script = lambda question: None if question.device in dead else (0, honest(question))
    signals = {name: f"register = 10, device_id = {n}" for name, n in (("X", 2), ("Y", 3), ("A", 1))}
    async with (
        served('timeout = "60 s"') as source,
        cycling(make_station(tmp_path, source, **signals)) as cycle,
    ):
        # Waiting out even one time-out would take longer than this test allows.
        async with asyncio.timeout(40):
            while len(bus.asked(1)) < 8 or cycle.read()["X"].quality != Quality.LOST:
                await cycle.group.poll(0.05)
                await asyncio.sleep(0.1)
            assert cycle.read()["A"][:2] == (1010, Quality.GOOD)
            assert "device 2 at" in cycle.read()["X"].fault
            dead.remove(2)
            while cycle.read()["X"].quality != Quality.GOOD:
                await cycle.group.poll(0.05)
                await asyncio.sleep(0.1)
        assert len(bus.asked(3)) < len(bus.asked(1))
        assert bus.connections <= 1


async def test_a_gateway_that_reports_a_dead_device(tmp_path):
    bus = WaywardBus(False, lambda q: (0, refusal(q, 11) if q.device == 2 else honest(q)))
    signals = {"X": "register = 10, device_id = 2", "A": "register = 10"}
    async with bus.on_network() as source, cycling(make_station(tmp_path, source, **signals)) as cycle:
        readings = await cycle.until_quality(X=Quality.LOST, A=Quality.GOOD)
    assert "does not answer the gateway" in readings["X"].fault


async def test_one_missed_poll_leaves_the_value_standing(tmp_path):
    def stands(now):
        assert now["A"][:2] == (1010, Quality.GOOD)

    bus = WaywardBus(False)
    bus.script = lambda question: None if len(bus.questions) == 2 else (0, honest(question))
    async with (
        bus.on_network('timeout = "0.5 s"') as source,
        cycling(make_station(tmp_path, source, A='register = 10, max_age = "1 min"')) as cycle,
    ):
        await cycle.until_values(A=1010)
        await cycle.until(lambda _: len(bus.questions) > 3, stands)


async def test_a_device_that_ignores_the_first_request_on_a_connection(tmp_path):
    bus = WaywardBus(False, lambda question: (0, honest(question)) if question.on_connection else None)
    async with bus.on_network(QUICK) as source, cycling(make_station(tmp_path, source, **ALIKE)) as cycle:
        await cycle.until_values(**RIGHT)
    assert bus.connections == 1


async def test_pauses_after_connecting_and_between_requests(tmp_path):
    bus = WaywardBus(False)
    async with (
        bus.on_network('connect_pause = "0.3 s", request_pause = "50 ms"') as source,
        cycling(make_station(tmp_path, source, **ALIKE)) as cycle,
    ):
        began = asyncio.get_running_loop().time()
        await cycle.until_values(**RIGHT)
    assert bus.questions[0].time - began >= 0.3
    assert all(later.time - earlier.time >= 0.05 for earlier, later in pairwise(bus.questions))


@pytest.mark.parametrize("rtu", [False, True])
async def test_a_device_that_hangs_up_after_each_reply(tmp_path, rtu):
    bus = WaywardBus(rtu)
    bus.hang_up_after = 1
    async with (
        bus.on_network('timeout = "20 s"') as source,
        cycling(make_station(tmp_path, source, **ALIKE)) as cycle,
    ):
        await cycle.until_values(never_swapped, **RIGHT)
        assert cycle.inputs.poll_errors("site") == 0


async def test_a_connection_that_has_silently_died_is_replaced(tmp_path):
    bus = WaywardBus(False)
    bus.script = lambda q: None if bus.connections == 1 and q.on_connection > 2 else (0, honest(q))
    async with bus.on_network(QUICK) as source, cycling(make_station(tmp_path, source, **ALIKE)) as cycle:
        await cycle.until_quality(A=Quality.LOST)
        await cycle.until_values(**RIGHT)
    assert bus.most_connections == 1


async def test_a_refused_register_is_asked_seldom_and_recovers(tmp_path):
    missing = {11}
    bus = WaywardBus(
        False,
        lambda q: (0, refusal(q) if missing & {*range(q.address, q.address + q.quantity)} else honest(q)),
    )
    signals = {"A": "register = 10", "B": "register = 11"}
    async with bus.on_network() as source, cycling(make_station(tmp_path, source, **signals)) as cycle:
        await cycle.until_quality(A=Quality.GOOD, B=Quality.BAD)
        for _ in range(30):
            await cycle.once()
        assert sum(question.address == 11 for question in bus.questions) < 10
        missing.clear()
        await cycle.until_values(A=1010, B=1011)


async def test_a_register_that_is_ignored_costs_only_its_own_signal(tmp_path, wayward):
    bus, served = wayward
    bus.script = lambda question: None if question.address == 10 else (0, honest(question))
    async with served(QUICK) as source, cycling(make_station(tmp_path, source, **ALIKE)) as cycle:
        readings = await cycle.until_quality(never_swapped, A=Quality.BAD, B=Quality.GOOD, C=Quality.GOOD)
    assert "answers other requests, but not this one" in readings["A"].fault


async def test_a_reply_of_the_wrong_length_is_not_a_reading(tmp_path):
    bus = WaywardBus(False, lambda question: (0, honest(question._replace(quantity=1))))
    async with (
        bus.on_network() as source,
        cycling(make_station(tmp_path, source, A='register = 10, type = "float32"')) as cycle,
    ):
        assert "does not fit" in (await cycle.until_quality(A=Quality.BAD))["A"].fault


@pytest.mark.parametrize(
    "garble",
    [lambda request, reply: request + reply, lambda _, reply: b"\x00\x01\x03\xf0" + reply + b"\xff"],
    ids=["echo", "noise"],
)
async def test_an_echo_or_noise_on_a_serial_line(tmp_path, garble):
    bus = WaywardBus(True)
    bus.garble = garble
    async with (
        bus.on_serial(tmp_path, 'timeout = "20 s"') as source,
        cycling(make_station(tmp_path, source, **ALIKE)) as cycle,
    ):
        await cycle.until_values(never_swapped, **RIGHT)
        assert cycle.inputs.poll_errors("site") == 0


async def test_a_damaged_frame_is_not_a_reading(tmp_path):
    bus = WaywardBus(True)
    bus.garble = lambda _, reply: reply[:3] + bytes([reply[3] ^ 1]) + reply[4:]
    async with bus.on_network(QUICK) as source, cycling(make_station(tmp_path, source, **ALIKE)) as cycle:
        await cycle.until_quality(never_swapped, A=Quality.LOST)


async def test_a_port_that_does_not_speak_modbus(tmp_path):
    bus = WaywardBus(False)
    bus.garble = lambda *_: b"HTTP/1.1 400 Bad Request\r\n\r\n"
    async with bus.on_network() as source, cycling(make_station(tmp_path, source, **ALIKE)) as cycle:
        assert "not Modbus TCP" in (await cycle.until_quality(A=Quality.LOST))["A"].fault
