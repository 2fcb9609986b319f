from datetime import date, time

import pytest

from engine.basics.calendar import to_frankfurt
from engine.basics.phases import Phase
from engine.basics.schedule import XETRA_DAY, Schedule, Step
from engine.commands import OPERATOR, Resume
from engine.events import DayEnded, OrderRestated, PhaseChanged, Traded
from engine.orders import CancelReason, Restriction, TradeType, Validity
from tests.support.bench import KEY, at, continuous, percent, price

GTC = {"validity": Validity.GOOD_TILL_CANCELLED}


def xetra(start="2016-03-18T09:05:00", **settings):
    return continuous(start=start, schedule=XETRA_DAY, **settings)


def timeline(answer):
    return [f"{to_frankfurt(e.time):%a %H:%M} {e.phase}" for e in answer.of(PhaseChanged)]


def test_the_xetra_day_and_the_weekend():
    assert timeline(xetra("2016-03-18T07:00:00").until("2016-03-21T08:00:00")) == [
        "Fri 07:30 pre_trading",
        "Fri 08:50 opening_call",
        "Fri 09:00 continuous",
        "Fri 13:00 intraday_call",
        "Fri 13:02 continuous",
        "Fri 17:30 closing_call",
        "Fri 17:35 post_trading",
        "Fri 20:30 closed",
        "Mon 07:30 pre_trading",
    ]


def test_easter_is_closed_and_summer_time_moves_the_opening_in_utc():
    [opening] = xetra("2016-03-24T21:00:00").until("2016-03-29T08:00:00").of(PhaseChanged)
    assert opening.time == at("2016-03-29T05:30:00+00:00")


@pytest.mark.parametrize(
    ("start", "settles"), [("2016-03-18", date(2016, 3, 22)), ("2016-03-23", date(2016, 3, 29))]
)
def test_a_trade_settles_two_business_days_later_at_its_depository(start, settles):
    trade = xetra(f"{start}T10:00:00").trade_at(200).trade
    assert (trade.settlement_date, trade.depository) == (settles, "Clearstream")


@pytest.mark.parametrize("moment", ["08:00", "18:00"])
def test_the_book_is_neither_matched_nor_published_outside_the_main_phase(moment):
    market = xetra(f"2016-03-18T{moment}:00", bids="10@201")
    assert (market.sell("10@199").trades, market.book(), market.indicative) == ([], ("", ""), None)


def test_day_orders_expire_and_the_others_are_restated_with_their_priority():
    market = xetra(bids="10@199")
    lasting = market.buy("10@199", **GTC).id
    monday = market.buy(
        "10@199", validity=Validity.GOOD_TILL_DATE, expire_date=date(2016, 3, 21)
    ).id
    sunday = market.buy(
        "10@199", validity=Validity.GOOD_TILL_DATE, expire_date=date(2016, 3, 20)
    ).id
    answer = market.until("2016-03-21T09:05:00")
    assert answer.cancelled == {1: CancelReason.EXPIRED, sunday: CancelReason.EXPIRED}
    assert [e.order.id for e in answer.of(OrderRestated)] == [lasting, monday]
    assert market.sell("10@199").trade.buy_order == lasting
    assert list(market.until("21:00").cancelled) == [monday]


def test_good_till_cancelled_ends_after_90_days():
    market = xetra()
    market.buy("10@199", **GTC)
    assert not market.until("2016-06-16T20:00:00").cancelled
    assert market.until("21:00").cancelled


def test_a_post_trading_entry_belongs_to_tomorrow():
    market = xetra("2016-03-18T18:00:00", bids="10@199")
    assert not market.until("2016-03-21T20:00:00").cancelled
    assert market.until("21:00").cancelled


def test_the_close_becomes_the_next_days_static_reference():
    market = xetra(static_range=percent(5))
    market.trade_at(209)
    assert market.until("21:00").of(DayEnded)[0].closing_price == price(209)
    market.until("2016-03-21T09:05:00")
    assert market.trade_at(219).trades == ["1@219"]


LATE_DAY = Schedule(
    (
        *XETRA_DAY.steps[:6],
        Step(time(17, 35), Phase.CONTINUOUS),
        Step(time(19), Phase.INTRADAY_CALL),
        Step(time(19, 2), Phase.POST_TRADING),
        XETRA_DAY.steps[-1],
    )
)
MOMENTS = ["08:55", "10:00", "13:01", "17:31", "18:00", "19:01"]


