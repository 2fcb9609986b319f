import pytest

from gateway.session import DisconnectReason
from tests.support.line import Rig, expect


@pytest.fixture
def faults(rig, line):
    return rig.session.faults


def test_the_line_drops_without_a_logout(rig, line, faults):
    rig.do(rig.session.disconnect, DisconnectReason.FAULT)
    assert line.closed and line.take() == [] and rig.session.last_disconnect == "fault"
    expect(rig.connect(next_out=2).logon(), "A|34=2")


def test_skipped_numbers_are_gap_filled(rig, line, faults):
    rig.do(rig.session.skip_numbers, 3)
    expect(line.send("D", "11=a"), "D|34=5")
    expect(line.send("2", "7=2|16=0"), "4|34=2|36=5", "D|34=5|11=a")


@pytest.mark.parametrize(("poss_dup", "flag"), [(True, "Y"), (False, None)])
def test_a_duplicate_follows_its_original(rig, line, faults, poss_dup, flag):
    rig.do(lambda: faults.duplicate(poss_dup=poss_dup))
    original, copy = expect(line.send("D", "11=a"), "D|34=2|11=a", "D|34=2|11=a")
    assert (original[43], copy[43], copy[122]) == (None, flag, flag and original[52])
    expect(line.send("D", "11=b"), "D|34=3")


def test_a_garbled_message_has_a_wrong_checksum_and_is_resent_whole(rig, line, faults):
    rig.do(faults.garble)
    rig.do(line.receive, line.encode("D", "11=a"))
    raw = line.take_bytes()
    assert b"\x0111=a\x01" in raw and int(raw[-4:-1]) != sum(raw[:-7]) % 256
    expect(line.send("2", "7=2|16=0"), "D|34=2|43=Y|11=a")


def test_a_delayed_message_holds_up_those_behind_it(rig, line, faults):
    rig.do(faults.delay, 1, 5)
    assert line.send("D", "11=a") + line.send("D", "11=b") == []
    rig.wait(4.9)
    assert line.take() == []
    rig.wait(0.2)
    expect(line.take(), "D|11=a", "D|11=b")
    assert not faults.active


def test_clearing_sends_what_was_delayed(rig, line, faults):
    rig.do(faults.delay, 9, 60)
    line.send("D", "11=a")
    rig.do(faults.clear)
    expect(line.take(), "D|11=a")
    expect(line.send("D", "11=b"), "D|11=b")


def test_what_was_delayed_never_reaches_the_next_connection(rig, line, faults):
    rig.do(faults.delay, 1, 5)
    line.send("D", "11=a")
    line.drop()
    again = rig.logon(next_out=3)
    rig.wait(6)
    assert again.take() == []


def test_delayed_output_is_capped_even_without_heartbeats():
    rig = Rig(limits={"unsent_bytes": 1000})
    line = rig.logon("108=0")
    rig.do(rig.session.faults.delay, 1, 3600)
    line.send("D", {11: "x" * 1100})
    assert line.closed and rig.session.last_disconnect == "slow_reader"


def test_silence_swallows_even_heartbeats_and_a_resend_brings_the_rest(rig, line, faults):
    rig.do(faults.go_silent, 100)
    assert line.send("D", "11=a") + line.send("1", "112=x") == []
    rig.wait(99)
    assert line.take() == [] and not line.closed
    rig.wait(1.5)
    expect(line.take(), "0|34=4")
    expect(line.send("2", "7=2|16=3"), "D|34=2|11=a", "4|34=3|36=4")


def test_silence_without_an_end_lasts_as_long_as_the_connection(rig, line, faults):
    rig.do(faults.go_silent)
    rig.wait(500)
    assert line.take() == [] and not line.closed
    line.drop()
    expect(rig.connect(next_out=2).logon(), "A|34=2")


def test_a_fault_touches_one_session(rig, faults):
    rig.do(faults.go_silent)
    expect(rig.logon(sender="B").send("D", "11=a"), "D")


@pytest.mark.parametrize(
    ("fault", "arguments"),
    [
        ("garble", [0]),
        ("skip_numbers", [1_000_001]),
        ("delay", [1, 3601]),
        ("go_silent", [float("nan")]),
    ],
)
def test_a_fault_beyond_its_limits_is_refused_and_changes_nothing(
    rig, line, faults, fault, arguments
):
    with pytest.raises(ValueError, match="a fault"):
        getattr(rig.session if fault == "skip_numbers" else faults, fault)(*arguments)
    expect(line.send("D", "11=a"), "D|34=2")
