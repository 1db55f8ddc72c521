"""What a user can say about a history where the files themselves do not."""

from dataclasses import dataclass
from enum import StrEnum


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"
    YMD = "ymd"


class Decimal(StrEnum):
    POINT = "point"
    COMMA = "comma"


class Blanks(StrEnum):
    AUTO = "auto"
    MISSING = "missing"
    HOLD = "hold"


@dataclass(frozen=True)
class Options:
    timezone: str | None = None
    date_order: DateOrder | None = None
    time_columns: tuple[str, ...] = ()
    decimal: Decimal | None = None
    blanks: Blanks = Blanks.AUTO
    good_quality: tuple[str, ...] = ()
    sheets: tuple[str, ...] = ()
    encoding: str | None = None
