"""influxdb-client's HTTP transport, without the rest of the package.

The package's `__init__` imports its whole management API, which takes 12 MB and half a second, and a write
needs none of it. So its packages are entered without being run, and are then forgotten: a later
`import influxdb_client` gets all of it.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec, module_from_spec

__all__ = ["ApiException", "Configuration", "RESTClientObject"]


@contextmanager
def _not_run(*packages: str) -> Iterator[None]:
    if packages[0] in sys.modules:
        yield
        return
    try:
        for name in packages:
            if spec := find_spec(name):
                sys.modules[name] = module_from_spec(spec)
        yield
    finally:
        for name in [name for name in sys.modules if name.partition(".")[0] == packages[0]]:
            del sys.modules[name]


with _not_run("influxdb_client", "influxdb_client.client"):
    from influxdb_client._sync.rest import RESTClientObject
    from influxdb_client.configuration import Configuration
    from influxdb_client.rest import ApiException
