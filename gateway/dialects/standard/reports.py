"""From an order's events to ExecutionReports."""

from datetime import date
from typing import Final

from msgspec import structs

from engine import events
from engine.calendar import SECOND, Instant, to_frankfurt
from engine.commands import CancelOrder, ReplaceOrder
from engine.orders import BUY, CancelReason, Order, Side, Status, Terms, Trade, TradeType
from fix_specs import Version, msg_types, tags
from gateway.dialects.standard.composer import NO_ORDER, Values, composer_for
from gateway.dialects.standard.descriptions import (
    ENTERING_FIRM,
    EXECUTING_FIRM,
    EXECUTING_TRADER,
    Describer,
    Description,
    party,
)
from gateway.dialects.standard.listings import Listings
from gateway.dialects.trading import FillCancelled, Reporters
from gateway.dialects.values import DATES, PRICE_TEXTS, TIMESTAMPS, Memo
from gateway.session import Session
from gateway.venue import Venue
from gateway.wire import field

ORD_STATUS: Final = {
    Status.PENDING_NEW: b"A",
    Status.NEW: b"0",
    Status.PARTIALLY_FILLED: b"1",
    Status.FILLED: b"2",
    Status.CANCELLED: b"4",
    Status.EXPIRED: b"C",
}
_ON_BEHALF: Final = "by the operator on behalf of the member (§ 44(4))"
_GENERATED: Final = "generated for the Best Executor (§ 37(6))"
ENDINGS: Final = {
    CancelReason.MASS_CANCEL: "mass cancel",
    CancelReason.ON_BEHALF: f"deleted {_ON_BEHALF}",
    CancelReason.IMMEDIATE_OR_CANCEL: "immediate_or_cancel: the rest could not be filled at once",
    CancelReason.FILL_OR_KILL: "fill_or_kill: it could not be filled in full at once",
    CancelReason.BOOK_OR_CANCEL: "book_or_cancel: it would have traded, or a call has begun",
    CancelReason.SELF_MATCH: "self-match prevention",
    CancelReason.NO_AUCTION_PRICE: "market_to_limit: the auction found no price",
    CancelReason.SESSION_LOST: "the session was lost",
    CancelReason.HALT: "the instrument was halted",
    CancelReason.SUSPENSION: "the instrument was suspended",
    CancelReason.MEMBER_SUSPENDED: "the member was suspended",
    CancelReason.QUOTE_MATCHED: "the matching quote has fixed the price, and its rest is deleted",
    CancelReason.EXPIRED: "its validity has ended",
}
_BY_THE_EXCHANGE: Final = 8, 4  # ExecRestatementReason, here and below.
_CANCEL_CODES: Final[dict[CancelReason | None, tuple[int, ...]]] = {
    CancelReason.ON_BEHALF: _BY_THE_EXCHANGE,
    CancelReason.MEMBER_SUSPENDED: _BY_THE_EXCHANGE,
    CancelReason.HALT: (6,),
    CancelReason.SUSPENSION: (6,),
    CancelReason.SESSION_LOST: (7,),
}
_RESTATEMENTS: Final = {
    events.Restatement.START_OF_DAY: (1, "restated at the start of the day"),
    events.Restatement.TRAILING_STOP_MOVED: (3, "the trailing stop has moved"),
    events.Restatement.LIMIT_SET: (3, "it now rests at the auction price"),
}
_AUCTIONS: Final = frozenset(kind for kind in TradeType if kind.endswith("auction"))

# Nearly all reports are one of the first two, so each takes a single formatting step.
_ACCEPTED: Final = b"%b37=%d|11=%b|17=%d|%b150=0|39=0|%b38=%d|%b151=%d|14=0|6=0|60=%b|%b%b".replace(
    b"|", b"\x01"
)
_FILLED: Final = (
    b"%b37=%d|11=%b|17=%d%b|%b%b%b38=%d|%b32=%d|31=%b|151=%d|14=%d|6=%b|60=%b|%b%b"
).replace(b"|", b"\x01")
_ANY: Final = b"%b37=%d|11=%b|17=%b|%b%b38=%d|%b151=%d|14=%d|6=%b|60=%b|%b%b".replace(b"|", b"\x01")

_DescriptionKey = tuple[bytes, str, Side, Terms, str, str, bool, bool]
_FillKey = tuple[TradeType, Side | None, Side, date, Instant, str, str]
_HOUR: Final = 3600 * SECOND


def _price_field(tag: int, price: int | None) -> bytes:
    return b"" if price is None else field(tag, PRICE_TEXTS[price])


_LIMITS: Final[Memo[int | None, bytes]] = Memo(lambda price: _price_field(tags.Price, price))


