"""Entering, changing and deleting orders (§§ 29 to 31)."""

from collections import ChainMap
from collections.abc import Iterable
from datetime import date
from operator import attrgetter
from typing import Any, Final

from engine.basics.phases import CONTINUOUS_AUCTION_MODELS
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import (
    Actor,
    CancelOrder,
    CancelOrders,
    Command,
    EnterOrder,
    ReplaceOrder,
)
from engine.directory import Markets
from engine.entry.admission import admit, valid_until
from engine.entry.members import Members
from engine.entry.pending import Pending, PendingQueue, is_held
from engine.entry.replacement import apply_change, check_change, keeps_priority
from engine.entry.routing import check_destination, prepare, put_back, route
from engine.entry.series import SeriesLimits
from engine.entry.validation import check_limit_order, check_order
from engine.events import OrderAccepted, OrderReplaced, OrdersCancelled
from engine.ledger import Ledger
from engine.market import Market
from engine.matching.triggers import References
from engine.orders import BookType, CancelReason, Order, OrderType, Place, Terms, copy_order

_REMEMBERED_TERMS: Final = 64  # An instrument.


class OrderEntry:
    def __init__(
        self, ledger: Ledger, markets: Markets, members: Members, references: References
    ) -> None:
        self._ledger = ledger
        self._markets = markets
        self._members = members
        self._references = ChainMap[str, Any](references.indices, dict(markets))
        self._series = SeriesLimits(ledger)
        self._room = ledger.settings.maximum_live_orders

    def restore(self, orders: list[Order]) -> None:
        for order in sorted(orders, key=attrgetter("id")):
            self._markets[order.instrument].adopt(order)
        for order in sorted(orders, key=attrgetter("priority")):
            put_back(self._markets[order.instrument], order)
        for number, pending in sorted(
            (int(key), pending) for key, pending in self._ledger.load("pending", Pending).items()
        ):
            queue = self._markets[pending.instrument].companion(PendingQueue).queue
            queue.append((number, pending, self._apply))

    def enter(self, command: EnterOrder) -> Order:
        ledger, actor, terms = self._ledger, command.actor, command.terms
        market = self._markets[command.instrument]
        if actor.member not in self._members.unrestricted:
            self._members.check(actor)
        last_day, plain = market.admitted.get(terms) or self._admit(market, terms)
        if len(ledger.orders) >= self._room:
            allowed = f"the venue holds {self._room} live orders, its limit; delete some first"
            raise Refusal(Reason.LIMIT_EXCEEDED, "", Field.QUANTITY, command.quantity, allowed)
        held = False
        if plain:
            check_limit_order(market.instrument, command.quantity, command.price)
        else:
            held = self._check(market, command)
            self._series.count(market.instrument, command)
        order = market.create(
            actor,
            command.client_id,
            command.echo,
            command.side,
            command.quantity,
            command.price,
            terms,
            last_day,
        )
        if not plain:
            prepare(market, order)
        if held:
            order.place = Place.PENDING
            market.companion(PendingQueue).hold(order, None, self._apply)
            return order
        ledger.report(OrderAccepted, order)
        if market.best_execution and market.best_execution.execute(order):
            return order
        if plain:
            market.model.receive(order)
        else:
            route(market, order)
        return order

    def _admit(self, market: Market, terms: Terms) -> tuple[date, bool]:
        """The last valid day of these terms, and whether they make a plain limit order."""
        if terms.type is OrderType.QUOTE:
            raise Refusal(Reason.INVALID_VALUE, "§ 29(2)", Field.TYPE, terms.type, "enter a quote")
        admit(market, terms)
        plain = (
            terms.type is OrderType.LIMIT
            and terms.book is BookType.VISIBLE
            and not terms.restriction
            and not terms.minimum_quantity
            and not terms.sweep
            and market.instrument.model not in CONTINUOUS_AUCTION_MODELS
        )
        if len(market.admitted) >= _REMEMBERED_TERMS:
            market.admitted.clear()
        market.admitted[terms] = valid_until(market, terms), plain
        return market.admitted[terms]

    def _check(self, market: Market, request: EnterOrder | ReplaceOrder) -> bool:
        """Refuse the request, or say whether a freeze holds it back."""
        check_order(market, request, self._references)
        check_destination(market, request)
        held = is_held(market, request.actor)
        if held:
            market.companion(PendingQueue).check_room()
        return held

    def replace(self, command: ReplaceOrder) -> None:
        order = self._own_order(command.actor, command.order_id)
        market, ledger = self._markets[order.instrument], self._ledger
        if command.actor.member not in self._members.unrestricted:
            self._members.check(command.actor)
        check_change(market, order, command)
        last_day, plain = market.admitted.get(command.terms) or self._admit(market, command.terms)
        if plain:
            check_limit_order(market.instrument, command.quantity, command.price)
        elif self._check(market, command):
            market.companion(PendingQueue).hold(order, command, self._apply)
            return
        keeps = keeps_priority(order, command)
        if not keeps and not plain:
            self._series.count(market.instrument, command)
        market.touch()
        previous = order.client_id, order.session
        apply_change(market, order, command, last_day, keeps)
        ledger.report(OrderReplaced, order, *previous)
        if order.open and not order.place:
            route(market, order)

    def cancel(self, command: CancelOrder) -> None:
        order = self._own_order(command.actor, command.order_id)
        market = self._markets[order.instrument]
        if market.state.call and is_held(market, command.actor):
            queue = market.companion(PendingQueue)
            if command.reason is CancelReason.REQUESTED:
                queue.check_room()
            queue.hold(order, command, self._apply)
        else:
            market.touch()
            market.cancel(order, command.reason, command)

    def select(self, command: CancelOrders) -> list[Order]:
        """The orders that a mass cancel would delete."""
        member = self._members[command.actor.member].id
        if command.instruments is None:
            orders: Iterable[Order] = self._ledger.orders.values()
        else:
            markets = [self._markets[key] for key in dict.fromkeys(command.instruments)]
            orders = (order for market in markets for order in market.orders.values())
        return [
            order
            for order in orders
            if order.member == member
            and order.terms.type is not OrderType.QUOTE
            and command.side in (None, order.side)
            and command.session in (None, order.session)
            and command.user in (None, order.user)
            and command.price in (None, order.price)
        ]

    def cancel_selected(self, command: CancelOrders) -> None:
        self.cancel_all(command, self.select(command), command.reason)

    def cancel_all(self, command: Command, orders: list[Order], reason: CancelReason) -> None:
        copies = list(map(copy_order, orders))
        self._ledger.events.append(OrdersCancelled(self._ledger.now, command, copies))
        actor = command.actor
        for order in orders:
            owner = Actor(order.member, actor.session, actor.user, actor.operator)
            self.cancel(CancelOrder(owner, order.id, reason=reason))

    def _own_order(self, actor: Actor, order_id: int) -> Order:
        order = self._ledger.orders.get(order_id)
        if order is None and 0 < order_id <= self._ledger.counters.order_id:
            raise Refusal(Reason.TOO_LATE, "§ 31", Field.ORDER, order_id, "the order has ended")
        if order is None or order.member != actor.member:
            allowed = f"{actor.member} has no such order"
            raise Refusal(Reason.UNKNOWN_ORDER, "§ 31", Field.ORDER, order_id, allowed)
        if order.terms.type is OrderType.QUOTE:
            allowed = "it is one side of a quote, which is replaced or deleted as a whole"
            raise Refusal(Reason.CANNOT_BE_CHANGED, "§ 29(2)", Field.ORDER, order_id, allowed)
        return order

    def _apply(self, pending: Pending) -> None:
        request, market = pending.request, self._markets[pending.instrument]
        if isinstance(request, ReplaceOrder):
            self.replace(request)
        elif request is not None:
            self.cancel(request)
        elif (order := market.orders.get(pending.order_id)) and order.place is Place.PENDING:
            order.place = Place.NOWHERE
            market.renew(order)
            self._ledger.report(OrderAccepted, order)
            route(market, order)
