from datetime import date

import pytest

from engine.basics.refusals import Reason
from engine.commands import CancelOrder, CancelOrders, SessionLost
from engine.orders import BUY, SELL, BookType, CancelReason, Condition, OrderType, Status, Validity
from tests.support.bench import KEY, actor, continuous, price


def first_in_line(market):
    return market.sell("1@M").fills(BUY)[0][0]


@pytest.mark.parametrize(("change", "first"), [("50@200", 1), ("100@200", 1), ("101@200", 2)])
def test_only_a_larger_quantity_loses_priority(change, first):
    market = continuous(bids="100@200 100@200")
    market.replace(1, change)
    assert first_in_line(market.restart()) == first


def test_a_new_limit_loses_priority():
    market = continuous(bids="100@199 100@200")
    market.replace(1, "100@200")
    assert first_in_line(market) == 2


@pytest.mark.parametrize(("peak", "first"), [(5, 1), (11, 2)])
def test_only_a_larger_peak_loses_priority(peak, first):
    market = continuous()
    market.buy("100@200", peak=10)
    market.buy("100@200")
    market.replace(1, "100@200", peak=peak)
    assert (market.book()[0], first_in_line(market)) == (f"{100 + peak}@200", first)


def test_any_change_to_a_waiting_stop_loses_priority():
    market = continuous()
    older, newer = (market.buy("10@M", stop_price=201).id for _ in range(2))
    market.replace(older, "5@M", stop_price=201)
    assert market.trade_at(201).triggered == [newer, older]


def test_a_changed_order_can_trade_at_once():
    assert continuous(bids="100@199", asks="60@200").replace(1, "100@200").trades == ["60@200"]


def test_the_new_quantity_includes_what_is_filled():
    market = continuous(bids="100@200", asks="60@200")
    market.replace(1, "70@200")
    assert market.book() == ("10@200", "")
    assert market.replace(1, "60@200")[0].order.status is Status.FILLED
    assert market.book() == ("", "")


def test_a_refused_change_leaves_the_order_as_it_was():
    market = continuous(bids="100@200 100@200")
    assert market.replace(1, "100@200.001").refusal.reason is Reason.INVALID_PRICE
    assert "must stay limit or market" in market.replace(1, "100@200", peak=10).refused
    assert "stays in the visible book" in market.replace(1, "9@200", book=BookType.BLOCK).refused
    assert first_in_line(market) == 1


def test_a_book_or_cancel_order_changed_into_the_spread_is_deleted():
    market, passive = continuous(asks="10@201"), {"condition": Condition.BOOK_OR_CANCEL}
    order = market.buy("10@200", **passive).id
    assert market.replace(order, "10@201", **passive).cancelled == {
        order: CancelReason.BOOK_OR_CANCEL
    }


def test_a_trailing_stop_keeps_its_ground_when_only_its_quantity_changes():
    market, terms = continuous(reference=100), {"type": OrderType.TRAILING_STOP, "trail": 2}
    order = market.sell("10@M", **terms).id
    market.trade_at(103)
    market.trade_at(102)
    assert market.replace(order, "20@M", **terms)[0].order.stop == price(101)


def test_an_order_that_has_ended_is_too_late_and_a_foreign_one_unknown():
    market = continuous(bids="100@200 100@199", asks="100@200")
    assert market.cancel(1).refusal.reason is Reason.TOO_LATE
    assert market.do(CancelOrder(actor("SELLER"), 2)).refusal.reason is Reason.UNKNOWN_ORDER


def test_mass_cancel_takes_only_the_members_orders_that_match():
    market = continuous(bids="10@199")
    market.sell("10@201", "BUYER")
    market.sell("10@202")
    market.sell("10@M", "BUYER", stop_price=190)
    answer = market.do(CancelOrders(actor("BUYER"), instruments=(KEY,), side=SELL))
    assert list(answer.cancelled) == [2, 4]
    assert market.book() == ("10@199", "10@202")


@pytest.mark.parametrize(("everything", "gone"), [(False, [2]), (True, [1, 2])])
def test_a_lost_session_takes_its_non_persistent_orders_along(everything, gone):
    market = continuous(bids="10@199")
    market.buy("10@198", persistent=False)
    market.sell("10@201", persistent=False)
    answer = market.restart().do(SessionLost(actor("BUYER"), everything))
    assert answer.cancelled == dict.fromkeys(gone, CancelReason.SESSION_LOST)


def triggered(text="10@202", **terms):
    market = continuous(asks="10@206")
    order = market.buy(text, stop_price=201, **terms).id
    assert market.trade_at(201).triggered == [order]
    return market, order


def test_a_triggered_stop_that_is_given_a_new_stop_waits_again():
    market, order = triggered()
    assert market.replace(order, "10@206", stop_price=250).trades == []
    assert market.restart().book() == ("", "10@206")
    market.cancel(1)
    assert market.trade_at(250).triggered == [order]


def test_restated_with_the_same_stop_it_stays_triggered():
    market, order = triggered()
    market.trade_at(203)
    assert market.replace(order, "10@206", stop_price=201).trades == ["10@206"]


@pytest.mark.parametrize(
    ("text", "book", "still"), [("5@190", "5@202", True), ("5@191", "5@202", False)]
)
def test_a_triggered_one_cancels_other_with_a_new_limit_leg_is_as_if_entered(text, book, still):
    terms = {"type": OrderType.ONE_CANCELS_OTHER, "stop_limit": 202}
    market, order = triggered("10@190", **terms)
    answer = market.replace(order, text, stop_price=201, **terms)
    assert (answer[0].order.triggered, answer.triggered) == (still, [] if still else [order])
    assert market.book()[0] == book


def test_replaced_by_a_plain_limit_it_has_no_stop():
    market, order = triggered()
    [replaced] = market.replace(order, "10@202")
    assert (replaced.order.stop, replaced.order.triggered) == (None, False)


def test_a_smaller_peak_frees_reserve_for_volume_discovery():
    market, terms = continuous(), {"discovery_limit": 200, "minimum_quantity": 80}
    order = market.buy("100@199", peak=50, **terms).id
    assert market.sell("100@201", peak=10, **terms).trades == []
    assert market.replace(order, "100@199", peak=10, **terms).trades == ["90@200"]


def test_a_change_into_a_sweep_sweeps():
    market = continuous(bids="10@199 10@200.5", asks="10@201")
    market.sell("5@M", book=BookType.MIDPOINT)
    assert market.replace(2, "10@200.5", sweep=True).trades == ["5@200"]


def test_an_order_that_ends_today_can_still_be_changed_in_post_trading():
    market, terms = (
        continuous(),
        {"validity": Validity.GOOD_TILL_DATE, "expire_date": date(2016, 3, 18)},
    )
    market.buy("10@199", **terms)
    market.go("post_trading")
    assert not market.replace(1, "5@199", **terms).refused


def test_a_boundary_takes_the_limits_from_the_best_down_to_it():
    market = continuous(bids="1@199 1@198 1@197 1@M")
    market.buy("1@199", stop_price=210)
    answer = market.do(CancelOrders(actor("BUYER"), side=BUY, boundary=price(198)))
    assert list(answer.cancelled) == [1, 2]
