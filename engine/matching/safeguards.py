"""The one gate for an instrument's prices (§§ 32(2), 33(3), 98), and what a new price moves."""

from engine.basics.phases import CONTINUOUS_AUCTION_MODELS, Phase
from engine.basics.prices import Price
from engine.matching.book import Book
from engine.matching.ranges import corridor, extended_bound, width
from engine.matching.triggers import Triggers
from engine.state import Call


class Prices:
    """Outside a call, nothing trades below `low` or above `high`. A call asks `interruption`."""

    def __init__(self, book: Book, triggers: Triggers) -> None:
        self._book = book
        self._state = book.state
        self.triggers = triggers
        # In the Continuous Auction stops follow the quote.
        self.move_stops = book.instrument.model not in CONTINUOUS_AUCTION_MODELS
        self.set_ranges()

    def set_ranges(self) -> None:
        """After a change of the settings or of the static reference price."""
        state = self._state
        self._static = corridor(self._book.instrument.static_range, state.static_price)
        self.low, self.high = self.around(state.reference_price, state.static_price)

    def around(self, last: Price | None, static: Price | None) -> tuple[Price, Price]:
        """The bounds of what lies inside both ranges."""
        instrument = self._book.instrument
        first = corridor(instrument.dynamic_range, last)
        second = corridor(instrument.static_range, static)
        return max(first[0], second[0]), min(first[1], second[1])

    def midpoint(self) -> Price | None:
        """The visible midpoint, in continuous trading and inside both ranges."""
        price = self._book.midpoint() if self._state.phase is Phase.CONTINUOUS else None
        return price if price is not None and self.low <= price <= self.high else None

    def interruption(self, call: Call, price: Price) -> Phase | None:
        """What must come before a call may end at this price."""
        reference, corridors = self._state.reference_price, self._book.instrument.corridors
        if not call.interrupted:
            return None if self.low <= price <= self.high else Phase.VOLATILITY_CALL
        if call.released or reference is None:
            return None
        if call.corridor + 1 < len(corridors):
            inside = abs(price - reference) <= width(corridors[call.corridor].range, reference)
            return None if inside else Phase.VOLATILITY_CALL
        return Phase.EXTENDED_VOLATILITY_CALL if self.beyond_bound(price) else None

    def beyond_bound(self, price: Price) -> bool:
        reference = self._state.reference_price
        bound = None if reference is None else extended_bound(self._book.instrument, reference)
        return reference is not None and bound is not None and abs(price - reference) > bound

    def move(self, first: Price, last: Price, static: bool = False) -> None:
        """The prices that one order or auction has made; they ran in one direction."""
        state, triggers = self._state, self.triggers
        low, high = (first, last) if first < last else (last, first)
        if state.open_price is None:
            state.open_price = first
        if state.low_price is None or low < state.low_price:
            state.low_price = low
        if state.high_price is None or high > state.high_price:
            state.high_price = high
        state.last_price = last
        if static or state.reference_price is None:
            state.reference_price, state.static_price = last, first
            self.set_ranges()
        elif last != state.reference_price:
            state.reference_price = last
            low, high = corridor(self._book.instrument.dynamic_range, last)
            lowest, highest = self._static
            self.low = low if low > lowest else lowest
            self.high = high if high < highest else highest
        if triggers.waiting or triggers.references.watchers:
            for price in dict.fromkeys((first, last)):
                if triggers.waiting and self.move_stops:
                    triggers.hear("", price)
                triggers.references.observe(self._book.key, price)
