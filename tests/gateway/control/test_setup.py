"""Instruments, members and sessions that are added or changed while the venue runs."""

import pytest

from gateway.server import StartError
from tests.support.fixclient import FixClient
from tests.support.supervised import VENUE, order, refusal
from tests.support.venue import threaded_venue

BMW = "/api/setup/instruments/DE0005190003"


@pytest.fixture(scope="module")
def running():
    with threaded_venue(VENUE) as venue:
        yield venue


@pytest.fixture
def venue(running):
    running.reset(keep_connections=False)
    return running


def add_all(venue):
    venue.post(BMW, keys={"symbol": "BMW", "reference_price": "88,50", "tick": "0,02"})
    venue.post("/api/setup/members/NEW", keys={"users": "301, 302", "pin": "9876"})
    venue.post("/api/setup/sessions/NEW1", keys={"member": "NEW", "password": "first"})


def test_a_new_session_of_a_new_member_trades_a_new_instrument_also_after_a_restart(tmp_path):
    with threaded_venue(VENUE, state=tmp_path) as venue:
        add_all(venue)
        with FixClient(venue.fix_port, "NEW1", password="first") as client:
            assert order(client, "a", "buy", 10, "88.01", "BMW")[0][150] == "8"
            assert order(client, "b", "buy", 10, "88.02", "BMW")[0][150] == "0"
        venue.post("/api/setup/sessions/NEW1", keys={"password": "second"})
    with threaded_venue(VENUE, state=tmp_path) as venue:
        with FixClient(venue.fix_port, "NEW1", password="second") as client:
            (made,) = venue.sell("BMW", 10, "88.02").trades
            assert (made.buyer, client.wait_for("8", "150=F")[11]) == ("NEW", "b")
        ticket = {"isin": "BMW", "side": "buy", "quantity": 1, "price": "88"}
        venue.post("/api/on-behalf/orders", member="NEW", user="302", **ticket)


def test_a_change_prevails_over_the_file_key_by_key_until_it_is_forgotten(tmp_path):
    path = "/api/setup/instruments/SAP"
    with threaded_venue(VENUE, state=tmp_path) as venue:
        venue.post(path, keys={"dynamic_range_percent": 4})
    edited = VENUE.replace("static_range_percent = 5", "static_range_percent = 7")
    with threaded_venue(edited, state=tmp_path) as venue:
        keys = venue.get(path)["keys"]
        assert (keys["dynamic_range_percent"], keys["static_range_percent"]) == ("4", "7")
        venue.sell("SAP", 1, 207)
        assert len(venue.buy("SAP", 1, 207).trades) == 1
        assert venue.post(f"{path}/forget")["keys"]["dynamic_range_percent"] == "2"
        assert venue.get("/api/setup") == []


def test_a_file_that_has_lost_what_a_change_needs_is_refused(tmp_path):
    with threaded_venue(VENUE, state=tmp_path) as venue:
        venue.post("/api/setup/sessions/NEW1", keys={"member": "CLEARER"})
    edited = VENUE.replace('id = "CLEARER"', 'id = "OTHER"')
    with (
        pytest.raises(StartError, match=r"no longer fit.*CLEARER"),
        threaded_venue(edited, state=tmp_path),
    ):
        pass


def test_a_reset_drops_what_was_added(venue):
    add_all(venue)
    venue.reset(keep_connections=False)
    assert venue.get("/api/setup") == []
    for path in ("/api/instruments/BMW", "/api/sessions/NEW1", "/api/setup/members/NEW"):
        assert venue.http.get(path).status_code == 404
    add_all(venue)


def test_a_new_sponsor_is_measured_and_a_former_one_no_longer(venue):
    venue.post("/api/setup/instruments/SAP", keys={"designated_sponsors": ["BROKER2"]})
    assert [row["member"] for row in venue.get("/api/obligations", isin="SAP")] == ["BROKER2"]


def test_secrets_reach_neither_the_answer_nor_the_audit_trail(venue):
    answer = venue.http.post(
        "/api/setup/members/BROKER2", json={"keys": {"pin": "86420", "passwords": {"201": "hush"}}}
    )
    assert answer.status_code == 200
    seen = answer.text + venue.http.get("/api/audit").text
    assert "86420" not in seen and "hush" not in seen


@pytest.mark.parametrize(
    ("path", "keys", "cause"),
    [
        ("instruments/SAP", {"tik": "1"}, "did you mean tick"),
        ("instruments/SAP", {"tick": "1"}, "199.99 is not on the configured tick table"),
        ("instruments/SAP", {"model": "auction"}, "only when the entry is added"),
        ("instruments/SAP", {"reference_price": 5}, "correct the instrument's reference price"),
        ("instruments/SAP", {"maximum_quantity": "20.000"}, "20000"),
        ("instruments/SAP", {"corridor_percents": "2,5"}, "use spaces"),
        ("instruments/SAP", {"isin": "DE0005190003"}, "this entry is DE0007164600.EUR"),
        ("instruments/SAP", {"bids": ["1@1"]}, "test counterparty"),
        ("members/BROKER1", {"pin": "***"}, "mask of a secret"),
        ("sessions/NEW1", {}, "member"),
        ("sessions/NEW1", {"member": "BROKER"}, "did you mean BROKER"),
        ("sessions/NEW1", {"member": "BROKER1", "dictionary": "a.xml"}, "configuration file only"),
        ("sessions/BROKER1", {"member": "BROKER2"}, "only when the entry is added"),
    ],
)
def test_a_change_that_cannot_be_made_names_its_cause_and_changes_nothing(venue, path, keys, cause):
    venue.buy("SAP", 1, "199.99")
    assert cause in refusal(venue, f"/api/setup/{path}", keys=keys)[1]
    assert venue.get("/api/setup") == []
