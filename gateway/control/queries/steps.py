"""The changes to an order, which are stored because they overwrite what it was.

Its entry, fills and end are known from the order and the trades, so these cost nothing here.
"""

from enum import StrEnum, auto
from typing import Final

from msgspec import Struct, structs

from engine import events
from engine.basics.calendar import Instant
from engine.basics.prices import Price
from engine.events import Restatement
from engine.orders import Order, OrderType
from gateway.control import words
from gateway.venue import Venue

STEPS: Final = "order"


class Kind(StrEnum):
    ENTERED = auto()
    PENDING = auto()
    REPLACED = auto()
    TRIGGERED = auto()
    RESTATED = auto()
    FILLED = auto()
    TRADE_CANCELLED = auto()
    TRADE_CORRECTED = auto()
    DONE_FOR_DAY = auto()
    ENDED = auto()


class Shape(Struct, array_like=True, gc=False):
    """What may change of an order."""

    entered: Instant
    quantity: int
    price: Price | None
    stop: Price | None
    client_id: bytes
    filled: int
    type: OrderType


class Step(Struct, array_like=True, gc=False):
    """Stored under the order's ID. Add a field only at the end, with a default."""

    time: Instant
    kind: Kind
    was: Shape
    now: Shape
    note: str = ""


def shape_of(o: Order) -> Shape:
    return Shape(o.entered, o.quantity, o.price, o.stop, o.client_id, o.filled, o.terms.type)


def record_steps(venue: Venue) -> None:
    def note(time: Instant, kind: Kind, order: Order, was: Shape | None, text: str = "") -> None:
        now = shape_of(order)
        venue.exchange.ledger.archive(STEPS, str(order.id), Step(time, kind, was or now, now, text))

    def replaced(event: events.OrderReplaced) -> None:
        note(event.time, Kind.REPLACED, event.order, shape_of(event.previous or event.order))

    def triggered(event: events.OrderTriggered) -> None:
        note(event.time, Kind.TRIGGERED, event.order, shape_of(event.previous or event.order))

    def restated(event: events.OrderRestated) -> None:
        if event.reason is not Restatement.START_OF_DAY:
            was = shape_of(event.previous or event.order)
            note(event.time, Kind.RESTATED, event.order, was, words.plain(event.reason))

    def pending(event: events.OrderPending) -> None:
        what = "entry" if event.request is None else "request to change or delete it"
        note(event.time, Kind.PENDING, event.order, None, f"A freeze holds back the {what}")

    def done_for_day(event: events.OrderDoneForDay) -> None:
        note(event.time, Kind.DONE_FOR_DAY, event.order, None, "Taken out of today's trading")

    def amended(event: events.TradeCancelled | events.TradeCorrected) -> None:
        trade, kind, text, less = (
            event.trade,
            Kind.TRADE_CANCELLED,
            "cancelled",
            event.trade.quantity,
        )
        if isinstance(event, events.TradeCorrected):
            kind, less = Kind.TRADE_CORRECTED, event.previous.quantity - trade.quantity
            text = f"corrected from {words.deal(event.previous)} to {words.deal(trade)}"
        text = f"Trade {trade.id} {text}" + (f": {event.text}" if event.text else "")
        for _, order in event.orders:
            quantity = order.quantity + (less if order.open else 0)
            was = structs.replace(shape_of(order), quantity=quantity, filled=order.filled + less)
            note(event.time, kind, order, was, text)

    venue.on(events.OrderReplaced, replaced)
    venue.on(events.OrderTriggered, triggered)
    venue.on(events.OrderRestated, restated)
    venue.on(events.OrderPending, pending)
    venue.on(events.OrderDoneForDay, done_for_day)
    venue.on(events.TradeCancelled, amended)
    venue.on(events.TradeCorrected, amended)


def as_entered(venue: Venue, order: Order) -> Shape:
    first = venue.journal.history(STEPS, Step, str(order.id), limit=1)
    return first[0][1].was if first else shape_of(order)
