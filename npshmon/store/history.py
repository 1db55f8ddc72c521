"""Recent history for the page: a row a station and period, with the worst sample of each of its assets.

`samples` is little-endian float32: each pump's PUMP_NAMES, then each strainer's STRAINER_NAMES. These two
lists are part of the stored format. Rows are folded into longer periods as they age.
"""

import itertools
import json
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from npshmon.engine.results import Results
from npshmon.hydraulics.heads import Floats
from npshmon.store.database import DamagedError, typed
from npshmon.store.worst import Kept, Thinner, rank, samples_of, worst_of_groups

PUMP_NAMES = (
    "state", "cause", "margin_m", "npsha_m", "npsha_gauge_m", "npsha_level_m", "npshr_m", "npsh_target_m",
    "flow_m3h", "speed_pct", "level_m", "temperature_c",
)  # fmt: skip
STRAINER_NAMES = ("fouling_ratio", "k", "head_loss_m", "hours_to_clean", "dp_kpa", "flow_m3h")
PERIOD = 4
FOLDS = ((PERIOD, 3600, 60), (60, 2 * 86400, 900))  # rows of this period, at this age, fold into this period
_KINDS = (PUMP_NAMES, STRAINER_NAMES)
_FLOAT: np.dtype[Any] = np.dtype("<f4")


class Row(NamedTuple):
    time: float  # of the period's last sample
    station: str
    period: int
    assets: str  # JSON: [[pumps], [strainers]]
    samples: bytes


@dataclass(frozen=True)
class Trend:
    """One asset's samples by rising time. NaN is not known; `state` and `cause` hold their codes."""

    time: Floats
    columns: Mapping[str, Floats]
    period: Floats  # the seconds that each sample stands for: a much longer step in `time` is a gap


@dataclass(frozen=True)
class History:
    pumps: Mapping[str, Trend]
    strainers: Mapping[str, Trend]


class Recorder:
    """Turns the cycles of one engine into rows."""

    def __init__(self, results: Results, interval: float) -> None:
        self.assets = pumps, strainers = results.pumps.assets, results.strainers.assets
        self._thinners = [Thinner(names, PERIOD, interval) for names in _KINDS]
        self._listed = {
            station: json.dumps(
                [kind.names[kind.spans[station]] for kind in self.assets], separators=(",", ":")
            )
            for station in pumps.spans.keys() & strainers.spans.keys()
        }
        self._last = 0.0

    def add(self, results: Results) -> Iterator[Row]:
        tables = samples_of(results.pumps, PUMP_NAMES), samples_of(results.strainers, STRAINER_NAMES)
        for row, time in enumerate(results.time.tolist()):
            if time // PERIOD != self._last // PERIOD:
                yield from self.end()
            self._last = time
            yield from self._rows(*(t.add(time, s[row]) for t, s in zip(self._thinners, tables, strict=True)))

    def end(self) -> Iterator[Row]:
        return self._rows(*(thinner.end() for thinner in self._thinners))

    def _rows(self, *ended: list[Kept]) -> Iterator[Row]:
        for kinds in zip(*ended, strict=True):
            pumps, strainers = (_packed(kept.samples) for kept in kinds)
            for station, listed in self._listed.items():
                mine = pumps[self.assets[0].spans[station]], strainers[self.assets[1].spans[station]]
                yield Row(self._last, station, PERIOD, listed, mine[0].tobytes() + mine[1].tobytes())


def _packed(samples: Floats) -> Floats:
    return np.ascontiguousarray(np.clip(samples, -1e38, 1e38), _FLOAT)


def _row(stored: Sequence[Any]) -> Row:
    return Row(*typed(stored, float, str, int, str, bytes))


def _unpacked(rows: Sequence[Row]) -> Iterator[tuple[int, str, Floats]]:
    """(kind, asset, its samples in each row), for rows that list the same assets."""
    try:
        assets = [(kind, str(name)) for kind in (0, 1) for name in json.loads(rows[0].assets)[kind]]
        edges = np.cumsum([0, *(len(_KINDS[kind]) for kind, _ in assets)])
        table = np.frombuffer(b"".join(row.samples for row in rows), _FLOAT).reshape(len(rows), edges[-1])
    except (ValueError, TypeError, LookupError) as error:
        raise DamagedError("the history cannot be read") from error
    for (kind, name), (start, end) in zip(assets, itertools.pairwise(edges), strict=True):
        yield kind, name, table[:, start:end]


def _runs(rows: Iterable[Row]) -> Iterator[list[Row]]:
    return (list(run) for _, run in itertools.groupby(rows, lambda row: row.assets))


def read(
    connection: sqlite3.Connection, waiting: list[Row], station: str, start: float, end: float, points: int
) -> History:
    stored = connection.execute(
        "SELECT time, station, period, assets, samples FROM history "
        "WHERE station = ? AND time BETWEEN ? AND ? ORDER BY period DESC, clock",
        (station, start, end),
    )
    rows = [*map(_row, stored), *(r for r in waiting if r.station == station and start <= r.time <= end)]
    parts = defaultdict(list)
    for run in _runs(rows):
        stamps = np.array([(row.time, row.period) for row in run])
        for kind, name, samples in _unpacked(run):
            parts[kind, name].append(np.hstack([stamps, samples]))
    trends: tuple[dict[str, Trend], ...] = ({}, {})
    for (kind, name), tables in parts.items():
        trends[kind][name] = _thinned(_KINDS[kind], np.vstack(tables), points)
    return History(*trends)


def _thinned(names: Sequence[str], table: Floats, points: int) -> Trend:
    """`table` has the time and the period, then the fields."""
    table = table[np.argsort(table[:, 0], kind="stable")]
    width = 0.0
    if len(table) > points:
        width = max(table[-1, 0] - table[0, 0], 1.0) / points
        groups = np.minimum((table[:, 0] - table[0, 0]) // width, points - 1)
        table = table[worst_of_groups(groups, rank(names, table[:, 2:]))]
    return Trend(table[:, 0], dict(zip(names, table[:, 2:].T, strict=True)), np.maximum(table[:, 1], width))


def fold(connection: sqlite3.Connection, station: str, clock: float) -> None:
    """Each group of aged rows becomes one, in the place of its last."""
    for period, age, longer in FOLDS:
        aged = connection.execute(
            "SELECT id, time, station, period, assets, samples FROM history "
            "WHERE station = ? AND period = ? AND clock < ? ORDER BY clock, id LIMIT 5000",
            (station, period, clock - age),
        ).fetchall()
        ids = iter(row[0] for row in aged)
        for run in _runs(_row(row[1:]) for row in aged):
            for folded, row_id in zip(_folded(run, longer), ids, strict=False):
                if folded is None:
                    connection.execute("DELETE FROM history WHERE id = ?", (row_id,))
                else:
                    change = "UPDATE history SET period = ?, samples = ? WHERE id = ?"
                    connection.execute(change, (longer, folded, row_id))


def _folded(run: Sequence[Row], period: int) -> list[bytes | None]:
    """For each row: the worst samples of its period if it is the period's last, else None."""
    is_last = np.append(np.diff(np.array([row.time for row in run]) // period) != 0, True)
    groups = (np.cumsum(is_last) - is_last).astype(float)
    worst = [table[worst_of_groups(groups, rank(_KINDS[kind], table))] for kind, _, table in _unpacked(run)]
    folded = iter(np.hstack(worst))
    return [next(folded).tobytes() if last else None for last in is_last]
