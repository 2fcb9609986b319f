"""From FIX LF's requests to the engine's commands."""

import re
from collections.abc import Sequence
from typing import Final

from msgspec import structs

from engine.basics.prices import Price
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import (
    CancelOrder,
    CancelOrders,
    EnterOrder,
    ReplaceOrder,
    RequestCross,
    RequestQuote,
)
from engine.orders import BUY, SELL, Condition, Order, Side, Terms
from fix_specs import msg_types, tags
from gateway.dialects.seat import Seat
from gateway.dialects.t7.instruments import Instruments
from gateway.dialects.t7.live_orders import LiveOrders
from gateway.dialects.t7.refusals import invalid, name_of
from gateway.dialects.t7.requests.traders import CLIENT, ENTERING_TRADER, Traders, read_parties
from gateway.dialects.t7.requests.value_checks import check_values
from gateway.dialects.t7.terms import MAX_TEXT_BYTES, read_echo, read_terms
from gateway.dialects.values import read_price, read_quantity
from gateway.wire import Message, field, printable

MAX_CLIENT_ID_BYTES: Final = 20

_SIDES: Final[dict[bytes | None, Side]] = {b"1": BUY, b"2": SELL}
_PRICE: Final = name_of(tags.Price)
_QUANTITY: Final = name_of(tags.OrderQty)
_IMMEDIATE: Final = Condition.IMMEDIATE_OR_CANCEL, Condition.FILL_OR_KILL
_ONE_SESSION: Final = b"6"  # MassActionScope.
_ALL_SESSIONS: Final = b"100"
_TRADER: Final = b"12"  # TargetPartyRole, RootPartyRole.
_SESSION: Final = b"55"


