"""The [web] table."""

from npshmon.station.section import FilePath, Port, Section


class WebSettings(Section):
    enabled: bool = True
    host: str = "127.0.0.1"
    port: Port = 8370
    token_file: FilePath | None = None
    token_env: str | None = None
