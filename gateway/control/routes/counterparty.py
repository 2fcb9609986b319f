"""The other side of a test. Unlike Trading on Behalf it is no part of the exchange's rules."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field, PlainValidator, WithJsonSchema

from engine import commands
from engine.basics.refusals import Reason
from engine.commands import Actor, BestTerms, EnterOrder, QuoteEntry
from engine.entry.admission import admit
from engine.entry.validation import check_order
from engine.events import OrdersCancelled, QuotesAnswered, Traded
from engine.market import Market
from engine.orders import (
    BUY,
    SELL,
    BookType,
    Capacity,
    Condition,
    OrderType,
    QuoteType,
    Restriction,
    SelfMatch,
    Terms,
    Validity,
)
from gateway.control import words
from gateway.control.audit import ActDep
from gateway.control.control import Control, ControlDep, MarketDep
from gateway.control.errors import ApiError
from gateway.control.queries.trades import Search, find
from gateway.control.reading import answer, book_answer, encoded
from gateway.control.types import MAX_ID, Body, Id, Name, PriceIn, Quantity, SideIn, View
from gateway.control.views import BookView, InstrumentView, OrderView, TradeView
from gateway.seeding import COUNTERPARTY, MAX_LEVELS
from gateway.validation import quantity_at

router = APIRouter(prefix="/api/counterparty", tags=["Test counterparty"])

_PROPRIETARY = Capacity.PROPRIETARY
_LEVEL = {"type": "string", "pattern": r"^[0-9]{1,12}@(M|[0-9]{1,10}(\.[0-9]{1,8})?)$"}
Level = Annotated[tuple[int, int | None], PlainValidator(quantity_at), WithJsonSchema(_LEVEL)]


class OrderRequest(Body):
    isin: Name
    side: SideIn
    quantity: Quantity
    price: PriceIn | None = None
    """The limit"""
    currency: Name | None = None
    member: Name = COUNTERPARTY
    type: OrderType | None = None
    """Left out: what the other fields imply"""
    book: BookType = BookType.VISIBLE
    validity: Validity = Validity.DAY
    expire_date: date | None = None
    condition: Condition | None = None
    restriction: Restriction | None = None
    capacity: Capacity = _PROPRIETARY
    persistent: bool = True
    stop_price: PriceIn | None = None
    stop_limit: PriceIn | None = None
    """The limit of a one-cancels-other's stop leg"""
    trail: PriceIn | None = None
    trail_percent: PriceIn | None = None
    event_reference: Name | None = None
    """An instrument or an index"""
    event_level: PriceIn | None = None
    event_rising: bool = True
    peak: Quantity | None = None
    """An iceberg's; 0 is a hidden order"""
    discovery_limit: PriceIn | None = None
    minimum_quantity: Quantity = 0
    self_match_id: Name | None = None
    self_match: SelfMatch = SelfMatch.CANCEL_RESTING

    def implied_type(self) -> OrderType:
        limited = self.price is not None
        signs = {
            OrderType.VOLUME_DISCOVERY: self.discovery_limit,
            OrderType.HIDDEN if self.peak == 0 else OrderType.ICEBERG: self.peak,
            OrderType.ORDER_ON_EVENT: self.event_level,
            OrderType.TRAILING_STOP: self.trail_percent if self.trail is None else self.trail,
            OrderType.ONE_CANCELS_OTHER: self.stop_limit,
            OrderType.STOP_LIMIT if limited else OrderType.STOP_MARKET: self.stop_price,
        }
        plain = OrderType.LIMIT if limited else OrderType.MARKET
        return next((kind for kind, sign in signs.items() if sign is not None), plain)


class QuoteRequest(Body):
    bid: PriceIn
    bid_size: Quantity
    ask: PriceIn
    ask_size: Quantity
    type: QuoteType = QuoteType.STANDARD
    member: Name | None = None
    """Left out: the instrument's first provider"""


class FreezeRequest(Body):
    frozen: bool = True


class BestRequest(Body):
    improvement: PriceIn
    maximum_size: Quantity
    reserve: Quantity
    member: Name | None = None
    """Left out: the instrument's first Best Executor"""


class BookRequest(Body):
    bids: Annotated[tuple[Level, ...], Field(max_length=MAX_LEVELS)] = ()
    """Each like 500@199.90, or 500@M for a market order"""
    asks: Annotated[tuple[Level, ...], Field(max_length=MAX_LEVELS)] = ()
    """Each like 500@199.90, or 500@M for a market order"""
    member: Name = COUNTERPARTY


class Entered(View):
    order: OrderView
    """As it stands after trading"""
    trades: list[TradeView]


@router.post("/orders", response_model=Entered)
async def counterparty_order(control: ControlDep, act: ActDep, body: OrderRequest) -> Response:
    """Enter an order of any type."""
    market, terms = control.market(body.isin, body.currency), _terms(control, body)
    ticket = words.ticket(market.instrument, body.side, body.quantity, body.price)
    with act(f"Enter a test order: {ticket} ({words.plain(terms.type)})", body.member):
        order_id = control.venue.exchange.ledger.counters.order_id + 1
        details = b"CP-%d" % order_id, body.side, body.quantity, body.price, terms
        events = act.submit(EnterOrder(Actor(body.member), market.key, *details))
        order = act.concerns(order_id)
    trades = [event.trade for event in events if isinstance(event, Traded)]
    if await act.finished():
        later = Search(order_id=order_id, after=trades[-1].id if trades else 0)
        trades += await find(control.venue, later, MAX_ID)
    return answer(
        order=OrderView.of(order).model_dump_json(), trades=await encoded(trades, TradeView.of)
    )


