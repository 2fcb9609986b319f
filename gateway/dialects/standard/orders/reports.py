"""From an order's events to ExecutionReports: what each occasion says."""

from datetime import date
from typing import Final

from engine import events
from engine.basics.calendar import HOUR, Instant, to_frankfurt
from engine.basics.phases import Phase
from engine.basics.refusals import Refusal
from engine.commands import CancelOrder, ReplaceOrder
from engine.orders import BUY, SELL, CancelReason, Order, Trade, TradeType
from fix_specs import Version, msg_types, tags
from gateway.dialects.seat import Seat
from gateway.dialects.standard.common.composer import NO_ORDER, composer_for
from gateway.dialects.standard.common.listings import Listings
from gateway.dialects.standard.common.reading import Fields
from gateway.dialects.standard.common.wording import ENDINGS, ON_BEHALF, explain, order_codes
from gateway.dialects.standard.orders.descriptions import Describer
from gateway.dialects.standard.orders.writer import ORD_STATUS, ReportWriter
from gateway.dialects.trading import FillCancelled, FillCorrected, Reporters
from gateway.dialects.values import Memo, date_text, price_text
from gateway.wire import SOH, field
from gateway.wire.primitives import filled_in

_REPORT: Final = msg_types.ExecutionReport
_SUFFIXES: Final = {BUY: b"B", SELL: b"S"}
_TRADE_ID_TAGS: Final = tags.SecondaryOrderID, tags.SecondaryExecID, tags.TrdMatchID
_FILL: Final = b"17=%%d%%b|150=%%b|39=%%b|32=%%d|31=%%b|%d=%%d|%%b%%b".replace(b"|", SOH)
_AUCTIONS: Final = frozenset(kind for kind in TradeType if kind.endswith("auction"))
_EXPIRED: Final = CancelReason.EXPIRED
_NEW, _CANCEL, _CORRECT, _STATUS = range(4)  # ExecTransType.

_BY_THE_EXCHANGE: Final = 8, 4  # ExecRestatementReason, here and below.
_CANCEL_CODES: Final[dict[CancelReason | None, tuple[int, ...]]] = {
    CancelReason.ON_BEHALF: _BY_THE_EXCHANGE,
    CancelReason.MEMBER_SUSPENDED: _BY_THE_EXCHANGE,
    CancelReason.MANAGEMENT_BOARD: _BY_THE_EXCHANGE,
    CancelReason.HALT: (6,),
    CancelReason.SUSPENSION: (6,),
    CancelReason.SESSION_LOST: (7,),
}
_RESTATEMENTS: Final = {
    events.Restatement.START_OF_DAY: (1, "restated at the start of the day"),
    events.Restatement.TRAILING_STOP_MOVED: (3, "the trailing stop has moved"),
    events.Restatement.LIMIT_SET: (3, "it now rests at its limit"),
    events.Restatement.REDUCED: (5, "reduced by the operator"),
    events.Restatement.SELF_MATCH: (5, "reduced by self-match prevention"),
}

_Circumstances = tuple[str, TradeType, int, date, int, bool, bool]
"""Of a fill: instrument, kind, 1 for the aggressor and -1 for its counterpart, settlement date,
the hour, and whether the order was entered on behalf or generated."""


