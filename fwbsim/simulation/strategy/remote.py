"""A bot in another process, on a real socket, with the clock held in step for it.

All that the venue sends is followed by a TestRequest, and time stands still until its Heartbeat is
back. What the bot has sent by then is its reaction, and reaches the venue after the latency.
"""

import socket
from contextlib import suppress
from typing import Final

from engine.basics.calendar import Duration, Instant
from fwbsim.simulation.errors import SimulationError
from fwbsim.simulation.floor.timeline import Timeline
from fwbsim.simulation.strategy.line import Line

HOST: Final = "127.0.0.1"
CONNECT_SECONDS: Final = 120
ANSWER_SECONDS: Final = 30

_LOGON_QUIET_SECONDS: Final = 0.5
_MAX_REACTION_BYTES: Final = 16 << 20
_STEP: Final = b"\x01112=step-"


def run_remote(door: socket.socket, timeline: Timeline, latency: Duration, end: Instant) -> None:
    door.settimeout(CONNECT_SECONDS)
    try:
        peer, _ = door.accept()
    except TimeoutError:
        raise SimulationError(f"no bot has connected within {CONNECT_SECONDS} seconds") from None
    with peer:
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        try:
            _Lockstep(peer, timeline, latency).run(end)
        except TimeoutError:
            raise SimulationError(
                f"the bot has not answered for {ANSWER_SECONDS} seconds"
            ) from None
        except OSError as error:
            raise SimulationError(f"the bot's connection has ended: {error}") from None


class _Lockstep(Line):
    def __init__(self, peer: socket.socket, timeline: Timeline, latency: Duration) -> None:
        super().__init__(timeline, latency, self._exchange)
        self._peer = peer
        self._outbox = bytearray()
        self._steps = 0
        self._last = b""

    def run(self, end: Instant) -> None:
        self.send(self._read(b"\x0135=A\x01"))
        self._timeline.run_until(end)
        self._timeline.floor.log_out("The simulated day is over")
        with suppress(OSError):
            self._peer.sendall(self._outbox)

    def write(self, data: bytes) -> None:
        if not self._outbox:
            self._timeline.at(self._timeline.now, self._seal)
        self._outbox += data

    def close(self) -> None:
        self._timeline.at(self._timeline.now + self._latency, self._exchange, b"")

    abort = close

    def _seal(self) -> None:
        """The answer to a Heartbeat alone is nothing, so this does not go on for ever."""
        self._steps += 1
        self._timeline.floor.send_test_request(f"step-{self._steps}")
        data, self._outbox = bytes(self._outbox), bytearray()
        super().write(data)

    def _exchange(self, data: bytes) -> None:
        if not data:
            text = (
                self._last.partition(b"\x0158=")[2].partition(b"\x01")[0].decode(errors="replace")
            )
            raise SimulationError(
                f"the venue has ended the bot's session: {text or 'it logged out'}"
            )
        self._peer.sendall(data)
        self._last = data
        if step := data.partition(_STEP)[2].partition(b"\x01")[0]:
            reaction = self._read(_STEP + step + b"\x01")
            self.send(reaction + self._after_logon() if step == b"1" else reaction)

    def _read(self, mark: bytes) -> bytes:
        """Up to the end of the message with this mark, and whatever came with it."""
        self._peer.settimeout(ANSWER_SECONDS)
        data = b""
        while mark not in data or data[-8:-4] != b"\x0110=":
            if not (part := self._peer.recv(1 << 16)):
                raise ConnectionError("it closed the line")
            if len(data := data + part) > _MAX_REACTION_BYTES:
                raise ConnectionError(f"it sent more than {_MAX_REACTION_BYTES} bytes in one step")
        return data

    def _after_logon(self) -> bytes:
        """Many bots subscribe from another thread, once they see that they are logged on."""
        self._peer.settimeout(_LOGON_QUIET_SECONDS)
        data = b""
        with suppress(TimeoutError):
            while len(data) < _MAX_REACTION_BYTES and (part := self._peer.recv(1 << 16)):
                data += part
        return data
