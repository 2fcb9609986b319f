import pytest

from engine.basics.phases import Phase
from engine.basics.schedule import CONTINUOUS_AUCTION_DAY
from engine.events import OrderRestated, PriceDetermined, ProviderCalled
from engine.orders import OrderType, QuoteType
from tests.support.bench import T7, market_maker, percent, price


def quoted(kind=QuoteType.STANDARD, **settings):
    market = market_maker(**settings)
    assert not market.quote("100@199", "100@201", kind=kind).refused
    return market


def in_call():
    market = quoted()
    assert market.buy("300@201").phases == [Phase.CALL]
    return market


def told(answer):
    return [(e.member, e.buy_volume, e.sell_volume) for e in answer.of(ProviderCalled)]


def test_orders_that_cross_inside_a_binding_quote_are_priced_at_once():
    answer = quoted().fill(bids="50@200").sell("50@200")
    assert (answer.trades, answer.phases) == (["50@200"], [])


def test_an_order_that_the_quote_fills_in_full_is_priced_at_once():
    market = quoted()
    assert market.buy("100@M").trades == ["100@201"]
    assert market.book() == ("100@199", "")


def test_an_indicative_quote_leads_to_a_call():
    answer = quoted(QuoteType.INDICATIVE).buy("50@201")
    assert (answer.trades, answer.phases, told(answer)) == ([], [Phase.CALL], [("ISSUER", 50, 0)])


def test_an_indicative_quote_is_published_among_the_orders():
    market = quoted(QuoteType.INDICATIVE, bids="10@200 10@199 10@198")
    assert market.book() == ("10@200 110@199 10@198", "100@201")


def test_more_than_the_quote_can_fill_leads_to_a_call():
    answer = quoted().sell("101@199")
    assert (answer.trades, answer.phases, told(answer)) == ([], [Phase.CALL], [("ISSUER", 0, 101)])


def test_a_market_order_and_no_quote_lead_to_a_call():
    assert told(market_maker().buy("50@M")) == [("ISSUER", 50, 0)]


def test_a_crossed_book_and_no_quote_lead_to_a_call():
    assert told(market_maker(bids="50@201").sell("30@200")) == [("ISSUER", 50, 30)]


def test_a_stop_that_is_reached_leads_to_a_call_and_joins_the_price():
    market = quoted()
    market.sell("40@M", stop_price=198)
    assert market.quote("100@198.01", "100@201").phases == []
    answer = market.quote("100@198", "100@201")
    assert (answer.phases, told(answer)) == ([Phase.CALL], [("ISSUER", 0, 40)])
    assert market.quote("100@198", "100@201", kind=QuoteType.MATCHING).trades == ["40@198"]


def test_a_stop_is_reached_by_a_quote_of_any_size_but_not_by_a_price():
    market = quoted()
    stop = market.buy("40@M", stop_price=201.5).id
    assert market.quote("100@199", "100@201.49").triggered == []
    assert market.quote("0@199", "0@201.5").triggered == [stop]


def test_a_matching_quote_fixes_the_price_and_its_rest_stays():
    market = in_call()
    answer = market.quote("100@199", "500@200", kind=QuoteType.MATCHING)
    assert (answer.trades, answer.phases) == (["300@200"], [Phase.PRE_CALL])
    assert market.book() == ("100@199", "200@200")


def test_the_call_ends_once_full_execution_is_possible():
    market = in_call()
    assert told(market.sell("100@201")) == [("ISSUER", 300, 100)]
    assert market.sell("100@201").trades == ["100@201", "100@201", "100@201"]
    assert market.phase is Phase.PRE_CALL


def test_time_runs_out_with_a_binding_quote():
    market = in_call().restart()
    assert market.wait(29).trades == []
    assert market.wait(1).trades == ["100@201"]


def test_time_runs_out_without_a_binding_quote_and_the_next_one_fixes_the_price():
    market = quoted(QuoteType.INDICATIVE).fill(bids="300@201")
    assert (market.wait(60).trades, market.phase) == ([], Phase.CALL)
    assert market.quote("100@199", "100@201").trades == ["100@201"]


def test_the_call_ends_when_nothing_is_executable_any_more():
    assert in_call().cancel(3).phases == [Phase.PRE_CALL]


def test_the_call_ends_when_the_quote_is_deleted():
    assert in_call().delete_quote().phases == [Phase.PRE_CALL]


def test_there_are_no_volatility_interruptions():
    market = market_maker(dynamic_range=percent(2))
    market.quote("100@299", "100@301")
    assert market.buy("10@M").trades == ["10@301"]


def test_a_price_without_turnover_is_the_bid():
    market = market_maker()
    answer = market.quote("0@210", "0@212", kind=QuoteType.PRICE_WITHOUT_TURNOVER)
    assert [(e.price, e.volume) for e in answer.of(PriceDetermined)] == [(price(210), 0)]
    assert market.reference == "210"


def test_there_is_no_price_without_turnover_while_orders_are_executable():
    market = market_maker(bids="10@211", asks="10@211")
    answer = market.quote("0@210", "0@212", kind=QuoteType.PRICE_WITHOUT_TURNOVER)
    assert "must be a matching quote" in answer.refused


def test_a_trailing_stop_follows_the_standard_quote():
    market = quoted()
    assert market.sell("10@M", type=OrderType.TRAILING_STOP, trail=2)[0].order.stop == price(197)
    assert market.quote("100@205", "100@207", kind=QuoteType.INDICATIVE).of(OrderRestated) == []
    [moved] = market.quote("100@203", "100@205").of(OrderRestated)
    assert moved.order.stop == price(201)


@pytest.mark.parametrize(("start", "trades"), [("07:59", []), ("08:00", ["10@201"]), ("20:00", [])])
def test_prices_are_determined_in_the_main_phase_only(start, trades):
    market = quoted(start="2016-03-18T07:30:00", schedule=CONTINUOUS_AUCTION_DAY)
    market.until(start)
    assert market.buy("10@M").trades == trades


def test_today_the_rest_of_a_matching_quote_is_deleted():
    market = quoted(**T7).fill(bids="300@201")
    assert market.quote("100@199", "500@200", kind=QuoteType.MATCHING).trades == ["300@200"]
    assert market.book() == ("", "")
