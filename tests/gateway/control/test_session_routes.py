"""Sessions and faults, as a FIX client feels them."""

import pytest

from fwbsim.client import ControlError
from tests.support.fixclient import FixClient
from tests.support.venue import TESTING, threaded_venue

ECHO = '[[sessions]]\ncomp_id = "<b>A/B</b>"\nmember = "BROKER1"\napplication = "echo"\n'
ORDER = "11={}|55=SAP|54=1|38=10|40=2|44=199|60=<now>"


@pytest.fixture(scope="module")
def running():
    with threaded_venue(TESTING + ECHO) as venue:
        yield venue


@pytest.fixture
def venue(running):
    running.reset(keep_connections=False)
    return running


@pytest.fixture
def client(venue):
    with FixClient(venue.fix_port, "BROKER1", begin_string="FIX.4.2") as logged_on:
        yield logged_on


def test_a_session_shows_its_state_and_why_it_last_ended(venue, client):
    state = venue.session("BROKER1")
    assert (state.logged_on, state.begin_string) == (True, "FIX.4.2")
    assert (state.next_in, state.next_out) == (2, 2)
    assert state.peer == "{}:{}".format(*client.socket.getsockname())
    venue.log_out("BROKER1", "Lunch")
    client.expect("5", "58=Lunch")
    client.send("5")
    assert client.until_closed() == []
    state = venue.session("BROKER1")
    assert (state.logged_on, state.peer, state.last_disconnect) == (False, None, "operator")


def test_the_list_names_each_kind_of_session(venue):
    kinds = {each.comp_id: (each.dialect, each.drop_copy) for each in venue.sessions()}
    assert kinds["BROKER1-T7"] == ("t7", False)
    assert kinds["BROKER1-COPY"] == ("standard", True)
    assert kinds["<b>A/B</b>"] == ("echo", False)


def test_sequence_numbers_can_be_set(venue):
    venue.set_numbers("BROKER1", next_in=40, next_out=70)
    client = FixClient(venue.fix_port, "BROKER1")
    client.next_out = 40
    assert client.logon(reset=False)[34] == "70"
    assert client.logout() == []


def test_a_refused_logon_is_listed_with_what_would_have_been_accepted(venue):
    stranger = FixClient(venue.fix_port, "BROKER9")
    stranger.send_logon()
    stranger.until_closed()
    logon = venue.refused_logons()[-1]
    assert (logon.comp_id, logon.reason) == ("BROKER9", "unknown_comp_id")
    assert "BROKER1" in logon.accepted


@pytest.mark.parametrize(
    ("call", "status", "cause"),
    [
        (lambda v: v.session("NONE"), 404, "sessions are BROKER1, BROKER2"),
        (lambda v: v.log_out("BROKER1"), 409, "not logged on"),
        (lambda v: v.log_out("BROKER1", "a\x01b"), 422, "control characters"),
        (lambda v: v.fault("BROKER1", "drop_line"), 409, "not logged on"),
        (lambda v: v.fault("<b>A/B</b>", "refuse_order"), 409, "echoes"),
        (lambda v: v.fault("BROKER1", "garble", 1_000_001), 422, "count"),
        (lambda v: v.fault("BROKER1", "delay", seconds=3601), 422, "seconds"),
        (lambda v: v.set_numbers("BROKER1", 0), 422, "next_in"),
    ],
)
def test_what_cannot_be_done_is_refused(venue, call, status, cause):
    with pytest.raises(ControlError, match=cause) as raised:
        call(venue)
    assert raised.value.status == status


def test_a_dropped_line_has_no_logout_and_the_missed_fill_comes_by_resend(venue, client):
    client.request("D", ORDER.format("a"))
    venue.fault("BROKER1", "drop_line")
    assert client.until_closed() == []
    venue.sell("SAP", 10)
    (fill,) = client.reconnect()
    fill.check("8", "11=a|39=2|43=Y")


def test_skipped_numbers_leave_a_gap(venue, client):
    venue.fault("BROKER1", "skip_numbers", 5)
    assert client.request("D", ORDER.format("a"))[0][34] == "7"


@pytest.mark.parametrize("poss_dup", [True, False])
def test_a_duplicate(venue, client, poss_dup):
    assert venue.fault("BROKER1", "duplicate", poss_dup=poss_dup).faults.duplicate == 1
    first, second = client.request("D", ORDER.format("a"))
    assert (second[34], second[43]) == (first[34], "Y" if poss_dup else None)


def test_a_garbled_message(venue, client):
    venue.fault("BROKER1", "garble")
    with pytest.raises(AssertionError, match="wrong BodyLength or CheckSum"):
        client.request("D", ORDER.format("a"))


def test_a_delayed_message_waits_until_the_faults_are_cleared(venue, client):
    venue.fault("BROKER1", "delay", seconds=3600)
    venue.buy("SAP", 1, 199, member="BROKER1")
    client.socket.setblocking(False)
    with pytest.raises(BlockingIOError):
        client.receive()
    client.socket.settimeout(10)
    venue.clear_faults("BROKER1")
    client.expect("8", "150=0")


def test_silence_swallows_messages(venue, client):
    assert venue.fault("BROKER1", "go_silent").faults.silent
    venue.buy("SAP", 1, 199, member="BROKER1")
    assert not venue.clear_faults("BROKER1").faults.silent
    assert client.request("D", ORDER.format("a"))[0].has("34=3|11=a")


def test_only_the_next_order_is_refused(venue, client):
    venue.fault("BROKER1", "refuse_order", text="Credit line")
    (refusal,), (accepted,) = (client.request("D", ORDER.format(name)) for name in "ab")
    assert (refusal[150], accepted[150]) == ("8", "0")
    assert "Credit line" in refusal[58]


def test_a_throttle_refuses_a_burst_until_it_is_cleared(venue, client):
    assert venue.fault("BROKER1", "throttle", 2).throttle == 2
    client.socket.sendall(b"".join(client.encode("D", ORDER.format(name)) for name in "abc"))
    assert "throttle" in client.drain()[2][58]
    assert venue.clear_faults("BROKER1").throttle is None


def test_a_reset_keeps_a_connection_and_frees_its_clordids(venue, client):
    client.request("D", ORDER.format("a"))
    venue.fault("BROKER1", "refuse_order")
    venue.reset()
    assert client.request("D", ORDER.format("a"))[-1].has("11=a|150=0")


def test_the_counterparty_cannot_cancel_a_sessions_order(venue, client):
    order_id = int(client.request("D", ORDER.format("a"))[0][37])
    with pytest.raises(ControlError, match="belongs to the session BROKER1"):
        venue.cancel(order_id)
    assert venue.delete("/api/counterparty/orders", member="BROKER1") == []
