"""One time scale for both sides, whose clocks may differ and whose log may have no times."""

import math
from typing import Final

from gateway.wire import parse_timestamp

_ZONE_SECONDS: Final = 900  # Every time zone is a multiple of this from UTC.


class Timeline:
    def __init__(self, *, utc: bool) -> None:
        """`utc` if the recorded times are known to be UTC; other logs may have local time."""
        self._utc = utc
        self.now = 0.0
        self._client_time: float | None = None
        self._client_lag = math.inf
        self._venue_lead = 0.0
        self._last_stamp: tuple[bytes, float | None] = (b"", None)

    def restart(self) -> None:
        """On a new connection, either clock may have been set."""
        self._client_lag = self._venue_lead = math.inf

    def place(self, from_client: bool, stamp: bytes, recorded: float | None) -> tuple[float, float]:
        """When a message with this SendingTime was seen, and when it was sent.

        The quickest message so far shows the difference between two clocks. What another took
        beyond that, it spent waiting: in a socket, or behind a throttle.
        """
        if self._utc and recorded is not None and not from_client:
            self.now = recorded
            return recorded, recorded
        if stamp != self._last_stamp[0]:
            self._last_stamp = stamp, parse_timestamp(stamp)
        sent = self._last_stamp[1]
        if sent is None or not math.isfinite(sent):
            self.now = recorded if self._utc and recorded is not None else self.now
            return self.now, self.now
        if recorded is None:
            self.now = self._by_client_clock(from_client, sent)
            return self.now, self.now
        if not self._utc:
            recorded -= round((recorded - sent) / _ZONE_SECONDS) * _ZONE_SECONDS
        self.now = recorded
        if not from_client:
            return recorded, recorded
        self._client_lag = min(self._client_lag, recorded - sent)
        return recorded, sent + self._client_lag

    def _by_client_clock(self, from_client: bool, sent: float) -> float:
        if from_client:
            self._client_time = sent
            return sent
        if self._client_time is None:
            return sent
        self._venue_lead = min(self._venue_lead, sent - self._client_time)
        return sent - self._venue_lead
