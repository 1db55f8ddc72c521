import pytest

from tests.daemon.mill import HIGH, Site, tcp
from tests.field_server import FieldServer


@pytest.fixture
def plc():
    with FieldServer() as server:
        server.set_float32(0, HIGH)
        server.set_float32(2, 100.0)
        yield server


@pytest.fixture
def site(tmp_path, plc):
    return Site(tmp_path / "stations", tcp(plc.port))
