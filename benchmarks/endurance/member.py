"""A member's FIX session that outlives the venue's process, and believes nothing twice."""

import re
import socket
from contextlib import suppress

from benchmarks.endurance.accounts import Account, Broken, Fields, Tape
from benchmarks.harness import Line
from fwbsim.launcher import RunningVenue

_MESSAGE = re.compile(r"8=FIX\.4\.4\x019=\d+\x01(.*?)\x0110=\d{3}\x01", re.DOTALL)
_ADMIN = "0", "1", "2", "4", "5", "A"
_NEW_IN_A_RESEND = "43", "52", "122"
_ANSWER = b"\x01112=sync"
_AGAIN = "43=Y|122=<now>|"


class Member(Line):
    """Under load it only collects bytes, so that it is the venue that is busy when it is killed."""

    def __init__(self, comp_id: str, tape: Tape) -> None:
        self.comp_id, self._target, self.sequence = comp_id, "XETR", 0
        self.account = Account(tape)
        self.logouts: list[str] = []
        self.open_batches = 0
        self._tape = tape
        self._next_in = 1
        self._settled = 1  # Every earlier message has been seen again in a resend.
        self._requests: dict[int, tuple[str, str]] = {}
        self._digests: dict[int, int] = {}  # Of each application message.
        self._expected_again: set[int] = set()
        self._held: dict[int, Fields] = {}
        self._statuses: list[Fields] = []
        self._unread = bytearray()

    def connect(self, venue: RunningVenue) -> None:
        self.socket = socket.create_connection((venue.host, venue.fix_port), 120)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._unread.clear()
        self._held.clear()
        self.open_batches = 0

    def hang_up(self) -> None:
        """Take in what the venue had still sent."""
        with self.socket, suppress(OSError):
            self.socket.setblocking(False)
            while True:
                self.collect()
        self._read(answering=False)

    def recover(self, *, from_start: bool = False) -> None:
        """Log on, and ask for what was missed and for all since the last recovery once more."""
        first, missed_from = 1 if from_start else self._settled, self._next_in
        self._expected_again = {n for n in range(first, missed_from) if n in self._digests}
        self.socket.sendall(self.encode("A", "98=0|108=0|"))
        while self._next_in == missed_from and not self._held:
            self._read_more()
        logon = min(self._held, default=missed_from)
        self.socket.sendall(self.encode("2", f"7={first}|16={logon}|"))
        while self._next_in <= logon:
            self._read_more()
        self.sync()
        self.sync()  # The first TestRequest may have been gap-filled.
        if self._expected_again:
            raise Broken(f"{self.comp_id} is not resent {sorted(self._expected_again)[:10]}")
        self._settled = logon
        self._requests.clear()

    def check_orders(self) -> None:
        self._statuses.clear()
        self.socket.sendall(self.encode("AF", f"584={self.sequence}|585=7|"))
        self.sync()
        self.account.check_status(self._statuses)

    def send(self, requests: list[tuple[str, str]]) -> None:
        """One write, which ends with a TestRequest."""
        frames = []
        for request in requests:
            frames.append(self.encode(*request))
            self._requests[self.sequence] = request
        self.open_batches += 1
        self.socket.sendall(b"".join(frames) + self.encode("1", "112=sync|"))

    def collect(self) -> None:
        seen = max(len(self._unread) - len(_ANSWER) + 1, 0)
        self._unread += self.receive()
        self.open_batches -= self._unread.count(_ANSWER, seen)

    def sync(self) -> None:
        self.send([])
        while self.open_batches > 0:
            self._read_more()

    def _read_more(self) -> None:
        self.collect()
        self._read(answering=True)

    def _read(self, *, answering: bool) -> None:
        end = 0
        for found in _MESSAGE.finditer(self._unread.decode("latin-1")):
            end = found.end()
            message = dict(pair.split("=", 1) for pair in found[1].split("\x01"))
            if message["35"] == "2" and answering:
                self._resend(int(message["7"]))
            self._take(message)
            while held := self._held.pop(self._next_in, None):
                self._take(held)
        del self._unread[:end]

    def _take(self, message: Fields) -> None:
        number, msg_type = int(message["34"]), message["35"]
        if msg_type == "4":
            self._next_in = max(self._next_in, int(message["36"]))
        elif number > self._next_in:
            self._held[number] = message
        elif number == self._next_in:
            self._next_in += 1
            self._apply(number, message)
        elif message.get("43") != "Y" or self._digests.get(number) != _digest(message):
            raise Broken(f"{self.comp_id} has had another message with this number: {message}")
        else:
            self._expected_again.discard(number)

    def _apply(self, number: int, message: Fields) -> None:
        if message["35"] == "5":
            self.logouts.append(message.get("58", ""))
        elif message["35"] == "3":
            raise Broken(f"the venue rejects a message of {self.comp_id}: {message}")
        elif message["35"] not in _ADMIN:
            self._digests[number] = _digest(message)
            if message.get("150") == "I":
                self._statuses.append(message)
            else:
                self._tape.counts["reports"] += 1
                self._tape.counts["reports recovered by resend"] += "43" in message
                self.account.take(message)

    def _resend(self, first: int) -> None:
        last, frames = self.sequence, []
        for number in range(first, last + 1):
            msg_type, fields = self._requests.get(number, ("4", f"123=Y|36={number + 1}|"))
            self.sequence = number - 1
            frames.append(self.encode(msg_type, _AGAIN + fields))
            self._tape.counts["requests resent"] += msg_type != "4"
        self.socket.sendall(b"".join(frames))


def _digest(message: Fields) -> int:
    return hash(tuple(item for item in message.items() if item[0] not in _NEW_IN_A_RESEND))
