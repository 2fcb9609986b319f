"""Finding trades among millions. Their IDs rise with time, so a period is a range of IDs."""

from bisect import bisect_left
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import date
from typing import Final, Literal

from pydantic import ConfigDict

from engine.basics.calendar import SECOND, Instant, instant_at
from engine.basics.prices import Price
from engine.basics.refusals import Reason
from engine.commands import OPERATOR, RestateDay
from engine.orders import Trade, TradeType
from gateway.control.control import Control
from gateway.control.errors import ApiError
from gateway.control.pacing import pause
from gateway.control.queries.steps import as_entered
from gateway.control.reading import key_of
from gateway.control.types import MAX_ID, Body, Id, Name, PriceIn, read_time
from gateway.venue import Venue

_PAGE: Final = 200
DARK: Final = frozenset(  # They make no exchange price.
    {TradeType.MIDPOINT, TradeType.VOLUME_DISCOVERY, TradeType.BLOCK, TradeType.BEST_EXECUTION}
)


@dataclass(frozen=True)
class Search:
    """What is None matches all. Times and prices include their bounds; the two IDs do not."""

    instrument: str | None = None
    member: str | None = None
    order_id: int | None = None
    since: Instant | None = None
    until: Instant | None = None
    lowest: Price | None = None
    highest: Price | None = None
    cancelled: bool | None = None
    after: int = 0
    before: int = MAX_ID

    def matches(self, trade: Trade) -> bool:
        return (
            self.member in (None, trade.buyer, trade.seller)
            and self.order_id in (None, trade.buy_order, trade.sell_order)
            and (self.lowest is None or trade.price >= self.lowest)
            and (self.highest is None or trade.price <= self.highest)
            and self.cancelled in (None, trade.cancelled)
        )


class TradeFilter(Body):
    isin: str | None = None
    """Left out: every instrument"""
    currency: str | None = None
    member: str | None = None
    """As buyer or seller"""
    order_id: Id | None = None
    since: Name | None = None
    """A date and time, or a time of today"""
    until: Name | None = None
    """A whole second includes all of that second"""
    min_price: PriceIn | None = None
    max_price: PriceIn | None = None
    status: Literal["active", "cancelled"] | None = None
    after: Id = 0
    """Only IDs above this one"""
    before: Id = MAX_ID
    """Only IDs below this one"""

    def search(self, control: Control) -> Search:
        today = control.venue.exchange.ledger.today
        since, until = _time("since", self.since, today), _time("until", self.until, today)
        return Search(
            key_of(control, self.isin, self.currency),
            control.member(self.member) if self.member else None,
            self.order_id,
            since,
            until if until is None or until % SECOND else until + SECOND - 1,
            self.min_price,
            self.max_price,
            None if self.status is None else self.status == "cancelled",
            self.after,
            self.before,
        )


class TradeQuery(TradeFilter):
    model_config = ConfigDict(extra="ignore")


async def matching(
    venue: Venue, search: Search, newest_first: bool = False
) -> AsyncIterator[Trade]:
    """Oldest first, it goes on to the trades that are made while it reads."""
    exchange, key, since, until = venue.exchange, search.instrument, search.since, search.until
    if search.order_id is not None:
        order = venue.order(search.order_id)
        if order is None or key not in (None, order.instrument):
            return
        key = order.instrument
        if since is None and (order.open or order.ended):
            since = as_entered(venue, order).entered
        if order.ended and (until is None or order.ended < until):
            until = order.ended
    after, before = search.after, search.before
    if since is not None:
        after = max(after, _first_from(venue, since) - 1)
    if until is not None:
        before = min(before, _first_from(venue, until + 1))
    while True:
        await pause()
        if venue.exchange is not exchange:
            raise ApiError(409, "reset", "the venue was reset while its trades were read")
        page = venue.journal.trades(
            key, after=after, before=before, limit=_PAGE, newest_first=newest_first
        )
        for trade in filter(search.matches, page):
            yield trade
        if len(page) < _PAGE:
            return
        after, before = (after, page[-1].id) if newest_first else (page[-1].id, before)


async def find(venue: Venue, search: Search, limit: int, newest_first: bool = False) -> list[Trade]:
    found = []
    async for trade in matching(venue, search, newest_first):
        found.append(trade)
        if len(found) == limit:
            break
    return found


@asynccontextmanager
async def amending(control: Control) -> AsyncIterator[set[str]]:
    """Read and then cancel or correct trades in this block, one request at a time.

    The day's figures are then counted anew for each instrument whose key was added to the set.
    """
    async with control.amending:
        keys: set[str] = set()
        yield keys
        for key in sorted(keys):
            await _restate_day(control.venue, key)


async def _restate_day(venue: Venue, key: str) -> None:
    today = venue.exchange.ledger.today
    first = high = low = last = None
    volume = turnover = count = 0
    async for trade in matching(venue, Search(key, since=instant_at(today), cancelled=False)):
        volume, count = volume + trade.quantity, count + 1
        turnover += trade.quantity * trade.price
        if trade.type not in DARK:
            last = trade.price
            first, high, low = first or last, max(high or last, last), min(low or last, last)
    if venue.exchange.ledger.today == today:
        venue.submit(RestateDay(OPERATOR, key, first, high, low, last, volume, turnover, count))
        venue.commit()


def _time(field: str, text: str | None, today: date) -> Instant | None:
    try:
        return None if text is None else read_time(text, today)
    except ValueError as error:
        raise ApiError.about(422, Reason.INVALID_VALUE, field, text, str(error)) from None


def _first_from(venue: Venue, instant: Instant) -> int:
    def time_of(trade_id: int) -> Instant:
        trade = venue.journal.trade(trade_id)
        assert trade is not None
        return trade.time

    ids = range(1, venue.exchange.ledger.counters.trade_id + 1)
    return bisect_left(ids, instant, key=time_of) + 1
