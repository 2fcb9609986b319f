"""Volume discovery orders: icebergs whose reserves meet each other at the midpoint (§ 67(5))."""

from typing import Final

from engine.basics.prices import Price
from engine.basics.refusals import Field, Reason, Refusal
from engine.dark.eligibility import DarkBook, Eligibility
from engine.matching.book import Book
from engine.matching.safeguards import Prices
from engine.matching.self_match import is_self_match, prevent_pair
from engine.orders import BUY, SELL, Order, OrderType, Side, TradeType

MAX_ORDERS: Final = 1_000  # A side and instrument: finding a partner compares pairs.


def _time(order: Order) -> tuple[int, int]:
    """A refilled peak costs the reserve no priority."""
    return order.entered, order.id


class VolumeDiscovery(DarkBook):
    def __init__(self, book: Book, prices: Prices) -> None:
        super().__init__(book, prices)
        self._sides = {side: Eligibility(side, self._changed) for side in Side}
        self._eligible: dict[int, dict[int, Order]] = {BUY: {}, SELL: {}}
        # Reserves only shrink, so every new match involves a newly eligible order.
        self._new: dict[int, Order] = {}

    def check_room(self, side: Side) -> None:
        if len(self._sides[side].orders) >= MAX_ORDERS:
            allowed = f"an instrument holds at most {MAX_ORDERS} such orders a side"
            raise Refusal(
                Reason.LIMIT_EXCEEDED, "", Field.TYPE, OrderType.VOLUME_DISCOVERY, allowed
            )

    def add(self, order: Order) -> None:
        """Also to have an order looked at afresh."""
        side = self._sides[order.side]
        side.discard(order)
        side.add(order, order.terms.discovery_limit)
        self.book.filed[order.id] = side.discard

    def _changed(self, order: Order, eligible: bool) -> None:
        if eligible:
            self._eligible[order.side][order.id] = self._new[order.id] = order
        else:
            del self._eligible[order.side][order.id]
            self._new.pop(order.id, None)

    def settle(self) -> None:
        while all(side.orders for side in self._sides.values()) and (
            price := self.prices.midpoint()
        ):
            if self.book.ledger.exhausted:
                self.book.ledger.behind[self.book.key] = None
                return
            for side in self._sides.values():
                side.move_to(price)
            if not (self._new and self._match(price)):
                return

    def _match(self, price: Price) -> bool:
        """True: it stopped at a self-match, whose prevention may have moved the midpoint."""
        book = self.book
        book.ledger.allowance -= len(self._new) * max(map(len, self._eligible.values())) // 100
        book.ledger.allowance -= sum(map(len, self._eligible.values())) // 10
        buys, sells = (
            [(o, *self._span(o)) for o in sorted(self._eligible[side].values(), key=_time)]
            for side in (BUY, SELL)
        )
        new_sells = [sell for sell in sells if sell[0].id in self._new]
        spent: set[int] = set()
        for buy, least, most in buys:
            others = sells if buy.id in self._new else new_sells
            for sell in [
                o for o, low, high in others if low <= most and least <= high and o.id not in spent
            ]:
                quantity = min(self._span(buy)[1], self._span(sell)[1])
                if quantity < max(least, sell.terms.minimum_quantity):
                    continue
                if is_self_match(buy, sell):
                    prevent_pair(book, buy, sell)
                    return True
                book.trade(buy, sell, quantity, price, TradeType.VOLUME_DISCOVERY)
                if self._span(sell)[1] <= 0:
                    spent.add(sell.id)
                if self._span(buy)[1] < least:
                    break
        self._new.clear()
        return False

    def _span(self, order: Order) -> tuple[int, int]:
        """The least and the most that its reserve can trade."""
        reserve = order.open - (order.peak or 0)
        return order.terms.minimum_quantity or 1, reserve - reserve % self.book.instrument.round_lot
