import pytest

from tests.servers import free_port
from tests.web.site import SHORT, Site, station_file


@pytest.fixture
def site(tmp_path):
    """One station, which has not yet completed a cycle."""
    with Site(tmp_path, station_file(tmp_path, free_port())) as site:
        yield site


@pytest.fixture
def in_alarm(site):
    """The level has fallen, and P1's low_margin is unacknowledged."""
    site.run(120, ago=60)
    site.run(60, **SHORT)
    return site
