"""What one instrument has taken on and not yet done: held requests, and deletions in bulk."""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import filterfalse
from typing import Final

from msgspec import Struct

from engine.basics.phases import Phase
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import Actor, CancelOrder, ReplaceOrder
from engine.events import OrderPending
from engine.matching.book import Book
from engine.orders import CancelReason, Order, OrderType, Quote

MAX_PENDING: Final = 10_000

_QUOTE: Final = OrderType.QUOTE


class Pending(Struct):
    instrument: str
    order_id: int
    request: ReplaceOrder | CancelOrder | None  # None: the order's entry.


class Deletion(Struct):
    instrument: str
    order_ids: list[int]
    reason: CancelReason
    actor: Actor | None  # None: the exchange deletes them unasked.


class Backlog:
    def __init__(self, book: Book) -> None:
        self._book = book
        self.requests: deque[tuple[int, Pending, Order | None]] = deque()
        self.doomed: set[int] = set()  # The IDs that the deletions have yet to come to.
        self._deletions: deque[tuple[str, Deletion, Iterator[int]]] = deque()

    # Requests

    def frozen_for(self, actor: Actor) -> bool:
        """The Specialist's own requests go through a freeze."""
        own = actor.member == self._book.instrument.specialist and not actor.operator
        return self._book.state.phase is Phase.FREEZE and not own

    def check_room(self) -> None:
        if len(self.requests) >= MAX_PENDING:
            why = "frozen" if self._book.state.phase is Phase.FREEZE else "busy"
            allowed = f"the book is {why} and {MAX_PENDING} requests are pending, the most it holds"
            isin = self._book.instrument.isin
            raise Refusal(Reason.LIMIT_EXCEEDED, "", Field.INSTRUMENT, isin, allowed)

    def hold(self, order: Order, request: ReplaceOrder | CancelOrder | None) -> None:
        ledger = self._book.ledger
        number, pending = ledger.next_priority(), Pending(order.instrument, order.id, request)
        self.restore_request(number, pending)
        ledger.save("pending", str(number), pending)
        ledger.report(OrderPending, order, request)

    def restore_request(self, number: int, pending: Pending) -> None:
        order = self._book.orders.get(pending.order_id)
        self.requests.append((number, pending, order))
        self._count(order, pending, 1)

    def next_request(self) -> Pending:
        number, pending, order = self.requests.popleft()
        self._book.ledger.save("pending", str(number), None)
        self._count(order, pending, -1)
        return pending

    def _count(self, order: Order | None, pending: Pending, step: int) -> None:
        if order is None or order.cancelled or pending.request is None:
            return
        if isinstance(pending.request, CancelOrder):
            order.pending_cancels += step
        else:
            order.pending_replaces += step
        self._book.ledger.changed_orders[order.id] = order

    # Deletions

    def delete_all(self, reason: CancelReason, doomed: Callable[[Order | Quote], bool]) -> None:
        book = self._book
        for member, quote in sorted(book.quotes.items()):
            if doomed(quote):
                book.delete_quote(member, reason)
        orders = [o.id for o in book.orders.values() if doomed(o) and o.terms.type is not _QUOTE]
        self.delete(orders, reason)

    def delete(
        self, order_ids: list[int], reason: CancelReason, actor: Actor | None = None
    ) -> None:
        """As many as this slice allows go at once. Nothing new trades before the rest have gone."""
        book, ledger = self._book, self._book.ledger
        if self.doomed:
            order_ids = list(filterfalse(self.doomed.__contains__, order_ids))
        now = 0 if book.state.execution else max(ledger.allowance - len(ledger.events), 0)
        for order_id in order_ids[:now]:
            self._delete(order_id, reason, actor)
        if later := order_ids[now:]:
            key, deletion = str(ledger.next_priority()), Deletion(book.key, later, reason, actor)
            ledger.save("deletion", key, deletion)
            self.restore_deletion(key, deletion)

    def restore_deletion(self, key: str, deletion: Deletion) -> None:
        self._deletions.append((key, deletion, iter(deletion.order_ids)))
        self.doomed.update(deletion.order_ids)
        self._book.touch()

    def carry_on(self) -> None:
        ledger = self._book.ledger
        while self._deletions and not (self.doomed and ledger.exhausted):
            key, deletion, rest = self._deletions[0]
            if (order_id := next(rest, None)) is None:
                ledger.save("deletion", key, None)
                self._deletions.popleft()
            else:
                self.doomed.discard(order_id)
                self._delete(order_id, deletion.reason, deletion.actor)

    def _delete(self, order_id: int, reason: CancelReason, actor: Actor | None) -> None:
        order = self._book.orders.get(order_id)
        if order is None:
            return
        request = None
        if actor:
            owner = Actor(order.member, actor.session, actor.user, actor.operator)
            request = CancelOrder(owner, order_id, reason=reason)
        if request is None or not self.frozen_for(request.actor):
            self._book.cancel(order, reason, request)
        elif not order.pending_cancels:
            self.hold(order, request)
