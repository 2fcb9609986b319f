"""A client's side of a FIX session, without sockets. Each duty is one method, to be overridden."""

import logging
import time
from abc import ABC, abstractmethod
from collections import OrderedDict
from datetime import UTC, datetime
from typing import Final

from fwbsim.bots.fix import msg_types, tags
from fwbsim.bots.fix.message import Fields, Message, check_values
from fwbsim.bots.fix.settings import ClientSettings

MAX_KEPT: Final = 10_000
"""Sent messages kept for a resend, and received ones held back behind a gap."""

_PATIENCE: Final = 1.2  # Heartbeat intervals of silence before a TestRequest.
_RESEND_PATIENCE_SECONDS: Final = 5
_FIX50SP2: Final = 9  # As a value of DefaultApplVerID.

log = logging.getLogger("fwbsim.bots")


class ClientSession(ABC):
    def __init__(self, settings: ClientSettings) -> None:
        self.settings = settings
        self.next_in = self.next_out = 1
        self.logged_on = False
        self._sent: OrderedDict[int, tuple[datetime, str, Message]] = OrderedDict()
        self._gap_fills = 0
        self._begin_connection()

    def _begin_connection(self) -> None:
        self._held: dict[int, Message] = {}
        self._gap_until = 0
        self._last_sent = self._last_heard = self._last_progress = time.monotonic()
        self._testing = self._logging_out = False

    @abstractmethod
    def write(self, message: Message) -> None:
        """Put a message, header included, on the wire."""

    @abstractmethod
    def disconnect(self, cause: str = "the client dropped the line") -> None:
        """Close the connection without a Logout."""

    @abstractmethod
    def on_message(self, message: Message) -> None:
        """An application message or a Reject: each once and in order, missed ones included."""

    @abstractmethod
    def _on_heartbeat(self, message: Message) -> None: ...

    # Sending

    def send(self, msg_type: str, fields: Fields = ()) -> int:
        """Send a message and return its number. Raises ConnectionError unless logged on."""
        if not self.logged_on and msg_type != msg_types.Logon:
            raise ConnectionError(f"{self.settings.comp_id} is not logged on")
        body, number, now = Message(fields), self.next_out, datetime.now(UTC)
        check_values(body)
        self.next_out += 1
        if msg_type not in msg_types.ADMIN:
            self._sent[number] = now, msg_type, body
            if len(self._sent) > MAX_KEPT:
                self._sent.popitem(last=False)
        self._transmit(self.header(msg_type, number, now, None), body)
        return number

    def header(
        self, msg_type: str, number: int, now: datetime, first_sent: datetime | None
    ) -> Fields:
        """`first_sent` marks a possible duplicate."""
        return {
            tags.BeginString: self.settings.begin_string,
            tags.MsgType: msg_type,
            tags.SenderCompID: self.settings.comp_id,
            tags.TargetCompID: self.settings.target_comp_id,
            tags.MsgSeqNum: number,
            tags.PossDupFlag: "Y" if first_sent else None,
            tags.SendingTime: now,
            tags.OrigSendingTime: first_sent,
        }

    def _transmit(self, header: Fields, body: Message) -> None:
        self._last_sent = time.monotonic()
        self.write(Message.of_text(Message(header).pairs + body.pairs))

    # The duties

    def send_logon(self, reset: bool) -> None:
        settings, password = self.settings, self.settings.password or None
        raw = password.encode() if password and settings.begin_string == "FIX.4.2" else None
        fields = {
            tags.EncryptMethod: 0,
            tags.HeartBtInt: settings.heartbeat_seconds,
            tags.RawDataLength: len(raw) if raw else None,  # FIX 4.2 has no Password.
            tags.RawData: raw,
            tags.ResetSeqNumFlag: "Y" if reset else None,
            tags.Password: None if raw else password,
            tags.DefaultApplVerID: _FIX50SP2 if settings.begin_string == "FIXT.1.1" else None,
            **settings.logon_fields,
        }
        self.send(msg_types.Logon, fields)

    def send_heartbeat(self) -> None:
        self.send(msg_types.Heartbeat)

    def send_test_request(self, test_id: str) -> None:
        self.send(msg_types.TestRequest, {tags.TestReqID: test_id})

    def answer_test_request(self, request: Message) -> None:
        self.send(msg_types.Heartbeat, {tags.TestReqID: request[tags.TestReqID]})

    def request_resend(self, first: int) -> None:
        self.send(msg_types.ResendRequest, {tags.BeginSeqNo: first, tags.EndSeqNo: 0})

    def answer_resend_request(self, request: Message) -> None:
        """One gap fill stands for each run of messages that are not sent again."""
        uncovered, highest = int(request[tags.BeginSeqNo]), self.next_out - 1
        last = min(int(request[tags.EndSeqNo]) or highest, highest)
        for number, (first_sent, msg_type, body) in list(self._sent.items()):
            if uncovered <= number <= last and self.should_resend(msg_type, body):
                if uncovered < number:
                    self.fill_gap(uncovered, number)
                self.resend(number, msg_type, body, first_sent)
                uncovered = number + 1
        if uncovered <= last:
            self.fill_gap(uncovered, last + 1)

    def should_resend(self, msg_type: str, body: Message) -> bool:
        """Whether an application message that the venue missed is still meant."""
        return True

    def resend(self, number: int, msg_type: str, body: Message, first_sent: datetime) -> None:
        self._transmit(self.header(msg_type, number, datetime.now(UTC), first_sent), body)

    def fill_gap(self, first: int, next_number: int) -> None:
        self._gap_fills += 1
        fields = (tags.GapFillFlag, "Y"), (tags.NewSeqNo, next_number)
        self.resend(first, msg_types.SequenceReset, Message(fields), datetime.now(UTC))

    def apply_sequence_reset(self, reset: Message) -> None:
        self.next_in = max(self.next_in, int(reset[tags.NewSeqNo]))

    def on_gap(self, message: Message) -> None:
        """A message's number is too high: hold it back, and ask once for what is missing."""
        if len(self._held) < MAX_KEPT:
            self._held.setdefault(message.number, message)
        if self.next_in > self._gap_until:
            self._last_progress = time.monotonic()
            self.request_resend(self.next_in)
        self._gap_until = max(self._gap_until, message.number)

    def on_duplicate(self, message: Message) -> None:
        """A possible duplicate whose number has been seen: ignore it."""
        return

    def on_too_low(self, message: Message) -> None:
        """A number that has been seen, without PossDupFlag: the session cannot go on."""
        text = f"MsgSeqNum too low, expecting {self.next_in} but received {message.number}"
        self.send_logout(text)
        self.disconnect(text)

    def send_logout(self, text: str | None = None) -> None:
        self._logging_out = True
        self.send(msg_types.Logout, {tags.Text: text})

    def answer_logout(self, logout: Message) -> None:
        if not self._logging_out:
            self.send_logout()
        self.disconnect(f"the venue logged out: {logout.get(tags.Text, 'no reason given')}")

    def on_silence(self) -> None:
        """Not even a TestRequest was answered."""
        self.disconnect("the venue has gone silent")

    # Receiving

    def receive_from_wire(self, message: Message) -> None:
        """Every intact message from the venue's Logon on, whatever its number."""
        self._last_heard, self._testing = time.monotonic(), False
        seen = message.number < self.next_in
        if message.type == msg_types.SequenceReset and message.get(tags.GapFillFlag) != "Y":
            self.apply_sequence_reset(message)
        elif seen and message.possible_duplicate:
            self.on_duplicate(message)
        elif message.type == msg_types.Logout:
            self.next_in += message.number == self.next_in
            self.answer_logout(message)
        elif seen:
            self.on_too_low(message)
        else:
            if message.type == msg_types.ResendRequest:  # At once, or both sides might wait.
                self.answer_resend_request(message)
            if message.number > self.next_in:
                self.on_gap(message)
            else:
                self._accept(message)
        self._release_held()

    def _release_held(self) -> None:
        """Also those that a gap fill has passed over, such as a TestRequest."""
        held = self._held
        while held and self.logged_on and (number := min(held)) <= self.next_in:
            self._accept(held.pop(number))

    def _accept(self, message: Message) -> None:
        self._held.pop(message.number, None)
        self._last_progress = self._last_heard
        self.next_in = max(self.next_in, message.number + 1)
        if message.type == msg_types.Heartbeat:
            self._on_heartbeat(message)
        elif message.type == msg_types.TestRequest:
            self.answer_test_request(message)
        elif message.type == msg_types.SequenceReset:
            self.apply_sequence_reset(message)
        elif message.type not in msg_types.ADMIN or message.type == msg_types.Reject:
            self.on_message(message)

    def _keep_alive(self) -> None:
        now, interval = time.monotonic(), self.settings.heartbeat_seconds
        silent = (now - self._last_heard) / (interval * _PATIENCE) if interval else 0
        if silent >= 2 and self._testing:
            self.on_silence()
        elif silent >= 1 and not self._testing:
            self._testing, self._last_heard = True, now - interval * _PATIENCE
            self.send_test_request(f"silence-{self.next_out}")
        elif (
            self.next_in <= self._gap_until and now - self._last_progress > _RESEND_PATIENCE_SECONDS
        ):
            self._last_progress = now
            self.request_resend(self.next_in)
        elif interval and now - self._last_sent >= interval:
            self.send_heartbeat()

    def _reset_numbers(self) -> None:
        self.next_in = self.next_out = 1
        self._sent.clear()
