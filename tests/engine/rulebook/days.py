"""Seeded days in which features meet. `python -m tests.engine.rulebook.days STEPS` runs many."""

import sys
from collections import Counter
from dataclasses import replace
from datetime import date, timedelta
from random import Random
from unittest.mock import patch

from msgspec import structs

from engine import commands, ledger
from engine.basics.calendar import SECOND, instant_at
from engine.basics.phases import Model, Phase
from engine.basics.prices import SCALE
from engine.basics.settings import RULEBOOKS, Corridor, QuoteObligation, Rulebook
from engine.commands import OPERATOR
from engine.orders import OrderType, SelfMatch
from engine.supervision.interruptions import AskTraders, ConfirmOrders, DeleteOrders, Release
from tests.engine.rulebook.orders import ON_ORDERS
from tests.engine.rulebook.phases import ON_PHASES
from tests.engine.rulebook.witness import Witness
from tests.support.bench import Bench, actor, percent
from tests.support.random_day import MEMBERS, RandomDay, random_settings

MODELS = [Model.CONTINUOUS, *Model, Model.CONTINUOUS]
STATEMENTS = ON_PHASES + ON_ORDERS
STEPS_A_RUN = 400
LAST_DAY = date(2016, 4, 20)  # The statements know the holidays until then.


class EventfulDay(RandomDay):
    """Its clock stops near the schedule's steps, and its operator mostly halts and resumes."""

    def __init__(self, seed):
        super().__init__(seed)
        self.sparse = self.dice.random() < 0.25  # Books of a few plain orders.

    def next(self, market):
        phase, key, dice = market.state.phase, market.key, self.dice
        if phase in (Phase.HALTED, Phase.SUSPENDED) and dice.random() < 0.8:
            return commands.Resume(OPERATOR, key) if dice.random() < 0.5 else self.wait(market)
        if phase is Phase.EXTENDED_VOLATILITY_CALL and market.orders and dice.random() < 0.5:
            return self.supervise(market)
        if phase is Phase.CLOSED and market.instrument.schedule:
            return self.to_next_step(market, -1)
        if phase is Phase.BALANCING and dice.random() < 0.3:
            return structs.replace(self.enter(market), actor=actor("SPONSOR"))
        if self.sparse and phase is Phase.CONTINUOUS and dice.random() < 0.2:
            return commands.SetPhase(OPERATOR, key, Phase.INTRADAY_CALL)
        if self.sparse and market.state.call and market.book.crossed and dice.random() < 0.3:
            return commands.Uncross(OPERATOR, key)
        if phase is Phase.PRE_CALL or not self.sparse or len(market.orders) < 4:
            return super().next(market)
        return dice.choice([self.cancel, self.cancel, self.wait, self.operate])(market)

    def order(self, market, side, quantity):
        limit, terms = super().order(market, side, quantity)
        if self.sparse and not market.state.surplus:
            kind = self.dice.choice([OrderType.LIMIT, OrderType.MARKET])
            return self.price() if kind is OrderType.LIMIT else None, type(terms)(type=kind)
        if self.dice.random() < 0.3 and terms.peak:
            terms = structs.replace(terms, peak_low=5, peak_high=15)
        if market.instrument.trade_at_close and self.dice.random() < 0.4:
            terms = structs.replace(terms, trade_at_close=True)
        if self.dice.random() < 0.15:
            mode = self.dice.choice(list(SelfMatch))
            terms = structs.replace(terms, self_match_id="1", self_match=mode)
        return limit, terms

    def replace(self, market):
        """Often of a stop, and then to another stop price."""
        stops = [order for order in market.orders.values() if order.terms.stop_price]
        if not stops or self.dice.random() < 0.7:
            return super().replace(market)
        order = self.dice.choice(stops)
        terms = structs.replace(order.terms, stop_price=self.price())
        change = order.side, order.quantity, order.price, terms
        return commands.ReplaceOrder(actor(order.member), order.id, b"new", *change)

    def quote(self, market):
        if (
            self.sparse
            and not market.instrument.quote_provider
            and not market.instrument.specialist
        ):
            return self.enter(market)
        command = super().quote(market)
        if isinstance(command, commands.EnterQuotes) and self.dice.random() < 0.3:
            expires = market.ledger.now + self.dice.choice([20, 9_000]) * SECOND
            entry = structs.replace(command.entries[0], self_match_id="1", expires=expires)
            return structs.replace(command, entries=[entry])
        return command

    def supervise(self, market):
        key, order = market.key, self.dice.choice([*market.orders.values()])
        return self.dice.choice(
            [Release(OPERATOR, key, force=True)] * 2
            + [
                Release(OPERATOR, key),
                AskTraders(OPERATOR, key),
                *[ConfirmOrders(actor(order.member), key, order.id)] * 6,
                DeleteOrders(OPERATOR, key, order.member),
                commands.SetPhase(OPERATOR, key, Phase.HALTED),
            ]
        )

    def operate(self, market):
        key, dice = market.key, self.dice
        some_order = dice.choice([*market.orders, 0])
        return dice.choice(
            [commands.SetPhase(OPERATOR, key, Phase.HALTED)] * 3
            + [commands.Uncross(OPERATOR, key), commands.CrossBlocks(OPERATOR, key)]
            + [commands.DoneForDay(OPERATOR, some_order)] * 2
            + [commands.SetPhase(OPERATOR, key, dice.choice(list(Phase)))] * 2
            + [super().operate(market)]
        )

    def wait(self, market):
        if market.instrument.schedule and self.dice.random() < 0.4:
            return self.to_next_step(market, self.dice.choice([200, 100, 20, 5, -40, -400]))
        return self.dice.choice([1, 10, 30, 60, 125, 125, 300, 3600, 8 * 3600])

    def to_next_step(self, market, seconds_before):
        now, steps = market.ledger.now, market.instrument.schedule.steps
        days = (market.ledger.today + timedelta(days=n) for n in range(5))
        moments = (
            instant_at(day, step.at) - seconds_before * SECOND for day in days for step in steps
        )
        return (next(at for at in moments if at > now) - now) / SECOND


