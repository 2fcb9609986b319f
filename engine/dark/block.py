"""Block Trading: a closed book, crossed at set times at the visible midpoint (§§ 29(4), 30(5))."""

from engine.basics.calendar import DAY, instant_at
from engine.basics.checks import check_lot, check_quantity
from engine.basics.prices import Price
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import EnterOrder, ReplaceOrder
from engine.dark.eligibility import DarkBook, check_side_book, size_priority
from engine.matching.allocation import pair_off
from engine.matching.book import Book
from engine.matching.safeguards import Prices
from engine.matching.self_match import separate
from engine.orders import BUY, SELL, Order, Place, Side, TradeType


class BlockBook(DarkBook):
    def __init__(self, book: Book, prices: Prices) -> None:
        super().__init__(book, prices)
        self._orders: dict[Side, dict[int, Order]] = {BUY: {}, SELL: {}}
        self._times: object = None  # Those by which the timer is set.

    def check(self, request: EnterOrder | ReplaceOrder) -> None:
        block = self.book.instrument.block_trading
        bounds = block.minimum_quantity, self.book.instrument.maximum_quantity
        check_quantity(Field.QUANTITY, request.quantity, *bounds, "§ 29(4)", "a block order")
        check_lot(Field.QUANTITY, request.quantity, block.lot)
        check_side_book(request, len(self._orders[request.side]))

    def add(self, order: Order) -> None:
        order.place, order.first_quantity = Place.SIDE_BOOK, order.first_quantity or order.quantity
        self._orders[order.side][order.id] = order
        self.book.filed[order.id] = self._discard
        self.settle()

    receive = add

    def _discard(self, order: Order) -> None:
        del self._orders[order.side][order.id]

    def cross_now(self) -> None:
        if not self._cross():
            allowed = "blocks cross in continuous trading, at the middle of a visible bid and ask, "
            allowed += "inside the price ranges"
            phase = self.book.state.phase
            raise Refusal(Reason.NOT_IN_THIS_BOOK_SITUATION, "§ 29(4)", Field.PHASE, phase, allowed)

    def _cross(self) -> bool:
        price = self.prices.midpoint()
        if price is None:
            return False
        queues = self._queue(BUY, price), self._queue(SELL, price)
        separate(self.book, *queues)
        buys, sells = ([(order, order.open) for order in queue if order.open] for queue in queues)
        pair_off(self.book, buys, sells, price, TradeType.BLOCK)
        self.book.touch()
        return True

    def _queue(self, side: Side, price: Price) -> list[Order]:
        return sorted(
            (o for o in self._orders[side].values() if o.allows(price)), key=size_priority
        )

    def settle(self) -> None:
        """Await the next crossing time, if there are orders."""
        ledger, times = self.book.ledger, self.book.instrument.block_trading.crossing_times
        if times and times is not self._times and any(self._orders.values()):
            self._times, days = times, (ledger.today, ledger.today + DAY)
            instants = (instant_at(day, at) for day in days for at in times)
            due = min(instant for instant in instants if instant > ledger.now)
            ledger.timers.set(f"block/{self.book.key}", due, self._on_time)

    def _on_time(self) -> None:
        self._times = None
        self._cross()
        self.settle()
