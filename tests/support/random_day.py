"""Seeded random commands of every kind, for an instrument of each trading model."""

from datetime import time, timedelta
from random import Random

from engine import commands
from engine.basics.calendar import SECOND
from engine.basics.phases import CONTINUOUS_AUCTION_MODELS, Phase
from engine.basics.prices import SCALE
from engine.basics.schedule import CONTINUOUS_AUCTION_DAY, XETRA_DAY
from engine.basics.settings import Balancing, BlockTrading, ExchangeSettings, Member, TieBreak
from engine.basics.ticks import TickTable
from engine.commands import OPERATOR
from engine.orders import (
    BookType,
    Capacity,
    Condition,
    OrderType,
    QuoteType,
    Restriction,
    SelfMatch,
    Side,
    Terms,
    Validity,
)
from engine.supervision.interruptions import AskTraders, Release
from tests.support.bench import actor, instrument, percent

TRADERS = "BUYER", "SELLER", "SPONSOR", "SPEC"
MEMBERS = (
    Member(id="BUYER", best_executor="BANK"),
    *(Member(id=name) for name in ("SELLER", "SPONSOR", "RIVAL", "ISSUER", "SPEC", "BANK")),
)
LOWEST, HIGHEST = 94, 106


def random_settings(model, seed):
    dice = Random(seed)
    quoted = model in CONTINUOUS_AUCTION_MODELS
    listed = instrument(
        model,
        reference=dice.choice([100, 100, 100, None]),
        ticks=TickTable.flat(SCALE),
        schedule=dice.choice([None, CONTINUOUS_AUCTION_DAY if quoted else XETRA_DAY]),
        round_lot=dice.choice([1, 1, 5]),
        dynamic_range=dice.choice([None, percent(2), percent(4)]),
        static_range=dice.choice([None, percent(5)]),
        random_end=30 * SECOND,
        interruption_random_end=dice.choice([0, 5 * SECOND]),
        open_auction_book=dice.random() < 0.5,
        tie_break=dice.choice(list(TieBreak)),
        balancing=dice.choice([None, Balancing(60 * SECOND, 5 * SECOND)]),
        block_trading=BlockTrading(crossing_times=(time(10), time(16))),
        best_executors=("BANK",),
    )
    return ExchangeSettings(instruments=(listed,), members=MEMBERS, indices=("DAX",), seed=seed)


