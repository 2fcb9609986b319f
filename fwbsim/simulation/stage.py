"""All that is the same for every strategy and seed: the venue, the instrument and the market."""

import copyreg
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from engine.basics.phases import CONTINUOUS_AUCTION_MODELS
from engine.basics.prices import SCALE, Price
from engine.basics.settings import ExchangeSettings, Instrument
from engine.basics.ticks import TickTable
from fwbsim.simulation.market.arrivals import Arrival, arrivals
from fwbsim.simulation.market.course import Course, FairValue
from fwbsim.simulation.market.generated import generate
from fwbsim.simulation.market.hours import Hours, hours_on
from fwbsim.simulation.market.products import Product
from fwbsim.simulation.market.replayed import Bars, replay
from fwbsim.simulation.market.settings import MarketSettings

# A stage travels to other processes, and a tick table holds a cache that cannot.
copyreg.pickle(TickTable, lambda table: (TickTable, (table.rows, table.highest)))


@dataclass(frozen=True)
class Script:
    """One seed's market. Fair values and arrivals are by instrument key."""

    hours: list[Hours]
    fair: dict[str, FairValue]
    arrivals: dict[str, list[Arrival]]


@dataclass(frozen=True, kw_only=True)
class Stage:
    exchange: ExchangeSettings
    venue_comp_id: str
    instrument: Instrument
    """The strategy's member is its only provider."""
    settings: MarketSettings
    days: tuple[date, ...]
    bars: tuple[Bars, ...] = ()
    """One for each day of a recorded market."""
    underlying_price: Price | None = None
    """Given if the market is that of the instrument's underlying, which starts at this price."""
    underlying: Instrument | None = None
    """The underlying, if the venue lists it."""

    @property
    def member(self) -> str:
        return self.instrument.providers[0]

    @property
    def symbol(self) -> str:
        return self.instrument.symbol or self.instrument.isin

    def script(self, seed: int) -> Script:
        """The fair value has dice of its own, so that no setting of the members changes it."""
        hours = [hours_on(day, self.instrument.schedule) for day in self.days]
        parts: dict[str, list[FairValue]] = {}
        coming: dict[str, list[Arrival]] = {}
        for number, day in enumerate(self.days):
            dice = np.random.default_rng([seed, number]).spawn(3)
            for instrument, course in self._courses(number, hours[number], dice.pop()):
                parts.setdefault(instrument.key, []).append(course.fair)
                calls = hours_on(day, instrument.schedule).calls
                drawn = arrivals(course, calls, self.settings, dice.pop(), has_rivals(instrument))
                coming.setdefault(instrument.key, []).extend(drawn)
        return Script(hours, {key: _joined(days) for key, days in parts.items()}, coming)

    def _courses(
        self, number: int, hours: Hours, dice: np.random.Generator
    ) -> list[tuple[Instrument, Course]]:
        instrument, settings, price = (
            self.instrument,
            self.settings,
            self.instrument.reference_price,
        )
        assert price is not None
        if self.bars:
            course = replay(self.bars[number], hours, dice)
        else:
            course = generate(settings, hours, self.underlying_price or price, dice)
        if self.underlying_price is None:
            return [(instrument, course if self.bars else fitted(course, instrument, settings))]
        product = Product(instrument, settings, self.days[0], price, self.underlying_price)
        own = fitted(Course(product.fair_value(course.fair), course.turnover), instrument, settings)
        return [(instrument, own), *([(self.underlying, course)] if self.underlying else [])]


def has_rivals(instrument: Instrument) -> bool:
    """In the Continuous Auction an instrument has one provider."""
    return instrument.model not in CONTINUOUS_AUCTION_MODELS


def fitted(course: Course, instrument: Instrument, settings: MarketSettings) -> Course:
    """With the turnover of an instrument of this price and trading model."""
    turnover, unit = course.turnover, instrument.value(100, int(course.fair.prices[0])) / 100
    share = 1 if has_rivals(instrument) else settings.customer_percent / 100
    quantities = np.full(len(turnover.trades), settings.trade_value * SCALE / unit)
    return replace(
        course, turnover=replace(turnover, trades=turnover.trades * share, quantities=quantities)
    )


def _joined(days: list[FairValue]) -> FairValue:
    return FairValue(
        np.concatenate([day.times for day in days]), np.concatenate([day.prices for day in days])
    )
