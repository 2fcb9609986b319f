"""Where the schedule, interruptions, halts and the operator meet."""

from datetime import time

import pytest

from engine.basics.phases import Phase
from engine.basics.schedule import CONTINUOUS_AUCTION_DAY, XETRA_DAY, Schedule, Step
from engine.commands import OPERATOR, Resume
from engine.events import DayEnded, OrderAccepted, PriceDetermined
from engine.models.transitions import TRANSITIONS, Cause, Stage
from engine.orders import CancelReason, QuoteType, Restriction, TradeType, Validity
from tests.support.bench import (
    KEY,
    auction,
    continuous,
    market_maker,
    mini_auction,
    percent,
    specialist,
)

RANGES = {"dynamic_range": percent(2), "static_range": percent(5)}
RESUME = Resume(OPERATOR, KEY)
OPENING = {"restriction": Restriction.OPENING_AUCTION_ONLY}
CLOSING = {"restriction": Restriction.CLOSING_AUCTION_ONLY}


def xetra(at, **settings):
    return continuous(start=f"2016-03-18T{at}:00", **{"schedule": XETRA_DAY} | RANGES | settings)


def day(*steps):
    return Schedule(tuple(Step(time.fromisoformat(at), Phase(phase)) for at, phase in steps))


def extended(market):
    market.fill(asks="100@300", bids="100@M").wait(150)
    assert market.phase is Phase.EXTENDED_VOLATILITY_CALL
    return market


def test_the_table_has_an_answer_for_every_phase_and_event():
    assert set(TRANSITIONS) == {(stage, cause) for stage in Stage for cause in Cause}


@pytest.mark.parametrize("build", [continuous, mini_auction])
@pytest.mark.parametrize("by_phase", [False, True], ids=["resume", "the trading phase"])
def test_a_crossed_book_resumes_through_a_call_and_its_extension(build, by_phase):
    market = extended(build(**RANGES))
    market.go("halted")
    answer = (
        market.go(market.market.model.trading_phase) if by_phase else market.restart().do(RESUME)
    )
    assert (answer.trades, answer.phases) == ([], [Phase.VOLATILITY_CALL])
    answer = market.wait(3600)
    assert (answer.trades, answer.phases) == ([], [Phase.EXTENDED_VOLATILITY_CALL])


def test_a_missed_opening_is_held_with_its_orders_and_its_safeguards():
    market = xetra("08:00", asks="100@300", bids="100@M")
    market.sell("100@200", **OPENING)
    market.go("halted")
    market.until("09:30")
    assert market.restart().do(RESUME).phases == [Phase.OPENING_CALL]
    answer = market.restart().wait(120)
    assert (answer.trades, answer.trade.type) == (["100@200"], TradeType.OPENING_AUCTION)
    assert market.phase is Phase.CONTINUOUS


def test_a_late_opening_outside_the_ranges_is_interrupted():
    market = xetra("08:55", asks="100@300", bids="100@M")
    market.go("halted")
    market.until("09:30")
    market.do(RESUME)
    assert market.wait(600).phases == [Phase.VOLATILITY_CALL, Phase.EXTENDED_VOLATILITY_CALL]


def test_a_call_that_a_halt_cuts_into_still_ends_on_schedule():
    market = xetra("08:51", asks="10@200", bids="10@200")
    market.go("halted")
    market.until("08:52")
    assert market.do(RESUME).phases == [Phase.OPENING_CALL]
    assert market.until("08:59:59").trades == []
    assert market.wait(1).trades == ["10@200"]


def test_a_halt_over_the_whole_day_owes_each_auction_in_turn():
    market = xetra("08:00")
    market.buy("10@200", restriction=Restriction.INTRADAY_AUCTION_ONLY)
    market.go("halted")
    market.until("18:00")
    phases = market.do(RESUME).phases + market.until("19:00").phases
    assert phases == ["opening_call", "intraday_call", "closing_call", "post_trading"]


def test_yesterdays_auctions_are_not_owed():
    market = xetra("17:00")
    market.go("halted")
    market.until("2016-03-21T08:00:00")
    assert market.do(RESUME).phases == [Phase.PRE_TRADING]


@pytest.mark.parametrize("ended_by", ["release", "deletion"])
def test_the_closing_auction_is_held_after_an_interruption_that_overran_it(ended_by):
    market = xetra("17:20")
    market.buy("10@M", **CLOSING)
    market.sell("10@M", **CLOSING)
    extended(market).until("17:37")
    answer = market.restart().uncross() if ended_by == "release" else market.cancel(4)
    assert answer.phases == [Phase.CLOSING_CALL]
    assert market.until("18:00").trade.type is TradeType.CLOSING_AUCTION
    assert market.phase is Phase.POST_TRADING


def test_an_extension_that_nobody_ends_closes_with_the_day():
    answer = extended(xetra("17:20")).until("21:00")
    assert (answer.trades, answer.phases, len(answer.of(DayEnded))) == ([], [Phase.CLOSED], 1)


