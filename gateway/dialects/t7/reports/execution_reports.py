"""Writing an ExecutionReport."""

from typing import Final

from engine.orders import CancelReason, Trade
from fix_specs.t7 import Release
from gateway.dialects.t7.reports import codes
from gateway.dialects.t7.reports.outcome import Report
from gateway.dialects.t7.reports.scenarios import CODES, Cause, State
from gateway.dialects.t7.terms import echoed, ord_type, term_fields

_DELETIONS: Final = {
    CancelReason.IMMEDIATE_OR_CANCEL: State.IOC,
    CancelReason.FILL_OR_KILL: State.FOK,
    CancelReason.BOOK_OR_CANCEL: State.BOC,
    CancelReason.SELF_MATCH: State.SELF_MATCH,
}
_OWNERSHIP_CHANGED: Final = 181
_TRIGGERED: Final = {Cause.STOP: 5, Cause.ONE_CANCELS_OTHER: 6}  # LastLiquidityInd.
# Looking a member up on its enum is slow before Python 3.12.
_NEW: Final = State.NEW
_PARTIAL: Final = State.PARTIAL
_FILLED: Final = State.FILLED
_MARKET_ORDER: Final = Cause.MARKET_ORDER
_LAYOUT: Final = (
    b"%b%b11=%b\x0137=%d\x0117=%d\x01%b378=%d\x0154=%d\x0138=%d\x0114=%d\x01151=%d\x01"
    b"40=%b\x0130060=%d\x01%b%b%b"
)


def execution_report(report: Report, instrument: bytes, release: Release) -> bytes:
    """`instrument` is the fields that name it."""
    order, cause, trade = report.order, report.cause, report.trade
    if cause is _MARKET_ORDER and release is Release.R13_1:  # Its dictionary lacks 378=135.
        cause = Cause.RESTING
    status, reason = CODES[cause, trade is not None, _state(report)]
    if report.new_owner:
        reason = _OWNERSHIP_CHANGED
    more = _fill(report, trade) if trade else b""
    if previous := order.client_id if report.request_id else report.previous_id:
        more += b"41=%b\x01" % previous
    if report.self_match:
        more += b"2523=1\x01"
    on_behalf = order.on_behalf and not order.session and not report.request_id
    return _LAYOUT % (
        codes.parties(order.member, order.user, report.by_operator or on_behalf),
        instrument,
        report.request_id or order.client_id,
        order.id,
        report.exec_id,
        status,
        reason,
        codes.SIDES[order.side],
        order.quantity,
        order.filled,
        order.open,
        ord_type(order),
        report.time,
        more,
        term_fields(order, release),
        echoed(order, release),
    )


def _state(report: Report) -> State:
    order = report.order
    if order.open:
        if order.inactive:
            return State.SUSPENDED
        return State.REFILLED if report.refilled else _PARTIAL if order.filled else _NEW
    if order.cancelled:
        deleted = State.DELETED_SUSPENDED if order.inactive else State.DELETED
        return _DELETIONS.get(order.cancelled, deleted)
    return State.ICEBERG_FILLED if order.terms.peak else _FILLED


def _fill(report: Report, trade: Trade) -> bytes:
    order = report.order
    liquidity = codes.liquidity(order, trade)
    if liquidity == codes.REMOVED_LIQUIDITY:
        liquidity = _TRIGGERED.get(report.cause, liquidity)
    return b"%b527=%d\x01851=%d\x01" % (
        codes.trade_fields(order, trade, report.traded),
        codes.side_trade_id(order, trade.id),
        liquidity,
    )