class RandomDay:
    """Looks at the market only to aim: at live orders, and at phases in which things happen."""

    def __init__(self, seed):
        self.dice = Random(seed)

    def price(self):
        return self.dice.randint(LOWEST, HIGHEST) * SCALE

    def quantity(self):
        return self.dice.choice([5, 10, 20, 50, self.dice.randint(1, 60)])

    def next(self, market):
        """A command, or a number of seconds to let pass."""
        choices = {self.enter: 55, self.replace: 10, self.cancel: 7, self.quote: 12}
        choices |= {self.operate: 6, self.wait: 6, self.other: 4}
        [make] = self.dice.choices(list(choices), list(choices.values()))
        return make(market)

    def enter(self, market):
        side, quantity = self.dice.choice(list(Side)), self.quantity()
        limit, terms = self.order(market, side, quantity)
        trader = actor(self.dice.choice(TRADERS))
        return commands.EnterOrder(trader, market.key, b"id", side, quantity, limit, terms)

    def order(self, market, side, quantity):
        dice, limit = self.dice, self.price()
        either = dice.choice([(OrderType.LIMIT, limit)] * 3 + [(OrderType.MARKET, None)])
        immediate = dice.choice([Condition.IMMEDIATE_OR_CANCEL, Condition.FILL_OR_KILL])
        least = dice.choice([0, 5, quantity])
        surplus = {"restriction": Restriction.ACCEPT_SURPLUS, "condition": immediate}
        oco = {"stop_price": limit + side * 2 * SCALE, "stop_limit": dice.choice([None, limit])}
        event = {
            "event_reference": dice.choice(["DAX", market.key]),
            "event_level": self.price(),
            "event_rising": dice.random() < 0.5,
        }
        discovery = {"peak": 5, "discovery_limit": limit + side * 6 * SCALE}
        kind, limit, terms = dice.choice(
            [(*either, {})] * 6
            + [(*either, surplus)] * (20 if market.state.surplus else 0)
            + [(*either, {"restriction": dice.choice(list(Restriction))})] * 2
            + [(*either, {"book": BookType.MIDPOINT, "minimum_quantity": least})] * 2
            + [
                (*either, {"condition": immediate}),
                (*either, {"book": BookType.MIDPOINT, "condition": immediate}),
                (*either, {"book": BookType.BLOCK}),
                (*either, {"sweep": True}),
                (OrderType.LIMIT, limit, {"condition": Condition.BOOK_OR_CANCEL}),
                (OrderType.MARKET_TO_LIMIT, None, {}),
                (OrderType.STOP_MARKET, None, {"stop_price": self.price()}),
                (OrderType.STOP_LIMIT, limit, {"stop_price": self.price()}),
                (OrderType.TRAILING_STOP, None, {dice.choice(["trail", "trail_percent"]): SCALE}),
                (OrderType.ONE_CANCELS_OTHER, limit, oco),
                (OrderType.ORDER_ON_EVENT, either[1], event),
                (OrderType.ICEBERG, limit, {"peak": dice.choice([5, 10])}),
                (OrderType.HIDDEN, limit, {}),
                (OrderType.VOLUME_DISCOVERY, limit, discovery | {"minimum_quantity": least // 2}),
                (OrderType.VOLUME_DISCOVERY, limit, discovery),
            ]
        )
        tomorrow = market.ledger.today + timedelta(days=3)
        extras = [
            {"validity": Validity.GOOD_TILL_CANCELLED},
            {"validity": Validity.GOOD_TILL_DATE, "expire_date": tomorrow},
            {"persistent": False},
            {"capacity": Capacity.PROPRIETARY},
            {"self_match_id": "1", "self_match": dice.choice(list(SelfMatch))},
        ]
        for extra in extras:
            terms = terms | extra if dice.random() < 0.12 else terms
        return limit, Terms(type=kind, **terms)

    def replace(self, market):
        if not market.orders:
            return 1
        order = self.dice.choice(list(market.orders.values()))
        quantity = self.dice.choice([self.quantity(), order.quantity - 1, order.quantity])
        limit = order.price and self.dice.choice([order.price, self.price()])
        change = self.dice.choice([(limit, order.terms)] * 2 + [None])
        change = change or self.order(market, order.side, quantity)
        trader = actor(order.member)
        return commands.ReplaceOrder(trader, order.id, b"new", order.side, quantity, *change)

    def cancel(self, market):
        if not market.orders:
            return 1
        order = self.dice.choice(list(market.orders.values()))
        return commands.CancelOrder(actor(order.member), order.id)

    def quote(self, market):
        dice, bid = self.dice, self.price()
        provider = actor(dice.choice(market.instrument.providers))
        may_freeze = market.instrument.specialist and market.state.phase is Phase.PRE_CALL
        if may_freeze and dice.random() < 0.6:
            return commands.Freeze(provider, market.key, True)
        quoted = market.instrument.model in CONTINUOUS_AUCTION_MODELS
        kind = dice.choice([*QuoteType, QuoteType.MATCHING]) if quoted else QuoteType.STANDARD
        bid_size, ask_size = (dice.choice([0, 10, 100, self.quantity()]) for _ in Side)
        ask = bid + dice.randint(0, 5) * SCALE
        entry = commands.QuoteEntry(market.key, b"q", bid, bid_size, ask, ask_size, kind)
        return commands.EnterQuotes(provider, [entry])

    def operate(self, market):
        key, model = market.key, market.model
        return self.dice.choice(
            [commands.SetPhase(OPERATOR, key, self.dice.choice(sorted(model.phases)))] * 3
            + [commands.SetPhase(OPERATOR, key, model.trading_phase)] * 3
            + [commands.Uncross(OPERATOR, key)] * 3
            + [commands.Resume(OPERATOR, key), commands.CrossBlocks(OPERATOR, key)]
            + [Release(OPERATOR, key, force=True), AskTraders(OPERATOR, key)]
        )

    def wait(self, market):
        if market.state.phase in (Phase.CLOSED, Phase.HALTED, Phase.SUSPENDED):
            return commands.SetPhase(OPERATOR, market.key, market.model.trading_phase)
        return self.dice.choice([1, 10, 30, 60, 125, 125, 3600, 4 * 3600])

    def other(self, market):
        dice, trader = self.dice, actor(self.dice.choice([*TRADERS, "ISSUER"]))
        offer = commands.BestTerms(SCALE // 100, 40, 200)
        return dice.choice(
            [
                commands.SetIndex(OPERATOR, "DAX", self.price()),
                commands.SetIndex(OPERATOR, "DAX", self.price()),
                commands.FileBestExecution(actor("BANK"), market.key, b"best", offer, offer),
                commands.SessionLost(trader),
                commands.CancelQuotes(trader),
                commands.RequestQuote(trader, market.key, b"r"),
                commands.CancelOrders(trader, side=dice.choice(list(Side))),
            ]
        )