def test_a_closing_call_that_is_the_days_last_phase_has_its_price():
    schedule = day(("09:00", "continuous"), ("17:30", "closing_call"), ("17:35", "closed"))
    market = xetra("17:31", schedule=schedule, asks="10@205", bids="10@205 5@100")
    answer = market.until("18:00")
    assert (answer.trades, answer.phases) == (["10@205"], [Phase.VOLATILITY_CALL, Phase.CLOSED])
    assert answer.cancelled == {2: CancelReason.EXPIRED}


def test_a_call_that_runs_into_midnight_has_its_price_on_the_old_date():
    schedule = day(("23:00", "intraday_call"), ("23:59:59", "closed"))
    market = auction(start="2016-03-18T23:30:00", schedule=schedule, random_end=30 * 10**9)
    answer = market.fill("10@200", "10@200").until("2016-03-19T00:01:00")
    assert (answer.trades, [e.day.day for e in answer.of(DayEnded)]) == (["10@200"], [18])


@pytest.mark.parametrize("start", ["pre_trading", "opening_call", "volatility_call"])
def test_the_operator_cannot_open_trading_past_the_safeguards(start):
    market = continuous(phase=start, asks="100@300", bids="100@M", **RANGES)
    assert market.go("continuous").trades + market.wait(3600).trades == []
    assert market.phase is Phase.EXTENDED_VOLATILITY_CALL


def test_nor_balancing():
    market = continuous(phase="opening_call", asks="100@300", bids="100@M", **RANGES)
    assert "outside the price ranges" in market.go("balancing").refused
    assert "no price yet" in continuous(reference=None).go("balancing").refused


def test_nor_can_a_schedule_without_an_opening_call():
    schedule = day(("08:00", "pre_trading"), ("09:00", "continuous"), ("17:30", "closed"))
    market = xetra("08:00", schedule=schedule, asks="100@300", bids="100@M")
    assert market.until("10:00").trades == []


def test_resuming_before_the_day_begins_expires_nothing():
    market = xetra("18:00", bids="10@199")
    market.go("halted")
    market.until("2016-03-21T07:00:00")
    answer = market.do(RESUME)
    assert (answer.phases, answer.cancelled, answer.of(DayEnded)) == ([Phase.CLOSED], {}, [])


def test_an_order_entered_after_hours_and_then_halted_does_not_outlive_its_date():
    market = xetra("21:00", phase="continuous", bids="10@199")
    lasting = market.buy("10@199", validity=Validity.GOOD_TILL_CANCELLED).id
    market.go("halted")
    assert list(market.until("2016-03-19T00:00:00").cancelled) == [1]
    assert list(market.market.orders) == [lasting]


def test_main_phase_orders_stay_out_of_trading_before_the_opening():
    schedule = Schedule((Step(time(7), Phase.CONTINUOUS), *XETRA_DAY.steps[1:]))
    market = xetra("08:00", schedule=schedule, asks="10@200")
    assert market.buy("10@200", restriction=Restriction.MAIN_PHASE_ONLY).trades == []
    assert market.until("09:01").trade.type is TradeType.OPENING_AUCTION


def before_eight(build):
    return build(start="2016-03-18T19:59:50", schedule=CONTINUOUS_AUCTION_DAY)


def test_a_call_at_the_end_of_the_main_phase_ends_regularly():
    market = before_eight(market_maker)
    market.quote("100@199", "100@201")
    market.buy("300@201")
    assert market.until("20:00:19").phases == []
    answer = market.restart().wait(1)
    assert (answer.trades, answer.phases) == (["100@201"], [Phase.POST_TRADING])


def test_but_does_not_wait_for_a_quote_beyond_its_time():
    market = before_eight(market_maker).fill(bids="10@M")
    answer = market.until("20:00:20")
    assert (answer.of(PriceDetermined), answer.phases) == ([], [Phase.POST_TRADING])


def test_so_does_a_freeze():
    market = before_eight(specialist).fill(bids="50@202")
    market.freeze()
    market.until("20:00:10")
    market.buy("5@202")
    answer = market.restart().quote("100@199", "100@201", kind=QuoteType.MATCHING)
    assert (answer.trades, answer.phases) == (["50@201"], [Phase.POST_TRADING])
    assert len(answer.of(OrderAccepted)) == 1


@pytest.mark.parametrize("build", [market_maker, specialist])
def test_post_trading_takes_no_quotes(build):
    market = before_eight(build)
    market.until("20:00")
    assert "the phase is post_trading" in market.quote("100@199", "100@201").refused


def test_a_halt_in_a_call_that_has_outlasted_the_last_step_ends_the_day():
    schedule = day(("17:30", "closing_call"), ("17:35", "closed"))
    market = xetra("17:31", schedule=schedule, asks="10@205", bids="10@205")
    market.until("17:36")
    assert len(market.go("halted").of(DayEnded)) == 1
    answer = market.do(RESUME)
    assert (answer.phases, answer.of(DayEnded)) == ([Phase.CLOSED], [])


def test_a_scheduled_call_that_the_operator_began_early_is_held_once():
    market = xetra("17:20", phase="closing_call", bids="10@200", asks="10@200")
    assert market.until("17:34:59").trades == []
    assert market.wait(1).trades == ["10@200"]
