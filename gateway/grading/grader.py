"""One session's grader: it is told each message in order, and can give a grade at any time."""

from typing import Final

from fix_specs import msg_types, tags
from gateway.grading.checks import Check
from gateway.grading.delivery import Delivery
from gateway.grading.features import feature_table, received_feature, sent_features
from gateway.grading.liveness import Liveness
from gateway.grading.numbers import span
from gateway.grading.orders import REQUESTS, Orders
from gateway.grading.rejects import Rejects, cause_of, is_refusal
from gateway.grading.results import GradeSummary, SessionGrade, Verdict
from gateway.grading.seen import KEPT_BYTES, Excerpt, Seen, shown
from gateway.grading.sequence import Sequence
from gateway.grading.tally import Tally
from gateway.grading.timeline import Timeline
from gateway.session import Direction, DisconnectReason
from gateway.wire.encoding import TRAILER_BYTES, TRAILERS, checksum
from gateway.wire.fields import read_fields
from gateway.wire.reader import Reader

_MASS_REPORTS: Final = msg_types.OrderMassCancelReport, msg_types.UserOrderMassActionReport
_CLIENT_AT_FAULT: Final = {
    DisconnectReason.WRONG_BEGIN_STRING: "it changed its BeginString (8)",
    DisconnectReason.SLOW_READER: "it stopped reading",
    DisconnectReason.THROTTLED: "it went on past the throttle",
}


