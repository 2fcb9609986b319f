from datetime import time

import pytest

from engine.basics.phases import Phase
from engine.basics.schedule import Schedule, Step
from engine.commands import OPERATOR
from engine.events import Notice
from engine.supervision.interruptions import (
    AskTraders,
    ConfirmInAdvance,
    ConfirmOrders,
    Release,
    SetOutsidePrice,
)
from tests.support.bench import KEY, actor, at, auction, continuous, percent, price

RELEASE = Release(OPERATOR, KEY)


def extend(market, limit=220):
    market.fill(bids=f"100@{limit} 5@100", asks=f"100@{limit}")
    market.wait(120)
    assert market.phase is Phase.EXTENDED_VOLATILITY_CALL
    return market


def extended():
    return extend(continuous(dynamic_range=percent(2)))


def outside(market, value):
    return market.do(SetOutsidePrice(OPERATOR, KEY, price(value)))


def test_the_queue_shows_the_expected_price_and_the_executable_orders():
    interruptions = extended().supervision.interruptions
    [review] = map(interruptions.review, interruptions.waiting())
    assert review.expected.price == price(220)
    assert [item.order.id for item in review.concerned] == [1, 3]


def test_a_market_driven_price_is_released_without_asking_anyone():
    market = extended()
    assert outside(market, 219).of(Notice) == []
    answer = market.do(RELEASE)
    assert (answer.trades, answer.trade.confirmed_by) == (["100@220"], ())


def test_otherwise_the_traders_are_asked_and_the_release_waits_for_them():
    market = extended()
    assert [notice.members for notice in outside(market, 200).of(Notice)] == [("BUYER", "SELLER")]
    market.do(ConfirmOrders(actor("BUYER"), KEY))
    assert "confirmation by SELLER" in market.restart().do(RELEASE).refused
    market.replace(3, "90@220")
    assert market.do(RELEASE).trade.confirmed_by == ("BUYER", "SELLER")


def test_the_operator_can_release_without_them():
    assert extended().do(Release(OPERATOR, KEY, force=True)).trade.confirmed_by == ()


def test_only_a_trader_concerned_confirms():
    assert "no such order" in extended().do(ConfirmOrders(actor("OTHER"), KEY)).refused


@pytest.mark.parametrize(("start", "confirmed"), [("09:05:00", ("BUYER",)), ("09:05:01", ())])
def test_a_confirmation_in_advance_covers_its_period(start, confirmed):
    market = continuous(dynamic_range=percent(2))
    period = at(f"2016-03-18T{start}"), at("2016-03-18T10:00:00")
    assert not market.do(ConfirmInAdvance(actor("BUYER"), *period)).refused
    answer = extend(market.restart()).do(Release(OPERATOR, KEY, force=True))
    assert answer.trade.confirmed_by == confirmed


def test_a_confirmation_in_advance_is_for_today():
    period = at("2016-03-18T23:00:00"), at("2016-03-19T01:00:00")
    assert "within today" in continuous().do(ConfirmInAdvance(actor("BUYER"), *period)).refused


def eurex(limit):
    steps = (
        Step(time(9), Phase.INTRADAY_CALL, eurex_settlement=True),
        Step(time(9, 5, 1), Phase.CONTINUOUS),
        Step(time(20), Phase.CLOSED),
    )
    market = continuous(schedule=Schedule(steps), dynamic_range=percent(2))
    market.fill(bids=f"100@{limit}", asks=f"100@{limit}").until("09:07:01")
    assert market.phase is Phase.EXTENDED_VOLATILITY_CALL
    return market


def test_in_a_eurex_settlement_auction_nobody_is_asked():
    market = eurex(219)
    assert outside(market, 200).of(Notice) == []
    assert "nobody is asked" in market.do(AskTraders(OPERATOR, KEY)).refused


def test_it_may_end_once_the_price_has_stayed_within_ten_percent_for_a_minute():
    market = eurex(219.99)
    market.wait(59)
    assert "§ 98(2)" in market.do(RELEASE).refused
    market.wait(1)
    assert market.do(RELEASE).trade.eurex_settlement


def test_it_may_not_end_at_a_price_further_away():
    market = eurex(220.01)
    market.wait(600)
    assert "within 10 %" in market.do(RELEASE).refused


@pytest.mark.parametrize(("value", "trades"), [(229, ["100@230"]), (200, [])])
def test_with_one_auction_a_day_a_price_that_is_not_market_driven_is_no_price(value, trades):
    market = auction(bids="100@230", asks="100@230", dynamic_range=percent(2))
    market.uncross()
    market.wait(120)
    assert "an outside price" in market.do(RELEASE).refused
    outside(market, value)
    assert market.do(RELEASE).trades == trades
    market.trade_at(200)
    assert bool(market.indicative) == bool(trades)
