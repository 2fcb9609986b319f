"""The market-driven price of a disputed trade, and the threshold's verdict (§§ 33, 33a)."""

from collections.abc import Callable, Sequence
from enum import StrEnum, auto
from itertools import pairwise

from msgspec import Struct

from engine.basics.calendar import SECOND, Duration, Instant, to_frankfurt
from engine.basics.prices import Price, divide, format_price
from engine.basics.refusals import Field, Reason, Refusal
from engine.basics.settings import Instrument
from engine.orders import Trade
from engine.state import Indication
from engine.supervision.thresholds import Threshold, mistrade_threshold


class Method(StrEnum):
    """In the order of preference."""

    PRECEDING_PRICES = auto()
    SPECIALIST_QUOTES = auto()
    ENTERED_PRICE = auto()


class Evidence(Struct, frozen=True):
    """What went before a trade's price, oldest first."""

    prices: Sequence[tuple[Instant, Price]] = ()
    indications: Sequence[Indication] = ()


class Calculation(Struct, frozen=True):
    method: Method
    price: Price
    working: list[str]


class Assessment(Struct, frozen=True):
    chosen: Calculation
    available: list[Calculation]
    deviation: Price
    threshold: Threshold
    off_market: bool


def assess(
    instrument: Instrument,
    trade: Trade,
    evidence: Evidence,
    method: Method | None = None,
    entered_price: Price | None = None,
) -> Assessment:
    """Without a method, the first that is available."""
    # The quote on which the binding one was based is left out; it only ends the one before it.
    periods = [(quote, after.time - quote.time) for quote, after in pairwise(evidence.indications)]
    candidates = (
        _from_prices(evidence.prices[-3:]),
        _from_quotes(periods[-3:]),
        _entered(entered_price),
    )
    available = [calculation for calculation in candidates if calculation]
    chosen = next((c for c in available if method in (None, c.method)), None)
    if chosen is None:
        methods = ", ".join(c.method for c in available) or "none"
        allowed = f"the methods available for this trade are: {methods}; or enter a price"
        raise Refusal(Reason.MISSING_VALUE, "§ 33(1), § 33a(1)", "method", method, allowed)
    day = to_frankfurt(trade.time).date()
    that_day = [period for period in periods[-5:] if to_frankfurt(period[0].time).date() == day]
    spread = _time_weighted(that_day, lambda quote: quote.ask - quote.bid) if that_day else None
    threshold = mistrade_threshold(instrument, chosen.price, day, spread)
    deviation = abs(trade.price - chosen.price)
    return Assessment(chosen, available, deviation, threshold, threshold.exceeded_by(deviation))


def _when(instant: Instant) -> str:
    return f"{to_frankfurt(instant):%Y-%m-%d %H:%M:%S}"


def _from_prices(prices: Sequence[tuple[Instant, Price]]) -> Calculation | None:
    if not prices:
        return None
    mean = divide(sum(price for _, price in prices), len(prices))
    working = [f"{_when(time)}: {format_price(price)}" for time, price in prices]
    return Calculation(Method.PRECEDING_PRICES, mean, [*working, f"Mean: {format_price(mean)}"])


def _from_quotes(periods: list[tuple[Indication, Duration]]) -> Calculation | None:
    if not periods:
        return None
    mean = _time_weighted(periods, lambda quote: (quote.bid + quote.ask) // 2)
    working = [
        f"{_when(q.time)}: {format_price(q.bid)} / {format_price(q.ask)} for {lasted / SECOND:g} s"
        for q, lasted in periods
    ]
    working.append(f"Time-weighted mean midpoint: {format_price(mean)}")
    return Calculation(Method.SPECIALIST_QUOTES, mean, working)


def _entered(price: Price | None) -> Calculation | None:
    if price is None:
        return None
    if price <= 0:
        raise Refusal(
            Reason.INVALID_PRICE, "", Field.PRICE, format_price(price), "it must be above 0"
        )
    return Calculation(
        Method.ENTERED_PRICE, price, [f"Entered by the operator: {format_price(price)}"]
    )


def _time_weighted(
    periods: list[tuple[Indication, Duration]], measure: Callable[[Indication], Price]
) -> Price:
    """If no time passed at all, each quote weighs the same."""
    if not any(lasted for _, lasted in periods):
        periods = [(quote, 1) for quote, _ in periods]
    total = sum(measure(quote) * lasted for quote, lasted in periods)
    return divide(total, sum(lasted for _, lasted in periods))
