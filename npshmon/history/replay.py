"""A history through the engine, into the output folder."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from npshmon.engine.engine import Engine
from npshmon.engine.readings import Block, Quality
from npshmon.history.tables import Tables
from npshmon.station.model import Station


def replay(station: Station, paths: Sequence[Path], out: Path) -> None:
    frame = pl.concat(pl.read_csv(path, infer_schema=False) for path in paths)
    time = frame.to_series(0).str.to_datetime(time_zone="UTC").dt.epoch("us").to_numpy() / 1e6
    values = np.column_stack([frame[s.column].cast(pl.Float64, strict=False) for s in station.signals])
    quality = np.where(np.isnan(values), Quality.MISSING, Quality.GOOD).astype(np.uint8)
    engine = Engine([station])
    out.mkdir(parents=True, exist_ok=True)
    with Tables(out) as tables:
        for start in range(0, len(time), 8192):
            rows = slice(start, start + 8192)
            age = np.zeros_like(values[rows])
            tables.add(engine.process(Block(time[rows], time[rows], values[rows], quality[rows], age)))
