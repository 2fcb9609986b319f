"""Best Execution: a customer order filled by a Best Executor, better than in the book (§ 37)."""

from itertools import islice
from typing import Final

from msgspec import Struct, structs

from engine.basics.checks import check_price, check_quantity
from engine.basics.phases import Phase
from engine.basics.prices import MAX_QUANTITY, SCALE, Price, divide, format_price
from engine.basics.refusals import Field, Reason, Refusal
from engine.basics.settings import Instrument
from engine.commands import Actor, BestTerms, EnterOrder, FileBestExecution
from engine.events import OrderAccepted
from engine.matching.book import Book
from engine.matching.continuous import fills, match
from engine.matching.safeguards import Prices
from engine.orders import (
    BUY,
    BookType,
    CancelReason,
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
    def __init__(self, book: Book, prices: Prices) -> None:
        self._book = book
        self._prices = prices
        self.filings: dict[str, Filing] = {}  # By executor.

    @staticmethod
    def check(instrument: Instrument, command: FileBestExecution) -> None:
        member = command.actor.member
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
            Filing(self._book.key, command.actor, command.quote_id, command.bid, command.ask)
        )
        if command.bid is None and command.ask is None:
            self.withdraw(command.actor.member)

    def withdraw(self, member: str) -> None:
        if self.filings.pop(member, None):
            self._book.ledger.save("best", f"{self._book.key}/{member}", None)

    def _store(self, filing: Filing) -> None:
        member = filing.actor.member
        self.filings[member] = filing
        self._book.ledger.save("best", f"{self._book.key}/{member}", filing)

    def price(self, order: Order, executor: str | None) -> Price | None:
        """None: the order goes to the book (§ 37(5))."""
        filing = self.filings.get(executor or "")
        offer = filing and (filing.ask if order.side is BUY else filing.bid)
        return self._price(order, offer) if offer and self._qualifies(order, offer) else None

    def execute(self, order: Order, executor: str | None) -> bool:
        """Fill a new order in one piece, or say that it goes to the book."""
        price = self.price(order, executor)
        if price is None or executor is None:
            return False
        filing = self.filings[executor]
        terms = filing.ask if order.side is BUY else filing.bid
        assert terms is not None
        self._clear_book(filing, order.side, price)
        quantity = order.open
        own = self._generate(filing, order.side.opposite, quantity, price)
        self._book.trade(own, order, quantity, price, TradeType.BEST_EXECUTION, order.side)
        left = structs.replace(terms, reserve=terms.reserve - quantity)
        self._store(structs.replace(filing, **{"ask" if order.side is BUY else "bid": left}))
        return True

    def _qualifies(self, order: Order, offer: BestTerms) -> bool:
        book, terms = self._book, order.terms
        most = min(offer.maximum_size, offer.reserve, book.instrument.best_execution_maximum)
        return (
            book.state.phase is Phase.CONTINUOUS
            and terms.capacity is Capacity.CUSTOMER
            and terms.type in (OrderType.MARKET, OrderType.LIMIT)
            and terms.book is BookType.VISIBLE
            and terms.restriction is None
            and not terms.sweep
            and terms.condition is not Condition.BOOK_OR_CANCEL
            and order.open <= most
            and not order.open % book.instrument.round_lot
        )

    def _price(self, order: Order, offer: BestTerms) -> Price | None:
        book, side = self._book, order.side
        opposite = book.sides[-side]
        visible = opposite.best_visible()
        if visible is None or (average := self._average(order, visible.rank)) is None:
            return None
        price = average - side * offer.improvement
        best_opposite, best_own = opposite.best_limit(), book.sides[side].best_limit()
        hidden_as_good = opposite.rank(best_opposite) < visible.rank and (
            opposite.rank(best_opposite) <= opposite.rank(price)
        )
        touches_own_side = best_own is not None and side * (price - best_own) <= 0
        breaks_boundary = offer.boundary is not None and side * (price - offer.boundary) < 0
        if hidden_as_good or touches_own_side or breaks_boundary or not order.allows(price):
            return None
        return price if price > 0 and self._prices.low <= price <= self._prices.high else None

    def _average(self, order: Order, visible_rank: int) -> Price | None:
        """Its price in the book, unless the book would leave a rest, interrupt or self-match."""
        book, left, turnover = self._book, order.open, 0
        opposite = book.sides[-order.side]
        for resting, quantity, price, inside in islice(
            fills(book, self._prices, order, MAX_QUANTITY), book.ledger.most_fills
        ):
            if not (inside and quantity):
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
        book, ticks = self._book, self._book.instrument.ticks
        limit = ticks.round_down(price) if side is BUY else ticks.round_up(price)
        if limit and (quantity := book.sides[-side].depth(limit)):
            match(book, self._prices, order := self._generate(filing, side, quantity, limit))
            if order.open:
                book.cancel(order, CancelReason.IMMEDIATE_OR_CANCEL)

    def _generate(self, filing: Filing, side: Side, quantity: int, price: Price) -> Order:
        book = self._book
        entry = EnterOrder(
            filing.actor, book.key, filing.quote_id, side, quantity, price, _GENERATED
        )
        order = book.create(entry, book.ledger.today)
        order.generated = True
        book.ledger.report(OrderAccepted, order)
        return order
