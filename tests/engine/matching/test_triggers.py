import sys

import pytest

from engine.basics.phases import Phase
from engine.basics.prices import format_price
from engine.commands import OPERATOR, SetIndex
from engine.events import OrderRestated, Traded
from engine.orders import SELL, OrderType, Restriction, TradeType
from tests.support.bench import KEY, Bench, continuous, instrument, percent, price

TRAILING = {"type": OrderType.TRAILING_STOP}
OCO = {"type": OrderType.ONE_CANCELS_OTHER}
ON_EVENT = {"type": OrderType.ORDER_ON_EVENT}


def stops(answer):
    return [format_price(event.order.stop) for event in answer.of(OrderRestated)]


def test_a_stop_is_invisible_and_triggers_at_its_price():
    market = continuous(asks="100@205")
    stop = market.buy("10@M", stop_price=201).id
    assert market.book() == ("", "100@205")
    assert market.trade_at(200.99).triggered == []
    answer = market.trade_at(201)
    assert (answer.triggered, answer.trades) == ([stop], ["1@201", "10@205"])


def test_a_triggered_stop_limit_enters_with_a_new_time():
    market = continuous()
    stop = market.sell("10@205", stop_price=199).id
    later = market.sell("10@205").id
    market.trade_at(199)
    assert market.buy("20@205").fills(SELL) == [(later, 10), (stop, 10)]


def test_stops_wait_until_the_incoming_order_is_done_and_go_nearest_first_then_by_time():
    market = continuous(bids="10@199 10@197 100@190")
    far, near, later = (market.sell("1@M", stop_price=stop).id for stop in (198, 199, 199))
    answer = market.sell("20@197")
    assert answer.triggered == [near, later, far]
    assert answer.trades == ["10@199", "10@197", "1@190", "1@190", "1@190"]


def test_a_cascade_does_not_recurse():
    market, length = continuous(reference=10_000), sys.getrecursionlimit() + 100
    for step in range(length):
        market.buy(f"1@{9_999 - step}")
        market.sell("1@M", stop_price=10_000 - step)
    assert len(market.trade_at(10_000).trades) == length + 1


def test_a_stop_that_an_auction_reaches_waits_for_the_phase_after_it():
    market = continuous(phase="opening_call", bids="10@201", asks="10@201 5@203")
    market.buy("5@M", stop_price=201)
    kinds = [event.trade.type for event in market.uncross().of(Traded)]
    assert kinds == [TradeType.OPENING_AUCTION, TradeType.CONTINUOUS]


def test_a_triggered_stop_can_start_an_interruption():
    market = continuous(asks="10@210", dynamic_range=percent(2))
    market.buy("10@M", stop_price=201)
    assert market.trade_at(201).phases == [Phase.VOLATILITY_CALL]


def test_a_triggered_stop_keeps_its_restriction():
    market = continuous(asks="10@202")
    market.buy("10@M", stop_price=201, restriction=Restriction.CLOSING_AUCTION_ONLY)
    assert market.trade_at(201).trades == ["1@201"]
    market.go("closing_call")
    assert market.uncross().trades == ["10@202"]


def test_a_trailing_stop_only_tightens():
    market = continuous(reference=100)
    entered = market.sell("10@M", trail=2, **TRAILING)
    assert entered[0].order.stop == price(98)
    assert stops(market.trade_at(103)) == ["101"]
    assert stops(market.restart().trade_at(102)) == []
    assert market.trade_at(101).triggered == [entered.id]


def test_a_trailing_stop_at_a_percentage_with_a_first_stop():
    market = continuous(reference=100)
    order = market.buy("10@M", trail_percent=10, stop_price=105, **TRAILING).id
    assert stops(market.trade_at(99)) == []  # 108.90 would loosen it.
    assert stops(market.trade_at(90)) == ["99"]
    assert market.trade_at(99).triggered == [order]


def test_one_cancels_other_rests_as_a_limit_and_its_rest_becomes_a_market_order():
    market = continuous(bids="100@190")
    market.sell("50@210", stop_price=195, **OCO)
    assert market.book() == ("100@190", "50@210")
    assert market.buy("20@210").trades == ["20@210"]
    assert market.trade_at(195).trades == ["1@195", "30@190"]


def test_one_cancels_other_takes_the_limit_of_its_stop_leg():
    market = continuous(bids="100@190")
    market.sell("50@210", stop_price=195, stop_limit=194, **OCO)
    market.trade_at(195)
    assert market.book() == ("100@190", "50@194")


def test_a_filled_one_cancels_other_leaves_no_stop():
    market = continuous()
    market.sell("50@210", stop_price=195, **OCO)
    market.buy("50@210")
    assert market.trade_at(190).triggered == []


@pytest.mark.parametrize(
    ("rising", "short", "reached"), [(True, 9999, 10000), (False, 10001, 10000)]
)
def test_an_order_on_event_follows_an_index(rising, short, reached):
    market = continuous(asks="10@200", venue={"indices": ("DAX",)})
    market.buy("10@200", event_reference="DAX", event_level=10_000, event_rising=rising, **ON_EVENT)
    assert market.do(SetIndex(OPERATOR, "DAX", price(short))).trades == []
    assert market.restart().do(SetIndex(OPERATOR, "DAX", price(reached))).trades == ["10@200"]


def test_an_order_on_event_follows_another_instrument():
    other = instrument(isin="DE0005557508", reference=15)
    market = Bench([instrument(), other]).fill(asks="10@200")
    market.buy("10@M", event_reference=other.key, event_level=16, **ON_EVENT)
    assert market.book() == ("", "10@200")
    assert market.trade_at(16, instrument=other.key).trades == ["1@16", "10@200"]


def test_an_order_on_event_needs_a_known_reference():
    answer = continuous().buy("10@M", event_reference="DAX", event_level=1, **ON_EVENT)
    assert "event_reference = DAX is refused" in answer.refused


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("10@M", {"stop_price": 200}),
        ("10@210", {"stop_price": 200, **OCO}),
        ("10@M", {"trail": 1, **TRAILING}),
    ],
    ids=["stop", "one-cancels-other", "trailing stop"],
)
def test_every_price_of_a_sweep_counts(text, terms):
    market = continuous()
    market.trade_at(201)
    waiting = market.sell(text, **terms)
    assert waiting[0].order.stop == price(200)
    answer = market.fill(asks="100@199 100@201").buy("200@201")
    assert (answer.trades, answer.triggered) == (["100@199", "100@201"], [waiting.id])


def test_so_it_does_for_an_order_on_event():
    market = continuous(asks="100@199 100@201")
    order = market.buy(
        "1@100", event_reference=KEY, event_level=199, event_rising=False, **ON_EVENT
    ).id
    assert market.buy("200@201").triggered == [order]