@pytest.mark.parametrize(
    ("restriction", "trades_at"),
    [
        (None, MOMENTS),
        (Restriction.OPENING_AUCTION_ONLY, ["08:55"]),
        (Restriction.INTRADAY_AUCTION_ONLY, ["13:01", "19:01"]),
        (Restriction.CLOSING_AUCTION_ONLY, ["17:31"]),
        (Restriction.AUCTION_ONLY, ["08:55", "13:01", "17:31", "19:01"]),
        (Restriction.MAIN_PHASE_AUCTIONS_ONLY, ["08:55", "13:01", "17:31"]),
        (Restriction.MAIN_PHASE_ONLY, ["08:55", "10:00", "13:01", "17:31"]),
    ],
)
def test_when_each_restriction_lets_an_order_trade(restriction, trades_at):
    market, traded = continuous(start="2016-03-18T08:00:00", schedule=LATE_DAY), []
    market.buy("100@200", restriction=restriction)
    for moment in MOMENTS:
        market.until(moment)
        entered = market.restart().sell("1@200")
        if entered.trades or market.wait(300).trades:
            traded.append(moment)
        else:
            market.cancel(entered.id)
    assert traded == trades_at


def test_a_restricted_order_keeps_its_time_priority_while_it_waits():
    market = xetra()
    older = market.buy("10@200", restriction=Restriction.CLOSING_AUCTION_ONLY).id
    market.buy("10@200")
    market.until("17:31")
    market.sell("10@200")
    assert market.until("17:36").trade.buy_order == older


def test_an_interruption_runs_into_the_scheduled_auction():
    market = xetra("2016-03-18T17:29:00", bids="10@205", asks="10@205", dynamic_range=percent(2))
    answer = market.until("18:00")
    assert timeline(answer) == [
        "Fri 17:30 closing_call",
        "Fri 17:35 volatility_call",
        "Fri 17:37 post_trading",
    ]
    assert answer.of(Traded)[0].trade.type is TradeType.CLOSING_AUCTION


def test_a_phase_set_by_the_operator_lasts_until_the_next_step():
    market = xetra(phase="pre_trading")
    assert timeline(market.until("13:03")) == ["Fri 13:00 intraday_call", "Fri 13:02 continuous"]


def test_a_halt_deletes_non_persistent_orders_and_outlasts_the_schedule():
    market = xetra(bids="10@199")
    fleeting = market.buy("10@198", persistent=False).id
    assert market.go("halted").cancelled == {fleeting: CancelReason.HALT}
    assert market.until("14:00").phases == []
    assert market.do(Resume(OPERATOR, KEY)).phases == [Phase.CONTINUOUS]
    assert market.book() == ("10@199", "")


def test_a_suspension_deletes_all_orders():
    market = xetra(bids="10@199")
    market.buy("10@M", stop_price=210, **GTC)
    assert market.go("suspended").cancelled == dict.fromkeys([1, 2], CancelReason.SUSPENSION)


def test_without_a_schedule_trading_goes_on_and_day_orders_expire_at_midnight():
    market = continuous(bids="10@199")
    assert not market.until("23:59:59").cancelled
    assert (market.wait(1).cancelled, market.phase) == ({1: CancelReason.EXPIRED}, Phase.CONTINUOUS)


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        ([(9, Phase.CONTINUOUS)], "last step must be closed"),
        ([(9, Phase.CONTINUOUS), (8, Phase.CLOSED)], "must come after"),
        ([(9, Phase.FREEZE), (10, Phase.CLOSED)], "cannot be scheduled"),
    ],
)
def test_a_schedule_that_cannot_run_says_why(steps, cause):
    with pytest.raises(ValueError, match=cause):
        Schedule(tuple(Step(time(hour), phase) for hour, phase in steps))


@pytest.mark.parametrize(
    ("day", "phase"),
    [
        ("2015-12-25", "closed"),
        ("2012-04-06", "closed"),
        ("2101-12-26", "closed"),
        ("2012-04-05", "continuous"),
    ],
)
def test_holidays_hold_in_every_year(day, phase):
    assert xetra(f"{day}T10:00:00").phase == phase


def test_so_do_settlement_holidays():
    assert xetra("2101-04-13T10:00:00").trade_at(200).trade.settlement_date == date(2101, 4, 19)
