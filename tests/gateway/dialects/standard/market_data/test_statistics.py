"""Open, high, low, close and volume, and the outside price."""

import pytest

from engine.basics.prices import parse_price
from engine.commands import OPERATOR, RestateDay
from engine.supervision.corrections import CorrectTrade
from tests.support.line import expect
from tests.support.trading import FIX42, FIX50, Book, Floor

DAY = "4785B"


def trade(floor, *sizes):
    for size in sizes:
        floor["BROKER2"].sell(size)
        floor["BROKER1"].buy(size)


def figures(book):
    """Open, high, low, close, volume."""
    volume = book.figure("B") or book.figure("9") or {}
    return (*((book.figure(kind) or {}).get(270) for kind in "4785"), volume.get(271))


def snapshot(floor):
    return figures(Book(floor["SECOND"].market_data("SAP", "263=0", DAY)))


@pytest.mark.parametrize("update", [0, 1])
def test_a_subscriber_follows_the_days_figures(version, stock, update):
    floor = Floor(version, stock=stock)
    seen = Book(floor["BANK"].market_data("SAP", f"265={update}", DAY))
    assert figures(seen) == (None, None, None, "200", None)
    trade(floor, "10@201", "20@203", "30@199", "40@200")
    assert (
        figures(seen.apply(floor["BANK"].take()))
        == snapshot(floor)
        == ("201", "203", "199", "200", "100")
    )
    floor.advance_to("2016-03-21T10:00:00")
    assert (
        figures(seen.apply(floor["BANK"].take()))
        == snapshot(floor)
        == (None, None, None, "200", None)
    )


def test_fix_42_has_the_volume_in_tag_387_and_with_the_average_price():
    floor = Floor(FIX42)
    trade(floor, "10@201", "30@205")
    expect(floor["BANK"].market_data("SAP", "263=0", "B"), "W|387=40|269=9|270=204|271=40")


def test_a_midpoint_trade_counts_for_the_volume_alone(floor):
    trade(floor, "10@199")
    floor["BROKER2"].buy("1@199")
    floor["BROKER2"].sell("1@201")
    floor["BROKER2"].sell("5@M", "30388=1")
    floor["BROKER1"].buy("5@M", "30388=1")
    assert snapshot(floor) == ("199", "199", "199", "200", "15")


def test_a_corrected_trade_is_changed_by_its_id(floor):
    trade(floor, "10@201", "40@199")
    floor["BANK"].market_data()
    second = floor.venue.journal.trade(2)
    orders = map(floor.venue.order, (second.buy_order, second.sell_order))
    floor.venue.execute(CorrectTrade(OPERATOR, second, *orders, 5, parse_price("198")))
    expect(floor["BANK"].take(), "B", "X|279=1|269=2|278=2|270=198|271=5")
    expect(floor["BANK"].market_data("SAP", "263=0", "2"), "W|270=198|271=5")


def test_subscribers_get_the_figures_as_they_are_counted_anew_after_a_cancellation(floor):
    trade(floor, "10@201", "20@202", "30@300")
    seen = Book(floor["BANK"].market_data("SAP", "", DAY))
    floor.cancel_trade(3)
    low, high = parse_price("201"), parse_price("202")
    turnover = 10 * low + 20 * high
    floor.venue.execute(RestateDay(OPERATOR, floor.key(), low, high, low, high, 30, turnover, 2))
    assert figures(seen.apply(floor["BANK"].take())) == ("201", "202", "201", "200", "30")


def test_the_figures_outlast_a_restart(tmp_path):
    floor = Floor(folder=tmp_path)
    trade(floor, "10@201", "20@199")
    floor.venue.close()
    assert snapshot(Floor(folder=tmp_path)) == ("201", "201", "199", "200", "30")


def test_in_a_later_call_the_opening_price_stands_beside_the_indicative_one(version, stock):
    floor = Floor(version, stock=stock)
    trade(floor, "10@201")
    floor.phase("intraday_call")
    trade(floor, "10@199")
    (both,) = floor["BANK"].market_data("SAP", "263=0", "0147")
    shown = [(entry[269], entry[270], entry[58]) for entry in both.entries(269)]
    assert ("4", "201", "opening_price") in shown
    assert ("Q" if version == FIX50 else "4", "199", "indicative") in shown
    (alone,) = floor["BANK"].market_data("SAP", "263=0", DAY)
    assert alone.all(58) == ["opening_price", "high", "low", "volume", "closing_price"]


def test_an_outside_price_goes_to_those_who_ask_for_it(version, stock):
    floor = Floor(version, stock=stock)
    floor["BROKER1"].market_data()
    expect(floor["BANK"].market_data("SAP", "", "3"), "W|268=0")
    floor.do(floor.desk.publisher.outside_price, floor.key(), parse_price("200.125"))
    expect(floor["BANK"].take(), "X|279=0|269=3|270=200.125|272=20160318|273=09:00:00.000")
    assert floor["BROKER1"].take() == []
