"""One session's grader: it is told each message in order, and can give a grade at any time."""

from collections.abc import Callable
from typing import Final

from fix_specs import msg_types, tags
from gateway.grading.findings.checks import Breach, Check, Fault
from gateway.grading.findings.features import feature_table, received_feature, sent_features
from gateway.grading.findings.policy import Listing, Policy
from gateway.grading.findings.rejects import Rejects, cause_of, is_refusal
from gateway.grading.findings.results import GradeSummary, SessionGrade, Verdict
from gateway.grading.findings.seen import KEPT_BYTES, Excerpt, Seen, shown
from gateway.grading.findings.tally import Tally
from gateway.grading.messages.inspector import Inspector
from gateway.grading.messages.times import clock_faults
from gateway.grading.requests.inquiries import INQUIRIES, Inquiries
from gateway.grading.requests.orders import REQUESTS, Orders
from gateway.grading.session.delivery import Delivery
from gateway.grading.session.line import CLIENT_AT_FAULT, garbled, is_spoilt, unclean_end
from gateway.grading.session.liveness import Liveness
from gateway.grading.session.logons import Attempt, Logons
from gateway.grading.session.numbers import span
from gateway.grading.session.objections import DONT_KNOW_TRADE, disowned, objection
from gateway.grading.session.sequence import Sequence
from gateway.grading.session.timeline import Timeline
from gateway.session import Direction, DisconnectReason
from gateway.wire.fields import first_occurrences, split_fields

__all__ = ["Breach", "Check", "Grader", "Listing", "Policy"]

_MASS_REPORTS: Final = msg_types.OrderMassCancelReport, msg_types.UserOrderMassActionReport


