"""The Specialist's request to confirm an order (Mistrades § 31(5)).

A member that then confirms or changes the order may not apply for a mistrade in its later trades.
"""

from typing import Final

from msgspec import Struct

from engine.basics.calendar import Instant
from engine.basics.phases import Model
from engine.basics.prices import format_price
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import Command
from engine.events import Notice
from engine.exchange import Exchange
from engine.orders import Order, OrderType

MAX_REQUESTS: Final = 10_000  # For live orders.
_RULE: Final = "§ 31(5)"
_KIND: Final = "specialist request"
_ORDER: Final = "order_id"


class AskToConfirm(Command, frozen=True):
    """The actor's member is the Specialist."""

    order_id: int


class ConfirmToSpecialist(Command, frozen=True):
    """The actor's member confirms its order, as it was asked to."""

    order_id: int


class Request(Struct, frozen=True):
    order_id: int
    specialist: str
    time: Instant


class Confirmations:
    def __init__(self, exchange: Exchange) -> None:
        self._exchange, self._ledger = exchange, exchange.ledger
        self._requests = {r.order_id: r for r in self._ledger.load(_KIND, Request).values()}
        exchange.handle(AskToConfirm, self._ask)
        exchange.handle(ConfirmToSpecialist, self._confirm)

    def requests(self) -> list[tuple[Request, Order]]:
        """Those for live orders, the newest first."""
        orders = self._ledger.orders
        live = [(r, orders[id_]) for id_, r in self._requests.items() if id_ in orders]
        return sorted(live, key=lambda pair: (pair[0].time, pair[0].order_id), reverse=True)

    def _live(self, order_id: int) -> Order:
        order = self._ledger.orders.get(order_id)
        if order is None or order.terms.type is OrderType.QUOTE:
            raise Refusal(Reason.UNKNOWN_ORDER, _RULE, _ORDER, order_id, "no live order has it")
        return order

    def _ask(self, command: AskToConfirm) -> None:
        ledger, order, asker = self._ledger, self._live(command.order_id), command.actor.member
        instrument = self._exchange.markets[order.instrument].instrument
        if instrument.model is not Model.SPECIALIST:
            allowed = f"it is for {instrument.isin}, which is not in the Specialist model"
            raise Refusal(Reason.NOT_LICENSED, _RULE, _ORDER, order.id, allowed)
        if asker != instrument.specialist:
            allowed = f"only the Specialist of {instrument.isin} asks, {instrument.specialist}"
            raise Refusal(Reason.NOT_LICENSED, _RULE, Field.MEMBER, asker, allowed)
        for ended in self._requests.keys() - ledger.orders.keys():
            del self._requests[ended]
            ledger.save(_KIND, str(ended), None)
        if len(self._requests) >= MAX_REQUESTS:
            allowed = f"the venue holds at most {MAX_REQUESTS} such requests for live orders"
            raise Refusal(Reason.LIMIT_EXCEEDED, "", _ORDER, order.id, allowed)
        order.asked = True
        ledger.changed_orders[order.id] = order
        self._requests[order.id] = Request(order.id, asker, ledger.now)
        ledger.save(_KIND, str(order.id), self._requests[order.id])
        text = f"{_RULE}: the Specialist asks you to confirm, change or delete {_named(order)}. "
        text += "Confirming or changing it forfeits a mistrade application."
        headline = f"Request to confirm an order in {instrument.isin}"
        ledger.events.append(Notice(ledger.now, headline, text, order.instrument, (order.member,)))

    def _confirm(self, command: ConfirmToSpecialist) -> None:
        ledger, order, member = self._ledger, self._live(command.order_id), command.actor.member
        if order.member != member:
            allowed = f"only the member of order {order.id} confirms it"
            raise Refusal(Reason.NOT_AUTHORISED, _RULE, Field.MEMBER, member, allowed)
        if (request := self._requests.get(order.id)) is None:
            allowed = "the Specialist has not asked for its confirmation"
            raise Refusal(Reason.NOT_IN_THIS_BOOK_SITUATION, _RULE, _ORDER, order.id, allowed)
        order.confirmed = True
        ledger.changed_orders[order.id] = order
        headline, text = f"Order {order.id} is confirmed", f"{_RULE}: {_named(order)} stands."
        told = member, request.specialist
        ledger.events.append(Notice(ledger.now, headline, text, order.instrument, told))


def _named(order: Order) -> str:
    limit = "market" if order.price is None else format_price(order.price)
    return f"order {order.id} ({order.side.name.lower()} {order.open} at {limit})"
