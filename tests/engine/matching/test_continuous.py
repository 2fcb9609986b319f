import pytest

from engine.basics.phases import Phase
from engine.events import OrderAccepted, OrderFilled, Traded
from engine.orders import BUY, SELL, CancelReason, Condition, SelfMatch
from tests.support.bench import continuous, percent

IOC = {"condition": Condition.IMMEDIATE_OR_CANCEL}
FOK = {"condition": Condition.FILL_OR_KILL}
BOC = {"condition": Condition.BOOK_OR_CANCEL}


def test_a_resting_market_order_pays_no_less_than_the_limit_queued_behind_it():
    market = continuous(reference=50, bids="30@M 70@51")
    assert market.sell("30@M").trades == ["30@51"]


def test_the_acknowledgement_comes_before_the_fills():
    answer = continuous(bids="100@200").sell("100@200")
    assert [type(event) for event in answer] == [OrderAccepted, Traded, OrderFilled, OrderFilled]


def test_one_incoming_order_sees_one_reference_price():
    market = continuous(reference=200, bids="100@M 100@M 100@190")
    assert market.sell("300@M").trades == ["100@200", "100@200", "100@190"]
    assert market.reference == "190"


def test_market_orders_wait_for_a_first_price_and_then_meet_at_it():
    market = continuous(reference=None, bids="100@M", asks="50@M")
    assert market.book() == ("100@M", "50@M")
    assert market.sell("10@20").trades == ["10@20", "50@20"]


def test_immediate_or_cancel_leaves_no_rest():
    market = continuous(asks="100@200 100@201")
    answer = market.buy("150@200", **IOC)
    assert answer.trades == ["100@200"]
    assert answer.cancelled == {answer.id: CancelReason.IMMEDIATE_OR_CANCEL}


@pytest.mark.parametrize(("quantity", "trades"), [(200, ["100@200", "100@201"]), (201, [])])
def test_fill_or_kill_is_all_or_nothing(quantity, trades):
    market = continuous(asks="100@200 100@201 100@202")
    assert market.buy(f"{quantity}@201", **FOK).trades == trades
    assert market.book()[0] == ""


def test_fill_or_kill_counts_reserves_and_hidden_orders():
    market = continuous(asks="50@200h")
    market.sell("100@200", peak=60)
    assert market.buy("150@200", **FOK).trades == ["60@200", "40@200", "50@200"]


def test_fill_or_kill_beyond_a_range_neither_trades_nor_interrupts():
    market = continuous(asks="100@200 100@205", dynamic_range=percent(2))
    answer = market.buy("200@M", **FOK)
    assert answer.cancelled == {answer.id: CancelReason.FILL_OR_KILL}
    assert (answer.trades, market.phase) == ([], Phase.CONTINUOUS)


def test_book_or_cancel_is_deleted_if_it_would_meet_a_visible_order():
    market = continuous(asks="100@200")
    answer = market.buy("100@200", **BOC)
    assert (answer.trades, answer.cancelled) == ([], {answer.id: CancelReason.BOOK_OR_CANCEL})
    assert not market.buy("100@199.99", **BOC).cancelled


def test_book_or_cancel_may_trade_with_hidden_orders():
    market = continuous(asks="40@200h 100@201")
    assert market.buy("100@200", **BOC).trades == ["40@200"]
    assert market.book() == ("60@200", "100@201")


def test_book_or_cancel_starts_no_interruption():
    market = continuous(asks="100@210h", dynamic_range=percent(2))
    assert market.buy("100@210", **BOC).cancelled
    assert market.phase is Phase.CONTINUOUS


def test_book_or_cancel_goes_when_a_call_begins_and_is_refused_in_it():
    market = continuous()
    resting = market.buy("100@199", **BOC).id
    assert market.go("intraday_call").cancelled == {resting: CancelReason.BOOK_OR_CANCEL}
    assert "admitted in continuous" in market.buy("100@199", **BOC).refused


@pytest.mark.parametrize(
    ("instruction", "cancelled", "trades"),
    [
        (SelfMatch.CANCEL_RESTING, [1], ["100@201"]),
        (SelfMatch.CANCEL_INCOMING, [3], []),
        (SelfMatch.CANCEL_BOTH, [1, 3], []),
    ],
)
def test_self_match_prevention(instruction, cancelled, trades):
    market = continuous()
    market.sell("100@200", "BUYER", self_match_id="7")
    market.sell("100@201")
    answer = market.buy("100@201", self_match_id="7", self_match=instruction)
    assert answer.cancelled == dict.fromkeys(cancelled, CancelReason.SELF_MATCH)
    assert answer.trades == trades


@pytest.mark.parametrize(("member", "mark"), [("SELLER", "7"), ("BUYER", "8"), ("BUYER", "")])
def test_self_match_prevention_needs_the_same_member_and_id(member, mark):
    market = continuous()
    market.sell("100@200", member, self_match_id=mark)
    assert market.buy("100@200", self_match_id="7").trades == ["100@200"]


def test_fill_or_kill_does_not_count_on_its_own_orders():
    market = continuous(asks="50@200")
    market.sell("50@200", "BUYER", self_match_id="7")
    answer = market.buy("100@200", self_match_id="7", **FOK)
    assert (answer.trades, answer.cancelled) == ([], {answer.id: CancelReason.FILL_OR_KILL})


def test_only_round_lots_trade_continuously():
    market = continuous(round_lot=100, asks="250@200 30@199")
    assert market.book() == ("", "200@200")
    assert market.buy("1000@200").trades == ["200@200"]
    assert market.book() == ("800@200", "")


def test_odd_lots_and_odd_remainders_join_the_next_auction():
    market = continuous(round_lot=100, asks="250@200 30@199", bids="1000@200")
    market.go("intraday_call")
    assert market.uncross().trades == ["30@200", "50@200"]
    assert market.book() == ("700@200", "")


def test_a_refilled_peak_goes_behind_visible_orders_but_before_hidden_ones():
    market = continuous()
    hidden = market.sell("100@200h").id
    iceberg = market.sell("30@200", peak=10).id
    plain = market.sell("5@200").id
    assert market.book() == ("", "15@200")
    assert market.buy("40@200").fills(SELL) == [
        (iceberg, 10),
        (plain, 5),
        (iceberg, 10),
        (iceberg, 10),
        (hidden, 5),
    ]


def test_an_incoming_iceberg_uses_up_its_own_peak():
    market = continuous(asks="25@200")
    assert market.buy("100@200", peak=10).fills(BUY) == [(2, 25)]
    assert market.book() == ("5@200", "")


def random_peaks(seed):
    market = continuous(round_lot=10, venue={"seed": seed})
    market.sell("5000@200", peak=100, peak_low=20, peak_high=50)
    return [quantity for _, quantity in market.buy("2000@200").fills(SELL)][:-1]


def test_random_peaks_are_whole_lots_between_the_bounds_and_follow_from_the_seed():
    first, *refills = random_peaks(1)
    assert (first, set(refills)) == (100, {20, 30, 40, 50})
    assert random_peaks(1) == [first, *refills] != random_peaks(2)


def test_a_fill_tells_a_refill_and_each_price_of_a_match_has_one_id():
    market = continuous(asks="5@201")
    market.sell("20@200", peak=10)
    filled = [e for e in market.buy("25@201").of(OrderFilled) if e.order.side is SELL]
    assert [(e.refilled, e.trade.match_id or e.trade.id) for e in filled] == [
        (True, 1),
        (False, 1),
        (False, 3),
    ]
