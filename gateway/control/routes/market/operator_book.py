"""What only the operator sees of the books: every order, wherever it is."""

from enum import StrEnum, auto
from itertools import islice
from typing import Annotated, Final, Self

from fastapi import APIRouter, Query, Response

from engine.basics.phases import CONTINUOUS_AUCTION_MODELS, Phase
from engine.basics.prices import Price
from engine.basics.settings import Instrument, PriceRange
from engine.market import Market
from engine.matching.pricing import auction_price
from engine.matching.ranges import corridor
from engine.orders import BUY, SELL, Order, OrderType, Place, Side
from gateway.control.control import ControlDep, MarketDep
from gateway.control.pacing import room_for
from gateway.control.reading import InstrumentFilter, MemberFilter, answer, encoded, first_matching
from gateway.control.types import MAX_ID, Before, Id, Limit, PriceOut, View
from gateway.control.views import IndicativeView, OrderView, QuoteView

router = APIRouter(prefix="/api", tags=["Operator's view"])

MAX_DEPTH: Final = 500
MAX_WAITING_COUNTED: Final = 10_000
_AT_EXTREME_LIMIT: Final = frozenset({OrderType.TRAILING_STOP, OrderType.ORDER_ON_EVENT})

Depth = Annotated[int, Query(ge=1, le=MAX_DEPTH, description="Price levels a side")]


class Where(StrEnum):
    VISIBLE = auto()
    HIDDEN = auto()
    WAITING = auto()
    PARKED = auto()
    DARK = auto()
    PENDING = auto()
    ENDED = auto()


_PLACES: Final = {
    Place.NOWHERE: Where.ENDED,
    Place.PARKED: Where.PARKED,
    Place.WAITING: Where.WAITING,
    Place.TRIGGERED: Where.WAITING,
    Place.SIDE_BOOK: Where.DARK,
    Place.PENDING: Where.PENDING,
    Place.DONE_FOR_DAY: Where.PARKED,
}


def where_is(order: Order) -> Where:
    return _PLACES.get(order.place) or (Where.VISIBLE if order.peak is None else Where.HIDDEN)


class PlacedOrder(OrderView):
    where: Where = Where.ENDED
    """Hidden includes icebergs; waiting is for a trigger, parked for a phase, pending a freeze"""

    @classmethod
    def of(cls, order: Order) -> Self:
        view = super().of(order)
        view.where = where_is(order)
        return view


class FullLevel(View):
    price: PriceOut | None
    """Null for market orders"""
    shown: int
    hidden: int
    """Hidden orders and icebergs' reserves"""
    orders: int


class ConditionalLevel(View):
    """Trailing stops and orders-on-event, parked at the furthest limit (§ 67(5))."""

    price: PriceOut
    quantity: int
    orders: int


class FullSide(View):
    levels: list[FullLevel]
    level_count: int
    conditional: ConditionalLevel | None
    """Among the newest 10,000 waiting orders"""


class RangeView(View):
    low: PriceOut
    high: PriceOut


def ranges_around(
    instrument: Instrument, last: Price | None, static: Price | None
) -> dict[str, RangeView | None]:
    """The Continuous Auction has no volatility interruptions, and so no ranges."""

    def around(price_range: PriceRange | None, reference: Price | None) -> RangeView | None:
        if not (price_range and reference) or instrument.model in CONTINUOUS_AUCTION_MODELS:
            return None
        low, high = corridor(price_range, reference)
        return RangeView(low=max(low, 0), high=high)

    return {
        "dynamic_range": around(instrument.dynamic_range, last),
        "static_range": around(instrument.static_range, static),
    }


class OperatorBook(View):
    isin: str
    currency: str
    phase: Phase
    phases: list[Phase]
    """Those of its trading model"""
    in_call: bool
    dynamic_range: RangeView | None
    static_range: RangeView | None
    expected: IndicativeView | None
    bids: FullSide
    asks: FullSide
    quotes: list[QuoteView]
    live_orders: int


class CurvePoint(View):
    price: PriceOut
    demand: int
    supply: int


class Curves(View):
    points: list[CurvePoint]
    """At the limits nearest to where they cross, lowest first"""
    market_demand: int
    market_supply: int
    expected: IndicativeView | None


