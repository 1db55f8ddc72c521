"""Real exports, against the standard library's reading of the same files."""

import csv
from datetime import UTC, datetime

from tests.history.samples import assert_same, read, write_station
from tests.servers import npshmon


def lines(path, **dialect):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, **dialect))


def test_a_wincc_log(tmp_path, shared):
    tags = {
        "level": "PresPT1_RCEa",
        "temperature": "TempT1_RCEa",
        "flow": "CauQ1_RCEa",
        "running": "TempT9_1",
    }
    scans = {}
    for line in lines(shared / "data/exports/wincc.csv", delimiter=";"):
        if line["VarName"] in tags.values():
            time = datetime.strptime(line["TimeString"], "%d/%m/%Y %H:%M:%S").replace(tzinfo=UTC)
            value = float(line["VarValue"].replace(",", ".")) if line["Validity"] == "1" else "bad"
            scans.setdefault(time, {})[line["VarName"]] = value
    got = read(tmp_path, shared / "data/exports/wincc.csv", station=write_station(tmp_path, **tags))
    assert_same(got, [[time, *(scan[tag] for tag in tags.values())] for time, scan in scans.items()])
    assert "the logger was off 6 times" in got.notes


def test_a_grafana_export(tmp_path, shared):
    rows = lines(shared / "data/exports/grafana.csv")
    _, x, y, z = rows[0]
    station = write_station(tmp_path, level=x, temperature=y, flow=z, running=z)
    expected = [
        [datetime.fromtimestamp(int(row["Time"]) / 1000, UTC), *(float(row[name]) for name in (x, y, z, z))]
        for row in rows
    ]
    assert_same(read(tmp_path, shared / "data/exports/grafana.csv", station=station), expected)


def test_a_day_of_a_boiler_feed_pump(tmp_path, shared):
    day = shared / "data/boiler_feed_pump"
    done = npshmon("replay", day / "station.toml", day / "history.csv", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    stamps = [row["timestamp"].replace(" ", "T") + "Z" for row in lines(day / "history.csv")]
    assert [row["time"] for row in lines(tmp_path / "pumps.csv")] == stamps
    assert [row["time"] for row in lines(tmp_path / "strainers.csv")] == stamps
    assert lines(tmp_path / "alarms.csv") == []
