"""Heartbeats and the logout, on a clock that the test moves."""

import pytest

from gateway.dialects.echo import EchoApplication
from gateway.wire import parse_timestamp
from tests.support.line import START, Rig, expect


def transcript(rig, line, seconds):
    """Each message of the next seconds, as its type and its seconds since the logon."""
    rig.wait(seconds)
    return [(m.msg_type, round(parse_timestamp(m[52].encode()) - START, 1)) for m in line.take()]


def test_we_beat_whenever_we_have_been_silent_for_the_interval():
    rig = Rig()
    line = rig.logon("108=10")
    for beat_at in (10, 20, 30):
        assert transcript(rig, line, 5) == []
        assert line.send("0") == []
        assert transcript(rig, line, 5) == [("0", beat_at)]


def test_any_message_of_ours_puts_off_the_heartbeat():
    rig = Rig()
    line = rig.logon("108=10")
    rig.wait(7)
    line.send("D", "11=a")
    assert transcript(rig, line, 11) == [("0", 17)]


def test_a_silent_client_is_tested_and_then_logged_out():
    rig = Rig()
    line = rig.logon("108=10")
    assert transcript(rig, line, 60) == [("0", 10), ("1", 12), ("5", 24)]
    assert line.closed and rig.session.last_disconnect == "heartbeat_timeout"


def test_an_answer_to_the_test_request_keeps_the_session():
    rig = Rig()
    line = rig.logon("108=10")
    rig.wait(13)
    line.send("0", {112: line.take()[-1][112]})
    assert transcript(rig, line, 13) == [("0", 22), ("1", 25)]
    assert not line.closed


def test_a_venue_that_was_itself_held_up_asks_before_it_gives_up():
    rig = Rig()
    line = rig.logon("108=10")
    rig.time += 100
    assert transcript(rig, line, 60) == [("1", 100), ("5", 112)]


def test_a_test_request_is_answered_with_its_id():
    expect(Rig().logon().send("1", "112=are you there"), "0|112=are you there")


@pytest.mark.parametrize("interval", [0, 2**31, 10**20 - 1])
def test_an_interval_of_zero_or_a_huge_one_brings_no_heartbeat_and_no_time_out(interval):
    rig = Rig()
    line = rig.connect()
    expect(line.logon({108: interval}), f"A|108={interval}")
    assert transcript(rig, line, 30 * 86_400) == []
    expect(line.send("1", "112=x"), "0")


def test_the_answer_to_our_logout_is_awaited_and_counted():
    rig = Rig()
    line = rig.logon()
    rig.do(rig.session.logout, "closing time")
    rig.wait(1.9)
    expect(line.take(), "5|58=closing time")
    assert not line.closed
    assert line.send("5") == [] and line.closed
    assert (rig.session.next_in, rig.session.last_disconnect) == (3, "venue_logout")


def test_an_unanswered_logout_closes_after_two_seconds():
    rig = Rig()
    line = rig.logon()
    rig.do(rig.session.logout)
    rig.wait(2)
    assert line.closed and rig.session.next_in == 2


def test_a_new_logon_need_not_wait_for_the_answer_to_our_logout():
    rig = Rig()
    old = rig.logon()
    rig.do(rig.session.logout)
    expect(rig.connect(next_out=2).logon(), "A|34=3")
    assert old.closed


def test_the_application_hears_of_each_end_once_and_before_the_next_logon():
    heard = []

    class Listening(EchoApplication):
        def on_logon(self):
            heard.append("logon")

        def on_disconnect(self, reason):
            heard.append(reason)

    rig = Rig(Listening)
    line = rig.logon()
    expect(line.feed(line.encode("5") + line.encode("D", "11=too late")), "5")
    line.drop()
    rig.logon(next_out=3).drop()
    assert heard == ["logon", "client_logout", "logon", "connection_lost"]
