"""An instrument's prices over time, each with the ranges that followed from it."""

from collections.abc import Iterator
from itertools import islice
from typing import Annotated, Final, NamedTuple

from fastapi import APIRouter, Query, Response

from engine.basics.calendar import Instant, to_frankfurt
from engine.basics.phases import Model
from engine.basics.prices import Price
from engine.market import Market
from engine.orders import TradeType
from engine.state import AuctionPrice
from gateway.control.control import ControlDep, MarketDep
from gateway.control.queries.trades import Search, find
from gateway.control.reading import answer, encoded, latest
from gateway.control.routes.market.operator_book import RangeView, ranges_around
from gateway.control.types import MAX_ID, PriceOut, TimeOut, View
from gateway.journal import Journal
from gateway.venue import Venue

router = APIRouter(prefix="/api", tags=["Operator's view"])

MAX_PRICES: Final = 2_000


class PricePoint(View):
    time: TimeOut
    price: PriceOut
    volume: int
    auction: bool
    dynamic_range: RangeView | None
    static_range: RangeView | None
    """Null also where its reference lies too far back to be known"""


class _Fixing(NamedTuple):
    trade: int  # Of an auction, its first.
    continuous: bool
    time: Instant
    price: Price
    volume: int


@router.get("/instruments/{isin}/prices", response_model=list[PricePoint])
async def prices(
    control: ControlDep,
    market: MarketDep,
    limit: Annotated[int, Query(ge=1, le=MAX_PRICES, description="How many of the latest")] = 300,
) -> Response:
    """List the latest prices, oldest first: one an auction, and none from the dark books."""
    journal, instrument = control.venue.journal, market.instrument
    fixings, first_shown = await _fixings(control.venue, market.key, limit)

    def point(pair: tuple[_Fixing, Price | None]) -> PricePoint:
        fixing, static = pair
        return PricePoint(
            time=fixing.time,
            price=fixing.price,
            volume=fixing.volume,
            auction=not fixing.continuous,
            **ranges_around(instrument, fixing.price, static),
        )

    shown = islice(_with_static_price(journal, market, fixings), first_shown, None)
    return answer(await encoded(shown, point))


async def _fixings(venue: Venue, key: str, limit: int) -> tuple[list[_Fixing], int]:
    """In order, and the index from which none is missing. Those before it set the static range."""
    trades = await find(venue, Search(key), limit, newest_first=True)
    auctions = await latest(venue, "price", AuctionPrice, key, MAX_ID, limit + 1)
    fixings = [_Fixing(a.first_trade, False, a.time, a.price, a.volume) for _, a in auctions[::-1]]
    fixings += [
        _Fixing(trade.id, True, trade.time, trade.price, trade.quantity)
        for trade in trades
        if trade.type is TradeType.CONTINUOUS
    ]
    fixings.sort(key=lambda fixing: (fixing.trade, fixing.continuous))
    earlier = 0
    if len(trades) == limit:
        oldest = trades[-1]
        earlier = sum(fixing.trade < oldest.id and fixing.time < oldest.time for fixing in fixings)
    return fixings, max(earlier, len(fixings) - limit)


def _with_static_price(
    journal: Journal, market: Market, fixings: list[_Fixing]
) -> Iterator[tuple[_Fixing, Price | None]]:
    """The day's last auction price, else the previous close. Only the present one is stored."""
    state, today = market.state, market.ledger.today
    static, before = None, None
    for fixing in fixings:
        day = to_frankfurt(fixing.time).date()
        if before is None or day != to_frankfurt(before.time).date():
            if day == today and state.closing_day != today:
                static = state.closing_price
            elif before:
                static = before.price
            else:
                static = (
                    market.instrument.reference_price
                    if _is_first(journal, market, fixing)
                    else None
                )
        if not fixing.continuous and not _is_mini_auction(journal, market, fixing):
            static = fixing.price
        yield fixing, static
        before = fixing


def _is_first(journal: Journal, market: Market, fixing: _Fixing) -> bool:
    return not journal.trades(market.key, before=fixing.trade, limit=1)


def _is_mini_auction(journal: Journal, market: Market, fixing: _Fixing) -> bool:
    if market.instrument.model is not Model.MINI_AUCTION:
        return False
    trade = journal.trade(fixing.trade)
    return trade is not None and trade.type is TradeType.MINI_AUCTION
