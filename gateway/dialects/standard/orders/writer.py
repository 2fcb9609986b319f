"""The one way to write an ExecutionReport on an order."""

from typing import Final

from engine.basics.calendar import Instant
from engine.orders import BUY, BookType, Capacity, Condition, Order, OrderType, Status, Validity
from fix_specs import Version, tags
from gateway.dialects.seat import Seat
from gateway.dialects.standard.common.composer import NO_ORDER
from gateway.dialects.standard.common.echo import converted
from gateway.dialects.standard.common.listings import Listings
from gateway.dialects.standard.orders.descriptions import Describer
from gateway.dialects.values import TIMESTAMPS, price_text
from gateway.wire import SOH, field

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
_LIMIT: Final = OrderType.LIMIT
_VISIBLE: Final = BookType.VISIBLE
_BOOK_OR_CANCEL: Final = Condition.BOOK_OR_CANCEL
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
        self._not_repeated = (b"", b"7") if old else (b"",)  # Values of TimeInForce.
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
        last: tuple[int, bytes] | None = None,
    ) -> bytes:
        """`occasion` has ExecID, ExecType, OrdStatus and whatever else only this report says.

        A fill gives its price as `last`, in figures and in text, and has its Text in `occasion`.
        """
        echo = order.echo
        if not echo or echo[0] != 1:
            echo = converted(echo)
        _, symbol, account, ord_type, time_in_force, entry_id, route = echo.split(SOH, 6)
        terms, listing = order.terms, self._listings[order.instrument]

        notes: list[str] = []
        details = b"1=%b\x01" % account if account else b""
        if terms.type is not _LIMIT or not ord_type:
            ord_type, parameters = self._describer.order_type(order, ord_type, notes)
            details += parameters
        if (
            terms.type is not _LIMIT
            or terms.book is not _VISIBLE
            or terms.condition is _BOOK_OR_CANCEL
            or not terms.persistent
            or terms.restriction
            or terms.expire_date
            or terms.sweep
            or terms.trade_at_close
        ):
            details += self._describer.instructions(terms, notes)
        if time_in_force in self._not_repeated:
            time_in_force = _TIMES_IN_FORCE.get(terms.condition) or _TIMES_IN_FORCE[terms.validity]

        price, filled = order.price, order.filled
        last_price, last_text = last or (0, b"0")
        if price is not None:
            details += b"44=%b\x01" % (last_text if price == last_price else price_text(price))
        if order.turnover != filled * last_price:
            last_text = price_text(order.average_price)

        customer = terms.customer.encode()
        if customer == account:
            customer = b""
        if self._old:
            closing = b"109=%b\x01" % customer if customer else b""
        else:
            closing = self._parties(order, customer, listing.instrument.depository if last else "")
            if entry_id:
                details += b"526=%b\x01" % entry_id
        if (text or notes) and not last:
            closing += field(
                tags.Text, f"{text}; {', '.join(notes)}".strip("; ") if notes else text
            )

        return b"".join(
            (
                route if order.session == self._comp_id else b"",
                b"37=%d\x0138=%d\x01151=%d\x0114=%d\x016="
                % (order.id, order.quantity, order.open, filled),
                last_text,
                b"\x0111=",
                request_id or order.client_id or NO_ORDER,
                b"\x0154=1\x0155=" if order.side is BUY else b"\x0154=2\x0155=",
                symbol or listing.symbol,
                SOH,
                listing.identified,
                b"15=",
                listing.currency,
                b"\x0140=",
                ord_type,
                b"\x0159=",
                time_in_force,
                b"\x0160=",
                TIMESTAMPS[time],
                SOH,
                occasion,
                self._agency if terms.capacity is _CUSTOMER else self._principal,
                details,
                closing,
            )
        )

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
