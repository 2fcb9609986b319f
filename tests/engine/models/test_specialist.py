from engine.basics.phases import Phase
from engine.basics.refusals import Reason
from engine.events import OrderAccepted, OrderEvent, OrderPending, OrderReplaced, QuoteDeleted
from engine.orders import CancelReason, QuoteType, Status
from tests.support.bench import specialist

MATCHING = {"kind": QuoteType.MATCHING}


def frozen(**book):
    market = specialist(**book)
    assert market.freeze().phases == [Phase.FREEZE]
    return market


def test_a_standard_quote_is_indicative_and_only_the_specialist_sees_the_book():
    market = specialist(bids="50@202 10@190")
    assert market.quote("100@199", "100@201").trades == []
    assert market.book() == market.book("BUYER") == ("100@199", "100@201")
    assert market.book("SPEC") == ("50@202 10@190", "")


def test_a_matching_quote_fixes_the_price_and_its_rest_is_deleted():
    market = frozen(bids="50@202")
    answer = market.quote("100@199", "100@201", **MATCHING)
    assert (answer.trades, answer.phases) == (["50@201"], [Phase.PRE_CALL])
    assert [event.reason for event in answer.of(QuoteDeleted)] == [CancelReason.QUOTE_MATCHED]
    assert market.book("SPEC") == ("", "")


def test_a_matching_quote_needs_a_freeze():
    assert "freezes the book before" in specialist().quote("1@199", "1@201", **MATCHING).refused


def test_only_the_specialist_freezes():
    assert specialist().freeze(member="BUYER").refusal.reason is Reason.NOT_LICENSED


def test_requests_in_a_freeze_are_pending_and_applied_in_order_afterwards():
    market = frozen(bids="50@198 10@197")
    [entered] = market.buy("70@202").of(OrderPending)
    assert entered.order.status is Status.PENDING_NEW
    assert market.replace(1, "60@199").of(OrderPending)
    assert market.cancel(2).of(OrderPending)
    assert market.restart().book("SPEC") == ("50@198 10@197", "")
    answer = market.quote("0@199", "100@201", **MATCHING)
    assert answer.trades == []
    assert [e.order.id for e in answer.of(OrderAccepted) + answer.of(OrderReplaced)] == [3, 1]
    assert (list(answer.cancelled), market.book("SPEC")) == ([2], ("70@202 60@199", ""))


def test_a_pending_deletion_is_too_late_if_the_order_was_filled():
    market = frozen(bids="50@202")
    market.cancel(1)
    answer = market.quote("0@199", "100@201", **MATCHING)
    assert (answer.trades, answer.refusal.reason) == (["50@201"], Reason.TOO_LATE)


def test_the_specialists_own_orders_go_through():
    assert frozen().sell("10@201", "SPEC").of(OrderAccepted)


def test_unfreezing_and_the_maximum_time_end_the_freeze_without_a_price():
    market = frozen(bids="10@201", asks="10@201")
    answer = market.freeze(False)
    assert (answer.trades, answer.phases) == ([], [Phase.PRE_CALL])
    market.freeze()
    assert market.wait(59).phases == []
    answer = market.restart().wait(1)
    assert (answer.trades, answer.phases) == ([], [Phase.PRE_CALL])


def test_only_the_binding_quote_triggers_stops():
    market = specialist()
    stop = market.sell("40@M", stop_price=199).id
    assert market.quote("100@198", "100@201").triggered == []
    market.freeze()
    answer = market.quote("100@198", "100@201", **MATCHING)
    assert (answer.triggered, answer.trades) == ([stop], ["40@198"])


def test_a_pending_request_goes_before_every_other_status():
    market = frozen(bids="50@202")
    statuses = [market.replace(1, "60@202")[0].order.status, market.cancel(1)[0].order.status]
    answer = market.restart().quote("0@199", "20@201", **MATCHING)
    statuses += [e.order.status for e in answer if isinstance(e, OrderEvent) and e.order.id == 1]
    assert statuses == ["pending_replace", *["pending_cancel"] * 3, "cancelled"]
