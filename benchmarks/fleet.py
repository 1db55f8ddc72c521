"""100 and 1,000 pumps at 1 Hz in one process, from Modbus to InfluxDB."""

import time

from benchmarks.figures import show
from benchmarks.machine import cpu_percent, peak_mb
from benchmarks.rig import Rig, ask, points, to_influxdb


def run(quick):
    small, large = (_measure(stations, 6 if quick else 60) for stations in (25, 250))
    show("CPU for 1,000 pumps over CPU for 100", large / small, "times", most=11)


def _measure(stations, seconds):
    pumps = 4 * stations
    with Rig() as rig:
        plant, influxd = rig.fleet(stations), rig.influxd()
        tables = to_influxdb(influxd.url)
        daemon = rig.daemon("daemon", plant.station_texts(tables))
        show(f"{pumps:,} pumps: ready", daemon.seconds_to_ready, "s")
        time.sleep(4)
        (cpu,) = cpu_percent(seconds, daemon.process.pid)
        show(f"{pumps:,} pumps: CPU", cpu, "% of a core", most=50)
        show(f"{pumps:,} pumps: resident memory at its peak", peak_mb(daemon.process.pid), "MB")
        station = ask(tables)
        show(
            f"{pumps:,} pumps: longest cycle", 1000 * station["health"]["cycle_max_seconds"], "ms", decimals=0
        )
        show(f"{pumps:,} pumps: missed cycles", station["health"]["missed_cycles"], most=0, decimals=0)
        assert daemon.stop() == 0
        known = points(influxd, where="state != 'unknown'")
        assert known >= pumps * (station["cycles"] - 1), f"{known} points from {station['cycles']} cycles"
    return cpu
