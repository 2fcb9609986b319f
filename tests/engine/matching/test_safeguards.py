import pytest

from engine.basics.calendar import SECOND
from engine.basics.phases import Phase
from engine.basics.settings import Corridor
from engine.commands import OPERATOR, CrossBlocks
from engine.orders import BUY, BookType, Condition, Restriction, TradeType
from tests.support.bench import KEY, auction, continuous, percent

RANGES = {"dynamic_range": percent(2), "static_range": percent(5)}


@pytest.mark.parametrize(
    ("limit", "phase"),
    [
        ("204", Phase.CONTINUOUS),
        ("204.01", Phase.VOLATILITY_CALL),
        ("196", Phase.CONTINUOUS),
        ("195.99", Phase.VOLATILITY_CALL),
    ],
)
def test_the_edge_of_the_dynamic_range_is_inside(limit, phase):
    market = continuous(**RANGES)
    market.trade_at(limit)
    assert market.phase is phase


def test_an_order_fills_inside_the_range_and_its_rest_is_booked():
    market = continuous(asks="100@203 100@205", **RANGES)
    answer = market.buy("300@206")
    assert (answer.trades, answer.phases) == (["100@203"], [Phase.VOLATILITY_CALL])
    assert market.wait(119).trades == []
    answer = market.wait(1)
    assert (answer.trades, answer.phases) == (["100@206"], [Phase.CONTINUOUS])
    assert answer.trade.type is TradeType.VOLATILITY_AUCTION


def test_the_static_range_stops_a_slow_drift_and_moves_with_the_auction():
    market = continuous(**RANGES)
    for limit in (203, 206, 210):
        assert market.trade_at(limit).trades
    assert market.trade_at(210.01).phases == [Phase.VOLATILITY_CALL]
    market.wait(120)
    assert market.trade_at(214).trades


def test_immediate_or_cancel_starts_an_interruption_but_does_not_wait_for_it():
    market = continuous(asks="100@205", **RANGES)
    answer = market.buy("100@205", condition=Condition.IMMEDIATE_OR_CANCEL)
    assert answer.cancelled
    assert answer.phases == [Phase.VOLATILITY_CALL]


def test_a_scheduled_call_is_extended_once():
    market = continuous(phase="opening_call", bids="100@207", asks="100@207", **RANGES)
    assert market.uncross().phases == [Phase.VOLATILITY_CALL]
    assert market.wait(120).trade.type is TradeType.OPENING_AUCTION


@pytest.mark.parametrize(
    ("limit", "phase"), [("208", Phase.CONTINUOUS), ("208.01", Phase.EXTENDED_VOLATILITY_CALL)]
)
def test_more_than_twice_the_dynamic_range_extends_the_interruption(limit, phase):
    market = continuous(**RANGES)
    market.trade_at(limit)
    market.wait(3600)
    assert market.phase is phase


def test_an_extended_interruption_ends_when_nothing_is_executable():
    market = continuous(bids="100@220", asks="100@220", **RANGES)
    market.wait(120)
    answer = market.cancel(1)
    assert (answer.trades, answer.phases) == ([], [Phase.CONTINUOUS])


@pytest.mark.parametrize(
    ("reference", "dynamic", "inside", "beyond"),
    [(200, 5, "230", "230.01"), (200, 2, "220", "220.01"), (2, 2, "3", "3.01")],
    ids=["three times the range", "at least 10 %", "at least one unit"],
)
def test_the_bound_of_an_instrument_with_one_auction_a_day(reference, dynamic, inside, beyond):
    for limit, trades in ((inside, [f"1@{inside}"]), (beyond, [])):
        market = auction(reference=reference, dynamic_range=percent(dynamic))
        market.trade_at(limit)
        market.uncross()
        assert market.wait(120).trades == trades


def test_auction_only_orders_stay_out_of_an_interruption_from_continuous_trading():
    market = continuous(**RANGES)
    market.buy("500@M", restriction=Restriction.AUCTION_ONLY)
    market.fill(bids="10@205", asks="100@205")
    assert market.wait(120).trades == ["10@205"]


def test_a_market_order_interruption_comes_once():
    market = continuous(phase="opening_call", bids="100@M", asks="40@200")
    assert market.uncross().phases == [Phase.MARKET_ORDER_CALL]
    assert market.wait(59).trades == []
    answer = market.wait(1)
    assert (answer.trades, answer.phases) == (["40@200"], [Phase.CONTINUOUS])


def test_a_market_order_interruption_ends_as_soon_as_all_would_be_filled():
    market = continuous(phase="opening_call", bids="100@M", asks="40@200")
    market.uncross()
    assert market.sell("59@200").trades == []
    assert market.sell("1@200").trades == ["40@200", "59@200", "1@200"]


def test_the_extended_bound_is_checked_again_after_a_market_order_interruption():
    market = continuous(phase="opening_call", bids="100@M", asks="40@205", **RANGES)
    assert market.uncross().phases == [Phase.VOLATILITY_CALL]
    assert market.wait(120).phases == [Phase.MARKET_ORDER_CALL]
    assert market.sell("60@220").phases == [Phase.EXTENDED_VOLATILITY_CALL]


def test_an_interruption_from_continuous_trading_has_no_market_order_interruption():
    market = continuous(asks="40@205", **RANGES)
    market.buy("100@M")
    assert market.wait(120).phases == [Phase.CONTINUOUS]


def test_the_first_price_ever_is_exempt_from_both_kinds():
    market = continuous(reference=None, phase="opening_call", bids="100@M", asks="40@999", **RANGES)
    assert market.uncross().trades == ["40@999"]


def test_after_it_the_ranges_hold_at_once():
    market = continuous(reference=None, asks="10@50 10@51 10@999", **RANGES)
    answer = market.buy("30@M")
    assert (answer.trades, answer.phases) == (["10@50", "10@51"], [Phase.VOLATILITY_CALL])


def test_an_odd_lot_stays_out_of_an_interruption():
    market = continuous(round_lot=100, bids="50@206", asks="100@205", **RANGES)
    round_lot = market.buy("100@205").id
    assert market.restart().wait(120).fills(BUY) == [(round_lot, 100)]


def test_a_block_does_not_cross_outside_the_ranges():
    market = continuous(bids="1@199", asks="1@401", **RANGES)
    market.buy("100@M", book=BookType.BLOCK)
    market.sell("100@M", book=BookType.BLOCK)
    assert "inside the price ranges" in market.do(CrossBlocks(OPERATOR, KEY)).refused


@pytest.mark.parametrize(
    ("limit", "seconds", "phase"),
    [
        (206, 60, "continuous"),
        (212, 150, "continuous"),
        (220, 180, "continuous"),
        (220.01, 180, "extended_volatility_call"),
    ],
)
def test_corridors_are_tried_in_turn_before_the_operator_is_needed(limit, seconds, phase):
    corridors = tuple(
        Corridor(percent(width), length * SECOND) for width, length in ((3, 60), (6, 90), (10, 30))
    )
    market = continuous(corridors=corridors, **RANGES)
    market.trade_at(limit)
    assert market.wait(seconds - 1).phases == []
    assert market.restart().wait(1).phases == [phase]
