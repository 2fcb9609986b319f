from dataclasses import replace

import pytest

from engine.basics.refusals import Reason
from engine.commands import OPERATOR, Actor, SetUserActive
from engine.events import QuoteDeleted
from engine.orders import BUY, SELL, CancelReason
from engine.supervision.on_behalf import (
    DeleteOnBehalf,
    DeleteQuoteOnBehalf,
    EnterOnBehalf,
    MassDelete,
)
from tests.support.bench import KEY, MEMBERS, continuous, market_maker, price, specialist

WITH_PIN = {"members": tuple(replace(m, pin="4711") if m.id == "SPONSOR" else m for m in MEMBERS)}


def asked_by(member, user="101"):
    return Actor(member, user=user, operator=True)


def enter(market, user="101"):
    return market.do(EnterOnBehalf(asked_by("BUYER", user), KEY, BUY, 10, price(199)))


def test_the_order_is_the_members_and_is_marked_as_the_operators_doing():
    order = enter(continuous())[0].order
    assert (order.member, order.user, order.on_behalf) == ("BUYER", "101", True)


def test_no_price_is_a_market_order():
    market = continuous(asks="10@201")
    assert market.do(EnterOnBehalf(asked_by("BUYER"), KEY, BUY, 10, None)).trades == ["10@201"]


@pytest.mark.parametrize("user", ["", "103", "0101"])
def test_only_a_user_id_of_that_member_legitimates(user):
    assert enter(continuous(), user).refusal.reason is Reason.NOT_AUTHORISED


def test_the_user_id_must_be_active():
    market = continuous()
    market.do(SetUserActive(OPERATOR, "BUYER", "101", False))
    assert "§ 44(4)" in enter(market.restart()).refused
    assert not enter(market, "102").refused
    market.do(SetUserActive(OPERATOR, "BUYER", "101", True))
    assert not enter(market).refused


def test_only_the_members_own_orders_are_deleted():
    market = continuous(bids="10@199")
    assert market.do(DeleteOnBehalf(asked_by("SELLER"), 1)).refusal.reason is Reason.UNKNOWN_ORDER
    assert market.do(DeleteOnBehalf(asked_by("BUYER", "9"), 1)).refused
    assert market.do(DeleteOnBehalf(asked_by("BUYER"), 1)).cancelled == {1: CancelReason.ON_BEHALF}


@pytest.mark.parametrize(
    ("build", "member", "deleted"),
    [(continuous, "SPONSOR", 1), (market_maker, "ISSUER", 1), (specialist, "SPEC", 0)],
)
def test_every_quote_but_a_specialists_is_deleted(build, member, deleted):
    for command in (DeleteQuoteOnBehalf(asked_by(member), KEY), MassDelete(asked_by(member))):
        market = build()
        market.quote("10@199", "10@201")
        assert len(market.do(command).of(QuoteDeleted)) == deleted


def test_a_pin_serves_for_mass_deletion_if_the_member_has_opted_for_it():
    market = continuous(bids="10@190", venue=WITH_PIN)
    market.quote("10@199", "10@201")
    market.sell("10@205", "SPONSOR")
    assert "not opted" in market.do(MassDelete(asked_by("BUYER", ""), "4711")).refused
    wrong = market.do(MassDelete(asked_by("SPONSOR", ""), "4712")).refused
    assert "not the PIN" in wrong
    assert "4712" not in wrong
    market.do(MassDelete(asked_by("SPONSOR", ""), "4711"))
    assert market.book() == ("10@190", "")


def test_the_preview_names_what_would_go_and_changes_nothing():
    market = continuous(bids="10@190")
    market.sell("10@205", "BUYER")
    orders, _ = market.supervision.on_behalf.preview(MassDelete(asked_by("BUYER"), side=SELL))
    assert ([order.id for order in orders], market.book()) == ([2], ("10@190", "10@205"))
