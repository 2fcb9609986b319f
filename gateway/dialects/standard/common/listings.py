"""Instruments as clients name them, and as we name them back."""

from functools import cached_property
from typing import Final

from msgspec import Struct

from engine.basics.refusals import Field, Reason, Refusal
from engine.basics.settings import Instrument
from fix_specs import tags
from gateway.dialects.standard.common.composer import NO_SYMBOL, Values
from gateway.dialects.standard.common.reading import MAX_NAME_BYTES, Fields
from gateway.dialects.values import Memo, read_text
from gateway.venue import Venue
from gateway.wire import field, printable

_ISIN: Final = b"4"
_OUR_SOURCES: Final = None, _ISIN, b"8"  # 8 is the exchange's symbol.


class Listing(Struct, frozen=True, gc=False):
    """An instrument under the Symbol that the client gave it, so that it knows the answer."""

    instrument: Instrument
    key: str
    symbol: bytes
    currency: bytes
    identified: bytes  # SecurityID and its source.

    @property
    def named(self) -> bytes:
        return b"55=%b\x01%b" % (self.symbol, self.identified)

    @property
    def values(self) -> Values:
        return {
            tags.Symbol: self.symbol,
            tags.SecurityID: self.instrument.isin,
            tags.SecurityIDSource: _ISIN,
            tags.Currency: self.currency,
        }

    def called(self, symbol: bytes) -> "Listing":
        return Listing(self.instrument, self.key, symbol, self.currency, self.identified)


class Listings:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self.by_key: Memo[str, Listing] = Memo(self._listing, 1 << 20)

    def forget(self) -> None:
        self.by_key.clear()
        vars(self).pop("_by_name", None)

    def find(self, fields: Fields) -> Listing:
        symbol, currency = fields.get(tags.Symbol), fields.get(tags.Currency)
        if tags.SecurityID in fields and fields.get(tags.SecurityIDSource) in _OUR_SOURCES:
            return self._identified(fields[tags.SecurityID], symbol, currency)
        if symbol is None or symbol == NO_SYMBOL:
            allowed = "give a symbol or an ISIN in 55, or an ISIN in 48 with 22=4"
            raise _unknown(symbol or fields.get(tags.SecurityID), allowed)
        listing = self._by_name.get((symbol, currency)) or self._search(symbol, currency)
        return listing if listing.symbol == symbol else listing.called(symbol)

    def optional(self, fields: Fields) -> Listing | None:
        named = tags.SecurityID in fields or fields.get(tags.Symbol, NO_SYMBOL) != NO_SYMBOL
        return self.find(fields) if named else None

    def shares_its_isin(self, listing: Listing) -> bool:
        return (listing.instrument.isin.encode(), None) not in self._by_name

    def _identified(self, name: bytes, symbol: bytes | None, currency: bytes | None) -> Listing:
        """A Symbol that the venue does not list is the client's own affair."""
        listing = self._by_name.get((name, currency)) or self._search(name, currency)
        other = symbol and self._by_name.get((symbol.upper(), currency and currency.upper()))
        if not symbol or not other:
            return self.by_key[listing.key]
        if other.key != listing.key:
            raise _unknown(
                name, f"Symbol (55) {printable(symbol)} is another instrument, {other.key}"
            )
        return other if other.symbol == symbol else other.called(symbol)

    def _search(self, name: bytes, currency: bytes | None) -> Listing:
        """For a name in other letters; the exchange words the refusal."""
        for given in (name, currency):
            if given and len(given) > MAX_NAME_BYTES:
                raise _unknown(given, f"a name has at most {MAX_NAME_BYTES} bytes")
        markets = self._venue.exchange.markets
        return self.by_key[
            markets.find(read_text(name), read_text(currency) if currency else None).key
        ]

    def _listing(self, key: str) -> Listing:
        instrument = self._venue.exchange.markets[key].instrument
        identified = field(tags.SecurityID, instrument.isin) + field(tags.SecurityIDSource, _ISIN)
        symbol = (instrument.symbol or instrument.isin).encode()
        return Listing(instrument, key, symbol, instrument.currency.encode(), identified)

    @cached_property
    def _by_name(self) -> dict[tuple[bytes, bytes | None], Listing]:
        """By each name in capitals, with and without its currency, where that is unambiguous."""
        found: dict[tuple[bytes, bytes | None], Listing | None] = {}
        for key in self._venue.exchange.markets:
            listing = self.by_key[key]
            for name in {
                n.upper() for n in (key.encode(), listing.instrument.isin.encode(), listing.symbol)
            }:
                called = listing.called(name)
                for names in ((name, None), (name, listing.currency)):
                    found[names] = None if names in found else called
        return {names: listing for names, listing in found.items() if listing}


def _unknown(name: bytes | None, allowed: str) -> Refusal:
    shown = printable(name) if name else None
    return Refusal(Reason.UNKNOWN_INSTRUMENT, "§ 29(3)", Field.INSTRUMENT, shown, allowed)


def symbol_as_sent(fields: Fields) -> bytes:
    """For the answer to a request whose instrument may not exist."""
    return (fields.get(tags.Symbol) or fields.get(tags.SecurityID) or NO_SYMBOL)[:MAX_NAME_BYTES]
