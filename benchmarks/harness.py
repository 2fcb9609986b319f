"""A venue in its own process, and FIX lines that cost the measuring side next to nothing."""

import re
import selectors
import socket
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from random import Random
from typing import Protocol

from fwbsim.launcher import RunningVenue, launch

_REFUSAL = re.compile(rb"\x01(?:35=[3j59Y]|39=8|297=5)\x01")
_PATIENCE_SECONDS = 120


def configuration(sessions: int = 1, instruments: int = 1, more: str = "") -> str:
    """Sessions M0, M1, ... and instruments S0, S1, ... at 100, in which M0 may quote."""
    members = (
        f'[[members]]\nid = "M{n}"\n[[sessions]]\ncomp_id = "M{n}"\nmember = "M{n}"\n'
        for n in range(sessions)
    )
    listed = (
        f'[[instruments]]\nisin = "DE{n:010d}"\nsymbol = "S{n}"\nreference_price = 100\n'
        'dynamic_range_percent = 2\nstatic_range_percent = 5\ndesignated_sponsors = ["M0"]\n'
        for n in range(instruments)
    )
    return "".join(['[venue]\ncomp_id = "XETR"\n', more, *members, *listed])


@contextmanager
def configured(text: str) -> Iterator[tuple[Path, Path]]:
    """A configuration file, and a folder for the state."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "venue.toml").write_text(text)
        yield Path(folder, "venue.toml"), Path(folder, "state")


@contextmanager
def running(text: str, stored: bool = True) -> Iterator[RunningVenue]:
    with (
        configured(text) as (config, state),
        closing(launch(config, state=state if stored else None)) as venue,
    ):
        yield venue


def resident_bytes(venue: RunningVenue) -> int:
    """Linux only."""
    status = Path(f"/proc/{venue.process.pid}/status").read_text()
    return int(status.partition("VmRSS:")[2].split()[0]) * 1024


def limit(cents: int) -> str:
    return f"{cents // 100}.{cents % 100:02d}"


class Door(Protocol):
    """Where a venue takes FIX."""

    host: str
    fix_port: int
    comp_id: str


class Line:
    """A FIX 4.4 session. Messages are encoded ahead of time, and replies are only counted."""

    def __init__(self, venue: Door, comp_id: str = "M0") -> None:
        self.comp_id, self._target = comp_id, venue.comp_id
        self.sequence = 0
        self.socket = socket.create_connection((venue.host, venue.fix_port), _PATIENCE_SECONDS)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket.sendall(self.encode("A", "98=0|108=0|141=Y|"))
        self.read_until(b"\x0135=A\x01")

    def encode(self, msg_type: str, fields: str) -> bytes:
        """`|` stands for SOH."""
        self.sequence += 1
        now = time.strftime("%Y%m%d-%H:%M:%S", time.gmtime())
        body = f"35={msg_type}|34={self.sequence}|49={self.comp_id}|52={now}|56={self._target}|"
        body += fields.replace("<now>", now)
        raw = f"8=FIX.4.4|9={len(body)}|{body}".encode().replace(b"|", b"\x01")
        return raw + b"10=%03d\x01" % (sum(raw) % 256)

    def order(self, buy: bool, quantity: int, cents: int, symbol: str = "S0") -> bytes:
        """A day limit order, whose ClOrdID is its sequence number."""
        terms = f"38={quantity}|40=2|44={limit(cents)}|54={1 if buy else 2}|55={symbol}|"
        return self.encode("D", f"11={self.sequence + 1}|{terms}59=0|60=<now>|")

    def random_orders(self, count: int, dice: Random, symbol: str = "S0") -> list[bytes]:
        """Around 100.00; about half of them trade."""
        orders = []
        for _ in range(count):
            buy, away = dice.random() < 0.5, dice.randint(-6, 10)
            cents = 10_000 - away if buy else 10_000 + away
            orders.append(self.order(buy, 10 * dice.randint(1, 10), cents, symbol))
        return orders

    def read_until(self, marker: bytes) -> bytes:
        received = bytearray()
        while marker not in received:
            received += self.receive()
        return bytes(received)

    def receive(self) -> bytes:
        chunk = self.socket.recv(1 << 20)
        if not chunk:
            raise ConnectionError(f"the venue hung up on {self.comp_id}")
        return chunk

    def burst(self, messages: Iterable[bytes]) -> tuple[float, bytes]:
        seconds, replies = burst({self: messages})
        return seconds, replies[self]


def burst(messages: Mapping[Line, Iterable[bytes]]) -> tuple[float, dict[Line, bytes]]:
    """Send without waiting, and take the time until each line's closing TestRequest is answered."""
    unsent = {
        line: memoryview(b"".join(batch) + line.encode("1", "112=done|"))
        for line, batch in messages.items()
    }
    received = {line: bytearray() for line in unsent}
    busy, marker = set(unsent), b"\x01112=done\x01"
    with selectors.DefaultSelector() as selector:
        for line in unsent:
            selector.register(line.socket, selectors.EVENT_READ | selectors.EVENT_WRITE, line)
        start = time.perf_counter()
        while busy:
            ready = selector.select(_PATIENCE_SECONDS)
            if not ready:
                raise TimeoutError("the venue has stopped answering")
            for key, events in ready:
                line = key.data
                if events & selectors.EVENT_READ:
                    seen = max(len(received[line]) - len(marker), 0)
                    received[line] += line.receive()
                    if received[line].find(marker, seen) >= 0:
                        busy.discard(line)
                if events & selectors.EVENT_WRITE:
                    unsent[line] = unsent[line][line.socket.send(unsent[line]) :]
                    if not unsent[line]:
                        selector.modify(line.socket, selectors.EVENT_READ, line)
        seconds = time.perf_counter() - start
    return seconds, {line: unrefused(bytes(replies)) for line, replies in received.items()}


def unrefused(replies: bytes) -> bytes:
    """A refusal is quick, so a run with one in it proves nothing."""
    if refusal := _REFUSAL.search(replies):
        raise ValueError(f"the venue refused something: {replies[refusal.start() :][:400]!r}")
    return replies


def expect(replies: bytes, field: str, count: int) -> None:
    found = replies.count(f"\x01{field}\x01".encode())
    if found != count:
        raise ValueError(f"expected {field} {count} times, and found it {found} times")
