"""The fair value of a warrant or certificate, from that of its underlying."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from math import erfc, sqrt
from typing import Final

import numpy as np

from engine.basics.prices import SCALE, Price
from engine.basics.settings import Instrument
from fwbsim.bots.instrument import sign_of
from fwbsim.simulation.errors import SimulationError
from fwbsim.simulation.market.course import FairValue, Floats
from fwbsim.simulation.market.settings import MarketSettings

_OPTIONS: Final = ("warrant", "option")
_USUAL_DAYS: Final = 91
_LEAST_SHARE: Final = 0.001  # Of its first price, for a product that has lost everything.


@dataclass(frozen=True)
class Product:
    """Its ratio is whatever makes it worth `price` with the underlying at `underlying_price`."""

    instrument: Instrument
    settings: MarketSettings
    today: date
    price: Price
    underlying_price: Price

    def fair_value(self, underlying: FairValue) -> FairValue:
        worth = self._worth(np.append(self.underlying_price, underlying.prices).astype(float))
        if worth[0] < self.underlying_price * 1e-6:
            name = self.instrument.symbol or self.instrument.isin
            raise SimulationError(f"at the strike {self.settings.strike:g}, {name} is worthless")
        shares = np.maximum(worth[1:] / worth[0], _LEAST_SHARE)
        return FairValue.of(underlying.times, self.price * shares)

    def _worth(self, spot: Floats) -> Floats:
        product, first = self.instrument.structured_product, self.underlying_price
        assert product is not None
        sign = sign_of(product.product_type, product.direction)
        strike = self.settings.strike and self.settings.strike * SCALE
        if any(word in product.product_type.lower() for word in _OPTIONS):
            return self._black_scholes(spot, strike or first, sign)
        return sign * (spot - (strike or first * (1 - sign / self.settings.leverage)))

    def _black_scholes(self, spot: Floats, strike: float, sign: int) -> Floats:
        """Without interest or dividends, and with the time to maturity as on the first day."""
        maturity = self.instrument.maturity
        days = max((maturity - self.today).days, 1) if maturity else _USUAL_DAYS
        deviation = self.settings.implied_volatility_percent / 100 * sqrt(days / 365)
        upper = np.log(spot / strike) / deviation + deviation / 2
        worth: Floats = spot * _normal(sign * upper) - strike * _normal(sign * (upper - deviation))
        return sign * worth


def _normal(values: Floats) -> Floats:
    return np.array([erfc(-value / sqrt(2)) / 2 for value in values.tolist()])


def underlying_of(instrument: Instrument, listed: Iterable[Instrument]) -> Instrument | None:
    """If it has one that the venue lists, and that is no product itself."""
    name = instrument.structured_product and instrument.structured_product.underlying.upper()
    plain = (each for each in listed if name and not each.structured_product)
    return next((each for each in plain if name in (each.isin, each.symbol.upper())), None)
