"""The tap on a real session layer, on a clock that the test moves."""

import asyncio
import random

import pytest

from gateway.grading import live
from gateway.grading.live import LiveGrading
from gateway.session import DisconnectReason
from gateway.session.message_log import MessageLog
from tests.support.fixlog import found, grade_of
from tests.support.line import Rig, expect

ORDER = "21=1|55=SAP|54=1|60=<now>|38=1|40=1"
DUP = "43=Y|122=<now>"


class Graded(Rig):
    def __init__(self, folder, **options):
        super().__init__()
        self.grading = LiveGrading(self.acceptor, **options)
        self.acceptor.taps.append(MessageLog(folder))
        self.log = folder / "A.messages.log"

    def grade(self, comp_id="A"):
        session = self.acceptor.sessions[comp_id]
        asyncio.run(self.grading.catch_up(session))
        return self.grading.grade(session)

    def found(self):
        """Which the message log must show too."""
        findings = found(self.grade())
        assert sorted(found(grade_of(self.log.read_bytes()))) == sorted(findings)
        return findings


@pytest.fixture
def rig(tmp_path):
    return Graded(tmp_path)


def test_a_session_that_never_connected_has_not_passed(rig):
    assert rig.grade().verdict == "no_traffic"


def test_a_silent_client_is_found_while_it_is_still_connected(rig):
    line = rig.logon()
    rig.wait(37)
    assert (found(rig.grade()), line.closed) == ([("missed_heartbeat", "failure")], False)
    rig.wait(40)
    assert {check for check, _ in rig.found()} == {"missed_heartbeat", "unanswered_test_request"}


def test_an_ignored_resend_request_is_found_when_its_time_is_up(rig):
    line = rig.connect(next_out=4)
    expect(line.logon(), "A", "2|7=1")
    rig.wait(9)
    assert rig.grade().notes == ["The venue's ResendRequest for 1 to 3 is still open."]
    rig.wait(2)
    assert found(rig.grade()) == [("ignored_resend_request", "failure")]


def test_a_garbled_message_is_named_by_its_cause(rig):
    line = rig.logon()
    line.feed(line.encode("0")[:-4] + b"999\x01")
    expect(line.send("0"), "2|7=2")
    line.send("4", f"34=2|{DUP}|123=Y|36=4")
    assert rig.found() == [("garbled_message", "failure")]
    assert "ends in 10=999" in rig.grade().findings[0].received


def test_a_message_with_the_wrong_comp_id_stays_in_its_session(rig):
    rig.logon().send("0", "49=OTHER")
    assert rig.found() == [("invalid_message", "failure")]


@pytest.mark.parametrize("recovers", [True, False])
def test_a_message_that_the_venue_garbles_must_be_asked_for(rig, recovers):
    line = rig.logon()
    rig.session.faults.garble()
    line.reading = False
    line.send("1", "112=lost")
    line.send("1", "112=next")
    if recovers:
        line.send("2", "7=2|16=0")
    rig.wait(20)
    line.send("0")
    assert rig.found() == ([] if recovers else [("ignored_gap", "failure")])


def test_refused_logons_and_the_numbers_that_their_logouts_take(rig):
    rig.logon().send("5")
    expect(rig.connect().logon(), "5")
    expect(rig.connect(next_out=3).logon("98=1"), "5")
    line = rig.connect(next_out=4)
    expect(line.logon(), "A|34=4", "2|7=3")
    line.send("4", f"34=3|{DUP}|123=Y|36=5")
    rig.wait(20)
    line.send("0")
    assert rig.found() == [("seq_num_too_low", "failure"), ("refused_logon", "warning")]


def test_a_strangers_logon_does_not_disturb_the_session(rig):
    line = rig.logon()
    expect(rig.connect().logon(), "5")
    rig.wait(25)
    line.send("0")
    assert (rig.found(), rig.grade().verdict) == ([("refused_logon", "warning")], "passed")


