"""Instruments as clients name them, and as we name them back."""

from collections import Counter
from collections.abc import Mapping
from typing import Final

from msgspec import Struct

from engine.basics.refusals import Field, Reason, Refusal
from engine.basics.settings import Instrument
from fix_specs import tags
from gateway.dialects.standard.composer import NO_SYMBOL, Values
from gateway.dialects.values import Memo, read_text
from gateway.venue import Venue
from gateway.wire import field, printable

MAX_NAME_BYTES: Final = 128
_ISIN: Final = b"4"
_EXCHANGE_SYMBOL: Final = b"8"

Names = tuple[bytes | None, bytes | None, bytes | None, bytes | None]


class Listing(Struct, frozen=True):
    """An instrument under the Symbol that the client gave it, so that it knows the answer."""

    instrument: Instrument
    key: str
    symbol: bytes
    echo: bytes  # Symbol alone.
    named: bytes  # Symbol, SecurityID and its source.
    values: Values  # The same and Currency, for a Composer.


class Listings:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self._named: Memo[Names, Listing] = Memo(self._find, 1 << 15)
        counts = Counter(instrument.isin for instrument in venue.settings.instruments)
        self.in_several_currencies = {isin for isin, count in counts.items() if count > 1}

    def forget(self) -> None:
        self._named.clear()

    def find(self, fields: Mapping[int, bytes]) -> Listing:
        get = fields.get
        return self._named[
            get(tags.Symbol), get(tags.SecurityID), get(tags.SecurityIDSource), get(tags.Currency)
        ]

    def optional(self, fields: Mapping[int, bytes]) -> Listing | None:
        named = tags.SecurityID in fields or fields.get(tags.Symbol, NO_SYMBOL) != NO_SYMBOL
        return self.find(fields) if named else None

    def of(self, key: str, symbol: bytes | None = None) -> Listing:
        instrument = self._venue.exchange.markets[key].instrument
        symbol = symbol or (instrument.symbol or instrument.isin).encode()
        echo = field(tags.Symbol, symbol)
        named = echo + field(tags.SecurityID, instrument.isin) + field(tags.SecurityIDSource, _ISIN)
        values = {
            tags.Symbol: symbol,
            tags.SecurityID: instrument.isin.encode(),
            tags.SecurityIDSource: _ISIN,
            tags.Currency: instrument.currency.encode(),
        }
        return Listing(instrument, key, symbol, echo, named, values)

    def _find(self, names: Names) -> Listing:
        symbol, security_id, source, currency = names
        for name in names:
            if name and len(name) > MAX_NAME_BYTES:
                raise _unknown(name, f"a name has at most {MAX_NAME_BYTES} bytes")
        if security_id is None or source not in (None, _ISIN, _EXCHANGE_SYMBOL):
            if symbol is None or symbol == NO_SYMBOL:
                allowed = "give a symbol or an ISIN in 55, or an ISIN in 48 with 22=4"
                raise _unknown(symbol or security_id, allowed)
            return self.of(self._key(symbol, currency), symbol)
        key = self._key(security_id, currency)
        try:
            other = symbol and self._key(symbol, currency)
        except Refusal:
            other = None
        if other and other != key:
            allowed = f"Symbol (55) {printable(symbol or b'')} is another instrument, {other}"
            raise _unknown(security_id, allowed)
        return self.of(key, symbol if other else None)

    def _key(self, name: bytes, currency: bytes | None) -> str:
        markets = self._venue.exchange.markets
        return markets.find(read_text(name), read_text(currency) if currency else None).key


def _unknown(name: bytes | None, allowed: str) -> Refusal:
    shown = printable(name) if name else None
    return Refusal(Reason.UNKNOWN_INSTRUMENT, "§ 29(3)", Field.INSTRUMENT, shown, allowed)


def symbol_as_sent(fields: Mapping[int, bytes]) -> bytes:
    """For the answer to a request whose instrument may not exist."""
    return (fields.get(tags.Symbol) or fields.get(tags.SecurityID) or NO_SYMBOL)[:MAX_NAME_BYTES]
