from decimal import Decimal

import pytest

from fwbsim._installation import shipped_config
from tests.support.fixclient import FixClient
from tests.support.venue import threaded_venue

SAP = """
[clock]
mode = "manual"
start = 2026-03-18T06:00:00
[[instruments]]
isin = "DE0007164600"
symbol = "SAP"
reference_price = 200
bids = ["100@199", "200@198"]
asks = ["300@201"]
"""


def sides(venue, name="SAP"):
    book = venue.book(name)
    return [" ".join(f"{lv.quantity}@{lv.price}" for lv in side) for side in (book.bids, book.asks)]


@pytest.fixture(scope="module")
def running_demo():
    on_a_saturday = '\n[clock]\nmode = "manual"\nstart = 2026-12-26T03:00:00\n'
    with threaded_venue(shipped_config("demo").read_text() + on_a_saturday) as venue:
        yield venue


@pytest.fixture
def demo(running_demo):
    running_demo.reset(keep_connections=False)
    return running_demo


def assert_every_book_is_two_sided(venue):
    instruments = venue.instruments()
    assert len({instrument.model for instrument in instruments}) == 5
    for instrument in instruments:
        book = venue.book(instrument.isin)
        assert book.bids[0].price < book.asks[0].price, instrument.symbol


def test_a_seed_is_laid_once_and_again_only_by_a_reset(tmp_path):
    with threaded_venue(SAP, state=tmp_path) as venue:
        assert sides(venue) == ["100@199 200@198", "300@201"]
        venue.buy("SAP", 300)
    with threaded_venue(SAP, state=tmp_path) as venue:
        assert sides(venue) == ["100@199 200@198", ""]
        venue.reset()
        assert sides(venue) == ["100@199 200@198", "300@201"]


def test_a_restart_does_not_double_a_replenished_book(tmp_path):
    for _ in range(2):
        with threaded_venue(SAP + "replenish = true", state=tmp_path) as venue:
            assert sides(venue) == ["100@199 200@198", "300@201"]


def test_a_closed_book_is_seeded_when_it_opens():
    with threaded_venue(SAP + "schedule = 'xetra'") as venue:
        venue.advance_to("2026-03-18T09:05:00")
        assert sides(venue) == ["100@199 200@198", "300@201"]


def test_a_side_that_runs_out_returns_around_the_new_price_without_crossing():
    with threaded_venue(SAP + "replenish = true") as venue:
        venue.buy("SAP", 300)
        assert sides(venue)[1] == "300@202"
        venue.buy("SAP", 400, 210)
        assert sides(venue) == ["100@210 100@199 200@198", "300@210.01"]
        assert len(venue.trades()) == 2


@pytest.mark.parametrize(
    "moment", ["2026-12-26T03:00:00", "2026-12-26T23:59:59", "2026-12-27T00:00:00"]
)
def test_the_demo_has_two_sided_books_at_any_hour(demo, moment):
    demo.advance_to(moment)
    assert_every_book_is_two_sided(demo)


def test_the_demo_fills_up_after_a_suspension(demo):
    for instrument in demo.instruments():
        demo.suspend(instrument.isin)
        demo.resume(instrument.isin)
    assert_every_book_is_two_sided(demo)


def test_seeds_that_have_expired_return():
    with threaded_venue(SAP + "replenish = true") as venue:
        venue.advance(100 * 86_400)
        assert sides(venue) == ["100@199 200@198", "300@201"]


@pytest.mark.parametrize(
    ("symbol", "price"), [("SAP", "200.1"), ("MINI", "50.1"), ("AUCT", "40.1"), ("CERT", "25.05")]
)
def test_a_first_order_in_the_demo_trades(demo, symbol, price):
    demo.buy(symbol, 100)
    demo.advance(310)
    assert [(t.quantity, t.price) for t in demo.trades(symbol)] == [(100, Decimal(price))]


def test_the_seeded_quote_gives_way_while_its_provider_is_logged_on(demo):
    with FixClient(demo.fix_port, "ISSUER1") as issuer:
        issuer.request("S", "117=q|55=CERT|132=24|133=26|134=10|135=10")
        assert sides(demo, "CERT") == ["10@24", "10@26"]
        issuer.request("Z", "117=z|298=4")
        assert sides(demo, "CERT") == ["", ""]
        issuer.logout()
    assert sides(demo, "CERT") == ["5000@24.95", "5000@25.05"]
