"""A number and its time out of an MQTT payload. There is no I/O here.

Every failure is a PayloadError whose text quotes nothing from the payload.
"""

import json
import math
from datetime import datetime
from zoneinfo import ZoneInfo

_WORDS = {"true": 1.0, "on": 1.0, "running": 1.0, "false": 0.0, "off": 0.0, "stopped": 0.0}
_ONLINE = {"online", "connected", "ready", "up", "on", "true", "1"}


class PayloadError(ValueError):
    pass


class AbsentFieldError(PayloadError):
    """The payload is sound, but about something else."""


def parse(payload: bytes, limit: float) -> object:
    """The JSON document, or else the text."""
    if len(payload) > limit:
        raise PayloadError(f"the payload is larger than max_payload, {limit / 1000:g} kB")
    try:
        text = payload.decode("utf-8-sig").strip("\0 \t\r\n")
    except UnicodeDecodeError:
        raise PayloadError("the payload is not UTF-8 text") from None
    try:
        return json.loads(text, parse_int=float)
    except RecursionError:
        raise PayloadError("the payload is nested too deeply") from None
    except ValueError:
        return text


def number(document: object, path: str | None, *, switch: bool) -> float:
    """Only a switch may be true, false or a word: elsewhere `false` means no reading, and not zero."""
    value = _find(document, path)
    if isinstance(value, float):
        return value
    if isinstance(value, str | bool):
        text = str(value).strip().lower()
        if switch and text in _WORDS:
            return _WORDS[text]
        try:
            return float(text.replace("_", " "))
        except ValueError:
            pass
    if path is None and isinstance(value, dict | list):
        raise PayloadError("the payload is JSON: name the value with field")
    raise PayloadError("the payload is not a number" if path is None else f"field {path} is not a number")


def timestamp(document: object, path: str, timezone: str, now: float) -> float:
    """Unix seconds from ISO 8601 or an epoch number. A time without an offset is in `timezone`."""
    value = _find(document, path)
    try:
        if isinstance(value, float) or (isinstance(value, str) and value.replace(".", "", 1).isdigit()):
            return _epoch(float(value))
        moment = datetime.fromisoformat(str(value))
        if moment.tzinfo:
            return moment.timestamp()
        # In the hour that comes twice, the nearer reading is the likely one.
        readings = [moment.replace(tzinfo=ZoneInfo(timezone), fold=fold).timestamp() for fold in (0, 1)]
        return min(readings, key=lambda reading: abs(reading - now))
    except (ValueError, OverflowError):
        raise PayloadError(f"field {path} is not an ISO 8601 time or an epoch number") from None


def says_online(document: object) -> bool:
    if isinstance(document, dict):
        document = next((document[key] for key in ("state", "status", "online") if key in document), None)
    return document == 1 or (isinstance(document, str) and document.lower() in _ONLINE)


def _epoch(count: float) -> float:
    """Seconds, milliseconds, microseconds or nanoseconds, told apart by their size."""
    if not math.isfinite(count) or not 0 <= count < 1e20:
        raise ValueError(count)
    while count > 1e11:
        count /= 1000
    return count


def _find(document: object, path: str | None) -> object:
    if path and not isinstance(document, dict | list):
        raise PayloadError(f"the payload is not a JSON object, so it has no field {path}")
    steps = path.split(".") if path else []
    while steps:
        document, steps = _step(document, steps, path)
    return document


def _step(document: object, steps: list[str], path: str | None) -> tuple[object, list[str]]:
    if isinstance(document, list) and steps[0].isdecimal() and int(steps[0]) < len(document):
        return document[int(steps[0])], steps[1:]
    if isinstance(document, dict):
        for length in range(len(steps), 0, -1):  # a key may itself hold dots
            if (key := ".".join(steps[:length])) in document:
                return document[key], steps[length:]
    raise AbsentFieldError(f"the payload has no field {path}")
