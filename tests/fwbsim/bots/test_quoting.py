"""The providers against a venue, one event at a time."""

import asyncio
from contextlib import ExitStack
from decimal import Decimal

import pytest

from fwbsim.bots import (
    Bot,
    FixClient,
    Quote,
    QuoteProvider,
    QuotingBot,
    Specialist,
    Sponsor,
    UnsuitedError,
    directory,
)
from tests.support.bots import venue_text
from tests.support.venue import threaded_venue

pytestmark = pytest.mark.anyio

VERSIONS = pytest.mark.parametrize("version", ["FIX.4.2", "FIX.4.4", "FIXT.1.1"])


@pytest.fixture(scope="module")
def shared_venue():
    with threaded_venue(venue_text()) as venue:
        yield venue


@pytest.fixture
def venue(shared_venue):
    shared_venue.reset(keep_connections=False)
    return shared_venue


class Fixed(QuotingBot):
    """Quotes what it is told, and notes what it hears."""

    def __init__(self, venue, comp_id, symbol, bid, ask, size=100, **settings):
        super().__init__(comp_id, symbols=[symbol], port=venue.fix_port, **settings)
        self.standing = Quote(Decimal(bid), size, Decimal(ask), size)
        self.heard = []

    def quote(self, instrument):
        return self.standing

    def on_fill(self, instrument, fill):
        self.heard.append(f"{fill.side} {fill.quantity}@{fill.price}")

    def on_quote_request(self, instrument):
        self.heard.append("request")

    def on_refusal(self, text):
        self.heard.append(text)


def book(venue, symbol):
    shown = venue.book(symbol)
    return " / ".join(
        " ".join(f"{level.quantity}@{level.price}" for level in side)
        for side in (shown.bids, shown.asks)
    )


def trades(venue):
    return [f"{trade.quantity}@{trade.price}" for trade in venue.trades()]


@VERSIONS
async def test_a_strategy_is_put_on_ticks_refilled_and_withdrawn(venue, version):
    # In the most liquid band the tick is 0.02 below 200 and 0.05 from there.
    async with Fixed(venue, "SPONSOR1", "sap", "199.939", "200.01", begin_string=version) as bot:
        assert book(venue, "SAP") == "100@199.92 / 100@200.05"
        venue.buy("SAP", 30)
        await bot.settle()
        assert book(venue, "SAP") == "100@199.92 / 100@200.05"
        (sap,) = bot.instruments
        assert (sap.position, sap.last_price) == (-30, Decimal("200.05"))
        assert [(level.quantity, level.price) for level in sap.bids] == [(100, Decimal("199.92"))]
        bot.standing = None
        bot.refresh()
        await bot.settle()
        assert book(venue, "SAP") == " / "
        assert bot.heard == ["sell 30@200.05"]


@VERSIONS
@pytest.mark.parametrize("event", ["midnight", "halt", "reset", "logout", "numbers reset"])
async def test_the_quote_is_back_after(venue, event, version):
    async with Fixed(venue, "SPONSOR1", "SAP", 199, 201, begin_string=version) as bot:
        if event == "midnight":
            venue.advance(24 * 3600)
        elif event == "halt":
            venue.halt("SAP")
            await bot.settle()
            venue.resume("SAP")
        elif event == "logout":
            venue.log_out("SPONSOR1")
        else:
            venue.reset(keep_connections=event == "reset")
        await bot.settle()
        assert book(venue, "SAP") == "100@199 / 100@201"
        assert bot.heard == []


async def test_a_fill_that_went_unheard_is_recovered_once_after_the_line_drops(venue):
    async with Fixed(venue, "SPONSOR1", "SAP", 199, 201) as bot:
        venue.fault("SPONSOR1", "go_silent")
        venue.sell("SAP", 40)
        venue.fault("SPONSOR1", "drop_line")
        assert book(venue, "SAP") == " / "
        await bot.settle()
        assert (bot.heard, bot.instruments[0].position) == (["buy 40@199"], 40)
        assert book(venue, "SAP") == "100@199 / 100@201"


