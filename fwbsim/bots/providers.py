"""The shipped Designated Sponsor, Quote Provider and Specialist."""

from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, ClassVar, Final

from fwbsim.bots.instrument import Fill, Instrument, Quote, sign_of
from fwbsim.bots.quoting import QuotingBot

_SPREAD_PERCENT: Final = Decimal("0.1")
_OWN_DRIFT: Final = Decimal("0.005")
_MEMORY: Final = 30  # Moves of the outside price.
_FULL_LEAN: Final = 4  # Quote sizes of position, at which it leans by half the spread.


@dataclass
class _Feed:
    """How far the outside price usually moves at a time, as a fraction."""

    usual_move: Decimal
    price: Decimal | None = None

    def see(self, price: Decimal) -> None:
        if self.price and price != self.price:
            self.usual_move += (abs(price / self.price - 1) - self.usual_move) / _MEMORY
        self.price = price


@dataclass
class _Anchor:
    """The last price that others made, and what the bot has quoted since."""

    price: Decimal
    lowest_bid: Decimal
    highest_ask: Decimal
    own_fill: Decimal | None = None


class Provider(QuotingBot):
    """Quotes around the outside price: the wider the more that moves, and leaning against its
    position. In a call or freeze it takes all that is executable.

    Without a feed it moves a warrant or certificate in proportion to its underlying, and quotes
    anything else around the last price. Fills at its own limits then move it by at most 0.5 %, or
    one large order would drive it up without end.
    """

    models: ClassVar[tuple[str, ...]]
    cover = Decimal(5)
    """Half the spread, in usual moves of the outside price."""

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
        self._feeds: dict[Instrument, _Feed] = {}
        self._anchors: dict[Instrument, _Anchor] = {}
        self._first_prices: dict[Instrument, tuple[Decimal, Decimal]] = {}

    def why_not(self, instrument: Instrument) -> str | None:
        if instrument.model not in self.models:
            return f"its model is not {' or '.join(self.models)}"
        return super().why_not(instrument)

    def on_fill(self, instrument: Instrument, fill: Fill) -> None:
        anchor = self._anchors.get(instrument)
        if anchor and anchor.lowest_bid <= fill.price <= anchor.highest_ask:
            anchor.own_fill = fill.price

    def quote(self, instrument: Instrument) -> Quote | None:
        outside = instrument.outside_price
        middle = outside or self._by_underlying(instrument) or self._around_last_price(instrument)
        if middle is None or instrument.obligation is None:
            return None
        percent, widest = _SPREAD_PERCENT, instrument.obligation.maximum_spread_percent
        if outside:
            feed = self._feeds.get(instrument) or _Feed(percent / 200 / self.cover)
            self._feeds[instrument] = feed
            feed.see(outside)
            percent = 200 * self.cover * feed.usual_move
        half = middle * (self._spread_percent or min(percent, widest / 2)) / 200
        if outside:
            full = _FULL_LEAN * self._size_at(instrument, middle)
            middle -= half * max(-full, min(instrument.position, full)) / full
        bid, ask = instrument.round_down(middle - half), instrument.round_up(middle + half)
        if not bid or (self._spread_percent is None and (ask - bid) * 100 > bid * widest):
            bid = instrument.round_down(middle) or instrument.round_up(middle)
            ask = instrument.round_up(bid + instrument.tick_at(bid) / 2)
        if anchor := self._anchors.get(instrument):
            anchor.lowest_bid = min(anchor.lowest_bid, bid)
            anchor.highest_ask = max(anchor.highest_ask, ask)
        size = self._size_at(instrument, bid)
        return Quote(bid, size, ask, size)

    def matching_quote(self, instrument: Instrument, quote: Quote, buys: int, sells: int) -> Quote:
        return replace(
            quote, bid_size=max(quote.bid_size, sells), ask_size=max(quote.ask_size, buys)
        )

    def _size_at(self, instrument: Instrument, bid: Decimal) -> int:
        return self._size or _round_size(2 * instrument.obliged_size(bid), instrument.round_lot)

    def _by_underlying(self, instrument: Instrument) -> Decimal | None:
        level = instrument.underlying and instrument.underlying.last_price
        if not level or not instrument.last_price:
            return None
        price, first = self._first_prices.setdefault(instrument, (instrument.last_price, level))
        change = sign_of(instrument.product_type, instrument.direction) * (level / first - 1)
        return max(price * (1 + change), instrument.round_up(Decimal(0)))

    def _around_last_price(self, instrument: Instrument) -> Decimal | None:
        last, anchor = instrument.last_price, self._anchors.get(instrument)
        if last is None:
            return None
        if anchor is None or last not in (anchor.own_fill, anchor.price):
            anchor = self._anchors[instrument] = _Anchor(last, last, last)
        return min(max(last, anchor.price * (1 - _OWN_DRIFT)), anchor.price * (1 + _OWN_DRIFT))


def _round_size(size: int, lot: int) -> int:
    """Up to two significant digits, in lots."""
    lots = -(-size // lot)
    step: int = 10 ** max(len(str(lots)) - 2, 0)
    return (lots + -lots % step) * lot


class Sponsor(Provider):
    models = ("continuous", "mini_auction", "auction")
    cover = Decimal("1.8")  # It has rivals.


class QuoteProvider(Provider):
    models = ("market_maker",)


class Specialist(Provider):
    models = ("specialist",)


SHIPPED: Final = {"sponsor": Sponsor, "quote-provider": QuoteProvider, "specialist": Specialist}
