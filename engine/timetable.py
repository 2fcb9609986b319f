"""Moves the markets through their schedules, and the exchange from one date to the next."""

from collections import defaultdict
from functools import partial

from engine.basics.calendar import DAY, instant_at
from engine.basics.phases import STOPPED, Phase
from engine.basics.schedule import Schedule, Step
from engine.directory import Markets
from engine.events import DayStarted, RestatementEnded
from engine.ledger import Ledger
from engine.market import Market


class Timetable:
    def __init__(self, ledger: Ledger, markets: Markets) -> None:
        self._ledger = ledger
        self._markets = markets
        self._followers: dict[Schedule | None, list[Market]] = defaultdict(list)
        for market in markets.values():
            self._followers[market.instrument.schedule].append(market)
        for schedule, followers in self._followers.items():
            if schedule:
                self._await_step(schedule, followers)
        self._await_midnight()

    def join(self, market: Market) -> None:
        """Put a market into the phase that its schedule, or else its model, has for now."""
        schedule, model = market.instrument.schedule, market.model
        market.touch()
        if schedule is None:
            model.go(model.trading_phase)
            return
        steps = schedule.passed(self._ledger.now)
        market.state.after_close = any(step.phase is Phase.CLOSING_CALL for step in steps[:-1])
        market.state.eurex_settlement = bool(steps) and steps[-1].eurex_settlement
        model.go(model.phase_for(steps[-1].phase) if steps else Phase.CLOSED)

    def _await_step(self, schedule: Schedule, followers: list[Market]) -> None:
        due, step = schedule.next_step(self._ledger.now)
        action = partial(self._step, schedule, followers, step)
        self._ledger.timers.set(f"step/{followers[0].key}", due, action)

    def _step(self, schedule: Schedule, followers: list[Market], step: Step) -> None:
        for market in followers:
            market.touch()
            market.model.follow(step)
        self._await_step(schedule, followers)

    def _await_midnight(self) -> None:
        due = instant_at(self._ledger.today + DAY)
        self._ledger.timers.set("0 midnight", due, self._midnight)
        # A step at 00:00 belongs to the new date, so this timer's name sorts first.

    def _midnight(self) -> None:
        ledger = self._ledger
        for market in self._markets.values():
            shut = market.state.phase is Phase.CLOSED or market.state.phase in STOPPED
            if market.instrument.schedule is None or not shut:
                market.end_day()
        ledger.today += DAY
        while ledger.advance_confirmations:
            ledger.save("confirmation", ledger.advance_confirmations.popitem()[0], None)
        trading_date = not self._followers or any(
            schedule is None or schedule.calendar.is_open(ledger.today)
            for schedule in self._followers
        )
        if trading_date:
            ledger.events.append(DayStarted(ledger.now, ledger.today))
        for market in self._markets.values():
            market.touch()
            market.start_day()
        if trading_date:
            ledger.events.append(RestatementEnded(ledger.now, ledger.today))
        self._await_midnight()
