"""Order flow, and the demo that it brings to life."""

from collections import Counter
from decimal import Decimal

import pytest

from fwbsim._installation import shipped_config
from fwbsim.bots import FixClient, Flow
from fwbsim.bots.demo import start_bots
from tests.support.bots import settle, until, venue_text
from tests.support.venue import threaded_venue

pytestmark = pytest.mark.anyio

MANUAL_DEMO = (
    shipped_config("demo").read_text() + '[clock]\nmode = "manual"\nstart = 2026-03-20T23:00:00'
)


async def market_after(venue, seed):
    venue.reset(keep_connections=False)
    async with Flow("FLOW1", port=venue.fix_port, seed=seed, rate=1e6, orders=40) as flow:
        await flow.work()
        return venue.trades(), [venue.book(instrument.isin) for instrument in flow.instruments]


async def test_the_same_seed_gives_the_same_market_and_another_seed_another():
    with threaded_venue(venue_text()) as venue:
        trades, books = await market_after(venue, seed=7)
        assert trades
        assert await market_after(venue, seed=7) == (trades, books)
        assert (await market_after(venue, seed=8))[0] != trades


async def test_no_more_orders_rest_than_allowed_and_none_outlives_the_bot():
    def resting():
        book = venue.book("SAP")
        return sum(level.orders for level in book.bids + book.asks)

    with threaded_venue(venue_text()) as venue:
        counts = set()
        async with Flow("FLOW1", symbols=["SAP"], port=venue.fix_port, resting=4) as flow:
            for _ in range(40):
                await flow.step()
                counts.add(resting())
        await until(lambda: resting() == 0)
    assert max(counts) == 4


async def test_flow_follows_a_price_that_others_have_moved():
    with threaded_venue(venue_text()) as venue:
        async with Flow("FLOW1", symbols=["SAP"], port=venue.fix_port) as flow:
            await flow.step()
            venue.seed_book("SAP", bids="100000@220", asks="100000@220")
            venue.cancel_all()
            moved = venue.trades()[-1]
            for _ in range(30):
                await flow.step()
        prices = [trade.price for trade in venue.trades(after=moved.id)]
    assert moved.price == 220
    assert prices
    assert all(abs(price - 220) <= Decimal("1.1") for price in prices)


async def test_the_demo_trades_in_every_model_over_a_weekend_close_to_its_first_prices(caplog):
    with threaded_venue(MANUAL_DEMO) as venue:
        first = {each.isin: each.reference_price for each in venue.instruments()}
        demo = await start_bots("0.0.0.0", venue.fix_port)
        *providers, flow = demo.bots
        for step in range(180):
            await flow.step()
            await settle(*providers)
            if step % 60 == 59:
                venue.advance(13 * 3600)
        assert venue.buy("SAP", 100).order.status == "filled"
        await demo.stop()
        trades = venue.trades()
        assert not any(session.logged_on for session in venue.sessions())
        assert not any("volatility" in each.phase for each in venue.instruments())
    assert Counter(trade.isin for trade in trades).keys() == first.keys()
    assert all(abs(trade.price / first[trade.isin] - 1) < Decimal("0.006") for trade in trades)
    assert not any("volatility" in trade.type for trade in trades)
    assert caplog.messages == []


async def test_a_demo_bot_steps_aside_while_a_user_is_the_quote_provider():
    with threaded_venue(MANUAL_DEMO) as venue:
        sessions = venue.server.venue.acceptor.sessions
        demo = await start_bots(
            "127.0.0.1",
            venue.fix_port,
            sessions=["BOT-ISSUER"],
            logged_on=lambda comp_id: sessions[comp_id].logged_on,
        )
        async with FixClient("ISSUER1", port=venue.fix_port):
            await until(lambda: not sessions["BOT-ISSUER"].logged_on)
        await until(lambda: sessions["BOT-ISSUER"].logged_on)
        await demo.stop()


async def test_a_venue_without_sessions_for_the_demo_bots_is_told_which_it_needs():
    with pytest.raises(ValueError, match="BOT-SPONSOR, BOT-ISSUER, BOT-SPEC, BOT-FLOW"):
        await start_bots("127.0.0.1", 1, sessions=["BROKER1"])
