import pytest
from structlog.testing import capture_logs

from gateway.session import Application, LogonRefused
from tests.support.fixclient import pairs_of
from tests.support.line import Rig, expect, framed


@pytest.mark.parametrize(
    ("begin_string", "answer"),
    [("FIX.4.2", {1137: None}), ("FIX.4.4", {1137: None}), ("FIXT.1.1", {1137: 9})],
)
def test_a_session_speaks_the_version_of_its_logon(begin_string, answer):
    (logon,) = Rig().connect(begin_string=begin_string).logon("108=17")
    logon.check("A", {8: begin_string, 34: 1, 49: "XETR", 56: "A", 98: 0, 108: 17, **answer})
    assert logon[52] == "20160318-08:05:00.000"


@pytest.mark.parametrize(
    ("fields", "reason", "cause", "accepted"),
    [
        ("49=Z", "unknown_comp_id", "SenderCompID (49) 'Z' is not known", "SenderCompID A, B"),
        ("56=FWB", "wrong_comp_id", "TargetCompID (56) is 'FWB'", "TargetCompID XETR"),
        ("554=guess", "wrong_password", "Password (554) is wrong", "configured password"),
        ({554: None}, "wrong_password", "Password (554) is missing", "configured password"),
        ("52=20160318-09:05:00", "wrong_sending_time", "20160318-08:05:00.000", "120 seconds"),
        ("98=1", "invalid_logon", "EncryptMethod (98) must be 0", "98=0"),
        ("108=-1", "invalid_logon", "must not be negative", "108=0 or more"),
        ({108: None}, "invalid_logon", "HeartBtInt (108) is required", "dictionary"),
        ("34=2|141=Y", "invalid_logon", "MsgSeqNum (34) must be 1", "34=1"),
        ("789=9", "invalid_logon", "our next number is 1", "789=1 or below"),
    ],
)
def test_a_refusal_tells_the_client_why_and_the_operator_what_would_do(
    fields, reason, cause, accepted
):
    rig = Rig(password="secret")
    line = rig.connect()
    with capture_logs() as logged:
        (logout,) = line.logon([(554, "secret"), *pairs_of(fields)])
    (refusal,) = rig.acceptor.refused_logons
    assert logout.msg_type == "5" and cause in logout[58] and line.closed
    assert (refusal.reason, refusal.cause) == (reason, logout[58])
    assert accepted in refusal.accepted
    assert [(e["event"], e["reason"], e["accepted"]) for e in logged] == [
        ("logon refused", reason, refusal.accepted)
    ]
    assert "secret" not in f"{logout}{logged}" and "guess" not in f"{logout}{logged}"
    assert (rig.session.next_in, rig.session.next_out) == (1, 1)


def test_a_stranger_is_not_told_the_comp_ids():
    (logout,) = Rig().connect("Z").logon()
    assert logout[58] == "SenderCompID (49) 'Z' is not known"


def test_a_configured_version_is_the_only_one():
    line = Rig(begin_string="FIX.4.2").connect()
    expect(line.logon(), "5|8=FIX.4.4|58=BeginString (8) is FIX.4.4; this session takes FIX.4.2")


@pytest.mark.parametrize(("value", "text"), [(None, "is required"), (7, "we speak 9")])
def test_fixt_needs_the_application_version(value, text):
    (logout,) = Rig().connect(begin_string="FIXT.1.1").logon({1137: value})
    assert "DefaultApplVerID (1137)" in logout[58] and text in logout[58]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"GET / HTTP/1.1\r\n", "the client speaks HTTP, and this is the FIX port"),
        (b"\x16\x03\x01\x02\x00", "the client speaks TLS, and this port does not"),
        (b"8=FIX.4.4|9=5|35=A|10=000|", "fields are separated by '|'"),
        (b"8=FIX.4.4\x019=999999\x0135=A", "the limit is 262144 bytes"),
        (framed("35=0|"), "the first message must be a Logon (35=A), not 35=0"),
    ],
)
def test_what_is_no_logon_is_named(data, cause):
    rig = Rig()
    line = rig.connect()
    assert line.feed(data) == [] and line.closed
    assert cause in rig.acceptor.refused_logons[0].cause


@pytest.mark.parametrize("fields", ["554=secret", "95=6|96=secret"])
def test_fix_42_has_two_places_for_the_password(fields):
    expect(Rig(password="secret").connect(begin_string="FIX.4.2").logon(fields), "A")


@pytest.mark.parametrize(("begin_string", "status"), [("FIX.4.4", None), ("FIXT.1.1", "5")])
def test_a_wrong_password_has_a_session_status_where_the_version_has_one(begin_string, status):
    (logout,) = Rig(password="secret").connect(begin_string=begin_string).logon("554=x")
    assert logout[1409] == status


def test_a_logon_whose_number_is_too_low_is_told_the_expected_one():
    rig = Rig()
    rig.logon().drop()
    line = rig.connect()
    expect(line.logon(), "5|58=MsgSeqNum too low, expecting 2 but received 1")
    assert line.closed and rig.session.next_in == 2


