"""Volume discovery orders: icebergs whose reserves meet each other at the midpoint (§ 67(5))."""

from typing import Final

from engine.basics.refusals import Field, Reason, Refusal
from engine.dark.eligibility import Eligibility, tradable_midpoint
from engine.market import Companion, Market
from engine.orders import BUY, SELL, Order, OrderType, Side, TradeType

MAX_ORDERS: Final = 1_000  # A side and instrument: finding a partner compares pairs.


def _time(order: Order) -> tuple[int, int]:
    """A refilled peak costs the reserve no priority."""
    return order.entered, order.id


class VolumeDiscovery(Companion):
    def __init__(self, market: Market) -> None:
        super().__init__(market)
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
        self._sides[order.side].add(order, order.terms.discovery_limit)

    def forget(self, order: Order) -> None:
        self._sides[order.side].discard(order)

    def _changed(self, order: Order, eligible: bool) -> None:
        if eligible:
            self._eligible[order.side][order.id] = self._new[order.id] = order
        else:
            del self._eligible[order.side][order.id]
            self._new.pop(order.id, None)

    def settle(self) -> None:
        if not all(side.orders for side in self._sides.values()):
            return
        if (price := tradable_midpoint(self.market)) is None:
            return
        for side in self._sides.values():
            side.move_to(price)
        matched: dict[int, Order] = {}
        for order in self._new.values():
            for other in self._eligible[-order.side].values():
                if self._quantity(order, other):
                    matched[order.id], matched[other.id] = order, other
        self._new.clear()
        queue = sorted(matched.values(), key=_time)
        for buy in (order for order in queue if order.side is BUY):
            for sell in (order for order in queue if order.side is SELL):
                if quantity := self._quantity(buy, sell):
                    self.market.trade(buy, sell, quantity, price, TradeType.VOLUME_DISCOVERY)

    def _quantity(self, first: Order, second: Order) -> int:
        """What two reserves can trade; 0 if that is under either minimum."""
        quantity = min(first.open - (first.peak or 0), second.open - (second.peak or 0))
        quantity -= quantity % self.market.instrument.round_lot
        least = max(first.terms.minimum_quantity, second.terms.minimum_quantity, 1)
        return quantity if quantity >= least else 0
