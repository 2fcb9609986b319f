"""The market of `fwbsim serve --bots`: the simulation's members, on a running venue's clock."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from heapq import heappop, heappush
from itertools import count
from time import monotonic
from typing import Final
from zlib import crc32

import numpy as np

from engine.basics.calendar import MINUTE, SECOND, Instant, to_frankfurt
from engine.basics.phases import Phase
from engine.basics.prices import SCALE, Price
from engine.basics.settings import Instrument, SecurityType
from engine.events import OrderAccepted, PriceDetermined
from engine.orders import TradeType
from fwbsim.simulation.floor.crowd import MEMBERS, Crowd
from fwbsim.simulation.floor.floor import Floor
from fwbsim.simulation.floor.operator import Operator
from fwbsim.simulation.market.arrivals import Arrival, arrivals
from fwbsim.simulation.market.course import Course, FairValue
from fwbsim.simulation.market.generated import generate
from fwbsim.simulation.market.hours import Hours
from fwbsim.simulation.market.products import Product, underlying_of
from fwbsim.simulation.market.settings import MarketSettings
from fwbsim.simulation.stage import fitted, has_rivals
from gateway.logs import log

AT_START: Final = 100
MAX_INSTRUMENTS: Final = 300

_AT_FULL_PACE: Final = 40  # More instruments share the trades of so many.
_STRETCH: Final = 5 * MINUTE  # Drawn at a time.
_DAY: Final = 510 * MINUTE
_BACKLOG: Final = MINUTE  # What is older when the clock has jumped never happens.
_TICK_SECONDS: Final = 0.05
_SLICE_SECONDS: Final = 0.005
_NEWS: Final = 0.01


@dataclass(eq=False)
class _Family:
    """An instrument and the products on it. They move together."""

    head: Instrument
    random: np.random.Generator
    level: Price
    products: list[Product] = field(default_factory=list)
    fair: dict[str, FairValue] = field(default_factory=dict)
    drawing: int = 0  # Counts up when what has been drawn no longer holds.


class LiveMarket:
    """Unlike a simulated day, it takes the price that ends a volatility interruption as news:
    whoever moves the demo to another price wants to see it go on from there."""

    def __init__(self, floor: Floor, seed: int) -> None:
        self._floor, self._seed = floor, seed % 2**63
        self._settings = MarketSettings(customer_percent=50)
        self._plan: list[tuple[Instant, int, Callable[[], None]]] = []
        self._numbers = count()
        self._families: dict[str, _Family] = {}  # By the key of each of its instruments.
        self._crowds: dict[str, Crowd] = {}
        pace = int(self._settings.operator_seconds * SECOND)
        self._operator = Operator(floor, self._fair_value, pace, self._later)
        floor.on(OrderAccepted, self._order_accepted)
        floor.on(PriceDetermined, self._price_determined)
        floor.after_reset(self._open)
        self._open()

    async def run(self) -> None:
        """Until it is cancelled. Its failure must not take the venue with it."""
        try:
            while True:
                await asyncio.sleep(
                    _TICK_SECONDS if self.catch_up(_SLICE_SECONDS) else _SLICE_SECONDS
                )
        except Exception:
            log.exception("the simulated market has stopped")

    def catch_up(self, seconds: float) -> bool:
        """Do what is due by the venue's clock, for so long at most. True if that was all."""
        floor, plan, deadline = self._floor, self._plan, monotonic() + seconds
        floor.begin()
        if floor.instruments is not self._listed:  # The operator has changed them.
            self._open()
        while plan and plan[0][0] <= floor.now and monotonic() < deadline:
            heappop(plan)[2]()
        floor.commit()
        return not plan or plan[0][0] > floor.now

    def _later(self, time: Instant, action: Callable[[], None]) -> None:
        heappush(self._plan, (time, next(self._numbers), action))

    def _open(self) -> None:
        """First those with a price, then shares, the most liquid first: that shows in the
        threshold for hidden orders."""
        for table in (self._plan, self._families, self._crowds):
            table.clear()
        withdraw(self._floor)
        self._listed = self._floor.instruments
        ranked = sorted(
            (each for each in self._floor.instruments if not each.suspended),
            key=lambda each: (
                each.reference_price is None,
                each.security_type is not SecurityType.SHARE,
                -each.hidden_minimum_value,
            ),
        )
        for instrument in ranked[:AT_START]:
            self._take_up(instrument)

    def _order_accepted(self, event: OrderAccepted) -> None:
        """An instrument that somebody trades in comes to life."""
        order = event.order
        if order.instrument not in self._crowds and len(self._crowds) < MAX_INSTRUMENTS:
            instrument = next(i for i in self._floor.instruments if i.key == order.instrument)
            self._take_up(instrument, order.price)

    def _take_up(self, instrument: Instrument, hint: Price | None = None) -> None:
        floor, key = self._floor, instrument.key
        if key in self._crowds:
            return
        self._crowds[key] = Crowd(floor, instrument)
        random = np.random.default_rng([self._seed, crc32(key.encode())])
        invented = 100 if instrument.percent_quoted else int(random.integers(20, 200))
        price = floor.last_price(key) or hint or invented * SCALE
        if underlying := underlying_of(instrument, floor.instruments):
            self._take_up(underlying)
            family, today = self._families[underlying.key], to_frankfurt(floor.now).date()
            level = self._fair_value(underlying.key) or family.level
            family.products.append(Product(instrument, self._settings, today, price, level))
        else:
            family, level = _Family(instrument, random, price), price
        self._families[key] = family
        self._redraw(family, level)
        if floor.phase(key) is Phase.EXTENDED_VOLATILITY_CALL:
            self._operator.take_on(key)

    def _price_determined(self, event: PriceDetermined) -> None:
        family, fair = self._families.get(event.instrument), self._fair_value(event.instrument)
        news = (
            event.type is TradeType.VOLATILITY_AUCTION
            and fair
            and abs(event.price / fair - 1) > _NEWS
        )
        if news and family and family.head.key == event.instrument:
            self._redraw(family, event.price)

    def _fair_value(self, key: str) -> Price | None:
        fair = self._families[key].fair.get(key) if key in self._families else None
        return fair.now(self._floor.now) if fair else None

    def _redraw(self, family: _Family, level: Price) -> None:
        """From a second ago, so that the books are there even if the clock stands still."""
        family.level, family.drawing = level, family.drawing + 1
        start = self._floor.now - SECOND
        self._later(start, partial(self._draw, family, family.drawing, start))

    def _draw(self, family: _Family, drawing: int, start: Instant) -> None:
        if drawing != family.drawing:
            return
        start = max(start, self._floor.now - _BACKLOG)
        end, share = start + _STRETCH, min(_AT_FULL_PACE / len(self._crowds), 1) * _STRETCH / _DAY
        settings = self._settings.model_copy(update={"trades": self._settings.trades * share})
        course = generate(settings, Hours(start, start, end, end), family.level, family.random, 0)
        family.level = int(course.fair.prices[-1])
        fair_values = [
            (product.instrument, product.fair_value(course.fair)) for product in family.products
        ]
        for instrument, fair in ((family.head, course.fair), *fair_values):
            family.fair[instrument.key] = fair
            own = fitted(Course(fair, course.turnover), instrument, settings)
            for arrival in arrivals(own, (), settings, family.random, has_rivals(instrument)):
                self._later(arrival.time, partial(self._play, instrument.key, drawing, arrival))
        self._later(end, partial(self._draw, family, drawing, end))

    def _play(self, key: str, drawing: int, arrival: Arrival) -> None:
        if drawing == self._families[key].drawing and arrival.time >= self._floor.now - _BACKLOG:
            self._crowds[key].play(arrival)


def withdraw(floor: Floor) -> None:
    """Delete the simulated members' orders."""
    floor.begin()
    for member in MEMBERS:
        floor.cancel_all(member)
    floor.commit()
