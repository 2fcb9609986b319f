"""The results as one HTML page that needs nothing else."""

from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from html import escape
from pathlib import Path
from statistics import fmean
from typing import Final

from fwbsim.simulation.report import wording
from fwbsim.simulation.report.plots import Series, day_plot, seed_plot
from fwbsim.simulation.results.model import Results, Run, by_label

MOST_PLOTTED: Final = 16  # Strategies, the best ones.

_COLOURS: Final = 8
_FAR_OFF: Final = 0.2  # A quote this far from the fair value would flatten the plot.
_READING: Final = (
    "Spread is what the fills gained on the fair value of their moment; it is negative when the "
    "quote was picked off. Inventory is what the fair value's moves then did to the position."
)
_MARKOUTS: Final = (
    "A markout is the gain on the fair value so many seconds after a fill, in basis points of the "
    "turnover and before fees. Below the fee, the fills lose money."
)


def page(results: Results) -> str:
    best = sorted(results.summaries, key=lambda summary: -summary.mean)[:MOST_PLOTTED]
    plotted = {summary.label for summary in best}
    groups = {label: runs for label, runs in by_label(results.runs).items() if label in plotted}
    title = wording.heading(results)
    body = [
        f"<header><p>fwbsim simulate</p><h1>{escape(title)}</h1></header>",
        *(
            f'<p class="verdict">{escape(wording.verdict(each))}</p>'
            for each in results.comparisons
        ),
        *(
            f'<p class="{"passed" if c.passed else "failed"}">'
            f"{'Passed' if c.passed else 'Failed'}: {escape(c.label)}: {escape(c.text)}</p>"
            for c in results.checks
        ),
        *(f'<p class="warning">{escape(text)}</p>' for text in results.warnings),
        f"<section><h2>Profit</h2>{_table(*wording.profit_table(results))}",
        f'<p class="muted">{_READING}</p><div class="plots">{_overview(groups)}</div></section>',
        f"<section><h2>Risk and fills</h2>{_table(*wording.risk_table(results))}",
        f'{_table(*wording.markout_table(results))}<p class="muted">{_MARKOUTS}</p></section>',
        *(_strategy(label, runs, _colour(n)) for n, (label, runs) in enumerate(groups.items())),
        f"<section><h2>What this cannot tell</h2>{_list(wording.LIMITS)}</section>",
        f"<details><summary>Settings</summary>{_settings(results)}</details>",
    ]
    style = Path(__file__).with_name("page.css").read_text("utf-8")
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{style}</style></head>\n"
        f"<body><main>{''.join(body)}</main></body></html>\n"
    )


def _overview(groups: dict[str, list[Run]]) -> str:
    """Strategies in different trading models have different hours, and so a plot each."""
    seeds = []
    days: dict[tuple[datetime, ...], list[Series]] = {}
    for number, (label, runs) in enumerate(groups.items()):
        seeds.append(Series(label, _colour(number), [float(run.total_pnl) for run in runs]))
        minutes = zip(*(run.samples for run in runs), strict=False)
        means = [fmean(float(sample.pnl) for sample in minute) for minute in minutes]
        times = tuple(time for time, _ in runs[0].fair_value[: len(means)])
        days.setdefault(times, []).append(Series(label, _colour(number), means))
    several = len(seeds[0].values) > 1
    if not several and len(groups) == 1:
        return ""
    title = "Mean profit over the day" if several else "Profit over the day"
    plots = [day_plot(title, times, series, zero=True) for times, series in days.items()]
    return "".join([*plots, seed_plot("Profit of each seed", seeds) if several else ""])


def _strategy(label: str, runs: list[Run], colour: str) -> str:
    worst = min(runs, key=lambda run: run.total_pnl)
    parts = [f'<p class="warning">{escape(text)}</p>' for text in wording.remarks(runs)]
    parts.append(_day(runs[0], colour))
    if worst is not runs[0]:
        parts.append(f"<details><summary>Its worst seed</summary>{_day(worst, colour)}</details>")
    return f'<section><h2 class="key {colour}">{escape(label)}</h2>{"".join(parts)}</section>'


def _day(run: Run, colour: str) -> str:
    times, fair = [time for time, _ in run.fair_value], [float(p) for _, p in run.fair_value]
    bids = _near([sample.bid for sample in run.samples], fair)
    asks = _near([sample.ask for sample in run.samples], fair)
    sides = ("Bid", "bid", bids), ("Ask", "ask", asks)
    distances = [
        Series(name, style, [p and (p / f - 1) * 1e4 for p, f in zip(prices, fair, strict=True)])
        for name, style, prices in sides
    ]
    prices = [*(Series(*side) for side in sides), Series("Fair value", "fair", fair)]
    position = Series("", colour, [sample.position for sample in run.samples])
    profit = Series("", colour, [float(sample.pnl) for sample in run.samples])
    plots = (
        day_plot("Price and quote", times, prices, zero=False),
        day_plot("Quote from the fair value, bp", times, distances, zero=True),
        day_plot("Position", times, [position], zero=True),
        day_plot(f"Profit, {run.currency}", times, [profit], zero=True),
    )
    market = run.market
    facts = (
        f"Seed {run.seed}: profit {wording.money(run.total_pnl)} from {len(run.fills):,} fills. "
    )
    facts += f"The market had {market.trades:,} trades"
    if market.trades:
        facts += f" from {market.low} to {market.high}, closing at {market.close},"
    facts += (
        f" and {market.interruptions} volatility interruption{'s' * (market.interruptions != 1)}."
    )
    return f'<p class="muted">{facts}</p><div class="plots">{"".join(plots)}</div>'


def _near(prices: list[Decimal | None], fair: list[float]) -> list[float | None]:
    pairs = zip(prices, fair, strict=True)
    return [float(p) if p and abs(float(p) / f - 1) < _FAR_OFF else None for p, f in pairs]


def _settings(results: Results) -> str:
    rows = [[name, str(value)] for name, value in results.settings.items() if value is not None]
    return _table(["Setting", "Value"], rows)


def _table(names: list[str], rows: list[list[str]]) -> str:
    def cell(text: str) -> str:
        loss = text.startswith("-") and text != "-"
        return f'<td class="loss">{escape(text)}</td>' if loss else f"<td>{escape(text)}</td>"

    head = "".join(f"<th>{escape(name)}</th>" for name in names)
    body = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in rows)
    return f'<div class="table"><table><tr>{head}</tr>{body}</table></div>'


def _list(items: Iterable[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>"


def _colour(number: int) -> str:
    return f"c{number % _COLOURS}"