async def test_a_restarted_bot_hears_the_fills_of_the_order_that_it_left(venue, tmp_path):
    def new_bot():
        return Fixed(venue, "SPONSOR1", "SAP", 190, 210, state_file=tmp_path / "state")

    async with new_bot() as bot:
        bot.send_order(bot.instruments[0], "buy", 70, Decimal(200))
        await bot.settle()
    venue.sell("SAP", 70)
    async with new_bot() as bot:
        assert (bot.heard, bot.instruments[0].position) == (["buy 70@200"], 70)


async def test_an_order_lost_with_the_line_is_not_entered_late(venue):
    async with Bot("BROKER1", symbols="SAP", port=venue.fix_port) as bot:
        bot.write_bytes = lambda data: None
        bot.send_order(bot.instruments[0], "buy", 70, Decimal(200))
        del bot.write_bytes
        bot.disconnect()
        await bot.settle()
        assert (book(venue, "SAP"), bot.open_orders) == (" / ", {})
        assert bot.instruments[0].last_price == 200


async def test_a_restarted_venue_gets_the_quote_again_and_the_position_starts_afresh():
    with ExitStack() as stack:
        first = stack.enter_context(threaded_venue(venue_text()))
        bot = Fixed(first, "SPONSOR1", "SAP", 199, 201)
        await bot.start()
        first.buy("SAP", 10)
        await bot.settle()
        await asyncio.to_thread(stack.close)
    with threaded_venue(venue_text(), fix_port=first.fix_port) as second:
        await bot.settle()
        assert (book(second, "SAP"), bot.instruments[0].position) == ("100@199 / 100@201", 0)
        await bot.stop()


@VERSIONS
async def test_a_cancelled_trade_is_taken_out_of_the_position(venue, version):
    async with Fixed(venue, "SPONSOR1", "SAP", 199, 201, begin_string=version) as bot:
        (trade,) = venue.buy("SAP", 10).trades
        venue.post(f"/api/trades/{trade.id}/cancel", reason="a test")
        await bot.settle()
        assert (bot.heard, bot.instruments[0].position) == (["sell 10@201"], 0)


async def test_a_quote_request_reaches_the_strategy(venue):
    bot, broker = (
        Fixed(venue, "SPONSOR1", "SAP", 199, 201),
        FixClient("BROKER1", port=venue.fix_port),
    )
    async with bot, broker:
        broker.send("R", {131: "R1", 146: 1, 55: "SAP"})
        await broker.ping()
        await bot.settle()
        assert bot.heard == ["request"]


@VERSIONS
async def test_a_refused_quote_is_reported_once_with_the_reason(venue, version):
    async with Fixed(venue, "SPONSOR1", "SAP", 201, 199, begin_string=version) as bot:
        (refusal,) = bot.heard
        assert "the ask must be above the bid" in refusal


async def test_the_sponsor_ends_a_mini_auction_call_without_the_clock(venue):
    async with Sponsor("SPONSOR1", port=venue.fix_port) as bot:
        venue.buy("MINI", 100)
        await bot.settle()
    assert trades(venue) == ["100@50.03"]  # 50 and half of 0.1 %, up to the tick.


@VERSIONS
@pytest.mark.parametrize(
    ("kind", "comp_id", "symbol", "price"),
    [(QuoteProvider, "ISSUER1", "CERT", "24.98"), (Specialist, "SPEC1", "FUND", "79.96")],
)
async def test_a_large_order_is_filled_in_one_price_at_the_quote(
    venue, kind, comp_id, symbol, price, version
):
    async with kind(comp_id, port=venue.fix_port, begin_string=version) as bot:
        venue.sell(symbol, 50_000)
        await bot.settle()
        assert trades(venue) == [f"50000@{price}"]
        assert venue.book(symbol).phase == "pre_call"
        assert venue.get("/api/obligations", isin=symbol)[0]["verdict"] == "quoted"


