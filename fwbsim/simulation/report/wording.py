"""The tables and sentences that the terminal and the page share."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from statistics import fmean
from typing import Final

from fwbsim.simulation.results.account import MARKOUT_SECONDS
from fwbsim.simulation.results.model import Comparison, Results, Run, Summary, by_label

Table = tuple[list[str], list[list[str]]]

LIMITS: Final = (
    "It is a model. It ranks strategies under its own assumptions, and is no forecast of what one "
    "would earn at the exchange.",
    "The other members do not learn, and the strategy's trades never move the fair value. The "
    "larger its share of the volume, the more that flatters it.",
    "How well informed the others are, and how fast, is assumed: price files do not show it. "
    "Profit depends strongly on both, so vary them.",
    "The last position is valued at the fair value. Closing it would cost more, and holding it "
    "needs capital.",
    "A recording is one day. Its seeds vary who arrives when, not where the price went, so they "
    "say nothing about other days.",
)


def money(amount: Decimal | float) -> str:
    return f"{round(amount):,}"


def heading(results: Results) -> str:
    first, seeds = results.runs[0], results.summaries[0].seeds
    symbols = ", ".join(dict.fromkeys(run.symbol for run in results.runs))
    which = f"seed {first.seed}" if seeds == 1 else f"mean of {seeds} seeds"
    return f"{symbols}, {results.market}, {which}, in {first.currency}"


def profit_table(results: Results) -> Table:
    groups, several = by_label(results.runs), results.summaries[0].seeds > 1
    parts: dict[str, Callable[[Run], Decimal]] = {
        "Spread": lambda run: run.spread_pnl,
        "Inventory": lambda run: run.inventory_pnl,
        "Fees": lambda run: -run.fees,
    }
    if any(run.hedges for run in results.runs):
        parts["Hedges"] = lambda run: run.total_pnl - run.pnl
    rows = [
        [
            summary.label,
            money(summary.mean),
            *((_reach(summary), money(summary.worst), money(summary.best)) if several else ()),
            *(money(_mean(map(part, groups[summary.label]))) for part in parts.values()),
        ]
        for summary in results.summaries
    ]
    return ["Strategy", "Profit", *(("± 95 %", "Worst", "Best") if several else ()), *parts], rows


def _reach(summary: Summary) -> str:
    return money(summary.interval[1] - summary.mean if summary.interval else 0)


def risk_table(results: Results) -> Table:
    rows = []
    for label, runs in by_label(results.runs).items():
        met = sum(run.obligations_met for run in runs)
        rows.append(
            [
                label,
                money(_mean(run.drawdown for run in runs)),
                money(_mean(run.largest_position for run in runs)),
                money(_mean(len(run.fills) for run in runs)),
                f"{_mean(run.volume_share_percent for run in runs):.1f} %",
                "met" if met == len(runs) else f"met in {met} of {len(runs)}" if met else "missed",
            ]
        )
    return ["Strategy", "Drawdown", "Largest position", "Fills", "Of volume", "Obligations"], rows


def markout_table(results: Results) -> Table:
    def mean(runs: list[Run], seconds: int) -> str:
        weighted = [(run.markouts_bp[seconds] or 0) * run.volume for run in runs]
        volume = sum(run.volume for run in runs)
        return f"{sum(weighted) / volume:.2f}" if volume else "-"

    rows = [
        [label, *(mean(runs, seconds) for seconds in MARKOUT_SECONDS)]
        for label, runs in by_label(results.runs).items()
    ]
    return ["Markout, bp", *(f"{seconds} s" for seconds in MARKOUT_SECONDS)], rows


def verdict(comparison: Comparison) -> str:
    text = f"{comparison.better} earns {money(comparison.difference)} more than {comparison.worse}"
    if comparison.interval is None:
        return f"{text}. One seed cannot tell that from noise: use --seeds 20."
    low, high = map(money, comparison.interval)
    judged = "That is more than noise" if comparison.significant else "That may be noise"
    return f"{text}. {judged}: with 95 % confidence the difference is from {low} to {high}."


def remarks(runs: list[Run]) -> list[str]:
    """What went wrong for one strategy, from the first seed with which something did."""
    run = next((run for run in runs if run.notes or run.shortfalls), runs[0])
    return [f"Seed {run.seed}: {text}" for text in (*run.notes, *run.shortfalls)]


def _mean(values: Iterable[Decimal | float]) -> float:
    return fmean(map(float, values))
