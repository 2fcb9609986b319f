"""The engine's things as the API shows them."""

from collections.abc import Iterable
from datetime import date
from typing import Any, Literal, Self

from engine.basics.phases import Model, Phase
from engine.basics.prices import SCALE, Money, Percent, divide
from engine.events import Event, Traded
from engine.market import Market
from engine.market_data import view
from engine.orders import (
    BookType,
    CancelReason,
    Capacity,
    Condition,
    Order,
    OrderType,
    Quote,
    QuoteType,
    Restriction,
    Status,
    Trade,
    TradeType,
    Validity,
)
from gateway.control.control import wkn_of
from gateway.control.types import PriceOut, SideOut, TimeOut, View
from gateway.control.words import value_of


def named(key: str) -> dict[str, Any]:
    """The `isin` and `currency` of an instrument's key."""
    isin, _, currency = key.rpartition(".")
    return {"isin": isin, "currency": currency}


class LevelView(View):
    price: PriceOut | None
    """Null for market orders"""
    quantity: int
    orders: int


class IndicativeView(View):
    price: PriceOut
    volume: int | None
    surplus: int | None
    """Positive on the buy side"""


class BookView(View):
    isin: str
    currency: str
    phase: Phase
    reference_price: PriceOut | None
    bids: list[LevelView]
    asks: list[LevelView]
    indicative: IndicativeView | None
    """In a call, the price that would be determined now"""

    @classmethod
    def of(cls, market: Market, depth: int | None = None) -> Self:
        seen = view(market, depth)
        fields = {name: getattr(seen, name) for name in seen.__struct_fields__}
        return cls.model_validate({**named(market.key), **fields}, from_attributes=True)


class DayView(View):
    """An instrument's figures of today. Cancelled trades do not count."""

    change_percent: PriceOut | None
    """Of the last price against the previous close"""
    previous_close: PriceOut | None
    open_price: PriceOut | None
    high_price: PriceOut | None
    low_price: PriceOut | None
    volume: int
    turnover: PriceOut
    trades: int

    @staticmethod
    def change_of(market: Market) -> Percent | None:
        last, close = market.state.last_price, market.state.previous_close
        if not (last and close):
            return None
        return divide((last - close) * 10_000, close) * (SCALE // 100)

    @staticmethod
    def turnover_of(market: Market) -> Money:
        return value_of(market.instrument, market.state.turnover)

    @classmethod
    def fields_of(cls, market: Market) -> dict[str, Any]:
        names = "previous_close", "open_price", "high_price", "low_price", "volume", "trades"
        derived = {"change_percent": cls.change_of(market), "turnover": cls.turnover_of(market)}
        return {name: getattr(market.state, name) for name in names} | derived


class _Listing(View):
    isin: str
    currency: str
    symbol: str
    model: Model
    phase: Phase
    phase_ends: TimeOut | None
    """When the running call, balancing or freeze ends by itself"""
    reference_price: PriceOut | None
    last_price: PriceOut | None
    """Today's"""
    closing_price: PriceOut | None
    tick: PriceOut
    """At the reference price"""
    round_lot: int
    minimum_quantity: int
    minimum_quote_size: int
    providers: list[str]
    """Its Designated Sponsors, Quote Provider or Specialist"""
    best_executors: list[str]
    name: str
    wkn: str
    group: str
    percent_quoted: bool


class InstrumentView(DayView, _Listing):
    @classmethod
    def of(cls, market: Market) -> Self:
        instrument, state = market.instrument, market.state
        return cls(
            isin=instrument.isin,
            currency=instrument.currency,
            symbol=instrument.symbol,
            name=instrument.name,
            wkn=wkn_of(instrument),
            group=instrument.group,
            percent_quoted=instrument.percent_quoted,
            **DayView.fields_of(market),
            model=instrument.model,
            phase=state.phase,
            phase_ends=state.deadline,
            reference_price=state.reference_price,
            last_price=state.last_price,
            closing_price=state.closing_price,
            tick=instrument.ticks.tick_at(state.reference_price or 0),
            round_lot=instrument.round_lot,
            minimum_quantity=instrument.minimum_quantity,
            minimum_quote_size=instrument.minimum_quote_size,
            providers=list(instrument.providers),
            best_executors=list(instrument.best_executors),
        )


class TradeView(View):
    id: int
    isin: str
    currency: str
    time: TimeOut
    price: PriceOut
    quantity: int
    buyer: str
    seller: str
    status: Literal["active", "cancelled"]
    type: TradeType
    aggressor: SideOut | None
    buy_order: int
    sell_order: int
    depository: str
    settlement_date: date

    @classmethod
    def of(cls, trade: Trade) -> Self:
        fields = {name: getattr(trade, name) for name in trade.__struct_fields__}
        status = "cancelled" if trade.cancelled else "active"
        return cls.model_validate({**fields, **named(trade.instrument), "status": status})

    @classmethod
    def among(cls, events: Iterable[Event]) -> list[Self]:
        return [cls.of(event.trade) for event in events if isinstance(event, Traded)]


class OrderView(View):
    id: int
    isin: str
    currency: str
    member: str
    session: str
    """Whose ExecutionReports it makes; empty if it came through the API"""
    user: str
    client_id: str
    side: SideOut
    quantity: int
    price: PriceOut | None
    type: OrderType
    book: BookType
    validity: Validity
    valid_until: date
    condition: Condition | None
    restriction: Restriction | None
    capacity: Capacity
    persistent: bool
    status: Status
    cancelled: CancelReason | None
    open: int
    filled: int
    average_price: PriceOut
    peak: int | None
    """What is left of an iceberg's peak; 0 for a hidden order"""
    stop: PriceOut | None
    """The stop or event level"""
    triggered: bool
    on_behalf: bool
    entered: TimeOut

    @classmethod
    def of(cls, order: Order) -> Self:
        fields = {
            name: getattr(source, name)
            for source in (order.terms, order)
            for name in source.__struct_fields__
        }
        derived = {
            "client_id": order.client_id.decode(errors="backslashreplace"),
            "status": order.status,
            "average_price": order.average_price,
        }
        return cls.model_validate({**fields, **named(order.instrument), **derived})


class QuoteView(View):
    isin: str
    currency: str
    member: str
    session: str
    quote_id: str
    type: QuoteType
    binding: bool
    bid: PriceOut
    bid_size: int
    ask: PriceOut
    ask_size: int
    entered: TimeOut

    @classmethod
    def of(cls, quote: Quote) -> Self:
        fields = {name: getattr(quote, name) for name in quote.__struct_fields__}
        quote_id = quote.quote_id.decode(errors="backslashreplace")
        return cls.model_validate({**fields, **named(quote.instrument), "quote_id": quote_id})
