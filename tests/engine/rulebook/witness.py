"""How statements of the rulebook are checked on what an engine is asked and what it answers.

They keep their own account of phase, prices and orders, and use none of the engine's arithmetic.
"""

from collections import defaultdict
from datetime import date, timedelta
from fractions import Fraction

from engine import commands, events
from engine.basics.calendar import SECOND
from engine.basics.prices import SCALE
from engine.supervision.interruptions import Release

AUCTIONS = {"opening_auction", "intraday_auction", "closing_auction"}
CALLS = {"opening_call", "intraday_call", "closing_call"}
TRADING = {"continuous", "pre_auction", "pre_call"}
NO_TRADING = {"closed", "pre_trading", "post_trading", "halted", "suspended"}
STOPS = {"stop_market", "stop_limit", "trailing_stop", "one_cancels_other"}
DARK = {"midpoint", "volume_discovery", "block"}
HOLIDAYS = {date(2016, 3, 25), date(2016, 3, 28)}  # Xetra's, on the days that a run can reach.
FOR_INTRADAY = {"intraday_auction_only", "auction_only", "main_phase_auctions_only"}
QUOTE_DRIVEN = {"market_maker", "specialist"}


class Broken(AssertionError):
    pass


class Statement:
    """`on_Traded` hears that event, and `after` the end of a step. `w` is the Witness."""

    def __init__(self, witness):
        self.w = witness

    def hold(self, condition, *details):
        self.w.checked[type(self).__name__] += 1
        if not condition:
            raise Broken(type(self).__name__, *details)

    def before(self, command):
        pass

    def after(self):
        pass


class Witness:
    def __init__(self, bench, statements):
        self.bench, self.instrument = bench, bench.market.instrument
        self.phase, self.since = bench.phase, bench.now
        self.orders = {}  # As last reported, while they live. Quotes are not reported.
        self.command = None  # None while the clock moves.
        self.checked = defaultdict(int)
        self.prices = Prices(self)
        self.statements = [self.prices, *(kind(self) for kind in statements)]

    def see(self, command, answer):
        self.command = command
        for event in answer:
            for statement in self.statements:
                if hear := getattr(statement, f"on_{type(event).__name__}", None):
                    hear(event)
                elif isinstance(event, events.OrderEvent) and hasattr(statement, "on_report"):
                    statement.on_report(event)
            if isinstance(event, events.PhaseChanged):
                self.phase, self.since = event.phase, event.time
            elif isinstance(event, events.OrderEvent):
                self.orders[event.order.id] = event.order
                if not event.order.open or event.order.terms.type == "quote":
                    del self.orders[event.order.id]
        for statement in self.statements:
            statement.after()

    def asked(self, *kinds):
        return isinstance(self.command, kinds)

    def trading_day_after(self, day):
        day += timedelta(days=1)
        while self.instrument.schedule and day.weekday() > 4:
            day += timedelta(days=1)
        return (
            day
            if day not in HOLIDAYS or not self.instrument.schedule
            else self.trading_day_after(day)
        )


def within(price, centre, percent):
    return centre is None or abs(price - centre) <= Fraction(centre * percent, 100 * SCALE)


class Prices(Statement):
    """No price outside the ranges without the prescribed steps (2008 §§ 32, 33; 2012 § 98)."""

    def __init__(self, witness):
        super().__init__(witness)
        self.reference = self.last = witness.instrument.reference_price
        self.statics = {self.reference}  # Several where the rules leave it open.
        self.close = self.incoming = None
        self.interrupted_for, self.extended = None, False

    def inside(self, price):
        dynamic, static = self.w.instrument.dynamic_range, self.w.instrument.static_range
        return (not dynamic or within(price, self.reference, dynamic.percent)) and (
            not static or any(within(price, centre, static.percent) for centre in self.statics)
        )

    def bound(self):
        instrument = self.w.instrument
        if instrument.corridors:
            return instrument.corridors[-1].range.percent
        if instrument.model == "auction" and not instrument.schedule:
            return max(3 * instrument.dynamic_range.percent, 10 * SCALE)
        return 2 * instrument.dynamic_range.percent

    def after(self):
        """The reference price moves once the incoming order is done."""
        self.reference, self.incoming = self.last, None

    def on_OrderTriggered(self, _):
        self.after()

    def on_Traded(self, event):
        trade = event.trade
        self.hold(self.w.phase not in NO_TRADING, "a trade in", self.w.phase)
        incoming = trade.buy_order if trade.aggressor == 1 else trade.sell_order
        if trade.type != "continuous" or incoming != self.incoming:
            self.after()
        if trade.type == "continuous" or trade.type in DARK:
            self.hold(self.w.phase == "continuous", trade.type, "in", self.w.phase)
            self.hold(self.inside(trade.price), "outside the ranges", trade, self.reference)
        if trade.type == "continuous":
            if self.reference is None:  # Only the first price ever is exempt.
                self.reference, self.statics = trade.price, {trade.price}
            self.last, self.incoming = trade.price, incoming

    def on_PhaseChanged(self, event):
        self.after()
        if event.phase == "closing_call":
            self.close = None  # Of two closing auctions in a day, the later one counts.
        if event.previous == "volatility_call":
            self.interrupted_for = (self.interrupted_for or 0) + event.time - self.w.since
        if event.phase == "extended_volatility_call":
            self.extended = True
        elif event.phase in TRADING or event.phase == "closed":
            self.interrupted_for, self.extended = None, False

    def on_PriceDetermined(self, event):
        self.after()
        w, price = self.w, event.price
        if w.instrument.model not in QUOTE_DRIVEN and self.reference and not self.inside(price):
            running = w.phase == "volatility_call"
            self.hold(
                running or self.extended or self.interrupted_for is not None,
                "no interruption",
                event,
            )
            lasted = (self.interrupted_for or 0) + running * (event.time - w.since)
            self.hold(
                lasted >= 120 * SECOND or self.extended or w.command or self.cut_short,
                "too short",
                event,
            )
            if w.instrument.dynamic_range and not within(price, self.reference, self.bound()):
                self.hold(self.extended, "not extended", event, self.reference)
                self.hold(self.released, "not released", event, self.reference)
        self.reference = self.last = price
        self.interrupted_for, self.extended, self.released = None, False, False
        self.cut_short = False
        if event.type in AUCTIONS or (
            event.type == "volatility_auction" and w.instrument.model != "mini_auction"
        ):
            self.statics = {price}
        elif event.type == "volatility_auction":
            self.statics.add(price)
        if event.type == "closing_auction":
            self.close = price

    released = cut_short = False

    def heed(self, command, answer):
        """Before the answer is heard. What the operator ends counts as having run its time."""
        if not any(isinstance(event, events.Refused) for event in answer):
            ends = isinstance(command, (Release, commands.Uncross))
            ends |= isinstance(command, commands.SetPhase) and command.phase in TRADING
            self.released |= ends and self.w.phase == "extended_volatility_call"
            self.cut_short |= isinstance(command, (commands.Uncross, commands.SetPhase))

    def on_DayEnded(self, _):
        self.after()
        self.statics, self.close = {self.close or self.last}, None
        self.released = False
