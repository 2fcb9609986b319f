"""Statements on phases, auctions and balancing."""

from collections import defaultdict
from fractions import Fraction
from math import ceil

from engine import commands
from engine.basics.calendar import instant_at, to_frankfurt
from tests.engine.rulebook.witness import (
    CALLS,
    FOR_INTRADAY,
    QUOTE_DRIVEN,
    TRADING,
    Statement,
)


class ScheduledAuctions(Statement):
    """No scheduled auction is lost; one that was overrun is held late (2008 § 33(4))."""

    def __init__(self, witness):
        super().__init__(witness)
        self.day = to_frankfurt(witness.bench.now).date()
        self.held, self.excused_until, self.running = set(), witness.bench.now, None
        self.idle_until = 0

    def on_DayStarted(self, event):
        self.day, self.held, self.running = event.day, set(), None

    def on_PriceDetermined(self, event):
        self.held.add(event.type.replace("_auction", "_call"))

    def on_PhaseChanged(self, event):
        w, schedule = self.w, self.w.instrument.schedule
        restrictions = {order.terms.restriction for order in w.orders.values()}
        if event.previous in ("halted", "suspended") and not restrictions & FOR_INTRADAY:
            self.idle_until = event.time  # We assume that no one misses an auction without orders.
        if event.phase in ("halted", "suspended"):
            self.running = None
        elif w.asked(commands.SetPhase):
            self.excused_until = event.time  # The operator has chosen another course.
            self.running = event.phase if event.phase in CALLS else self.running
        elif event.phase == "pre_trading":  # The auction model returns to it.
            self.held.add(self.running)
        elif event.phase in CALLS:
            self.held.add(self.running)
            self.running = event.phase
        elif schedule and (event.phase in TRADING or event.phase == "post_trading"):
            self.held.add(self.running)
            for step in schedule.steps:
                due = instant_at(self.day, step.at)
                idle = step.phase == "intraday_call" and due <= self.idle_until
                if step.phase in CALLS and self.excused_until < due <= event.time and not idle:
                    self.hold(step.phase in self.held, step.phase, "was lost before", event)

    def after(self):
        if self.w.asked(commands.SetPhase) and self.w.command.phase not in ("halted", "suspended"):
            self.excused_until = self.w.bench.now


class MarketOrdersAlone(Statement):
    """If only market orders can trade, the price is the reference price (2008 § 32(4) no. 2)."""

    def __init__(self, witness):
        super().__init__(witness)
        self.reference = witness.instrument.reference_price

    def on_PriceDetermined(self, event):
        w = self.w
        live = (o for o in w.orders.values() if o.status != "done_for_day")
        orders = [o for o in live if o.terms.book == "visible"]
        plain = all(o.terms.type in ("market", "limit") and not o.terms.restriction for o in orders)
        limits = [o for o in orders if o.price]
        if (
            w.command
            and plain
            and self.reference
            and not w.bench.market.quotes
            and w.instrument.model not in QUOTE_DRIVEN
            and w.instrument.round_lot == 1
        ):
            volume = {
                s: sum(o.open for o in orders if o.side == s and not o.price) for s in (1, -1)
            }
            sides = {o.side for o in limits}
            if (
                len(sides) < 2
                and all(volume[s] >= volume[-s] for s in sides)
                and all(o.side * (o.price - self.reference) <= 0 for o in limits)
            ):
                self.hold(event.price == self.reference, event, self.reference)
        self.reference = event.price

    def after(self):
        self.reference = self.w.prices.last


class EndOfMainPhase(Statement):
    """Continuous Auction: a call or freeze ends regularly, and then no quote is taken."""

    def __init__(self, witness):
        super().__init__(witness)
        self.ended_at = self.uncrossed = None

    def after(self):
        if self.w.asked(commands.Uncross):  # Its time then counts as up.
            self.uncrossed = self.w.phase, self.w.since

    def on_PriceDetermined(self, event):
        self.ended_at = event.time

    on_QuoteDeleted = on_PriceDetermined  # That ends a call regularly too.

    def on_PhaseChanged(self, event):
        w, instrument = self.w, self.w.instrument
        by_itself = not w.command and self.uncrossed != (w.phase, w.since)
        if event.previous in ("call", "freeze") and event.phase == "post_trading" and by_itself:
            longest = (
                instrument.maximum_call if event.previous == "call" else instrument.maximum_freeze
            )
            self.hold(
                event.time >= w.since + longest or self.ended_at == event.time, "cut off", event
            )

    def on_QuotesAnswered(self, event):
        if self.w.phase == "post_trading" and self.w.instrument.model in QUOTE_DRIVEN:
            self.hold(all(event.refusals), "a quote in post-trading")


class SponsorsShare(Statement):
    """In their own period a sponsor takes at most a multiple of a minimum quote (2016 § 67(4))."""

    def on_PhaseChanged(self, _):
        self.taken = defaultdict(int)

    def on_Traded(self, event):
        w, trade, balancing = self.w, event.trade, self.w.instrument.balancing
        if (
            trade.type == "balancing"
            and balancing
            and event.time < w.since + balancing.sponsor_period
        ):
            member = trade.buyer if trade.aggressor == 1 else trade.seller
            self.taken[member] += trade.quantity
            self.hold(member in w.instrument.designated_sponsors, trade)
            least = ceil(Fraction(w.instrument.obligation.minimum_value, trade.price))
            self.hold(self.taken[member] <= balancing.sponsor_multiple * least, trade)


ON_PHASES = ScheduledAuctions, MarketOrdersAlone, EndOfMainPhase, SponsorsShare
