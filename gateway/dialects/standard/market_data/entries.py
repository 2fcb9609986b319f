"""The entries of market data messages."""

from collections.abc import Sequence
from enum import StrEnum, auto
from typing import Final, NamedTuple

from engine.basics.calendar import Instant
from engine.basics.prices import Price, divide
from engine.market_data import Action, Indicative, PriceLevel
from engine.orders import BUY, Side, Trade
from engine.state import MarketState
from fix_specs import Version, tags
from gateway.dialects.standard.common.listings import Listing
from gateway.dialects.values import TIMESTAMPS, price_text
from gateway.wire import SOH, field

ENTRIES_AN_INCREMENT: Final = 2_000


class Topic(StrEnum):
    """What a request can ask for."""

    BIDS = auto()
    OFFERS = auto()
    TRADES = auto()
    INDICATIVE = auto()
    OUTSIDE_PRICE = auto()
    OPENING_PRICE = auto()
    CLOSING_PRICE = auto()
    REFERENCE_PRICE = auto()
    HIGH = auto()
    LOW = auto()
    VOLUME = auto()


OF_THE_DAY: Final = frozenset({Topic.HIGH, Topic.LOW, Topic.VOLUME})


class Figure(NamedTuple):
    """An entry that is neither a level nor a trade."""

    kind: bytes  # MDEntryType.
    price: Price | None
    text: bytes
    size: int | None = None
    details: bytes = b""
    id: bytes = b""  # MDEntryID, where two figures have one type.


_NEW, _DELETE = Action.NEW, Action.DELETE
_REVISED: Final = {
    Action.CHANGE: b"corrected",
    Action.DELETE: b"cancelled",
}
_OPENING: Final = b"4"


class Entries:
    """Writes for one instrument in one version. An entry without an action is a snapshot's."""

    def __init__(self, version: Version, listing: Listing, with_currency: bool) -> None:
        self._old = version is Version.FIX42
        self._new = version is Version.FIX50SP2
        self._named = listing.named
        self._currency = field(tags.Currency, listing.currency * with_currency)

    def level(self, side: Side, level: PriceLevel, action: Action | None = None) -> bytes:
        rest = b"271=%d\x01346=%d\x01" % (level.quantity, level.orders)
        kind = b"0" if side is BUY else b"1"
        if level.price is None:  # FIX 4.2 requires a price in every entry.
            return self._entry(action, kind, 0 if self._old else None, rest + b"58=market\x01")
        return self._entry(action, kind, level.price, rest)

    def trade(self, trade: Trade, action: Action | None = None) -> bytes:
        text = trade.type.encode() if action is _NEW or action is None else _REVISED[action]
        rest = b"271=%d\x01%b58=%b\x01" % (trade.quantity, _when(trade.time), text)
        return self._entry(action, b"2", trade.price, rest, b"278=%d\x01" % trade.id)

    def price_without_turnover(self, price: Price, action: Action | None) -> bytes:
        return self._entry(action, b"2", price, b"271=0\x0158=price_without_turnover\x01")

    def figure(self, figure: Figure, action: Action | None = None) -> bytes:
        rest = b"%b%b58=%b\x01" % (
            field(tags.MDEntrySize, figure.size),
            figure.details,
            figure.text,
        )
        return self._entry(
            action, figure.kind, figure.price, rest, field(tags.MDEntryID, figure.id)
        )

    def _entry(
        self,
        action: Action | None,
        kind: bytes,
        price: Price | None,
        rest: bytes,
        entry_id: bytes = b"",
    ) -> bytes:
        priced = b"" if price is None else b"270=%b\x01" % price_text(price)
        if action is None:
            return b"269=%b\x01%b%b%b" % (kind, priced, self._currency, rest)
        if action is _DELETE:
            head = b"279=2\x01285=0\x01269=" if kind == b"2" else b"279=2\x01269="
        else:
            head = b"279=0\x01269=" if action is _NEW else b"279=1\x01269="
        return b"".join((head, kind, SOH, entry_id, self._named, priced, self._currency, rest))

    # Figures, by a name that stays while their values change

    def indicative(self, indicative: Indicative, beside_opening: bool) -> dict[bytes, Figure]:
        """Before FIX 5.0 it is an expected opening price, and takes the place of the real one
        unless it is to stand beside it."""
        surplus, price = indicative.surplus or 0, indicative.price
        words = b"surplus %b %d" % (b"buy" if surplus > 0 else b"sell", abs(surplus))
        kind = b"Q" if self._new else _OPENING
        name = b"indicative" if beside_opening and not self._new else b""
        text = b"indicative; " + words if surplus else b"indicative"
        figures = {name or kind: Figure(kind, price, text, indicative.volume, self._flag(3), name)}
        if surplus and not self._old:
            condition = field(tags.TradeCondition, b"P" if surplus > 0 else b"Q")
            figures[b"A"] = Figure(b"A", price, words, abs(surplus), condition)
        return figures

    def of_the_day(self, day: MarketState, wanted: frozenset[Topic]) -> dict[bytes, Figure]:
        figures = []
        if day.open_price and Topic.OPENING_PRICE in wanted:
            figures.append(Figure(_OPENING, day.open_price, b"opening_price", None, self._flag(0)))
        if day.high_price and Topic.HIGH in wanted:
            figures.append(Figure(b"7", day.high_price, b"high"))
        if day.low_price and Topic.LOW in wanted:
            figures.append(Figure(b"8", day.low_price, b"low"))
        if day.volume and Topic.VOLUME in wanted:
            # FIX 4.2 has no entry for it, so there it is the size of the average price.
            kind, price = (b"9", divide(day.turnover, day.volume)) if self._old else (b"B", None)
            figures.append(Figure(kind, price, b"volume", day.volume))
        return {figure.kind: figure for figure in figures}

    def _flag(self, code: int) -> bytes:
        return field(tags.OpenCloseSettlFlag, None if self._old else code)


def outside_price(price: Price, time: Instant) -> Figure:
    return Figure(b"3", price, b"outside_price", None, _when(time))


def _when(time: Instant) -> bytes:
    stamp = TIMESTAMPS[time]
    return b"272=%b\x01273=%b\x01" % (stamp[:8], stamp[9:])


def group(entries: Sequence[bytes]) -> bytes:
    return b"268=%d\x01%b" % (len(entries), b"".join(entries))
