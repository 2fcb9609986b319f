"""The session layer over the real journal, without sockets and on a clock that the test moves.

rig = Rig()                                 # sessions A and B, with the echo application
line = rig.logon()
(echo,) = line.send("D", "11=a")            # all that the venue wrote in answer
rig.wait(30)
(heartbeat,) = line.take()
"""

from engine.basics.settings import ExchangeSettings
from gateway.clock import ClockSettings
from gateway.dialects.echo import EchoApplication
from gateway.session import SessionLimits, SessionSettings
from gateway.venue import Venue
from tests.support.fixclient import decode, encode, pairs_of, timestamp

START = 1_458_288_300.0  # 2016-03-18 08:05:00 UTC


def framed(content, begin_string="FIX.4.4"):
    """A frame around any fields at all, given with `|` for SOH."""
    if isinstance(content, str):
        content = content.replace("|", "\x01").encode("latin-1")
    start = b"8=%b\x019=%d\x01%b" % (begin_string.encode(), len(content), content)
    return start + b"10=%03d\x01" % (sum(start) % 256)


def expect(messages, *wanted):
    """Exactly these messages, each given as `type|tag=value|...`."""
    assert len(messages) == len(wanted), f"expected {wanted}, got {messages}"
    for message, text in zip(messages, wanted, strict=True):
        message.check(*text.split("|", 1))
    return messages


class Rig:
    def __init__(self, application=EchoApplication, limits=None, folder=None, **settings):
        """`settings` are those of session A."""
        limits = SessionLimits(**limits or {})
        self.venue = Venue("XETR", ExchangeSettings(), ClockSettings(True, 0), folder, {}, limits)
        self.time = START
        self.acceptor = acceptor = self.venue.acceptor
        acceptor.now = acceptor.wall_time = lambda: self.time
        self.session = acceptor.add(SessionSettings("A", "XETR", **settings), application)
        acceptor.add(SessionSettings("B", "XETR"), application)

    def step(self, action, *arguments):
        """What the transport does for one read or one timer."""
        self.venue.begin()
        result = action(*arguments)
        self.venue.commit()
        return result

    def do(self, action, *arguments):
        result = self.step(action, *arguments)
        self.wait(0)
        return result

    def wait(self, seconds):
        """Tick only when the acceptor has asked for it, so that a forgotten deadline shows."""
        end = self.time + seconds
        for _ in range(100_000):
            if self.acceptor.deadline > end:
                self.time = end
                return
            self.time = max(self.time, self.acceptor.deadline)
            self.step(self.acceptor.tick)
        raise AssertionError("the acceptor never comes to rest")

    def connect(self, sender="A", begin_string="FIX.4.4", next_out=1):
        return Line(self, sender, begin_string, next_out)

    def logon(self, fields=(), **options):
        line = self.connect(**options)
        expect(line.logon(fields), "A")
        return line


class Line:
    """One connection: the Link that the venue writes to, and the client at its other end."""

    def __init__(self, rig, sender, begin_string, next_out):
        self.rig, self.sender, self.begin_string = rig, sender, begin_string
        self.next_out = next_out
        self.reading = True
        """While False, what the venue writes stays unsent."""
        self.output = bytearray()
        self.writes = 0
        self.paused = self.closed = self.aborted = False
        self.connection = rig.step(rig.acceptor.connect, self, "127.0.0.1:50000")

    def encode(self, msg_type, fields=()):
        """The next message. It takes a number, unless `fields` has its own 34."""
        header = {34: self.next_out, 49: self.sender, 52: timestamp(self.rig.time), 56: "XETR"}
        self.next_out += 34 not in dict(pairs_of(fields))
        return encode(self.begin_string, msg_type, header, fields, self.rig.time)

    def receive(self, data):
        """The venue reads this, and nothing is committed yet."""
        self.rig.acceptor.receive(self.connection, data)

    def lost(self):
        self.rig.acceptor.lost(self.connection)

    def feed(self, data):
        self.rig.do(self.receive, data)
        return self.take() if self.reading else []

    def send(self, msg_type, fields=()):
        return self.feed(self.encode(msg_type, fields))

    def logon(self, fields=()):
        usual = {98: 0, 108: 30, 1137: 9 if self.begin_string == "FIXT.1.1" else None}
        return self.send("A", {**usual, **dict(pairs_of(fields))})

    def take_bytes(self):
        data = bytes(self.output)
        self.output.clear()
        return data

    def take(self):
        return decode(self.take_bytes())

    def drop(self):
        self.rig.do(self.lost)

    # The Link

    def write(self, data):
        assert not self.closed, "written after the close"
        self.output += data
        self.writes += 1

    def unsent(self):
        return 0 if self.reading else len(self.output)

    def pause_reading(self):
        self.paused = True

    def resume_reading(self):
        self.paused = False

    def close(self):
        self.closed = True

    def abort(self):
        self.closed = self.aborted = True