class Grader:
    def __init__(
        self,
        client: str,
        venue: str,
        *,
        complete: bool,
        kept_ids: int,
        policy: Policy | None = None,
        on_breach: Callable[[Breach], None] | None = None,
    ) -> None:
        """`complete` if the traffic was recorded by this venue, so that it lacks nothing unsaid."""
        self.client = client
        self.venue = venue
        self._policy = policy = policy or Policy()
        self._complete = complete
        self._kept_ids = kept_ids
        self._tally = tally = Tally(on_breach, strict=policy.strict)
        self._timeline = Timeline(utc=complete)
        self._inspector = Inspector(tally, policy, venue, complete=complete)
        self._delivery = delivery = Delivery(tally, complete=complete, scripted=policy.scripted)
        self._sequence = Sequence(tally, delivery, kept_ids, complete=complete)
        self._liveness = Liveness(tally, delivery, complete=complete)
        self._logons = Logons(tally)
        instruments = self._inspector.instruments
        self._orders = Orders(tally, delivery, instruments, policy, kept_ids, complete=complete)
        self._orders.t7 = policy.dialect == "t7"
        self._inquiries = Inquiries(tally)
        self._begin_string = b""
        self._position = 0
        self._refused_logon: Seen | None = None  # Until its Logout.
        self._logged_on_once = False
        self._client_left = self._venue_left = False
        self.clear()

    @property
    def owed(self) -> range | None:
        """The numbers that the venue has asked for, and the client not yet sent again."""
        return self._sequence.owed

    def clear(self) -> None:
        """Drop the results, but not what is needed to follow the session."""
        self._tally.clear()
        self._logons.unanswered = 0
        self._rejects = Rejects()
        self._served = False  # Whether the venue has done more than refuse logons.
        self._client_messages = self._venue_messages = self.ungraded = 0

    def take(
        self, direction: Direction, raw: bytes, time: float | None, line: int | None = None
    ) -> None:
        """One frame, as a tap is told it. Without a time, SendingTime serves."""
        if direction is Direction.DISCONNECT:
            self._disconnected(raw.decode("latin-1"), time or self._timeline.now)
        elif direction is Direction.CONNECT:
            self._liveness.interval = None
        else:
            before = self._timeline.now
            seen = self._see(direction, raw, time, line)
            if direction is Direction.IN:
                self._from_client(seen, before)
            elif direction is Direction.GARBLED:
                self._garbled(seen)
            elif direction is Direction.REFUSED:
                self._refused(seen)
            elif not (self._complete and is_spoilt(raw)):
                self._from_venue(seen)

    def miss(self, *, reconnected: bool = False) -> None:
        """A hole: forget whatever its messages may have changed, so that it raises no alarm."""
        self._delivery.forget()
        self._sequence.forget()
        self._liveness.forget()
        self._orders.forget()
        self._logons.forget()
        self._inquiries.restart(whole=False)
        self._logged_on_once = True
        self._client_left = self._venue_left = False
        if reconnected:
            self._liveness.interval = None

    def pass_time(self, now: float) -> None:
        """Nothing more has come until now."""
        self._check(now)

    def finish(self) -> None:
        """The log ends here."""
        attempt = self._logons.waiting
        if self._client_messages and self._venue_messages:
            self._check(attempt.quiet_since if attempt else self._timeline.now, ending=True)
        self._logons.give_up()
        self._orders.finish()

    def _see(
        self, direction: Direction, raw: bytes, recorded: float | None, line: int | None
    ) -> Seen:
        numbers, values, problem = split_fields(raw)
        fields = first_occurrences(numbers, values)
        msg_type, from_client = fields.get(tags.MsgType, b""), direction is not Direction.OUT
        if direction is Direction.REFUSED:
            from_client = not (self._refused_logon and msg_type == msg_types.Logout)
        elif direction is Direction.IN and _is_logon(fields):
            self._timeline.restart()
        stamp = fields.get(tags.SendingTime, b"")
        time, sent_at = self._timeline.place(from_client, stamp, recorded)
        self._position += 1
        self._client_messages += from_client
        self._venue_messages += not from_client
        excerpt = Excerpt(self._position, from_client, time, line, raw[:KEPT_BYTES])
        self._tally.remember(excerpt)
        cause = str(problem) if problem else None
        return Seen(raw, numbers, values, cause, fields, msg_type, excerpt, sent_at)

    # The client's messages

    def _from_client(self, seen: Seen, before: float) -> None:
        tally, number = self._tally, seen.number()
        self._begin_string = self._begin_string or seen.fields.get(tags.BeginString, b"")
        tally.occasions[Check.GARBLED_MESSAGE] += self._complete
        if number is None:
            received = seen.text(tags.MsgSeqNum) or "no such field"
            summary = f"The message has no valid MsgSeqNum (34): {received}"
            fault = Fault(Check.INVALID_MESSAGE, summary, "a MsgSeqNum (34)", received)
            tally.find(fault, seen.excerpt)
            return
        if _is_logon(seen.fields):
            attempt = self._logons.tried(seen, before)
            if self._complete:
                self._log_on(attempt)
            return
        if followed := self._logons.followed_by(number, self._sequence.numbers.next):
            self._log_on(followed)
        if self._sequence.numbers.skipped_by(number):
            self._liveness.forget()
        fresh = self._sequence.take(seen, number)
        self._liveness.from_client(seen)
        if seen.msg_type == msg_types.ResendRequest:
            self._delivery.asked(seen)
        elif seen.msg_type == msg_types.Logout:
            self._sequence.logged_out(seen)
            self._client_left = True
            self._logons.give_up()  # The Logout that follows answers this one.
            tally.occasions[Check.UNCLEAN_DISCONNECT] += self._complete
        self._delivery.check(seen.sent_at)
        self._sequence.check(seen.sent_at)
        if fresh:
            self._new_message(seen)

    def _new_message(self, seen: Seen) -> None:
        tally, msg_type = self._tally, seen.msg_type
        self._inspector.from_client(seen, self._begin_string, t7=self._orders.t7)
        features = sent_features(msg_type, seen.fields)
        tally.features.update(features)
        if self._client_left and msg_type not in msg_types.ADMIN and not seen.is_repeated:
            received = f"a request (35={seen.text(tags.MsgType)})"
            summary = f"The client sent {received} after its own Logout"
            tally.find(Fault(Check.UNCALLED_FOR, summary, "no new request", received), seen.excerpt)
        if msg_type in REQUESTS:
            self._orders.request(seen, features)
        elif msg_type == msg_types.OrderStatusRequest:
            self._orders.status_request(seen)
        elif msg_type in INQUIRIES:
            self._inquiries.request(seen)
        elif msg_type == DONT_KNOW_TRADE and self._complete:
            tally.find(disowned(seen, tally.recent), seen.excerpt)
        elif is_refusal(seen):
            self._rejects.count(seen)
            rejected = tally.numbered(seen.number(tags.RefSeqNum), from_client=False)
            if self._complete and (fault := objection(seen, rejected)):
                tally.find(fault, seen.excerpt, [rejected])

    def _log_on(self, attempt: Attempt) -> None:
        """From here on, the traffic is that of this Logon's connection."""
        logon, attempt.taken = attempt.logon, True
        if self._venue_messages:
            self._check(attempt.quiet_since, ending=True)
        self._hang_up()
        self._begin_string = logon.fields.get(tags.BeginString, b"")
        self._notice_t7(tags.DefaultCstmApplVerID in logon.fields)
        self._sequence.log_on(logon.number() or 0)
        self._liveness.log_on(logon)
        self._inquiries.restart(whole=True)
        self._inspector.times.restart()
        self._inspector.from_client(logon, self._begin_string, t7=self._orders.t7)

    def _notice_t7(self, shown_by_tag: bool) -> None:
        if shown_by_tag and self._policy.dialect is None and self._begin_string == b"FIX.4.4":
            self._orders.t7 = True

    def _garbled(self, seen: Seen) -> None:
        self._tally.find(garbled(seen.raw), seen.excerpt)
        self._sequence.garbled()
        self._liveness.forget()

    def _refused(self, seen: Seen) -> None:
        """It came over another connection, and so changes nothing of this session's state."""
        if seen.excerpt.from_client:
            self._refused_logon = seen
        elif self._refused_logon:
            self._delivery.uncounted_logouts += 1
            self._logons.refused(self._refused_logon, seen)
            self._refused_logon = None

    # The venue's messages

    def _from_venue(self, seen: Seen) -> None:
        msg_type, tally, liveness = seen.msg_type, self._tally, self._liveness
        self._inspector.from_venue(seen)
        attempt = self._logons.waiting
        if attempt and msg_type == msg_types.Logon and not attempt.taken:
            self._log_on(attempt)
        elif attempt and msg_type == msg_types.Logout and not self._complete:
            self._delivery.uncounted_logouts += 1
            self._logons.refused(attempt.logon, seen)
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
            self._notice_t7(tags.UTransactTime in seen.fields)
            self._orders.report(seen)
        elif seen.msg_type in _MASS_REPORTS:
            self._orders.acknowledgement(seen)

    def _logged_on(self, answer: Seen) -> None:
        logon = self._logons.accepted()
        if logon and not self._complete:
            for fault in clock_faults(logon, answer):
                self._tally.find(fault, logon.excerpt, [answer.excerpt])
        self._liveness.interval = answer.number(tags.HeartBtInt)
        afresh = (logon or answer).number() == 1
        self._orders.resets += afresh
        if not self._logged_on_once:
            self._orders.whole, self._logged_on_once = afresh, True
        self._tally.features["Logon"] += 1
        if answer.flag(tags.ResetSeqNumFlag) or not afresh:
            self._tally.features["Logon with reset" if afresh else "Logon with numbers kept"] += 1

    def _refusal(self, seen: Seen) -> None:
        self._rejects.count(seen)
        self._orders.refusal(seen)
        self._inquiries.refusal(seen)
        if seen.msg_type != msg_types.Reject:
            return
        culprit = self._tally.numbered(seen.number(tags.RefSeqNum), from_client=True)
        if culprit not in self._tally.invalid:
            cause, number = seen.text(tags.Text) or cause_of(seen), seen.text(tags.RefSeqNum)
            summary = f"The venue rejected the client's message {number}: {cause}"
            fault = Fault(Check.INVALID_MESSAGE, summary, "a valid message", f"a Reject: {cause}")
            self._tally.find(fault, culprit or seen.excerpt, [seen.excerpt])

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
        if fault := unclean_end(reason, logged_out=self._client_left):
            self._tally.find(fault, self._tally.recent[-1])
        if reason not in CLIENT_AT_FAULT:
            self._check(now, ending=True, timed_out=reason == DisconnectReason.HEARTBEAT_TIMEOUT)
        self._logons.forget()
        self._hang_up()

    def _hang_up(self) -> None:
        self._delivery.connection_ended()
        self._sequence.connection_ended()
        self._liveness.forget()
        self._client_left = self._venue_left = False

    # The result

    def summary(
        self, source: str | None = None, waiting: int = 0, *, strict: bool = False
    ) -> GradeSummary:
        strict = strict or self._policy.strict
        failures = self._tally.total("failure", strict)
        return GradeSummary(
            session=self.client,
            venue=self.venue,
            source=source,
            begin_string=shown(self._begin_string, 16) if self._begin_string else None,
            dialect="t7" if self._orders.t7 else "standard",
            verdict=self._verdict(failures, waiting),
            client_messages=self._client_messages,
            venue_messages=self._venue_messages,
            ungraded=self.ungraded,
            waiting=waiting,
            failures=failures,
            warnings=self._tally.total("warning", strict),
        )

    def grade(
        self, source: str | None = None, waiting: int = 0, *, strict: bool = False
    ) -> SessionGrade:
        strict = strict or self._policy.strict
        if self._venue_messages:  # Only the venue's answers show an invalid message.
            self._tally.occasions[Check.INVALID_MESSAGE] = self._client_messages
        return SessionGrade(
            **self.summary(source, waiting, strict=strict).model_dump(),
            notes=self._notes(),
            checks=self._tally.checks(strict),
            findings=self._tally.findings(strict),
            rejects=self._rejects.table(),
            features=feature_table(self._tally, t7=self._orders.t7),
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
        if self._logons.unanswered:
            notes.append(f"{self._logons.unanswered:,} of the client's Logons got no answer.")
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
