"""Turns, buffers and the store: no session waits long for another, and nothing grows for ever."""

import pytest

from gateway.dialects.echo import EchoApplication
from gateway.session import Application
from tests.support.fixclient import decode, timestamp
from tests.support.line import Rig, expect

SMALL = {"slice_below_bytes": 1_000, "pause_above_bytes": 3_000, "unsent_bytes": 9_000}
NEWS = (b"B", b"148=%b\x01" % (b"x" * 400))


def turns(rig, line):
    """How many messages the line gets in each turn, until the acceptor has no more to do."""
    counts = [line.take_bytes().count(b"\x0135=")]
    while rig.acceptor.deadline <= rig.time:
        rig.step(rig.acceptor.tick)
        counts.append(line.take_bytes().count(b"\x0135="))
    return [count for count in counts if count]


def burst(line, count):
    return b"".join(line.encode("D", {11: number}) for number in range(count))


def test_what_one_read_causes_is_one_write_after_the_commit():
    rig = Rig()
    line = rig.logon()
    line.receive(burst(line, 10))
    assert line.output == b""
    writes = line.writes
    rig.venue.commit()
    assert (len(line.take()), line.writes) == (10, writes + 1)


def test_a_burst_is_served_in_slices_with_other_sessions_in_between():
    rig = Rig()
    line, other = rig.logon(), rig.logon(sender="B")
    rig.step(line.receive, burst(line, 600))
    assert line.paused
    rig.step(other.receive, other.encode("D", "11=mine"))
    expect(other.take(), "D|11=mine")
    assert turns(rig, line) == [512, 88] and not line.paused


def test_a_slice_of_costly_messages_ends_sooner():
    class Costly(EchoApplication):
        def on_message(self, message):
            rig.time += 0.011
            super().on_message(message)

    rig = Rig(Costly)
    line = rig.logon()
    rig.step(line.receive, burst(line, 5))
    assert turns(rig, line) == [2, 2, 1]


def test_a_resend_of_100_000_messages_goes_in_slices():
    rig = Rig()
    rig.do(lambda: [rig.session.send(b"B", b"148=x\x01") for _ in range(100_000)])
    line, other = rig.connect(begin_string="FIX.4.4"), rig.logon(sender="B")
    expect(line.logon(), "A|34=100001")
    rig.step(line.receive, line.encode("2", "7=1|16=100000"))
    rig.step(other.receive, other.encode("D", "11=mine"))
    expect(other.take(), "D|11=mine")
    counts = turns(rig, line)
    assert (sum(counts), max(counts)) == (100_000, 512)


@pytest.mark.parametrize("resend", [False, True])
def test_a_long_answer_keeps_pace_with_the_reader(resend):
    rig = Rig(limits=SMALL)
    line = rig.logon()
    if resend:
        rig.do(rig.session.send_all, [NEWS] * 50)
        line.take()
    line.reading = False
    if resend:
        line.send("2", "7=2|16=0")
    else:
        rig.do(rig.session.send_all, [NEWS] * 50)
    received = []
    while line.output:
        assert len(line.output) < 2_000
        received += line.take()
        rig.wait(0.1)
    assert [int(message[34]) for message in received] == list(range(2, 52))


def test_a_client_that_is_behind_is_not_read_until_it_catches_up():
    rig = Rig(limits={**SMALL, "slice_messages": 10})
    line = rig.logon()
    line.reading = False
    line.feed(burst(line, 100))
    rig.wait(5)
    assert line.paused and 3_000 < len(line.output) < 4_000
    line.reading = True
    rig.wait(0.1)
    assert [message[11] for message in line.take()] == [str(n) for n in range(100)]
    assert not line.paused


def test_a_client_that_stops_reading_is_dropped_and_recovers_by_resend():
    rig = Rig(limits=SMALL)
    line, other = rig.logon(), rig.logon(sender="B")
    line.reading = False
    for _ in range(30):
        rig.do(rig.session.send, *NEWS)
        rig.wait(0.01)
        expect(other.send("D", "11=mine"), "D")
    assert line.aborted and rig.session.last_disconnect == "slow_reader"
    assert len(line.output) < 10_000
    again = rig.connect(next_out=2)
    expect(again.logon(), "A|34=32")
    expect(again.send("2", "7=2|16=31"), *(f"B|34={number}|43=Y" for number in range(2, 32)))


def test_one_answer_larger_than_the_cap_is_not_the_clients_fault():
    rig = Rig(limits=SMALL)
    line = rig.logon()
    line.reading = False
    rig.do(lambda: [rig.session.send(*NEWS) for _ in range(100)])
    rig.wait(1)
    assert len(line.take()) == 100 and not line.closed
    rig.wait(1)
    for _ in range(30):
        rig.do(rig.session.send, *NEWS)
        rig.wait(0.01)
    assert line.aborted


def test_a_client_that_reads_nothing_for_ten_seconds_is_dropped_but_a_slow_one_is_not():
    rig = Rig(limits=SMALL)
    line = rig.logon("108=0")
    line.reading = False
    rig.do(lambda: [rig.session.send(*NEWS) for _ in range(5)])
    for _ in range(2):
        rig.wait(9)
        del line.output[:10]
    rig.wait(9.9)
    assert not line.closed
    rig.wait(0.2)
    assert line.aborted and rig.session.last_disconnect == "slow_reader"


def test_bytes_queued_on_an_old_connection_never_reach_the_new_one():
    rig = Rig(limits={"slice_messages": 2})
    old = rig.logon()
    old.reading = False
    rig.step(old.receive, burst(old, 5) + old.encode("D", "11=half")[:30])
    rig.step(old.lost)
    new = rig.connect()
    expect(new.logon("141=Y"), "A|34=1")
    rig.do(old.receive, old.encode("D", "11=late"))
    expect(new.send("D", "11=new"), "D|34=2|11=new")
    assert [message[11] for message in decode(bytes(old.output))] == ["0", "1"]


def test_a_held_message_is_delivered_again_and_waiting_does_not_make_input_stale():
    class Throttled(EchoApplication):
        free_at = 0

        def on_message(self, message):
            if rig.time < self.free_at:
                self.session.hold_reading(self.free_at - rig.time, message)
            else:
                self.free_at = rig.time + 100
                super().on_message(message)

    rig = Rig(Throttled)
    line = rig.logon()
    expect(line.feed(burst(line, 4)), "D|11=0")
    assert rig.session.next_in == 3
    rig.wait(300)
    expect([m for m in line.take() if m.msg_type != "0"], "D|11=1", "D|11=2", "D|11=3")
    line.send("0")
    expect(line.send("0", {52: timestamp(rig.time - 200)}), "3|373=10", "5")


def test_a_long_answer_that_fails_does_not_block_the_session():
    def answer():
        yield NEWS
        raise KeyError

    class Failing(Application):
        def on_message(self, message):
            self.session.send_all(answer())

    line = Rig(Failing).logon()
    expect(line.feed(line.encode("x") + line.encode("1", "112=x")), "B", "0|112=x")


def test_when_the_store_fails_nothing_unstored_is_sent_and_everyone_is_told():
    rig = Rig()
    line, other = rig.logon(), rig.logon(sender="B")
    line.receive(line.encode("D", "11=a"))
    rig.acceptor.stage()
    rig.acceptor.abort("the disk is full")
    for each in (line, other):
        expect(each.take(), "5|34=2|58=the disk is full")
        assert each.closed
    expect(rig.connect(next_out=3).logon(), "5|58=the disk is full")
