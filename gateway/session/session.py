"""A FIX session: its numbers and what it sends. It outlives connections and the process."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING
from zlib import adler32

import msgspec

from fix_specs import Dictionary, Version, msg_types, tags
from gateway.session.application import Application
from gateway.session.faults import Faults, checked_count
from gateway.session.reasons import BusinessRejectReason, DisconnectReason
from gateway.session.settings import MAX_SEQ_NUM, SessionSettings
from gateway.session.store import SessionState
from gateway.wire import Message, RejectReason, field, format_timestamp
from gateway.wire.encoding import SUMMABLE_ASCII_BYTES, TRAILERS, checksum

if TYPE_CHECKING:
    from gateway.session.acceptor import Acceptor
    from gateway.session.conversation import Conversation

_ROUTES = (
    (tags.OnBehalfOfCompID, tags.DeliverToCompID),
    (tags.OnBehalfOfSubID, tags.DeliverToSubID),
    (tags.OnBehalfOfLocationID, tags.DeliverToLocationID),
    (tags.SenderSubID, tags.TargetSubID),
    (tags.SenderLocationID, tags.TargetLocationID),
)
_REVERSED = {**dict(_ROUTES), **{back: forth for forth, back in _ROUTES}}
_encode_state = msgspec.msgpack.Encoder().encode


class Session:
    """Nothing done here reaches a socket before the acceptor's `stage` and `flush`."""

    def __init__(
        self,
        acceptor: Acceptor,
        settings: SessionSettings,
        make_application: Callable[[Session], Application],
    ) -> None:
        self.acceptor = acceptor
        self.now, self.wall_time = acceptor.now, acceptor.wall_time
        self.settings = settings
        self.comp_id = settings.comp_id
        stored = acceptor.store.load_session(self.comp_id)
        state = msgspec.msgpack.decode(stored, type=SessionState) if stored else SessionState()
        self.next_in = state.next_in
        self.next_out = state.next_out
        self.next_out_committed = state.next_out
        self.version: Version | None = None
        """As configured, or as at the last logon; None until either says."""
        self.logged_on = False
        """From our Logon until our Logout or the end of the connection."""
        self.last_disconnect: DisconnectReason | None = None
        self.conversation: Conversation | None = None
        self.uncounted_logouts = state.uncounted_logouts
        """Logouts sent to refused logons, which took no number of ours."""
        self.faults = Faults(self)
        self._unstaged: list[bytes] = []
        self._routed = 0
        self._route_fields = b"%b%d=%%b\x01%b" % (
            field(tags.SenderCompID, settings.venue_comp_id).replace(b"%", b"%%"),
            tags.SendingTime,
            field(tags.TargetCompID, settings.comp_id).replace(b"%", b"%%"),
        )
        self._header = b""
        self._header_from = self._header_until = 0.0
        self._header_length = self._longer_from = 0
        known = settings.begin_string or state.begin_string
        if settings.dictionary:
            self.use_version(settings.dictionary.version)
        else:
            self.use_version(Version(known) if known else None)
        self.application = make_application(self)

    @property
    def peer(self) -> str | None:
        """The client's address, while it is connected."""
        return self.conversation.connection.peer if self.conversation else None

    @property
    def versions(self) -> tuple[Version, ...]:
        """Those in which the client may log on."""
        if self.settings.dictionary:
            return (self.settings.dictionary.version,)
        if self.settings.begin_string:
            return (Version(self.settings.begin_string),)
        return self.application.versions

    @property
    def strict(self) -> bool:
        settings = self.settings
        return bool(settings.dictionary or settings.reject_unknown_tags or self.application.strict)

    @property
    def dictionary(self) -> Dictionary:
        return self.dictionary_for(self.version or self.application.versions[0])

    def dictionary_for(self, version: Version) -> Dictionary:
        return self.settings.dictionary or self.application.dictionary(version)

    # Sending

    def send(self, msg_type: bytes, body: bytes) -> None:
        """Number, frame and queue a message. Offline, it is stored for a later resend.

        `body` is whole fields, each ending in SOH. It may start with further header fields.
        """
        unstaged = self._unstaged
        if not unstaged:
            self._begin_batch()
        number = self.next_out
        if number >= self._longer_from:
            self._measure_header()
        self.next_out = number + 1
        length = self._header_length + len(msg_type) + len(body)
        start = self._frame_format % (length, msg_type, number, self._header, body)
        if len(start) < SUMMABLE_ASCII_BYTES and start.isascii():
            unstaged.append(start + TRAILERS[adler32(start, 0) & 255])
        else:
            unstaged.append(start + TRAILERS[checksum(start)])

    def send_all(self, messages: Iterable[tuple[bytes, bytes]]) -> None:
        """Send a long answer, as (MsgType, body), in slices as the socket drains.

        The client's next message waits until the answer is complete, but the market moves on
        between slices, so iterate over a copy of anything that may change. If the connection
        ends, the rest is never produced.
        """
        if self.conversation and self.logged_on:
            self.conversation.stream(iter(messages))

    def reject(
        self, message: Message, reason: RejectReason, text: str, tag: int | None = None
    ) -> None:
        """Send a Reject. A reason that the session's version lacks is left to the text."""
        code = b"%d" % reason
        known = self.dictionary.allows(msg_types.Reject, tags.SessionRejectReason, code)
        self.send(
            msg_types.Reject,
            self.reply_route(message)
            + field(tags.RefSeqNum, int(message.fields[tags.MsgSeqNum]))
            + field(tags.RefTagID, tag)
            + field(tags.RefMsgType, message.msg_type[:16] or b"?")
            + field(tags.SessionRejectReason, code if known else None)
            + field(tags.Text, text),
        )

    def business_reject(
        self,
        message: Message,
        reason: int,
        text: str | bytes,
        ref_id: bytes | None = None,
        fields: bytes = b"",
    ) -> None:
        """Send a BusinessMessageReject. A reason that the dictionary lacks becomes Other."""
        msg_type = msg_types.BusinessMessageReject
        if not self.dictionary.allows(msg_type, tags.BusinessRejectReason, b"%d" % reason):
            reason = BusinessRejectReason.OTHER
        self.send(
            msg_type,
            self.reply_route(message)
            + field(tags.RefSeqNum, int(message.fields[tags.MsgSeqNum]))
            + field(tags.RefMsgType, message.msg_type)
            + field(tags.BusinessRejectRefID, ref_id)
            + field(tags.BusinessRejectReason, reason)
            + field(tags.Text, text)
            + fields,
        )

    def reply_route(self, message: Message) -> bytes:
        """The message's routing fields turned round, to put in front of an answer's body."""
        if _REVERSED.keys().isdisjoint(message.fields):
            return b""
        header = self.dictionary.header.members
        return b"".join(
            field(back, message.fields.get(forth))
            for forth, back in _REVERSED.items()
            if back in header
        )

    # Control

    def hold_reading(self, seconds: float, message: Message | None = None) -> None:
        """Take nothing more from the client for this long, by the wall clock.

        Given the message now being handled, count it as not yet received and deliver it again
        afterwards; if the line drops meanwhile, it comes by resend.
        """
        if self.conversation:
            self.conversation.hold(seconds, message)

    def logout(
        self,
        text: str = "",
        reason: DisconnectReason = DisconnectReason.VENUE_LOGOUT,
        fields: bytes = b"",
    ) -> None:
        """Send a Logout, wait briefly for the answer, and close. Offline, do nothing."""
        if self.conversation:
            self.conversation.logout(text, reason, fields)

    def disconnect(self, reason: DisconnectReason) -> None:
        """Close, after what is already queued and without a Logout. Offline, do nothing."""
        if self.conversation:
            self.conversation.end(reason)

    def reset_numbers(self, text: str = "Sequence numbers start again at 1") -> None:
        """Log out if connected; then both numbers are 1 and sent messages are forgotten."""
        self.logout(text, DisconnectReason.NUMBERS_RESET)
        self.disconnect(DisconnectReason.NUMBERS_RESET)
        self.set_numbers(1, 1)

    def skip_numbers(self, count: int = 1) -> None:
        """A fault: leave a gap before our next message. A ResendRequest gets a gap fill for it."""
        self.set_numbers(next_out=self.next_out + checked_count(count))

    def set_numbers(self, next_in: int | None = None, next_out: int | None = None) -> None:
        """Set either number or both. Lowering `next_out` forgets every message sent."""
        for number in (next_in, next_out):
            if number is not None and not 1 <= number <= MAX_SEQ_NUM:
                raise ValueError(f"a sequence number is from 1 to {MAX_SEQ_NUM}, not {number}")
        self.stage()
        if next_out is not None:
            if next_out < self.next_out:
                self.acceptor.store.forget_sent(self.comp_id)
            self.next_out = next_out
            self.uncounted_logouts = 0
        if next_in is not None:
            self.next_in = next_in
            if self.conversation:
                self.conversation.gap.forget()
        self.acceptor.changed[self] = None

    # For the rest of the session layer

    def use_version(self, version: Version | None) -> None:
        self.version = version
        self._stored_version = version.begin_string if version else None
        self.begin_string = (version or Version.FIX44).begin_string.encode()
        self._frame_format = b"8=%b\x019=%%d\x0135=%%b\x0134=%%d\x01%%b%%b" % self.begin_string

    def header_now(self) -> bytes:
        """SenderCompID, SendingTime and TargetCompID."""
        return self._route_fields % format_timestamp(self.acceptor.wall_time())

    def route(self) -> None:
        """Give the connection what was sent since the last call; call before `logged_on` moves."""
        unstaged = self._unstaged
        if self.logged_on and self.conversation and self._routed < len(unstaged):
            self.conversation.queue(unstaged[self._routed :])
        self._routed = len(unstaged)

    def stage(self) -> None:
        """Hand the numbers and the new messages to the store."""
        self.route()
        frames, self._unstaged, self._routed = self._unstaged, [], 0
        if self.acceptor.failure is None:
            next_out = self.next_out
            state = SessionState(
                self.next_in, next_out, self._stored_version, self.uncounted_logouts
            )
            self.acceptor.store.stage_session(
                self.comp_id, _encode_state(state), next_out - len(frames), frames
            )

    def _begin_batch(self) -> None:
        """Messages that go out in one write share one SendingTime."""
        if not self._header_from <= (wall := self.acceptor.wall_time()) < self._header_until:
            self._header = self._route_fields % format_timestamp(wall)
            self._header_from, self._header_until = wall, (int(wall * 1000) + 1) / 1000
        if self.uncounted_logouts:
            # The client may have counted them, and would then never ask for a message so numbered.
            self.next_out, self.uncounted_logouts = self.next_out + self.uncounted_logouts, 0
        self.acceptor.changed[self] = None
        self._measure_header()

    def _measure_header(self) -> None:
        """Its length holds until MsgSeqNum gains a digit, and lets `send` format only once."""
        digits = len(str(self.next_out))
        self._header_length = len(b"35=|34=|") + digits + len(self._header)
        self._longer_from = 10**digits
