import pytest

from engine.basics.calendar import SECOND
from engine.basics.phases import Phase
from engine.basics.schedule import XETRA_DAY
from engine.basics.settings import Balancing, TieBreak
from engine.events import OrderActivation, OrderRestated
from engine.orders import BUY, SELL, CancelReason, Condition, Restriction, TradeType
from tests.support.bench import T7, at, auction, continuous, price

IOC = Condition.IMMEDIATE_OR_CANCEL
ACCEPT = {"restriction": Restriction.ACCEPT_SURPLUS, "condition": IOC}


def call(**settings):
    return continuous(phase="opening_call", **{"market_order_interruption": 0} | settings)


@pytest.mark.parametrize(
    ("reference", "nearest_limit", "reference_itself"),
    [(198, "199", "199"), (199.5, "199", "199.5"), (200, "201", "200"), (202, "201", "201")],
)
def test_both_readings_of_the_reference_price_rule(reference, nearest_limit, reference_itself):
    book = {"bids": "300@202 200@201", "asks": "200@198 300@199", "reference": reference}
    assert call(**book).indicative == (nearest_limit, 500, 0)
    assert call(**book, tie_break=TieBreak.REFERENCE_PRICE).indicative == (reference_itself, 500, 0)


def test_a_closed_book_shows_the_best_limits_only_until_there_is_a_price():
    market = call(bids="80@200h 80@199 10@198", asks="80@201")
    assert (market.book(), market.indicative) == (("80@199", "80@201"), None)
    market.sell("30@200")
    assert (market.book(), market.indicative) == (("", ""), ("200", 30, 50))


def test_an_open_book_shows_depth_but_nothing_hidden():
    market = call(bids="80@200h 80@199 10@198", asks="30@200", open_auction_book=True)
    assert market.book() == ("80@199 10@198", "30@200")


def test_volume_and_surplus_are_published_only_if_so_set():
    assert call(bids="80@200", asks="30@200", publish_surplus=False).indicative == (
        "200",
        None,
        None,
    )


def test_an_iceberg_counts_in_full_and_shows_a_whole_peak_afterwards():
    market = call(bids="75@200")
    market.sell("100@200", peak=10)
    assert market.uncross().trades == ["75@200"]
    assert market.book() == ("", "10@200")


def test_market_to_limit_counts_as_a_market_order_and_then_rests_at_the_price():
    market = call(bids="50@201 300@MTL", asks="100@201")
    answer = market.uncross()
    assert answer.fills(BUY) == [(2, 100)]
    assert [e.order.price for e in answer.of(OrderRestated)] == [price(201)]
    assert market.book() == ("250@201", "")


def test_market_to_limit_is_deleted_without_an_auction_price():
    assert call(bids="300@MTL").uncross().cancelled == {1: CancelReason.NO_AUCTION_PRICE}


def test_the_operator_can_open_trading_straight_from_a_call():
    market = call(bids="100@201", asks="60@199")
    assert market.go("continuous").trade.type is TradeType.OPENING_AUCTION
    assert market.book() == ("40@201", "")


def test_a_call_set_by_the_operator_stays_until_told():
    market = call(bids="100@201", asks="60@199")
    assert (market.wait(3600).trades, market.phase) == ([], Phase.OPENING_CALL)


def test_only_a_call_can_be_uncrossed():
    assert "only a call" in continuous().uncross().refused


def test_the_auction_model_never_trades_on_entry():
    market = auction(bids="100@201")
    assert market.sell("60@199").trades == []
    assert market.uncross().trades == ["60@201"]


def opening_time(seed):
    settings = {"schedule": XETRA_DAY, "random_end": 30 * SECOND, "venue": {"seed": seed}}
    market = continuous(start="2016-03-18T08:55:00", bids="1@200", asks="1@200", **settings)
    return (market.until("09:01").trade.time - at("2016-03-18T09:00:00")) / SECOND


def test_the_random_end_follows_from_the_seed():
    delays = [opening_time(seed) for seed in range(20)]
    assert all(0 <= delay <= 30 for delay in delays)
    assert len(set(delays)) == 20
    assert opening_time(3) == delays[3]


