"""Block Trading: a closed book, crossed at set times at the visible midpoint (§§ 29(4), 30(5))."""

from engine.basics.calendar import DAY, instant_at
from engine.basics.phases import Phase
from engine.basics.prices import Price
from engine.basics.refusals import Field, Reason, Refusal
from engine.basics.settings import Instrument
from engine.commands import EnterOrder, ReplaceOrder
from engine.dark.midpoint import size_priority
from engine.entry.validation import check_lot, check_quantity
from engine.market import Companion, Market
from engine.matching.allocation import pair_off
from engine.orders import BUY, SELL, Order, Place, Side, TradeType


class BlockBook(Companion):
    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self._orders: dict[int, Order] = {}
        self._await_crossing()

    @staticmethod
    def check(instrument: Instrument, request: EnterOrder | ReplaceOrder) -> None:
        block = instrument.block_trading
        bounds = block.minimum_quantity, instrument.maximum_quantity
        check_quantity(Field.QUANTITY, request.quantity, *bounds, "§ 29(4)", "a block order")
        check_lot(Field.QUANTITY, request.quantity, block.lot)

    def add(self, order: Order) -> None:
        order.place = Place.SIDE_BOOK
        self._orders[order.id] = order

    receive = add

    def forget(self, order: Order) -> None:
        self._orders.pop(order.id, None)

    def cross_now(self) -> None:
        if not self._cross():
            allowed = "blocks cross in continuous trading, at the middle of a visible bid and ask"
            phase = self.market.state.phase
            raise Refusal(Reason.NOT_IN_THIS_BOOK_SITUATION, "§ 29(4)", Field.PHASE, phase, allowed)

    def _cross(self) -> bool:
        market = self.market
        price = market.book.midpoint() if market.state.phase is Phase.CONTINUOUS else None
        if price is None:
            return False
        pair_off(market, self._queue(BUY, price), self._queue(SELL, price), price, TradeType.BLOCK)
        return True

    def _queue(self, side: Side, price: Price) -> list[tuple[Order, int]]:
        orders = (o for o in self._orders.values() if o.side is side and o.allows(price))
        return [(order, order.open) for order in sorted(orders, key=size_priority)]

    def _await_crossing(self) -> None:
        ledger, times = self.market.ledger, self.market.instrument.block_trading.crossing_times
        instants = (
            instant_at(day, at) for day in (ledger.today, ledger.today + DAY) for at in times
        )
        if due := min((instant for instant in instants if instant > ledger.now), default=None):
            ledger.timers.set(f"block/{self.market.key}", due, self._on_time)

    def _on_time(self) -> None:
        self._cross()
        self._await_crossing()
