"""Entering, changing and deleting orders (§§ 29 to 31)."""

from collections import defaultdict
from operator import attrgetter
from typing import Final

from engine.basics.checks import check_quantity
from engine.basics.phases import Phase
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import (
    Actor,
    CancelOrder,
    CancelOrders,
    Command,
    DoneForDay,
    EnterOrder,
    ReduceOrder,
    ReplaceOrder,
    SessionLost,
)
from engine.directory import Markets
from engine.entry.admission import admit
from engine.entry.members import Members
from engine.entry.preview import Preview, preview
from engine.entry.replacement import apply_change, check_change, keeps_priority, kept_date
from engine.entry.series import SeriesLimits
from engine.entry.validation import check_order
from engine.events import (
    OrderAccepted,
    OrderDoneForDay,
    OrderReplaced,
    OrdersCancelled,
    Refused,
    Restatement,
)
from engine.ledger import Ledger
from engine.market import Market
from engine.matching.backlog import Deletion, Pending
from engine.matching.triggers import References
from engine.orders import UNFILLED, CancelReason, Order, OrderType, Place, copy_order

_FREEZE: Final = Phase.FREEZE
_LIMIT: Final = OrderType.LIMIT
_QUOTE: Final = OrderType.QUOTE


class OrderEntry:
    def __init__(
        self, ledger: Ledger, markets: Markets, members: Members, references: References
    ) -> None:
        self._ledger = ledger
        self._markets = markets
        self._members = members
        self._references = references
        self._series = SeriesLimits(ledger)

    def restore(self, orders: list[Order]) -> None:
        markets, load = self._markets, self._ledger.load
        for order in sorted(orders, key=attrgetter("id")):
            call = markets[order.instrument].state.call
            order.confirmed |= call is not None and order.id in call.confirmed
            order.pending_cancels = order.pending_replaces = 0  # The queue counts them again.
            markets[order.instrument].book.adopt(order)
        for order in sorted(orders, key=attrgetter("priority")):
            markets[order.instrument].put_back(order)
        for number, pending in sorted((int(k), p) for k, p in load("pending", Pending).items()):
            markets[pending.instrument].backlog.restore_request(number, pending)
        for number, deletion in sorted((int(k), d) for k, d in load("deletion", Deletion).items()):
            markets[deletion.instrument].backlog.restore_deletion(str(number), deletion)

    # Entering

    def enter(self, command: EnterOrder) -> Order:
        """Admit it, record it, and let it trade. Each step reports through the ledger."""
        ledger, actor, terms = self._ledger, command.actor, command.terms
        market = self._markets[command.instrument]
        if actor.member not in self._members.unrestricted:
            self._members.check(actor)
        valid_until = admit(market, terms)
        if len(ledger.orders) >= ledger.settings.maximum_live_orders:
            allowed = (
                f"the venue holds {len(ledger.orders)} live orders, its limit; delete some first"
            )
            raise Refusal(Reason.LIMIT_EXCEEDED, "", Field.QUANTITY, command.quantity, allowed)
        check_order(market, command, self._references)
        state = market.state
        held = (ledger.behind or state.phase is _FREEZE) and self._waits(market, actor)
        if held:
            market.backlog.check_room()
        if market.instrument.structured_product:
            self._series.count(market.instrument, command)
        order = market.book.create(command, valid_until)
        if market.watched or state.call:
            ledger.touched[market.key] = None
        else:  # Whatever else needs settling touches the market itself.
            ledger.changed_records[market.record] = state
        if terms.type is not _LIMIT or terms.restriction:
            market.prepare(order)
        if held:
            order.place = Place.PENDING
            market.backlog.hold(order, None)
            return order
        counters = ledger.counters
        counters.exec_id = exec_id = counters.exec_id + 1
        ledger.changed_orders[order.id] = order
        ledger.events.append(OrderAccepted(counters.now, exec_id, copy_order(order)))
        best = market.best_execution
        if best is None or not best.execute(order, self._members[order.member].best_executor):
            market.receive(order)
        return order

    def preview(self, command: EnterOrder) -> Preview:
        """Changes nothing. Raises the refusal that the order's terms, size or price would get."""
        market = self._markets[command.instrument]
        self._members.check(command.actor)
        admit(market, command.terms)
        check_order(market, command, self._references)
        return preview(market, command, self._members[command.actor.member].best_executor)

    def _waits(self, market: Market, actor: Actor, order: Order | None = None) -> bool:
        """A request waits behind a freeze, unfinished work, and others for the same order."""
        backlog = market.backlog
        if market.busy or backlog.frozen_for(actor):
            return True
        if market.state.phase is not _FREEZE:
            return bool(backlog.requests)
        pending = order and (order.pending_cancels or order.pending_replaces)
        return bool(pending or (order and order.place is Place.PENDING))

    # Changing

    def replace(self, command: ReplaceOrder, was_pending: bool = False) -> None:
        order, terms = self._own_order(command.actor, command.order_id), command.terms
        market, ledger = self._markets[order.instrument], self._ledger
        if command.actor.member not in self._members.unrestricted:
            self._members.check(command.actor)
        check_change(market, order, command)
        valid_until = admit(market, terms, kept_date(order, terms))
        check_order(market, command, self._references)
        unusual = ledger.behind or market.state.phase is _FREEZE
        if unusual and not was_pending and self._waits(market, command.actor, order):
            market.backlog.check_room()
            market.backlog.hold(order, command)
            return
        keeps = keeps_priority(market, order, command)
        if not keeps and market.instrument.structured_product:
            self._series.count(market.instrument, command)
        previous = copy_order(order)
        apply_change(market, order, command, valid_until, keeps)
        ledger.report(
            OrderReplaced, order, previous.client_id, previous.session, previous, was_pending
        )
        if order.open and not order.place:
            market.receive(order)

    def _for_operator(self, order_id: int) -> tuple[Market, Order]:
        order = self._ledger.orders.get(order_id)
        order = self._own_order(Actor(order.member if order else ""), order_id)
        market = self._markets.ready(order.instrument)
        if order.place in (Place.PENDING, Place.DONE_FOR_DAY):
            allowed = f"the order is {order.status}"
            raise Refusal(Reason.CANNOT_BE_CHANGED, "", Field.ORDER, order.id, allowed)
        return market, order

    def reduce(self, command: ReduceOrder) -> None:
        market, order = self._for_operator(command.order_id)
        check_quantity(Field.QUANTITY, command.quantity, order.filled + 1, order.quantity - 1, "")
        if order.place is Place.SIDE_BOOK:
            allowed = "only an order in the visible book is reduced"
            raise Refusal(Reason.CANNOT_BE_CHANGED, "", Field.BOOK, order.terms.book, allowed)
        market.book.reduce(order, order.quantity - command.quantity, Restatement.REDUCED)

    def finish_for_day(self, command: DoneForDay) -> None:
        market, order = self._for_operator(command.order_id)
        market.touch()
        if order.valid_until < market.next_day():
            market.book.end(order, CancelReason.DONE_FOR_DAY)
        else:
            market.book.withdraw(order)
            order.place, order.inactive = Place.DONE_FOR_DAY, True
        self._ledger.report(OrderDoneForDay, order)

    # Deleting

    def cancel(self, command: CancelOrder, was_pending: bool = False) -> None:
        order = self._own_order(command.actor, command.order_id)
        market = self._markets[order.instrument]
        unusual = self._ledger.behind or market.state.phase is _FREEZE
        if unusual and not was_pending and self._waits(market, command.actor, order):
            if order.pending_cancels:  # An order's first deletion is always taken.
                market.backlog.check_room()
            market.backlog.hold(order, command)
        else:
            market.book.cancel(order, command.reason, command, was_pending)

    def select(self, command: CancelOrders) -> list[Order]:
        """The orders that a mass cancel would delete."""
        member, books = self._members[command.actor.member].id, [self._ledger.orders]
        if command.instruments is not None:
            books = [self._markets[key].orders for key in dict.fromkeys(command.instruments)]
        orders = [
            order
            for book in books
            for order in book.values()
            if order.member == member and order.terms.type is not _QUOTE
        ]
        for name in ("side", "session", "user"):
            if (wanted := getattr(command, name)) is not None:
                orders = [order for order in orders if getattr(order, name) == wanted]
        if (boundary := command.boundary) is not None:
            limits = (o for o in orders if o.price and (o.place is not Place.WAITING))
            orders = [order for order in limits if order.allows(boundary)]
        return orders

    def cancel_selected(self, command: CancelOrders) -> None:
        self.cancel_all(command, self.select(command), command.reason)

    def cancel_of_session(self, command: SessionLost) -> None:
        actor = command.actor
        if command.everything:
            orders = self.select(CancelOrders(actor, session=actor.session))
        else:
            orders = sorted(
                self._ledger.non_persistent[actor.session].values(), key=attrgetter("id")
            )
        if orders:
            self.cancel_all(command, orders, CancelReason.SESSION_LOST)

    def cancel_all(self, command: Command, orders: list[Order], reason: CancelReason) -> None:
        ledger, by_market = self._ledger, defaultdict[str, list[int]](list)
        ledger.events.append(OrdersCancelled(ledger.now, command, orders))
        for order in orders:
            by_market[order.instrument].append(order.id)
        for key, order_ids in by_market.items():
            self._markets[key].backlog.delete(order_ids, reason, command.actor)

    def _own_order(self, actor: Actor, order_id: int) -> Order:
        order = self._ledger.orders.get(order_id)
        if order is None and 0 < order_id <= self._ledger.counters.order_id:
            raise Refusal(Reason.TOO_LATE, "§ 31", Field.ORDER, order_id, "the order has ended")
        if order is None or order.member != actor.member:
            allowed = f"{actor.member or 'the venue'} has no such order"
            raise Refusal(Reason.UNKNOWN_ORDER, "§ 31", Field.ORDER, order_id, allowed)
        if order.terms.type is _QUOTE:
            allowed = "it is one side of a quote, which is replaced or deleted as a whole"
            raise Refusal(Reason.CANNOT_BE_CHANGED, "§ 29(2)", Field.ORDER, order_id, allowed)
        return order

    # What was held back

    def apply_pending(self, market: Market) -> None:
        """In order, once the freeze or the work that they waited for is over."""
        ledger, backlog = self._ledger, market.backlog
        while backlog.requests and market.state.phase is not _FREEZE:
            if ledger.exhausted or market.key in ledger.behind:
                ledger.behind[market.key] = None
                return
            pending = backlog.next_request()
            try:
                if isinstance(pending.request, ReplaceOrder):
                    self.replace(pending.request, was_pending=True)
                elif pending.request:
                    self.cancel(pending.request, was_pending=True)
                elif order := market.orders.get(pending.order_id):
                    self._enter_pending(market, order)
            except Refusal as refusal:
                assert pending.request is not None
                live = market.orders.get(pending.order_id)
                copy = copy_order(live) if live else None
                ledger.events.append(Refused(ledger.now, pending.request, refusal, copy))
            market.settle()

    def _enter_pending(self, market: Market, order: Order) -> None:
        """An execution condition that the phase no longer admits ends the order."""
        order.place = Place.NOWHERE
        market.book.renew(order)
        market.prepare(order)
        self._ledger.report(OrderAccepted, order, True)
        if condition := order.terms.condition:
            try:
                admit(market, order.terms)
            except Refusal:
                market.book.cancel(order, UNFILLED[condition])
                return
        market.receive(order)
