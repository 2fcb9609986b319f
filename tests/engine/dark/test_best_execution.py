"""§ 37: the BEST trade, and each case that goes to the book instead."""

from dataclasses import replace

import pytest

from engine.basics.phases import Phase
from engine.commands import BestTerms, FileBestExecution
from engine.events import OrderAccepted, Traded
from engine.orders import Capacity, OrderType, Restriction, TradeType
from tests.support.bench import KEY, MEMBERS, actor, continuous, percent, price

ROUTED = tuple(replace(m, best_executor="BANK") if m.id == "BUYER" else m for m in MEMBERS)


def file(market, improvement="0.008", size=600, reserve=20_000, boundary=None, member="BANK"):
    terms = BestTerms(price(improvement), size, reserve, price(boundary))
    return market.do(FileBestExecution(actor(member), KEY, b"best", terms, terms))


def offering(bids="60@54.35", asks="170@54.39 900@54.46", terms=None, **settings):
    market = continuous(
        reference=54.4, asks=asks, best_executors=("BANK",), venue={"members": ROUTED}, **settings
    )
    for bid in bids.split():
        market.buy(bid, "OTHER")
    assert not file(market, **terms or {}).refused
    return market


def best(answer):
    assert not answer.refused
    return any(event.trade.type is TradeType.BEST_EXECUTION for event in answer.of(Traded))


def test_a_customer_buys_from_the_executor_and_the_book_and_reference_price_stay():
    market = offering()
    answer = market.buy("50@M")
    assert (answer.trades, answer.trade.seller) == (["50@54.382"], "BANK")
    assert (market.book(), market.reference) == (("60@54.35", "170@54.39 900@54.46"), "54.4")


def test_a_customer_sells_above_the_bid():
    assert offering().sell("50@54.35", "BUYER").trades == ["50@54.358"]


def test_generated_orders_first_take_what_is_priced_as_well_or_better():
    answer = offering().buy("500@M")  # The average is 54.4362.
    assert answer.trades == ["170@54.39", "500@54.428"]
    generated = [e.order for e in answer.of(OrderAccepted) if e.order.generated]
    assert [(order.session, order.quantity) for order in generated] == [
        ("BANK", 170),
        ("BANK", 500),
    ]


def test_only_a_licensed_executor_files_and_by_at_least_a_tenth_of_a_cent():
    assert "are: BANK" in file(offering(), member="OTHER").refused
    assert "at least 0.001" in file(offering(), improvement="0.0009").refused


def test_no_parameters():
    market = offering()
    market.do(FileBestExecution(actor("BANK"), KEY, b"best", None, None))
    assert not best(market.restart().buy("50@M"))


def test_a_member_that_is_not_routed_or_trades_for_itself():
    assert not best(offering().buy("50@M", "OTHER"))
    assert not best(offering().buy("50@M", capacity=Capacity.PROPRIETARY))


def test_an_order_that_is_not_marketable():
    assert not best(offering().buy("50@54.38"))


@pytest.mark.parametrize(
    "limit", [{"terms": {"size": 50}}, {"terms": {"reserve": 50}}, {"best_execution_maximum": 50}]
)
def test_above_a_maximum_or_the_reserve(limit):
    assert not best(offering(**limit).buy("51@M"))
    assert best(offering(**limit).buy("50@M"))


def test_the_reserve_is_used_up_until_filed_again():
    market = offering(terms={"reserve": 80})
    assert best(market.buy("50@M"))
    assert not best(market.restart().buy("31@M"))
    file(market)
    assert best(market.buy("31@M"))


def test_a_broken_boundary():
    assert best(offering(terms={"boundary": "54.382"}).buy("50@M"))
    assert not best(offering(terms={"boundary": "54.383"}).buy("50@M"))


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("50@MTL", {}),
        ("50@54.39", {"peak": 10}),
        ("50@54.39h", {}),
        ("50@54.39", {"type": OrderType.ONE_CANCELS_OTHER, "stop_price": 60}),
        ("50@M", {"restriction": Restriction.MAIN_PHASE_ONLY}),
    ],
)
def test_any_other_order_type(text, terms):
    assert offering().buy(text, **terms).trades == ["50@54.39"]


def test_a_changed_order_is_not_new():
    market = offering()
    assert market.replace(market.buy("50@54").id, "50@54.39").trades == ["50@54.39"]


def test_a_hidden_order_ahead_that_is_as_good():
    book = {"asks": "170@54.39 100@54.38h"}
    assert offering(**book, terms={"improvement": "0.01"}).buy("50@M").trades == ["50@54.38"]
    assert offering(**book, terms={"improvement": "0.011"}).buy("50@M").trades == ["50@54.379"]


def test_a_price_that_touches_the_customers_own_side():
    assert best(offering(terms={"improvement": "0.039"}).buy("50@M"))
    assert not best(offering(terms={"improvement": "0.04"}).buy("50@M"))


@pytest.mark.parametrize("asks", ["", "100@54.39h"])
def test_no_visible_limit_opposite(asks):
    assert not best(offering(asks=asks).buy("50@M"))


def test_an_order_that_would_cause_an_interruption():
    market = offering(asks="170@56", dynamic_range=percent(2))
    assert market.buy("50@M").phases == [Phase.VOLATILITY_CALL]


def test_a_running_call():
    assert offering(phase="intraday_call").buy("50@M").trades == []