@pytest.mark.parametrize(("comp_id", "symbol"), [("ISSUER1", "CERT"), ("SPEC1", "FUND")])
@pytest.mark.parametrize(("size", "fills"), [(100, ["100@51", "100@51", "50@51"]), (0, [])])
async def test_a_users_strategy_answers_with_its_own_size_and_never_loops(
    venue, comp_id, symbol, size, fills
):
    async with Fixed(venue, comp_id, symbol, 49, 51, size) as bot:
        venue.buy(symbol, 250)
        await bot.settle()
        assert trades(venue) == fills


async def test_the_specialist_prices_orders_that_cross_inside_its_quote_each_time(venue):
    async with Fixed(venue, "SPEC1", "FUND", 79, 81) as bot:
        for _ in range(2):
            venue.seed_book("FUND", bids="10@80", asks="10@80")
            await bot.settle()
        assert (trades(venue), bot.heard) == (["10@80", "10@80"], [])


async def test_the_specialist_unfreezes_when_its_matching_quote_is_refused(venue):
    async with Fixed(venue, "SPEC1", "FUND", 79, 81) as bot:
        bot.matching_quote = lambda *_: Quote(Decimal(81), 1, Decimal(79), 1)
        venue.buy("FUND", 10)
        await bot.settle()
        assert (len(bot.heard), venue.book("FUND").phase) == (1, "pre_call")


async def test_one_large_order_cannot_drive_the_sponsor_away(venue):
    async with Sponsor("SPONSOR1", port=venue.fix_port, size=100) as bot:
        venue.buy("MINI", 3_000)
        await bot.settle()
    assert sum(trade.quantity for trade in venue.trades()) == 3_000
    highest = Decimal("50.28")  # 0.5 % and half the spread above 50, up to the tick.
    assert max(trade.price for trade in venue.trades()) == highest


@pytest.mark.parametrize(
    "keys",
    [
        "reference_price = 0.5\ntick = 0.01",
        "reference_price = 49.995\ntick = 'mifid_1'\nmaximum_spread_percent = 1.1",
        "reference_price = 200\nmaximum_spread_percent = 0.01",
        "reference_price = 99.5\npercent_quoted = true\nround_lot = 1000",
        "reference_price = 7\nminimum_quote_size = 12345",
    ],
)
async def test_spread_and_size_are_fitted_to_the_instruments_obligation(keys):
    text = venue_text(instruments={"X": f'{keys}\ndesignated_sponsors = ["SPONSOR1"]'})
    with threaded_venue(text) as venue:
        async with Sponsor("SPONSOR1", port=venue.fix_port):
            assert venue.get("/api/obligations")[0]["verdict"] == "quoted"


@pytest.mark.parametrize(
    ("comp_id", "symbols", "problem"),
    [
        ("SPONSOR1", ["SAP", "BMW"], "cannot work in BMW: the venue lists no such symbol or ISIN"),
        ("SPONSOR1", ["CERT"], "cannot work in CERT: its model is not continuous"),
        ("BROKER1", [], "no instrument suits BROKER1; SAP: its member is not licensed"),
    ],
)
async def test_a_bot_says_why_it_cannot_work(venue, comp_id, symbols, problem):
    with pytest.raises(UnsuitedError, match=problem):
        await Sponsor(comp_id, symbols=symbols, port=venue.fix_port).start()
    assert not venue.session(comp_id).logged_on


async def test_a_bot_follows_a_limited_number_of_instruments_and_says_so(
    venue, monkeypatch, caplog
):
    monkeypatch.setattr(directory, "MAX_INSTRUMENTS", 2)
    async with Bot("BROKER1", port=venue.fix_port) as bot:
        assert [instrument.symbol for instrument in bot.instruments] == ["SAP", "MINI"]
    assert caplog.messages == ["a bot follows 2 instruments at most; name them"]
