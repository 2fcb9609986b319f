"""Moves the markets through their schedules, and the exchange from one date to the next.

Each of these jobs is a generator that yields wherever it may be cut into slices.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Final

from engine.basics.calendar import DAY, Instant, instant_at
from engine.basics.phases import SCHEDULED_CALLS, STOPPED, Phase
from engine.basics.schedule import Schedule, Step
from engine.directory import Markets
from engine.events import DayStarted, OrderRestated, Restatement, RestatementEnded
from engine.ledger import Ledger
from engine.market import Market
from engine.orders import OrderType, Place, TradeType
from engine.state import Due

_MIDNIGHT: Final = (
    "0 midnight"  # A step at 00:00 belongs to the new date, so this name sorts first.
)
_MARKET_EFFORT: Final = 4  # Moving one market on is worth about this many events.


class Timetable:
    def __init__(self, ledger: Ledger, markets: Markets) -> None:
        self._ledger = ledger
        self._markets = markets
        self._timers: list[str] = []
        # A store that was left in the middle of midnight goes through it again.
        ledger.today = ledger.load("midnight", date).get("ending", ledger.today)
        self._await_midnight()

    def arrange(self) -> None:
        """Take up each market's schedule, at the start and when instruments have changed."""
        ledger, followers = self._ledger, defaultdict[Schedule, list[Market]](list)
        while self._timers:
            ledger.timers.cancel(self._timers.pop())
        for market in self._markets.values():
            if schedule := market.instrument.schedule:
                followers[schedule].append(market)
                if market.state.followed is None:
                    market.state.followed = ledger.now
                    market.touch()
                    _infer_debt(market, schedule.passed(ledger.now))
        for schedule, markets in followers.items():
            self._timers.append(f"step/{markets[0].key}")
            due, _ = schedule.next_step(ledger.now - 1)
            midway = due == ledger.now and any(m.state.followed != due for m in markets)
            self._await_step(self._timers[-1], schedule, markets, ledger.now - midway)

    def _run(self, name: str, job: Iterator[None]) -> None:
        ledger = self._ledger
        for _ in job:
            if ledger.exhausted:
                ledger.timers.set(name, ledger.now, partial(self._run, name, job))
                return

    def _each(self, markets: list[Market]) -> Iterator[Market]:
        for market in markets:
            self._ledger.allowance -= _MARKET_EFFORT
            market.touch()
            yield market

    def _await_step(
        self, name: str, schedule: Schedule, markets: list[Market], after: Instant
    ) -> None:
        due, step = schedule.next_step(after)
        job = self._step(name, schedule, markets, step, due)
        self._ledger.timers.set(name, due, partial(self._run, name, job))

    def _step(
        self, name: str, schedule: Schedule, markets: list[Market], step: Step, due: Instant
    ) -> Iterator[None]:
        for market in self._each(markets):
            if market.state.followed != due:
                market.state.followed = due
                market.model.follow(step)
                market.settle()
            yield
        self._await_step(name, schedule, markets, due)

    def _await_midnight(self) -> None:
        due = instant_at(self._ledger.today + DAY)
        self._ledger.timers.set(_MIDNIGHT, due, partial(self._run, _MIDNIGHT, self._midnight()))

    def _midnight(self) -> Iterator[None]:
        ledger, markets = self._ledger, list(self._markets.values())
        ledger.save("midnight", "ending", ledger.today)
        for market in self._each(markets):
            yield from _end_date(market)
        ledger.today += DAY
        while ledger.advance_confirmations:
            ledger.save("confirmation", ledger.advance_confirmations.popitem()[0], None)
        trading = {market.key for market in markets if _trades_today(market)}
        if trading or not markets:
            ledger.events.append(DayStarted(ledger.now, ledger.today))
        for market in self._each(list(self._markets.values())):
            market.start_day()
            yield
            if market.key in trading:
                yield from _restate(market)
        if trading or not markets:
            ledger.events.append(RestatementEnded(ledger.now, ledger.today))
        ledger.save("midnight", "ending", None)
        self._await_midnight()


def _trades_today(market: Market) -> bool:
    schedule = market.instrument.schedule
    return schedule is None or schedule.calendar.is_open(market.ledger.today)


def _end_date(market: Market) -> Iterator[None]:
    """A call that has outlasted the schedule's last step ends now, with a price if it may."""
    state, model = market.state, market.model
    if state.next_phase is Phase.CLOSED and state.phase not in STOPPED:
        model.hurry()
        market.settle()
        yield
        model.close()
    elif market.instrument.schedule is None or state.phase not in {*STOPPED, Phase.CLOSED}:
        market.end_day()
    market.settle()
    yield


def _restate(market: Market) -> Iterator[None]:
    """An order that was done for the day enters anew."""
    for order in list(market.orders.values()):
        if order.open and order.terms.type is not OrderType.QUOTE:
            if returns := order.place is Place.DONE_FOR_DAY:
                order.place = Place.NOWHERE
                market.book.renew(order)
                market.prepare(order)
            market.ledger.report(OrderRestated, order, Restatement.START_OF_DAY)
            if returns:
                market.touch()
                market.receive(order)
            yield


def _infer_debt(market: Market, passed: list[Step]) -> None:
    """Format 1 did not store which auctions a halt or an interruption had overrun."""
    state, call, steps = market.state, market.state.call, {step.phase: step for step in passed}
    stopped = state.phase in STOPPED
    if not (stopped or call) or Phase.CLOSED in steps or not market.prices.move_stops:
        return
    owed = {state.next_phase} & SCHEDULED_CALLS
    if stopped and state.last_price is None:
        owed.add(Phase.OPENING_CALL)
    closing = call is not None and call.type is TradeType.CLOSING_AUCTION
    if state.closing_day != market.ledger.today and not closing and not (call and call.held):
        owed.add(Phase.CLOSING_CALL)
    state.owed = [Due(p, step.eurex_settlement) for p, step in steps.items() if p in owed]
    if state.next_phase in SCHEDULED_CALLS:
        state.next_phase = None
