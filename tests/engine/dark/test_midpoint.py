from itertools import product
from random import Random

import pytest

from engine.orders import BUY, BookType, CancelReason, Condition, TradeType, Validity
from tests.support.bench import continuous

MID = {"book": BookType.MIDPOINT}


def spread(**settings):
    return continuous(bids="100@197", asks="100@202", **settings)


def test_priority_is_the_quantity_first_entered_then_time():
    market = spread()
    small, large, twin = (market.buy(f"{size}@M", **MID).id for size in (50, 60, 60))
    assert market.sell("40@M", **MID).fills(BUY) == [(large, 40)]
    assert market.restart().sell("90@M", **MID).fills(BUY) == [(large, 20), (twin, 60), (small, 10)]


def test_a_move_of_the_visible_spread_alone_causes_a_match():
    market = spread()
    market.buy("60@199", **MID)
    market.sell("60@M", **MID)
    trade = market.sell("1@201").trade
    assert (trade.price, trade.type) == (199 * 10**8, TradeType.MIDPOINT)


def test_hidden_orders_do_not_move_the_midpoint():
    market = spread().fill(bids="10@201h")
    market.buy("60@M", **MID)
    assert market.sell("60@M", **MID).trades == ["60@199.5"]


def test_it_trades_in_continuous_trading_only_and_needs_both_sides_of_a_spread():
    market = continuous(phase="opening_call", bids="100@197")
    market.buy("60@M", **MID)
    market.sell("60@M", **MID)
    assert market.uncross().trades == []
    assert market.sell("100@202").trades == ["60@199.5"]


def test_its_trades_move_no_reference_price_and_trigger_no_stop():
    market = spread()
    market.sell("10@M", stop_price=199.5)
    market.buy("60@M", **MID)
    answer = market.sell("60@M", **MID)
    assert (answer.trades, answer.triggered, market.reference) == (["60@199.5"], [], "200")


def test_a_minimum_is_met_by_several_counterparties_together():
    market = spread()
    market.buy("100@M", minimum_quantity=100, **MID)
    assert market.sell("60@M", **MID).trades == []
    assert market.sell("40@M", **MID).trades == ["60@199.5", "40@199.5"]


def test_a_minimum_shrinks_to_the_remainder():
    market = spread()
    market.buy("100@M", minimum_quantity=80, **MID)
    market.sell("80@M", **MID)
    assert market.sell("19@M", **MID).trades == []
    assert len(market.sell("1@M", **MID).trades) == 2


def test_priority_is_set_aside_where_that_unblocks_a_match():
    market = spread()
    market.buy("500@M", minimum_quantity=500, **MID)
    small = market.buy("100@M", **MID).id
    assert market.sell("100@M", **MID).fills(BUY) == [(small, 100)]


@pytest.mark.parametrize(
    ("condition", "trades"),
    [(Condition.IMMEDIATE_OR_CANCEL, ["60@199.5"]), (Condition.FILL_OR_KILL, [])],
)
def test_execution_conditions(condition, trades):
    market = spread()
    market.buy("60@M", **MID)
    answer = market.sell("61@M", condition=condition, **MID)
    assert (answer.trades, answer.cancelled) == (trades, {answer.id: CancelReason(condition)})


def test_it_can_outlast_the_day():
    market = spread()
    market.buy("60@M", validity=Validity.GOOD_TILL_CANCELLED, **MID)
    market.wait(24 * 3600)
    assert market.fill("1@197", "1@203").sell("60@M", **MID).trades == ["60@200"]


def test_a_sweep_takes_the_midpoint_book_first_and_then_the_visible_one():
    market = spread()
    market.sell("60@M", **MID)
    assert market.buy("200@202", sweep=True).trades == ["60@199.5", "100@202"]
    assert market.book() == ("40@202 100@197", "")
    assert "a sweep is" in market.buy("10@202", sweep=True, peak=5).refused


def tradable_totals(orders):
    choices = ([0, *range(least or 1, size + 1)] for size, least in orders)
    return set(map(sum, product(*choices)))


@pytest.mark.parametrize("seed", range(60))
def test_a_small_book_trades_the_largest_volume_that_its_minimums_allow(seed):
    dice, market = Random(seed), continuous(bids="100@197")
    sides = [
        [(size := dice.randint(1, 12), dice.choice([0, size, size, size // 2])) for _ in range(3)]
        for _ in "bs"
    ]
    for enter, orders in zip((market.buy, market.sell), sides, strict=True):
        for size, least in orders:
            enter(f"{size}@M", minimum_quantity=least, **MID)
    traded = sum(quantity for _, quantity in market.sell("100@202").fills(BUY))
    assert traded == max(tradable_totals(sides[0]) & tradable_totals(sides[1]))


def test_in_a_large_book_an_incoming_order_finds_the_minimum_that_fits_it():
    market = spread()
    ids = {
        size: market.buy(f"{size}@M", minimum_quantity=size, **MID).id for size in range(500, 700)
    }
    assert market.sell("611@M", minimum_quantity=611, **MID).fills(BUY) == [(ids[611], 611)]