def test_a_logon_whose_number_is_too_high_is_answered_before_we_ask_for_the_gap():
    line = Rig().connect(next_out=5)
    expect(line.logon(), "A|34=1", "2|34=2|7=1|16=0")
    line.send("4", "34=1|43=Y|123=Y|36=5")
    expect(line.send("D", "11=a"), "D|11=a")


def test_a_client_that_counted_our_refusals_finds_no_number_used_twice():
    rig = Rig(password="secret")
    expect(rig.connect(next_out=1).logon("554=wrong"), "5|34=1")
    expect(rig.connect(next_out=2).logon("554=wrong"), "5|34=2")
    expect(rig.connect(next_out=3).logon("554=secret"), "A|34=3", "2|7=1")


def test_a_report_never_has_the_number_of_a_refusal_that_the_client_counted():
    rig = Rig(password="secret")
    expect(rig.connect().logon("554=wrong"), "5|34=1")
    rig.do(rig.session.send, b"B", b"148=missed\x01")
    line = rig.connect(next_out=2)
    expect(line.logon("554=secret"), "A|34=3", "2|7=1")
    expect(line.send("2", "7=2|16=2"), "B|34=2|148=missed")


def test_refusals_are_remembered_across_the_restart_that_mends_the_password(tmp_path):
    before = Rig(folder=tmp_path, password="typo")
    expect(before.connect().logon("554=secret"), "5|34=1")
    before.venue.close()
    rig = Rig(folder=tmp_path, password="secret")
    expect(rig.connect(next_out=2).logon("554=secret"), "A|34=2", "2|7=1")
    rig.venue.close()


@pytest.mark.parametrize(("fields", "reset_on_logon"), [("141=Y", False), ("", True)])
def test_rapid_reconnects_with_a_reset_start_at_one_each_time(fields, reset_on_logon):
    rig = Rig(reset_on_logon=reset_on_logon)
    for round_ in range(3):
        line = rig.connect()
        expect(line.logon(fields), f"A|34=1|{fields}")
        expect(line.send("D", f"11={round_}"), "D|34=2")
        expect(line.send("2", "7=2|16=0"), f"D|34=2|11={round_}")
        line.drop()


def test_numbers_may_be_reset_while_logged_on():
    line = Rig().logon()
    line.send("D", "11=a")
    line.next_out = 1
    expect(line.logon("141=Y"), "A|34=1|141=Y")
    expect(line.send("D", "11=b"), "D|34=2")
    expect(line.logon(), "3|45=3")


def test_next_expected_msg_seq_num_brings_what_was_missed_unasked():
    rig = Rig()
    rig.logon().drop()
    rig.do(rig.session.send, b"B", b"148=missed\x01")
    answers = rig.connect(next_out=2).logon("789=2")
    expect(answers, "A|34=3|789=3", "B|34=2|43=Y|148=missed", "4|34=3|36=4")


def test_a_second_connection_is_dropped_and_the_first_carries_on():
    rig = Rig()
    first, second = rig.logon(), rig.connect()
    expect(second.logon("141=Y"), "5|58=A is already logged on over another connection")
    assert second.closed and rig.acceptor.refused_logons[0].reason == "already_logged_on"
    expect(first.send("D", "11=a"), "D|34=2")


def test_messages_in_the_same_read_as_the_logon_are_served():
    line = Rig().connect()
    expect(line.feed(line.encode("A", "98=0|108=30") + line.encode("D", "11=a")), "A", "D|11=a")


def test_the_application_may_add_to_the_answer_or_refuse():
    class Picky(Application):
        def vet_logon(self, logon):
            if 553 not in logon.fields:
                raise LogonRefused("who is this?")
            return b"58=welcome\x01"

    rig = Rig(Picky)
    expect(rig.connect().logon(), "5|58=who is this?")
    expect(rig.connect().logon("553=me"), "A|34=1|58=welcome")


def test_a_connection_that_never_logs_on_is_closed_however_it_dribbles():
    rig = Rig()
    line = rig.connect()
    for byte in b"8=FIX.4.4":
        line.feed(bytes([byte]))
        rig.wait(1.1)
    assert not line.closed
    rig.wait(0.2)
    assert line.closed
    assert rig.acceptor.refused_logons[0].cause == "no whole Logon within 10 seconds"


def test_idle_connections_make_way_for_a_client_that_logs_on():
    rig = Rig()
    idle = [rig.connect() for _ in range(300)]
    expect(rig.logon().send("D", "11=a"), "D")
    assert [line.closed for line in idle] == [True] * 45 + [False] * 255


def test_only_the_latest_refusals_are_kept():
    rig = Rig()
    for number in range(101):
        rig.connect(f"Z{number}").logon()
    kept = [refusal.comp_id for refusal in rig.acceptor.refused_logons]
    assert kept == [f"Z{number}" for number in range(1, 101)]