def bench_for(seed):
    dice = Random(f"rulebook/{seed}")
    [listed] = random_settings(MODELS[seed % len(MODELS)], seed).instruments
    listed = replace(listed, obligation=QuoteObligation(minimum_value=1_000 * SCALE))
    if dice.random() < 0.3:
        listed = replace(listed, **RULEBOOKS[Rulebook.T7])
        if listed.dynamic_range and dice.random() < 0.5:
            corridors = tuple(Corridor(percent(width), 120 * SECOND) for width in (5, 7))
            listed = replace(listed, corridors=corridors)
    start = dice.choice(["07:40", "08:55", "12:50", "17:20", "19:55"])
    return Bench([listed], f"2016-03-17T{start}:00", MEMBERS, indices=("DAX",), seed=seed)


def play(seed, steps=STEPS_A_RUN):
    """Returns how often each statement was checked. Raises Broken.

    One run in five has its work cut into very small slices.
    """
    with patch.object(ledger, "SLICE", seed % 7 + 1 if seed % 5 == 4 else ledger.SLICE):
        return _play(seed, steps)


def _play(seed, steps):
    bench, day = bench_for(seed), EventfulDay(seed)
    witness = Witness(bench, STATEMENTS)
    for step in range(steps):
        if bench.exchange.ledger.today > LAST_DAY:
            break
        move = day.next(bench.market)
        command = move if isinstance(move, commands.Command) else None
        try:
            for statement in witness.statements:
                statement.before(command)
            answer = bench.do(command) if command else bench.wait(move)
            witness.prices.heed(command, answer)
            witness.see(command, answer)
        except Exception as broken:
            broken.add_note(f"Seed {seed}, step {step}: {move}")
            raise
        witness.checked["steps"] += 1
        if day.dice.random() < 0.01:
            bench.restart()
    return Counter(witness.checked)


def main(steps, first_seed=0):
    checked, failed, seed = Counter(), 0, first_seed
    while checked["steps"] + failed * STEPS_A_RUN < steps:
        try:
            checked += play(seed)
        except Exception as broken:
            failed += 1
            print(type(broken).__name__, *broken.args, *broken.__notes__)
        seed += 1
    print(f"{seed - first_seed} runs, {failed} broke a statement:", dict(checked))
    return failed


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])) > 0)
