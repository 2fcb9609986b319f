from datetime import time

import pytest

from engine.basics.calendar import MINUTE, SECOND
from engine.basics.schedule import XETRA_DAY
from engine.basics.settings import QuoteObligation
from engine.commands import OPERATOR, RequestQuote
from engine.events import Notice
from engine.orders import QuoteType
from engine.supervision.obligations import DeclareCircumstances, SetQuotationPeriod
from engine.supervision.performance import Presence, Verdict
from tests.support.bench import KEY, actor, continuous, market_maker, percent, price, specialist

GOOD = "100@200", "100@205"  # 2.5 % and EUR 20,000 exactly.


def sponsored(**settings):
    return continuous(designated_sponsors=("SPONSOR",), **settings)


def figures(market):
    [performance] = market.supervision.obligations.today()
    return performance


@pytest.mark.parametrize(
    ("quote", "verdict"),
    [
        (GOOD, Verdict.QUOTED),
        (("100@200", "100@205.01"), Verdict.SPREAD_TOO_WIDE),
        (("99@200", "100@205"), Verdict.SIZE_TOO_SMALL),
    ],
)
def test_spread_and_size_at_their_limits(quote, verdict):
    market = sponsored()
    market.quote(*quote)
    assert figures(market).verdict is verdict


def test_a_fill_can_leave_a_quote_too_small():
    market = sponsored(minimum_quote_size=100)
    market.quote(*GOOD)
    market.buy("1@M")
    assert figures(market).verdict is Verdict.SIZE_TOO_SMALL


@pytest.mark.parametrize(
    ("build", "verdict"), [(market_maker, Verdict.NOT_BINDING), (specialist, Verdict.QUOTED)]
)
def test_an_indicative_quote_counts_only_for_a_specialist(build, verdict):
    market = build()
    market.quote(*GOOD, kind=QuoteType.INDICATIVE)
    assert figures(market).verdict is verdict


@pytest.mark.parametrize(("absent", "met"), [(100, True), (101, False)])
def test_ninety_percent_of_the_time(absent, met):
    market = sponsored()
    market.wait(absent)
    market.quote(*GOOD)
    market.restart().wait(1000 - absent)
    assert figures(market).quoted_share == price((1000 - absent) / 10)
    assert bool(figures(market).shortfalls(QuoteObligation())) != met


def test_excused_time_and_time_outside_the_period_do_not_count():
    market = sponsored(obligation=QuoteObligation(period=(time(10), time(11))))
    market.until("10:10")
    market.do(DeclareCircumstances(actor("SPONSOR"), None, "Line down"))
    market.until("10:30")
    market.do(DeclareCircumstances(actor("SPONSOR"), None, None))
    market.quote(*GOOD)
    market.until("12:00")
    assert figures(market).time == {
        Verdict.NO_QUOTE: 10 * MINUTE,
        Verdict.EXCUSED: 20 * MINUTE,
        Verdict.QUOTED: 30 * MINUTE,
    }
    assert figures(market).quoted_share == price(75)


@pytest.mark.parametrize(("delay", "answered"), [(60, 1), (60.001, 0)])
def test_a_request_is_answered_within_a_minute(delay, answered):
    market = sponsored()
    market.do(RequestQuote(actor("OTHER"), KEY, b"r"))
    market.wait(delay)
    market.quote(*GOOD)
    assert figures(market).requests == Presence(1, answered)
    assert figures(market).slowest_answer == answered * 60 * SECOND


def test_presence_in_auctions_and_interruptions_and_the_report_at_the_days_end():
    market = sponsored(start="2016-03-18T08:55:00", schedule=XETRA_DAY, dynamic_range=percent(1))
    market.quote(*GOOD)
    market.until("10:00")
    market.trade_at(203)
    market.until("12:00")
    market.delete_quote()
    [notice] = market.until("21:00").of(Notice)
    [report] = market.history["obligations"]
    assert (report.auctions, report.interruptions) == (Presence(3, 1), Presence(1, 1))
    assert notice.members == ("SPONSOR",)
    assert "Presence in auctions 33.33 %, where 90 % is required" in notice.text
    assert [(p.verdict, (p.end - p.start) // MINUTE) for p in market.history["quoting"]] == [
        (Verdict.QUOTED, 185),
        (Verdict.NO_QUOTE, 335),
    ]


def test_a_quotation_period_that_begins_before_trading_counts_from_its_start_on_every_day():
    market = sponsored(start="2016-03-17T07:45:00", schedule=XETRA_DAY)
    market.do(SetQuotationPeriod(OPERATOR, KEY, (time(8), time(8, 30))))
    market.until("21:00")
    [announced] = market.restart().wait(11 * 3600).of(Notice)
    assert announced.members is None and "08:00:00 to 08:30:00" in announced.text
    market.until("12:00")
    [yesterday] = market.history["obligations"]
    assert yesterday.time == figures(market).time == {Verdict.NO_QUOTE: 30 * MINUTE}
