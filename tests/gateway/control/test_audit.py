"""Who did what, for whom, why and with what result; stored with its effect, and done once."""

import pytest
from fastapi.routing import APIRoute

from gateway.control.app import route_modules
from gateway.control.audit import ActDep
from gateway.venue import AUDIT
from tests.support.supervised import VENUE, refusal, trade
from tests.support.venue import threaded_venue

ORDERS = "/api/on-behalf/orders"
ORDER = {"member": "BROKER1", "user": "101", "isin": "SAP", "side": "buy", "quantity": 300}


@pytest.fixture(scope="module")
def running():
    with threaded_venue(VENUE) as venue:
        yield venue


@pytest.fixture
def venue(running):
    running.reset()
    return running


def said(entry):
    return [entry[key] for key in ("operator", "what", "member", "reason", "result")]


def test_an_entry_is_in_plain_words(venue):
    venue.sell("SAP", 100, "199.5")
    venue.post(ORDERS, **ORDER, price="199.5", operator="Zoë Müller", reason="Its line is down")
    venue.http.post("/api/instruments/SAP/suspend?operator=Desk 2&reason=Ad hoc news")
    assert [said(entry) for entry in venue.get("/api/audit", limit=2)] == [
        ["Desk 2", "Suspend SAP", "", "Ad hoc news", "SAP is now suspended; 1 order deleted"],
        [
            "Zoë Müller",
            "Enter an order on behalf: buy 300 SAP at 199.50",
            "BROKER1 (user 101)",
            "Its line is down",
            "Order 2: 100 filled at 199.50, 200 open",
        ],
    ]
    assert [entry["action"] for entry in venue.get("/api/audit", text="ZOË sap")] == [
        "enter_on_behalf"
    ]


def test_a_refusal_says_what_was_asked(venue):
    refusal(venue, ORDERS, **ORDER, price="199.505", operator="Desk 2")
    (entry,) = venue.get("/api/audit", limit=1)
    assert said(entry)[1:] == [
        "Enter an order on behalf: buy 300 SAP at 199.5050",
        "BROKER1 (user 101)",
        "",
        "",
    ]
    assert "the tick here is 0.01" in entry["refusal"]


def test_every_route_that_changes_anything_is_an_act():
    routers = [module.router for module in route_modules() if hasattr(module, "router")]
    routes = [r for router in routers for r in router.routes if isinstance(r, APIRoute)]
    changing = {r.name: r.endpoint.__annotations__ for r in routes if r.methods != {"GET"}}
    assert len(changing) > 40
    assert [name for name, taken in changing.items() if ActDep not in taken.values()] == []


@pytest.mark.parametrize(
    ("path", "body"),
    [
        (ORDERS, ORDER),
        ("/api/instruments/SAP/halt", {}),
        ("/api/market/halt", {"reason": "A test"}),
        ("/api/trades/1/cancel", {}),
        ("/api/trades/cancellation", {"isin": "SIE", "confirm": 1, "reason": "A test"}),
        ("/api/members/BROKER1/suspend", {}),
        ("/api/clock", {"advance_seconds": 86_400}),
    ],
)
def test_the_first_write_of_a_change_holds_its_entry(venue, monkeypatch, path, body):
    trade(venue, "SIE", 100)
    journal, writes = venue.server.venue.journal, []

    def commit(ledger, write=journal.commit):
        effect = ledger.changed_orders or ledger.changed_trades or ledger.changed_records
        writes.append((bool(effect), [kind for kind, *_ in ledger.archived].count(AUDIT)))
        write(ledger)

    monkeypatch.setattr(journal, "commit", commit)
    venue.post(path, **body)
    assert writes[0] == (True, 1)
    assert sum(entries for _, entries in writes) == 1


def test_an_order_is_entered_once_however_often_it_is_sent_and_across_a_restart(tmp_path):
    with threaded_venue(VENUE, state=tmp_path) as venue:
        assert venue.get("/api/requests/call-17")["done"] is False
        first = venue.post(ORDERS, **ORDER, request_id="call-17")
        assert venue.post(ORDERS, **ORDER, request_id="call-17", operator="Desk 2") == first
    with threaded_venue(VENUE, state=tmp_path) as venue:
        again = venue.http.post(ORDERS, json=ORDER, headers={"Idempotency-Key": "call-17"})
        assert again.json() == first
        assert venue.get("/api/requests/call-17")["order_id"] == first["id"]
        assert len(venue.get("/api/orders")) == 1
        assert [entry["what"] for entry in venue.get("/api/audit")] == [
            *["Send the request for order 1 again"] * 2,
            "Enter an order on behalf: buy 300 SAP at market",
        ]
        status, why = refusal(venue, ORDERS, **ORDER | {"quantity": 30}, request_id="call-17")
        assert status == 409 and "buy 300 SAP at market" in why


def test_a_refused_request_does_not_use_its_id_up(venue):
    venue.suspend("SAP")
    refusal(venue, ORDERS, **ORDER, request_id="a")
    venue.resume("SAP")
    assert venue.post(ORDERS, **ORDER, request_id="a")["open"] == 300


def test_any_other_change_is_made_once_too(venue):
    moved = venue.post("/api/clock", advance_seconds=60, request_id="b")
    status, why = refusal(venue, "/api/clock", advance_seconds=60, request_id="b")
    assert status == 409 and "done before" in why
    assert venue.get("/api/clock") == moved


@pytest.mark.parametrize("field", ["member", "operator", "reason", "request_id", "user", "\x1b[2J"])
def test_no_control_character_reaches_an_export(venue, field):
    refusal(venue, ORDERS, **ORDER | {field: "A\x1b]0;x\x07\x9b\u202eB"})
    venue.http.post("/api/members/%1B%5B2J/suspend")
    text = venue.http.get("/api/exports/audit.csv").text.removeprefix("\ufeff")
    assert text.replace("\r\n", "").isprintable()
    assert "Suspend \\x1b[2J" in text
