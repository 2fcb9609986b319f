"""What a strategy can rely on: callbacks, limits, watched instruments and `work`."""

import asyncio
from datetime import datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest

from fwbsim.bots import Flow, Quote, QuoteProvider, QuotingBot, Sponsor, UnsuitedError
from tests.support.bots import INSTRUMENTS, until, venue_text
from tests.support.venue import threaded_venue

pytestmark = pytest.mark.anyio

VERSIONS = pytest.mark.parametrize("version", ["FIX.4.2", "FIX.4.4", "FIXT.1.1"])
START = datetime(2016, 3, 18, 9, 5, tzinfo=ZoneInfo("Europe/Berlin"))


@pytest.fixture(scope="module")
def shared_venue():
    certificate = INSTRUMENTS["CERT"] + '\nproduct_type = "certificate"\nunderlying = "SAP"'
    ranges = "dynamic_range_percent = 2\nstatic_range_percent = 5"
    with threaded_venue(
        venue_text(defaults=ranges, instruments=INSTRUMENTS | {"CERT": certificate})
    ) as venue:
        yield venue


@pytest.fixture
def venue(shared_venue):
    shared_venue.reset(keep_connections=False)
    return shared_venue


class Plain(QuotingBot):
    def __init__(self, venue, comp_id="SPONSOR1", symbols="SAP", **settings):
        super().__init__(comp_id, symbols=symbols, port=venue.fix_port, **settings)
        self.fills, self.cancelled, self.asked = [], [], 0

    def quote(self, instrument):
        self.asked += 1
        return Quote(Decimal(199), 100, Decimal(201), 100)

    def on_fill(self, instrument, fill):
        self.fills.append(fill)

    def on_trade_cancelled(self, instrument, fill):
        self.cancelled.append((fill.trade_id, fill.side, fill.quantity, instrument.position))


def best(venue, symbol):
    book = venue.book(symbol)
    return [f"{side[0].quantity}@{side[0].price}" for side in (book.bids, book.asks) if side]


@VERSIONS
async def test_a_fill_has_its_time_and_trade_id_and_its_cancellation_is_told(venue, version):
    async with Plain(venue, begin_string=version) as bot:
        venue.advance(90)
        (trade,) = venue.buy("SAP", 10).trades
        await bot.settle()
        (fill,) = bot.fills
        assert (fill.trade_id, fill.time) == (str(trade.id), START.replace(minute=6, second=30))
        assert bot.venue_time == fill.time
        venue.post(f"/api/trades/{trade.id}/cancel", reason="a test")
        await bot.settle()
        assert bot.cancelled == [(str(trade.id), "sell", 10, 0)]


@VERSIONS
async def test_a_corrected_trade_is_taken_back_and_comes_anew(venue, version):
    async with Plain(venue, begin_string=version) as bot:
        (trade,) = venue.buy("SAP", 10).trades
        venue.post(f"/api/trades/{trade.id}/correct", quantity=4, price="200", reason="a test")
        await bot.settle()
        assert bot.cancelled == [(str(trade.id), "sell", 10, 0)]
        assert [(fill.quantity, fill.price) for fill in bot.fills] == [(10, 201), (4, 200)]
        assert bot.instruments[0].position == -4
        venue.post(f"/api/trades/{trade.id}/cancel", reason="a test")
        await bot.settle()
        assert bot.cancelled[1] == (str(trade.id), "sell", 4, 0)


@pytest.mark.parametrize("callback", ["on_change", "on_fill"])
async def test_a_refresh_from_a_callback_asks_again_without_recursing(venue, callback):
    bot = Plain(venue)
    setattr(bot, callback, lambda *_: bot.refresh())
    async with bot:
        venue.buy("SAP", 10)
        await bot.settle()
        assert best(venue, "SAP") == ["100@199", "100@201"]
        assert bot.asked < 20


async def test_cancelling_an_order_that_is_filled_does_nothing(venue):
    async with Plain(venue) as bot:
        order = bot.send_order(bot.instruments[0], "buy", 10, Decimal(200))
        await bot.settle()
        venue.sell("SAP", 10)
        await bot.settle()
        sent = bot.next_out
        bot.cancel_order(order)
        assert (bot.next_out, len(bot.fills)) == (sent, 1)


async def test_work_runs_in_a_block_once_and_ends_with_it(venue):
    steps = []

    class Working(Plain):
        async def work(self):
            steps.append("begun")
            try:
                await asyncio.Event().wait()
            finally:
                steps.append("ended")

    async with Working(venue) as bot:
        await until(lambda: steps)
        waiting = asyncio.create_task(bot.work())
        await bot.settle()
    assert (steps, waiting.cancelled()) == (["begun", "ended"], True)