def test_overload_is_counted_and_spares_the_quiet_sessions(tmp_path, monkeypatch):
    monkeypatch.setattr(live, "RESERVE_BYTES", 3_000)
    rig = Graded(tmp_path, queue_bytes=5_000)
    busy = rig.logon()
    for n in range(50):
        busy.send("D", f"11={n}|{ORDER}")
    rig.logon(sender="B").send("0", "34=1")
    grade = rig.grade()
    assert (grade.verdict, found(grade), grade.waiting) == ("incomplete", [], 0)
    assert grade.client_messages + grade.venue_messages + grade.ungraded == 102
    assert 80 < grade.ungraded < 100 and f"{grade.ungraded} messages went" in grade.notes[0]
    assert found(rig.grade("B")) == [("seq_num_too_low", "failure")]
    busy.send("0", "34=1")
    busy = rig.connect(next_out=busy.next_out)
    busy.logon()
    rig.wait(37)
    assert ("missed_heartbeat", "failure") in found(rig.grade())


@pytest.mark.parametrize("seed", range(8))
def test_holes_anywhere_raise_no_alarm_on_a_correct_client(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(live, "RESERVE_BYTES", 1)
    chance, rig = random.Random(seed), Graded(tmp_path, queue_bytes=2_500)
    line = rig.logon()
    for n in range(60):
        step = chance.randrange(5)
        if step == 0:
            rig.do(rig.session.send, b"1", b"112=t%d\x01" % n)
            line.send("0", f"112=t{n}")
        elif step == 1:
            first = rig.session.next_out
            rig.do(rig.session.skip_numbers, 3)
            line.send("D", f"11={n}|{ORDER}")
            line.send("2", f"7={chance.randint(1, first)}|16={chance.choice([0, first + 2])}")
        elif step == 2:
            rig.do(rig.session.disconnect, DisconnectReason.FAULT)
            rig.wait(100)
            lost, line = line.next_out, rig.connect(next_out=line.next_out + 2)
            line.logon({108: chance.choice([30, 60])})
            line.send("D", f"34={lost}|{DUP}|11={n}|{ORDER}")
            line.send("4", f"34={lost + 1}|{DUP}|123=Y|36={line.next_out}")
        else:
            rig.wait(rig.session.conversation.heartbeat_seconds)
            line.send("0")
        if chance.random() < 0.4:
            assert found(rig.grade()) == []
    assert rig.grade().ungraded and rig.found() == []


def test_grading_waits_while_traffic_is_heavy_and_catches_up_unasked(rig, monkeypatch):
    monkeypatch.setattr(live, "_TICK_SECONDS", 0)
    monkeypatch.setattr(live, "_PAUSE_SECONDS", 0)

    async def run():
        line = rig.logon()
        line.reading = False
        for _ in range(3):
            line.feed(b"".join(line.encode("0") for _ in range(250)))
            await asyncio.sleep(0)
        behind = rig.grading.summary(rig.session)
        for _ in range(1_000):
            await asyncio.sleep(0)
        return behind, rig.grading.summary(rig.session)

    behind, later = asyncio.run(run())
    assert (behind.verdict, behind.waiting > 500) == ("incomplete", True)
    assert (later.verdict, later.waiting, later.client_messages) == ("passed", 0, 751)


def test_a_session_remembers_a_bounded_number_of_ids(rig):
    line = rig.logon()
    line.reading = False
    for batch in range(21):
        line.feed(b"".join(line.encode("D", f"11={batch}-{n}|{ORDER}") for n in range(100)))
        line.take_bytes()
    assert rig.grade().notes == ["Only the latest 2,000 ClOrdIDs are remembered."]


def test_clearing_drops_the_results_and_keeps_following_the_session(rig):
    line = rig.logon()
    line.send("D", "11=a")
    rig.grading.clear()
    assert rig.grade().verdict == "no_traffic"
    line.send("0", "34=2")
    assert found(rig.grade()) == [("seq_num_too_low", "failure")]
