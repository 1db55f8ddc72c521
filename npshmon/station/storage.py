"""The [influxdb] and [store] tables."""

from typing import Literal

from npshmon.station.section import Duration, FilePath, Section, Size


class InfluxSettings(Section):
    url: str
    version: Literal[1, 2, 3]
    database: str | None = None
    org: str | None = None
    bucket: str | None = None
    token_file: FilePath | None = None
    token_env: str | None = None


class StoreSettings(Section):
    max_size: Size = 2e9
    keep_history: Duration = 7 * 86400.0
