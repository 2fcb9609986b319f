"""The other members of one instrument: what each makes of its arrival, given the book."""

from collections.abc import Callable
from dataclasses import dataclass, field
from heapq import heappop, heappush
from typing import Any, Final

from engine.basics.calendar import MINUTE, Duration, Instant
from engine.basics.phases import AUCTION_CALLS, IDLE, Phase
from engine.basics.prices import Price
from engine.basics.settings import Instrument
from engine.orders import BUY, SELL, Order, Side
from fwbsim.simulation.floor.floor import Floor
from fwbsim.simulation.market.arrivals import (
    INVESTORS,
    TREND_FOLLOWER,
    Arrival,
    Feed,
    Look,
    Request,
    Requote,
    Want,
)

_INFORMED: Final = "SIM-INFORMED"
_RIVALS: Final = {"SIM-RIVAL1": (1.0, 2.0), "SIM-RIVAL2": (2.5, 6.0), "SIM-RIVAL3": (10.0, 60.0)}
"""How far from the fair value each stands, in half spreads, and its size in usual trades."""
MEMBERS: Final = (*_RIVALS, _INFORMED, TREND_FOLLOWER, *INVESTORS)

_NO_ORDERS: Final = IDLE | {Phase.BALANCING}
_SLACK: Final = 0.35  # A rival leaves an order until it is off by this share of its distance.
_WAIT: Final = 3  # Times that a rival must find its place free again before it returns.
_LEAST_EDGE: Final = 0.2  # Half spreads that the informed want to gain.
_MOST_GREED: Final = 10  # Times their usual size, when a price is far off.
_CONTINUOUS: Final = Phase.CONTINUOUS


@dataclass
class _Rival:
    member: str
    distance: float
    size: float
    orders: dict[Side, int] = field(default_factory=lambda: {BUY: 0, SELL: 0})
    waiting: dict[Side, int] = field(default_factory=lambda: {BUY: 0, SELL: 0})


