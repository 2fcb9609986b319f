import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.line import Rig, expect


@settings(max_examples=60)
@given(st.text("Da", max_size=12), st.integers(1, 13), st.integers(0, 20), st.integers(1, 5))
def test_a_range_is_covered_once_in_order_with_one_gap_fill_per_admin_run(kinds, first, more, size):
    line = Rig(limits={"slice_messages": size}).logon()
    for kind in kinds:
        line.send(*(("D", "11=a") if kind == "D" else ("1", "112=x")))
    sent = f"a{kinds}"
    first = min(first, len(sent))
    end = first + more - 1 if more else 0
    wanted = []
    for run in re.finditer("a+|D", sent[first - 1 : end or None]):
        number, following = first + run.start(), first + run.end()
        gap_fill = f"4|34={number}|43=Y|123=Y|36={following}"
        wanted.append(f"D|34={number}|43=Y" if run[0] == "D" else gap_fill)
    expect(line.send("2", {7: first, 16: end}), *wanted)
    expect(line.send("1", "112=x"), f"0|34={len(sent) + 1}")


def test_a_resent_message_keeps_its_body_byte_for_byte():
    rig = Rig()
    line = rig.logon()
    body = b"453=2\x01448=b\xf6\x01452=3\x01448=a\x01452=1\x01354=3\x01355=a\x01b\x0111=x\x01"
    rig.do(rig.session.send, b"8", body)
    (original,) = line.take()
    rig.wait(7)
    (again,) = line.send("2", "7=2|16=2")
    again.check("8", {34: 2, 43: "Y", 52: "20160318-08:05:07.000", 122: original[52]})
    assert again.raw[:-7].endswith(b"\x01122=20160318-08:05:00.000\x01" + body)


@pytest.mark.parametrize(("fields", "tag"), [("7=0|16=0", 7), ("7=3|16=0", 7), ("7=2|16=1", 16)])
def test_a_range_that_makes_no_sense_is_rejected(fields, tag):
    line = Rig().logon()
    line.send("D", "11=a")
    expect(line.send("2", fields), f"3|371={tag}|373=5")


def test_what_is_sent_offline_waits_for_the_resend_request():
    rig = Rig()
    rig.logon().drop()
    rig.do(rig.session.send, b"B", b"148=missed\x01")
    line = rig.connect(next_out=2)
    expect(line.logon(), "A|34=3")
    expect(line.send("2", "7=2|16=0"), "B|34=2|148=missed", "4|34=3|36=4")


def test_messages_of_a_version_that_the_session_has_left_are_gap_filled():
    rig = Rig()
    line = rig.logon()
    line.send("D", "11=a")
    line.drop()
    expect(rig.logon(begin_string="FIX.4.2", next_out=3).send("2", "7=1|16=0"), "4|34=1|36=4")


def test_new_messages_and_further_input_wait_behind_a_resend():
    rig = Rig(limits={"slice_messages": 1})
    line = rig.logon()
    line.send("D", "11=a")
    line.send("D", "11=b")
    rig.step(line.receive, line.encode("2", "7=2|16=0") + line.encode("D", "11=c"))
    rig.do(rig.session.send, b"B", b"148=news\x01")
    expect(line.take(), "D|34=2|43=Y", "D|34=3|43=Y", "B|34=4", "D|34=5|11=c")


def test_a_resend_is_served_while_we_wait_for_the_answer_to_our_logout():
    rig = Rig()
    line = rig.logon()
    line.send("D", "11=a")
    rig.do(rig.session.logout)
    expect(line.send("2", "7=2|16=2"), "5|34=3", "D|34=2|43=Y")
