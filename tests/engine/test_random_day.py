"""Random orders and quotes of every type through random phases, with a check after each step."""

from collections import Counter

import pytest

from engine import events
from engine.basics.phases import Model, Phase
from engine.basics.prices import SCALE
from engine.basics.settings import TieBreak
from engine.commands import EnterOrder
from engine.market_data import Action, BookFeed, view
from engine.models import base
from engine.orders import BUY, SELL, BookType, Condition, OrderType, Place, TradeType
from tests.support.bench import Bench
from tests.support.random_day import RandomDay, random_settings

SEEDS = {Model.CONTINUOUS: 20, Model.AUCTION: 10}
STEPS = 300


def booked(market, side):
    return [o for o in market.orders.values() if o.side is side and o.place is Place.BOOK]


def best_candidates(market, prices):
    """Price, volume and surplus of those with the most volume and then the least surplus."""
    lot, found = getattr(market, "book", market).bids.lot, []
    for price in sorted(prices):
        demand, supply = (
            sum(o.open // lot * lot for o in booked(market, side) if o.allows(price))
            for side in (BUY, SELL)
        )
        found.append((price, min(demand, supply), demand - supply))
    merit = max(((volume, -abs(surplus)) for _, volume, surplus in found), default=None)
    return [c for c in found if c[1] and (c[1], -abs(c[2])) == merit]


def limits(market):
    return {o.price for side in (BUY, SELL) for o in booked(market, side) if o.price}


def by_surplus(best):
    if all(surplus > 0 for _, _, surplus in best):
        return best[-1][0]
    return best[0][0] if all(surplus < 0 for _, _, surplus in best) else None


def brute_force_auction_price(market):
    best, reference = best_candidates(market, limits(market)), market.state.reference_price
    if not best:
        return reference
    lot = market.bids.lot
    for side in (BUY, SELL):  # Limits on this side only, and none of them would trade.
        own, other = (
            [o for o in booked(market, s) if o.price is None] for s in (side, side.opposite)
        )
        sizes = [sum(o.open // lot * lot for o in orders) for orders in (own, other)]
        if reference and len(other) == len(booked(market, side.opposite)) and sizes[0] >= sizes[1]:
            return side * max(side * price for price in {reference, *limits(market)})
    low = max((price for price, _, surplus in best if surplus > 0), default=best[0][0])
    high = min((price for price, _, surplus in best if surplus < 0), default=best[-1][0])
    if reference and market.instrument.tie_break is TieBreak.REFERENCE_PRICE:
        return by_surplus(best) or sorted([low, reference, high])[1]
    return by_surplus(best) or min((high, low), key=lambda price: abs(price - (reference or high)))


def brute_force_quoted_price(market):
    [quote] = market.quotes.values()
    inside = {price for price in limits(market) if quote.bid <= price <= quote.ask}
    best = best_candidates(market, inside | {quote.bid, quote.ask})
    assert quote.binding
    if not best:
        return quote.bid
    return by_surplus(best) or -(-(best[0][0] + best[-1][0]) // (2 * SCALE)) * SCALE


@pytest.fixture
def searched_prices(monkeypatch):
    """Compares every price with a search over the book as it stands just before the trades."""
    checked = []

    def announce(book, outcome, kind, real=base.announce):
        quoted = kind is TradeType.CONTINUOUS_AUCTION
        search = brute_force_quoted_price if quoted else brute_force_auction_price
        assert outcome.price == search(book)
        checked.append(outcome.price)
        return real(book, outcome, kind)

    monkeypatch.setattr(base, "announce", announce)
    return checked


class Auditor:
    """Keeps its own books, from the events alone."""

    def __init__(self, market):
        self.market = market
        self.filled = Counter()
        self.reported = {}
        self.kinds = set()
        self.feeds = {depth: BookFeed(market, depth) for depth in (None, 2)}
        self.copies = {depth: {BUY: {}, SELL: {}} for depth in self.feeds}

    def check(self, answer):
        self.check_fills(answer)
        self.check_quantities(answer)
        self.check_book()
        self.check_publication()

    def check_fills(self, answer):
        dark = Counter()
        for event in answer.of(events.OrderFilled):
            order, trade = event.order, event.trade
            self.kinds.add(trade.type)
            self.filled[order.id] += trade.quantity
            assert trade.quantity > 0
            assert self.filled[order.id] == order.filled
            if trade.type is TradeType.VOLUME_DISCOVERY:
                assert order.side * (order.terms.discovery_limit - trade.price) >= 0
                assert trade.quantity >= order.terms.minimum_quantity
            else:
                assert order.allows(trade.price)
            if trade.type is TradeType.MIDPOINT:
                dark[order.id] += trade.quantity
        for order in {e.order.id: e.order for e in answer.of(events.OrderFilled)}.values():
            assert not order.open or not 0 < dark[order.id] < order.terms.minimum_quantity
            assert not order.open or order.terms.condition is not Condition.FILL_OR_KILL

    def check_quantities(self, answer):
        traded = sum(event.trade.quantity for event in answer.of(events.Traded))
        assert [sum(q for _, q in answer.fills(side)) for side in (BUY, SELL)] == [traded, traded]
        self.reported |= {e.order.id: e.order for e in answer if isinstance(e, events.OrderEvent)}
        live = {o.id: o.open for o in self.market.orders.values() if not is_quote(o)}
        assert live == {o.id: o.open for o in self.reported.values() if o.open and not is_quote(o)}
        for order in self.market.orders.values():
            assert order.quantity == order.open + self.filled[order.id]

    def check_book(self):
        market = self.market
        for side in (BUY, SELL):
            queued = [order for level in market.book.sides[side] for order in level]
            assert queued == sorted(
                booked(market, side),
                key=lambda o: (
                    o.price is not None,
                    -o.side * (o.price or 0),
                    o.peak == 0,
                    o.priority,
                ),
            )
        if market.state.phase in (Phase.CONTINUOUS, Phase.PRE_AUCTION):
            prices = limits(market) | ({market.state.reference_price} - {None})
            assert not best_candidates(market, prices)

    def check_publication(self):
        market, lot = self.market, self.market.book.bids.lot
        for depth, feed in self.feeds.items():
            copy, seen = self.copies[depth], view(market, depth)
            for change in feed.update():
                assert (change.level.price in copy[change.side]) == (change.action != Action.NEW)
                copy[change.side][change.level.price] = change.level
                if change.action is Action.DELETE:
                    del copy[change.side][change.level.price]
            assert feed.indicative == seen.indicative
            for side, levels in ((BUY, seen.bids), (SELL, seen.asks)):
                assert copy[side] == {level.price: level for level in levels}
                indicative = {
                    price
                    for quote in market.quotes.values()
                    for price in (quote.bid, quote.ask)
                    if not quote.binding
                }
                for level in (level for level in levels if level.price not in indicative):
                    here = [o for o in booked(market, side) if o.price == level.price]
                    shown = [o for o in here if o.terms.type is not OrderType.HIDDEN]
                    most = sum(min(o.terms.peak or o.open, o.open // lot * lot) for o in shown)
                    plain = sum(o.open // lot * lot for o in shown if not o.terms.peak)
                    assert plain <= level.quantity <= most
                    assert level.orders == len(shown)


def is_quote(order):
    return order.terms.type is OrderType.QUOTE


def play(model, seed):
    settings = random_settings(model, seed)
    bench, twin = (
        Bench(settings.instruments, members=settings.members, indices=("DAX",), seed=seed)
        for _ in range(2)
    )
    day, auditor, phases = RandomDay(seed), Auditor(bench.market), set()
    for _ in range(STEPS):
        step, before = day.next(bench.market), view(bench.market)
        answer, again = (
            b.wait(step) if isinstance(step, int) else b.do(step) for b in (bench, twin)
        )
        assert list(map(repr, answer)) == list(map(repr, again))
        auditor.check(answer)
        dark = isinstance(step, EnterOrder) and step.terms.book is not BookType.VISIBLE
        if dark and not answer.trades:
            assert view(bench.market) == before
        twin.restart()
        phases.add(bench.phase)
    return auditor.kinds, phases


@pytest.mark.parametrize(
    ("model", "kinds"),
    [
        (
            Model.CONTINUOUS,
            set(TradeType)
            - {TradeType.MINI_AUCTION, TradeType.CONTINUOUS_AUCTION, TradeType.TRADE_AT_CLOSE},
        ),
        (Model.MINI_AUCTION, {TradeType.MINI_AUCTION, TradeType.VOLATILITY_AUCTION}),
        (Model.AUCTION, {TradeType.INTRADAY_AUCTION, TradeType.BALANCING}),
        (Model.MARKET_MAKER, {TradeType.CONTINUOUS_AUCTION}),
        (Model.SPECIALIST, {TradeType.CONTINUOUS_AUCTION}),
    ],
    ids=list(Model),
)
def test_every_step_keeps_the_rules_and_a_restart_changes_nothing(model, kinds, searched_prices):
    played = [play(model, seed) for seed in range(SEEDS.get(model, 6))]
    assert kinds <= set().union(*(traded for traded, _ in played))
    assert len(searched_prices) > 20
    assert len(set().union(*(phases for _, phases in played))) >= 6
