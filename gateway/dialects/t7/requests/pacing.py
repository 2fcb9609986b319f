"""What becomes of a message over the throttle, as the Logon's ThrottleInst (1685) asks."""

import math
from typing import Final

from fix_specs import tags
from gateway.dialects.throttle import Throttle
from gateway.session import DisconnectReason, LogonRefused, Session
from gateway.wire import Message, parse_timestamp, printable
from gateway.wire.fields import whole_number

MAX_REJECTS_IN_A_ROW: Final = 500  # The example in ETI § 5.4.2.

_QUEUE_FOR_A_WHILE: Final = b"1"
_QUEUE: Final = b"2"
_USUAL_QUEUE_TIME: Final = b"1000"  # Milliseconds.


class Pacing:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._patience = 0.0  # Seconds that a message may spend in the queue.
        self._least_delay = math.inf
        self._rejects = 0

    def follow(self, logon: Message) -> None:
        mode = logon.fields.get(tags.ThrottleInst)
        given = logon.fields.get(tags.ThrottleMaxQueueTime, _USUAL_QUEUE_TIME)
        if (milliseconds := whole_number(given)) is None:
            text = f"ThrottleMaxQueueTime (28790) is {printable(given)}; it counts milliseconds"
            raise LogonRefused(text, accepted="28790=0 or more")
        self._patience = {_QUEUE: math.inf, _QUEUE_FOR_A_WHILE: milliseconds / 1000}.get(
            mode or b"", 0
        )
        self._least_delay, self._rejects = math.inf, 0

    def passes(self, throttle: Throttle, message: Message) -> bool:
        """False if the message is queued to come again, or ends the session. Raises a Refusal."""
        queued = self._time_queued(message) if 0 < self._patience < math.inf else 0
        wait = throttle.admit()
        if not wait:
            self._rejects = 0
            return True
        if queued + wait <= self._patience:
            self._session.hold_reading(wait, message)
            return False
        self._rejects += 1
        if self._rejects <= MAX_REJECTS_IN_A_ROW:
            raise throttle.refusal(message.msg_type.decode())
        text = f"more than {MAX_REJECTS_IN_A_ROW} messages in a row have exceeded the throttle"
        self._session.logout(text, DisconnectReason.THROTTLED)
        return False

    def _time_queued(self, message: Message) -> float:
        """The queue is the socket's buffer, which notes no arrivals.

        So this is how much longer the message has taken since its SendingTime than the quickest
        did, which also cancels out the difference between the two clocks.
        """
        sent = parse_timestamp(message.fields[tags.SendingTime]) or 0
        delay = self._session.wall_time() - sent
        self._least_delay = min(self._least_delay, delay)
        return delay - self._least_delay
