"""Instruments, books, trades, phases, the clock and the test counterparty, through the client."""

from datetime import timedelta
from decimal import Decimal

import pytest

from fwbsim.client import ControlError
from tests.support.venue import TESTING, threaded_venue

TWO_CURRENCIES = "".join(
    f'[[instruments]]\nisin = "IE00B4L5Y983"\ncurrency = "{currency}"\nreference_price = {price}\n'
    for currency, price in (("EUR", 90), ("USD", 100))
)


@pytest.fixture(scope="module")
def running():
    with threaded_venue(TESTING + TWO_CURRENCIES) as venue:
        yield venue


@pytest.fixture
def venue(running):
    running.reset()
    return running


def refused(call, *arguments, **keys):
    with pytest.raises(ControlError) as raised:
        call(*arguments, **keys)
    return raised.value


def fills(trades):
    return [f"{trade.quantity}@{trade.price}" for trade in trades]


def test_a_book_shows_what_the_market_sees(venue):
    venue.seed_book("SAP", bids="100@199.5 50@199.5 10@199", asks="70@201")
    venue.sell("SAP", 1000, 202, peak=100)
    venue.sell("SAP", 1000, 200, peak=0)
    book = venue.get("/api/instruments/DE0007164600/book")
    assert (book["phase"], book["reference_price"]) == ("continuous", "200")
    assert book["bids"] == [
        {"price": "199.5", "quantity": 150, "orders": 2},
        {"price": "199", "quantity": 10, "orders": 1},
    ]
    assert [(ask["price"], ask["quantity"]) for ask in book["asks"]] == [("201", 70), ("202", 100)]
    assert len(venue.book("sap", depth=1).bids) == 1


def test_an_isin_with_several_currencies_needs_one_named(venue):
    assert "IE00B4L5Y983.EUR, IE00B4L5Y983.USD" in refused(venue.book, "IE00B4L5Y983").allowed
    assert venue.book("IE00B4L5Y983.USD").reference_price == 100
    assert venue.get("/api/instruments/IE00B4L5Y983/book", currency="eur")["currency"] == "EUR"
    assert len(venue.instruments("ie00")) == 2
    assert refused(venue.instrument, "NONE").status == 404


def test_trades_come_oldest_first_in_pages(venue, monkeypatch):
    venue.seed_book("SAP", asks="1@201 2@202 3@203")
    venue.buy("SAP", 6, member="BROKER1")
    venue.seed_book("IE00B4L5Y983.EUR", bids="1@90", asks="1@90")
    first = venue.http.get("/api/trades?isin=DE0007164600&limit=2")
    rest = venue.http.get(first.links["next"]["url"])
    assert [trade["id"] for trade in first.json() + rest.json()] == [1, 2, 3]
    assert "link" not in rest.headers
    assert rest.json()[0].items() >= {
        *{"isin": "DE0007164600", "price": "203", "quantity": 3, "status": "active"}.items(),
        *{"buyer": "BROKER1", "seller": "COUNTERPARTY", "settlement_date": "2026-03-20"}.items(),
    }
    assert [t["id"] for t in venue.get("/api/trades", newest_first=True, limit=2)] == [4, 3]
    assert refused(venue.get, "/api/trades", limit=10_001).field == "limit"
    monkeypatch.setattr("fwbsim.client.control._PAGE", 2)
    assert fills(venue.trades()) == ["1@201", "2@202", "3@203", "1@90"]


def test_a_call_stays_until_it_is_uncrossed(venue):
    assert refused(venue.uncross, "SAP").status == 409
    venue.set_phase("SAP", "opening_call")
    book = venue.seed_book("SAP", bids="100@M 200@202", asks="250@201")
    assert (book.indicative.price, book.indicative.volume) == (202, 250)
    venue.advance(3600)
    assert venue.uncross("SAP").phase == "continuous"
    assert fills(venue.trades()) == ["100@202", "150@202"]
    assert "the continuous model has" in refused(venue.set_phase, "SAP", "freeze").allowed


def test_a_halt_keeps_persistent_orders_and_a_suspension_none(venue):
    venue.buy("SAP", 1, 199)
    venue.buy("SAP", 2, 198, persistent=False)
    assert venue.halt("SAP").phase == "halted"
    assert venue.resume("SAP").phase == "continuous"
    assert fills(venue.book("SAP").bids) == ["1@199"]
    assert venue.suspend("SAP").phase == "suspended"
    venue.resume("SAP")
    assert venue.book("SAP").bids == []


def test_the_clock_moves_forward_and_fires_timers(venue):
    start = venue.clock()
    assert (start.now.isoformat(), start.mode) == ("2026-03-18T10:00:00+01:00", "manual")
    venue.seed_book("MINI", bids="5@50", asks="5@50")
    assert venue.instrument("MINI").phase_ends == start.now + timedelta(seconds=30)
    assert venue.advance(29.999).now == start.now + timedelta(seconds=29.999)
    assert venue.trades() == []
    assert venue.advance_to("2026-03-18T16:30:00Z").now.hour == 17
    assert venue.trades()[0].time == start.now + timedelta(seconds=30)
    assert "forward only" in refused(venue.advance_to, start.now).allowed


