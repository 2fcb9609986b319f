"""One FIX LF session: its logon, and what each message from the client leads to."""

from collections.abc import Callable, Sequence
from typing import Final

from engine.basics.refusals import Reason, Refusal
from engine.commands import SessionLost
from fix_specs import Dictionary, Version, msg_types, tags
from fix_specs.t7 import SUB_RELEASE, Release, t7_dictionary
from gateway.dialects.seat import Seat
from gateway.dialects.t7 import refusals
from gateway.dialects.t7.instruments import Instruments
from gateway.dialects.t7.live_orders import LiveOrders
from gateway.dialects.t7.reports.reporter import Reporter
from gateway.dialects.t7.requests.handlers import MAX_CLIENT_ID_BYTES, Requests
from gateway.dialects.t7.requests.pacing import Pacing
from gateway.dialects.t7.requests.traders import Traders
from gateway.dialects.trading import TradingApplication
from gateway.session import BusinessRejectReason, DisconnectReason, LogonRefused
from gateway.wire import Message, field, printable

_SIMULATED: Final = 2  # TradSesMode.
_RELEASES: Final = {release.encode(): release for release in Release}


class T7Application(TradingApplication):
    strict = True
    takes_unknown_types = True
    versions = (Version.FIX44,)

    def __init__(self, seat: Seat, colleagues: Sequence[Seat]) -> None:
        """`colleagues` are all the seats of the member."""
        super().__init__(seat)
        instruments, live = Instruments(seat.venue), LiveOrders(seat)
        self._traders = Traders(seat)
        self._pacing = Pacing(seat.session)
        self._reporter = Reporter(seat, instruments, live)
        self.reporters = self._reporter.reporters()
        requests = Requests(seat, colleagues, self._traders, instruments, live)
        self._handlers: dict[bytes, Callable[[Message], None]] = {
            msg_types.UserRequest: self._traders.answer,
            msg_types.NewOrderSingle: requests.enter,
            msg_types.OrderCancelReplaceRequest: requests.replace,
            msg_types.OrderCancelRequest: requests.cancel,
            msg_types.UserOrderMassActionRequest: requests.cancel_many,
            msg_types.QuoteRequest: requests.request_quote,
            msg_types.CrossRequest: requests.request_cross,
        }
        if seat.session.version is None:
            seat.session.use_version(Version.FIX44)

    def dictionary(self, version: Version) -> Dictionary:
        return t7_dictionary(self._reporter.release)

    def vet_logon(self, logon: Message) -> bytes:
        named = logon.fields.get(tags.DefaultCstmApplVerID, b"")
        if named not in _RELEASES:
            spoken = " or ".join(Release)
            text = f"DefaultCstmApplVerID (1408) is '{printable(named)}'; we speak release {spoken}"
            raise LogonRefused(text, accepted=f"1408={spoken}")
        self._pacing.follow(logon)
        self._reporter.release = _RELEASES[named]
        return (
            field(tags.DefaultCstmApplVerID, named)
            + field(tags.DefaultCstmApplVerSubID, SUB_RELEASE)
            + field(tags.TradSesMode, _SIMULATED)
            + field(tags.ThrottleInst, logon.fields.get(tags.ThrottleInst))
        )

    def on_second_logon(self, peer: str) -> None:
        """ETI § 5.6."""
        if not self.settings.drop_copy:
            self._reporter.mass_reports.second_logon = True
            self.venue.submit(SessionLost(self.seat.actor))
            self._reporter.mass_reports.second_logon = False

    def on_disconnect(self, reason: DisconnectReason) -> None:
        self._traders.log_off_all()
        super().on_disconnect(reason)

    def on_message(self, message: Message) -> None:
        handle = self._handlers.get(message.msg_type)
        if handle is None:
            self._refuse_type(message)
            return
        try:
            if self.throttle and not self._pacing.passes(self.throttle, message):
                return
            if self.settings.drop_copy and message.msg_type != msg_types.UserRequest:
                name, allowed = message.msg_type.decode(), "a drop copy session is read-only"
                raise Refusal(Reason.NOT_AUTHORISED, "", "MsgType (35)", name, allowed)
            if not self._is_repeat(message):
                handle(message)
        except Refusal as refusal:
            self._refuse(message, refusal)

    def _is_repeat(self, message: Message) -> bool:
        """A request that keeps its order's ClOrdID cannot be told from an earlier one."""
        return self.seat.is_repeat(message) and (
            message.fields[tags.ClOrdID] != message.fields.get(tags.OrigClOrdID)
        )

    def _refuse(self, message: Message, refusal: Refusal) -> None:
        client_id, known = message.fields.get(tags.ClOrdID, b""), self.seat.client_ids
        noted = 0 < len(client_id) <= MAX_CLIENT_ID_BYTES and refusal.reason is not Reason.THROTTLED
        if noted and known.find(client_id) is None:
            known.add(client_id, 0)  # So that it is known if it is sent again as a repeat.
        code, text = refusals.code(refusal), refusals.text(refusal)
        self.session.business_reject(message, code, text, refusals.reference(message))

    def _refuse_type(self, message: Message) -> None:
        if message.msg_type != msg_types.BusinessMessageReject:
            text = (
                f"MsgType (35) {printable(message.msg_type)} is not served on a t7 session, which "
                f"takes {b', '.join(self._handlers).decode()}; quotes, market data and status "
                "requests need a standard session"
            )
            reason = BusinessRejectReason.UNSUPPORTED_MESSAGE_TYPE
            self.session.business_reject(message, reason, text, refusals.reference(message))
