"""Naming an instrument: by product and instrument ID, or by ISIN and currency."""

from typing import Final

from engine.basics.refusals import Reason, Refusal
from engine.basics.settings import ExchangeSettings, Instrument
from fix_specs import tags
from gateway.dialects.t7.refusals import name_of
from gateway.venue import Venue
from gateway.wire import Entry, Message, printable
from gateway.wire.fields import whole_number

NO_SYMBOL: Final = b"[N/A]"
_BOTH_WAYS: Final = (
    "give the product ID in 55 with the instrument ID in 48 and 22=M, "
    "or 55=[N/A] with the ISIN in 455, 456=4 and the currency in 15"
)


class Instruments:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self._indexed: ExchangeSettings | None = None
        self._by_id: dict[int | None, Instrument] = {}
        self._products: dict[int | None, list[str]] = {}
        self._names: dict[str, bytes] = {}

    def __getitem__(self, key: str) -> Instrument:
        return self._venue.exchange.markets[key].instrument

    def name(self, key: str) -> bytes:
        """Both of an instrument's names, and its currency."""
        if self._indexed is not self._venue.exchange.ledger.settings:
            self._index()
        if key not in self._names:
            instrument = self[key]
            currency = b"15=%b\x01" % instrument.currency.encode()
            self._names[key] = instrument_fields(instrument) + currency
        return self._names[key]

    def products(self) -> dict[int | None, list[str]]:
        """The keys of each product's instruments. Under None are those without a product ID."""
        self._index()
        return self._products

    def _index(self) -> None:
        if self._indexed is not (settings := self._venue.exchange.ledger.settings):
            self._indexed, self._products, self._names = settings, {}, {}
            self._by_id = {i.instrument_id: i for i in settings.instruments}
            self._by_id.pop(None, None)
            for instrument in settings.instruments:
                self._products.setdefault(instrument.product_id, []).append(instrument.key)

    def named(self, holder: Message | Entry) -> Instrument:
        """The one that a request names. Whatever else it says of the instrument must agree."""
        fields = holder.fields
        isin = _isin(holder) if tags.NoSecurityAltID in fields else None
        currency, symbol = fields.get(tags.Currency), fields.get(tags.Symbol, NO_SYMBOL)
        if tags.SecurityID in fields:
            instrument = self._identified(fields)
            if isin:
                _check_agrees(tags.SecurityAltID, isin, instrument.isin, instrument)
            if currency:
                _check_agrees(tags.Currency, currency, instrument.currency, instrument)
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
        product = whole_number(symbol)
        if product is None or product not in self.products():
            raise _refusal(tags.Symbol, symbol, "no product has this ID; [N/A] stands for all")
        return tuple(self._products[product])

    def _identified(self, fields: dict[int, bytes]) -> Instrument:
        if tags.SecurityIDSource not in fields:
            raise _refusal(tags.SecurityIDSource, None, _BOTH_WAYS)
        self._index()
        if instrument := self._by_id.get(whole_number(fields[tags.SecurityID])):
            return instrument
        allowed = f"no instrument has this ID; {_BOTH_WAYS}"
        raise _refusal(tags.SecurityID, fields[tags.SecurityID], allowed)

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


def instrument_fields(instrument: Instrument) -> bytes:
    """Both of its names, without its currency."""
    product, number = instrument.product_id, instrument.instrument_id
    return b"55=%b\x01%b454=1\x01455=%b\x01456=4\x01" % (
        NO_SYMBOL if product is None else b"%d" % product,
        b"" if number is None else b"48=%d\x0122=M\x01" % number,
        instrument.isin.encode(),
    )


def _check_agrees(tag: int, given: bytes, known: str, instrument: Instrument) -> None:
    if given.upper() != known.encode():
        raise _refusal(tag, given, f"instrument {instrument.instrument_id} has {known}")


def _isin(holder: Message | Entry) -> bytes | None:
    entries = holder.group(tags.NoSecurityAltID)
    if len(entries) > 1:
        raise _refusal(tags.NoSecurityAltID, b"%d" % len(entries), "give one ISIN")
    return entries[0].fields[tags.SecurityAltID] if entries else None


def _refusal(tag: int, value: bytes | None, allowed: str) -> Refusal:
    shown = value and printable(value)
    return Refusal(Reason.UNKNOWN_INSTRUMENT, "§ 29(3)", name_of(tag), shown, allowed)