class Fragments:
    """Pieces of ExecutionReports in one version, shared by the sessions that speak it."""

    def __init__(self, venue: Venue, version: Version, drop_copy: bool) -> None:
        self.composer = composer = composer_for(version)
        self.old = version is Version.FIX42
        self._venue = venue
        self._drop_copy = drop_copy
        self._describer = Describer(composer, Listings(venue))
        self.descriptions: Memo[_DescriptionKey, Description] = Memo(self._describe, 1 << 15)
        self.fills: Memo[_FillKey, bytes] = Memo(self._fill, 1024)
        self.states: Memo[tuple[tuple[bytes, ...], bytes, int], bytes] = Memo(self._state)
        self.new = composer.report({tags.ExecTransType: 0})
        self.partly_filled = self.states[(b"F", b"1"), b"1", 0]
        self.filled = self.states[(b"F", b"2"), b"2", 0]
        trade_tags = tags.SecondaryOrderID, tags.SecondaryExecID, tags.TrdMatchID
        self.trade_id = composer.report(dict.fromkeys(trade_tags, b"%b"))
        """A format with a place for the trade's ID in each tag that carries it."""
        self.trade_id_count = self.trade_id.count(b"%b")

    def _describe(self, key: _DescriptionKey) -> Description:
        echo, instrument, side, terms, user, member, own, by_operator = key
        firms = [party(member, EXECUTING_FIRM)] if self._drop_copy else []
        firms += [party(user, EXECUTING_TRADER)] if user else []
        firms += [party(self._venue.comp_id, ENTERING_FIRM)] if by_operator else []
        described = self._describer.describe(echo, instrument, side, terms, firms, own)
        if not self._drop_copy:
            return described
        copy = self.composer.report({tags.CopyMsgIndicator: b"Y", tags.ExecBroker: member})
        return structs.replace(described, fields=described.fields + copy)

    def _state(self, key: tuple[tuple[bytes, ...], bytes, int]) -> bytes:
        exec_types, status, transaction = key
        return self.composer.report(
            {tags.ExecTransType: transaction, tags.ExecType: exec_types, tags.OrdStatus: status}
        )

    def _fill(self, key: _FillKey) -> bytes:
        kind, aggressor, side, settlement, hour, depository, note = key
        liquidity = (2 if aggressor is side else 1,) if aggressor else (4,) * (kind in _AUCTIONS)
        words = kind, note, self.old and depository and f"depository {depository}"
        return self.composer.report(
            {
                tags.LastLiquidityInd: liquidity,
                tags.MatchType: 7 if kind in _AUCTIONS else 4,
                tags.TradeDate: DATES[to_frankfurt(hour * _HOUR).date()],
                tags.SettlDate: DATES[settlement],
                tags.Text: "; ".join(word for word in words if word),
            }
        )


