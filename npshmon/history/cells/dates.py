"""The part of a stamp around its time of day: the date, AM or PM, and the zone.

A history has few distinct dates, so each is read here once, with care. Text with a word that does not
belong in a date is no date: that keeps titles and totals out.
"""

import re
import unicodedata
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from npshmon.history.options import DateOrder

CLOCK = "@"  # stands where the time of day was
YEARS = range(1970, 2200)

# English, German, French, Spanish, Italian, Portuguese and Dutch. Three letters or more name a month.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag freitag "
    "samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes miercoles jueves "
    "viernes sabado domingo"
)
_FILLERS = "t at of de um uhr st nd rd th h hrs 年 月 日 년 월 일"
_HALVES = {"am": 0, "pm": 12, "上午": 0, "下午": 12, "午前": 0, "午後": 12, "오전": 0, "오후": 12}
_ASIDES = re.compile(r"^l?dt#|(?<=z)\[.*\]$| às?(?= )")  # a PLC's prefix, Java's zone after Z, and "at"
_OFFSET = re.compile(r"(?:utc|gmt)? ?([-+])(\d\d?)(?::?([0-5]\d))?(?: ?[(\[].*[)\]]| [a-z]{3,5})?$")


class WrittenDate(NamedTuple):
    days: dict[DateOrder | None, date]  # under None if its spelling is plain, else by each order that fits
    dotted: bool
    half: int | None  # 0 for AM and 12 for PM
    zone: int | str | None  # seconds east of UTC, or a name such as "cest"


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    full = int(year) if len(year) == 4 else int(year) + (1900 if int(year) >= 70 else 2000)
    try:
        return date(full, int(month), int(day)) if full in YEARS else None
    except ValueError:
        return None


def _month(word: str) -> int | None:
    months = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return months[0] if len(word) >= 3 and len(months) == 1 else None


def _days(numbers: list[str], month: int | None) -> dict[DateOrder | None, date | None]:
    if month and len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return {None: _date(year, str(month), day)}
    if month or len(numbers) != 3:
        return {}
    a, b, c = numbers
    if len(a) == 4:
        return {None: _date(a, b, c)}
    return {DateOrder.DMY: _date(c, b, a), DateOrder.MDY: _date(c, a, b), DateOrder.YMD: _date(a, b, c)}


def read_offset(text: str) -> int | None:
    """Seconds east of UTC in the likes of "+01:00" or "GMT-5", at the end of a text."""
    match = _OFFSET.search(text.casefold().replace("−", "-"))
    if not match or int(match[2]) > 14:
        return None
    return int(f"{match[1]}1") * (int(match[2]) * 3600 + int(match[3] or 0) * 60)


def _split_zone(text: str) -> tuple[str, int | None]:
    before, clock, after = text.partition(CLOCK)
    match = _OFFSET.search(after)
    # Where the date comes after the time, its last part may look like an offset.
    if not match or (re.search(r"\d$", after[: match.start()]) and match[0][0] == "-"):
        return text, None
    offset = read_offset(after)
    return (text, None) if offset is None else (before + clock + after[: match.start()], offset)


def _plain(written: str) -> str:
    """In lower case with no accent. Korean syllables are put together again."""
    letters = unicodedata.normalize("NFKD", _ASIDES.sub("", written.casefold()))
    text = unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))
    return re.sub(r"\b([ap])\. ?m\b\.?", r"\1m", text.replace("−", "-").strip(" \t'\"=\u200e"))


@lru_cache(maxsize=16384)
def read_date(written: str) -> WrittenDate | None:
    if len(written) > 100:
        return None
    zone: int | str | None
    text, zone = _split_zone(_plain(written))
    if re.search(rf"[^\w\s,./\-{CLOCK}\u200e\u200f]", text):
        return None
    month = half = None
    for word in re.finditer(r"[^\W\d_]+", text):
        if word[0] in _HALVES:
            half = _HALVES[word[0]]
        elif named := _month(word[0]):
            month = named
        elif word[0] in _FILLERS.split() or (len(word[0]) > 1 and f" {word[0]}" in f" {_WEEKDAYS}"):
            continue
        elif (
            zone is None and CLOCK in text[: word.start()] and re.fullmatch(r"z|utc|[a-z]{1,4}[tzk]", word[0])
        ):
            zone = 0 if word[0] in ("z", "utc", "gmt", "ut") else word[0]
        else:
            return None
    days = {order: day for order, day in _days(re.findall(r"[0-9]+", text), month).items() if day}
    return WrittenDate(days, bool(re.search(r"\d\. ?\d+\.", text)), half, zone) if days else None
