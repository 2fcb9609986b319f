"""Venue time, and which days trade and settle. An instant is nanoseconds since 1970, UTC."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from typing import Final, TypeAlias
from zoneinfo import ZoneInfo

from dateutil.easter import easter  # type: ignore[import-untyped]

Instant: TypeAlias = int
Duration: TypeAlias = int

SECOND: Final[Duration] = 10**9
MINUTE: Final[Duration] = 60 * SECOND
HOUR: Final[Duration] = 60 * MINUTE
DAY: Final = timedelta(days=1)
FRANKFURT: Final = ZoneInfo("Europe/Berlin")

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


def to_instant(moment: datetime) -> Instant:
    """A moment without a zone is Frankfurt time."""
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=FRANKFURT)
    return (moment - _EPOCH) // _MICROSECOND * 1000


def to_frankfurt(instant: Instant) -> datetime:
    return (_EPOCH + instant // 1000 * _MICROSECOND).astimezone(FRANKFURT)


def instant_at(day: date, clock_time: time = time.min) -> Instant:
    return to_instant(datetime.combine(day, clock_time))


@cache
def _holidays(market: str, year: int) -> frozenset[date]:
    import holidays  # Slow to import, and a venue without instruments never needs it.

    return frozenset(holidays.financial_holidays(market, years=year)) or _usual(market, year)


def _usual(market: str, year: int) -> frozenset[date]:
    """For the years that `holidays` does not cover: the days on which the market always closes."""
    fixed = [(1, 1), (5, 1), (12, 25), (12, 26), *([(12, 24), (12, 31)] * (market == "XETR"))]
    sunday = easter(year)
    return frozenset({sunday - 2 * DAY, sunday + DAY, *(date(year, *day) for day in fixed)})


@dataclass(frozen=True)
class Calendar:
    """Weekdays that are not holidays of the market (a code of the `holidays` package)."""

    market: str = "XETR"
    extra_holidays: frozenset[date] = frozenset()

    def is_open(self, day: date) -> bool:
        return (
            day.weekday() < 5
            and day not in self.extra_holidays
            and day not in _holidays(self.market, day.year)
        )

    def after(self, day: date, days: int = 1) -> date:
        for _ in range(days):
            day += DAY
            while not self.is_open(day):
                day += DAY
        return day


@cache
def settlement_date(trade_date: date, days: int) -> date:
    """Trades settle on TARGET days, which include 24 and 31 December (assumed)."""
    return Calendar("XECB").after(trade_date, days)
