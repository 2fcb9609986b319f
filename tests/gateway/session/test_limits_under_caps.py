"""Input far past each limit, against a venue whose memory and processor time are capped."""

import re
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from fix_specs import Version
from fix_specs.quickfix_xml import write_xml
from fix_specs.session_layer import session_dictionary
from tests.support.fixclient import FixClient, timestamp
from tests.support.line import framed
from tests.support.venue import venue_process

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the caps are set with prlimit")

resource = pytest.importorskip("resource")

SPARE_BYTES = 160 << 20
PROCESSOR_SECONDS = 30
FLOOD_BYTES = 256 << 20
CONFIG = """
[venue]
comp_id = "XETR"
[limits]
stalled_seconds = 0.3
[[members]]
id = "M"
[[sessions]]
comp_id = "A"
member = "M"
application = "echo"
[[sessions]]
comp_id = "B"
member = "M"
application = "echo"
"""


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    with venue_process(CONFIG, tmp_path_factory.mktemp("venue")) as venue:
        pid = venue.process.pid
        size = int(re.search(r"VmSize:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) << 10
        resource.prlimit(pid, resource.RLIMIT_AS, (size + SPARE_BYTES,) * 2)
        resource.prlimit(pid, resource.RLIMIT_CPU, (PROCESSOR_SECONDS,) * 2)
        yield venue


@pytest.fixture
def client(venue):
    """Session A. Whatever it does, session B is served afterwards."""
    with FixClient(venue.fix_port, "B", timeout=60) as bystander:
        with FixClient(venue.fix_port, "A", timeout=60) as client:
            yield client
        bystander.request("D", "11=mine")[0].check("D", "11=mine")
    assert "Traceback" not in venue.log


def heartbeat(number, fields):
    return framed(f"35=0|34={number}|49=A|52={timestamp()}|56=XETR|{fields}")


def flood(client, piece):
    for _ in range(FLOOD_BYTES // len(piece)):
        client.socket.sendall(piece)


def test_a_huge_message_is_refused_and_its_bytes_are_not_kept(client):
    client.socket.sendall(b"8=FIX.4.4\x019=%d\x0135=D\x0158=" % FLOOD_BYTES)
    client.expect("5", f"58=BodyLength (9) is {FLOOD_BYTES}; the limit is 262144 bytes")
    with suppress(ConnectionError):
        flood(client, b"x" * (1 << 20))


def test_endless_garbage_is_not_kept(client):
    flood(client, b"x" * (1 << 20))
    assert client.drain() == []


def test_a_gap_that_stays_open_does_not_keep_what_follows(client):
    header = b"35=0\x0134=%%d\x0149=A\x0152=%b\x0156=XETR\x01" % timestamp().encode()
    for number in range(3, 503):
        start = b"8=FIX.4.4\x019=%d\x01" % (len(header % number) + 200_005) + header % number
        total = sum(start) + sum(b"112=\x01") + 200_000 * ord("x")
        client.socket.sendall(b"%b112=%b\x0110=%03d\x01" % (start, b"x" * 200_000, total % 256))
    client.send("5", "34=2")
    assert [message.msg_type for message in client.until_closed()] == ["2", "5"]


@pytest.mark.parametrize(
    ("fields", "text"),
    [
        ("627=999999999|628=x|", "NoHops (627) is 999999999; the limit is 5000 entries"),
        ("627=1|" + "628=x|" * 40_000, "NoHops (627) is 1, but the entries that follow"),
        ("627=1|628=x|" * 20_000, "NoHops (627) appears more than once"),
        (f"369={'9' * 200_000}|", "it must be a whole number of at most 20 digits"),
        ("90=999999999|91=x|", "tag 90 says 999999999 bytes"),
    ],
    ids=["count", "entries", "nesting", "digits", "data length"],
)
def test_a_message_past_a_limit_is_rejected(client, fields, text):
    client.socket.sendall(heartbeat(2, fields))
    assert text in client.expect("3", "45=2")[58]


def test_a_client_that_never_reads_is_dropped(venue, client):
    with pytest.raises(ConnectionError):
        for _ in range(FLOOD_BYTES // 100_000):
            client.send("1", {112: "x" * 100_000})
    assert "slow_reader" in venue.log


def test_connections_that_never_log_on_make_way(venue, client):
    with ExitStack() as stack:
        idle = []
        for _ in range(600):
            idle.append(
                stack.enter_context(socket.create_connection(("127.0.0.1", venue.fix_port)))
            )
            idle[-1].sendall(b"8=FIX.4.4\x019=200000\x0135=A\x01")
        client.logout()
        client.logon()
        with suppress(ConnectionError):
            assert idle[0].recv(1) == b""
    assert "more than 256 connections have not logged on" in venue.log


def test_what_an_ended_connection_had_buffered_is_freed(venue, client):
    for _ in range(1_000):
        with socket.create_connection(("127.0.0.1", venue.fix_port), 60) as passing:
            passing.sendall(b"8=FIX.4.4\x019=260000\x0135=A\x0158=" + b"x" * 250_000)
            passing.shutdown(socket.SHUT_WR)
            assert passing.recv(1) == b""


def test_a_dictionary_that_would_explode_is_refused(tmp_path):
    def component(level):
        inner = f'<component name="C{level + 1}"/>' if level < 7 else '<field name="Text"/>'
        groups = "".join(f'<group name="{field.name}">{inner}</group>' for field in fields)
        return f'<component name="C{level}">{groups}</component>'

    dictionary = session_dictionary(Version.FIX44)
    fields, plain = list(dictionary.fields.values()), write_xml(dictionary)
    components = f"<components>{''.join(map(component, range(8)))}</components>"
    wide = plain.replace("<components />", components)
    laughs = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
    files = {
        "wide": wide.replace("<trailer>", '<trailer><component name="C0"/>'),
        "entities": f'<!DOCTYPE fix [<!ENTITY e0 "x">{laughs}]><fix>&e10;</fix>',
        "deep": "<fix>" + "<a>" * 2_000_000,
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    script = f"""if True:
        import resource, sys
        from fix_specs.quickfix_xml import UnreadableFile, read_xml
        resource.setrlimit(resource.RLIMIT_AS, ({SPARE_BYTES},) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, ({PROCESSOR_SECONDS},) * 2)
        for path in sys.argv[1:]:
            try:
                read_xml([path])
            except UnreadableFile as error:
                print(error)
    """
    command = [sys.executable, "-c", script, *files, "/dev/zero"]
    assert subprocess.check_output(command, cwd=tmp_path, text=True).splitlines() == [
        "wide: its messages have more than 2,000,000 members in all",
        "entities: XML entity definitions are not allowed",
        "deep: has more than 200,000 elements",
        "/dev/zero: larger than the limit of 8,388,608 bytes",
    ]
