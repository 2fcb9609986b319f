"""§ 68a, sentence by sentence."""

from engine.basics.phases import Phase
from engine.basics.schedule import XETRA_DAY
from engine.orders import CancelReason, Condition, TradeType
from tests.support.bench import mini_auction, percent

IOC = {"condition": Condition.IMMEDIATE_OR_CANCEL}
FOK = {"condition": Condition.FILL_OR_KILL}


def called():
    market = mini_auction()
    market.quote("100@198", "100@202", "RIVAL")
    market.quote("100@197", "100@201", "SPONSOR")
    market.buy("50@201")
    return market


def test_between_auctions_the_book_is_open():
    market = mini_auction(bids="10@199 10@198", asks="10@201")
    assert (market.phase, market.book()) == (Phase.PRE_AUCTION, ("10@199 10@198", "10@201"))


def test_an_order_that_makes_the_book_executable_starts_a_call_and_does_not_trade():
    answer = mini_auction(asks="10@201").buy("10@201")
    assert (answer.trades, answer.phases) == ([], [Phase.MINI_CALL])


def test_the_call_ends_after_a_set_time_by_the_ordinary_price_rule():
    market = mini_auction(asks="200@198 300@199", bids="400@202 200@201")
    assert market.wait(29).trades == []
    answer = market.wait(1)
    assert (answer.trades, answer.phases) == (
        ["200@201", "200@201", "100@201"],
        [Phase.PRE_AUCTION],
    )


def test_a_new_quote_of_the_best_sponsor_ends_the_call_at_once():
    trade = called().restart().quote("100@197", "100@200", "SPONSOR").trade
    assert (trade.seller, trade.type) == ("SPONSOR", TradeType.MINI_AUCTION)


def test_another_sponsors_quote_does_not_end_it_even_if_now_better():
    market = called()
    assert market.quote("100@198", "100@199", "RIVAL").trades == []
    assert market.phase is Phase.MINI_CALL


def test_at_one_price_the_older_quote_ranks_best():
    market = mini_auction()
    market.quote("100@198", "100@201", "RIVAL")
    market.quote("100@199", "100@201", "SPONSOR")
    market.buy("50@201")
    assert market.quote("100@199", "100@201", "SPONSOR").trades == []
    assert market.quote("100@198", "100@201", "RIVAL").trades == ["50@201"]


def test_a_sponsor_that_had_no_quote_when_the_order_came_does_not_end_it():
    market = mini_auction(asks="10@201", bids="10@201")
    assert market.quote("100@199", "100@201").phases == []


def test_a_deletion_does_not_end_it():
    market = called()
    assert market.delete_quote("SPONSOR").phases == []
    assert market.wait(30).phases == [Phase.PRE_AUCTION]


def test_volatility_interruptions_apply():
    market = mini_auction(asks="10@205", bids="10@205", dynamic_range=percent(2))
    assert market.wait(30).phases == [Phase.VOLATILITY_CALL]
    assert market.wait(120).trades == ["10@205"]


def test_market_order_interruptions_do_not():
    answer = mini_auction(asks="10@200", bids="50@M").wait(30)
    assert (answer.trades, answer.phases) == (["10@200"], [Phase.PRE_AUCTION])


def test_the_static_reference_does_not_move():
    market = mini_auction(asks="10@209", bids="10@209", static_range=percent(5))
    assert market.wait(30).trades == ["10@209"]
    market.trade_at(211)
    assert market.wait(30).phases == [Phase.VOLATILITY_CALL]


def test_an_immediate_order_that_is_not_executable_is_deleted():
    answer = mini_auction(asks="10@201").buy("10@200", **IOC)
    assert (answer.cancelled, answer.phases) == ({2: CancelReason.IMMEDIATE_OR_CANCEL}, [])


def test_an_immediate_order_starts_the_call_and_does_not_outlive_it():
    market = mini_auction(asks="10@201")
    assert market.buy("30@201", **IOC).phases == [Phase.MINI_CALL]
    answer = market.wait(30)
    assert (answer.trades, answer.cancelled) == (["10@201"], {2: CancelReason.IMMEDIATE_OR_CANCEL})


def test_a_fill_or_kill_order_that_would_not_be_filled_is_left_out():
    market = mini_auction(asks="10@201")
    market.buy("30@202", **FOK)
    market.buy("4@201")
    answer = market.wait(30)
    assert (answer.trades, answer.cancelled) == (["4@201"], {2: CancelReason.FILL_OR_KILL})


def test_a_fill_or_kill_order_trades_if_the_call_brings_enough():
    market = mini_auction(asks="10@201")
    market.buy("30@201", **FOK)
    market.sell("20@201")
    assert market.wait(30).trades == ["10@201", "20@201"]


def test_the_scheduled_auctions_frame_the_day():
    market = mini_auction(start="2016-03-18T08:00:00", schedule=XETRA_DAY)
    assert market.until("18:00").phases == [
        Phase.OPENING_CALL,
        Phase.PRE_AUCTION,
        Phase.INTRADAY_CALL,
        Phase.PRE_AUCTION,
        Phase.CLOSING_CALL,
        Phase.POST_TRADING,
    ]
