"""A FIX session: its numbers and what it sends. It outlives connections and the process."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from dataclasses import field as default

from fix_specs import Dictionary, Version, msg_types, tags
from fix_specs.session_layer import session_dictionary
from gateway.journal.sessions import SessionState, SessionStore
from gateway.logs import log
from gateway.session.conversation import Conversation
from gateway.session.faults import Faults, checked_count
from gateway.session.reasons import BusinessRejectReason, DisconnectReason
from gateway.session.resend import Header, replay
from gateway.session.settings import MAX_SEQ_NUM, SessionLimits, SessionSettings
from gateway.wire import Message, RejectReason, field
from gateway.wire.primitives import numbered_frame
from gateway.wire.text import with_ascii_text

_ROUTES = (
    (tags.OnBehalfOfCompID, tags.DeliverToCompID),
    (tags.OnBehalfOfSubID, tags.DeliverToSubID),
    (tags.OnBehalfOfLocationID, tags.DeliverToLocationID),
    (tags.SenderSubID, tags.TargetSubID),
    (tags.SenderLocationID, tags.TargetLocationID),
)
_REVERSED = {**dict(_ROUTES), **{back: forth for forth, back in _ROUTES}}


@dataclass
class Agenda:
    """What the sessions leave for the acceptor. A dict serves as a set that keeps its order."""

    changed: dict[Session, None] = default(default_factory=dict)
    disconnected: deque[tuple[Session, DisconnectReason]] = default(default_factory=deque)


class Session:
    """Nothing done here reaches a socket before the acceptor's `stage` and `flush`."""

    def __init__(
        self,
        settings: SessionSettings,
        store: SessionStore,
        agenda: Agenda,
        limits: SessionLimits,
        now: Callable[[], float],
        wall_time: Callable[[], float],
    ) -> None:
        self.comp_id = settings.comp_id
        self.limits = limits
        self.now = now
        self.wall_time = wall_time
        self._store = store
        self._agenda = agenda
        state = store.load(self.comp_id)
        self.next_in = state.next_in
        self.next_out = self.next_out_committed = state.next_out
        self.uncounted_logouts = state.uncounted_logouts
        """Logouts sent to refused logons, which took no number of ours."""
        self.logged_on = False
        """From our Logon until our Logout or the end of the connection."""
        self.last_disconnect: DisconnectReason | None = None
        self.conversation: Conversation | None = None
        self.header = Header(settings.venue_comp_id, settings.comp_id, wall_time)
        self.faults = Faults(now, self.header)
        self._unstaged: list[bytes] = []
        self._routed = 0
        self._batch_header = b""
        self.speak(tuple(Version), False, session_dictionary)
        self.use_version(Version(state.begin_string) if state.begin_string else None)
        self.configure(settings)

    def configure(self, settings: SessionSettings) -> None:
        """Take new settings under the same CompIDs. The next Logon is judged by them."""
        self.settings = settings
        if not self.conversation and (settings.dictionary or settings.begin_string):
            self.use_version(self.versions[0])

    def speak(
        self, versions: tuple[Version, ...], strict: bool, known: Callable[[Version], Dictionary]
    ) -> None:
        """Take the application's language, for all that the settings leave open."""
        self._versions, self._strict, self._dictionary = versions, strict, known

    def use_version(self, version: Version | None) -> None:
        self.version = version
        """As configured, or as at the last logon; None until either says."""
        self._stored_version = version.begin_string if version else None
        self.begin_string = (version or Version.FIX44).begin_string.encode()

    @property
    def peer(self) -> str | None:
        """The client's address, while it is connected."""
        return self.conversation.peer if self.conversation else None

    @property
    def congested(self) -> bool:
        """Whether the client is behind in reading, or a resend or long answer is under way."""
        talk = self.conversation
        return talk is not None and bool(talk.congested or talk.resending or talk.answers)

    @property
    def versions(self) -> tuple[Version, ...]:
        """Those in which the client may log on."""
        if self.settings.dictionary:
            return (self.settings.dictionary.version,)
        if self.settings.begin_string:
            return (Version(self.settings.begin_string),)
        return self._versions

    @property
    def strict(self) -> bool:
        return bool(self.settings.dictionary or self.settings.reject_unknown_tags or self._strict)

    @property
    def dictionary(self) -> Dictionary:
        return self.dictionary_for(self.version or self._versions[0])

    def dictionary_for(self, version: Version) -> Dictionary:
        return self.settings.dictionary or self._dictionary(version)

    # Sending

    def send(self, msg_type: bytes, body: bytes) -> None:
        """Number, frame and queue a message. Offline, it is stored for a later resend.

        `body` is whole fields, each ending in SOH. It may start with further header fields.
        """
        unstaged = self._unstaged
        if not unstaged:
            self._begin_batch()
        if self.settings.ascii_text and not body.isascii():
            body = with_ascii_text(body)
        unstaged.append(
            numbered_frame(self.begin_string, msg_type, self.next_out, self._batch_header, body)
        )
        self.next_out += 1

    def _begin_batch(self) -> None:
        """Messages that go out in one write share one SendingTime."""
        self._agenda.changed[self] = None
        self._batch_header = self.header.at(self.wall_time())
        if self.uncounted_logouts:
            # The client may have counted them, and would then never ask for a message so numbered.
            self.next_out, self.uncounted_logouts = self.next_out + self.uncounted_logouts, 0

    def send_all(self, messages: Iterable[tuple[bytes, bytes]]) -> None:
        """Send a long answer, as (MsgType, body), in slices as the socket drains.

        The client's next message waits until the answer is complete, but the market moves on
        between slices, so iterate over a copy of anything that may change. If the connection
        ends, the rest is never produced.
        """
        if (talk := self.conversation) and self.logged_on:
            talk.answers.append(iter(messages))
            self._interrupt(talk)
            if len(talk.answers) == 1 and not talk.resending:
                self.answer_slice(talk, self.now() + self.limits.slice_seconds)

    def answer_slice(self, talk: Conversation, until: float) -> None:
        """Send some more of the first long answer."""
        answer, room = talk.answers[0], self.limits.slice_below_bytes
        try:
            for sent, (msg_type, body) in enumerate(answer, 1):
                self.send(msg_type, body)
                room -= len(body)
                if sent == self.limits.slice_messages or room < 0 or self.now() > until:
                    return
        except Exception:
            log.exception("a long answer failed", session=self.comp_id)
        if answer in talk.answers:
            talk.answers.remove(answer)

    def resend(self, first: int, last: int) -> None:
        """Send these numbers again from the store, in slices."""
        if talk := self.conversation:
            self.stage()
            talk.resending = replay(
                self._store, self.comp_id, self.begin_string, self.header, self.limits, first, last
            )
            self._interrupt(talk)
            talk.resend_slice(self.now())

    def sent(self, number: int) -> bytes | None:
        """Our message of this number, if the store still has it."""
        self.stage()
        found = self._store.read_sent(self.comp_id, number, 1) if 0 < number < self.next_out else []
        return found[0][1] if found and found[0][0] == number else None

    def ask_for_gap(self) -> None:
        """Send a ResendRequest, if one is due."""
        if (talk := self.conversation) and (now := self.now()) >= talk.gap.ask_at:
            self.send(msg_types.ResendRequest, talk.gap.ask(self.next_in, now))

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
        if talk := self.conversation:
            talk.hold_until = max(talk.hold_until, self.now() + seconds)
            if message is not None:
                self.next_in = int(message.fields[tags.MsgSeqNum])
                talk.gap.keep(self.next_in, message)
            self._interrupt(talk)

    def _interrupt(self, talk: Conversation) -> None:
        talk.interrupt()
        self._agenda.changed[self] = None

    def call_later(self, seconds: float, action: Callable[[], object]) -> None:
        """Run an action by the wall clock, in place of any that waits. It may send.

        It is forgotten when the connection ends. Offline, do nothing.
        """
        if talk := self.conversation:
            talk.call_at, talk.call = self.now() + seconds, action
            self._agenda.changed[self] = None

    def go_live(self, talk: Conversation) -> None:
        """What is sent from now on is written to this connection."""
        self._route()
        self.conversation, self.logged_on = talk, True

    def logout(
        self,
        text: str = "",
        reason: DisconnectReason = DisconnectReason.VENUE_LOGOUT,
        fields: bytes = b"",
    ) -> None:
        """Send a Logout, wait briefly for the answer, and close. Offline, do nothing."""
        if (talk := self.conversation) and not talk.leaving:
            talk.end_resend()
            talk.answers.clear()
            self.send(msg_types.Logout, fields + field(tags.Text, text))
            self._route()
            self.logged_on = False
            talk.leaving, talk.leave_at = (reason, text), self.now() + self.limits.logout_seconds
            talk.call_at = math.inf

    def hang_up(self, text: str, reason: DisconnectReason, fields: bytes = b"") -> None:
        """Log out and close, without waiting for an answer."""
        self.logout(text, reason, fields)
        self.disconnect(reason)

    def disconnect(self, reason: DisconnectReason, text: str = "") -> None:
        """Close, after what is already queued and without a Logout. Offline, do nothing.

        If we had logged out, that reason stands.
        """
        if talk := self.conversation:
            reason, text = talk.leaving or (reason, text)
            self._route()
            self.conversation, self.logged_on, self.last_disconnect = None, False, reason
            talk.outbox = self.faults.last_frames(talk.outbox)
            talk.end(reason)
            self._agenda.changed[self] = None
            self._agenda.disconnected.append((self, reason))
            details = {"text": text} if text else {}
            log.info("disconnected", session=self.comp_id, reason=reason.value, **details)

    # Numbers

    def reset_numbers(self, text: str = "Sequence numbers start again at 1") -> None:
        """Log out if connected; then both numbers are 1 and sent messages are forgotten."""
        self.hang_up(text, DisconnectReason.NUMBERS_RESET)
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
                self._store.forget_sent(self.comp_id)
            self.next_out, self.uncounted_logouts = next_out, 0
        if next_in is not None:
            self.next_in = next_in
            if self.conversation:
                self.conversation.gap.forget()
        self._agenda.changed[self] = None

    def number_for_refusal(self) -> int:
        """For the Logout to a refused Logon. It takes none: a stranger must not move numbers."""
        if self.conversation:
            return 1
        self.uncounted_logouts += 1
        self._agenda.changed[self] = None
        return self.next_out + self.uncounted_logouts - 1

    def roll_back(self) -> None:
        """The store has failed: nothing counts as sent that it had not committed."""
        self.stage()
        self.next_out = self.next_out_committed
        if self.conversation:
            self.conversation.discard_output()

    def stage(self) -> None:
        """Hand the numbers and the new messages to the store, and these to the connection."""
        self._route()
        frames, self._unstaged, self._routed = self._unstaged, [], 0
        next_out = self.next_out
        state = SessionState(self.next_in, next_out, self._stored_version, self.uncounted_logouts)
        self._store.stage(self.comp_id, state, next_out - len(frames), frames)

    def _route(self) -> None:
        """Give the connection what was sent since the last call; call before `logged_on` moves."""
        unstaged = self._unstaged
        if self.logged_on and self.conversation and self._routed < len(unstaged):
            self.conversation.queue(unstaged[self._routed :], self.now())
        self._routed = len(unstaged)
