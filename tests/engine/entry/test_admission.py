from datetime import date

import pytest

from engine.basics.refusals import Reason
from engine.basics.settings import SecurityType
from engine.commands import OPERATOR, SetUserActive, SuspendMember
from engine.orders import BookType, CancelReason, Condition, OrderType, Restriction, Validity
from tests.support.bench import (
    T7,
    auction,
    continuous,
    market_maker,
    mini_auction,
    price,
    specialist,
)

ORDERS = {
    "market": ("10@M", {}),
    "limit": ("10@200", {}),
    "stop market": ("10@M", {"stop_price": 210}),
    "stop limit": ("10@211", {"stop_price": 210}),
    "one-cancels-other": ("10@190", {"type": OrderType.ONE_CANCELS_OTHER, "stop_price": 210}),
    "trailing stop": ("10@M", {"type": OrderType.TRAILING_STOP, "trail": 2}),
    "order-on-event": (
        "10@M",
        {"type": OrderType.ORDER_ON_EVENT, "event_reference": "DAX", "event_level": 1},
    ),
    "market-to-limit": ("10@MTL", {}),
    "iceberg": ("10@200", {"peak": 5}),
    "hidden": ("10@200h", {}),
    "volume discovery": ("10@200", {"peak": 5, "discovery_limit": 201}),
    "book-or-cancel": ("10@200", {"condition": Condition.BOOK_OR_CANCEL}),
    "IOC": ("10@200", {"condition": Condition.IMMEDIATE_OR_CANCEL}),
    "FOK": ("10@200", {"condition": Condition.FILL_OR_KILL}),
    "restriction": ("10@200", {"restriction": Restriction.AUCTION_ONLY}),
    "GTC": ("10@200", {"validity": Validity.GOOD_TILL_CANCELLED}),
}
CONDITIONAL = {"stop market", "stop limit", "one-cancels-other", "trailing stop", "order-on-event"}
EVERYWHERE = {"market", "limit", "GTC"} | CONDITIONAL


@pytest.mark.parametrize(
    ("build", "book", "admitted"),
    [
        (continuous, BookType.VISIBLE, set(ORDERS)),
        (mini_auction, BookType.VISIBLE, set(ORDERS) - {"volume discovery", "book-or-cancel"}),
        (auction, BookType.VISIBLE, EVERYWHERE | {"restriction"}),
        (market_maker, BookType.VISIBLE, EVERYWHERE),
        (specialist, BookType.VISIBLE, EVERYWHERE),
        (continuous, BookType.MIDPOINT, {"market", "limit", "IOC", "FOK", "GTC"}),
        (continuous, BookType.BLOCK, {"market", "limit"}),
    ],
    ids=["continuous", "mini", "auction", "market maker", "specialist", "midpoint", "block"],
)
def test_what_each_model_and_book_admits(build, book, admitted):
    def accepts(text, terms):
        market = build(asks="10@205", venue={"indices": ("DAX",)})
        return not market.buy(text, book=book, **terms).refused

    assert {name for name, order in ORDERS.items() if accepts(*order)} == admitted


def test_a_refusal_names_rule_field_value_and_what_is_allowed():
    assert market_maker().buy("10@200", peak=5).refused == (
        "§ 143(3): type = iceberg is refused: as its type, the market_maker model admits market, "
        "limit, stop_market, stop_limit, trailing_stop, one_cancels_other, order_on_event"
    )
    assert continuous().buy("10@200.005").refused == (
        "§ 29(3): price = 200.005 is refused: the tick here is 0.01, so 200 or 200.01"
    )


@pytest.mark.parametrize(
    "name", ["iceberg", "hidden", *sorted(CONDITIONAL - {"stop market", "stop limit"})]
)
@pytest.mark.parametrize("extra", ["IOC", "restriction"])
def test_iceberg_hidden_and_conditional_orders_take_no_condition_or_restriction(name, extra):
    text, terms = ORDERS[name]
    answer = continuous(venue={"indices": ("DAX",)}).buy(text, **terms, **ORDERS[extra][1])
    assert answer.refusal.reason is Reason.INVALID_COMBINATION


def test_an_iceberg_is_day_only():
    answer = continuous().buy("10@200", peak=5, validity=Validity.GOOD_TILL_CANCELLED)
    assert answer.refusal.reason is Reason.INVALID_COMBINATION


