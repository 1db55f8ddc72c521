"""What a replay skipped or assumed. The user is told all of it, each kind once."""

import math
from collections.abc import Iterable
from datetime import UTC, datetime
from itertools import islice

_TIME_UNITS = ((60, 1, "s"), (5400, 60, "min"), (72 * 3600, 3600, "h"), (math.inf, 86400, "days"))


def quoted(text: str | None) -> str:
    """A user's text, short and with no control character, fit for a terminal."""
    text = (text or "").strip()
    return repr(text if len(text) <= 80 else f"{text[:77]}...")


def listed(texts: Iterable[str], most: int = 8) -> str:
    shown = [quoted(text) for text in islice(texts, most + 1)]
    return ", ".join(shown[:most]) + (" and more" if len(shown) > most else "")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def moment(micros: int) -> str:
    return f"{datetime.fromtimestamp(micros // 10**6, UTC):%Y-%m-%dT%H:%M:%SZ}"


def duration(seconds: float) -> str:
    size, unit = next((size, unit) for below, size, unit in _TIME_UNITS if seconds < below)
    number = seconds / size
    return f"{number:,.{int(number < 10)}f}".removesuffix(".0") + f" {unit}"


class Notes:
    def __init__(self) -> None:
        self._notes: dict[tuple[str, str], tuple[int, str]] = {}

    def add(self, text: str) -> None:
        self._notes[text, ""] = (0, "")

    def count(self, number: int, noun: str, what: str, example: str) -> None:
        """Adds up to one note: "<number> <noun>s <what> (first: <example>)"."""
        if number:
            so_far, first = self._notes.get((what, noun), (0, example))
            self._notes[what, noun] = (so_far + int(number), first)

    def lines(self) -> list[str]:
        return [
            f"{counted(number, noun)} {what} ({'first: ' if number > 1 else ''}{first})" if noun else what
            for (what, noun), (number, first) in self._notes.items()
        ]
