"""Each order type over its whole life."""

import pytest

from engine.basics.prices import SCALE
from engine.commands import OPERATOR, CrossBlocks, SetIndex
from tests.support.line import expect
from tests.support.trading import FIX42, FIX44, FIX50, ORDER_TYPES, Book, Floor, fills


def trade_at(floor, price):
    floor["BROKER2"].sell(f"1@{price}")
    assert fills(floor["BANK"].buy(f"1@{price}")) == [f"1@{price}"]


@pytest.mark.parametrize("name", ORDER_TYPES)
def test_entered_replaced_kept_over_a_restart_and_cancelled(version, name, tmp_path, stock):
    limit, fields, reported = ORDER_TYPES[name]
    floor = Floor(version, tmp_path, stock)
    line = floor["BROKER1"]
    (order,) = expect(line.buy(f"1000@{limit}", fields), "8|150=0|39=0|151=1000")
    assert version != FIX44 or order.has(reported), order
    replaced = f"8|150=5|39={5 if version == FIX42 else 0}|37={order[37]}|41={order[11]}|151=900"
    (order,) = expect(line.replace(order, f"900@{limit}", fields), replaced)
    floor.venue.close()
    line = Floor(version, tmp_path, stock)["BROKER1"]
    (cancelled,) = expect(line.cancel(order), f"8|150=4|39=4|37={order[37]}|38=900|151=0")
    assert version != FIX44 or cancelled.has(reported), cancelled


@pytest.mark.parametrize("limit, kind", [("M", 3), ("205", 4)])
def test_a_stop_is_reported_when_it_triggers(version, limit, kind):
    floor = Floor(version)
    floor["BROKER1"].buy(f"10@{limit}", f"40={kind}|99=201")
    floor["BROKER2"].sell("10@202")
    assert floor.book() == ([], ["10@202"])
    trade_at(floor, 201)
    trigger = {FIX42: "150=D|378=4", FIX44: "150=D|378=8", FIX50: "150=L"}[version]
    expect(floor["BROKER1"].take(), f"8|{trigger}|39=0|58=triggered", "8|39=2|31=202|99=201")


@pytest.mark.parametrize(
    "distance, stops",
    [("211=2", "98 101"), ("211=-2|836=0", "98 101"), ("211=2|836=4", "98 100.94")],
)
def test_a_trailing_stop_is_restated_whenever_it_moves(distance, stops):
    floor, (first, second) = Floor(sap={"reference_price": 100}), stops.split()
    expect(floor["BROKER1"].sell("10@M", f"40=P|18=a|{distance}"), f"8|150=0|40=P|99={first}")
    trade_at(floor, 103)
    trade_at(floor, 102)
    expect(floor["BROKER1"].take(), f"8|150=D|378=3|99={second}")
    trade_at(floor, second)
    assert floor["BROKER1"].take()[0][58].startswith("triggered")


def test_one_cancels_other_takes_the_stop_legs_limit(floor):
    floor["BROKER1"].buy("10@199", "99=201|1110=202")
    assert floor.book() == (["10@199"], [])
    trade_at(floor, 201)
    expect(floor["BROKER1"].take(), "8|150=D|44=202")
    assert floor.book() == (["10@202"], [])


def test_an_order_on_event_follows_an_index_or_an_instrument(floor):
    line = floor["BROKER1"]
    line.buy("10@199", "11=index|55=MINI|1100=4|1103=DAX|1102=10000|1109=U")
    line.buy("10@M", "11=share|55=MINI|1100=4|1104=DE0007164600|1102=195|1109=D")
    floor.venue.execute(SetIndex(OPERATOR, "DAX", 10_000 * SCALE))
    expect(line.take(), "8|11=index|150=D|44=199")
    trade_at(floor, 195)
    expect(line.take(), "8|11=share|150=D|40=1")


def test_market_to_limit_is_restated_with_the_auction_price(version):
    floor = Floor(version)
    floor.phase("opening_call")
    floor["BROKER2"].sell("4@201")
    kind = "40=1|58=market_to_limit" if version == FIX42 else "40=K"
    (order,) = expect(floor["BROKER1"].buy("10@MTL"), f"8|150=0|{kind}")
    (order,) = expect(floor["BROKER1"].replace(order, "9@MTL"), "8|150=5")
    floor.uncross()
    expect(floor["BROKER1"].take(), "8|32=4|31=201", "8|150=D|378=3|44=201|151=5")
    expect(floor["BROKER1"].cancel(order), "8|150=4|14=4")


