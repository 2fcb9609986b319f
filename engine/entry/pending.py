"""Requests that a Specialist's freeze holds back, applied in order once it is over."""

from collections import deque
from collections.abc import Callable
from typing import Final

from msgspec import Struct

from engine.basics.phases import Phase
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import Actor, CancelOrder, ReplaceOrder
from engine.events import OrderPending, Refused
from engine.market import Companion, Market
from engine.orders import Order

MAX_PENDING: Final = 10_000


class Pending(Struct):
    instrument: str
    order_id: int
    request: ReplaceOrder | CancelOrder | None  # None: the order's entry.


def is_held(market: Market, actor: Actor) -> bool:
    """The Specialist's own requests go through."""
    own = actor.member == market.instrument.specialist and not actor.operator
    return market.state.phase is Phase.FREEZE and not own


class PendingQueue(Companion):
    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self.queue: deque[tuple[int, Pending, Callable[[Pending], None]]] = deque()

    def check_room(self) -> None:
        if len(self.queue) >= MAX_PENDING:
            allowed = (
                f"the book is frozen and {MAX_PENDING} requests are pending, the most it holds"
            )
            isin = self.market.instrument.isin
            raise Refusal(Reason.LIMIT_EXCEEDED, "", Field.INSTRUMENT, isin, allowed)

    def hold(
        self,
        order: Order,
        request: ReplaceOrder | CancelOrder | None,
        apply: Callable[[Pending], None],
    ) -> None:
        ledger = self.market.ledger
        number, pending = ledger.next_priority(), Pending(self.market.key, order.id, request)
        self.queue.append((number, pending, apply))
        ledger.save("pending", str(number), pending)
        ledger.report(OrderPending, order, request)

    def settle(self) -> None:
        ledger = self.market.ledger
        while self.queue and self.market.state.phase is not Phase.FREEZE:
            number, pending, apply = self.queue.popleft()
            ledger.save("pending", str(number), None)
            try:
                apply(pending)
            except Refusal as refusal:
                assert pending.request is not None
                ledger.events.append(Refused(ledger.now, pending.request, refusal))
