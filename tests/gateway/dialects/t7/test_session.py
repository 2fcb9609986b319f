"""Logon, trader logon, the throttle and strictness."""

import pytest

from engine.commands import OPERATOR, SetUserActive
from gateway.dialects.t7.requests import pacing, traders
from tests.support.line import expect
from tests.support.t7 import LOGON, SAP, VENUE, T7Rig, order, request, trader, user_request


def test_the_answer_to_a_logon_names_release_mode_and_throttling(rig):
    answer = rig.connect().logon(LOGON | {1408: "14.1", 1685: 2, 1600: "engine", 1603: "app"})
    expect(answer, "A|1408=14.1|28763=C0005|339=2|1685=2")
    assert 554 not in answer[0]


@pytest.mark.parametrize("release", ["14.0", "12.1", "13", "14.10", "x"])
def test_another_release_is_refused(rig, release):
    (logout,) = expect(rig.connect().logon(LOGON | {1408: release}), "5")
    assert "we speak release 13.1 or 14.1" in logout[58]


NEW_IN_14_1 = ["1624=1|1625=2|28744=9|31625=1", "386=1|336=1|625=106", "1724=105", "25263=desk"]


@pytest.mark.parametrize("fields", NEW_IN_14_1)
def test_the_logon_chooses_the_release(rig, fields):
    new = rig.trading(logon={1408: "14.1"})
    new.rest("a", f"44=199|{fields}")
    new.drop()
    old, _ = rig.reconnect(new, resend=False)
    old.send("BE", user_request())
    expect(old.enter("b", f"44=199|{fields}"), f"3|371={fields.split('|')[-1].split('=')[0]}")
    old.send("F", request("11=c|41=a"))[0].check("8", {150: 4, 625: None, 25263: None})


def test_what_release_14_1_adds_is_honoured_or_refused(rig):
    line = rig.trading(logon={1408: "14.1"})
    expect(line.enter("a", "44=199|25263=desk|386=1|336=1|625=106"), "8|39=0|25263=desk|625=106")
    expect(line.enter("b", "44=199|31625=1"), "j|380=210")
    for value in (107, 108, 109):
        (refusal,) = expect(line.enter("c", f"44=199|386=1|336=1|625={value}"), "j|380=210")
        assert "no Auction Volume Discovery" in refusal[58]


def test_a_traders_password_is_checked_where_one_is_configured():
    rig = T7Rig(VENUE.replace('"102"] }', '"102"], passwords = { 101 = "secret" } }'))
    line = rig.logon(LOGON)
    for fields in ("553=101|554=guess", "553=101"):
        (refusal,) = expect(line.send("BE", f"{fields}|923=u|924=1"), "j|380=6|379=u")
        assert "Password (554)" in refusal[58] and "guess" not in refusal[58]
    expect(line.enter("a", "44=199"), "j|380=6")
    expect(line.send("BE", user_request()), "BF|926=1")
    expect(line.send("BE", "553=102|923=u|924=1"), "BF|926=1")


def test_a_second_logon_is_refused_and_costs_the_non_persistent_orders(rig, line):
    line.rest("gone", "44=199|18=Q")
    line.rest("stays", "44=199")
    rig.connect().logon(LOGON | {554: "guess"})
    assert line.take() == []
    assert "A" not in [message.msg_type for message in rig.connect().logon(LOGON)]
    expect(line.take(), f"UBZ|28721=7|30018=Q|{SAP}")
    expect(line.send("F", request("11=c|41=gone")), "j|380=10000")
    expect(line.send("F", request("11=d|41=stays")), "8|150=4")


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


def test_too_many_throttle_rejects_in_a_row_end_the_session(rig, monkeypatch):
    monkeypatch.setattr(pacing, "MAX_REJECTS_IN_A_ROW", 3)
    line, _ = burst(rig, {1685: 0})
    rig.wait(1)
    *answers, logout = line.feed(b"".join(line.encode("D", order(n, "44=199")) for n in "fghijk"))
    expect(answers, "8", "8", "j|380=8", "j|380=8", "j|380=8")
    assert logout.msg_type == "5" and "exceeded the throttle" in logout[58]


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


@pytest.mark.parametrize("msg_type", ["V", "H", "q", "S", "UCL", "U27"])
def test_a_message_type_that_is_not_served_gets_a_business_reject(line, msg_type):
    (refusal,) = expect(line.send(msg_type, "11=a|55=SAP"), f"j|380=3|372={msg_type}|379=a")
    assert "takes BE, D, G, F, UCA, R, UDS" in refusal[58]


def test_a_business_reject_from_the_client_is_not_answered(line):
    assert line.send("j", "372=8|380=0") == []


def test_an_order_that_is_sent_again_is_not_entered_again(line):
    line.rest("a", "44=199")
    assert line.enter("a", "44=199|97=Y") == []
