"""Logon, trader logon, the throttle and strictness."""

import pytest

from engine.commands import OPERATOR, SetUserActive
from gateway.dialects.t7 import traders
from tests.support.line import expect
from tests.support.t7 import LOGON, SAP, order, request, trader, user_request


def test_the_answer_to_a_logon_names_release_mode_and_throttling(rig):
    answer = rig.connect().logon(LOGON | {1408: "14.0", 1685: 2, 1600: "engine", 1603: "app"})
    expect(answer, "A|1408=14.0|28763=C0005|339=2|1685=2")
    assert 554 not in answer[0]


def test_a_wrong_password_gets_a_logout_with_session_status_5(rig):
    expect(rig.connect().logon(LOGON | {554: "guess"}), "5|1409=5")


@pytest.mark.parametrize("fault", [{1408: None}, {1685: None}, {1685: 3}, {28790: -1}, {96: "x"}])
def test_a_logon_that_breaks_the_dictionary_is_refused_with_the_tag(rig, fault):
    (logout,) = expect(rig.connect().logon(LOGON | fault), "5")
    assert str(*fault) in logout[58]


def test_only_a_trader_who_is_logged_on_may_trade(rig):
    line = rig.logon(LOGON)
    (refusal,) = expect(line.enter("a", "44=199"), "j|380=6|379=a|372=D|45=2")
    assert "UserRequest (BE)" in refusal[58]
    expect(line.send("BE", user_request()), "BF|553=101|923=U101|926=1")
    line.rest("b", "44=199")
    expect(line.enter("c", "44=199", parties=trader(102)), "j|380=6")
    expect(line.enter("d", "44=199", parties="453=1|448=101|447=P|452=12"), "j|380=6")
    expect(line.send("BE", user_request(kind=2)), "BF|926=2")
    expect(line.send("F", request("11=e|41=b")), "j|380=6")


def test_a_trader_logs_on_once_and_anew_after_a_reconnect(rig, line):
    expect(line.send("BE", user_request()), "j|380=211|379=U101")
    line.drop()
    line, _ = rig.reconnect(line)
    expect(line.enter("a", "44=199"), "j|380=6")
    expect(line.send("BE", user_request()), "BF|926=1")


def test_a_member_with_user_ids_admits_only_the_active_ones(rig, line, other):
    expect(line.send("BE", user_request(999)), "j|380=6")
    expect(other.send("BE", user_request(999)), "BF|926=1")
    for user in ("101", "102"):
        rig.venue.execute(SetUserActive(OPERATOR, "BROKER", user, False))
    expect(line.send("BE", user_request(102)), "j|380=6")
    expect(line.enter("a", "44=199"), "j|380=6")


def test_a_session_holds_a_limited_number_of_traders(other, monkeypatch):
    monkeypatch.setattr(traders, "MAX_TRADERS", 2)
    expect(other.send("BE", user_request(2)), "BF|926=1")
    expect(other.send("BE", user_request(3)), "j|380=225")


def burst(rig, logon):
    """Five orders at once against a throttle of two a second."""
    line = rig.trading(logon=logon)
    rig.desk.applications["LF1"].set_throttle(2)
    return line, line.feed(b"".join(line.encode("D", order(n, "44=199")) for n in "abcde"))


def test_throttle_mode_0_rejects_and_leaves_the_clordid_free(rig):
    line, answers = burst(rig, {1685: 0})
    expect(answers, "8|11=a", "8|11=b", "j|380=8|379=c", "j|380=8|379=d", "j|380=8|379=e")
    rig.wait(1)
    line.rest("c", "44=199")


def test_throttle_mode_1_queues_for_the_time_that_the_logon_names(rig):
    line, answers = burst(rig, {1685: 1, 28790: 1500})
    expect(answers, "8|11=a", "8|11=b")
    rig.wait(0.9)
    assert line.take() == []
    rig.wait(0.2)
    expect(line.take(), "8|11=c", "8|11=d", "j|380=8|379=e")


def test_throttle_mode_1_rejects_at_once_what_could_not_pass_in_time(rig):
    _, answers = burst(rig, {1685: 1, 28790: 500})
    expect(answers, "8|11=a", "8|11=b", "j|380=8", "j|380=8", "j|380=8")


def test_throttle_mode_2_queues_everything_in_order(rig):
    line, answers = burst(rig, {1685: 2})
    expect(answers, "8|11=a", "8|11=b")
    rig.wait(1.5)
    expect(line.take(), "8|11=c", "8|11=d")
    rig.wait(1)
    expect(line.take(), "8|11=e")


VALID = order("a", "44=199")


@pytest.mark.parametrize(
    ("msg_type", "fields", "reject"),
    [
        ("D", VALID.replace("|1815=5", ""), "373=1|371=1815"),
        ("D", VALID.replace(trader(), ""), "373=1|371=453"),
        ("D", f"{trader()}|{SAP}|11=a|54=1|38=1|40=1|1815=5", "373=1|371=1868"),
        *[("D", f"{VALID}|{tag}=1", f"371={tag}") for tag in (1, 21, 50, 60, 100, 9999)],
        ("D", order("a", "40=K"), "373=5|371=40"),
        ("D", order("a", "44=199|59=2"), "373=5|371=59"),
        ("G", f"{VALID}|41=b|37=1", "373=2|371=37"),
        ("F", request("11=a|41=b|54=1"), "373=2|371=54"),
        ("F", request("11=a|41=b|38=1"), "373=2|371=38"),
        ("BE", "553=alice|923=u|924=1", "373=6|371=553"),
    ],
)
def test_it_is_as_strict_as_the_dictionary(rig, line, msg_type, fields, reject):
    expect(line.send(msg_type, fields), f"3|372={msg_type}|{reject}")
    assert not rig.venue.exchange.ledger.orders


@pytest.mark.parametrize("msg_type", ["V", "H", "q", "S", "UCL", "UDS", "U27"])
def test_a_message_type_that_is_not_served_gets_a_business_reject(line, msg_type):
    (refusal,) = expect(line.send(msg_type, "11=a|55=SAP"), f"j|380=3|372={msg_type}|379=a")
    assert "takes BE, D, G, F, UCA, R" in refusal[58]


def test_a_business_reject_from_the_client_is_not_answered(line):
    assert line.send("j", "372=8|380=0") == []


def test_an_order_that_is_sent_again_is_not_entered_again(line):
    line.rest("a", "44=199")
    assert line.enter("a", "44=199|97=Y") == []
