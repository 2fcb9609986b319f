"""Strategies in short days, through the command."""

import json
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import pairwise

import pytest
from typer.testing import CliRunner

from fwbsim.simulation.cli import app
from fwbsim.simulation.strategy import line, loop
from tests.support.manual import CHECKOUT

RECORDS_FILLS = """
half_bp = Decimal(2)

def on_fill(self, instrument, fill):
    with open("heard.txt", "a") as file:
        print(fill.trade_id, fill.side, fill.quantity, fill.price, file=file)
"""


def recomputed(run, unit=1):
    signed = [(f["quantity"] * (1 if f["side"] == "buy" else -1), f["price"]) for f in run["fills"]]
    assert run["position"] == sum(quantity for quantity, _ in signed)
    held = run["position"] * Decimal(run["fair_value"][-1][1])
    return (held - sum(q * Decimal(price) for q, price in signed)) / unit - Decimal(run["fees"])


@pytest.mark.parametrize(("symbol", "unit"), [("SAP", 1), ("CERT", 1), ("BOND", 100)])
def test_in_each_role_the_bot_hears_the_venues_trades_and_they_give_its_profit(lab, symbol, unit):
    lab.strategy(RECORDS_FILLS)
    run = lab.run(f"mine.py --symbol {symbol} --fee 2")
    fills = [f"{f['trade_id']} {f['side']} {f['quantity']} {f['price']}" for f in run["fills"]]
    assert len(fills) > 20
    assert fills == (lab.folder / "heard.txt").read_text().splitlines()
    assert Decimal(run["pnl"]) == recomputed(run, unit)
    spread, inventory, fees = (Decimal(run[k]) for k in ("spread_pnl", "inventory_pnl", "fees"))
    assert spread + inventory - fees == Decimal(run["pnl"])
    turnover = sum(fill["quantity"] * Decimal(fill["price"]) for fill in run["fills"]) / unit
    assert fees == round(turnover * Decimal("0.0002"), 2)
    assert (run["obligations_met"], run["market"]["self_trades"]) == (True, 0)
    times = [datetime.fromisoformat(time) for time, _ in run["fair_value"]]
    assert max(b - a for a, b in pairwise(times)) == timedelta(minutes=1)
    assert times[-1] >= datetime.fromisoformat(run["fills"][-1]["time"])


def test_a_quote_that_never_moves_loses_where_one_that_follows_does_better(lab):
    lab.strategy("def middle(self, instrument): return Decimal(200)")
    results = lab.results("mine.py follower.py --seeds 6")
    still, following = results["runs"][:6], results["runs"][6:]
    assert [(run["strategy"], run["seed"]) for run in still] == [
        ("mine.py", s) for s in range(1, 7)
    ]
    assert [run["fair_value"] for run in still] == [run["fair_value"] for run in following]
    assert still[0]["fair_value"] != still[1]["fair_value"]
    assert all(Decimal(run["spread_pnl"]) < 0 for run in still)
    assert Decimal(results["summaries"][0]["mean"]) < 0
    assert results["comparisons"][0]["better"] == "follower.py"


@pytest.mark.parametrize("symbol", ["SAP", "BOND"])
def test_nobody_pays_any_price_to_a_quote_that_is_far_too_wide(lab, symbol):
    run = lab.run(f"follower.py --symbol {symbol} --set half_bp=500")
    assert (run["fills"], run["obligations_met"]) == ([], False)


def test_a_later_feed_costs_money(lab):
    prompt, late = (lab.run(f"follower.py --feed-delay {ms}") for ms in (10, 300_000))
    assert Decimal(late["spread_pnl"]) < 0 < Decimal(prompt["spread_pnl"])


def test_messages_take_the_latency_each_way_and_work_sleeps_in_simulated_time(lab):
    lab.strategy("""
        async def work(self):
            loop = asyncio.get_running_loop()
            await asyncio.sleep(600)
            sent = loop.time()
            await self.ping()
            open("times.txt", "w").write(f"{self.venue_time:%H:%M} {loop.time() - sent:.3f}")
    """)
    run = lab.run("mine.py --latency 250")
    time, round_trip = (lab.folder / "times.txt").read_text().split()
    assert (time in ("09:03", "09:04"), round_trip) == (True, "0.500")  # It starts at 08:54.
    assert run["fills"][-1]["time"] < "2026-03-18T09:04:10"  # It stops when `work` returns.


