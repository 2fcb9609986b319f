"""Trading at an auction's price, by time: balancing (§ 67(4), § 143(2)) and Trade-at-Close."""

from collections import deque
from collections.abc import Iterator
from itertools import islice
from operator import attrgetter

from engine.basics.phases import Phase
from engine.basics.prices import Price, format_price
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import EnterOrder, ReplaceOrder
from engine.events import OrderActivation
from engine.matching.book import Book
from engine.matching.continuous import check_fills, meet
from engine.matching.self_match import is_self_match, prevent
from engine.orders import UNFILLED, Condition, Order, Place, Side, TradeType
from engine.state import Surplus

_RULE = "§ 67(4)"


class FixedPrice:
    def __init__(self, book: Book) -> None:
        self._book = book
        self._surplus: Surplus | None = None
        # Each order with the priority that it had; one that has changed since is passed over.
        self._queues: dict[int, deque[tuple[int, Order]]] = {}

    @property
    def _at_close(self) -> bool:
        return self._book.state.phase is Phase.TRADE_AT_CLOSE

    def check(self, surplus: Surplus, request: EnterOrder | ReplaceOrder) -> None:
        if not self._at_close:
            self._check_accepts(surplus, request)
        order, most = self._book.probe(request), self._book.ledger.most_fills
        if order.open > most and self._takes_part(surplus, order):
            check_fills(self._meet(surplus, order), request.quantity, most)

    def _check_accepts(self, surplus: Surplus, request: EnterOrder | ReplaceOrder) -> None:
        instrument, member = self._book.instrument, request.actor.member
        if request.side is surplus.side:
            name = surplus.side.name.lower()
            allowed = f"the surplus is on the {name} side, so only the other side can accept it"
            raise Refusal(Reason.NOT_IN_THIS_BOOK_SITUATION, _RULE, Field.SIDE, name, allowed)
        if request.price is not None and request.side * (request.price - surplus.price) < 0:
            allowed = f"the limit must admit the auction price, {format_price(surplus.price)}"
            price = format_price(request.price)
            raise Refusal(Reason.INVALID_PRICE, _RULE, Field.PRICE, price, allowed)
        if self._book.ledger.now >= surplus.sponsors_until or not instrument.balancing:
            return
        if member not in instrument.designated_sponsors:
            allowed = "the first period of balancing is for the instrument's Designated Sponsors"
            raise Refusal(Reason.NOT_LICENSED, _RULE, Field.MEMBER, member, allowed)
        most = instrument.balancing.sponsor_multiple * instrument.least_quote(surplus.price)
        left = most - surplus.taken.get(member, 0)
        if most and request.quantity > left:
            allowed = f"a Designated Sponsor may take {most} in its own period, and {left} remain"
            raise Refusal(Reason.LIMIT_EXCEEDED, _RULE, Field.QUANTITY, request.quantity, allowed)

    def announce(self, surplus: Surplus) -> None:
        for side in Side:
            for _, order in self._queue(surplus, side):
                self._book.ledger.report(OrderActivation, order, Phase.TRADE_AT_CLOSE)

    def receive(self, surplus: Surplus, order: Order) -> None:
        book, condition = self._book, order.terms.condition
        takes_part = self._takes_part(surplus, order) and bool(self._at_close or condition)
        own = self._queue(surplus, order.side)
        if takes_part and (condition is not Condition.FILL_OR_KILL or self._fills(surplus, order)):
            self._trade(surplus, order)
        if order.open and condition:
            book.cancel(order, UNFILLED[condition])
        elif order.open:
            book.rest(order)
            if takes_part:
                own.append((order.priority, order))

    def _trade(self, surplus: Surplus, incoming: Order) -> None:
        book, queue, match_id = self._book, self._queue(surplus, -incoming.side), 0
        kind = TradeType.TRADE_AT_CLOSE if self._at_close else TradeType.BALANCING
        offers = islice(self._offers(surplus, -incoming.side), book.ledger.most_fills)
        for resting, _, price in offers:
            if is_self_match(incoming, resting):
                prevent(book, incoming, resting)
            else:
                quantity = min(incoming.open, resting.open)
                match_id = book.trade(
                    resting, incoming, quantity, price, kind, incoming.side, match_id
                )
            if not incoming.open:
                break
        while queue and not self._stands(surplus, *queue[0]):
            queue.popleft()
        if book.ledger.now < surplus.sponsors_until:
            surplus.taken[incoming.member] = surplus.taken.get(incoming.member, 0) + incoming.filled

    def _fills(self, surplus: Surplus, order: Order) -> bool:
        expected = islice(self._meet(surplus, order), self._book.ledger.most_fills)
        return sum(quantity for _, quantity, _ in expected) == order.open

    def _meet(self, surplus: Surplus, order: Order) -> Iterator[tuple[Order, int, Price]]:
        return meet(order, order.open, self._offers(surplus, -order.side))

    def _offers(self, surplus: Surplus, side: int) -> Iterator[tuple[Order, int, Price]]:
        for priority, order in self._queue(surplus, side):
            if self._stands(surplus, priority, order):
                yield order, order.open, surplus.price

    def _stands(self, surplus: Surplus, priority: int, order: Order) -> bool:
        unchanged = order.place is Place.BOOK and order.priority == priority
        return unchanged and self._takes_part(surplus, order)

    def _takes_part(self, surplus: Surplus, order: Order) -> bool:
        opted_in = order.terms.trade_at_close or not self._at_close
        return opted_in and not order.inactive and order.allows(surplus.price)

    def _queue(self, surplus: Surplus, side: int) -> deque[tuple[int, Order]]:
        if surplus is not self._surplus:
            self._surplus = surplus
            for each, book_side in self._book.sides.items():
                orders = sorted(book_side.executable(surplus.price), key=attrgetter("priority"))
                taking_part = (o for o in orders if self._takes_part(surplus, o))
                self._queues[each] = deque((order.priority, order) for order in taking_part)
        return self._queues[side]
