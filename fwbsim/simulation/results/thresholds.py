"""What each strategy must reach for the command to succeed."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from operator import attrgetter

from fwbsim.simulation.results.model import Check, Run, by_label, cents


@dataclass(frozen=True)
class Thresholds:
    min_pnl: Decimal | None = None
    max_drawdown: Decimal | None = None
    max_position: Decimal | None = None
    require_obligations: bool = False

    def check(self, runs: list[Run]) -> list[Check]:
        return [
            Check(label, *verdict)
            for label, group in by_label(runs).items()
            for verdict in self._verdicts(group)
        ]

    def _verdicts(self, runs: list[Run]) -> Iterator[tuple[str, bool, str]]:
        """Profit is judged by the mean of the seeds, and the rest by the worst."""
        if (least := self.min_pnl) is not None:
            mean = sum(run.total_pnl for run in runs) / Decimal(len(runs))
            text = f"the mean profit is {cents(mean):,}; at least {least:,} is required"
            yield "min-pnl", mean >= least, text
        for name, what, figure, most in (
            ("max-drawdown", "drawdown", attrgetter("drawdown"), self.max_drawdown),
            ("max-position", "position", attrgetter("largest_position"), self.max_position),
        ):
            if most is not None:
                worst = max(runs, key=figure)
                text = f"the largest {what} is {figure(worst):,}, with seed {worst.seed}"
                yield name, figure(worst) <= most, f"{text}; at most {most:,} is allowed"
        if self.require_obligations:
            missed = [run for run in runs if not run.obligations_met]
            text = f"the obligations are met with {len(runs) - len(missed)} of {len(runs)} seeds"
            if missed:
                text += f". Seed {missed[0].seed}: {'; '.join(missed[0].shortfalls)}"
            yield "require-obligations", not missed, text
