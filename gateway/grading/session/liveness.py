"""Heartbeats and TestRequests."""

from collections import deque
from typing import Final

from fix_specs import msg_types, tags
from gateway.grading.findings.checks import CROSSING_SECONDS, Check, Fault, Weight
from gateway.grading.findings.seen import Excerpt, Seen
from gateway.grading.findings.tally import Tally
from gateway.grading.session.delivery import Delivery

_LATE_SHARE: Final = 0.15
_LATE_SECONDS: Final = 1.25  # Common engines look at their timers once a second.
_PRODS: Final = 3
_SHORTEST_ANSWER_SECONDS: Final = 5
_USUAL_INTERVAL: Final = 30
_KEPT_REQUESTS: Final = 16


class Liveness:
    def __init__(self, tally: Tally, delivery: Delivery, *, complete: bool) -> None:
        self._tally = tally
        self._complete = complete
        self._delivery = delivery
        self.interval: int | None = None
        self.heartbeats_seen = False
        self._asked: dict[str, Excerpt] = {}
        self.forget()

    def forget(self) -> None:
        """Something may have been said that we have not seen."""
        self._last: Excerpt | None = None
        self._asked.clear()
        self._ever_asked: deque[str] | None = None
        self._answered = ""
        self._prods = 0
        self.client_is_testing = False

    def log_on(self, logon: Seen) -> None:
        self.forget()
        self._last, self._ever_asked = logon.excerpt, deque(maxlen=_KEPT_REQUESTS)
        self.interval = logon.number(tags.HeartBtInt)

    def from_client(self, seen: Seen) -> None:
        self._check_silence(seen.sent_at, seen.excerpt)
        self._check_requests(seen.sent_at, self._patience)
        self._last = seen.excerpt
        if seen.msg_type == msg_types.Heartbeat:
            self.heartbeats_seen = True
            self._heartbeat(seen)
        elif seen.msg_type == msg_types.TestRequest:
            self.client_is_testing = True

    def from_venue(self, seen: Seen) -> None:
        if seen.msg_type == msg_types.Heartbeat:
            self.heartbeats_seen = True
            if self.client_is_testing and tags.TestReqID in seen.fields:
                # An engine that waits for an answer may hold back its heartbeats.
                self.client_is_testing = False
                self._last = self._last and self._last._replace(time=seen.excerpt.time)
        elif seen.msg_type == msg_types.TestRequest:
            self._answered = ""
            if self._ever_asked is not None:
                self._ever_asked.append(seen.text(tags.TestReqID))
            if len(self._asked) < _KEPT_REQUESTS and not self._delivery.in_doubt:
                self._asked.setdefault(seen.text(tags.TestReqID), seen.excerpt)
                self._tally.occasions[Check.UNANSWERED_TEST_REQUEST] += 1
                self._count_prod(seen.excerpt)

    def excuse_requests(self) -> None:
        """A TestRequest that arrives behind a gap may be gap-filled, and so never read."""
        self._asked.clear()

    def check(self, now: float, *, ending: bool = False, timed_out: bool = False) -> None:
        """With no message to end it, a silence counts once the venue has asked about it."""
        if self._asked:
            self._check_silence(now, self._tally.recent[-1])
            patience = CROSSING_SECONDS if ending else self._patience
            self._check_requests(now, 0 if timed_out else patience)

    @property
    def _patience(self) -> float:
        return max(self.interval or _USUAL_INTERVAL, _SHORTEST_ANSWER_SECONDS)

    def _check_silence(self, now: float, until: Excerpt) -> None:
        last, interval = self._last, self.interval
        if last is None or not interval or self.client_is_testing:
            return
        silence = now - last.time
        if silence > interval + max(interval * _LATE_SHARE, _LATE_SECONDS):
            self._last, self._prods = None, 0
            expected = f"a message at least every {interval} seconds"
            received = f"nothing for {silence:.1f} seconds"
            self._missed(expected, received, until, last)

    def _count_prod(self, request: Excerpt) -> None:
        """With a short interval, a client that only ever answers is never late enough to show."""
        last, interval = self._last, self.interval
        if last and interval and not self.client_is_testing and request.time - last.time > interval:
            self._prods += 1
            if self._prods == _PRODS:
                self._last, self._prods = None, 0
                expected = f"a Heartbeat of its own after {interval} seconds of silence"
                received = f"none before the venue's TestRequest, {_PRODS} times in a row"
                self._missed(expected, received, request, last)

    def _missed(self, expected: str, received: str, culprit: Excerpt, last: Excerpt) -> None:
        summary = f"The client missed its heartbeat: it sent {received}"
        self._tally.find(
            Fault(Check.MISSED_HEARTBEAT, summary, expected, received), culprit, [last]
        )

    def _heartbeat(self, seen: Seen) -> None:
        answer = seen.text(tags.TestReqID)
        if answer in self._asked:
            self._delivery.answered(self._asked.pop(answer))
            self._answered = answer
            self._tally.features["TestRequest answered"] += 1
            return
        if not answer:
            self._prods = 0
            self._tally.features["Heartbeat"] += 1
            self._tally.occasions[Check.MISSED_HEARTBEAT] += 1
        invented = answer and self._ever_asked is not None and answer not in self._ever_asked
        for test_id, request in list(self._asked.items()):
            if invented or (not answer and self._delivery.knew(request, seen.sent_at)):
                received = f"TestReqID = {answer}" if answer else "a Heartbeat without TestReqID"
                self._unanswered(test_id, received, seen.excerpt)
                return
        if answer and self._complete:
            self._check_cause(seen, answer, invented=bool(invented))

    def _check_cause(self, seen: Seen, answer: str, *, invented: bool) -> None:
        asked = self._ever_asked or ()
        once = len(asked) < _KEPT_REQUESTS or not invented
        if once and (invented or (answer == self._answered and list(asked).count(answer) < 2)):
            summary = f"A Heartbeat has TestReqID (112) {answer}, but no such TestRequest is open"
            expected = "a Heartbeat without TestReqID (112)"
            fault = Fault(Check.UNCALLED_FOR, summary, expected, answer, Weight.TOLERATED)
            self._tally.find(fault, seen.excerpt)

    def _check_requests(self, now: float, patience: float) -> None:
        for test_id, request in list(self._asked.items()) if self._asked else ():
            if (waited := self._delivery.known_for(request, now)) > patience:
                self._unanswered(test_id, f"none in {waited:.1f} seconds", request)

    def _unanswered(self, test_id: str, received: str, culprit: Excerpt) -> None:
        expected = f"a Heartbeat with TestReqID (112) = {test_id}"
        related = [self._asked.pop(test_id), self._tally.recent[-1]]
        summary = f"The TestRequest needs {expected}; the client sent {received}"
        fault = Fault(Check.UNANSWERED_TEST_REQUEST, summary, expected, received)
        self._tally.find(fault, culprit, related)
