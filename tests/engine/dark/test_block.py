from datetime import time

from engine.basics.settings import BlockTrading
from engine.commands import OPERATOR, CrossBlocks
from engine.orders import BUY, BookType, TradeType
from tests.support.bench import KEY, continuous

BLOCK = {"book": BookType.BLOCK}
SETTINGS = BlockTrading(minimum_quantity=1000, lot=500, crossing_times=(time(10), time(15)))


def spread():
    return continuous(bids="1@197", asks="1@202", block_trading=SETTINGS)


def test_it_has_its_own_minimum_and_lot():
    assert "at least 1000" in spread().buy("500@M", **BLOCK).refused
    assert "multiple of the lot, 500" in spread().buy("1200@M", **BLOCK).refused


def test_it_crosses_at_the_set_times_by_quantity_then_time():
    market = spread()
    small, large, twin = (market.buy(f"{size}@M", **BLOCK).id for size in (1000, 1500, 1500))
    market.buy("9000@199", **BLOCK)
    assert market.sell("3500@199.5", **BLOCK).trades == []
    assert market.restart().until("09:59:59").trades == []
    assert market.until("10:00").fills(BUY) == [(large, 1500), (twin, 1500), (small, 500)]
    market.sell("1000@M", **BLOCK)
    assert market.until("15:00").trades == ["500@199.5"]
    assert (market.book(), market.reference) == (("1@197", "1@202"), "200")


def test_the_operator_can_cross_now_if_there_is_a_midpoint():
    market = spread()
    market.buy("1000@M", **BLOCK)
    market.sell("1000@M", **BLOCK)
    assert market.do(CrossBlocks(OPERATOR, KEY)).trade.type is TradeType.BLOCK
    market.cancel(1)
    assert "visible bid and ask" in market.do(CrossBlocks(OPERATOR, KEY)).refused
