import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.servers import Influxd, Mosquitto

# The tests start npshmon hundreds of times, and compiling it is a third of each start.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture
def influxd(tmp_path):
    with Influxd(tmp_path / "influxd") as server:
        yield server


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path / "mosquitto") as server:
        yield server


@pytest.fixture
def shared():
    """Recordings and scenarios that are not ours to publish, where they lie beside the checkout."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "score.py").exists():
        pytest.skip("no reference data beside the checkout")
    return folder
