import pytest

from tests.support.supervised import trade


def ids(venue, **filters):
    return [order["id"] for order in venue.get("/api/orders", **filters)]


def test_the_operator_sees_what_the_market_cannot(venue):
    entered = {
        "visible": venue.buy("SAP", 10, 199),
        "hidden": venue.buy("SAP", 500, 199, peak=0),
        "waiting": venue.sell("SAP", 30, trail=5),
        "parked": venue.buy("SAP", 40, 198, restriction="closing_auction_only"),
        "dark": venue.buy("SAP", 50, 199, book="midpoint"),
    }
    for where, result in entered.items():
        assert ids(venue, isin="SAP", where=where) == [result.order.id]
    venue.sell("SAP", 1000, 201, peak=100)
    book = venue.get("/api/instruments/SAP/operator-book")
    assert book["bids"]["levels"] == [{"price": "199", "shown": 10, "hidden": 500, "orders": 2}]
    assert book["asks"]["levels"] == [{"price": "201", "shown": 100, "hidden": 900, "orders": 1}]
    assert book["asks"]["conditional"] == {"price": "9999999999.99", "quantity": 30, "orders": 1}
    assert book["dynamic_range"] == {"low": "196", "high": "204"}
    assert book["static_range"] == {"low": "190", "high": "210"}
    assert venue.book("SAP").bids[0].quantity == 10


def test_a_deep_book_is_cut_to_the_depth_and_its_orders_are_paged(venue):
    venue.seed_book("SIE", bids=[f"1@{price}" for price in range(1, 31)])
    bids = venue.get("/api/instruments/SIE/operator-book", depth=2)["bids"]
    assert ([level["price"] for level in bids["levels"]], bids["level_count"]) == (["30", "29"], 30)
    assert (ids(venue, limit=2), ids(venue, limit=2, before=29)) == ([30, 29], [28, 27])


@pytest.mark.parametrize(
    ("query", "most"),
    [
        ("instruments/SIE/operator-book?depth", 500),
        ("instruments/SIE/curves?depth", 500),
        ("instruments/SIE/prices?limit", 2000),
        ("messages?limit", 1000),
        ("obligations?periods", 10_000),
    ],
)
def test_an_answer_has_a_greatest_size(venue, query, most):
    assert venue.http.get(f"/api/{query}={most}").status_code == 200
    assert venue.http.get(f"/api/{query}={most + 1}").status_code == 422


def test_the_curves_cumulate_each_side_and_cross_at_the_expected_price(venue):
    venue.set_phase("SAP", "opening_call")
    venue.seed_book("SAP", bids="50@M 200@202 200@201 300@200", asks="100@200 200@198 400@197")
    curves = venue.get("/api/instruments/SAP/curves")
    assert [tuple(point.values()) for point in curves["points"]] == [
        ("197", 750, 400),
        ("198", 750, 600),
        ("200", 750, 700),
        ("201", 450, 700),
        ("202", 250, 700),
    ]
    assert curves["expected"] == {"price": "200", "volume": 700, "surplus": 50}
    near = venue.get("/api/instruments/SAP/curves", depth=1)["points"]
    assert [point["price"] for point in near] == ["198", "200"]


def test_every_price_moves_the_dynamic_range_and_only_an_auction_the_static_one(venue):
    def history(**query):
        return [
            (p["price"], p["volume"], p["dynamic_range"]["low"], p["static_range"]["low"])
            for p in venue.get("/api/instruments/SAP/prices", **query)
        ]

    trade(venue, "SAP", 201)
    venue.set_phase("SAP", "intraday_call")
    venue.seed_book("SAP", bids="10@202 20@202", asks="30@202")
    venue.uncross("SAP")
    trade(venue, "SAP", 203)
    expected = [
        ("201", 10, "196.98", "190"),
        ("202", 30, "197.96", "191.9"),
        ("203", 10, "198.94", "191.9"),
    ]
    assert history() == expected
    assert history(limit=1) == expected[-1:]
    venue.set_phase("SAP", "closed")
    venue.advance(86400)
    venue.set_phase("SAP", "continuous")
    trade(venue, "SAP", 200)
    assert history() == [*expected, ("200", 10, "196", "192.85")]


def test_the_watch_puts_exact_matches_first_and_then_alerts(venue):
    def watch(**query):
        found = venue.get("/api/market-watch", **query)
        return found["total"], [(row["symbol"], *row["alerts"]) for row in found["rows"]]

    venue.quote("SAP", 200, 201, 100)
    venue.halt("SIE")
    assert watch(limit=2) == (4, [("SIE", "stopped"), ("SAP",)])
    assert watch(search="sap") == (2, [("SAP",), ("SIE", "stopped")])
    assert watch(search="AG siemens") == (1, [("SIE", "stopped")])
    assert watch(alerts_only=True, offset=2) == (3, [("SPEC", "quote_lapse")])