@pytest.mark.parametrize("phase", ["pre_trading", "opening_call", "post_trading"])
def test_immediate_orders_need_a_phase_that_trades(phase):
    text, terms = ORDERS["IOC"]
    assert "admitted in continuous, balancing" in continuous(phase=phase).buy(text, **terms).refused


@pytest.mark.parametrize("phase", ["closed", "halted", "suspended"])
def test_nothing_is_entered_while_trading_is_stopped(phase):
    assert f"the instrument is {phase}" in continuous(phase=phase).buy("10@200").refused


@pytest.mark.parametrize(
    ("day", "accepted"),
    [("03-17", False), ("03-18", True), ("06-16", True), ("06-17", False)],
)
def test_good_till_date_reaches_90_days(day, accepted):
    terms = {"validity": Validity.GOOD_TILL_DATE, "expire_date": date.fromisoformat(f"2016-{day}")}
    assert bool(continuous().buy("10@200", **terms).refused) != accepted


@pytest.mark.parametrize(
    ("settings", "refused", "accepted"),
    [
        ({"minimum_quantity": 10}, ("9@200", {}), ("10@200", {})),
        ({"maximum_quantity": 10}, ("11@200", {}), ("10@200", {})),
        ({"maximum_value": price(2000)}, ("11@200", {}), ("10@200", {})),
        ({"hidden_minimum_value": price(2000)}, ("9@200h", {}), ("10@200h", {})),
        ({"iceberg_minimum_quantity": 100}, ("99@200", {"peak": 5}), ("100@200", {"peak": 5})),
        ({"iceberg_minimum_peak": 5}, ("99@200", {"peak": 4}), ("99@200", {"peak": 5})),
        ({}, ("10@200", {"peak": 11}), ("10@200", {"peak": 10})),
        ({}, ("10001@200", {"peak": 1}), ("10000@200", {"peak": 1})),
        ({}, ("0@200", {}), ("1@200", {})),
    ],
)
def test_sizes_on_both_sides_of_their_limits(settings, refused, accepted):
    market = continuous(**settings)
    assert market.buy(refused[0], **refused[1]).refusal.reason is Reason.INVALID_QUANTITY
    assert not market.buy(accepted[0], **accepted[1]).refused


def test_hidden_orders_are_not_for_every_instrument():
    assert "it is for shares" in continuous(security_type=SecurityType.BOND).buy("1@9h").refused
    assert "switched off" in continuous(hidden_orders=False).buy("1@9h").refused


def test_the_venue_holds_a_limited_number_of_live_orders():
    market = continuous(bids="1@199 1@198", venue={"maximum_live_orders": 2})
    assert "holds 2 live orders" in market.buy("1@197").refused
    market.cancel(1)
    assert not market.buy("1@197").refused


def test_a_suspended_member_loses_its_orders_and_enters_none():
    market = continuous(bids="10@199", asks="10@201")
    answer = market.do(SuspendMember(OPERATOR, "BUYER", True))
    assert answer.cancelled == {1: CancelReason.MEMBER_SUSPENDED}
    assert "suspended" in market.restart().buy("10@199").refused
    market.do(SuspendMember(OPERATOR, "BUYER", False))
    assert not market.buy("10@199").refused


def test_only_a_members_own_user_can_be_deactivated():
    assert "101, 102" in continuous().do(SetUserActive(OPERATOR, "BUYER", "7", False)).refused


@pytest.mark.parametrize(
    "terms", [{"stop_price": 210}, {"peak": 5}, {"trail": 1}, {"discovery_limit": 200}]
)
def test_a_parameter_that_would_have_no_effect_is_refused(terms):
    assert (
        "no effect on a limit order"
        in continuous().buy("10@200", type=OrderType.LIMIT, **terms).refused
    )


def test_today_a_non_persistent_order_is_day_only():
    terms = {"persistent": False, "validity": Validity.GOOD_TILL_CANCELLED}
    assert not continuous().buy("10@200", **terms).refused
    assert "day only" in continuous(**T7).buy("10@200", **terms).refused


@pytest.mark.parametrize(
    ("low", "high", "cause"),
    [(5, None, "both bounds"), (10, 5, "at least 10"), (0, 5, "at least 1"), (5, 12, "")],
)
def test_the_bounds_of_a_random_peak(low, high, cause):
    refused = continuous().buy("100@200", peak=10, peak_low=low, peak_high=high).refused
    assert cause in refused
    assert bool(refused) == bool(cause)
