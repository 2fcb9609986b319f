"""The trades of a wrong order are found, reviewed and cancelled together."""

import pytest

from gateway.control import audit
from gateway.control.routes.supervision import cancellation
from tests.support.morning import wrong_order
from tests.support.supervised import order, refusal, trade

PATH = "/api/trades/cancellation"


@pytest.fixture
def wrong(venue):
    """Trades 1 and 2 go before its 109, at 10:00:00. Trade 112 follows, at 10:02:00."""
    trade(venue, "SIE", 100)
    trade(venue, "SAP", 200, buyer="BROKER1")
    venue.advance(60)
    number = wrong_order(venue)
    venue.advance(60)
    trade(venue, "SAP", 201)
    return number


@pytest.mark.parametrize(
    ("query", "first", "last"),
    [
        ({"member": "broker2"}, 3, 111),
        ({"isin": "723610"}, 1, 111),
        ({"since": "18.03.2026 10:01", "until": "10:01"}, 3, 111),
        ({"since": "2026-03-18T10:00:00.001"}, 3, 112),
        ({"min_price": "90", "max_price": "94,90"}, 53, 102),
        ({"isin": "SIE", "after": 100, "limit": 5}, 101, 105),
    ],
)
def test_filters(venue, wrong, query, first, last):
    found = [each["id"] for each in venue.get("/api/trades", **query)]
    assert (found[0], found[-1]) == (first, last)
    assert len(found) == last - first + (query != {"isin": "723610"})


def test_a_preview_changes_nothing_and_judges_by_the_price_before(venue, wrong):
    found = venue.post(f"{PATH}/preview", order_id=wrong)
    # 10 each at 99.90, 99.80 ... 89.10, whose mean is 94.50.
    assert found["summary"] == "109 trades in SIE: 1,090 at 89.10 to 99.90, EUR 103,005.00"
    assert [each["off_market"] for each in found["trades"]] == [False] * 50 + [True] * 59
    assert {(p["member"], p["bought"], p["sold"]) for p in found["parties"]} == {
        ("BROKER1", 1090, 0),
        ("BROKER2", 0, 1090),
    }
    assert [(each["id"], each["open"]) for each in found["live_orders"]] == [(wrong, 18_910)]
    assert venue.get("/api/trades", status="cancelled") == []


def test_all_are_cancelled_in_one_step_and_leave_the_days_figures(venue, wrong, log_on):
    buyer = log_on("BROKER1")
    done = venue.post(PATH, order_id=wrong, confirm=109, reason="A wrong order", operator="Desk 2")
    assert done["trade_ids"] == list(range(3, 112))
    assert sum(report.has("35=8|150=H") for report in buyer.drain()) == 109
    (entry,) = venue.get("/api/audit", action="cancel_trades", limit=1)
    assert (entry["member"], entry["result"]) == (
        "BROKER1, BROKER2",
        "109 trades cancelled: 3 to 111",
    )
    day = venue.get("/api/instruments/SIE")
    names = "last_price", "low_price", "volume", "turnover", "trades", "change_percent"
    assert [day[name] for name in names] == ["100", "100", 10, "1000", 1, "0"]
    assert venue.get(f"/api/orders/{wrong}")["filled"] == 0


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        ({"member": "BROKER2", "confirm": 109}, 422, "needs a reason"),
        ({"confirm": 112, "reason": "x"}, 422, "at least one filter"),
        ({"isin": "", "confirm": 112, "reason": "x"}, 422, "at least one filter"),
        ({"isin": "SIE", "confirm": 109, "reason": "x"}, 409, "finds 110 trades"),
        ({"trade_ids": [3, 999], "confirm": 2, "reason": "x"}, 404, "numbered 1 to 112"),
    ],
)
def test_nothing_is_cancelled_unless_all_is_as_previewed(venue, wrong, body, status, cause):
    answer = refusal(venue, PATH, **body)
    assert answer[0] == status and cause in answer[1]
    assert venue.get("/api/trades", status="cancelled") == []


def test_more_than_the_limit_are_refused_with_the_next_part(venue, wrong, monkeypatch):
    monkeypatch.setattr(cancellation, "MAX_TOGETHER", 100)
    assert "starts at trade 103" in refusal(venue, f"{PATH}/preview", order_id=wrong)[1]


def test_a_long_cancellation_is_made_in_parts_each_with_its_entry(venue, log_on, monkeypatch):
    monkeypatch.setattr(audit, "BATCH_SECONDS", -1)
    venue.seed_book("SIE", bids="1@100 1@99")
    order(log_on("BROKER1"), "a", "sell", 2, 99, "SIE")
    assert venue.post(PATH, member="BROKER1", confirm=2, reason="x")["count"] == 2
    assert [entry["result"] for entry in venue.get("/api/audit", limit=2)] == [
        "2 trades cancelled: 1 to 2",
        "1 trade cancelled: 1",
    ]
