from datetime import date

import pytest

from engine.basics.calendar import SECOND
from engine.basics.phases import Model
from engine.basics.refusals import Refusal
from engine.basics.settings import FundType, SecurityType
from engine.state import Indication
from engine.supervision.market_price import Evidence, Method, assess
from engine.supervision.thresholds import market_driven_band, mistrade_threshold
from tests.support.bench import continuous, instrument, percent, price

TODAY = date(2016, 3, 18)
BOND = {"percent_quoted": True, "security_type": SecurityType.BOND}


def first_off_market(threshold, edge):
    """Whether a deviation is beyond it just under, at and just over an edge."""
    return [threshold.exceeded_by(price(edge) + step) for step in (-1, 0, 1)]


AT_LEAST, MORE_THAN = [False, True, True], [False, False, True]


@pytest.mark.parametrize(
    ("settings", "outside", "edge"),
    [
        ({"dynamic_range": percent(3)}, 100, 6),
        ({"dynamic_range": percent(2)}, 100, 5),
        ({"dynamic_range": percent(2)}, 5, 0.5),
        ({**BOND, "security_type": SecurityType.PARTICIPATION_CERTIFICATE}, 100, 0.5),
        ({**BOND, "maturity": date(2017, 1, 1)}, 100, 0.75),
    ],
)
def test_the_market_driven_band(settings, outside, edge):
    band = market_driven_band(instrument(**settings), price(outside), TODAY)
    assert first_off_market(band, edge) == MORE_THAN


def threshold(market_price=100, spread=None, model=Model.SPECIALIST, **settings):
    return mistrade_threshold(instrument(model, **settings), price(market_price), TODAY, spread)


@pytest.mark.parametrize(
    ("fund", "edge"),
    [
        (FundType.EUROPEAN_SHARES, 3),
        (FundType.OTHER, 4),
        (FundType.BONDS, 2),
        (FundType.MONEY_MARKET, 1),
    ],
)
def test_funds(fund, edge):
    found = threshold(security_type=SecurityType.FUND, fund_type=fund)
    assert first_off_market(found, edge) == AT_LEAST


@pytest.mark.parametrize("kind", [SecurityType.SHARE, SecurityType.SHARE_CERTIFICATE])
@pytest.mark.parametrize(("market_price", "edge"), [(100, 5), (4, 0.5)])
def test_shares_need_five_percent_and_fifty_cents(kind, market_price, edge):
    assert first_off_market(threshold(market_price, security_type=kind), edge) == AT_LEAST


@pytest.mark.parametrize(
    ("maturity", "federal", "other"),
    [
        ("2018-09-18", 0.15, 0.75),
        ("2018-09-19", 0.30, 1.00),
        ("2022-09-18", 0.30, 1.00),
        ("2022-09-19", 0.50, 1.50),
        ("2026-09-18", 0.50, 1.50),
        ("2026-09-19", 1.00, 2.00),
    ],
)
def test_bonds_by_their_years_to_maturity(maturity, federal, other):
    for kind, edge in ((SecurityType.FEDERAL_BOND, federal), (SecurityType.BOND, other)):
        found = threshold(security_type=kind, maturity=date.fromisoformat(maturity))
        assert first_off_market(found, edge) == MORE_THAN


def test_a_bond_must_also_be_one_and_a_half_spreads_away():
    found = threshold(spread=price(1), maturity=date(2017, 1, 1), **BOND)
    assert first_off_market(found, 1.5) == MORE_THAN


def test_other_instruments_take_the_market_driven_band_unless_they_have_a_setting():
    assert first_off_market(threshold(model=Model.CONTINUOUS), 5) == MORE_THAN
    assert first_off_market(threshold(mistrade_threshold=percent(1)), 1) == AT_LEAST


TRADE = continuous().trade_at(110).trade


def indications(*quotes):
    return [
        Indication(TRADE.time - ago * SECOND, price(bid), price(ask)) for ago, bid, ask in quotes
    ]


def test_the_mean_of_three_preceding_prices_comes_first():
    prices = [(0, price(value)) for value in (50, 100, 101, 105)]
    evidence = Evidence(prices, indications((20, 90, 92), (10, 90, 92)))
    verdict = assess(instrument(Model.SPECIALIST), TRADE, evidence, entered_price=price(109))
    assert (verdict.chosen.price, verdict.deviation) == (price(102), price(8))
    assert [calculation.method for calculation in verdict.available] == list(Method)
    assert verdict.off_market


def test_the_specialists_quotes_are_weighted_by_time_and_the_last_is_left_out():
    quotes = indications((99, 1, 3), (61, 99, 101), (51, 102, 104), (31, 105, 107), (1, 109, 111))
    verdict = assess(instrument(Model.SPECIALIST), TRADE, Evidence((), quotes))
    assert verdict.chosen.price == price((10 * 100 + 20 * 103 + 30 * 106) // 60)


def test_a_bonds_spread_is_that_of_five_quotes_without_the_last():
    quotes = [(70, 90, 110), *((ago, 99, 101) for ago in (60, 50, 40, 30)), (20, 96.5, 103.5)]
    evidence = Evidence((), indications(*quotes, (10, 80, 120)))
    verdict = assess(instrument(Model.SPECIALIST, **BOND), TRADE, evidence)
    assert verdict.threshold.distance == price(1.5 * (4 * 2 + 7) / 5)


def test_without_evidence_the_operator_must_enter_a_price():
    with pytest.raises(Refusal, match="enter a price"):
        assess(instrument(), TRADE, Evidence())
    assert not assess(instrument(), TRADE, Evidence(), entered_price=price(109)).off_market
