"""Fair values and arrivals, without a venue."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from engine.basics.calendar import MINUTE
from engine.basics.prices import SCALE
from engine.basics.settings import Instrument, StructuredProduct
from fwbsim.simulation.errors import SimulationError
from fwbsim.simulation.market.course import FairValue
from fwbsim.simulation.market.generated import generate
from fwbsim.simulation.market.hours import hours_on
from fwbsim.simulation.market.products import Product
from fwbsim.simulation.market.replayed import replay
from fwbsim.simulation.market.settings import MarketSettings, market_settings
from fwbsim.simulation.staging import Staging, Wishes

DAY = date(2026, 3, 18)
HOURS = hours_on(DAY, None)
MINUTES = np.arange(HOURS.opens, HOURS.closes + 1, MINUTE)


def by_minute(name, seeds=range(20)):
    """A row of prices for each seed, as fractions of the day before's close."""
    settings = market_settings(name)
    days = (generate(settings, HOURS, 200 * SCALE, np.random.default_rng(s)) for s in seeds)
    return np.array([day.fair.at(MINUTES) / (200 * SCALE) for day in days])


def autocorrelation(returns):
    return float((returns[..., 1:] * returns[..., :-1]).mean() / (returns**2).mean())


@pytest.mark.parametrize(("name", "bp"), [("normal", 4), ("calm", 2), ("thin", 10)])
def test_a_generated_market_is_a_random_walk_of_its_volatility(name, bp):
    returns = np.diff(np.log(by_minute(name)))
    assert returns.std() * 1e4 == pytest.approx(bp, rel=0.04)
    assert abs(autocorrelation(returns)) < 0.04


def test_the_other_markets_do_what_their_names_say():
    crash, news, gap, trend = map(by_minute, ("crash", "news", "gap", "trend"))
    assert (crash[:, 5:] / crash[:, :-5]).min(axis=1) == pytest.approx([0.9] * 20, abs=0.004)
    assert abs(news[:, 1:] / news[:, :-1] - 1).max(axis=1) == pytest.approx([0.03] * 20, abs=0.003)
    assert set(gap[:, 0].round(3)) == {0.95, 1.05}
    assert abs(trend[:, -1] - 1).mean() == pytest.approx(0.04, abs=0.006)
    assert trend[:, -1].min() < 1 < trend[:, -1].max()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("volatilty_bp = 3", "volatilty_bp: unknown key; did you mean volatility_bp?"),
        ('base = "crush"', "there is no market 'crush'; did you mean crash?"),
        ("trades = 0", "trades: 0 is refused"),
        ("fee_bp = nan", "fee_bp: NaN is refused"),
        ("trades = 1,5", "a decimal number has a point"),
    ],
)
def test_a_fault_in_a_market_file_is_named(tmp_path, text, cause):
    (tmp_path / "m.toml").write_text(text)
    with pytest.raises(SimulationError, match=cause.replace("?", ".")):
        market_settings(str(tmp_path / "m.toml"))


def test_a_market_file_changes_its_base_and_an_option_changes_the_file(tmp_path):
    (tmp_path / "m.toml").write_text('base = "Thin"\ntrades = 99\nfee_bp = 2\nlatency_ms = 7')
    settings = market_settings(str(tmp_path / "m.toml"), fee_bp=0, latency_ms=None)
    assert (settings.volatility_bp, settings.trades) == (10, 99)
    assert (settings.fee_bp, settings.latency_ms) == (0, 7)


@pytest.mark.parametrize(
    ("kind", "direction", "keys", "price"),
    [
        ("certificate", "", {}, 11),
        ("knock-out", "short", {"leverage": 5}, 5),
        ("turbo", "long", {"strike": 80}, 15),
        # Black and Scholes for a year at 20 %, strike 100: a call is worth 7.9656 at 100 and
        # 14.2920 at 110. By parity a put is then worth 4.2920.
        ("warrant", "call", {"implied_volatility_percent": 20}, 10 * 14.2920 / 7.9656),
        ("Warrant", "PUT", {"implied_volatility_percent": 20}, 10 * 4.2920 / 7.9656),
    ],
)
def test_a_product_worth_10_follows_its_underlying_from_100_to_110(kind, direction, keys, price):
    product = StructuredProduct(kind, "SAP", direction)
    instrument = Instrument(isin="X", structured_product=product, maturity=date(2027, 3, 18))
    pricing = Product(instrument, MarketSettings(**keys), DAY, 10 * SCALE, 100 * SCALE)
    fair = pricing.fair_value(FairValue(np.array([0, 1]), np.array([100, 110]) * SCALE))
    assert (fair.prices / SCALE).tolist() == pytest.approx([10, price], abs=0.0005)


@pytest.fixture(scope="module")
def sap(shared):
    wishes = Wishes(symbol="SAP", prices=[shared / "outside/deutsche-boerse/minute-bars"])
    return Staging(wishes, MarketSettings(), pytest.fail).stage()


def test_a_replayed_day_passes_through_its_closes_and_does_not_give_them_away(sap):
    (bars,) = sap.bars
    hours = hours_on(bars.day, sap.instrument.schedule)
    fair = replay(bars, hours, np.random.default_rng(1)).fair
    assert fair.at(bars.ends).tolist() == bars.closes.tolist()
    assert 84.97 * SCALE <= fair.prices.min() <= fair.prices.max() <= 85.99 * SCALE
    for seconds in (5, 20):
        returns = np.diff(np.log(fair.at(np.arange(hours.opens, hours.closes, seconds * 10**9))))
        assert abs(autocorrelation(returns)) < 0.1  # A straight line would give over 0.6.


def test_the_fair_value_does_not_depend_on_the_members_or_the_delays(sap):
    other = replace(sap, settings=MarketSettings(informed_percent=5, latency_ms=500, spread_bp=9))
    (first,), (second,) = sap.script(3).fair.values(), other.script(3).fair.values()
    assert np.array_equal(first.prices, second.prices)
    assert np.array_equal(first.times, second.times)
