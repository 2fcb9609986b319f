"""When a price is market-driven (§ 98(4)), and when it is obviously not (§§ 33, 33a)."""

from datetime import date
from typing import Final

from msgspec import Struct

from engine.basics.phases import CONTINUOUS_AUCTION_MODELS
from engine.basics.prices import SCALE, Price, format_price, percent_of
from engine.basics.settings import FundType, Instrument, SecurityType
from engine.matching.ranges import width

_CENT: Final = SCALE // 100
_FUND_PERCENT: Final = {
    FundType.EUROPEAN_SHARES: 3,
    FundType.OTHER: 4,
    FundType.BONDS: 2,
    FundType.MONEY_MARKET: 1,
}
# Up to so many months to maturity: federal securities, other bonds; in hundredths of a point.
_BOND_TABLE: Final = ((30, 15, 75), (78, 30, 100), (126, 50, 150))
_LONG_BONDS: Final = 100, 200


class Threshold(Struct, frozen=True):
    """A deviation from the market-driven price."""

    rule: str
    distance: Price
    inclusive: bool  # "At least" rather than "more than".
    working: str

    def exceeded_by(self, deviation: Price) -> bool:
        return deviation >= self.distance if self.inclusive else deviation > self.distance


def bond_table(instrument: Instrument, day: date) -> Price:
    """A bond without a maturity counts as a long one."""
    row, due = _LONG_BONDS, instrument.maturity
    if due:
        months = 12 * (due.year - day.year) + due.month - day.month + (due.day > day.day)
        row = next(((a, b) for most, a, b in _BOND_TABLE if months <= most), _LONG_BONDS)
    return _CENT * row[instrument.security_type is not SecurityType.FEDERAL_BOND]


def market_driven_band(instrument: Instrument, price: Price, day: date) -> Threshold:
    """Twice the dynamic range around an outside price, with the floors of § 98(4)."""
    twice = 2 * width(instrument.dynamic_range, price)
    if not instrument.percent_quoted:
        floor = max(percent_of(price, 5 * SCALE), 50 * _CENT)
        floors = f"5 % and {instrument.currency} 0.50"
    elif instrument.security_type is SecurityType.PARTICIPATION_CERTIFICATE:
        floor, floors = 50 * _CENT, "0.50 points"
    else:
        floor = bond_table(instrument, day)
        floors = f"{format_price(floor)} points for its maturity"
    working = f"more than twice the dynamic range ({format_price(twice)}), and than {floors}"
    return Threshold("§ 98(4)", max(twice, floor), False, working)


def mistrade_threshold(
    instrument: Instrument, price: Price, day: date, spread: Price | None
) -> Threshold:
    """`spread` is the Specialist's time-weighted spread, where there is one."""
    kind = instrument.security_type
    if own := instrument.mistrade_threshold:
        working = f"at least {format_price(own.percent)} % and {format_price(own.absolute)}"
        return Threshold("the instrument's setting", width(own, price), True, working)
    if instrument.model in CONTINUOUS_AUCTION_MODELS:
        if kind in (SecurityType.FUND, SecurityType.ETF):
            percent = _FUND_PERCENT[instrument.fund_type]
            distance = percent_of(price, percent * SCALE)
            return Threshold("§ 33(2)", distance, True, f"at least {percent} %")
        if kind in (SecurityType.SHARE, SecurityType.SHARE_CERTIFICATE):
            distance = max(percent_of(price, 5 * SCALE), 50 * _CENT)
            return Threshold("§ 33a(2)", distance, True, "at least 5 % and EUR 0.50")
        if kind in (SecurityType.BOND, SecurityType.FEDERAL_BOND):
            table, spreads = bond_table(instrument, day), 3 * (spread or 0) // 2
            working = f"more than {format_price(table)} points for its maturity, and than 1.5 "
            working += f"times the Specialist's spread ({format_price(spreads)})"
            return Threshold("§ 33a(3)", max(table, spreads), False, working)
    band = market_driven_band(instrument, price, day)
    return Threshold("assumed, after § 98(4)", band.distance, False, band.working)
