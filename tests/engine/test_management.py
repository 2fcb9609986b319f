"""The operator's commands, and changes to a running exchange."""

from dataclasses import replace

import pytest

from engine import commands, events
from engine.basics.phases import Phase
from engine.basics.schedule import XETRA_DAY
from engine.basics.settings import Member
from engine.commands import OPERATOR
from engine.orders import BUY, Status, Validity
from tests.support.bench import KEY, actor, continuous, instrument, parse_order, percent, price

RANGES = {"dynamic_range": percent(2), "static_range": percent(5)}


def test_a_corrected_reference_price_moves_both_ranges_and_triggers_nothing():
    market = continuous(**RANGES)
    market.buy("1@M", stop_price=210)
    assert market.do(commands.SetReferencePrice(OPERATOR, KEY, price(300))) == []
    assert market.restart().trade_at(301).trades == ["1@301"]
    assert "tick" in market.do(commands.SetReferencePrice(OPERATOR, KEY, price(1.001))).refused


def test_a_first_reference_price_lets_waiting_market_orders_trade():
    market = continuous(reference=None, bids="10@M", asks="10@M")
    assert market.do(commands.SetReferencePrice(OPERATOR, KEY, price(50))).trades == ["10@50"]


def widen(market, dynamic, static):
    return market.do(commands.WidenRanges(OPERATOR, KEY, price(dynamic), price(static)))


def test_widened_ranges_last_the_day():
    market = continuous(**RANGES)
    widen(market, 10, 10)
    assert market.restart().trade_at(220).trades == ["1@220"]
    market.until("2016-03-19T09:00:00")
    assert market.trade_at(225).phases == [Phase.VOLATILITY_CALL]


def test_only_a_range_that_exists_is_widened_and_never_narrowed():
    assert "from the configured 2" in widen(continuous(**RANGES), 1, None).refused
    assert "no such range" in widen(continuous(), None, 10).refused


def test_the_days_figures():
    market = continuous(asks="10@201 10@203", bids="5@198")
    market.buy("20@M")
    market.sell("5@M")
    state = market.restart().market.state
    assert (state.open_price, state.high_price, state.low_price) == tuple(
        map(price, (201, 203, 198))
    )
    assert (state.volume, state.turnover, state.trades) == (25, price(5030), 3)
    market.until("2016-03-19T00:00:00")
    assert (state.volume, state.high_price, state.previous_close) == (0, None, price(198))


def preview(market, text):
    order = commands.EnterOrder(actor("BUYER"), KEY, b"", BUY, *parse_order(text))
    return market.exchange.entry.preview(order)


def test_a_preview_tells_fills_and_interruption_and_changes_nothing():
    market = continuous(asks="10@201 20@201 30@203 40@205", **RANGES)
    seen, before = preview(market, "100@M"), market.book()
    assert seen.fills == [(price(201), 30), (price(203), 30)]
    assert (seen.rests, seen.interruption, market.book()) == (40, price(205), before)
    assert market.buy("100@M").id == 5


def test_in_a_call_it_tells_the_expected_price():
    market = continuous(phase="opening_call", asks="10@201 40@205", **RANGES)
    seen = preview(market, "20@206")
    assert (seen.expected.price, seen.expected.volume, seen.interruption) == (
        price(205),
        20,
        price(205),
    )
    assert market.indicative is None


@pytest.mark.parametrize(
    ("validity", "left"), [(Validity.DAY, 0), (Validity.GOOD_TILL_CANCELLED, 10)]
)
def test_an_order_that_is_done_for_the_day_trades_again_tomorrow_if_it_lasts(validity, left):
    market = continuous()
    market.buy("10@200", validity=validity)
    [done] = market.do(commands.DoneForDay(OPERATOR, 1))
    assert (done.order.status, done.order.open) == (Status.DONE_FOR_DAY, left)
    assert market.restart().sell("10@200").trades == []
    market.until("2016-03-19T09:00:00")
    assert market.book() == ("10@200" if left else "", "")


def test_a_reduced_order_keeps_its_priority():
    market = continuous(bids="10@200 10@200")
    assert market.do(commands.ReduceOrder(OPERATOR, 1, 10)).refused
    assert market.do(commands.ReduceOrder(OPERATOR, 1, 4))[0].order.open == 4
    assert market.sell("5@200").fills(BUY) == [(1, 4), (2, 1)]


def test_a_notice_goes_to_known_members_and_is_kept():
    market = continuous()
    assert market.do(commands.PublishNotice(OPERATOR, "A", "b", members=("NOBODY",))).refused
    assert market.do(commands.PublishNotice(OPERATOR, "A", "b", KEY)) == market.history["notice"]


def test_instruments_and_members_are_added_and_changed_while_it_runs():
    market = continuous(bids="10@205")
    added = instrument(isin="DE0005557508", symbol="DTE", schedule=XETRA_DAY)
    settings = replace(
        market.settings,
        instruments=(instrument(**RANGES), added),
        members=(*market.settings.members, Member(id="NEW")),
    )
    [opened] = market.exchange.reconfigure(settings)
    assert (opened.instrument, opened.phase) == (added.key, Phase.CONTINUOUS)
    assert market.exchange.markets.find("dte").key == added.key
    assert market.sell("10@205", "NEW").phases == [Phase.VOLATILITY_CALL]
    calls = [e for e in market.until("13:00").of(events.PhaseChanged) if e.phase == "intraday_call"]
    assert [event.instrument for event in calls] == [added.key]


def test_a_sponsor_that_loses_its_licence_loses_its_quote():
    market = continuous()
    market.quote("10@199", "10@201", "SPONSOR")
    market.quote("10@198", "10@202", "RIVAL")
    changed = instrument(designated_sponsors=("RIVAL",))
    market.exchange.reconfigure(replace(market.settings, instruments=(changed,)))
    assert market.book() == ("10@198", "10@202")
