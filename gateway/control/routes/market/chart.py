"""An instrument's day as a chart needs it: few points, and the phases between them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Annotated, Final

from fastapi import APIRouter, FastAPI, Query

from engine.basics.calendar import MINUTE, Instant, instant_at
from engine.basics.phases import INTERRUPTIONS, STOPPED, Phase
from engine.basics.prices import Price
from engine.events import PhaseChanged
from engine.orders import TradeType
from engine.state import AuctionPrice
from gateway.control.control import Control, MarketDep
from gateway.control.queries.trades import DARK, Search, matching
from gateway.control.reading import VenueNow, latest, time_of
from gateway.control.types import MAX_ID, PriceOut, TimeOut, View

router = APIRouter(prefix="/api", tags=["Operator's view"])

MAX_TRADES: Final = 50_000
MAX_MARKS: Final = 500
_BARS: Final = 180
_PHASES: Final = "phase"
_UNUSUAL: Final = INTERRUPTIONS | STOPPED
# These follow one another with every price, and would mark everything.
_ROUTINE: Final = frozenset(
    {Phase.PRE_CALL, Phase.CALL, Phase.FREEZE, Phase.PRE_AUCTION, Phase.MINI_CALL, Phase.CONTINUOUS}
)
_NO_AUCTION: Final = frozenset({TradeType.CONTINUOUS, TradeType.TRADE_AT_CLOSE})


class BarView(View):
    time: TimeOut
    """Of its last price"""
    high: PriceOut
    low: PriceOut
    close: PriceOut
    volume: int
    auction: PriceOut | None
    """The last auction price in it"""


class PhaseSpan(View):
    phase: Phase
    start: TimeOut
    end: TimeOut


class Chart(View):
    start: TimeOut
    end: TimeOut
    bars: list[BarView]
    """Oldest first. Cancelled trades and the dark books are left out"""
    phases: list[PhaseSpan]
    """Calls, interruptions, halts and other breaks in trading"""
    complete: bool
    """False if it starts late, since there were too many trades"""


@dataclass(slots=True)
class _Bar:
    time: Instant
    high: Price
    low: Price
    close: Price
    volume: int
    auction: Price | None

    def take_in(self, earlier: "_Bar") -> None:
        self.high, self.low = max(self.high, earlier.high), min(self.low, earlier.low)
        self.volume += earlier.volume
        self.auction = self.auction or earlier.auction


def attach(_: FastAPI, control: Control) -> None:
    venue = control.venue

    def store(event: PhaseChanged) -> None:
        """Before an instrument's first price of the day, its schedule is of no interest."""
        both = {event.phase, event.previous}
        traded = venue.exchange.markets[event.instrument].state.last_price is not None
        if both & _UNUSUAL or (traded and not both <= _ROUTINE):
            record = event.time, event.phase
            venue.exchange.ledger.archive(_PHASES, event.instrument, record)

    venue.on(PhaseChanged, store)


@router.get("/instruments/{isin}/chart")
async def chart(
    venue: VenueNow,
    market: MarketDep,
    minutes: Annotated[int | None, Query(ge=1, le=10_080, description="Left out: today")] = None,
) -> Chart:
    """Give an instrument's prices and volume in up to 181 bars, with its phases."""
    key, end = market.key, time_of(venue)
    start = end - minutes * MINUTE if minutes else instant_at(market.ledger.today)
    prices: list[_Bar] = []  # Newest first.
    async for trade in matching(
        venue, Search(key, since=start, cancelled=False), newest_first=True
    ):
        if trade.type not in DARK:
            price = trade.price
            auction = None if trade.type in _NO_AUCTION else price
            prices.append(_Bar(trade.time, price, price, price, trade.quantity, auction))
            if len(prices) == MAX_TRADES:
                start = trade.time
                break
    complete = len(prices) < MAX_TRADES
    prices += (
        _Bar(fixed.time, fixed.price, fixed.price, fixed.price, 0, fixed.price)
        for _, fixed in await latest(venue, "price", AuctionPrice, key, MAX_ID, MAX_MARKS)
        if not fixed.volume and fixed.time >= start
    )
    prices.sort(key=lambda bar: bar.time, reverse=True)
    if prices and not minutes:
        start = prices[-1].time
    changes = await latest(venue, _PHASES, tuple[Instant, Phase], key, MAX_ID, MAX_MARKS)
    moments = [change for _, change in reversed(changes)]
    if moments and moments[-1][1] is market.state.phase:
        moments.append((end, market.state.phase))
    return Chart(
        start=start,
        end=end,
        bars=[BarView.model_validate(b, from_attributes=True) for b in _bars(prices, start, end)][
            ::-1
        ],
        phases=[
            PhaseSpan(phase=phase, start=max(since, start), end=until)
            for (since, phase), (until, _) in pairwise(moments)
            if phase not in _ROUTINE and (until > start or since >= start)
        ],
        complete=complete,
    )


def _bars(prices: list[_Bar], start: Instant, end: Instant) -> Iterator[_Bar]:
    width = max((end - start) // _BARS, 1)
    for _, (bar, *earlier) in groupby(prices, key=lambda price: (price.time - start) // width):
        for each in earlier:
            bar.take_in(each)
        yield bar
