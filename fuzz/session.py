"""Framing and the session layer. Each line of the input is a step, chosen by its first byte.

Whatever session A does, nothing is raised or logged as an error, all that the venue writes is
well framed, and session B is served as before.
"""

from fix_specs import Version
from fix_specs.notation import parse
from fix_specs.session_layer import SESSION_LAYER
from fuzz._support import nothing_swallowed
from gateway.session import mask_passwords
from gateway.wire.message import Garbled
from gateway.wire.reader import Reader
from tests.support.fixclient import timestamp
from tests.support.line import Line, Rig, expect, framed

ORDER = """
message D NewOrderSingle
    ClOrdID! NoPartyIDs[ PartyID PartyRole! NoPartySubIDs[ PartySubID ] ] Side Price FreeText
field Side  1=BUY 2=SELL
"""
DICTIONARIES = [parse(SESSION_LAYER + ORDER, version) for version in Version]
LIMITS = {"slice_messages": 3, "held_back_messages": 3, "garbled_in_a_row": 5}
STEPS = [
    "m35=D|11=a|453=1|448=x|452=3|802=1|523=y|54=1|44=2.5|\nm35=D|11=b|354=3|355=a|b|\nm35=5|",
    "m35=D|11=a|\nm35=1|112=x|\nm35=2|7=1|16=0|\nw\nw\nw\nc\nm35=A|98=0|108=1|789=2|1137=9|",
    "+\nm35=D|11=a|\nm35=0|\nh35=4|34=2|$43=Y|122=<now>|123=Y|36=3|\nm35=4|36=9|\nm35=3|45=1|",
    "r8=FIX.4.4|9=99|35=0|10=000|\nm35=0|\nb35=D|11=a|\nh35=A|34=1|$98=0|108=0|141=Y|554=x|",
    "f0\nf1\nf2\nm35=D|11=a|\nm35=D|11=b|\nf3\nw\nf4\nm35=1|112=x|\nf5\nm35=5|\ns\nw",
]


def seeds() -> list[bytes]:
    return [b"%d\n%b" % (kind, steps.encode()) for kind in (0, 1, 4, 5) for steps in STEPS]


def run(data: bytes) -> None:
    first, *steps = data.replace(b"|", b"\x01").split(b"\n")[:60]
    kind = sum(first) % 6
    dictionary = DICTIONARIES[kind % 3]
    with nothing_swallowed():
        rig = Rig(limits=LIMITS, dictionary=dictionary if kind > 2 else None)
        rig.acceptor.taps.append(lambda _, __, frames, ___: list(map(mask_passwords, frames)))
        bystander = rig.logon("108=0", sender="B")
        lines = [rig.logon(begin_string=dictionary.version.begin_string)]
        for step in steps:
            _take(step[:1], step[1:], rig, lines)
        for line in lines:
            reader = Reader()
            reader.feed(line.take_bytes())
            garbled = [m for m in reader.messages() if isinstance(m.problem, Garbled)]
            assert not garbled or any(step.startswith(b"f") for step in steps), garbled
        expect(bystander.send("D", "11=mine"), "D|34=2|11=mine")
        rig.venue.close()


def _take(action: bytes, text: bytes, rig: Rig, lines: list[Line]) -> None:
    line, now = lines[-1], timestamp(rig.time).encode()
    header = b"49=A\x0152=%b\x0156=XETR\x01" % now
    text = text.replace(b"<now>", now).replace(b"$", header)
    if action in (b"m", b"b"):  # A message with the next number, whole or byte by byte.
        text = text.replace(b"\x01", b"\x0134=%d\x01%b" % (line.next_out, header), 1)
        line.next_out += 1
    if action in (b"m", b"b", b"h"):  # With "h", the header is the input's own.
        text = framed(text, line.begin_string)
    if action in (b"m", b"h", b"r"):  # With "r", so is the framing.
        rig.do(line.receive, text)
    elif action == b"b":
        for start in range(0, len(text), size := 1 + len(text) // 100):
            rig.do(line.receive, text[start : start + size])
    elif action == b"+":
        line.next_out += 1
    elif action == b"w":
        rig.wait(sum(text) % 40 or 31)
    elif action == b"s":
        line.reading = not line.reading
    elif action == b"c":
        if not text:
            line.drop()
        lines.append(rig.connect("A", line.begin_string, line.next_out))
    elif action == b"f":
        faults = rig.session.faults
        choices = [faults.duplicate, faults.garble, rig.session.skip_numbers, faults.go_silent]
        choices += [lambda: faults.delay(2, 5), rig.session.logout]
        rig.do(choices[sum(text) % len(choices)])
