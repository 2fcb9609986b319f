from engine.orders import BUY, BookType, TradeType
from tests.support.bench import continuous


def bidding(**terms):
    market = continuous()
    market.buy("1000@198", **{"peak": 100, "discovery_limit": 200} | terms)
    return market


def test_reserves_meet_at_the_midpoint_and_the_peaks_stay():
    market = bidding()
    answer = market.sell("600@202", peak=50, discovery_limit=200)
    assert (answer.trades, answer.trade.type) == (["550@200"], TradeType.VOLUME_DISCOVERY)
    assert (market.book(), market.reference) == (("100@198", "50@202"), "200")


def test_there_is_one_remaining_quantity():
    market = bidding()
    market.sell("600@202", peak=50, discovery_limit=200)
    assert sum(quantity for _, quantity in market.sell("1000@198").fills(BUY)) == 450


def test_the_second_limit_bounds_the_price_until_the_spread_moves():
    market = bidding(discovery_limit=199.99)
    assert market.sell("600@202", peak=50, discovery_limit=199).trades == []
    assert market.restart().sell("1@201").trades == ["550@199.5"]


def test_each_fill_reaches_the_minimum():
    market = bidding(minimum_quantity=551)
    assert market.sell("600@202", peak=50, discovery_limit=200).trades == []
    assert market.sell("601@202", peak=50, discovery_limit=200).trades == ["551@200"]


def test_priority_is_time_not_size():
    market = bidding()
    market.buy("5000@198", peak=100, discovery_limit=201)
    assert market.sell("600@202", peak=50, discovery_limit=200).fills(BUY) == [(1, 550)]


def test_it_meets_neither_midpoint_orders_nor_plain_icebergs():
    market = bidding()
    assert market.sell("600@202", peak=50).trades == []
    assert market.sell("600@M", book=BookType.MIDPOINT).trades == []


def test_in_an_auction_it_is_an_iceberg():
    market = bidding()
    market.go("intraday_call")
    market.sell("700@198")
    assert market.uncross().trades == ["700@198"]
