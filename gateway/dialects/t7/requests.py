"""From FIX LF's requests to the engine's commands."""

import re
from collections.abc import Callable
from typing import Final

from engine.basics.prices import Price
from engine.basics.refusals import Reason, Refusal
from engine.commands import CancelOrder, CancelOrders, EnterOrder, ReplaceOrder, RequestQuote
from engine.orders import BUY, SELL, Order, Side, Terms
from fix_specs import msg_types, tags
from gateway.dialects.t7.instruments import Instruments
from gateway.dialects.t7.refusals import name_of
from gateway.dialects.t7.terms import MAX_TEXT_BYTES, read_echo, read_terms
from gateway.dialects.t7.traders import Traders
from gateway.dialects.trading import TradingApplication
from gateway.dialects.values import read_price, read_quantity
from gateway.wire import Message, field, printable

_SIDES: Final[dict[bytes | None, Side]] = {b"1": BUY, b"2": SELL}
_PRICE: Final = name_of(tags.Price)
_QUANTITY: Final = name_of(tags.OrderQty)
_ONE_SESSION: Final = b"6"  # MassActionScope.
_ALL_SESSIONS: Final = b"100"
_TRADER: Final = b"12"  # TargetPartyRole.
_SESSION: Final = b"55"


class Requests:
    """Each raises a Refusal, or leaves the answer to the reporters."""

    def __init__(
        self, application: TradingApplication, traders: Traders, instruments: Instruments
    ) -> None:
        self._application = application
        self._traders = traders
        self._instruments = instruments

    def enter(self, request: Message) -> None:
        self._spending(request, self._enter)

    def replace(self, request: Message) -> None:
        self._spending(request, self._replace)

    def cancel(self, request: Message) -> None:
        self._spending(request, self._cancel)

    def cancel_many(self, request: Message) -> None:
        self._spending(request, self._cancel_many)

    def request_quote(self, request: Message) -> None:
        fields, entries = request.fields, request.group(tags.NoRelatedSym)
        request_id = fields[tags.QuoteReqID]
        if len(entries) != 1:
            raise _refusal(request, tags.NoRelatedSym, "a quote request names one instrument")
        if len(request_id) > MAX_TEXT_BYTES:
            raise _refusal(request, tags.QuoteReqID, f"it may have at most {MAX_TEXT_BYTES} bytes")
        if fields.get(tags.PrivateQuote) == b"Y":
            allowed = "the venue has no private quotes; a request is answered in the order book"
            raise _refusal(request, tags.PrivateQuote, allowed)
        actor, key = self._traders.acting(entries[0]), self._instruments.named(entries[0]).key
        size = read_quantity(_QUANTITY, fields[tags.OrderQty]) if tags.OrderQty in fields else None
        side = _SIDES.get(fields.get(tags.Side))
        self._application.submit(RequestQuote(actor, key, request_id, side, size))
        self._application.session.send(
            msg_types.BusinessMessageAck,
            field(tags.RefSeqNum, int(fields[tags.MsgSeqNum]))
            + field(tags.RefMsgType, request.msg_type)
            + field(tags.BusinessAckRefID, request_id),
        )

    def _spending(self, request: Message, handle: Callable[[Message, bytes], None]) -> None:
        """A ClOrdID is used up even by a request that is refused."""
        client_id = request.fields[tags.ClOrdID]
        self._application.claim(client_id)
        try:
            handle(request, client_id)
        except Refusal:
            self._application.spend(client_id)
            raise

    def _enter(self, request: Message, client_id: bytes) -> None:
        actor, key = self._traders.acting(request), self._instruments.named(request).key
        self._application.enter(EnterOrder(actor, key, client_id, *_order(request)))

    def _replace(self, request: Message, client_id: bytes) -> None:
        actor, order = self._traders.acting(request), self._named_order(request)
        self._application.amend(ReplaceOrder(actor, order.id, client_id, *_order(request)))

    def _cancel(self, request: Message, client_id: bytes) -> None:
        actor, order = self._traders.acting(request), self._named_order(request)
        self._application.amend(CancelOrder(actor, order.id, client_id))

    def _named_order(self, request: Message) -> Order:
        fields, key = request.fields, self._instruments.named(request).key
        order = self._application.live_order(fields.get(tags.OrigClOrdID), fields.get(tags.OrderID))
        if order.instrument != key:
            allowed = f"order {order.id} is in {order.instrument}"
            raise Refusal(Reason.UNKNOWN_ORDER, "§ 31", "instrument", key, allowed)
        return order

    def _cancel_many(self, request: Message, client_id: bytes) -> None:
        fields, actor = request.fields, self._traders.acting(request)
        targets = {
            entry.fields[tags.TargetPartyRole]: entry.fields[tags.TargetPartyID].decode()
            for entry in request.group(tags.NoTargetPartyIDs)
        }
        scope = fields[tags.MassActionScope]
        session = None if scope == _ALL_SESSIONS else actor.session
        if _SESSION in targets:
            named = self._session_numbered(targets[_SESSION])
            if scope != _ONE_SESSION and named != session:
                raise _refusal(request, tags.MassActionScope, "it is 6 to name another session")
            session = named
        self._application.submit(
            CancelOrders(
                actor,
                client_id,
                self._instruments.selected(request),
                _SIDES.get(fields.get(tags.Side)),
                session,
                targets.get(_TRADER),
                price=read_price(_PRICE, fields.get(tags.Price)),
            )
        )
        self._application.spend(client_id)

    def _session_numbered(self, number: str) -> str:
        """A session's ID is the number at the end of its CompID."""
        member, ends = self._application.settings.member, re.compile(rf"(?<!\d)0*{number}$").search
        found = [
            comp_id
            for comp_id, other in self._application.desk.applications.items()
            if other.settings.member == member and not other.settings.drop_copy and ends(comp_id)
        ]
        if len(found) != 1:
            allowed = f"it must be the number that ends the CompID of just one session of {member}"
            raise Refusal(Reason.INVALID_VALUE, "", name_of(tags.TargetPartyID), number, allowed)
        return found[0]


def _order(request: Message) -> tuple[Side, int, Price | None, Terms, bytes]:
    fields = request.fields
    return (
        _SIDES[fields[tags.Side]],
        read_quantity(_QUANTITY, fields[tags.OrderQty]),
        read_price(_PRICE, fields.get(tags.Price)),
        read_terms(request),
        read_echo(request),
    )


def _refusal(request: Message, tag: int, allowed: str) -> Refusal:
    return Refusal(Reason.INVALID_VALUE, "", name_of(tag), printable(request.fields[tag]), allowed)