@router.delete("/orders/{order_id}")
async def counterparty_cancel(control: ControlDep, act: ActDep, order_id: Id) -> OrderView:
    """Cancel an order that no FIX session owns."""
    order = control.venue.order(order_id)
    member = order.member if order else COUNTERPARTY
    with act(f"Cancel the test order {order_id}", member):
        if order and order.session:
            allowed = f"it belongs to the session {order.session}; delete it on behalf"
            raise ApiError.about(403, Reason.NOT_AUTHORISED, "order_id", order_id, allowed)
        act.submit(commands.CancelOrder(Actor(member), order_id))
        order = act.concerns(order_id)
    return OrderView.of(order)


@router.delete("/orders")
async def counterparty_cancel_all(
    control: ControlDep,
    act: ActDep,
    isin: Annotated[str | None, Query(description="Left out: every instrument")] = None,
    currency: str | None = None,
    member: Name = COUNTERPARTY,
) -> list[int]:
    """Cancel all orders that no FIX session owns, seeded ones too. Answers with their IDs."""
    keys = (control.market(isin, currency).key,) if isin else None
    command = commands.CancelOrders(Actor(member), instruments=keys, session="")
    events = act.execute(command, f"Cancel the test orders in {isin or 'every instrument'}")
    return [o.id for event in events if isinstance(event, OrdersCancelled) for o in event.orders]


@router.post("/instruments/{isin}/book", response_model=BookView)
async def seed_book(act: ActDep, market: MarketDep, body: BookRequest) -> Response:
    """Add day orders to a book, bids first. If one is invalid, none is entered."""
    orders = [
        EnterOrder(Actor(body.member), market.key, b"CP", side, quantity, price, _plain(price))
        for side, levels in ((BUY, body.bids), (SELL, body.asks))
        for quantity, price in levels
    ]
    what = f"Add {words.counted(len(orders), 'test order')} to {words.symbol(market.instrument)}"
    with act(what, body.member):
        for order in orders:
            admit(market, order.terms)
            check_order(market, order, ())
        act.result = words.consequences(event for order in orders for event in act.submit(order))
    return await book_answer(market)


@router.post("/instruments/{isin}/quote")
async def counterparty_quote(act: ActDep, market: MarketDep, body: QuoteRequest) -> list[TradeView]:
    """Enter or replace a provider's quote. Answers with the trades that it causes."""
    sides = body.bid, body.bid_size, body.ask, body.ask_size
    entry, actor = QuoteEntry(market.key, b"CP", *sides, body.type), _provider(market, body.member)
    prices = f"{words.figure(body.bid)} to {words.figure(body.ask)}"
    with act(f"Enter a test quote in {words.symbol(market.instrument)}: {prices}", actor.member):
        events = act.submit(commands.EnterQuotes(actor, [entry]))
        for event in events:
            if isinstance(event, QuotesAnswered) and event.refusals[0]:
                raise event.refusals[0]
        act.result = words.consequences(events)
    return TradeView.among(events)


@router.delete("/instruments/{isin}/quote", response_model=BookView)
async def counterparty_delete_quote(
    act: ActDep, market: MarketDep, member: Name | None = None
) -> Response:
    """Delete a provider's quote, or a Best Executor's parameters."""
    command = commands.CancelQuotes(_provider(market, member), (market.key,))
    act.execute(command, f"Delete the quote in {words.symbol(market.instrument)}")
    return await book_answer(market)


@router.post("/instruments/{isin}/freeze")
async def counterparty_freeze(
    act: ActDep, market: MarketDep, body: FreezeRequest | None = None
) -> InstrumentView:
    """Freeze or unfreeze a book as its Specialist."""
    frozen = body is None or body.frozen
    what = f"{'Freeze' if frozen else 'Unfreeze'} {words.symbol(market.instrument)}"
    command = commands.Freeze(_provider(market, None), market.key, frozen)
    act.execute(command, what, lambda: words.phase_of(market))
    return InstrumentView.of(market)


@router.post("/instruments/{isin}/best-execution")
async def counterparty_best_execution(
    act: ActDep, market: MarketDep, body: BestRequest
) -> InstrumentView:
    """File a Best Executor's parameters, the same for both sides."""
    member = body.member or next(iter(market.instrument.best_executors), COUNTERPARTY)
    terms = BestTerms(body.improvement, body.maximum_size, body.reserve)
    command = commands.FileBestExecution(Actor(member), market.key, b"CP", terms, terms)
    act.execute(command, f"File Best Execution parameters for {words.symbol(market.instrument)}")
    return InstrumentView.of(market)


def _terms(control: Control, body: OrderRequest) -> Terms:
    given = {name: getattr(body, name, None) for name in Terms.__struct_fields__}
    given["type"] = body.type or body.implied_type()
    reference = body.event_reference
    if reference and reference not in control.venue.exchange.references.indices:
        given["event_reference"] = control.market(reference).key
    return Terms(**{name: value for name, value in given.items() if value is not None})


def _plain(price: int | None) -> Terms:
    return Terms(type=OrderType.MARKET if price is None else OrderType.LIMIT, capacity=_PROPRIETARY)


def _provider(market: Market, member: str | None) -> Actor:
    return Actor(member or next(iter(market.instrument.providers), COUNTERPARTY))
