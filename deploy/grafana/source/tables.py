"""Tables. A query takes every column of a row from one point, so that nothing is shown from earlier."""

from typing import Any

from grafana_foundation_sdk.builders import table
from grafana_foundation_sdk.models import dashboard as model
from panels import (
    FLOW,
    HOURS,
    METRES,
    ORANGE,
    PURPLE,
    RED,
    SOURCE,
    STATION,
    InfluxQL,
    Properties,
    number,
    quoted,
    setting,
    steps,
)

NOW = "time > now() - 5m"
LONG_AGO = "time > now() - 365d"
# An asset's two alarms for one fault both get an empty `fault`, and of those the worse sorts first.
_FAULT = "/^(?:cavitation|low_margin|strainer_blocked|strainer_fouled)?(?<fault>.*)$/"


def words(**colours: str) -> Properties:
    """Colour only for the abnormal, and never without its word."""
    shown = {
        word: model.ValueMappingResult(word.replace("_", " "), colour) for word, colour in colours.items()
    }
    return [
        setting("mappings", [model.ValueMap(shown)]),
        setting("custom.cellOptions", {"type": "color-text"}),
    ]


_MARGIN = [
    *number(METRES, 2),
    setting("thresholds", steps(ORANGE, (0, "text")).build()),
    setting("custom.cellOptions", {"type": "color-text"}),
]
_OPEN_STATION = (
    "/d/npshmon-station?var-station=${__data.fields.station:percentencode}"
    "&${datasource:queryparam}&${__url_time_range}"
)
# Every table column by its name in the query: its heading, and how it is shown.
COLUMNS: dict[str, tuple[str | None, Properties]] = {
    "Time": ("When", [setting("unit", "dateTimeFromNow")]),
    "station": (None, [setting("links", [{"title": "Open the station", "url": _OPEN_STATION}])]),
    "state": (None, words(cavitation=RED, low_margin=ORANGE, unknown=PURPLE)),
    "priority": (None, words(high=RED, medium=ORANGE)),
    "message": (None, [setting("custom.width", 560), setting("custom.inspect", True)]),
    "margin_m": ("margin", _MARGIN),
    "start_margin_m": ("margin if started", _MARGIN),
    "npsha_m": ("NPSHa", number(METRES, 2)),
    "npshr_m": ("NPSHr", number(METRES, 2)),
    "level_m": ("level", number(METRES, 2)),
    "min_level_m": ("lowest safe level", number(METRES, 2)),
    "flow_m3h": ("flow", number(FLOW)),
    "max_flow_m3h": ("highest safe flow", number(FLOW)),
    "fouling_ratio": ("K over clean K", number("suffix: ×", 2)),
    "head_loss_m": ("head loss", number(METRES, 2)),
    "hours_to_clean": ("clean within", number(HOURS)),
    "hours_to_clean_low": ("at the earliest", number(HOURS)),
    "hours_to_clean_high": ("at the latest", number(HOURS)),
    "hours_ok": ("target met", number(HOURS)),
    "hours_low_margin": ("low margin", number(HOURS)),
    "hours_cavitation": ("cavitation", number(HOURS)),
    "hours_unknown": ("unknown", number(HOURS)),
    "uptime_seconds": ("running for", number("s", 0)),
    "backlog_points": ("points waiting", number("short", 0)),
    "dropped_points": ("points dropped", number("short", 0)),
    "rejected_points": ("points rejected", number("short", 0)),
    "stations_failed": ("stations failed", number("short", 0)),
}


def point_of(selector: str, fields: str, measurement: str, where: str, by: str) -> str:
    """For each group, all of the fields from the one point that the selector picks by the first field."""
    first, _, rest = fields.partition(" ")
    return (
        f'SELECT {selector}("{first}") AS "{first}", {quoted(rest)} FROM "{measurement}" '
        f"WHERE {where} GROUP BY {quoted(by)}"
    )


def listing(title: str, query: str, *changes: model.DataTransformerConfig) -> table.Panel:
    panel = table.Panel().title(title).datasource(SOURCE).with_target(InfluxQL(query, resultFormat="table"))
    keys = {
        name: place for place, name in enumerate(("station", "pump", "strainer", "asset", "alarm", "Time"))
    }
    order = model.DataTransformerConfig(
        "organize", options={"indexByName": keys, "excludeByName": {"fault": True}}
    )
    panel.transformations([*changes, order]).thresholds(steps("text")).span(12).height(8)
    for name, (heading, properties) in COLUMNS.items():
        if name == "Time" or f'"{name}"' in query:
            panel.override_by_name(name, properties + [setting("displayName", heading)] * bool(heading))
    return panel


def sorted_by(column: str, *, descending: bool = False) -> model.DataTransformerConfig:
    return model.DataTransformerConfig("sortBy", options={"sort": [{"field": column, "desc": descending}]})


def only(column: str, test: str, *values: Any) -> model.DataTransformerConfig:
    """Keeps the rows whose column passes the test with any of the values. InfluxQL cannot test a result."""
    tests = [{"id": test, "options": {"value": value}} for value in values] or [{"id": test, "options": {}}]
    filters = [{"fieldName": column, "config": config} for config in tests]
    return model.DataTransformerConfig(
        "filterByValue", options={"type": "include", "match": "any", "filters": filters}
    )


def _first_of_each(keys: str, columns: str) -> tuple[model.DataTransformerConfig, ...]:
    """Keeps the first row of those that share their keys. Grafana renames the columns, which is undone."""
    fields = {key: {"operation": "groupby", "aggregations": []} for key in keys.split()}
    fields |= {column: {"operation": "aggregate", "aggregations": ["first"]} for column in columns.split()}
    names = {f"{column} (first)": column for column in columns.split()}
    return (
        model.DataTransformerConfig("groupBy", options={"fields": fields}),
        model.DataTransformerConfig("organize", options={"renameByName": names}),
    )


def standing_alarms() -> table.Panel:
    fields = "active priority state message"
    query = point_of("last", fields, "alarm", f"{STATION} AND {LONG_AGO}", "station asset alarm")
    fault = {"source": "alarm", "format": "regexp", "regExp": _FAULT}
    return listing(
        "Standing alarms",
        query,
        only("active", "equal", 1),
        model.DataTransformerConfig("extractFields", options=fault),
        sorted_by("alarm"),
        *_first_of_each("station asset fault", "Time alarm priority state message"),
        sorted_by("Time", descending=True),
    ).span(24)
