import pytest
from structlog.testing import capture_logs

from gateway.session import Application
from tests.support.fixclient import timestamp
from tests.support.line import Rig, expect, framed


def test_an_invalid_message_is_rejected_and_counted():
    line = Rig().logon()
    expect(
        line.send("1"), "3|45=2|371=112|372=1|373=1|58=TestReqID (112) is required in TestRequest"
    )
    expect(line.send("1", "112=x"), "0")


@pytest.mark.parametrize(("begin_string", "reason"), [("FIX.4.2", None), ("FIX.4.4", "13")])
def test_a_reason_that_the_version_lacks_is_left_to_the_text(begin_string, reason):
    (reject,) = Rig().logon(begin_string=begin_string).send("1", "112=a|112=b")
    assert (reject[371], reject[373]) == ("112", reason)
    assert "appears more than once" in reject[58]


def test_a_reject_always_has_a_ref_msg_type_since_some_dictionaries_require_it():
    raw = framed("35=|34=2|49=A|52=20160318-08:05:00|56=XETR|")
    expect(Rig().logon().feed(raw), "3|45=2|372=?|373=11")


def test_unknown_tags_are_ignored_unless_the_session_rejects_them():
    expect(Rig().logon().send("1", "112=a|9999=b"), "0")
    expect(Rig(reject_unknown_tags=True).logon().send("1", "112=a|9999=b"), "3|371=9999|373=0")


@pytest.mark.parametrize(("takes", "answer"), [(False, "3|373=11"), (True, "j|380=3")])
def test_a_strict_application_may_take_the_types_that_its_dictionary_lacks(takes, answer):
    class Strict(Application):
        strict, takes_unknown_types = True, takes

    line = Rig(Strict).logon()
    expect(line.send("AE", "571=x"), f"{answer}|372=AE|45=2")
    expect(line.send("*"), "3|373=11")


@pytest.mark.parametrize(
    ("fields", "tag", "reason"),
    [("49=B", 49, 9), ("56=FWB", 56, 9), ("52=20160318-08:07:01", 52, 10)],
)
def test_a_wrong_header_is_rejected_and_logged_out_also_after_good_ones(fields, tag, reason):
    line = Rig().logon()
    line.send("D", "11=a")
    line.send("D", "11=b")
    expect(line.send("D", f"{fields}|11=c"), f"3|371={tag}|373={reason}", "5")


def test_a_sending_time_that_was_good_goes_stale():
    rig = Rig()
    line, stuck = rig.logon("108=0"), f"52={timestamp(rig.time)}|11=a"
    for _ in range(3):
        expect(line.send("D", stuck), "D")
        rig.wait(60)
    expect(line.send("D", stuck), "3|373=10", "5")


def test_another_begin_string_is_logged_out():
    line = Rig().logon()
    line.begin_string = "FIX.4.2"
    text = "BeginString (8) is FIX.4.2, but this session logged on with FIX.4.4"
    expect(line.send("0"), f"5|8=FIX.4.4|58={text}")


def test_a_message_above_the_size_limit_is_logged_out_at_once():
    rig = Rig()
    line = rig.logon()
    answer = line.feed(b"8=FIX.4.4\x019=2000000000\x0135=D\x01")
    expect(answer, "5|58=BodyLength (9) is 2000000000; the limit is 262144 bytes")
    assert line.closed and rig.session.last_disconnect == "message_too_large"


@pytest.mark.parametrize("message", [("1", ""), ("D", "11=a|"), ("AE", "")])
def test_routing_fields_come_back_turned_round(message):
    msg_type, fields = message
    (answer,) = Rig().logon().send(msg_type, f"{fields}50=desk|115=client|116=trader|145=town")
    assert answer.has({57: "desk", 128: "client", 129: "trader", 144: "town", 50: None, 115: None})


def test_a_failing_application_costs_one_message():
    class Failing(Application):
        def on_message(self, message):
            raise KeyError(55)

    line = Rig(Failing).logon()
    with capture_logs() as logged:
        expect(line.send("D", "11=a"), "j|45=2|372=D|379=a|380=0")
        expect(line.send("D", "11=b"), "j|45=3|379=b")
    assert [event["event"] for event in logged] == ["the application failed"] * 2


def test_a_client_cannot_fill_the_log():
    line = Rig().logon()
    with capture_logs() as logged:
        assert line.feed(b"".join(line.encode("3", "45=1") + b"noise" for _ in range(50))) == []
    assert len(logged) == 20


@pytest.mark.parametrize("value", ["Börse".encode("latin-1"), "Börse €".encode()])
def test_the_echo_returns_the_bytes_that_it_got(value):
    (echo,) = Rig().logon().send("D", {11: value, 58: value, 354: 3, 355: b"a\x01b"})
    assert b"\x0111=%b\x0158=%b\x01354=3\x01355=a\x01b\x0110=" % (value, value) in echo.raw


@pytest.mark.parametrize("known", ["a", "a" * 300])
def test_the_echo_leaves_out_a_possible_resend_that_it_has_seen(known):
    line = Rig().logon()
    line.send("D", f"11={known}")
    assert line.send("D", f"97=Y|11={known}") == []
    expect(line.send("D", "97=Y|11=b"), "D|97=Y|11=b")
