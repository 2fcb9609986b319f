"""What a report says of an order that is more than a plain limit order."""

from typing import Final

from engine.basics.prices import format_price
from engine.orders import BookType, Condition, Order, OrderType, Restriction, Terms
from fix_specs import Version, tags
from gateway.dialects.standard.orders.terms import RESTRICTIONS
from gateway.dialects.values import date_text, price_text
from gateway.wire import field

_ORD_TYPES: Final = {
    OrderType.MARKET: b"1",
    OrderType.MARKET_TO_LIMIT: b"K",
    OrderType.STOP_MARKET: b"3",
    OrderType.STOP_LIMIT: b"4",
    OrderType.TRAILING_STOP: b"3",
}
_SUB_IDS: Final = {restriction: code for code, restriction in RESTRICTIONS.items()}
_IN_EVERY_FIX50: Final = frozenset(
    {
        Restriction.OPENING_AUCTION_ONLY,
        Restriction.CLOSING_AUCTION_ONLY,
        Restriction.INTRADAY_AUCTION_ONLY,
    }
)
_WITHOUT_PARAMETERS: Final = frozenset({OrderType.LIMIT, OrderType.MARKET, OrderType.QUOTE})
_MIDPOINT: Final = BookType.MIDPOINT
_BLOCK: Final = BookType.BLOCK
_BOOK_OR_CANCEL: Final = Condition.BOOK_OR_CANCEL
_TRAILING_STOP: Final = OrderType.TRAILING_STOP


class Describer:
    """Each method gives fields, and adds to `notes` what no tag of this version can say."""

    def __init__(self, version: Version, exec_inst_list: bool) -> None:
        self.exec_inst_list = exec_inst_list
        """Whether ExecInst may have several values."""
        self._old = version is Version.FIX42
        self._new = version is Version.FIX50SP2

    def order_type(self, order: Order, sent: bytes, notes: list[str]) -> tuple[bytes, bytes]:
        """OrdType, and the type's parameters."""
        terms, fields = order.terms, b""
        kind = terms.type
        code = sent or _ORD_TYPES.get(kind, b"2")
        if kind in _WITHOUT_PARAMETERS:
            return code, b""
        match kind:
            case OrderType.ICEBERG:
                return code, self._peak(terms, notes)
            case OrderType.HIDDEN:
                return code, field(tags.MaxFloor, 0)
            case OrderType.VOLUME_DISCOVERY:
                notes.append(f"{kind} with second limit {format_price(terms.discovery_limit or 0)}")
                return code, self._peak(terms, notes)
            case OrderType.ORDER_ON_EVENT:
                return b"1" if order.price is None else b"2", self._event(terms, notes)
            case OrderType.MARKET_TO_LIMIT if self._old:
                notes.append(kind)
                return b"1", b""
            case OrderType.ONE_CANCELS_OTHER:
                limit = terms.stop_limit and f" with stop limit {format_price(terms.stop_limit)}"
                notes.append(f"{kind}{limit or ''}")
                if order.triggered:  # It now is its stop leg alone.
                    return b"1" if order.price is None else b"2", b""
                if terms.stop_limit and self._new:
                    fields = field(tags.TriggerNewPrice, price_text(terms.stop_limit))
            case OrderType.TRAILING_STOP if terms.trail_percent:
                notes.append(f"{kind} at {format_price(terms.trail_percent)} %")
            case OrderType.TRAILING_STOP:
                notes += [kind] * self._old
                fields = field(tags.PegOffsetValue, price_text(terms.trail or 0))
        return code, fields if order.stop is None else fields + b"99=%b\x01" % price_text(
            order.stop
        )

    def _peak(self, terms: Terms, notes: list[str]) -> bytes:
        fields = field(tags.MaxFloor, terms.peak)
        if terms.peak_low is None:
            return fields
        notes.append(f"random peaks from {terms.peak_low} to {terms.peak_high}")
        if self._new:
            fields += field(tags.DisplayMethod, b"3") + field(tags.DisplayLowQty, terms.peak_low)
            fields += field(tags.DisplayHighQty, terms.peak_high)
        return fields

    def _event(self, terms: Terms, notes: list[str]) -> bytes:
        level, rising = format_price(terms.event_level or 0), terms.event_rising
        notes.append(
            f"{terms.type}: {terms.event_reference} {'up' if rising else 'down'} to {level}"
        )
        if not self._new:
            return b""
        return (
            field(tags.TriggerType, b"4")
            + field(tags.TriggerAction, b"1")
            + field(tags.TriggerPrice, level)
            + field(tags.TriggerSecurityID, terms.event_reference)
            + field(tags.TriggerPriceDirection, b"U" if rising else b"D")
        )

    def instructions(self, terms: Terms, notes: list[str]) -> bytes:
        """Whatever an order says besides its type and TimeInForce."""
        fields, letters, old = b"", [], self._old
        if terms.expire_date:
            fields = b"432=%b\x01" % date_text(terms.expire_date)
        if terms.minimum_quantity:
            fields += b"110=%d\x01" % terms.minimum_quantity
        if restriction := terms.restriction:
            if old or (self._new and restriction not in _IN_EVERY_FIX50):
                notes.append(restriction)
            else:
                fields += b"625=%b\x01" % _SUB_IDS[restriction]
        if terms.condition is _BOOK_OR_CANCEL:
            letters.append(b"6")
        if terms.book is _MIDPOINT:
            letters.append(b"M")
        elif terms.book is _BLOCK:
            notes.append("block")
        if terms.sweep:
            notes.append("sweep")
        if not terms.persistent and old:
            notes.append("non_persistent")
        elif not terms.persistent:
            letters.append(b"Q")
        if terms.type is _TRAILING_STOP and not old:
            letters.append(b"a")
        if terms.trade_at_close:
            notes.append("trade_at_close")
        if not self.exec_inst_list and len(letters) > 1:
            notes.append(f"ExecInst (18) {b' '.join(letters).decode()}")
            del letters[1:]
        return fields + b"18=%b\x01" % b" ".join(letters) if letters else fields
