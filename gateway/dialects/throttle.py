"""A limit on the messages in any one second."""

from collections import deque
from collections.abc import Callable
from typing import Final

from engine.basics.refusals import Reason, Refusal

MAX_PER_SECOND: Final = 1_000_000


class Throttle:
    def __init__(self, per_second: int, now: Callable[[], float]) -> None:
        if not 1 <= per_second <= MAX_PER_SECOND:
            raise ValueError(
                f"a throttle admits 1 to {MAX_PER_SECOND:,} messages a second, not {per_second}"
            )
        self.per_second = per_second
        self._now = now
        self._admitted: deque[float] = deque(maxlen=per_second)

    def admit(self) -> float:
        """Count a message and return 0, or return the seconds until there is room for one."""
        now, admitted = self._now(), self._admitted
        if len(admitted) == self.per_second and (wait := admitted[0] + 1 - now) > 0:
            return wait
        admitted.append(now)
        return 0

    def refusal(self, msg_type: str) -> Refusal:
        allowed = f"the session's throttle admits {self.per_second} messages a second"
        return Refusal(Reason.THROTTLED, "", "MsgType (35)", msg_type, allowed)