class OrderReports:
    def __init__(self, session: Session, fragments: Fragments, drop_copy: bool) -> None:
        self._send = session.send
        self._comp_id = session.comp_id
        self._fragments = fragments
        self._descriptions = fragments.descriptions
        self._drop_copy = drop_copy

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
            FillCancelled: self._fill_cancelled,
        }

    def status(self, order: Order, time: Instant, values: Values) -> bytes:
        """The answer to a status request. FIX gives these the ExecID 0."""
        fragments, status = self._fragments, ORD_STATUS[order.status]
        state = fragments.states[(b"I", status), status, 3] + fragments.composer.report(values)
        return self._body(order, time, b"0", state, _origin(order))

    def _description(self, order: Order) -> Description:
        return self._descriptions[
            order.echo,
            order.instrument,
            order.side,
            order.terms,
            order.user,
            order.member,
            order.session == self._comp_id,
            order.on_behalf,
        ]

    def _accepted(self, event: events.OrderAccepted) -> None:
        order = event.order
        if order.stop is not None or order.generated or not order.session:
            self._report(event, (b"0",), b"0", text=_origin(order))
            return
        described = self._description(order)
        body = _ACCEPTED % (
            described.route,
            order.id,
            order.client_id,
            event.exec_id,
            self._fragments.new,
            described.fields,
            order.quantity,
            _LIMITS[order.price],
            order.open,
            TIMESTAMPS[event.time],
            described.parties,
            described.text_field,
        )
        self._send(b"8", body)

    def _filled(self, event: events.OrderFilled) -> None:
        order, trade, fragments = event.order, event.trade, self._fragments
        described, filled, side = self._description(order), order.filled, order.side
        last = PRICE_TEXTS[trade.price]
        body = _FILLED % (
            described.route,
            order.id,
            order.client_id or NO_ORDER,
            trade.id,
            b"B" if side is BUY else b"S",
            fragments.trade_id % ((b"%d" % trade.id,) * fragments.trade_id_count),
            fragments.partly_filled if order.open else fragments.filled,
            described.fields,
            order.quantity,
            _LIMITS[order.price] if order.stop is None else _prices(order),
            trade.quantity,
            last,
            order.open,
            filled,
            last if order.turnover == filled * trade.price else PRICE_TEXTS[order.average_price],
            TIMESTAMPS[event.time],
            described.fill_parties,
            fragments.fills[
                trade.type,
                trade.aggressor,
                side,
                trade.settlement_date,
                trade.time // _HOUR,
                trade.depository,
                _origin(order) if order.on_behalf or order.generated else "",
            ],
        )
        self._send(b"8", body)

    def _cancelled(self, event: events.OrderCancelled) -> None:
        reason, fields = event.order.cancelled, b""
        code = b"C" if reason is CancelReason.EXPIRED else b"4"
        if codes := _CANCEL_CODES.get(reason):
            fields = self._fragments.composer.report({tags.ExecRestatementReason: codes})
        text = ENDINGS.get(reason, "") if reason else ""
        self._report(event, (code,), code, fields, text, self._request_id(event.request))

    def _replaced(self, event: events.OrderReplaced) -> None:
        status = ORD_STATUS[event.order.status]
        if status == b"0" and self._fragments.old:
            status = b"5"
        self._report(event, (b"5",), status, field(tags.OrigClOrdID, event.previous_client_id))

    def _pending(self, event: events.OrderPending) -> None:
        request = event.request
        code = b"A" if request is None else b"6" if isinstance(request, CancelOrder) else b"E"
        text = "pending until the Specialist's freeze ends (§ 35)"
        self._report(event, (code,), code, b"", text, self._request_id(request))

    def _triggered(self, event: events.OrderTriggered) -> None:
        composer, fields = self._fragments.composer, b""
        if composer.choose(tags.ExecType, b"L") is None:
            fields = composer.report({tags.ExecRestatementReason: _BY_THE_EXCHANGE})
        self._report(event, (b"L", b"D"), ORD_STATUS[event.order.status], fields, "triggered")

    def _restated(self, event: events.OrderRestated) -> None:
        code, text = _RESTATEMENTS[event.reason]
        fields = field(tags.ExecRestatementReason, code)
        self._report(event, (b"D",), ORD_STATUS[event.order.status], fields, text)

    def _fill_cancelled(self, event: FillCancelled) -> None:
        order, trade, fragments = event.order, event.trade, self._fragments
        state = fragments.states[(b"H", b"1"), ORD_STATUS[order.status], 1]
        state += fragments.trade_id % ((b"%d" % trade.id,) * fragments.trade_id_count)
        state += fragments.composer.report(
            {
                tags.ExecRefID: _fill_id(trade, order),
                tags.LastQty: trade.quantity,
                tags.LastPx: PRICE_TEXTS[trade.price],
            }
        )
        text = f"trade {trade.id} is cancelled. {event.text}".strip()
        body = self._body(order, event.time, b"%d" % event.exec_id, state, text)
        self._send(msg_types.ExecutionReport, body)

    def _request_id(self, request: ReplaceOrder | CancelOrder | None) -> bytes:
        """Another session's ClOrdID would mean nothing to this one."""
        if request and (request.actor.session == self._comp_id or self._drop_copy):
            return request.client_id
        return b""

    def _report(
        self,
        event: events.OrderEvent,
        exec_types: tuple[bytes, ...],
        status: bytes,
        fields: bytes = b"",
        text: str = "",
        request_id: bytes = b"",
    ) -> None:
        order, state = event.order, self._fragments.states[exec_types, status, 0] + fields
        if request_id:
            state += field(tags.OrigClOrdID, order.client_id)
        body = self._body(order, event.time, b"%d" % event.exec_id, state, text, request_id)
        self._send(msg_types.ExecutionReport, body)

    def _body(
        self,
        order: Order,
        time: Instant,
        exec_id: bytes,
        state: bytes,
        text: str,
        request_id: bytes = b"",
    ) -> bytes:
        described = self._description(order)
        if text and described.text:
            text = f"{text}; {described.text}"
        return _ANY % (
            described.route,
            order.id,
            request_id or order.client_id or NO_ORDER,
            exec_id,
            state,
            described.fields,
            order.quantity,
            _prices(order),
            order.open,
            order.filled,
            PRICE_TEXTS[order.average_price],
            TIMESTAMPS[time],
            described.parties,
            field(tags.Text, text) if text else described.text_field,
        )


def _fill_id(trade: Trade, order: Order) -> bytes:
    """A fill's ExecID follows from its trade, so that a cancellation can name it at any time."""
    return b"%d%b" % (trade.id, b"B" if order.side is BUY else b"S")


def _prices(order: Order) -> bytes:
    if order.stop is None or order.terms.event_reference:
        return _LIMITS[order.price]
    return _LIMITS[order.price] + _price_field(tags.StopPx, order.stop)


def _origin(order: Order) -> str:
    return f"entered {_ON_BEHALF}" if order.on_behalf else _GENERATED if order.generated else ""
