"""Balancing: accept-surplus orders take what an auction left over (§ 67(4), § 143(2))."""

from collections import deque
from operator import attrgetter

from engine.basics.prices import format_price
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import EnterOrder, ReplaceOrder
from engine.market import Market
from engine.orders import Condition, Order, TradeType
from engine.state import Surplus

_RULE = "§ 67(4)"


class SurplusQueue:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._surplus: Surplus | None = None
        self._queue: deque[Order] = deque()

    def check(self, surplus: Surplus, request: EnterOrder | ReplaceOrder) -> None:
        market, member = self._market, request.actor.member
        if request.side is surplus.side:
            name = surplus.side.name.lower()
            allowed = f"the surplus is on the {name} side, so only the other side can accept it"
            raise Refusal(Reason.NOT_IN_THIS_BOOK_SITUATION, _RULE, Field.SIDE, name, allowed)
        if request.price is not None and request.side * (request.price - surplus.price) < 0:
            allowed = f"the limit must admit the auction price, {format_price(surplus.price)}"
            price = format_price(request.price)
            raise Refusal(Reason.INVALID_PRICE, _RULE, Field.PRICE, price, allowed)
        instrument = market.instrument
        if market.ledger.now >= surplus.sponsors_until or not instrument.balancing:
            return
        if member not in instrument.designated_sponsors:
            allowed = "the first period of balancing is for the instrument's Designated Sponsors"
            raise Refusal(Reason.NOT_LICENSED, _RULE, Field.MEMBER, member, allowed)
        most = instrument.balancing.sponsor_multiple * instrument.minimum_quote_size
        left = most - surplus.taken.get(member, 0)
        if most and request.quantity > left:
            allowed = f"a Designated Sponsor may take {most} in its own period, and {left} remain"
            raise Refusal(Reason.LIMIT_EXCEEDED, _RULE, Field.QUANTITY, request.quantity, allowed)

    def accept(self, surplus: Surplus, incoming: Order) -> None:
        """The oldest orders of the surplus trade first, all at the auction price."""
        market = self._market
        side = market.book.sides[surplus.side]
        fill_or_kill = incoming.terms.condition is Condition.FILL_OR_KILL
        if fill_or_kill and side.depth(surplus.price) < incoming.open:
            return
        if surplus is not self._surplus:
            orders = sorted(side.executable(surplus.price), key=attrgetter("priority"))
            self._surplus, self._queue = surplus, deque(orders)
        while incoming.open and self._queue:
            resting = self._queue[0]
            if not resting.open or resting.id in market.triggers.fired:
                self._queue.popleft()
                continue
            quantity = min(incoming.open, resting.open)
            market.trade(
                resting, incoming, quantity, surplus.price, TradeType.BALANCING, incoming.side
            )
        if market.ledger.now < surplus.sponsors_until:
            surplus.taken[incoming.member] = surplus.taken.get(incoming.member, 0) + incoming.filled
