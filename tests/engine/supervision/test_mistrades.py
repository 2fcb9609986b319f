from dataclasses import replace

import pytest
from msgspec import structs

from engine.basics.refusals import Reason
from engine.basics.schedule import CONTINUOUS_AUCTION_DAY
from engine.basics.settings import SecurityType
from engine.commands import OPERATOR
from engine.events import Notice, TradeCancelled
from engine.orders import Status
from engine.supervision.mistrades import (
    ApplyForCancellation,
    CancelTrade,
    PutInWriting,
    RefuseApplication,
    Standing,
)
from tests.support.bench import MEMBERS, actor, continuous, market_maker, price

STRUCTURED = {"security_type": SecurityType.STRUCTURED_PRODUCT}


def traded(**settings):
    market = continuous(bids="100@200", **settings)
    return market, market.sell("60@200").trade


def quoted_trade(start="2016-03-18T10:00:00", **settings):
    market = market_maker(start=start, schedule=CONTINUOUS_AUCTION_DAY, bids="10@200", **settings)
    market.quote("100@199", "100@201")
    return market, market.sell("10@200").trade


def apply(market, trade, member="BUYER", **details):
    details = {"company": "Bank", "contact": "Desk", "formula": "DAX / 100"} | details
    return market.do(ApplyForCancellation(actor(member), trade, market_price=price(180), **details))


def standing(market):
    return market.supervision.mistrades.applications[1].standing


def cancel(market, trade):
    orders = market.orders[trade.buy_order], market.orders[trade.sell_order]
    return market.do(CancelTrade(OPERATOR, trade, *orders))


@pytest.mark.parametrize(
    ("made", "deadline"),
    [
        (traded, "2016-03-18T09:15:00"),
        (quoted_trade, "2016-03-18T12:00:00"),
        (lambda: quoted_trade("2016-03-18T19:00:00"), "2016-03-18T20:30:00"),
        (lambda: quoted_trade("2016-03-18T19:00:00", **STRUCTURED), "2016-03-21T09:00:00"),
    ],
    ids=["ten minutes", "two trading hours", "half an hour after the close", "over a weekend"],
)
def test_the_deadline(made, deadline):
    market, trade = made()
    market.until(deadline)
    assert not apply(market, trade).refused
    market.wait(0.001)
    assert apply(market, trade, "SELLER").refusal.reason is Reason.TOO_LATE


@pytest.mark.parametrize(
    ("member", "admissible"),
    [("BUYER", True), ("SELLER", True), ("ISSUER", True), ("OTHER", False)],
)
def test_who_may_apply(member, admissible):
    assert bool(apply(*quoted_trade(), member).refused) != admissible


def test_a_clearing_member_may_not():
    members = tuple(replace(member, clearing_member="BANK") for member in MEMBERS)
    assert "a clearing member may not" in apply(*traded(venue={"members": members}), "BANK").refused


def test_a_party_that_confirmed_may_not_but_the_other_may():
    market, trade = traded()
    trade = structs.replace(trade, confirmed_by=("BUYER",))
    assert "§ 31(5)" in apply(market, trade).refused
    assert "§ 31(5)" in apply(market, trade, "SELLER", confirmed_to_specialist=True).refused
    assert not apply(market, trade, "SELLER").refused


def test_nobody_may_for_a_eurex_settlement_auction():
    market, trade = traded()
    assert "§ 98(2)" in apply(market, structs.replace(trade, eurex_settlement=True)).refused


def test_what_an_application_must_name():
    assert "contact is missing" in apply(*traded(), contact=" ").refused
    assert "formula is missing" in apply(*quoted_trade(**STRUCTURED), formula="").refused
    assert not apply(*quoted_trade(), formula="").refused


@pytest.mark.parametrize(("written", "then"), [(True, Standing.OPEN), (False, Standing.LAPSED)])
def test_a_telephone_application_lapses_an_hour_after_the_deadline(written, then):
    market, trade = quoted_trade()
    apply(market, trade, by_telephone=True)
    market.restart().until("13:00")
    assert standing(market) is Standing.OPEN
    if written:
        market.do(PutInWriting(OPERATOR, 1))
    market.wait(0.001)
    assert standing(market) is then


def test_application_and_refusal_are_published_to_all():
    market, trade = traded()
    notices = apply(market, trade) + market.do(RefuseApplication(OPERATOR, 1, "Within the band"))
    assert [(n.headline.partition(":")[0], n.members) for n in notices] == [
        ("Mistrade application", None),
        ("Mistrade application refused", None),
    ]
    assert "already refused" in market.do(RefuseApplication(OPERATOR, 1)).refused


def test_a_cancelled_trade_leaves_the_fills_of_both_orders_and_the_book_alone():
    market, trade = traded()
    apply(market, trade)
    answer = cancel(market, trade)
    [cancelled] = answer.of(TradeCancelled)
    assert [(order.filled, order.open, order.status) for _, order in cancelled.orders] == [
        (0, 40, Status.NEW),
        (0, 0, Status.CANCELLED),
    ]
    assert (standing(market.restart()), market.book()) == (Standing.GRANTED, ("40@200", ""))
    assert "already cancelled" in cancel(market, cancelled.trade).refused


def test_the_operator_may_cancel_unasked_at_any_time():
    market, trade = traded()
    market.wait(7200)
    assert "Trade cancelled" in cancel(market, trade).of(Notice)[0].headline