@router.get("/instruments/{isin}/operator-book")
async def operator_book(market: MarketDep, depth: Depth = 20) -> OperatorBook:
    """Show a book in any phase, with its hidden quantities, quotes and price ranges."""
    instrument, state = market.instrument, market.state
    return OperatorBook(
        isin=instrument.isin,
        currency=instrument.currency,
        phase=state.phase,
        phases=[phase for phase in Phase if phase in market.model.phases],
        in_call=state.call is not None,
        **ranges_around(instrument, state.reference_price, state.static_price),
        expected=_expected(market),
        bids=_side(market, BUY, depth),
        asks=_side(market, SELL, depth),
        quotes=[QuoteView.of(quote) for quote in market.quotes.values()],
        live_orders=len(market.orders),
    )


@router.get("/instruments/{isin}/curves")
async def curves(market: MarketDep, depth: Depth = 30) -> Curves:
    """Show supply and demand by price, hidden quantities included."""
    book, instrument, reference = market.book, market.instrument, market.state.reference_price
    crossing = auction_price(book, instrument.ticks, reference, instrument.tie_break)
    centre = crossing.price if crossing else book.midpoint() or reference or 0
    limits = {*book.bids.limits_around(centre, depth), *book.asks.limits_around(centre, depth)}
    ordered = sorted(limits | {crossing.price} if crossing else limits)
    middle = sum(price < centre for price in ordered)
    return Curves(
        points=[
            CurvePoint(price=price, demand=book.bids.depth(price), supply=book.asks.depth(price))
            for price in ordered[max(middle - depth, 0) : middle + depth]
        ],
        market_demand=book.bids.market_quantity,
        market_supply=book.asks.market_quantity,
        expected=_expected(market),
    )


@router.get("/orders", response_model=list[PlacedOrder])
async def orders(
    control: ControlDep,
    key: InstrumentFilter,
    member: MemberFilter = None,
    where: Where | None = None,
    before: Before = MAX_ID,
    limit: Limit = 200,
) -> Response:
    """List live orders, newest first. The sides of quotes are left out."""
    exchange, quote = control.venue.exchange, OrderType.QUOTE
    live = exchange.markets[key].orders if key else exchange.ledger.orders

    def wanted(order: Order) -> bool:
        return (
            (not member or order.member == member)
            and order.id < before
            and order.open > 0
            and (where is None or where_is(order) is where)
            and order.terms.type is not quote
        )

    await room_for(len(live))
    found = await first_matching(reversed(list(live.values())), wanted, limit)
    return answer(await encoded(found, PlacedOrder.of))


@router.get("/orders/{order_id}")
async def order(control: ControlDep, order_id: Id) -> PlacedOrder:
    """Show any order that the venue has taken, live or ended."""
    return PlacedOrder.of(control.order(order_id))


@router.get("/quotes", response_model=list[QuoteView])
async def quotes(
    control: ControlDep, key: InstrumentFilter, member: MemberFilter = None, limit: Limit = 200
) -> Response:
    """List the quotes in force."""
    markets = control.venue.exchange.markets
    chosen = [markets[key]] if key else markets.values()
    found = (q for market in chosen for q in market.quotes.values() if member in (None, q.member))
    return answer(await encoded(list(islice(found, limit)), QuoteView.of))


def _expected(market: Market) -> IndicativeView | None:
    outcome = market.model.expected()
    return IndicativeView.model_validate(outcome, from_attributes=True) if outcome else None


def _side(market: Market, side: Side, depth: int) -> FullSide:
    book_side = market.book.sides[side]
    levels = [
        FullLevel(
            price=level.price,
            shown=level.shown,
            hidden=level.total - level.shown,
            orders=len(level.visible) + len(level.hidden or ()),
        )
        for level in islice(book_side, depth)
    ]
    conditional = _conditional(market, side)
    return FullSide(levels=levels, level_count=len(book_side.levels), conditional=conditional)


def _conditional(market: Market, side: Side) -> ConditionalLevel | None:
    waiting = islice(reversed(market.triggers.waiting.values()), MAX_WAITING_COUNTED)
    sizes = [o.open for o in waiting if o.side is side and o.terms.type in _AT_EXTREME_LIMIT]
    ticks = market.instrument.ticks
    price = ticks.lowest if side is BUY else ticks.highest
    return ConditionalLevel(price=price, quantity=sum(sizes), orders=len(sizes)) if sizes else None
