"""Best Execution: a customer order filled by a Best Executor, better than in the book (§ 37)."""

from typing import Final

from msgspec import Struct, structs

from engine.basics.phases import Phase
from engine.basics.prices import MAX_QUANTITY, SCALE, Price, divide, format_price
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import Actor, BestTerms, FileBestExecution
from engine.entry.members import Members
from engine.entry.validation import check_price, check_quantity
from engine.events import OrderAccepted
from engine.market import Market
from engine.matching.continuous import counterparties
from engine.orders import (
    BUY,
    BookType,
    Capacity,
    Condition,
    Order,
    OrderType,
    Side,
    Terms,
    TradeType,
)

STEP: Final = SCALE // 1000  # Prices and improvements have three decimals.
_GENERATED: Final = Terms(condition=Condition.IMMEDIATE_OR_CANCEL, capacity=Capacity.PROPRIETARY)


class Filing(Struct):
    """A Best Executor's parameters in one instrument. The reserves are what is left."""

    instrument: str
    actor: Actor
    quote_id: bytes
    bid: BestTerms | None
    ask: BestTerms | None


class BestExecution:
    def __init__(self, market: Market, members: Members) -> None:
        self._market = market
        self._members = members
        self.filings: dict[str, Filing] = {}  # By executor.

    @staticmethod
    def check(market: Market, command: FileBestExecution) -> None:
        instrument, member = market.instrument, command.actor.member
        if member not in instrument.best_executors:
            executors = ", ".join(instrument.best_executors) or "nobody"
            allowed = f"the Best Executors of {instrument.isin} are: {executors}"
            raise Refusal(Reason.NOT_LICENSED, "§ 37(2)", Field.MEMBER, member, allowed)
        for terms, improvement, size, reserve, boundary in (
            (command.bid, Field.BID_IMPROVEMENT, Field.BID_SIZE, Field.BID_RESERVE, Field.BID),
            (command.ask, Field.ASK_IMPROVEMENT, Field.ASK_SIZE, Field.ASK_RESERVE, Field.ASK),
        ):
            if terms is None:
                continue
            if terms.improvement < STEP or terms.improvement % STEP:
                allowed = "the improvement is at least 0.001, and a multiple of it"
                value = format_price(terms.improvement)
                raise Refusal(Reason.INVALID_PRICE, "§ 37(2)", improvement, value, allowed)
            check_quantity(size, terms.maximum_size, 1, MAX_QUANTITY, "§ 37(2)")
            check_quantity(reserve, terms.reserve, 1, MAX_QUANTITY, "§ 37(2)")
            if terms.boundary is not None and terms.boundary <= 0:
                check_price(instrument, boundary, terms.boundary)

    def file(self, command: FileBestExecution) -> None:
        self._store(
            Filing(self._market.key, command.actor, command.quote_id, command.bid, command.ask)
        )
        if command.bid is None and command.ask is None:
            self.withdraw(command.actor.member)

    def withdraw(self, member: str) -> None:
        if self.filings.pop(member, None):
            self._market.ledger.save("best", f"{self._market.key}/{member}", None)

    def _store(self, filing: Filing) -> None:
        member = filing.actor.member
        self.filings[member] = filing
        self._market.ledger.save("best", f"{self._market.key}/{member}", filing)

    def execute(self, order: Order) -> bool:
        """Fill a new order in one piece, or say that it goes to the book (§ 37(5))."""
        market, executor = self._market, self._members[order.member].best_executor
        filing = self.filings.get(executor or "")
        terms = filing and (filing.ask if order.side is BUY else filing.bid)
        if not filing or not terms or not self._qualifies(order, terms):
            return False
        price = self._price(order, terms)
        if price is None:
            return False
        self._clear_book(filing, order.side, price)
        quantity = order.open
        own = self._generate(filing, order.side.opposite, quantity, price)
        market.trade(own, order, quantity, price, TradeType.BEST_EXECUTION, order.side)
        left = structs.replace(terms, reserve=terms.reserve - quantity)
        self._store(structs.replace(filing, **{"ask" if order.side is BUY else "bid": left}))
        return True

    def _qualifies(self, order: Order, offer: BestTerms) -> bool:
        market, terms = self._market, order.terms
        most = min(offer.maximum_size, offer.reserve, market.instrument.best_execution_maximum)
        return (
            market.state.phase is Phase.CONTINUOUS
            and terms.capacity is Capacity.CUSTOMER
            and terms.type in (OrderType.MARKET, OrderType.LIMIT)
            and terms.book is BookType.VISIBLE
            and terms.restriction is None
            and terms.condition is not Condition.BOOK_OR_CANCEL
            and order.open <= most
            and not order.open % market.instrument.round_lot
        )

    def _price(self, order: Order, offer: BestTerms) -> Price | None:
        market, side = self._market, order.side
        opposite = market.book.sides[-side]
        visible = opposite.best_visible()
        if visible is None or (average := self._average(order, visible.rank)) is None:
            return None
        price = average - side * offer.improvement
        best_opposite, best_own = opposite.best_limit(), market.book.sides[side].best_limit()
        hidden_as_good = opposite.rank(best_opposite) < visible.rank and (
            opposite.rank(best_opposite) <= opposite.rank(price)
        )
        touches_own_side = best_own is not None and side * (price - best_own) <= 0
        breaks_boundary = offer.boundary is not None and side * (price - offer.boundary) < 0
        if hidden_as_good or touches_own_side or breaks_boundary or not order.allows(price):
            return None
        return price if price > 0 and market.low <= price <= market.high else None

    def _average(self, order: Order, visible_rank: int) -> Price | None:
        """Its price in the book, unless the book would leave a rest or interrupt trading."""
        market, left, turnover = self._market, order.open, 0
        opposite = market.book.sides[-order.side]
        for resting, quantity, price in counterparties(market, order):
            if not market.low <= price <= market.high:
                return None
            if resting.peak == 0 and opposite.rank(price) < visible_rank:
                continue
            turnover += min(quantity, left) * price
            left -= quantity
            if left <= 0:
                return divide(turnover, order.open * STEP) * STEP
        return None

    def _clear_book(self, filing: Filing, side: Side, price: Price) -> None:
        """The executor first takes every book order that is priced as well or better (§ 37(6))."""
        market, ticks = self._market, self._market.instrument.ticks
        limit = ticks.round_down(price) if side is BUY else ticks.round_up(price)
        if limit and (quantity := market.book.sides[-side].depth(limit)):
            market.model.receive(self._generate(filing, side, quantity, limit))

    def _generate(self, filing: Filing, side: Side, quantity: int, price: Price) -> Order:
        market = self._market
        today = market.ledger.today
        order = market.create(
            filing.actor, filing.quote_id, b"", side, quantity, price, _GENERATED, today
        )
        order.generated = True
        market.ledger.report(OrderAccepted, order)
        return order
