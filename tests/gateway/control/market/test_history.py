"""An order's whole history."""

from tests.support.fixclient import FixClient
from tests.support.supervised import VENUE, order
from tests.support.venue import threaded_venue


def history(venue, number, **query):
    lines = venue.get(f"/api/orders/{number}/history", **query)["history"]
    return [f"{line['time'][11:19]} {line['text']}" for line in lines]


def test_every_step_is_there_in_order_after_a_restart(tmp_path):
    with threaded_venue(VENUE, state=tmp_path) as venue, FixClient(venue.fix_port, "BROKER1") as b:
        order(b, "a", "buy", 100, 199)
        venue.sell("SAP", 10, 199)
        venue.sell("SAP", 5, 200, member="BROKER2")
        venue.advance(60)
        venue.sell("SAP", 20, 199)
        b.request("G", "11=b|41=a|55=SAP|54=1|38=150|40=2|44=200|60=<now>")
        venue.cancel_trade(1, "A slip")
        venue.advance(60)
        venue.post(
            "/api/on-behalf/orders/1/delete", member="BROKER1", user="101", operator="Desk 2"
        )
    with threaded_venue(VENUE, state=tmp_path) as venue:
        assert history(venue, 1) == [
            "10:00:00 Entered as a: buy 100 SAP at 199.00 (limit)",
            "10:00:00 Bought 10 at 199.00 in trade 1, with COUNTERPARTY",
            "10:01:00 Bought 20 at 199.00 in trade 2, with COUNTERPARTY",
            "10:01:00 Replaced: quantity 100 to 150, limit 199.00 to 200.00, ClOrdID a to b",
            "10:01:00 Bought 5 at 200.00 in trade 3, with BROKER2",
            "10:01:00 Trade 1 cancelled: A slip",
            "10:02:00 Deleted: on behalf",
        ]
        page = venue.get("/api/orders/1/history", limit=2)
        assert (page["complete"], len(page["fills"])) == (False, 2)
        assert [entry["operator"] for entry in page["audit"]] == ["Desk 2"]


def test_a_stop_keeps_its_time_of_entry(venue):
    venue.sell("SIE", 10, stop_price=99)
    venue.buy("SIE", 11, 99)
    venue.advance(5)
    venue.sell("SIE", 1, 99)
    assert history(venue, 1) == [
        "10:00:00 Entered as CP-1: sell 10 SIE at market (stop market, stop 99.00)",
        "10:00:05 Triggered",
        "10:00:05 Sold 10 at 99.00 in trade 2, with COUNTERPARTY",
    ]


def test_a_market_to_limit_order_gets_its_limit_from_the_auction(venue):
    venue.set_phase("SIE", "opening_call")
    venue.buy("SIE", 10, type="market_to_limit")
    venue.sell("SIE", 4, 101)
    venue.uncross("SIE")
    venue.advance(60)  # The market order interruption.
    assert history(venue, 1) == [
        "10:00:00 Entered as CP-1: buy 10 SIE at market (market to limit)",
        "10:01:00 Bought 4 at 101.00 in trade 1, with COUNTERPARTY",
        "10:01:00 Restated (limit set): limit market to 101.00",
    ]
