"""Naming an instrument: by product and instrument ID, or by ISIN and currency."""

from functools import cached_property
from typing import Final

from engine.basics.refusals import Reason, Refusal
from engine.basics.settings import Instrument
from fix_specs import tags
from gateway.dialects.t7.refusals import name_of
from gateway.dialects.values import Memo
from gateway.venue import Venue
from gateway.wire import Entry, Message, field, printable
from gateway.wire.fields import whole_number

NO_SYMBOL: Final = b"[N/A]"
_BOTH_WAYS: Final = (
    "give the product ID in 55 with the instrument ID in 48 and 22=M, "
    "or 55=[N/A] with the ISIN in 455, 456=4 and the currency in 15"
)


class Instruments:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self.fields = Memo(self._fields)
        """By key: both names of an instrument, without its currency."""

    def __getitem__(self, key: str) -> Instrument:
        return self._venue.exchange.markets[key].instrument

    def named(self, holder: Message | Entry) -> Instrument:
        """The one that a request names. Whatever else it says of the instrument must agree."""
        fields, isin = holder.fields, _isin(holder)
        currency, symbol = fields.get(tags.Currency), fields[tags.Symbol]
        if tags.SecurityID in fields:
            instrument = self._identified(fields)
            for tag, given, known in (
                (tags.SecurityAltID, isin, instrument.isin),
                (tags.Currency, currency, instrument.currency),
            ):
                if given and given.upper() != known.encode():
                    raise _refusal(tag, given, f"instrument {instrument.instrument_id} has {known}")
        elif isin:
            instrument = self._listed(isin, currency)
        else:
            raise _refusal(tags.Symbol, symbol, f"that alone names no instrument; {_BOTH_WAYS}")
        product = instrument.product_id
        if symbol != NO_SYMBOL and product is not None and whole_number(symbol) != product:
            raise _refusal(tags.Symbol, symbol, f"{instrument.isin} is in product {product}")
        return instrument

    def selected(self, request: Message) -> tuple[str, ...] | None:
        """The keys that a mass cancel names: an instrument, a product, or with None all."""
        symbol = request.fields[tags.Symbol]
        if tags.SecurityID in request.fields or _isin(request):
            return (self.named(request).key,)
        if symbol == NO_SYMBOL:
            return None
        product, instruments = whole_number(symbol), self._venue.settings.instruments
        keys = tuple(i.key for i in instruments if product is not None and i.product_id == product)
        if not keys:
            raise _refusal(tags.Symbol, symbol, "no product has this ID; [N/A] stands for all")
        return keys

    @cached_property
    def _by_id(self) -> dict[int, Instrument]:
        instruments = self._venue.settings.instruments
        return {i.instrument_id: i for i in instruments if i.instrument_id is not None}

    def _identified(self, fields: dict[int, bytes]) -> Instrument:
        if tags.SecurityIDSource not in fields:
            raise _refusal(tags.SecurityIDSource, None, _BOTH_WAYS)
        number = whole_number(fields[tags.SecurityID])
        if number is None or number not in self._by_id:
            allowed = f"no instrument has this ID; {_BOTH_WAYS}"
            raise _refusal(tags.SecurityID, fields[tags.SecurityID], allowed)
        return self._by_id[number]

    def _listed(self, isin: bytes, currency: bytes | None) -> Instrument:
        markets, name = self._venue.exchange.markets, printable(isin)
        try:
            instrument = markets.find(name, printable(currency) if currency else None).instrument
        except Refusal as refusal:
            refusal.field = name_of(tags.SecurityAltID)
            raise
        if instrument.isin != name.upper():
            raise _refusal(tags.SecurityAltID, isin, f"it must be the ISIN, {instrument.isin}")
        return instrument

    def _fields(self, key: str) -> bytes:
        instrument = self[key]
        product, number = instrument.product_id, instrument.instrument_id
        return (
            field(tags.Symbol, NO_SYMBOL if product is None else product)
            + field(tags.SecurityID, number)
            + field(tags.SecurityIDSource, None if number is None else "M")
            + field(tags.NoSecurityAltID, 1)
            + field(tags.SecurityAltID, instrument.isin)
            + field(tags.SecurityAltIDSource, 4)
        )


def _isin(holder: Message | Entry) -> bytes | None:
    entries = holder.group(tags.NoSecurityAltID)
    if len(entries) > 1:
        raise _refusal(tags.NoSecurityAltID, b"%d" % len(entries), "give one ISIN")
    return entries[0].fields[tags.SecurityAltID] if entries else None


def _refusal(tag: int, value: bytes | None, allowed: str) -> Refusal:
    shown = value and printable(value)
    return Refusal(Reason.UNKNOWN_INSTRUMENT, "§ 29(3)", name_of(tag), shown, allowed)
