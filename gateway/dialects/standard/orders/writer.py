"""The one way to write an ExecutionReport on an order."""

from typing import Final

from engine.basics.calendar import Instant
from engine.basics.prices import Price
from engine.orders import BUY, Capacity, Condition, Order, Status, Validity
from fix_specs import Version, tags
from gateway.dialects.seat import Seat
from gateway.dialects.standard.common.composer import NO_ORDER
from gateway.dialects.standard.common.echo import PLAIN, converted
from gateway.dialects.standard.common.listings import Listings
from gateway.dialects.standard.orders.descriptions import Describer
from gateway.dialects.values import TIMESTAMPS, price_text
from gateway.wire import SOH, field
from gateway.wire.primitives import filled_in

ORD_STATUS: Final = {
    Status.PENDING_CANCEL: b"6",
    Status.PENDING_REPLACE: b"E",
    Status.DONE_FOR_DAY: b"3",
    Status.FILLED: b"2",
    Status.CANCELLED: b"4",
    Status.EXPIRED: b"C",
    Status.PARTIALLY_FILLED: b"1",
    Status.NEW: b"0",
    Status.PENDING_NEW: b"A",
}
_TIMES_IN_FORCE: Final[dict[Validity | Condition | None, bytes]] = {
    Validity.DAY: b"0",
    Validity.GOOD_TILL_CANCELLED: b"1",
    Validity.GOOD_TILL_DATE: b"6",
    Condition.IMMEDIATE_OR_CANCEL: b"3",
    Condition.FILL_OR_KILL: b"4",
}
_REPORT: Final = (
    b"%b37=%d|11=%b|%b55=%b|%b15=%b|54=%b|38=%d|40=%b|59=%b|151=%d|14=%d|6=%b|60=%b|%b%b"
).replace(b"|", SOH)
_CUSTOMER: Final = Capacity.CUSTOMER

_PARTY: Final = b"448=%%b\x01447=D\x01452=%d\x01"
_EXECUTING_FIRM: Final = _PARTY % 1
_CLIENT: Final = _PARTY % 3
_ENTERING_FIRM: Final = _PARTY % 7
_SETTLEMENT_LOCATION: Final = _PARTY % 10
_EXECUTING_TRADER: Final = _PARTY % 12


class ReportWriter:
    """For one session, in one version."""

    def __init__(
        self, seat: Seat, version: Version, listings: Listings, describer: Describer
    ) -> None:
        self._comp_id = seat.session.comp_id
        self._operator = _ENTERING_FIRM % seat.venue.comp_id.encode()
        self._listings = listings.by_key
        self._describer = describer
        self._old = old = version is Version.FIX42
        capacity, member = tags.Rule80A if old else tags.OrderCapacity, seat.settings.member
        copy, self._firms = b"", (0, b"")
        if seat.settings.drop_copy:
            copy = field(tags.ExecBroker, member) if old else field(tags.CopyMsgIndicator, b"Y")
            self._firms = 1, _EXECUTING_FIRM % member.encode()
        self._agency, self._principal = (field(capacity, code) + copy for code in (b"A", b"P"))

    def write(
        self,
        order: Order,
        time: Instant,
        occasion: bytes,
        text: str = "",
        request_id: bytes = b"",
        last_price: Price = 0,
        last_text: bytes = b"0",
    ) -> bytes:
        """`occasion` has ExecID, ExecType, OrdStatus and whatever else only this report says.

        A fill gives its price, in figures and in text, and has its Text in `occasion`.
        """
        if order.echo[:1] == PLAIN:
            _, symbol, account, ord_type, time_in_force, _, route = order.echo.split(SOH, 6)
            details = b""
        else:
            symbol, account, ord_type, time_in_force, route, details, text = self._further(
                order, text
            )
        terms, listing, price = order.terms, self._listings[order.instrument], order.price
        if account:
            details += b"1=%b\x01" % account
        if price is not None:
            details += b"44=%b\x01" % (last_text if price == last_price else price_text(price))
        if order.turnover != order.filled * last_price:
            last_text = price_text(order.average_price)
        if (customer := terms.customer.encode()) == account:
            customer = b""
        if not self._old:
            details += self._parties(
                order, customer, listing.instrument.depository if last_price else ""
            )
        elif customer:
            details += b"109=%b\x01" % customer
        if text and not last_price:
            details += field(tags.Text, text)
        return filled_in(
            _REPORT,
            (
                route if order.session == self._comp_id else b"",
                order.id,
                request_id or order.client_id or NO_ORDER,
                occasion,
                symbol or listing.symbol,
                listing.identified,
                listing.currency,
                b"1" if order.side is BUY else b"2",
                order.quantity,
                ord_type,
                time_in_force,
                order.open,
                order.filled,
                last_text,
                TIMESTAMPS[time],
                self._agency if terms.capacity is _CUSTOMER else self._principal,
                details,
            ),
        )

    def _further(
        self, order: Order, text: str
    ) -> tuple[bytes, bytes, bytes, bytes, bytes, bytes, str]:
        """The echo's values as this version has them, the order's further fields, and its Text."""
        echo = order.echo if order.echo[:1] == SOH else converted(order.echo)
        _, symbol, account, ord_type, time_in_force, entry_id, route = echo.split(SOH, 6)
        terms = order.terms
        notes: list[str] = []
        ord_type, fields = self._describer.order_type(order, ord_type, notes)
        fields += self._describer.instructions(terms, notes)
        if not time_in_force or (self._old and time_in_force == b"7"):
            time_in_force = _TIMES_IN_FORCE.get(terms.condition) or _TIMES_IN_FORCE[terms.validity]
        if entry_id and not self._old:
            fields += b"526=%b\x01" % entry_id
        if notes:
            text = f"{text}; {', '.join(notes)}" if text else ", ".join(notes)
        return symbol, account, ord_type, time_in_force, route, fields, text

    def _parties(self, order: Order, customer: bytes, depository: str) -> bytes:
        count, entries = self._firms
        if order.user:
            count, entries = count + 1, entries + _EXECUTING_TRADER % order.user.encode()
        if order.on_behalf:
            count, entries = count + 1, entries + self._operator
        if customer:
            count, entries = count + 1, entries + _CLIENT % customer
        if depository:
            count, entries = count + 1, entries + _SETTLEMENT_LOCATION % depository.encode()
        return b"453=%d\x01%b" % (count, entries) if count else b""
