"""Whole days on the manual clock, judged by the venue's report on quote obligations."""

from datetime import datetime, timedelta
from decimal import Decimal

import pytest

from fwbsim.bots import FixClient, Flow, Quote, QuoteProvider, QuotingBot, Specialist, Sponsor
from tests.support.bots import INSTRUMENTS, running, settle, venue_text
from tests.support.venue import threaded_venue

pytestmark = pytest.mark.anyio

XETRA = 'schedule = "xetra"\ndynamic_range_percent = 2\nstatic_range_percent = 5\n'


async def request_quote(broker, symbol):
    broker.send("R", {131: f"R{broker.next_out}", 146: 1, 55: symbol})
    await broker.ping()


async def test_the_shipped_bots_meet_their_obligations_on_a_friday_and_the_monday_after():
    with threaded_venue(venue_text("2016-03-18T06:00:00", XETRA)) as venue:
        port = venue.fix_port
        providers = (
            Sponsor("SPONSOR1", port=port),
            QuoteProvider("ISSUER1", port=port, begin_string="FIX.4.2"),
            Specialist("SPEC1", port=port, begin_string="FIXT.1.1"),
        )
        flow, broker = Flow("FLOW1", port=port), FixClient("BROKER1", port=port)
        async with running(*providers, flow, broker):
            for day in datetime(2016, 3, 18), datetime(2016, 3, 21):
                traded_before = len(venue.trades())
                for hour in range(7, 22):
                    venue.advance_to(day + timedelta(hours=hour, minutes=45))
                    await settle(*providers)
                    for _ in range(8):
                        await flow.step()
                        await settle(*providers)
                    if hour == 11:
                        for symbol in INSTRUMENTS:
                            await request_quote(broker, symbol)
                        venue.set_phase("SAP", "volatility_call")
                        await settle(*providers)
                        venue.uncross("SAP")

                report = venue.get("/api/obligations/report")
                rows = {row["isin"][2:].lstrip("0"): row for row in report["providers"]}
                assert report["day"] == f"{day:%Y-%m-%d}"
                assert {name: row["shortfalls"] for name, row in rows.items()} == {
                    name: [] for name in INSTRUMENTS
                }
                assert {row["quoted_percent"] for row in rows.values()} == {"100"}
                assert {row["requests"]["percent"] for row in rows.values()} == {"100", None}
                assert rows["SAP"]["auctions"] == {"occasions": 3, "met": 3, "percent": "100"}
                assert rows["SAP"]["interruptions"] == {"occasions": 1, "met": 1, "percent": "100"}
                assert len({trade.isin for trade in venue.trades()[traded_before:]}) == 5

        for bot in *providers, flow:
            for instrument in bot.instruments:
                trades, member = venue.trades(instrument.isin), bot.settings.comp_id
                bought = sum(
                    t.quantity * ((t.buyer == member) - (t.seller == member)) for t in trades
                )
                assert instrument.position == bought


class Lazy(QuotingBot):
    standing = None

    def quote(self, instrument):
        return self.standing


async def test_a_lazy_bot_is_reported_with_the_figures_that_its_script_implies():
    good = Quote(Decimal(200), 200, Decimal(202), 200)  # 1 %, EUR 40,000
    wide = Quote(Decimal(200), 200, Decimal(210), 200)  # 5 %, where 2.5 % is the most
    small = Quote(Decimal(200), 50, Decimal(202), 50)  # EUR 10,000, where 20,000 is the least
    script = [
        # It is obliged from the opening call at 08:50, and misses that auction at 09:00.
        ("09:30:00", good),  # After 40 minutes without a quote.
        ("12:00:00", wide),  # After 150 good ones. It misses the intraday auction.
        ("13:58:00", "request"),  # Answered after 120 s, where 60 are allowed.
        ("13:59:30", "request"),  # Answered after 30 s.
        ("14:00:00", good),  # After 120 minutes too wide.
        ("15:00:00", "request"),  # Its standing quote answers at once.
        ("16:00:00", small),  # After 120 good ones.
        ("16:30:00", None),  # After 30 too small.
        ("16:30:00", "power cut"),
        ("16:45:00", ""),  # After 15 excused.
        ("16:45:00", good),  # For 50 minutes, until the closing auction ends at 17:35.
    ]
    text = venue_text("2016-03-18T08:00:00", XETRA + "random_end_seconds = 0")
    with threaded_venue(text) as venue:
        lazy = Lazy("SPONSOR1", symbols=["SAP"], port=venue.fix_port)
        async with lazy, FixClient("BROKER1", port=venue.fix_port) as broker:
            for time, step in script:
                venue.advance_to(f"2016-03-18T{time}")
                if step == "request":
                    await request_quote(broker, "SAP")
                elif isinstance(step, str):
                    venue.post("/api/obligations/excuses", member="SPONSOR1", reason=step or None)
                else:
                    lazy.standing = step
                    lazy.refresh()
                await lazy.settle()
            venue.advance_to("2016-03-18T21:00:00")
        (row,) = venue.get("/api/obligations/report", isin="SAP")["providers"]

    assert {verdict: seconds / 60 for verdict, seconds in row["seconds"].items()} == {
        "no_quote": 40,
        "quoted": 150 + 120 + 50,
        "spread_too_wide": 120,
        "size_too_small": 30,
        "excused": 15,
    }
    assert row["met"] is False
    assert row["shortfalls"] == [
        "Share of time quoted 62.74 %, where 90 % is required",  # 320 of 510 minutes
        "Presence in auctions 33.33 %, where 90 % is required",
        "1 of 3 quote requests not answered within 60 s",
    ]
    assert row["slowest_answer_seconds"] == 30
    assert row["mean_spread_percent"] == "2.03"  # (350 * 1 + 120 * 5) / 470, rounded up
    assert row["mean_size"] == 190  # (440 * 200 + 30 * 50) / 470
    assert [(p["start"][11:16], p["verdict"]) for p in row["periods"]] == [
        ("08:50", "no_quote"),
        ("09:30", "quoted"),
        ("12:00", "spread_too_wide"),
        ("14:00", "quoted"),
        ("16:00", "size_too_small"),
        ("16:30", "excused"),
        ("16:45", "quoted"),
    ]
