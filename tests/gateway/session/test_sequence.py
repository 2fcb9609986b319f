"""The client's numbers: gaps, duplicates and resets."""

import pytest

from tests.support.fixclient import timestamp
from tests.support.line import Rig, expect

AGAIN = "43=Y|122=<now>"


def test_a_gap_is_asked_for_once_and_what_waited_follows_in_order(line):
    expect(line.send("D", "34=4|11=c"), "2|7=2|16=0")
    assert line.send("D", "34=5|11=d") == []
    expect(line.send("D", f"34=2|{AGAIN}|11=a"), "D|11=a")
    expect(line.send("D", f"34=3|{AGAIN}|11=b"), "D|11=b", "D|11=c", "D|11=d")
    assert line.send("D", f"34=4|{AGAIN}|11=c") == []
    expect(line.send("D", "34=6|11=e"), "D|11=e")


@pytest.mark.parametrize("limit", [{"held_back_messages": 3}, {"held_back_bytes": 200}])
def test_what_overflows_the_held_back_queue_comes_by_a_later_resend(limit):
    rig = Rig(limits=limit)
    line = rig.logon()
    expect(line.feed(b"".join(line.encode("D", {34: n, 11: n}) for n in range(3, 9))), "2|7=2")
    expect(line.send("4", f"34=2|{AGAIN}|123=Y|36=3"), "D|11=3", "D|11=4", "D|11=5")
    rig.wait(1)
    expect(line.take(), "2|7=6|16=0")
    for number in (6, 7, 8):
        expect(line.send("D", f"34={number}|{AGAIN}|11={number}"), f"D|11={number}")
    rig.wait(5)
    assert line.take() == []


def test_a_client_that_ignores_our_request_and_keeps_sending_is_asked_again(rig, line):
    line.next_out = 3
    requests = []
    for _ in range(7):
        requests += [rig.time for message in line.send("0") if message.has("35=2|7=2")]
        rig.wait(10)
    assert [time - requests[0] for time in requests] == [0, 30, 60]


def test_a_resend_request_that_is_too_high_is_served_before_we_ask_once(line):
    line.send("D", "11=a")
    expect(line.send("2", "34=5|7=2|16=0"), "D|34=2|43=Y", "2|34=3|7=3|16=0")
    expect(line.send("2", "34=6|7=2|16=2"), "D|34=2|43=Y")
    assert line.send("4", f"34=3|{AGAIN}|123=Y|36=5") == []
    expect(line.send("1", "34=7|112=x"), "0|112=x")


def test_a_logout_that_is_too_high_leaves_the_expected_number(rig, line):
    expect(line.send("5", "34=9"), "5")
    assert line.closed and rig.session.next_in == 2


def test_a_number_that_is_too_low_ends_the_connection(rig, line):
    expect(line.send("0", "34=1"), "5|58=MsgSeqNum too low, expecting 2 but received 1")
    assert line.closed and rig.session.last_disconnect == "seq_num_too_low"


@pytest.mark.parametrize("number", [None, "x", "-2", "+2"])
def test_a_message_without_a_number_ends_the_connection(line, number):
    expect(line.send("0", {34: number}), "5|58=MsgSeqNum (34) is missing or not a number")


def test_a_duplicate_needs_an_original_time_that_is_not_later(rig, line):
    line.send("D", "11=a")
    expect(line.send("D", "34=2|43=Y|11=a"), "3|371=122|373=1")
    later = timestamp(rig.time + 5)
    expect(line.send("D", f"34=2|43=Y|122={later}|11=a"), "3|371=122|373=10", "5")


def test_a_duplicate_with_nonsense_for_its_original_time_is_ignored(line):
    assert line.send("D", "34=1|43=Y|122=20160318-08:05:00.1e999|11=a") == []
    assert not line.closed


def test_a_sequence_reset_moves_forward_whatever_its_own_number(rig, line):
    assert line.send("4", "34=0|36=20") == []
    expect(line.send("4", "34=0|36=19"), "3|371=36|373=5")
    assert rig.session.next_in == 20


@pytest.mark.parametrize("gap_fill", ["Y", "N"])
def test_a_new_number_beyond_what_can_be_stored_is_refused(line, gap_fill):
    answer = line.send("4", {123: gap_fill, 36: "9" * 20})
    expect(answer, f"3|371=36|373=5|58=NewSeqNo (36) is {'9' * 20}; the limit is {10**15}")


def test_a_garbled_message_is_recovered_by_resend(line):
    assert line.feed(line.encode("D", "11=a").replace(b"11=a", b"11=A")) == []
    expect(line.send("D", "11=b"), "2|7=2")
    expect(line.send("D", f"34=2|{AGAIN}|11=a"), "D|11=a", "D|11=b")


def test_after_an_overstated_length_we_wait_a_moment_before_asking(rig, line):
    assert line.feed(line.encode("D", "11=a").replace(b"\x019=", b"\x019=1")) == []
    assert line.send("D", "11=b") == []
    rig.wait(1)
    expect(line.take(), "2|7=2")


def test_a_hundred_garbled_messages_in_a_row_end_the_connection(rig, line):
    garbled = line.encode("0").replace(b"35=0", b"35=1")
    assert line.feed(garbled * 99) == []
    (logout,) = line.feed(garbled)
    assert logout[58].startswith("100 garbled messages in a row; in the last, the message ends in")
    assert rig.session.last_disconnect == "garbled"


def test_numbers_and_messages_outlive_the_process(tmp_path):
    before = Rig(folder=tmp_path)
    before.logon().send("D", "11=a")
    before.venue.close()
    rig = Rig(folder=tmp_path)
    line = rig.connect(next_out=3)
    expect(line.logon(), "A|34=3")
    expect(line.send("2", "7=2|16=2"), "D|34=2|43=Y|11=a")
    rig.venue.close()


def test_resetting_the_numbers_logs_out_and_forgets_what_was_sent(rig, line):
    line.send("D", "11=a")
    rig.do(rig.session.reset_numbers, "a new day")
    expect(line.take(), "5|34=3|58=a new day")
    again = rig.logon()
    again.send("1", "112=x")
    expect(again.send("2", "7=1|16=0"), "4|34=1|36=3")