@pytest.mark.parametrize("faulty", ["on_fill", "work"])
async def test_an_exception_is_logged_at_once_takes_the_quote_out_and_is_raised(
    venue, caplog, faulty
):
    class Faulty(Plain):
        def on_fill(self, instrument, fill):
            self.fills.append(1 / (faulty != "on_fill"))

        async def work(self):
            await until(lambda: self.fills)
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        async with Faulty(venue):
            venue.buy("SAP", 10)
            await until(lambda: caplog.messages and not best(venue, "SAP"))
    (message,) = caplog.messages
    assert message.startswith("SPONSOR1 has stopped: ZeroDivisionError")
    assert "test_library.py, line " in message


async def test_the_maximum_position_cuts_the_quote_and_counts_open_orders(venue):
    async with Plain(venue, maximum_position=150) as bot:
        (sap,) = bot.instruments
        venue.sell("SAP", 100)
        await bot.settle()
        assert best(venue, "SAP") == ["50@199", "100@201"]
        order = bot.send_order(sap, "buy", 30, Decimal(198))
        with pytest.raises(ValueError, match="there is room for 20"):
            bot.send_order(sap, "buy", 21, Decimal(198))
        bot.cancel_order(order)
        await bot.settle()
        venue.sell("SAP", 50)
        await bot.settle()
        assert (sap.position, best(venue, "SAP")) == (150, ["1@99.5", "100@201"])


async def test_a_bot_watches_an_instrument_that_it_does_not_quote(venue):
    class Tracker(Plain):
        def quote(self, instrument):
            price = self.watched["MINI"].last_price + self.watched["SAP"].last_price / 10
            return Quote(price - 1, 10, price + 1, 10)

    async with Tracker(venue, "ISSUER1", "CERT", watch=["mini", "SAP"]) as bot:
        assert best(venue, "CERT") == ["10@69", "10@71"]
        venue.seed_book("SAP", bids="1@202", asks="1@202")
        await bot.settle()
        assert best(venue, "CERT") == ["10@69.2", "10@71.2"]
        assert [each.symbol for each in bot.instruments] == ["CERT"]
    with pytest.raises(UnsuitedError, match="cannot watch BMW: the venue lists no such"):
        await Plain(venue, watch="BMW").start()


@pytest.mark.parametrize(("direction", "bid"), [("long", "25.23"), ("Put", "24.73")])
async def test_without_a_feed_the_quote_provider_follows_the_underlying(direction, bid):
    keys = f'\nproduct_type = "certificate"\nunderlying = "SAP"\ndirection = "{direction}"'
    text = venue_text(instruments=INSTRUMENTS | {"CERT": INSTRUMENTS["CERT"] + keys})
    with threaded_venue(text) as venue:
        async with QuoteProvider("ISSUER1", port=venue.fix_port) as bot:
            venue.seed_book("SAP", bids="1@202", asks="1@202")
            await bot.settle()
            assert str(venue.book("CERT").bids[0].price) == bid  # 1 % from 25, less 0.05 %.


async def test_the_sponsor_quotes_around_the_price_of_a_release_in_which_it_was_filled(venue):
    async with Sponsor("SPONSOR1", symbols="SAP", port=venue.fix_port) as bot:
        venue.set_phase("SAP", "volatility_call")
        venue.seed_book("SAP", bids="5000@230", asks="4000@230")
        for _ in "extended", "released":
            await bot.settle()
            venue.uncross("SAP")
        await bot.settle()
        assert (bot.instruments[0].last_price, bot.instruments[0].position < 0) == (230, True)
        (quote,) = venue.get("/api/quotes")
    assert abs(Decimal(quote["ask"]) - 230) < 1


async def test_the_quote_provider_sends_no_quote_in_post_trading(venue, caplog):
    async with QuoteProvider("ISSUER1", port=venue.fix_port) as bot:
        before = venue.get("/api/quotes")
        venue.set_phase("CERT", "post_trading")
        await bot.settle()
        assert [quote for quote in venue.get("/api/quotes") if quote not in before] == []
    assert caplog.messages == []


@VERSIONS
async def test_with_a_feed_the_shipped_bots_follow_it_and_the_flow_never_meets_itself(
    venue, version
):
    def feed():
        venue.server.desk.publisher.outside_price("DE0000000SAP.EUR", 203 * 10**8)
        venue.server.venue.commit()

    settings = {"symbols": "SAP", "port": venue.fix_port, "begin_string": version}
    async with Sponsor("SPONSOR1", spread_percent=Decimal("0.01"), **settings) as sponsor:
        assert sponsor.instruments[0].outside_price is None
        venue.call(feed)
        await sponsor.settle()
        assert (sponsor.instruments[0].outside_price, sponsor.venue_time) == (203, START)
        async with Flow("FLOW1", **settings) as flow:
            for _ in range(40):
                await flow.step()
    assert {frozenset({t.buyer, t.seller}) for t in venue.trades()} == {
        frozenset({"FLOW1", "SPONSOR1"})
    }
    assert all(abs(trade.price - 203) < 1 for trade in venue.trades())
