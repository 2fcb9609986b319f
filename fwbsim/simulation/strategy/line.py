"""The strategy's line to the venue, on which bytes take simulated time."""

from collections.abc import Callable
from typing import Final

from engine.basics.calendar import SECOND, Duration, to_frankfurt
from fwbsim.simulation.errors import SimulationError
from fwbsim.simulation.floor.timeline import Timeline

MAX_BURST: Final = 10_000
MAX_MESSAGES_A_SECOND: Final = 15


class Line:
    """To the venue it is a socket. `deliver` gets what the venue sends, and nothing at its end."""

    def __init__(
        self, timeline: Timeline, latency: Duration, deliver: Callable[[bytes], None]
    ) -> None:
        self._timeline, self._latency, self._deliver = timeline, latency, deliver
        self._connection = timeline.floor.connect(self)
        self._allowance, self._counted = float(MAX_BURST), timeline.now

    def send(self, data: bytes) -> None:
        """From the strategy. Nothing is the end of the line."""
        timeline = self._timeline
        timeline.at(timeline.now + self._latency, self._arrive, data)

    def _arrive(self, data: bytes) -> None:
        now = self._timeline.now
        earned = (now - self._counted) / SECOND * MAX_MESSAGES_A_SECOND
        sent = data.count(b"\x0135=") - data.count(b"\x0135=0\x01")
        self._allowance, self._counted = min(self._allowance + earned, MAX_BURST) - sent, now
        if self._allowance < 0:
            raise SimulationError(
                f"by {to_frankfurt(now):%H:%M:%S} it has sent {MAX_BURST:,} messages more than the "
                f"limit of {MAX_MESSAGES_A_SECOND} a second. The usual cause is a quote that "
                "answers itself: `bids` and `asks` include the strategy's own quote, and `quote` "
                "is asked again after each change"
            )
        self._timeline.floor.receive(self._connection, data)

    # The venue's side

    def write(self, data: bytes) -> None:
        self._timeline.at(self._timeline.now + self._latency, self._deliver, data)

    def close(self) -> None:
        self.write(b"")

    abort = close

    def unsent(self) -> int:
        return 0

    def pause_reading(self) -> None:
        """The venue finishes its work before time goes on, so nothing can come meanwhile."""

    resume_reading = pause_reading