class Crowd:
    """Nobody trades with itself: a member first deletes its own orders that it could meet."""

    def __init__(self, floor: Floor, instrument: Instrument) -> None:
        self._floor, self._instrument, self._key = floor, instrument, instrument.key
        self._ticks = instrument.ticks
        self._rivals = [_Rival(member, *habit) for member, habit in _RIVALS.items()]
        self._seen: Requote | None = None
        self._rising = False
        self._orders: dict[str, list[int]] = {member: [] for member in MEMBERS}
        self._expiries: list[tuple[Instant, int]] = []
        self._plays: dict[type[Arrival], Callable[[Any, Phase], None]] = {
            Requote: self._requote,
            Look: self._look,
            Want: self._want,
            Request: self._request,
        }

    def play(self, arrival: Arrival) -> None:
        floor = self._floor
        if isinstance(arrival, Feed):
            floor.feed(self._key, arrival.fair)
            return
        if isinstance(arrival, Requote):
            self._rising = self._seen is None or arrival.fair > self._seen.fair
            self._seen = arrival
        if (phase := floor.phase(self._key)) in _NO_ORDERS:
            return
        while self._expiries and self._expiries[0][0] <= floor.now:
            if order := floor.live_order(heappop(self._expiries)[1]):
                floor.cancel(order)
        self._plays[type(arrival)](arrival, phase)

    # Rival providers. They keep limit orders on both sides, which needs no licence.

    def _requote(self, seen: Requote, phase: Phase, moved: bool = True) -> None:
        """The side that gives way goes first.

        Only the nearest rival takes what stands in its place, once for each move. The others wait:
        a stale quote that is refilled would eat a large order piece by piece, all day.
        """
        floor, nearest = self._floor, self._rivals[0]
        for side in (SELL, BUY) if self._rising else (BUY, SELL):
            book = None
            for rival in self._rivals:
                distance = seen.fair * seen.half_spread * rival.distance
                limit = self._on_tick(seen.fair - side * distance, up=side is SELL)
                order = floor.live_order(rival.orders[side])
                if order and order.price and abs(order.price - limit) <= _SLACK * distance:
                    continue
                book = book or floor.view(self._key, 1)
                best = next((lv.price for lv in (book.asks if side is BUY else book.bids)), None)
                taken = phase is _CONTINUOUS and best is not None and side * (limit - best) >= 0
                if rival is nearest:
                    stays_out = taken and not moved
                else:
                    rival.waiting[side] = _WAIT if taken else max(rival.waiting[side] - 1, 0)
                    stays_out = rival.waiting[side] > 0
                if not stays_out:
                    self._stand(rival, side, order, limit, seen.quantity)
                elif order:
                    floor.cancel(order)

    def _stand(
        self, rival: _Rival, side: Side, order: Order | None, limit: Price, usual: float
    ) -> None:
        quantity = self._in_lots(rival.size * usual, limit)
        if order is None:
            rival.orders[side] = self._enter(rival.member, side, quantity, limit, rests=True)
        else:
            self._make_way(rival.member, side, limit)
            self._floor.move(order, quantity, limit)

    # Informed traders

    def _look(self, look: Look, phase: Phase) -> None:
        """Take what is priced off the fair value: the more of it, the further off it is."""
        for order in self._live(_INFORMED):
            self._floor.cancel(order)
        book, half = self._floor.view(self._key, 1), look.fair * look.half_spread
        for side, levels in ((BUY, book.asks), (SELL, book.bids)):
            offered = book.indicative or (levels[0] if levels else None)
            if offered is None or offered.price is None:
                continue
            edge = side * (look.fair - offered.price) / half
            if edge > _LEAST_EDGE:
                limit = self._on_tick(look.fair - side * half * _LEAST_EDGE, up=side is SELL)
                greed = _MOST_GREED if phase in AUCTION_CALLS and edge > 1 else edge
                quantity = self._in_lots(look.quantity * min(max(greed, 1), _MOST_GREED), limit)
                self._enter(_INFORMED, side, quantity, limit, phase is not _CONTINUOUS, MINUTE)
                return

    # Investors and trend followers

    def _want(self, want: Want, phase: Phase) -> None:
        if self._seen and want.eager:  # By now the rivals have replaced what was taken.
            self._requote(self._seen, phase, moved=False)
            phase = self._floor.phase(self._key)
        side = BUY if want.buys else SELL
        limit = self._on_tick(want.limit, up=want.buys == want.eager)
        quantity = self._in_lots(want.quantity, limit)
        rests = not want.eager or phase is not _CONTINUOUS
        if want.at_market and not rests:
            self._make_way(want.member, side, None)
            if self._shown(side, limit) >= quantity:
                self._enter(want.member, side, quantity, None, True, 0)
                return
        patience = None if phase is Phase.CLOSING_CALL else want.patience
        member = want.member
        if want.eager and rests and member in INVESTORS:  # Or it would delete the last one's order.
            member = INVESTORS[INVESTORS.index(member) // 2 * 2 + want.buys]
        self._enter(member, side, quantity, limit, rests, patience)

    def _shown(self, side: Side, limit: Price) -> int:
        book = self._floor.view(self._key, 3)
        levels = book.asks if side is BUY else book.bids
        return sum(lv.quantity for lv in levels if lv.price and side * (limit - lv.price) >= 0)

    def _request(self, request: Request, phase: Phase) -> None:
        self._floor.request_quote(INVESTORS[0], self._key)

    # Orders

    def _enter(
        self,
        member: str,
        side: Side,
        quantity: int,
        limit: Price | None,
        rests: bool,
        patience: Duration | None = None,
    ) -> int:
        floor = self._floor
        self._make_way(member, side, limit)
        order_id = floor.enter(member, self._key, side, quantity, limit, rests)
        if floor.live_order(order_id):
            self._orders[member].append(order_id)
            if patience is not None:
                heappush(self._expiries, (floor.now + patience, order_id))
        return order_id

    def _make_way(self, member: str, side: Side, limit: Price | None) -> None:
        for order in self._live(member):
            if order.side is not side and (limit is None or order.allows(limit)):
                self._floor.cancel(order)

    def _live(self, member: str) -> list[Order]:
        ids = self._orders[member]
        orders = [order for order in map(self._floor.live_order, ids) if order]
        if len(orders) < len(ids):
            ids[:] = [order.id for order in orders]
        return orders

    def _on_tick(self, price: float, up: bool) -> Price:
        ticks = self._ticks
        if up:
            return min(ticks.round_up(max(int(price), 1)), ticks.highest)
        return ticks.round_down(min(max(int(price), 1), ticks.highest)) or ticks.lowest

    def _in_lots(self, quantity: float, limit: Price) -> int:
        instrument, lot = self._instrument, self._instrument.round_lot
        most = instrument.maximum_quantity
        if instrument.maximum_value:
            most = min(most, instrument.maximum_value // max(instrument.value(1, limit), 1))
        lots = max(round(quantity / lot), -(-instrument.minimum_quantity // lot))
        return max(min(lots, most // lot), 1) * lot