@pytest.mark.parametrize(
    "fields, filled, reason",
    [
        ("59=3", ["4@200"], "immediate_or_cancel"),
        ("59=4", [], "fill_or_kill"),
        ("18=6", [], "book_or_cancel"),
    ],
)
def test_an_execution_condition_ends_the_order_and_says_so(floor, fields, filled, reason):
    floor["BROKER2"].sell("4@200")
    first, *middle, last = floor["BROKER1"].buy("10@200", fields)
    assert (first[150], fills(middle), last[150], last[151]) == ("0", filled, "4", "0")
    assert last[58].startswith(reason)


@pytest.mark.parametrize(
    "fields, auction",
    [
        ("386=1|336=1|625=2", "opening"),
        ("59=2", "opening"),
        ("625=4", "closing"),
        ("59=7", "closing"),
        ("625=6", "intraday"),
        ("625=8", "intraday"),
        ("625=201", "intraday"),
    ],
)
def test_a_restricted_order_waits_for_its_auction(floor, fields, auction):
    floor["BROKER2"].sell("10@200")
    expect(floor["BROKER1"].buy("10@200", fields), "8|150=0")
    floor.phase(f"{auction}_call")
    floor.uncross()
    expect(floor["BROKER1"].take(), f"8|39=2|58={auction}_auction")


def test_an_accept_surplus_order_trades_in_balancing():
    floor = Floor(sap={"balancing_seconds": 30})
    floor.phase("opening_call")
    floor["BROKER2"].sell("10@200")
    floor["BROKER2"].buy("4@200")
    floor.uncross()
    expect(floor["BROKER1"].buy("5@200", "625=202|59=3"), "8|150=0", "8|32=5|58=balancing")


def test_good_till_date_is_restated_each_morning_until_it_expires():
    floor = Floor(sap={"schedule": "xetra"})
    floor["BROKER1"].buy("10@200", "59=6|432=20160321")
    floor.advance_to("2016-03-22T08:00")
    expect(floor["BROKER1"].take(), "8|150=D|378=1|60=20160320-23:00:00.000", "8|150=C|39=C|151=0")


@pytest.mark.parametrize("phase, ended", [("halted", ["q"]), ("suspended", ["h", "q"])])
def test_a_halt_or_suspension_is_given_as_the_reason(floor, phase, ended):
    floor["BROKER1"].buy("1@200", "11=h|18=H")
    floor["BROKER1"].buy("1@200", "11=q|18=Q")
    floor.phase(phase)
    wanted = (f"8|11={name}|150=4|378=6|58=the instrument was {phase}" for name in ended)
    expect(floor["BROKER1"].take(), *wanted)


@pytest.mark.parametrize(
    "fields, kind", [("30388=1", "midpoint"), ("40=P|18=M", "midpoint"), ("100=BLOCK", "block")]
)
def test_a_dark_order_shows_in_market_data_only_as_its_trade(floor, fields, kind):
    floor["BROKER2"].buy("1@199")
    floor["BROKER2"].sell("1@202")
    seen = Book(floor["BANK"].market_data())
    floor["SPONSOR"].sell("500@M", fields)
    assert floor["BANK"].take() == []
    reports = floor["BROKER1"].buy("500@201", fields)
    floor.venue.execute(CrossBlocks(OPERATOR, floor.key()))
    expect(reports + floor["BROKER1"].take(), "8|150=0", f"8|32=500|31=200.5|58={kind}")
    assert seen.apply(floor["BANK"].take()).trades == [f"500@200.5 {kind}"]
    assert seen.sides == (["1@199"], ["1@202"])


def test_volume_discovery_orders_meet_at_the_midpoint(floor):
    floor["BROKER2"].sell("1000@202", "111=100|25125=200|110=500")
    reports = floor["BROKER1"].buy("1000@199", "111=100|25125=201|110=500")
    expect(reports, "8|150=0|111=100|110=500", "8|31=200.5|58=volume_discovery")


def test_a_sweep_takes_the_midpoint_book_first(floor):
    floor["BROKER2"].buy("1@199")
    floor["BROKER2"].sell("10@202")
    floor["BROKER2"].sell("4@M", "30388=1")
    assert fills(floor["SPONSOR"].buy("10@202", "30388=2")) == ["4@200.5", "6@202"]


def test_a_restriction_in_its_group_needs_no_trading_session_id(floor):
    expect(floor["BROKER1"].buy("10@199", "386=1|625=4"), "8|150=0|625=4")
