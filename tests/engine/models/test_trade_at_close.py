import pytest

from engine.basics.phases import Phase
from engine.basics.schedule import XETRA_DAY
from engine.events import OrderActivation
from engine.orders import BUY, BookType, CancelReason, Condition, Restriction, TradeType
from tests.support.bench import T7, continuous

IN = {"trade_at_close": True}


def closing(**settings):
    return continuous(start="2016-03-18T17:31:00", schedule=XETRA_DAY, **T7 | settings)


def at_close():
    market = closing(bids="10@201", asks="10@201")
    assert market.until("17:35").phases == [Phase.TRADE_AT_CLOSE]
    return market


def test_it_lasts_five_minutes():
    market = at_close()
    assert market.until("17:39:59").phases == []
    assert market.restart().wait(1).phases == [Phase.POST_TRADING]


@pytest.mark.parametrize(("settings", "asks"), [({}, ""), ({"trade_at_close": 0}, "10@201")])
def test_it_needs_a_closing_price_and_the_setting(settings, asks):
    market = closing(bids="10@201", asks=asks, **settings)
    assert market.until("18:00").phases == [Phase.POST_TRADING]


def test_orders_that_opt_in_trade_at_the_closing_price_by_time():
    market = at_close()
    first, better = (market.buy(text, **IN).id for text in ("10@201", "10@205"))
    market.buy("10@205")
    market.buy("10@200", **IN)
    assert market.book() == ("20@201", "")
    answer = market.restart().sell("50@190", **IN)
    assert (answer.trades, answer.fills(BUY)) == (["10@201"] * 2, [(first, 10), (better, 10)])
    assert market.book() == ("", "30@201")
    assert market.buy("10@M").trades == []
    assert market.buy("10@M", **IN).trade.type is TradeType.TRADE_AT_CLOSE


def test_what_the_auction_leaves_moves_in():
    market = closing(asks="10@201")
    order = market.buy("30@201", restriction=Restriction.CLOSING_AUCTION_ONLY, **IN).id
    [moved] = market.until("17:35").of(OrderActivation)
    assert (moved.order.id, moved.phase) == (order, Phase.TRADE_AT_CLOSE)
    assert market.sell("50@M", **IN).trades == ["20@201"]


def test_a_change_can_opt_in_or_out():
    market = at_close()
    buy, sell = market.buy("10@201").id, market.sell("20@201", **IN).id
    assert market.replace(buy, "10@201", **IN).trades == ["10@201"]
    market.replace(sell, "20@201")
    assert market.buy("10@201", **IN).trades == []


def test_immediate_orders_take_part():
    market = at_close()
    market.buy("10@201", **IN)
    assert market.sell("11@201", condition=Condition.FILL_OR_KILL, **IN).trades == []
    answer = market.sell("11@201", condition=Condition.IMMEDIATE_OR_CANCEL, **IN)
    assert (answer.trades, answer.cancelled) == (
        ["10@201"],
        {answer.id: CancelReason.IMMEDIATE_OR_CANCEL},
    )


def test_a_dark_order_cannot_opt_in():
    assert "visible book" in closing().buy("10@201", book=BookType.MIDPOINT, **IN).refused
