import pytest

from engine.basics.refusals import Reason
from engine.commands import CancelOrder, CancelOrders, SessionLost
from engine.orders import BUY, SELL, BookType, CancelReason, Condition, OrderType, Status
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
