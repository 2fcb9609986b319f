from engine.basics.calendar import SECOND
from engine.basics.phases import Model
from engine.basics.settings import SeriesLimit, StructuredProduct
from engine.orders import Capacity
from tests.support.bench import ISIN, Bench, instrument

CALLS = StructuredProduct("warrant", "DAX", "call")
SIBLING = instrument(Model.MARKET_MAKER, isin="DE000TEST002", structured_product=CALLS)
PUT = instrument(
    Model.MARKET_MAKER,
    isin="DE000TEST003",
    structured_product=StructuredProduct("warrant", "DAX", "put"),
)


def limited(**limit):
    instruments = [instrument(Model.MARKET_MAKER, structured_product=CALLS), SIBLING, PUT]
    return Bench(instruments, series_limit=SeriesLimit(60 * SECOND, **limit))


def test_the_number_of_orders_is_limited_across_a_series_for_a_period():
    market = limited(orders=2)
    market.buy("1@100")
    market.wait(30)
    market.buy("1@100", instrument=SIBLING.key)
    assert "§ 169c" in market.restart().buy("1@100").refused
    assert not market.buy("1@100", instrument=PUT.key).refused
    market.wait(29)
    assert market.buy("1@100").refused
    market.wait(1)
    assert not market.buy("1@100").refused


def test_so_is_their_volume():
    market = limited(volume=100).fill(bids="60@100")
    assert "60 is used" in market.buy("41@100").refused
    assert not market.buy("40@100").refused


def test_a_change_counts_only_if_it_loses_priority():
    market = limited(orders=1).fill(bids="10@100")
    assert not market.replace(1, "5@100").refused
    assert "§ 169c" in market.replace(1, "5@101").refused


def test_customer_business_is_limited_per_customer():
    market, own = limited(orders=1), {"capacity": Capacity.PROPRIETARY}
    assert [bool(market.buy("1@100", customer=c).refused) for c in "ABA"] == [False, False, True]
    assert [bool(market.buy("1@100", customer=c, **own).refused) for c in "CD"] == [False, True]


def test_a_series_goes_by_quote_provider_and_not_by_specialist():
    first, same, other = (
        instrument(Model.SPECIALIST, isin=isin, quote_provider=provider, structured_product=CALLS)
        for isin, provider in (
            (ISIN, "ISSUER"),
            ("DE000TEST002", "ISSUER"),
            ("DE000TEST003", "BANK"),
        )
    )
    market = Bench([first, same, other], series_limit=SeriesLimit(60 * SECOND, orders=1))
    refused = [
        bool(market.buy("1@100", instrument=each.key).refused) for each in (first, other, same)
    ]
    assert refused == [False, False, True]
