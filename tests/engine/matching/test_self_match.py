"""Two orders of one member with one ID trade in no book and no phase."""

import pytest

from engine.basics.calendar import SECOND
from engine.basics.settings import Balancing
from engine.commands import OPERATOR, CrossBlocks, EnterQuotes, QuoteEntry
from engine.events import OrderRestated
from engine.orders import BookType, CancelReason, Condition, QuoteType, Restriction, SelfMatch
from tests.support.bench import (
    KEY,
    T7,
    actor,
    continuous,
    market_maker,
    mini_auction,
    price,
    specialist,
)

OWN = {"member": "BUYER", "self_match_id": "7"}
REDUCE = OWN | {"self_match": SelfMatch.REDUCE_BOTH}
GONE = CancelReason.SELF_MATCH


def spread(**settings):
    return continuous(bids="1@197", asks="1@202", **settings)


@pytest.mark.parametrize(
    ("mode", "gone"),
    [
        (SelfMatch.CANCEL_RESTING, [3]),
        (SelfMatch.CANCEL_INCOMING, [4]),
        (SelfMatch.CANCEL_BOTH, [3, 4]),
    ],
)
@pytest.mark.parametrize(
    ("buy", "sell", "terms"),
    [
        ("100@M", "100@M", {"book": BookType.MIDPOINT}),
        ("100@M", "100@M", {"book": BookType.BLOCK}),
        ("100@190", "100@210", {"peak": 10, "discovery_limit": 199.5}),
    ],
    ids=["midpoint", "block", "volume discovery"],
)
def test_in_the_dark_books(buy, sell, terms, mode, gone):
    market = spread()
    market.buy(buy, **OWN, **terms)
    answer = market.restart().sell(sell, self_match=mode, **OWN, **terms)
    answer += market.do(CrossBlocks(OPERATOR, KEY))
    assert (answer.trades, answer.cancelled) == ([], dict.fromkeys(gone, GONE))


def test_a_midpoint_order_goes_on_to_the_others():
    market, dark = spread(), {"book": BookType.MIDPOINT}
    market.buy("100@M", **OWN, **dark)
    market.buy("40@M", "OTHER", **dark)
    assert market.sell("100@M", **OWN, **dark).trades == ["40@199.5"]


@pytest.mark.parametrize("quote_first", [True, False])
def test_between_an_order_and_a_quote(quote_first):
    market = continuous()
    entry = QuoteEntry(KEY, b"q", price(199), 100, price(201), 100, self_match_id="7")
    steps = [
        lambda: market.do(EnterQuotes(actor("SPONSOR"), [entry])),
        lambda: market.buy("10@201", "SPONSOR", self_match_id="7"),
    ]
    _, answer = (step() for step in (steps if quote_first else steps[::-1]))
    assert (answer.trades, list(answer.cancelled.values())) == ([], [GONE])


@pytest.mark.parametrize("build", [lambda: continuous(phase="opening_call"), mini_auction])
def test_before_an_auction_price(build):
    market = build()
    market.buy("100@205", **OWN)
    market.buy("10@200", "OTHER")
    market.sell("100@200", **OWN)
    answer = market.uncross()
    assert (answer.trades, answer.cancelled) == (["10@200"], {1: GONE})


@pytest.mark.parametrize("build", [market_maker, specialist])
def test_in_the_continuous_auction(build):
    market = build()
    market.buy("100@200", **OWN)
    market.sell("100@200", **OWN)
    market.freeze()
    answer = market.quote("0@199", "0@201", kind=QuoteType.MATCHING)
    assert (answer.trades, answer.cancelled) == ([], {1: GONE})


def test_in_balancing():
    market = continuous(phase="opening_call", asks="10@200", balancing=Balancing(30 * SECOND))
    market.buy("100@200", **OWN)
    market.uncross()
    accept = {"restriction": Restriction.ACCEPT_SURPLUS, "condition": Condition.IMMEDIATE_OR_CANCEL}
    assert market.sell("10@200", **OWN, **accept).trades == []


def test_the_mode_that_reduces_both_is_todays():
    assert 'rulebook = "t7"' in continuous().buy("10@200", **REDUCE).refused


@pytest.mark.parametrize(
    ("incoming", "gone", "left", "book"),
    [
        (30, [3], [70], ("", "70@200 50@201")),
        (100, [1, 3], [], ("", "50@201")),
        (120, [1], [20], ("", "30@201")),
    ],
)
def test_it_takes_the_smaller_quantity_off_both(incoming, gone, left, book):
    market = continuous(**T7)
    market.sell("100@200", **OWN)
    market.sell("50@201")
    answer = market.buy(f"{incoming}@201", **REDUCE)
    assert answer.cancelled == dict.fromkeys(gone, GONE)
    assert ([e.order.quantity for e in answer.of(OrderRestated)], market.book()) == (left, book)


def test_a_reduced_book_or_cancel_order_still_takes_nothing():
    market = continuous(**T7)
    market.sell("10@200", **OWN)
    market.sell("50@201")
    assert market.buy("30@201", condition=Condition.BOOK_OR_CANCEL, **REDUCE).trades == []