def test_the_operator_ends_the_extended_interruption_of_a_crash(lab):
    lab.market('base = "crash"\njump_at = 09:03:00')
    lab.strategy("""
        def on_change(self, instrument):
            print(instrument.phase, file=open("phases.txt", "a"))
    """)
    run = lab.run("mine.py")
    phases = (lab.folder / "phases.txt").read_text().split()
    assert "continuous" in phases[phases.index("extended_volatility_call") :]
    assert abs(Decimal(run["market"]["close"]) - 180) < 1


def test_a_provider_sees_the_underlying_and_its_hedges_are_counted_apart(lab):
    lab.strategy("""
        half_bp = Decimal(10)

        def middle(self, instrument):
            return instrument.underlying.outside_price / 8

        def on_fill(self, instrument, fill):
            if instrument.underlying and instrument.underlying.phase == "continuous":
                side = "sell" if fill.side == "buy" else "buy"
                self.send_order(instrument.underlying, side, max(fill.quantity // 8, 1))
    """)
    run = lab.run("mine.py --symbol CERT")
    (hedge,) = run["hedges"]
    assert Decimal(run["spread_pnl"]) > 0
    assert (hedge["symbol"], Decimal(run["pnl"])) == ("SAP", recomputed(run))
    assert Decimal(run["total_pnl"]) == Decimal(run["pnl"]) + Decimal(hedge["pnl"])


def test_several_recorded_days_are_one_run_with_the_position_carried_over(lab):
    rows = [
        f"2024-07-{d} 09:{m:02},{p + m / 10}" for d, p in (("05", 50), ("06", 60)) for m in (1, 15)
    ]
    lab.write("prices.csv", "time,price\n" + "\n".join(rows))
    run = lab.run("follower.py --prices prices.csv")
    assert {fill["time"][:10] for fill in run["fills"]} == {"2024-07-05", "2024-07-06"}
    assert (run["fair_value"][0][1], run["fair_value"][-1][1]) == ("50.1", "61.5")
    assert Decimal(run["pnl"]) == recomputed(run)


def test_the_manuals_example_trades_a_recorded_day_much_as_it_was(lab, shared):
    bars = shared / "outside/deutsche-boerse/minute-bars"
    arguments = [str(CHECKOUT / "examples/own_sponsor.py"), f"--prices={bars}", "--symbol=exs1"]
    (run,) = json.loads(CliRunner().invoke(app, [*arguments, "--json=-"]).stdout)["runs"]
    market = run["market"]
    for figure, real in (("high", 106.78), ("low", 106), ("close", 106.48)):
        assert float(market[figure]) == pytest.approx(real, rel=0.005)
    assert 423 / 2 < market["trades"] < 423 * 2
    assert 773_037 / 2 < market["volume"] < 773_037 * 2
    assert run["fills"][0]["time"].startswith("2018-03-21T09:0")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("def on_fill(self, *_): 1 / 0", 'mine.py", line 3, in on_fill'),
        ("async def work(self): raise SystemExit(0)", "SystemExit: 0"),
        ("def quote(self, _): return (1, 2)", "Mine gave (1, 2) where a Quote is expected"),
        ("async def work(self): await asyncio.open_connection('127.0.0.1', 1)", "has no network"),
        ("async def work(self):\n  while 1: await asyncio.sleep(0)", "it never waits"),
        ("def middle(self, _): return 200 + Decimal(self.next_out % 2)", "answers itself"),
    ],
)
def test_a_strategy_that_fails_is_reported_with_its_seed_and_time(lab, monkeypatch, body, cause):
    monkeypatch.setattr(line, "MAX_BURST", 50)
    monkeypatch.setattr(loop, "_MAX_TURNS_AN_INSTANT", 500)
    lab.strategy(body)
    error = lab.error("mine.py --seed 4")
    assert error.startswith("error: mine.py, seed 4, at 2026-03-18 0")
    assert cause in error


def test_refused_quotes_are_counted_and_the_first_is_told(lab):
    ended = lab.command("follower.py --set half_bp=-5")
    assert "The venue refused" in ended.stdout
    assert "the ask must be above the bid" in ended.stdout
