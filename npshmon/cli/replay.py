"""`npshmon replay`."""

from pathlib import Path
from typing import Annotated

import typer

from npshmon.station.load import load_station


def command(station: Path, history: list[Path], out: Annotated[Path, typer.Option()]) -> None:
    """Run recorded history through the engine."""
    from npshmon.history.replay import replay

    replay(load_station(station), history, out)