class OrderReports:
    def __init__(
        self, seat: Seat, version: Version, listings: Listings, describer: Describer
    ) -> None:
        self._send = seat.session.send
        self._venue = seat.venue
        self._comp_id = seat.session.comp_id
        self._drop_copy = seat.settings.drop_copy
        self._listings = listings
        self._composer = composer_for(version)
        self._write = ReportWriter(seat, version, listings, describer).write
        self._old = old = version is Version.FIX42
        self._transactions = [field(tags.ExecTransType, code if old else None) for code in range(4)]
        self._state = b"17=%d\x01150=%b\x0139=%b\x01" + self._transactions[_NEW]
        self._new = version is Version.FIX50SP2
        self._fill = _FILL % (tags.SecondaryOrderID if old else tags.SecondaryExecID)
        self._fill_types = (b"2", b"1") if old else (b"F", b"F")
        self._cancel_codes = {
            why: self._restatement_reason(*codes) for why, codes in _CANCEL_CODES.items()
        }
        self._circumstances: Memo[_Circumstances, bytes] = Memo(self._describe_circumstances)

    @property
    def reporters(self) -> Reporters:
        return {
            events.OrderAccepted: self._accepted,
            events.OrderFilled: self._filled,
            events.OrderCancelled: self._cancelled,
            events.OrderReplaced: self._replaced,
            events.OrderPending: self._pending,
            events.OrderTriggered: self._triggered,
            events.OrderRestated: self._restated,
            events.OrderDoneForDay: self._done_for_day,
            FillCancelled: self._fill_cancelled,
            FillCorrected: self._fill_corrected,
        }

    # Answers that no event causes

    def status(self, order: Order, time: Instant, fields: bytes = b"") -> bytes:
        """The answer to a status request. FIX gives these the ExecID 0."""
        status = ORD_STATUS[order.status]
        state = b"17=0\x01150=%b\x0139=%b\x01" % (status if self._old else b"I", status)
        text = _origin(order.on_behalf, order.generated)
        return self._write(order, time, state + self._transactions[_STATUS] + fields, text)

    def duplicate(
        self, order: Order, second: Fields, refusal: Refusal, time: Instant, exec_id: int
    ) -> bytes:
        """Refuses a second order under this one's ClOrdID, and says that this one stands."""
        state = self._state % (exec_id, b"8", ORD_STATUS[order.status])
        state += self._composer.report({tags.OrdRejReason: order_codes(refusal)})
        return self._write(order, time, state, explain(refusal, second), second[tags.ClOrdID])

    # Events

    def _accepted(self, event: events.OrderAccepted) -> None:
        order = event.order
        state = self._state % (event.exec_id, b"0", ORD_STATUS[order.status])
        text = (
            _origin(order.on_behalf, order.generated) if order.on_behalf or order.generated else ""
        )
        self._send(_REPORT, self._write(order, event.time, state, text))

    def _filled(self, event: events.OrderFilled) -> None:
        order, trade = event.order, event.trade
        price = price_text(trade.price)
        values = (
            trade.id,
            _SUFFIXES[order.side],
            self._fill_types[order.open > 0],
            ORD_STATUS[order.status],
            trade.quantity,
            price,
            trade.id,
            b"880=%d\x01" % trade.id if self._new else b"",
            self._circumstances[
                order.instrument,
                trade.type,
                (trade.aggressor or 0) * order.side,
                trade.settlement_date,
                trade.time // HOUR,
                order.on_behalf,
                order.generated,
            ],
        )
        occasion = filled_in(self._fill, values)
        self._send(_REPORT, self._write(order, event.time, occasion, "", b"", trade.price, price))

    def _describe_circumstances(self, circumstances: _Circumstances) -> bytes:
        instrument, kind, role, settlement, hour, on_behalf, generated = circumstances
        depository = self._listings.by_key[instrument].instrument.depository
        words = kind, _origin(on_behalf, generated), self._old and f"depository {depository}"
        liquidity = (2 if role > 0 else 1,) if role else (4,) * (kind in _AUCTIONS)
        return self._composer.report(
            {
                tags.ExecTransType: _NEW,
                tags.LastLiquidityInd: liquidity,
                tags.MatchType: 7 if kind in _AUCTIONS else 4,
                tags.TradeDate: date_text(to_frankfurt(hour * HOUR).date()),
                tags.SettlDate: date_text(settlement),
                tags.Text: "; ".join(word for word in words if word),
            }
        )

    def _cancelled(self, event: events.OrderCancelled) -> None:
        reason = event.order.cancelled
        code, fields = b"C" if reason is _EXPIRED else b"4", self._cancel_codes.get(reason, b"")
        self._report(event, code, fields, ENDINGS.get(reason, ""), event.request)

    def _replaced(self, event: events.OrderReplaced) -> None:
        status = ORD_STATUS[event.order.status]
        if status == b"0" and self._old:
            status = b"5"
        state = self._state % (event.exec_id, b"5", status)
        state += b"41=%b\x01" % (event.previous_client_id or NO_ORDER)
        self._send(_REPORT, self._write(event.order, event.time, state))

    def _pending(self, event: events.OrderPending) -> None:
        request = event.request
        code = b"A" if request is None else b"6" if isinstance(request, CancelOrder) else b"E"
        market = self._venue.exchange.markets[event.order.instrument]
        cause = "the instrument's earlier work is done"
        if market.state.phase is Phase.FREEZE:
            cause = "the Specialist's freeze ends (§ 35)"
        self._report(event, code, b"", f"pending until {cause}", request)

    def _triggered(self, event: events.OrderTriggered) -> None:
        if self._composer.choose(tags.ExecType, b"L"):
            self._report(event, b"L", b"", "triggered")
        else:
            self._report(event, b"D", self._restatement_reason(*_BY_THE_EXCHANGE), "triggered")

    def _restated(self, event: events.OrderRestated) -> None:
        code, text = _RESTATEMENTS[event.reason]
        self._report(event, b"D", field(tags.ExecRestatementReason, code), text)

    def _done_for_day(self, event: events.OrderDoneForDay) -> None:
        returns = "; it returns on the next trading day" if event.order.open else ""
        self._report(event, b"3", b"", f"done for the day{returns}")

    def _fill_cancelled(self, event: FillCancelled) -> None:
        trade, code = event.trade, b"1" if self._old else b"H"
        state = b"17=%d\x01150=%b\x01%b" % (event.exec_id, code, self._transactions[_CANCEL])
        self._report_on_fill(event, state, trade, f"trade {trade.id} is cancelled. {event.text}")

    def _fill_corrected(self, event: FillCorrected) -> None:
        order, trade, code = event.order, event.trade, b"G"
        if self._old:
            code = b"2" if order.filled == order.quantity else b"1"
        state = b"17=%b\x01150=%b\x01%b" % (
            _fill_id(order, trade),
            code,
            self._transactions[_CORRECT],
        )
        text = f"trade {trade.id} is corrected. {event.text}"
        self._report_on_fill(event, state, event.previous, text)

    def _report_on_fill(
        self, event: FillCancelled | FillCorrected, state: bytes, referred: Trade, text: str
    ) -> None:
        order, trade = event.order, event.trade
        occasion = (
            state
            + field(tags.OrdStatus, ORD_STATUS[order.status])
            + self._composer.report(dict.fromkeys(_TRADE_ID_TAGS, trade.id))
            + field(tags.ExecRefID, _fill_id(order, referred))
            + field(tags.LastQty, trade.quantity)
            + field(tags.LastPx, price_text(trade.price))
        )
        self._send(_REPORT, self._write(order, event.time, occasion, text.strip()))

    def _restatement_reason(self, *codes: int) -> bytes:
        tag = tags.ExecRestatementReason
        return field(tag, self._composer.choose(tag, *codes))

    def _report(
        self,
        event: events.OrderEvent,
        exec_type: bytes,
        fields: bytes,
        text: str,
        request: ReplaceOrder | CancelOrder | None = None,
    ) -> None:
        order, request_id = event.order, b""
        # Another session's ClOrdID would mean nothing to this one.
        if request and (request.actor.session == self._comp_id or self._drop_copy):
            request_id = request.client_id
        if request_id:
            fields += b"41=%b\x01" % (order.client_id or NO_ORDER)
        state = self._state % (event.exec_id, exec_type, ORD_STATUS[order.status])
        self._send(_REPORT, self._write(order, event.time, state + fields, text, request_id))


def _fill_id(order: Order, trade: Trade) -> bytes:
    """The ExecID of a fill or its latest correction. It follows from the trade, so that a
    cancellation or a further correction can always name it."""
    correction = b".%d" % trade.corrections if trade.corrections else b""
    return b"%d%b%b" % (trade.id, _SUFFIXES[order.side], correction)


def _origin(on_behalf: bool, generated: bool) -> str:
    if generated:
        return "generated for the Best Executor (§ 37(6))"
    return f"entered {ON_BEHALF}" if on_behalf else ""
