"""The market of `serve --bots`, on a manual clock."""

from datetime import datetime
from math import inf

import pytest

from engine.basics.calendar import SECOND, to_instant
from engine.basics.phases import Phase
from engine.basics.prices import SCALE
from engine.commands import Actor, EnterOrder
from engine.events import Traded
from engine.orders import BUY, SELL, Terms
from fwbsim.launcher import launch
from fwbsim.simulation import live
from fwbsim.simulation.floor.crowd import MEMBERS
from fwbsim.simulation.floor.floor import Floor
from gateway.clock import ClockSettings
from gateway.config import parse_config
from gateway.dialects.desk import Desk
from gateway.venue import Venue
from tests.support.bots import venue_text

SAP, OTHER = "DE0000000SAP.EUR", "DE0000000TWO.EUR"


class Demo:
    def __init__(self):
        ranges = "dynamic_range_percent = 2\nstatic_range_percent = 5"
        config = parse_config(
            venue_text(defaults=ranges, instruments={"TWO": "", "SAP": "reference_price = 200"})
        )
        config.add_members(MEMBERS)
        clock = ClockSettings(manual=True, start=to_instant(datetime(2026, 3, 18, 10)))
        self.venue = Venue("XETR", config.exchange, clock)
        self.floor, self.trades = Floor(self.venue, Desk(self.venue)), []
        self.venue.on(Traded, lambda event: self.trades.append(event.trade))
        self.market = live.LiveMarket(self.floor, seed=1)
        self.market.catch_up(inf)

    def wait(self, seconds, step=5):
        for _ in range(seconds // step):
            self.venue.advance_by(step * SECOND)
            self.market.catch_up(inf)

    def order(self, key, side, quantity, price):
        self.venue.execute(
            EnterOrder(Actor("BROKER1"), key, b"1", side, quantity, price * SCALE, Terms())
        )

    def two_sided(self, key):
        book = self.floor.view(key, 1)
        return bool(book.bids and book.asks)


@pytest.fixture
def demo(monkeypatch):
    monkeypatch.setattr(live, "AT_START", 1)
    demo = Demo()
    yield demo
    demo.venue.close()


def test_it_has_a_book_at_once_trades_at_its_pace_and_starts_again_after_a_reset(demo):
    assert demo.two_sided(SAP)
    demo.wait(600)
    assert 8_500 / 51 / 2 < len(demo.trades) < 8_500 / 51 * 2
    assert not any(trade.buyer == trade.seller for trade in demo.trades)
    demo.venue.reset()
    demo.market.catch_up(inf)
    assert demo.two_sided(SAP)


def test_a_jump_of_the_clock_is_not_played_through(demo):
    demo.wait(300 * 86_400, step=300 * 86_400)
    assert len(demo.trades) < 100
    assert demo.two_sided(SAP)


def test_an_order_brings_an_instrument_without_a_price_to_life_around_its_limit(demo):
    assert not demo.two_sided(OTHER)
    demo.order(OTHER, BUY, 1, 42)
    demo.wait(60)
    assert demo.two_sided(OTHER)
    assert demo.floor.last_price(OTHER) == pytest.approx(42 * SCALE, rel=0.005)


def test_an_extended_interruption_is_ended_and_the_market_goes_on_from_its_price(demo):
    demo.order(SAP, BUY, 1_000_000, 230)
    demo.order(SAP, SELL, 1_000_000, 230)
    demo.wait(180)
    assert demo.floor.phase(SAP) is Phase.EXTENDED_VOLATILITY_CALL
    demo.wait(400)
    assert demo.floor.phase(SAP) is Phase.CONTINUOUS
    assert demo.floor.view(SAP, 1).bids[0].price == pytest.approx(230 * SCALE, rel=0.005)


def test_a_store_that_was_killed_with_bots_opens_without_them(tmp_path):
    (config := tmp_path / "venue.toml").write_text(venue_text())
    state = ["--state", str(tmp_path / "state")]
    with launch(config, options=["--bots", *state]) as venue:
        assert venue.book("SAP").bids
        venue.process.kill()
    with launch(config, options=state) as venue:
        assert not venue.book("SAP").bids
    assert not (tmp_path / "state/simulated-members").exists()
