import pytest

from engine.basics.calendar import SECOND
from engine.basics.refusals import Reason
from engine.commands import EnterQuotes, QuoteEntry, RequestCross, RequestQuote, SessionLost
from engine.events import QuoteDeleted, QuoteRequested, QuotesAnswered
from engine.orders import BUY, CancelReason, QuoteType
from tests.support.bench import KEY, actor, continuous, price


def test_a_quote_needs_a_licence():
    assert "SPONSOR, RIVAL" in continuous().quote("10@199", "10@201", "OTHER").refused


def test_a_new_quote_replaces_the_old_and_never_meets_it():
    market = continuous()
    market.quote("10@199", "10@201")
    assert market.quote("20@202", "20@204").trades == []
    assert market.book() == ("20@202", "20@204")


@pytest.mark.parametrize(
    ("bid", "ask", "kind"),
    [
        ("10@198", "10@202.001", QuoteType.STANDARD),
        ("10@198", "0@202", QuoteType.STANDARD),
        ("10@198", "10@198", QuoteType.STANDARD),
        ("10@198", "10@M", QuoteType.STANDARD),
        ("10@198", "10@202", QuoteType.INDICATIVE),
    ],
)
def test_a_refused_quote_changes_neither_side(bid, ask, kind):
    market = continuous()
    market.quote("10@199", "10@201")
    assert market.quote(bid, ask, kind=kind).refused
    assert market.book() == ("10@199", "10@201")


@pytest.mark.parametrize(("size", "buyer"), [(5, "SPONSOR"), (10, "SPONSOR"), (11, "BUYER")])
def test_a_side_keeps_its_priority_unless_it_grows_or_moves(size, buyer):
    market = continuous()
    market.quote("10@199", "10@201")
    market.buy("10@199")
    market.quote(f"{size}@199", "10@202")
    assert market.restart().sell("1@199").trade.buyer == buyer


def test_quotes_trade_on_entry_and_in_auctions():
    market = continuous(bids="4@201")
    assert market.quote("10@199", "10@201").trades == ["4@201"]
    market.go("intraday_call")
    market.sell("7@199")
    assert market.uncross().trades == ["7@199"]
    assert market.book() == ("3@199", "6@201")


def test_each_entry_of_a_mass_quote_is_answered_on_its_own():
    entries = [QuoteEntry(key, b"1", price(199), 10, price(201), 10) for key in ("NONE", KEY)]
    market = continuous()
    [answer] = market.do(EnterQuotes(actor("SPONSOR"), entries)).of(QuotesAnswered)
    assert [r and r.reason for r in answer.refusals] == [Reason.UNKNOWN_INSTRUMENT, None]
    assert market.book() == ("10@199", "10@201")


@pytest.mark.parametrize(
    ("happens", "reason"),
    [
        (lambda market: market.delete_quote(), CancelReason.REQUESTED),
        (lambda market: market.do(SessionLost(actor("SPONSOR"))), CancelReason.SESSION_LOST),
        (lambda market: market.wait(24 * 3600), CancelReason.EXPIRED),
        (lambda market: market.go("halted"), CancelReason.HALT),
    ],
)
def test_how_a_quote_ends(happens, reason):
    market = continuous()
    market.quote("10@199", "10@201")
    assert [event.reason for event in happens(market).of(QuoteDeleted)] == [reason]
    assert not market.restart().market.orders


def test_a_side_of_a_quote_is_not_cancelled_like_an_order():
    market = continuous()
    market.quote("10@199", "10@201")
    assert "as a whole" in market.cancel(1).refused


def test_any_member_may_request_a_quote():
    [event] = continuous().do(RequestQuote(actor("OTHER"), KEY, b"r", BUY, 500)).of(QuoteRequested)
    assert (event.providers, event.side, event.quantity) == (("SPONSOR", "RIVAL"), BUY, 500)


def test_a_quote_goes_at_its_time_unless_it_is_replaced():
    market = continuous()

    def quote(seconds):
        expires = market.now + seconds * SECOND
        entry = QuoteEntry(KEY, b"q", price(199), 10, price(201), 10, expires=expires)
        return market.do(EnterQuotes(actor("SPONSOR"), [entry]))

    assert "it has passed" in quote(0).refused
    quote(5)
    quote(10)
    assert market.restart().wait(9) == []
    assert ([event.reason for event in market.wait(1)], market.book()) == (["expired"], ("", ""))


def test_the_market_is_told_of_a_cross():
    request = RequestCross(actor("BUYER"), KEY, b"x", 500)
    assert [event.quantity for event in continuous().do(request)] == [500]
    assert "takes orders" in continuous(phase="halted").do(request).refused