class Requests:
    """Each raises a Refusal, or leaves the answer to the reporter."""

    def __init__(
        self,
        seat: Seat,
        colleagues: Sequence[Seat],
        traders: Traders,
        instruments: Instruments,
        live: LiveOrders,
    ) -> None:
        self._seat = seat
        self._colleagues = colleagues
        self._traders = traders
        self._instruments = instruments
        self._live = live

    def enter(self, request: Message) -> None:
        fields, parties = request.fields, read_parties(request)
        actor = self._traders.acting(parties.get(ENTERING_TRADER))
        instrument = self._instruments.named(request)
        terms = read_terms(request, instrument, parties.get(CLIENT, b""))
        client_id = self._client_id(
            fields, None if terms.condition in _IMMEDIATE else instrument.key
        )
        command = EnterOrder(actor, instrument.key, client_id, *_order(fields, terms))
        check_values(request, command, self._seat.venue.exchange, instrument.key)
        self._seat.enter(command)

    def replace(self, request: Message) -> None:
        fields, parties = request.fields, read_parties(request)
        actor = self._traders.acting(parties.get(ENTERING_TRADER))
        instrument = self._instruments.named(request)
        order = self._named_order(fields, instrument.key)
        if order.terms.trade_at_close:  # A replace has no field for that, so it stays.
            fields = {**fields, tags.TradeAtCloseOptIn: b"Y"}
            request = structs.replace(request, fields=fields)
        terms = read_terms(request, instrument, parties.get(CLIENT, b""))
        _check_unchanged(fields, order.terms, terms)
        client_id = self._client_id(fields, instrument.key, order.id)
        command = ReplaceOrder(actor, order.id, client_id, *_order(fields, terms))
        check_values(request, command, self._seat.venue.exchange, instrument.key)
        self._seat.amend(command)

    def cancel(self, request: Message) -> None:
        fields = request.fields
        actor = self._traders.acting(read_parties(request).get(ENTERING_TRADER))
        order = self._named_order(fields, self._instruments.named(request).key)
        client_id = self._client_id(fields, order.instrument, order.id)
        self._seat.amend(CancelOrder(actor, order.id, client_id))

    def cancel_many(self, request: Message) -> None:
        fields = request.fields
        actor = self._traders.acting(read_parties(request).get(ENTERING_TRADER))
        keys, client_id = self._instruments.selected(request), self._client_id(fields, None)
        if tags.Price in fields and (tags.Side not in fields or len(keys or ()) != 1):
            allowed = "a boundary needs Side (54) and a single instrument (ETI § 4.7.6)"
            raise invalid(fields, tags.Price, allowed)
        targets = {
            entry.fields[tags.TargetPartyRole]: entry.fields[tags.TargetPartyID].decode()
            for entry in request.group(tags.NoTargetPartyIDs)
        }
        scope = fields[tags.MassActionScope]
        session = None if scope == _ALL_SESSIONS else actor.session
        if _SESSION in targets:
            named = self._session_numbered(targets[_SESSION])
            if scope != _ONE_SESSION and named != session:
                raise invalid(fields, tags.MassActionScope, "it is 6 to name another session")
            session = named
        side, boundary = (
            _SIDES.get(fields.get(tags.Side)),
            read_price(_PRICE, fields.get(tags.Price)),
        )
        user = targets.get(_TRADER)
        self._seat.submit(
            CancelOrders(actor, client_id, keys, side, session, user, boundary=boundary)
        )
        self._seat.client_ids.add(client_id, 0)

    def request_quote(self, request: Message) -> None:
        fields, entries = request.fields, request.group(tags.NoRelatedSym)
        request_id = _short(fields, tags.QuoteReqID, MAX_TEXT_BYTES)
        if len(entries) != 1:
            raise invalid(fields, tags.NoRelatedSym, "a quote request names one instrument")
        if fields.get(tags.PrivateQuote) == b"Y":
            allowed = "the venue has no private quotes; a request is answered in the order book"
            raise invalid(fields, tags.PrivateQuote, allowed)
        actor = self._traders.acting(read_parties(entries[0]).get(ENTERING_TRADER))
        key, side = self._instruments.named(entries[0]).key, _SIDES.get(fields.get(tags.Side))
        size = read_quantity(_QUANTITY, fields[tags.OrderQty]) if tags.OrderQty in fields else None
        self._seat.submit(RequestQuote(actor, key, request_id, side, size))
        self._acknowledge(request, request_id)

    def request_cross(self, request: Message) -> None:
        fields = request.fields
        request_id = _short(fields, tags.CrossRequestID, MAX_TEXT_BYTES)
        parties = {
            entry.fields[tags.RootPartyRole]: entry.fields[tags.RootPartyID]
            for entry in request.group(tags.NoRootPartyIDs)
        }
        actor = self._traders.acting(parties.get(ENTERING_TRADER) or parties.get(_TRADER))
        key, size = self._instruments.named(request).key, fields[tags.OrderQty]
        self._seat.submit(RequestCross(actor, key, request_id, read_quantity(_QUANTITY, size)))
        self._acknowledge(request, request_id)

    def _acknowledge(self, request: Message, request_id: bytes) -> None:
        self._seat.session.send(
            msg_types.BusinessMessageAck,
            field(tags.RefSeqNum, int(request.fields[tags.MsgSeqNum]))
            + field(tags.RefMsgType, request.msg_type)
            + field(tags.BusinessAckRefID, request_id),
        )

    def _client_id(self, fields: dict[int, bytes], instrument: str | None, own: int = 0) -> bytes:
        """No live order in the instrument may bear it but the request's `own` (ETI § 4.6.1)."""
        client_id = _short(fields, tags.ClOrdID, MAX_CLIENT_ID_BYTES)
        other = self._live.find(instrument, client_id) if instrument else None
        if other and other.id != own:
            allowed = f"this session's order {other.id} in this instrument is live, and has it"
            raise Refusal(Reason.DUPLICATE_ID, "", Field.CLIENT_ID, printable(client_id), allowed)
        return client_id

    def _named_order(self, fields: dict[int, bytes], instrument: str) -> Order:
        client_id, order_id = fields.get(tags.OrigClOrdID), fields.get(tags.OrderID)
        order = self._live.find(instrument, client_id or b"")
        if order is None or order_id not in (None, b"%d" % order.id):
            order = self._seat.live_order(client_id, order_id)
        if order.instrument != instrument:
            allowed = f"order {order.id} is in {order.instrument}"
            raise Refusal(Reason.UNKNOWN_ORDER, "§ 31", "instrument", instrument, allowed)
        return order

    def _session_numbered(self, number: str) -> str:
        """A session's ID is the number at the end of its CompID."""
        member, ends = self._seat.actor.member, re.compile(rf"(?<!\d)0*{number}$").search
        names = (seat.actor.session for seat in self._colleagues if not seat.settings.drop_copy)
        found = list(filter(ends, names))
        if len(found) != 1:
            allowed = f"it must be the number that ends the CompID of just one session of {member}"
            raise Refusal(Reason.INVALID_VALUE, "", name_of(tags.TargetPartyID), number, allowed)
        return found[0]


def _order(fields: dict[int, bytes], terms: Terms) -> tuple[Side, int, Price | None, Terms, bytes]:
    return (
        _SIDES[fields[tags.Side]],
        read_quantity(_QUANTITY, fields[tags.OrderQty]),
        read_price(_PRICE, fields.get(tags.Price)),
        terms,
        read_echo(fields),
    )


def _short(fields: dict[int, bytes], tag: int, most: int) -> bytes:
    if len(fields[tag]) > most:
        raise invalid(fields, tag, f"it may have at most {most} bytes")
    return fields[tag]


def _check_unchanged(fields: dict[int, bytes], old: Terms, new: Terms) -> None:
    if new.persistent != old.persistent:
        stays = "persistent (H)" if old.persistent else "non-persistent (Q)"
        raise invalid(fields, tags.ExecInst, f"the order stays {stays} (ETI § 4.7.3)")
    if new.restriction is not old.restriction:
        stays = old.restriction or "without a trading restriction"
        raise invalid(fields, tags.TradingSessionSubID, f"the order stays {stays} (ETI § 4.7.3)")
