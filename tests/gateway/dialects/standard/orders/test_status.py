"""OrdStatus follows FIX's precedence in every report, cancel reject and status answer."""

import pytest

from engine.basics.prices import parse_price
from engine.commands import OPERATOR, DoneForDay, SetUserActive
from engine.supervision.corrections import CorrectTrade
from tests.support.line import expect
from tests.support.trading import FIX42, Floor


def status(line, client_id):
    (answer,) = line.send("H", f"11={client_id}")
    return answer[39]


def correct(floor, trade_id, quantity, price):
    trade = floor.venue.journal.trade(trade_id)
    orders = map(floor.venue.order, (trade.buy_order, trade.sell_order))
    floor.venue.execute(
        CorrectTrade(OPERATOR, trade, *orders, quantity, parse_price(price), "typo")
    )


@pytest.fixture
def floor(version, stock):
    return Floor(version, stock=stock)


@pytest.fixture
def line(floor):
    return floor["BROKER1"]


def test_a_second_order_under_a_live_ones_cl_ord_id_is_refused_with_the_live_ones_state(
    floor, line
):
    (order,) = line.buy("100@200", "11=a")
    floor["BROKER2"].sell("10@200")
    line.take()
    wanted = f"8|150=8|103=6|39=1|38=100|14=10|151=90|6=200|11=a|37={order[37]}|54=1|44=200"
    expect(line.sell("5@201", "11=a"), wanted)
    assert floor.book() == (["90@200"], [])


def test_a_refusal_never_calls_an_ended_order_rejected(floor, line):
    line.buy("10@200", "11=a")
    floor["BROKER2"].sell("10@200")
    line.take()
    expect(line.buy("5@199", "11=a"), "8|150=8|103=6|39=2|14=10|151=0")


@pytest.mark.parametrize("request_type", ["F", "G"])
def test_a_superseded_orig_cl_ord_id_is_no_unknown_order(floor, line, version, request_type):
    (order,) = line.buy("100@200", "11=a")
    floor["BROKER2"].sell("10@200")
    line.replace(order, "90@200", "11=b")
    answer = line.cancel(order) if request_type == "F" else line.replace(order, "80@200")
    expect(answer, f"9|102={2 if version == FIX42 else 99}|39=1|37={order[37]}")


def test_a_request_that_follows_a_refused_replace_learns_that_the_order_stands(line, version):
    (order,) = line.buy("100@200", "11=a")
    line.replace(order, "90@200.001", "11=b")
    (answer,) = expect(line.send("F", "11=c|41=b"), f"9|102={2 if version == FIX42 else 99}|39=0")
    assert answer[37] == order[37] and answer[58].endswith("is still a")


def test_names_of_two_different_orders_are_no_unknown_order(line, version):
    (first,), (second,) = line.buy("1@199", "11=a"), line.buy("1@198")
    answer = line.send("F", f"11=c|41=a|37={second[37]}")
    expect(answer, f"9|102={2 if version == FIX42 else 99}|39=0|37={first[37]}")


def test_an_unknown_order_is_rejected_in_the_cancel_reject(line):
    expect(line.send("F", "11=c|41=nobody"), "9|102=1|39=8|37=NONE")


def test_pending_states_outrank_the_others_until_the_freeze_is_over(floor, line):
    specialist = floor["SPEC"]
    (order,) = line.buy("10@200", "11=a|55=FUND")
    specialist.send("U27", "55=FUND|865=111")
    expect(line.replace(order, "20@200", "11=b"), "8|150=E|39=E")
    assert status(line, "a") == "E"
    expect(line.replace(order, "20@200.001"), "9|39=E")
    expect(line.buy("1@200", "11=a"), "8|150=8|39=E")
    expect(line.send("F", "11=c|41=b"), "8|150=6|39=6")
    assert status(line, "a") == "6"
    expect(line.send("AF", "584=m|585=7"), "8|39=6")
    specialist.quote("0@199", "4@200", "55=FUND|537=101")
    expect(line.take(), "8|32=4|39=6|14=4", "8|150=5|39=6|38=20", "8|150=4|39=4|14=4")
    assert status(line, "c") == "4"


def test_a_cancel_reject_after_a_freeze_does_not_run_ahead_of_a_later_cancel(version):
    floor = Floor(version)
    line = floor["BROKER1"]
    (order,) = line.buy("10@200", "11=a|55=FUND|50=101")
    floor["SPEC"].send("U27", "55=FUND|865=111")
    line.replace(order, "20@200", "11=b|50=101")
    line.send("F", "11=c|41=b")
    floor.venue.execute(SetUserActive(OPERATOR, "BROKER1", "101", False))
    floor["SPEC"].send("U27", "55=FUND|865=112")
    expect(line.take(), "9|11=b|39=6", "8|11=c|150=4|39=4")


def test_a_freeze_does_not_revive_a_superseded_cl_ord_id(floor, line):
    (order,) = line.buy("10@200", "11=a|55=FUND")
    line.replace(order, "9@200", "11=b")
    floor["SPEC"].send("U27", "55=FUND|865=111")
    expect(line.cancel(order), "9|39=0")


def test_an_order_that_is_done_for_the_day_returns_on_the_next(floor, line):
    (order,) = line.buy("100@200", "11=a|59=1")
    floor["BROKER2"].sell("10@200")
    line.take()
    floor.venue.execute(DoneForDay(OPERATOR, int(order[37])))
    expect(line.take(), "8|150=3|39=3|14=10|151=90")
    assert status(line, "a") == "3" and floor.book() == ([], [])
    floor.advance_to("2016-03-21T10:00:00")
    line.take()
    assert status(line, "a") == "1" and floor.book() == (["90@200"], [])


def test_a_correction_names_the_fill_and_what_follows_names_the_correction(floor, line, version):
    line.buy("100@200")
    floor["BROKER2"].sell("10@200")
    floor["BROKER2"].sell("30@200")
    first, _ = line.take()
    kind = "20=2|150=1" if version == FIX42 else "150=G"
    correct(floor, 1, 10, "196")
    one, _ = expect(line.take(), f"8|{kind}|19={first[17]}|32=10|31=196|14=40|6=199|39=1", "B")
    correct(floor, 1, 6, "200")
    two, _ = expect(line.take(), f"8|{kind}|19={one[17]}|32=6|31=200|14=36|6=200", "B")
    floor.cancel_trade(1)
    last, _ = expect(line.take(), f"8|19={two[17]}|32=6|14=30", "B")
    assert len({report[17] for report in (first, one, two, last)}) == 4


def test_a_one_cancels_other_becomes_its_stop_leg_and_a_replace_states_it_anew(floor, line):
    (order,) = line.buy("10@199", "99=201")
    floor["BROKER2"].sell("1@201")
    floor["BANK"].buy("1@201")
    (triggered,) = line.take()
    triggered.check("8", {40: 1, 44: None, 99: None})
    (replaced,) = line.replace(order, "10@198")
    replaced.check("8", {150: 5, 40: 2, 44: 198, 99: None, 58: None})


def test_a_replace_drops_what_it_does_not_repeat(line):
    (order,) = line.buy("10@199", "1=ACCOUNT|109=C|59=6|432=20160401|18=6|115=FIRM|528=P|50=101")
    (replaced,) = line.replace(order, "10@199")
    replaced.check("8", {59: 0, **dict.fromkeys((1, 109, 432, 18, 128, 57))})
    assert "P" not in (replaced[47], replaced[528])