def test_a_reset_returns_to_the_configured_start(venue):
    start = venue.clock()
    venue.seed_book("SAP", bids="10@210", asks="5@210")
    venue.advance(timedelta(days=1))
    assert venue.http.post("/api/reset").is_success
    assert (venue.clock(), venue.trades(), venue.book("SAP").reference_price) == (start, [], 200)


def test_an_index_triggers_an_order_on_event(venue):
    venue.seed_book("SAP", asks="10@201")
    assert venue.get("/api/indices") == [{"name": "DAX", "value": None}]
    venue.buy("SAP", 10, event_reference="DAX", event_level=20_000)
    venue.set_index("DAX", "19999.99")
    assert venue.trades() == []
    venue.set_index("DAX", 20_000)
    assert fills(venue.trades()) == ["10@201"]


def test_blocks_cross_on_request_at_the_midpoint(venue):
    venue.buy("SAP", 5000, book="block")
    venue.sell("SAP", 3000, book="block")
    assert refused(venue.cross_blocks, "SAP").status == 409
    venue.seed_book("SAP", bids="1@199", asks="1@202")
    assert fills(venue.cross_blocks("SAP")) == ["3000@200.5"]


@pytest.mark.parametrize(
    ("price", "terms", "expected"),
    [
        (None, {}, "market"),
        (199.07, {}, "limit"),
        (None, {"stop_price": 205}, "stop_market"),
        (206, {"stop_price": 205}, "stop_limit"),
        (199, {"stop_price": 205, "stop_limit": 206}, "one_cancels_other"),
        (None, {"trail_percent": 2}, "trailing_stop"),
        (None, {"event_reference": "MINI", "event_level": 60}, "order_on_event"),
        (199, {"peak": 10}, "iceberg"),
        (199, {"peak": 0}, "hidden"),
        (199, {"peak": 10, "discovery_limit": 200}, "volume_discovery"),
        (199, {"type": "one_cancels_other", "stop_price": 205}, "one_cancels_other"),
    ],
)
def test_the_counterparty_enters_and_cancels_any_order_type(venue, price, terms, expected):
    order = venue.buy("SAP", 100, price, **terms).order
    assert (order.type, order.status) == (expected, "new")
    assert order.price == (price and Decimal(str(price)))
    assert venue.cancel(order.id).status == "cancelled"
    assert refused(venue.cancel, order.id).reason == "too_late"


def test_a_book_with_one_bad_level_is_not_seeded_at_all(venue):
    assert refused(venue.seed_book, "SAP", bids="1@199", asks="1@200.001").field == "price"
    assert refused(venue.seed_book, "SAP", bids="1@199 many").field == "bids[1]"
    assert refused(venue.seed_book, "SAP", bids=["1@199"] * 1001).field == "bids"
    assert venue.book("SAP").bids == []


def test_the_counterparty_cancels_all_its_orders_in_one_instrument(venue):
    venue.seed_book("SAP", bids="1@199", asks="1@201")
    venue.buy("MINI", 1, 49)
    assert venue.cancel_all("SAP") == [1, 2]
    assert venue.cancel_all() == [3]


def test_the_counterparty_quotes_as_the_licensed_member(venue):
    venue.buy("CERT", 10, 26)
    (trade,) = venue.quote("CERT", 24, 25, 100)
    assert (trade.seller, trade.price) == ("ISSUER1", 25)
    assert venue.delete_quote("CERT").bids == []
    assert refused(venue.quote, "CERT", 24, 25, 100, member="BROKER1").status == 403


def test_the_counterparty_plays_the_specialist(venue):
    venue.buy("FUND", 10)
    assert venue.freeze("FUND").phase == "freeze"
    assert fills(venue.quote("FUND", 79, 81, 0, ask_size=10, type="matching")) == ["10@81"]


def test_the_counterparty_plays_the_best_executor(venue):
    venue.seed_book("SAP", bids="100@199", asks="100@201")
    path = "/api/counterparty/instruments/SAP/best-execution"
    venue.post(path, improvement="0.01", maximum_size=100, reserve=1000)
    (trade,) = venue.buy("SAP", 10, member="BROKER2", capacity="customer").trades
    assert (trade.type, trade.seller, trade.price) == ("best_execution", "BANK1", Decimal("200.99"))


def test_the_client_acts_on_behalf_and_cancels_a_trade(venue):
    venue.sell("SAP", 4, 200)
    order = venue.enter_on_behalf("BROKER1", "101", "SAP", "buy", 10, Decimal("2E+2"))
    assert (order.filled, order.open) == (4, 6)
    assert refused(venue.delete_on_behalf, "BROKER1", "999", order.id).status == 403
    assert venue.delete_on_behalf("BROKER1", "101", order.id).status == "cancelled"
    assert venue.cancel_trade(1).status == venue.trades()[0].status == "cancelled"
