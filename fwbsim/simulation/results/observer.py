"""Watches the venue through one run, and draws up its result."""

from collections import defaultdict

import numpy as np

from engine.basics.calendar import MINUTE, Instant, to_frankfurt
from engine.basics.phases import Phase
from engine.basics.prices import HUNDRED_PERCENT, Price
from engine.basics.refusals import Reason, Refusal
from engine.basics.settings import Instrument
from engine.events import PhaseChanged, QuotesAnswered, Refused, Traded
from engine.orders import Trade
from engine.supervision.performance import Performance
from fwbsim.simulation.floor.timeline import Timeline
from fwbsim.simulation.market.course import FairValue
from fwbsim.simulation.market.hours import Hours
from fwbsim.simulation.results.account import Account, decimal, drawdown, market_figures
from fwbsim.simulation.results.model import Hedge, Run, Sample, cents


class Observer:
    """Its fills are the venue's trades, not what the strategy has heard of them."""

    def __init__(self, timeline: Timeline, instrument: Instrument, days: list[Hours]) -> None:
        self._floor = floor = timeline.floor
        self._instrument, self._member = instrument, instrument.providers[0]
        self._trades: defaultdict[str, list[Trade]] = defaultdict(list)
        self._quotes: dict[Instant, tuple[Price, Price] | None] = {}
        self._performances: list[Performance] = []
        self._refusals: list[str] = []
        self._interruptions = 0
        floor.on(Traded, lambda event: self._trades[event.trade.instrument].append(event.trade))
        floor.on(PhaseChanged, self._phase_changed)
        floor.on(Refused, lambda event: self._refused(event.command.actor.member, event.refusal))
        floor.on(QuotesAnswered, self._quotes_answered)
        for hours in days:
            last = min(hours.closes + MINUTE, hours.end)
            for time in (*range(hours.opens, last, MINUTE), last):
                timeline.at(time, self._sample)
            timeline.at(hours.end, self._end_day)

    def _sample(self) -> None:
        quote = self._floor.quote(self._instrument.key, self._member)
        self._quotes[self._floor.now] = (quote.bid, quote.ask) if quote else None

    def _end_day(self) -> None:
        trades = self._trades[self._instrument.key]
        if trades and trades[-1].time > max(self._quotes):  # The closing auction was extended.
            for time in range(max(self._quotes), trades[-1].time, MINUTE):
                self._quotes[time + MINUTE] = self._quotes[time]
        self._performances.append(self._floor.performance(self._instrument.key, self._member))

    def _phase_changed(self, event: PhaseChanged) -> None:
        if event.phase is Phase.VOLATILITY_CALL and event.instrument == self._instrument.key:
            self._interruptions += 1

    def _quotes_answered(self, event: QuotesAnswered) -> None:
        for refusal in filter(None, event.refusals):
            self._refused(event.command.actor.member, refusal)

    def _refused(self, member: str, refusal: Refusal) -> None:
        if member == self._member and refusal.reason is not Reason.TOO_LATE:
            self._refusals.append(f"at {to_frankfurt(self._floor.now):%H:%M:%S}: {refusal}")

    def result(
        self,
        strategy: str,
        parameters: dict[str, str],
        seed: int,
        fair: dict[str, FairValue],
        fee_bp: float,
    ) -> Run:
        instrument = self._instrument
        accounts = {
            each.symbol or each.isin: Account(
                each, self._member, self._trades[each.key], fair[each.key], fee_bp
            )
            for each in self._floor.instruments
            if each.key in fair
        }
        symbol = instrument.symbol or instrument.isin
        own = accounts[symbol]
        hedges = [
            Hedge(name, other.fills, other.position, other.fees, other.pnl)
            for name, other in accounts.items()
            if other is not own and other.fills
        ]
        market = market_figures(self._trades[instrument.key], self._interruptions)
        times = np.array(list(self._quotes), np.int64)
        shortfalls = self._shortfalls()
        shares = [p.quoted_share for p in self._performances if p.quoted_share is not None]
        return Run(
            strategy=strategy,
            parameters=parameters,
            seed=seed,
            symbol=symbol,
            currency=instrument.currency,
            pnl=own.pnl,
            spread_pnl=own.spread,
            inventory_pnl=own.inventory,
            fees=own.fees,
            total_pnl=own.pnl + sum(hedge.pnl for hedge in hedges),
            position=own.position,
            largest_position=own.largest_position,
            drawdown=drawdown(list(accounts.values())),
            markouts_bp=own.markouts(),
            volume=own.volume,
            volume_share_percent=round(100 * own.volume / max(market.volume, 1), 2),
            obligations_met=not shortfalls,
            quoted_percent=min(shares) * 10_000 // HUNDRED_PERCENT / 100 if shares else None,
            shortfalls=shortfalls,
            refusals=len(self._refusals),
            notes=self._notes(own),
            market=market,
            hedges=hedges,
            fills=own.fills,
            fair_value=[
                (to_frankfurt(time), decimal(price))
                for time, price in zip(
                    self._quotes, fair[instrument.key].at(times).tolist(), strict=True
                )
            ],
            samples=self._samples(own, list(accounts.values())),
        )

    def _samples(self, own: Account, accounts: list[Account]) -> list[Sample]:
        times = np.array(list(self._quotes), np.int64)
        profits = np.sum([account.pnl_at(times) for account in accounts], axis=0).tolist()
        figures = zip(self._quotes.values(), own.position_at(times).tolist(), profits, strict=True)
        return [
            Sample(quote and decimal(quote[0]), quote and decimal(quote[1]), int(held), cents(pnl))
            for quote, held, pnl in figures
        ]

    def _shortfalls(self) -> list[str]:
        several = len(self._performances) > 1
        return [
            f"{to_frankfurt(day.counted_until):%Y-%m-%d}: {text}" if several else text
            for day in self._performances
            for text in day.shortfalls(self._instrument.obligation)
        ]

    def _notes(self, own: Account) -> list[str]:
        notes = []
        if refusals := self._refusals:
            notes.append(
                f"The venue refused {len(refusals):,} of its requests, first {refusals[0]}"
            )
        if not any(self._quotes.values()):
            notes.append("It had no quote at any full minute")
        elif not own.fills:
            notes.append("Nobody traded with it")
        elif own.spread < 0 < own.pnl:
            notes.append("Its fills lost on the fair value; the profit is what prices did later")
        return notes