def balancing(**settings):
    market = call(bids="100@200 100@201 100@200", asks="150@200", **settings)
    market.uncross()
    assert market.phase is Phase.BALANCING
    return market


def test_balancing_fills_the_surplus_in_time_order_at_the_auction_price():
    market = balancing(balancing=Balancing(30 * SECOND))
    answer = market.sell("200@M", **ACCEPT)
    assert (answer.trades, answer.fills(BUY)) == (["50@200", "100@200"], [(1, 50), (3, 100)])
    assert answer.cancelled == {answer.id: CancelReason.IMMEDIATE_OR_CANCEL}
    assert market.wait(29).phases == []
    assert market.wait(1).phases == [Phase.CONTINUOUS]


def test_fill_or_kill_takes_no_part_of_a_smaller_surplus():
    market = balancing(balancing=Balancing(30 * SECOND))
    terms = ACCEPT | {"condition": Condition.FILL_OR_KILL}
    assert market.sell("151@M", **terms).trades == []
    assert market.sell("150@M", **terms).fills(SELL)[-1][1] == 100


def test_balancing_takes_only_what_can_accept_the_surplus():
    market = balancing(balancing=Balancing(30 * SECOND))
    assert "only accept_surplus" in market.sell("10@200").refused
    assert "surplus is on the buy side" in market.buy("10@200", **ACCEPT).refused
    assert "must admit the auction price, 200" in market.sell("10@201", **ACCEPT).refused
    assert "admitted in balancing" in continuous().sell("10@200", **ACCEPT).refused


def test_sponsors_come_first_in_balancing_up_to_a_multiple_of_their_quote_size():
    market = balancing(balancing=Balancing(30 * SECOND, 10 * SECOND, 2), minimum_quote_size=20)
    assert "Designated Sponsors" in market.sell("10@M", **ACCEPT).refused
    assert market.sell("30@M", "SPONSOR", **ACCEPT).trades == ["30@200"]
    assert "10 remain" in market.restart().sell("11@M", "SPONSOR", **ACCEPT).refused
    market.wait(10)
    assert market.sell("10@M", **ACCEPT).trades == ["10@200"]


def test_no_balancing_without_a_surplus():
    market = call(bids="100@200", asks="100@200", balancing=Balancing(30 * SECOND))
    assert market.uncross().phases == [Phase.CONTINUOUS]


@pytest.mark.parametrize(
    ("bids", "asks", "expected"),
    [
        ("100@M 1@0.01", "100@M", "200"),
        ("100@M", "100@M 1@999", "200"),
        ("100@M 1@205", "100@M", "205"),
        ("100@M", "100@M 1@195", "195"),
        ("100@M 1@190", "101@M", "190"),
    ],
)
def test_market_orders_meet_at_the_reference_price_unless_a_limit_trades_or_is_better(
    bids, asks, expected
):
    assert call(bids=bids, asks=asks).indicative[0] == expected


def test_without_a_minimum_quote_size_a_sponsors_share_follows_from_the_minimum_value():
    market = call(
        bids="100000@200", asks="100@200", balancing=Balancing(30 * SECOND, 10 * SECOND, 2)
    )
    market.uncross()
    assert "may take 200" in market.sell("201@M", "SPONSOR", **ACCEPT).refused
    assert market.sell("200@M", "SPONSOR", **ACCEPT).trades == ["200@200"]


def test_a_restricted_order_is_reported_when_a_phase_admits_it_or_sets_it_aside():
    market = continuous()
    assert market.buy("10@200", restriction=Restriction.AUCTION_ONLY)[0].order.inactive
    changes = (market.go("intraday_call"), market.restart().uncross())
    assert [[e.order.inactive for e in answer.of(OrderActivation)] for answer in changes] == [
        [False],
        [True],
    ]


def test_todays_auction_has_an_open_book_and_takes_the_reference_price():
    market = call(bids="300@202 200@201", asks="200@198 300@199", **T7)
    assert (market.indicative, market.book()) == (
        ("200", 500, 0),
        ("300@202 200@201", "200@198 300@199"),
    )
