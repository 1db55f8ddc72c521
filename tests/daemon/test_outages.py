"""Peers and the daemon are killed at seeded moments, and then every point and event is counted."""

import itertools
import json
import random
import sqlite3
import subprocess
import time
from collections import defaultdict
from contextlib import closing

import pytest

from tests.daemon.mill import HIGH, LOW, Site, broker, influxdb, seconds, tcp
from tests.daemon_process import Daemon
from tests.servers import program, wait_for

MOST_LOST = 5.0  # s of series, at a kill


def lane(milliseconds):
    """The last digit of a time stamp tells one run of the daemon from the next."""
    return milliseconds % 10


def progress(site):
    """The last cycle's stamp in ms, and how many cycles this run has completed."""
    now = site.get()
    return round(seconds(now["time"]) * 1000), now["cycles"]


def stamps_by_run(influxd):
    runs = defaultdict(list)
    for point in influxd.query("SELECT state FROM pump"):
        runs[lane(point["time"] // 10**6)].append(point["time"] // 10**6)
    return runs


def points_up_to(influxd, stamp):
    return sum(other <= stamp for other in stamps_by_run(influxd)[lane(stamp)])


def retained_alarm(mosquitto):
    command = [program("mosquitto_sub"), "-h", "127.0.0.1", "-p", str(mosquitto.port), "-C", "1", "-W", "1"]
    heard = subprocess.run([*command, "-t", "npshmon/mill/alarms/P1/low_margin"], capture_output=True)
    return json.loads(heard.stdout or "{}")


@pytest.mark.parametrize("seed", [1, 2])
def test_no_point_or_event_is_lost_or_doubled(tmp_path, plc, mosquitto, influxd, seed):
    chance = random.Random(seed)
    outputs = f'{broker(mosquitto.port)}[scada.mqtt]\nsource = "broker"\n{influxdb(influxd.url)}'
    site = Site(tmp_path, tcp(plc.port), outputs)
    levels = itertools.cycle([LOW, HIGH])

    def all_points_arrive():
        last, cycles = progress(site)
        wait_for(lambda: points_up_to(influxd, last) == cycles, 90, "one point for each cycle")

    def count_and_kill():
        all_points_arrive()
        daemon.kill()

    with Daemon(tmp_path / "daemon", site.path) as daemon:
        victims = [(influxd.kill, influxd.start), (mosquitto.kill, mosquitto.start), (plc.stop, plc.start)]
        chance.shuffle(victims)
        # The daemon goes first and last, so that one run sees all its peers fail.
        victims = [(daemon.kill, daemon.start), *victims, (count_and_kill, daemon.start)]
        for (kill, start), level in zip(victims, levels, strict=False):
            plc.set_float32(0, level)
            time.sleep(chance.uniform(0, 0.6))  # so it falls before, at or after the alarm
            kill()
            time.sleep(chance.uniform(0.1, 1.0))
            start()
            site.wait_for_alarm("low_margin", active=level == LOW)

        all_points_arrive()
        wait_for(lambda: retained_alarm(mosquitto).get("active"), 60, "the retained alarm")
        assert site.events("low_margin") == ["raised", "cleared", "raised", "cleared", "raised"]

        def in_influxdb():
            return sorted(
                (p["alarm"], p["event"], p["time"] // 10**6) for p in influxd.query("SELECT * FROM alarm")
            )

        def in_journal():
            return sorted((e["alarm"], e["event"], round(seconds(e["time"]) * 1000)) for e in site.journal())

        wait_for(lambda: in_influxdb() == in_journal(), 60, "each event once")
        assert site.health()["dropped_points"] == 0
    assert "Traceback" not in daemon.log


def test_a_kill_during_an_outage_loses_no_event_and_at_most_five_seconds(tmp_path, plc, influxd):
    site = Site(tmp_path, tcp(plc.port), influxdb(influxd.url))
    influxd.kill()
    with Daemon(tmp_path / "daemon", site.path) as daemon:
        plc.set_float32(0, LOW)
        site.wait_for_alarm("low_margin")
        site.wait_for_alarm("output_failing", "influxdb")
        site.wait_for_cycles(5)
        last, cycles = progress(site)
        time.sleep(MOST_LOST)
        daemon.kill()
        daemon.start()
        site.acknowledge(daemon, "low_margin")
        daemon.kill()

        influxd.start()
        daemon.start()
        site.wait_for_cycles(10)
        assert site.alarm("low_margin")["state"] == "acknowledged"
        wait_for(lambda: points_up_to(influxd, last) == cycles, 60, "the backlog")
        sent = "SELECT event FROM alarm WHERE alarm = 'low_margin' AND event != 'changed'"
        wait_for(lambda: len(influxd.query(sent)) >= 2)
        assert [point["event"] for point in influxd.query(sent)] == ["raised", "acknowledged"]


def test_a_fault_is_one_line_when_it_starts_and_one_when_it_ends(tmp_path, plc, site):
    with Daemon(tmp_path / "daemon", site.path) as daemon:
        plc.stop()
        site.wait_for_alarm("source_lost", "plc")
        wait_for(lambda: "faults: 1" in daemon.status)
        site.wait_for_cycles(10)
        assert site.pump()["state"] == "unknown"
        assert site.health()["poll_errors"] > 0
        plc.start()
        wait_for(lambda: "recovered" in daemon.log)
    start, end = [line for line in daemon.log.splitlines() if "plc" in line]
    assert "warning mill: plc is failing" in start
    assert "mill: plc has recovered" in end


def test_a_bad_signal_has_not_recovered_because_its_source_is_lost(tmp_path, plc, site):
    plc.set_float32(0, float("nan"))
    with Daemon(tmp_path / "daemon", site.path, env={"WATCHDOG_USEC": "400000"}) as daemon:
        wait_for(lambda: "well.level is failing" in daemon.log)
        plc.stop()
        wait_for(lambda: "plc is failing" in daemon.log)
        site.wait_for_cycles(35)
    assert "recovered" not in daemon.log


def test_a_clean_stop_loses_no_point(tmp_path, plc, influxd):
    site = Site(tmp_path, tcp(plc.port), influxdb(influxd.url).replace("0.2 s", "3 s"))
    with Daemon(tmp_path / "daemon", site.path) as daemon:
        site.wait_for_cycles(3)
        last, cycles = progress(site)
        assert daemon.stop() == 0
        daemon.start()
        wait_for(lambda: points_up_to(influxd, last) == cycles)


def test_a_backup_made_while_it_runs_restores_alarms_and_the_journal(tmp_path, plc, site):
    plc.set_float32(0, LOW)
    spare = tmp_path / "spare/state"
    spare.mkdir(parents=True)
    with Daemon(tmp_path / "daemon", site.path) as daemon:
        site.wait_for_alarm("low_margin")
        site.acknowledge(daemon, "low_margin")
        live, copy = (sqlite3.connect(folder / "npshmon.db") for folder in (daemon.state_dir, spare))
        with closing(live), closing(copy):
            live.backup(copy)
    with Daemon(spare.parent, site.path):
        site.wait_for_cycles(10)
        assert site.alarm("low_margin")["state"] == "acknowledged"
        assert site.events("low_margin") == ["raised", "acknowledged"]


def test_a_kill_soon_after_the_start_keeps_the_running_hours(tmp_path, plc, site):
    def saved():
        with closing(sqlite3.connect(daemon.state_dir / "npshmon.db")) as database:
            return database.execute("SELECT count(*) FROM state WHERE station = 'mill'").fetchone()[0] == 2

    with Daemon(tmp_path / "daemon", site.path) as daemon:
        wait_for(saved)
        daemon.kill()
        plc.stop()
        daemon.start()
        assert site.pump()["hours_ok"] > 0
