import asyncio
import struct
import subprocess

from tests.daemon.mill import HIGH, LOW, Site, broker, influxdb, margin_at, tcp
from tests.daemon_process import Daemon
from tests.servers import program, wait_for
from tests.sources.wayward import WaywardBus


def test_a_falling_level_reaches_influxdb_as_a_margin_and_an_alarm(tmp_path, plc, mosquitto, influxd):
    temperature = '{ source = "broker", topic = "mill/temp", field = "value", unit = "degC" }'
    site = Site(
        tmp_path, tcp(plc.port), broker(mosquitto.port) + influxdb(influxd.url), temperature=temperature
    )
    publish = [program("mosquitto_pub"), "-h", "127.0.0.1", "-p", str(mosquitto.port), "-t", "mill/temp"]

    def points(state):
        return influxd.query(f"SELECT * FROM pump WHERE state = '{state}'")

    def published_and_known():
        subprocess.run([*publish, "-m", '{"value": 20}'], check=True)
        return points("ok")

    with Daemon(tmp_path / "daemon", site.path) as daemon:
        assert wait_for(lambda: points("unknown"))[0].get("margin_m") is None  # it has no temperature yet
        healthy = wait_for(published_and_known)[0]
        assert (healthy["station"], healthy["pump"], healthy["margin_m"]) == ("mill", "P1", margin_at(HIGH))

        plc.set_float32(0, LOW)
        short = wait_for(lambda: points("low_margin"))[0]
        alarm = wait_for(lambda: influxd.query("SELECT * FROM alarm WHERE alarm = 'low_margin'"))[0]
        assert (short["margin_m"], short["level_m"]) == (margin_at(LOW), LOW)
        assert (alarm["station"], alarm["asset"], alarm["event"]) == ("mill", "P1", "raised")
        assert alarm["time"] > short["time"]

        health = wait_for(lambda: influxd.query("SELECT * FROM health"))[0]
        assert {"cycle_seconds", "missed_cycles", "poll_errors", "backlog_points", "dropped_points"} <= set(
            health
        )
        assert health["memory_bytes"] > 10e6
        assert daemon.stop() == 0
    assert plc.writes == 0
    assert "mill: P1 low_margin raised" in daemon.log


def test_without_influxdb_it_keeps_a_history_across_a_restart(tmp_path, plc, site):
    with Daemon(tmp_path / "daemon", site.path) as daemon:
        site.wait_for_cycles(3)
        assert daemon.stop() == 0
        plc.stop()
        daemon.start()
        assert site.pump()["state"] == "unknown"
        assert margin_at(HIGH) in site.get("/pumps/P1/history")["margin_m"]


async def test_an_rtu_bus_with_a_dead_and_a_late_device(tmp_path):
    def answer(question):
        """Device 1 is sound, 2 is dead, and 3 answers after the time-out with a level that would alarm."""
        words = struct.pack(">ff", HIGH if question.device == 1 else LOW, 100.0)
        words = words[2 * question.address :][: 2 * question.quantity]
        reply = bytes([question.function, len(words)]) + words
        return {1: (0, reply), 3: (0.45, reply)}.get(question.device)

    bus = WaywardBus(rtu=True, script=answer)
    line = f'type = "modbus-rtu"\nport = "{tmp_path}/near"\nparity = "N"\ntimeout = "0.3 s"\n'
    sites = [Site(tmp_path / "stations", f"{line}device_id = {n}", name=f"device{n}") for n in (1, 2, 3)]

    def watch():
        with Daemon(tmp_path / "daemon", tmp_path / "stations"):
            wait_for(lambda: sites[0].pump()["state"] == "ok")
            sites[1].wait_for_alarm("source_lost", "plc")

            def asked_again_and_never_confused():
                assert sites[0].pump()["margin_m"] in (margin_at(HIGH), None)
                assert sites[1].pump()["state"] == "unknown"
                assert sites[2].pump()["state"] != "ok"
                return len(bus.asked(3)) >= 2 and bus.questions[-1].device == 1

            wait_for(asked_again_and_never_confused, 60)
            wait_for(lambda: sites[0].pump()["state"] == "ok")
            assert sites[0].events("low_margin") == []

    async with bus.on_serial(tmp_path):
        await asyncio.to_thread(watch)
    assert {question.function for question in bus.questions} == {3}
