import pytest
from structlog.testing import capture_logs

from gateway.session import mask_passwords
from gateway.session.message_log import MessageLog
from tests.support.line import Rig, expect, framed


@pytest.mark.parametrize(
    ("fields", "masked"),
    [
        ("553=me|554=secret|925=new=secret|58=x|", "553=me|554=***|925=***|58=x|"),
        ("95=10|96=sec|58=ret|58=x|", "95=3|96=***|58=x|"),
        ("1401=7|1402=sec|ret|", "1401=3|1402=***|"),
        ("1554=kept|58=554=kept|", "1554=kept|58=554=kept|"),
    ],
)
def test_a_masked_frame_is_sound_and_tells_nothing_of_the_password(fields, masked):
    assert mask_passwords(framed(f"35=A|{fields}")) == framed(f"35=A|{masked}")


@pytest.mark.parametrize(
    "raw",
    [
        b"8=FIX.4.4|9=5|35=A|554=secret|10=000|",
        b"8=FIX.4.4|9=5|35=A|554=secret|10=000\x01",
        b"8=FIX.4.4\x019=5\x0135=A\x01554=secret",
        b"554=secret\x0110=000\x01",
        b"35=A\x0195=999\x0196=secret\x0110=000\x01",
    ],
)
def test_garbled_input_is_masked_too(raw):
    assert b"secret" not in mask_passwords(raw) and b"=***" in mask_passwords(raw)


def test_taps_hear_everything_in_order_and_a_failing_one_harms_nobody():
    rig, heard = Rig(), []
    rig.acceptor.taps.append(lambda *_: 1 / 0)
    rig.acceptor.taps.append(lambda _, way, frames, __: heard.append((way, len(frames))))
    with capture_logs():
        line = rig.logon()
        data = line.encode("D", "11=a") + line.encode("D", "11=b") + b"noise" + line.encode("5")
        expect(line.feed(data), "D", "D", "5")
    assert heard == [
        *[("connect", 1), ("in", 1), ("out", 1)],
        *[("in", 2), ("garbled", 1), ("in", 1), ("out", 3), ("disconnect", 1)],
    ]


def test_the_message_log_has_a_file_a_session_a_line_a_message_and_no_password(tmp_path):
    rig = Rig(password="secret")
    rig.acceptor.taps.append(MessageLog(tmp_path))
    rig.connect("../Z").logon("554=secret")
    rig.connect().logon("554=secrets")
    rig.logon("554=secret").send("D", "11=two\nlines")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["A.messages.log", "refused.log"]
    lines = (tmp_path / "A.messages.log").read_bytes().splitlines()
    ways = b" ".join(line.split()[1] for line in lines)
    assert ways == b"refused refused connect in out in out"
    assert lines[3].startswith(b"20160318-08:05:00.000 in : 8=FIX.4.4\x019=")
    assert b"\x01554=***\x01" in lines[3] and b"\x0111=two\\x0alines\x01" in lines[5]
    assert not any(b"secret" in path.read_bytes() for path in tmp_path.iterdir())


def test_a_full_message_log_makes_way_for_a_new_one(tmp_path):
    rig = Rig()
    rig.acceptor.taps.append(MessageLog(tmp_path, max_file_bytes=1_000))
    line = rig.logon()
    for number in range(40):
        line.send("D", {11: number})
    files = sorted(tmp_path.iterdir(), reverse=True)
    assert files[0].name == "A.messages.log.1" and len(files) <= 2
    assert all(path.stat().st_size < 1_200 for path in files)
    assert b"\x0111=39\x01" in files[-1].read_bytes()


def test_a_message_log_that_cannot_be_written_is_reported_once(tmp_path):
    rig = Rig()
    rig.acceptor.taps.append(MessageLog(tmp_path))
    (tmp_path / "A.messages.log").mkdir()
    with capture_logs() as logged:
        expect(rig.logon().send("D", "11=a"), "D")
    errors = [event["event"] for event in logged if event["log_level"] == "error"]
    assert errors == ["the message log cannot be written"]