class Grader:
    def __init__(self, client: str, venue: str, *, complete: bool, kept_ids: int) -> None:
        """`complete` if the traffic was recorded by this venue, so that it lacks nothing unsaid."""
        self.client = client
        self.venue = venue
        self.t7 = False
        self._complete = complete
        self._kept_ids = kept_ids
        self._tally = tally = Tally()
        self._timeline = Timeline(utc=complete)
        self._delivery = delivery = Delivery(tally, complete=complete)
        self._sequence = Sequence(tally, delivery)
        self._liveness = Liveness(tally, delivery)
        self._orders = Orders(tally, delivery, kept_ids, complete=complete)
        self._begin_string: bytes | None = None
        self._position = 0
        self._logon: Seen | None = None  # Until the venue answers it.
        self._attempt: Seen | None = None  # A refused Logon, until its Logout.
        self._logged_on_once = False
        self._client_left = self._venue_left = False
        self.clear()

    def clear(self) -> None:
        """Drop the results, but not what is needed to follow the session."""
        self._tally.clear()
        self._rejects = Rejects()
        self._served = False  # Whether the venue has done more than refuse logons.
        self._client_messages = self._venue_messages = self.ungraded = 0

    def take(
        self,
        direction: Direction,
        raw: bytes,
        time: float | None,
        line: int | None = None,
        fields: dict[int, bytes] | None = None,
    ) -> None:
        """One frame, as a tap is told it. Without a time, SendingTime serves."""
        if direction is Direction.DISCONNECT:
            self._disconnected(raw.decode("latin-1"), time or self._timeline.now)
        elif direction is Direction.CONNECT:
            self._liveness.interval = None
        else:
            fields = read_fields(raw) if fields is None else fields
            from_client = direction is not Direction.OUT
            if direction is Direction.REFUSED:
                from_client = not (self._attempt and fields.get(tags.MsgType) == msg_types.Logout)
            elif direction is Direction.IN and _is_logon(fields):
                self._connection_ended(self._timeline.now)
                self._timeline.restart()
            seen = self._see(from_client, raw, fields, time, line)
            if direction is Direction.IN:
                self._from_client(seen)
            elif direction is Direction.GARBLED:
                self._garbled(seen)
            elif direction is Direction.REFUSED:
                self._refused(seen)
            elif not (self._complete and _is_spoilt(raw)):
                self._from_venue(seen)

    def miss(self, *, reconnected: bool = False) -> None:
        """A hole: forget whatever its messages may have changed, so that it raises no alarm."""
        self._delivery.forget()
        self._sequence.forget()
        self._liveness.forget()
        self._orders.forget()
        self._logon, self._logged_on_once = None, True
        self._client_left = self._venue_left = False
        if reconnected:
            self._liveness.interval = None

    def pass_time(self, now: float) -> None:
        """Nothing more has come until now."""
        self._check(now)

    def finish(self) -> None:
        """The log ends here."""
        self._connection_ended(self._timeline.now, keep=True)
        self._orders.finish()

    def _see(
        self,
        from_client: bool,
        raw: bytes,
        fields: dict[int, bytes],
        recorded: float | None,
        line: int | None,
    ) -> Seen:
        stamp = fields.get(tags.SendingTime, b"")
        time, sent_at = self._timeline.place(from_client, stamp, recorded)
        self._position += 1
        self._client_messages += from_client
        self._venue_messages += not from_client
        excerpt = Excerpt(self._position, from_client, time, line, raw[:KEPT_BYTES])
        self._tally.remember(excerpt)
        return Seen(raw, fields, fields.get(tags.MsgType, b""), excerpt, sent_at)

    # The client's messages

    def _from_client(self, seen: Seen) -> None:
        tally, number = self._tally, seen.number()
        self._begin_string = seen.fields.get(tags.BeginString)
        tally.occasions[Check.GARBLED_MESSAGE] += self._complete
        if number is None:
            received = seen.text(tags.MsgSeqNum) or "no such field"
            tally.find(Check.INVALID_MESSAGE, "a MsgSeqNum (34)", received, seen.excerpt)
            return
        if _is_logon(seen.fields):
            self._log_on(seen, number)
            return
        if self._sequence.numbers.skipped_by(number):
            self._liveness.forget()
        fresh = self._sequence.take(seen, number)
        self._liveness.from_client(seen)
        if seen.msg_type == msg_types.ResendRequest:
            self._delivery.asked(seen)
        elif seen.msg_type == msg_types.Logout:
            self._sequence.logged_out(seen)
            self._client_left = True
            tally.occasions[Check.UNCLEAN_DISCONNECT] += self._complete
        self._delivery.check(seen.sent_at)
        self._sequence.check(seen.sent_at)
        if fresh:
            features = sent_features(seen.msg_type, seen.fields)
            for feature in features:
                tally.features[feature] += 1
            if seen.msg_type in REQUESTS:
                self._orders.request(seen, features)
            elif is_refusal(seen):
                self._rejects.count(seen)

    def _log_on(self, logon: Seen, number: int) -> None:
        self._logon = logon
        self.t7 = self.t7 or tags.DefaultCstmApplVerID in logon.fields
        self._sequence.log_on(number)
        self._liveness.log_on(logon)
        self._tally.occasions[Check.REFUSED_LOGON] += 1

    def _garbled(self, seen: Seen) -> None:
        reader = Reader()
        reader.feed(seen.raw)
        message = next(reader.messages(), None)
        cause = str(message.problem) if message and message.problem else "no whole FIX message"
        self._tally.find(Check.GARBLED_MESSAGE, "a well-framed message", cause, seen.excerpt)
        self._sequence.garbled()
        self._liveness.forget()

    def _refused(self, seen: Seen) -> None:
        """It came over another connection, and so changes nothing of this session's state."""
        if seen.excerpt.from_client:
            self._attempt = seen
        elif self._attempt:
            self._logon_refused(self._attempt, seen)
            self._attempt = None

    # The venue's messages

    def _from_venue(self, seen: Seen) -> None:
        msg_type, tally, liveness = seen.msg_type, self._tally, self._liveness
        if self._logon and msg_type == msg_types.Logout and not self._complete:
            self._logon_refused(self._logon, seen)
            self._hang_up()
            return
        self._served = True
        unlogged = not (self._complete or liveness.heartbeats_seen)
        fresh = self._delivery.take(seen, heartbeats_unlogged=unlogged)
        if self._delivery.in_doubt:
            liveness.excuse_requests()
        if not fresh:
            return
        if msg_type == msg_types.ExecutionReport and seen.flag(tags.PossDupFlag):
            tally.features["Resent report"] += 1
        if is_refusal(seen):
            self._refusal(seen)
        elif msg_type in msg_types.ADMIN:
            self._admin(seen)
        else:
            self._application(seen)

    def _admin(self, seen: Seen) -> None:
        if seen.msg_type == msg_types.Logon:
            self._logged_on(seen)
        elif seen.msg_type == msg_types.Logout:
            self._venue_left = True
        elif seen.msg_type == msg_types.ResendRequest:
            self._sequence.resend_requested(seen)
        else:
            self._liveness.from_venue(seen)

    def _application(self, seen: Seen) -> None:
        if feature := received_feature(seen.msg_type, seen.fields):
            self._tally.features[feature] += 1
        if seen.msg_type == msg_types.ExecutionReport:
            self.t7 = self.t7 or tags.UTransactTime in seen.fields
            self._orders.report(seen)
        elif seen.msg_type in _MASS_REPORTS:
            self._orders.acknowledgement(seen)

    def _logged_on(self, answer: Seen) -> None:
        logon, self._logon = self._logon, None
        self._liveness.interval = answer.number(tags.HeartBtInt)
        afresh = (logon or answer).number() == 1
        self._orders.resets += afresh
        if not self._logged_on_once:
            self._orders.whole, self._logged_on_once = afresh, True
        self._tally.features["Logon"] += 1
        if answer.flag(tags.ResetSeqNumFlag) or not afresh:
            self._tally.features["Logon with reset" if afresh else "Logon with numbers kept"] += 1

    def _logon_refused(self, logon: Seen, logout: Seen) -> None:
        """Anyone can name a session, and a venue may be closed: mostly this is but a warning."""
        self._delivery.uncounted_logouts += 1
        text = logout.text(tags.Text)
        too_low = "too low" in text.lower()
        self._tally.find(
            Check.SEQ_NUM_TOO_LOW if too_low else Check.REFUSED_LOGON,
            "a Logon that the venue accepts",
            f"a Logout: {text or 'no cause given'}",
            logon.excerpt,
            [logout.excerpt],
            certain=too_low,
        )

    def _refusal(self, seen: Seen) -> None:
        self._rejects.count(seen)
        self._orders.refusal(seen)
        if seen.msg_type == msg_types.Reject:
            mark = b"\x0134=%b\x01" % seen.fields.get(tags.RefSeqNum, b"")
            recent = reversed(self._tally.recent)
            culprit = next((e for e in recent if e.from_client and mark in e.start), seen.excerpt)
            received = f"a Reject: {seen.text(tags.Text) or cause_of(seen)}"
            related = [seen.excerpt]
            self._tally.find(Check.INVALID_MESSAGE, "a valid message", received, culprit, related)

    # Time, and the end of a connection

    def _check(self, now: float, *, ending: bool = False, timed_out: bool = False) -> None:
        self._delivery.check(now, ending=ending)
        self._sequence.check(now, ending=ending)
        # A log without heartbeats has no answers to TestRequests either.
        trusted = self._complete or self._liveness.heartbeats_seen or self._venue_left
        if trusted:
            self._liveness.check(now, ending=ending, timed_out=timed_out)

    def _disconnected(self, reason: str, now: float) -> None:
        if not self._tally.recent:
            return
        check, last = Check.UNCLEAN_DISCONNECT, self._tally.recent[-1]
        if reason in _CLIENT_AT_FAULT:
            received = f"the venue closed the line: {_CLIENT_AT_FAULT[DisconnectReason(reason)]}"
            self._tally.find(check, "an exchange of Logouts", received, last)
        elif reason == DisconnectReason.CONNECTION_LOST and not self._client_left:
            received = "the client closed the line, or it broke"
            self._tally.find(check, "a Logout", received, last, certain=False)
        if reason not in _CLIENT_AT_FAULT:
            self._check(now, ending=True, timed_out=reason == DisconnectReason.HEARTBEAT_TIMEOUT)
        self._hang_up()

    def _connection_ended(self, now: float, *, keep: bool = False) -> None:
        if self._client_messages and self._venue_messages:
            self._check(now, ending=True)
        if not keep:
            self._hang_up()

    def _hang_up(self) -> None:
        self._delivery.connection_ended()
        self._sequence.connection_ended()
        self._liveness.forget()
        self._logon, self._client_left, self._venue_left = None, False, False

    # The result

    def summary(self, source: str | None = None, waiting: int = 0) -> GradeSummary:
        failures = self._tally.total("failure")
        return GradeSummary(
            session=self.client,
            venue=self.venue,
            source=source,
            begin_string=shown(self._begin_string, 16) if self._begin_string else None,
            dialect="t7" if self.t7 else "standard",
            verdict=self._verdict(failures, waiting),
            client_messages=self._client_messages,
            venue_messages=self._venue_messages,
            ungraded=self.ungraded,
            waiting=waiting,
            failures=failures,
            warnings=self._tally.total("warning"),
        )

    def grade(self, source: str | None = None, waiting: int = 0) -> SessionGrade:
        if self._venue_messages:  # Only the venue's answers show an invalid message.
            self._tally.occasions[Check.INVALID_MESSAGE] = self._client_messages
        return SessionGrade(
            **self.summary(source, waiting).model_dump(),
            notes=self._notes(),
            checks=self._tally.checks(),
            findings=self._tally.findings(),
            rejects=self._rejects.table(),
            features=feature_table(self._tally, t7=self.t7),
        )

    def _verdict(self, failures: int, waiting: int) -> Verdict:
        if failures:
            return "failed"
        if self.ungraded or waiting:
            return "incomplete"
        if not self._client_messages:
            return "no_traffic"
        return "passed" if self._served else "incomplete"

    def _notes(self) -> list[str]:
        notes = []
        if self.ungraded:
            cause = (
                "the venue was too busy" if self._complete else "they are cut short or lack CompIDs"
            )
            notes.append(f"{self.ungraded:,} messages went ungraded: {cause}.")
        if self._client_messages and not self._served:
            notes.append("The venue is not seen to serve the client, so little could be checked.")
        if self._venue_messages and not self._client_messages:
            notes.append("There is no message from the client, so there is nothing to grade.")
        if self._client_messages and self._liveness.interval is None:
            notes.append("No Logon was seen, so HeartBtInt is unknown and silences are not judged.")
        if self._delivery.unlogged:
            notes.append(
                f"{self._delivery.unlogged:,} of the venue's numbers are not in the log; "
                "they were taken for heartbeats that it leaves out."
            )
        if owed := self._sequence.owed:
            notes.append(f"The venue's ResendRequest for {span(owed)} is still open.")
        if self._orders.overflowed:
            notes.append(f"Only the latest {self._kept_ids:,} ClOrdIDs are remembered.")
        return notes


def _is_logon(fields: dict[int, bytes]) -> bool:
    return fields.get(tags.MsgType) == msg_types.Logon and fields.get(tags.PossDupFlag) != b"Y"


def _is_spoilt(raw: bytes) -> bool:
    """By a fault on demand, so the client has not had it. Any other sum is an edited log's."""
    escaped = b"\\x" in raw  # The message log writes control bytes so.
    return raw.endswith(TRAILERS[checksum(raw[:-TRAILER_BYTES]) ^ 1]) and not escaped
