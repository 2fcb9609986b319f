"""A store of every format opens whole. What each holds is told by write_store.py."""

import shutil
from pathlib import Path

import pytest

from gateway.journal import FORMAT_VERSION
from tests.support.fixclient import FixClient
from tests.support.venue import threaded_venue


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def venue(request, tmp_path):
    state = shutil.copytree(Path(__file__).with_name(f"format-{request.param}"), tmp_path / "state")
    with threaded_venue((state / "venue.toml").read_text(), state=state) as opened:
        yield opened


def levels(side):
    return [(level.quantity, level.price) for level in side]


def test_books_keep_their_priority_and_what_waits_unseen(venue):
    book = venue.book("SAP")
    assert (levels(book.bids), levels(book.asks)) == ([(140, 199)], [(30, 203)])
    assert book.reference_price == 203
    venue.sell("SAP", 70, book="midpoint")
    venue.sell("SAP", 100, 199)
    assert [(t.quantity, t.price, t.buyer, t.seller) for t in venue.trades(after=3)] == [
        (70, 201, "BROKER1", "COUNTERPARTY"),
        (100, 199, "BROKER1", "COUNTERPARTY"),
        (5, 199, "BROKER2", "BROKER1"),
    ]


def test_trades_and_the_operators_records(venue):
    trades = venue.trades()
    assert [(t.quantity, t.price) for t in trades] == [(10, 201), (20, 201), (20, 203)]
    assert [t.status == "cancelled" for t in trades] == [True, False, False]
    assert [(a["id"], a["company"]) for a in venue.get("/api/mistrades")] == [(1, "Broker")]
    assert "9950" in str(venue.get("/api/indices"))
    assert "BROKER2" in str(venue.get("/api/audit"))
    order = {"member": "BROKER2", "user": "202", "isin": "SAP", "side": "buy", "quantity": 1}
    assert venue.http.post("/api/on-behalf/orders", json=order).status_code == 403


def test_timers_run_on(venue):
    assert [venue.book(name).phase for name in ("SIE", "FUND")] == ["volatility_call", "freeze"]
    venue.advance(120)
    assert [(t.quantity, t.price) for t in venue.trades("SIE")] == [(10, 103)]
    assert venue.book("FUND").phase == "pre_call"
    assert [order["quantity"] for order in venue.get("/api/orders", isin="FUND")] == [8]


def test_a_session_keeps_its_numbers_messages_and_client_ids(venue):
    broker = FixClient(venue.fix_port, "BROKER1")
    broker.next_out = 14  # A Logon, and six orders each followed by a TestRequest.
    resent = broker.reconnect()
    with broker:
        assert [(m[11], m[150]) for m in resent if m.msg_type == "8"] == [
            ("filled", "0"),
            ("filled", "F"),
            ("filled", "F"),
            ("filled", "H"),
            *((name, "0") for name in ("older", "iceberg", "stop", "midpoint")),
            ("pending", "A"),
            ("iceberg", "F"),
        ]
        [refused] = broker.request("D", "11=filled|55=SAP|54=1|38=1|40=1")
        assert "already used" in refused[58]
        [status] = broker.request("H", "11=filled|55=SAP|54=1")
        assert status[14] == "20"
        customer = broker.request("D", "11=new|55=SAP|54=1|38=10|40=1")
        assert customer[-1][31] == "202.99"


def test_reports_that_waited_for_a_first_logon(venue):
    broker = FixClient(venue.fix_port, "BROKER2")
    [report] = [message for message in broker.reconnect() if message.msg_type == "8"]
    with broker:
        assert (report[150], report[38], report[44]) == ("0", "40", "199")
