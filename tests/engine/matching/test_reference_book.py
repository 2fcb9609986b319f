"""The engine against a book that is written to be obviously right rather than fast."""

from dataclasses import dataclass
from itertools import count
from random import Random

import pytest

from engine import events
from engine.basics.prices import SCALE
from engine.orders import BUY, SELL, Condition
from tests.support.bench import continuous


@dataclass
class Resting:
    id: int
    side: int
    quantity: int
    limit: int | None
    time: int
    filled: int = 0

    @property
    def open(self):
        return self.quantity - self.filled


class ReferenceBook:
    def __init__(self, reference):
        self.reference, self.orders, self.ids, self.clock = reference, [], count(1), count()

    def queue(self, side):
        def priority(order):
            return order.limit is not None, -side * (order.limit or 0), order.time

        return sorted((order for order in self.orders if order.side == side), key=priority)

    def matches(self, incoming):
        queue, left, found = self.queue(-incoming.side), incoming.open, []
        for resting in queue:
            limits = [self.reference, incoming.limit, *(order.limit for order in queue)]
            best = max if resting.side == BUY else min
            price = resting.limit or best(limit for limit in limits if limit)
            if not left or (incoming.limit and incoming.side * (incoming.limit - price) < 0):
                break
            found.append((resting, min(left, resting.open), price))
            left -= found[-1][1]
        return found

    def execute(self, incoming, condition):
        matches, told = self.matches(incoming), []
        if condition is Condition.FILL_OR_KILL and sum(m[1] for m in matches) < incoming.open:
            matches = []
        for resting, quantity, price in matches:
            for order in (resting, incoming):
                order.filled += quantity
                told.append(("filled", order.id, order.open, quantity, price))
            self.reference = price
        self.orders = [order for order in self.orders if order.open]
        if incoming.open and condition:
            told.append(("cancelled", incoming.id, 0))
        elif incoming.open:
            self.orders.append(incoming)
        return told

    def enter(self, side, quantity, limit, condition):
        order = Resting(next(self.ids), side, quantity, limit, next(self.clock))
        return [("accepted", order.id, quantity), *self.execute(order, condition)]

    def cancel(self, order):
        self.orders.remove(order)
        return [("cancelled", order.id, 0)]

    def replace(self, order, quantity, limit):
        keeps_priority = limit == order.limit and quantity <= order.quantity
        order.quantity, order.limit = quantity, limit
        told = [("replaced", order.id, order.open)]
        if keeps_priority:
            return told
        self.orders.remove(order)
        order.time = next(self.clock)
        return told + self.execute(order, None)


def told_by_engine(answer):
    for event in answer:
        if isinstance(event, events.OrderFilled):
            order, trade = event.order, event.trade
            yield "filled", order.id, order.open, trade.quantity, trade.price / SCALE
        elif not isinstance(event, events.Traded):
            name = type(event).__name__.removeprefix("Order").lower()
            yield name, event.order.id, event.order.open


@pytest.mark.parametrize("seed", range(25))
def test_the_engine_tells_what_the_reference_book_tells(seed):
    dice, market, plain = Random(seed), continuous(reference=200), ReferenceBook(200)
    for _ in range(300):
        quantity, action = dice.randint(1, 50), dice.random()
        limit = None if dice.random() < 0.2 else dice.randint(196, 204)
        order = dice.choice(plain.orders) if plain.orders else None
        if order and action < 0.15:
            answer, expected = market.cancel(order.id), plain.cancel(order)
        elif order and action < 0.4:
            quantity, limit = order.filled + quantity, dice.choice([limit, order.limit])
            answer = market.replace(order.id, f"{quantity}@{limit or 'M'}")
            expected = plain.replace(order, quantity, limit)
        else:
            side = dice.choice([BUY, SELL])
            condition = dice.choice([None] * 6 + list(Condition)[:2])
            answer = market.enter(side, f"{quantity}@{limit or 'M'}", "OTHER", condition=condition)
            expected = plain.enter(side, quantity, limit, condition)
        assert list(told_by_engine(answer)) == expected
