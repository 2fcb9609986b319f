"""The shipped Designated Sponsor, Quote Provider and Specialist."""

from dataclasses import replace
from decimal import Decimal
from typing import Any, ClassVar, Final

from fwbsim.bots.instrument import Fill, Instrument, Quote
from fwbsim.bots.quoting import QuotingBot

_SPREAD_PERCENT: Final = Decimal("0.1")
_OWN_DRIFT: Final = Decimal("0.005")


class _Provider(QuotingBot):
    """Quotes around the last price, and in a call or freeze takes all that is executable.

    Its own fills move it by at most 0.5 %, or one large order would drive it up without end.
    """

    models: ClassVar[tuple[str, ...]]

    def __init__(
        self,
        comp_id: str,
        *,
        spread_percent: Decimal | None = None,
        size: int | None = None,
        **settings: Any,
    ) -> None:
        """Left out, spread and size are chosen to meet each instrument's obligation."""
        if spread_percent is not None and not (
            spread_percent.is_finite() and 0 < spread_percent < 100
        ):
            raise ValueError(f"the spread is {spread_percent} %; it must be between 0 and 100")
        if size is not None and size < 1:
            raise ValueError(f"the size is {size}; it must be at least 1")
        super().__init__(comp_id, **settings)
        self._spread_percent, self._size = spread_percent, size
        self._own_price: dict[Instrument, Decimal] = {}
        self._others_price: dict[Instrument, Decimal] = {}

    def why_not(self, instrument: Instrument) -> str | None:
        if instrument.model not in self.models:
            return f"its model is not {' or '.join(self.models)}"
        return super().why_not(instrument)

    def on_fill(self, instrument: Instrument, fill: Fill) -> None:
        self._own_price[instrument] = fill.price

    def quote(self, instrument: Instrument) -> Quote | None:
        middle = self._middle(instrument)
        if middle is None or instrument.obligation is None:
            return None
        widest = instrument.obligation.maximum_spread_percent
        half = middle * (self._spread_percent or min(_SPREAD_PERCENT, widest / 2)) / 200
        bid, ask = instrument.round_down(middle - half), instrument.round_up(middle + half)
        if not bid or (self._spread_percent is None and (ask - bid) * 100 > bid * widest):
            bid = instrument.round_down(middle) or instrument.round_up(middle)
            ask = instrument.round_up(bid + instrument.tick_at(bid) / 2)
        size = self._size or _round_size(2 * instrument.obliged_size(bid), instrument.round_lot)
        return Quote(bid, size, ask, size)

    def matching_quote(self, instrument: Instrument, quote: Quote, buys: int, sells: int) -> Quote:
        return replace(
            quote, bid_size=max(quote.bid_size, sells), ask_size=max(quote.ask_size, buys)
        )

    def _middle(self, instrument: Instrument) -> Decimal | None:
        last = instrument.last_price
        if last is None:
            return None
        if last != self._own_price.get(instrument):
            self._others_price[instrument] = last
        base = self._others_price.setdefault(instrument, last)
        return min(max(last, base * (1 - _OWN_DRIFT)), base * (1 + _OWN_DRIFT))


def _round_size(size: int, lot: int) -> int:
    """Up to two significant digits, in lots."""
    lots = -(-size // lot)
    step: int = 10 ** max(len(str(lots)) - 2, 0)
    return (lots + -lots % step) * lot


class Sponsor(_Provider):
    models = ("continuous", "mini_auction", "auction")


class QuoteProvider(_Provider):
    models = ("market_maker",)


class Specialist(_Provider):
    models = ("specialist",)
