"""The results, as the JSON has them. Money and prices are decimal strings there."""

from datetime import datetime
from decimal import Decimal
from typing import Literal

from msgspec import Struct


class Fill(Struct, frozen=True):
    time: datetime
    side: Literal["buy", "sell"]
    quantity: int
    price: Decimal
    trade_id: int
    counterparty: str


class MarketFigures(Struct, frozen=True):
    """Of all trades in the instrument. The prices are None if there was none."""

    open: Decimal | None
    high: Decimal | None
    low: Decimal | None
    close: Decimal | None
    volume: int
    trades: int
    self_trades: int
    interruptions: int


class Sample(Struct, frozen=True):
    """How things stood at one of the times in `fair_value`."""

    bid: Decimal | None
    ask: Decimal | None
    position: int
    pnl: Decimal


class Hedge(Struct, frozen=True):
    """What the strategy traded in another instrument."""

    symbol: str
    fills: list[Fill]
    position: int
    fees: Decimal
    pnl: Decimal


class Run(Struct, frozen=True, kw_only=True):
    strategy: str
    parameters: dict[str, str]
    seed: int
    symbol: str
    currency: str
    pnl: Decimal
    spread_pnl: Decimal
    """What its fills gained on the fair value of their moment."""
    inventory_pnl: Decimal
    """What the fair value's moves then did to its position."""
    fees: Decimal
    total_pnl: Decimal
    """With the hedges."""
    position: int
    largest_position: int
    drawdown: Decimal
    markouts_bp: dict[int, float | None]
    volume: int
    volume_share_percent: float
    obligations_met: bool
    quoted_percent: float | None
    shortfalls: list[str]
    refusals: int
    notes: list[str]
    market: MarketFigures
    hedges: list[Hedge]
    fills: list[Fill]
    fair_value: list[tuple[datetime, Decimal]]
    samples: list[Sample]

    @property
    def label(self) -> str:
        return " ".join([self.strategy, *(f"{k}={v}" for k, v in self.parameters.items())])


class Summary(Struct, frozen=True):
    """`total_pnl` of one strategy over the seeds."""

    label: str
    seeds: int
    mean: Decimal
    deviation: Decimal | None
    interval: tuple[Decimal, Decimal] | None
    """In which the true mean lies, with 95 % confidence."""
    worst: Decimal
    median: Decimal
    best: Decimal
    profitable_seeds: int


class Comparison(Struct, frozen=True):
    """Seed by seed. With one seed there is no interval, and no difference is significant."""

    better: str
    worse: str
    difference: Decimal
    interval: tuple[Decimal, Decimal] | None
    p_value: float | None
    significant: bool


class Check(Struct, frozen=True):
    label: str
    name: str
    passed: bool
    text: str


class Results(Struct, frozen=True):
    market: str
    settings: dict[str, object]
    warnings: list[str]
    summaries: list[Summary]
    comparisons: list[Comparison]
    checks: list[Check]
    runs: list[Run]


def by_label(runs: list[Run]) -> dict[str, list[Run]]:
    """A strategy that was given twice counts once."""
    groups: dict[str, dict[int, Run]] = {}
    for run in runs:
        groups.setdefault(run.label, {}).setdefault(run.seed, run)
    return {label: list(by_seed.values()) for label, by_seed in groups.items()}


def cents(amount: float | Decimal) -> Decimal:
    return Decimal(f"{amount:.2f}") + 0  # Adding turns -0.00 into 0.00.
