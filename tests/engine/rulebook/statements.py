"""Statements of the rulebook, checked on what an engine is asked and what it answers.

They keep their own account of phase, prices and orders, and use none of the engine's arithmetic.
"""

from collections import defaultdict
from datetime import date, time, timedelta
from fractions import Fraction

from engine import commands, events
from engine.basics.calendar import SECOND, instant_at, to_frankfurt
from engine.basics.prices import SCALE
from engine.market_data import view
from engine.supervision.interruptions import ConfirmOrders, Release

AUCTIONS = {"opening_auction", "intraday_auction", "closing_auction"}
CALLS = {"opening_call", "intraday_call", "closing_call"}
TRADING = {"continuous", "pre_auction", "pre_call"}
NO_TRADING = {"closed", "pre_trading", "post_trading", "halted", "suspended"}
STOPS = {"stop_market", "stop_limit", "trailing_stop", "one_cancels_other"}
DARK = {"midpoint", "volume_discovery"}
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

    def after(self):
        pass


class Witness:
    def __init__(self, bench):
        self.bench, self.instrument = bench, bench.market.instrument
        self.phase, self.since = bench.phase, bench.now
        self.orders = {}  # As last reported, while they live. Quotes are not reported.
        self.command = None  # None while the clock moves.
        self.checked = defaultdict(int)
        self.prices = Prices(self)
        self.statements = [self.prices, *(kind(self) for kind in STATEMENTS)]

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
        opened = self.w.asked(commands.SetPhase) and self.w.phase not in ("halted", "suspended")
        self.hold(self.w.phase not in NO_TRADING or opened, "a trade in", self.w.phase)
        incoming = trade.buy_order if trade.aggressor == 1 else trade.sell_order
        if trade.type != "continuous" or incoming != self.incoming:
            self.after()
        if trade.type == "continuous" or trade.type in DARK:
            self.hold(self.w.phase == "continuous", trade.type, "in", self.w.phase)
            self.hold(self.inside(trade.price), "outside the ranges", trade, self.reference)
        if trade.type == "continuous":
            self.last, self.incoming = trade.price, incoming

    def on_PhaseChanged(self, event):
        self.after()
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


class Validity(Statement):
    """No order expires early or outlives its date (2008 § 29(3), § 33(4))."""

    def __init__(self, witness):
        super().__init__(witness)
        self.dates = {}  # The earliest and the latest that the rules allow as its last day.

    def on_OrderAccepted(self, event):
        w, order, day = self.w, event.order, to_frankfurt(event.time).date()
        first = w.trading_day_after(day) if w.phase == "post_trading" else day
        lasts = {
            "day": [first],
            "good_till_date": [order.terms.expire_date],
            "good_till_cancelled": [day + timedelta(days=89), first + timedelta(days=90)],
        }[order.terms.validity]
        self.dates[order.id] = [*self.dates.get(order.id, ()), *lasts]

    on_OrderReplaced = on_OrderPending = on_OrderAccepted

    def on_OrderCancelled(self, event):
        if event.order.cancelled == "expired":
            w, moment = self.w, to_frankfurt(event.time - 1)
            earliest = min(self.dates[event.order.id])
            over = moment.time() >= time(20, 29) or w.command or w.phase == "closed"
            self.hold(over or earliest < moment.date(), "expired during the day", event)
            self.hold(earliest < w.trading_day_after(moment.date()), "expired early", event)

    def after(self):
        today = to_frankfurt(self.w.bench.now).date()
        for order in self.w.orders.values():
            self.hold(max(self.dates[order.id]) >= today, "outlived its date", order)


class Stops(Statement):
    """A stop triggers when a price reaches it, and only then trades (2008 § 30; 2016 § 67)."""

    def __init__(self, witness):
        super().__init__(witness)
        self.waiting, self.reached, self.fired = {}, set(), {}

    def on_OrderAccepted(self, event):
        order, terms = event.order, event.order.terms
        self.waiting.pop(order.id, None)
        self.reached.discard(order.id)
        unchanged = order.id in self.fired and self.fired[order.id] == terms.stop_price
        if terms.type in STOPS and order.open and not unchanged:
            self.waiting[order.id] = order

    on_OrderReplaced = on_OrderAccepted

    def on_OrderRestated(self, event):
        if event.order.id in self.waiting:
            self.waiting[event.order.id] = event.order

    def on_OrderTriggered(self, event):
        self.waiting.pop(event.order.id, None)
        self.fired[event.order.id] = event.order.terms.stop_price

    def on_OrderDoneForDay(self, event):
        self.waiting.pop(event.order.id, None)

    def on_OrderFilled(self, event):
        if event.order.id in self.waiting and event.order.terms.type != "one_cancels_other":
            self.hold(False, "a stop traded without a trigger", event.order)

    def on_Traded(self, event):
        if event.trade.type == "continuous":
            self.on_PriceDetermined(event.trade)

    def on_PriceDetermined(self, made):
        if self.w.instrument.model not in QUOTE_DRIVEN:
            for order in self.waiting.values():
                stop = order.stop if order.terms.type == "trailing_stop" else order.terms.stop_price
                if stop and not order.terms.restriction and order.side * (made.price - stop) >= 0:
                    self.reached.add(order.id)

    def after(self):
        self.waiting = {id_: order for id_, order in self.waiting.items() if id_ in self.w.orders}
        for id_ in self.reached:
            self.hold(id_ not in self.waiting, "left waiting", self.waiting.get(id_))
        self.reached.clear()


class NothingExecutableRests(Statement):
    """In continuous trading (2008 § 33(2)), and in the midpoint book (2010 § 143(5))."""

    def after(self):
        w = self.w
        if w.phase != "continuous":
            return
        quotes = [order for order in w.bench.market.orders.values() if order.terms.type == "quote"]
        books = defaultdict(list)
        for order in (*w.orders.values(), *quotes):
            terms = order.terms
            self.hold(terms.condition not in ("immediate_or_cancel", "fill_or_kill"), order)
            waits = terms.type in (STOPS | {"order_on_event"}) - {"one_cancels_other"}
            aside = (
                terms.restriction
                or order.status == "done_for_day"
                or (waits and not order.triggered)
            )
            if (
                not aside
                and order.open >= w.instrument.round_lot
                and not terms.minimum_quantity * (terms.book == "midpoint")
            ):
                books[terms.book, order.side].append(order)
        bid, ask = (best(books["visible", side], side) for side in (1, -1))
        if bid and ask:
            unpriced = bid.price is None and ask.price is None
            apart = bid.price and ask.price and bid.price < ask.price
            self.hold(apart or (unpriced and not w.prices.last), "the book is crossed", bid, ask)
        if books["midpoint", 1] and books["midpoint", -1]:
            self.midpoint(*(best(books["midpoint", side], side) for side in (1, -1)))

    def midpoint(self, bid, ask):
        seen = view(self.w.bench.market)
        limits = [
            next((lv.price for lv in side if lv.price), None) for side in (seen.bids, seen.asks)
        ]
        if all(limits) and len(self.w.prices.statics) == 1:
            middle = sum(limits) // 2
            meet = (bid.price or middle) >= middle >= (ask.price or middle)
            self.hold(not (meet and self.w.prices.inside(middle)), "midpoint", middle, bid, ask)


def best(orders, side):
    return max(orders, key=lambda o: (o.price is None, side * (o.price or 0)), default=None)


class Reports(Statement):
    """Each order's reports form a sequence that FIX allows (FIX 4.4, volume 4, the matrices)."""

    def __init__(self, witness):
        super().__init__(witness)
        self.exec_id, self.seen = 0, set()

    def on_report(self, event):
        order, kind = event.order, type(event).__name__
        self.hold(event.exec_id > self.exec_id, "an ExecID came again", event)
        self.exec_id, before = event.exec_id, self.w.orders.get(order.id)
        if kind == "OrderFilled" and order.price and event.trade.type not in ("volume_discovery",):
            self.hold(
                order.side * (order.price - event.trade.price) >= 0, "beyond its limit", event
            )
        if order.terms.type == "quote":
            return
        if before is None:
            self.hold(order.id not in self.seen, "a report after the end", event)
            self.hold(kind in ("OrderAccepted", "OrderPending"), "no acceptance", event)
            self.seen.add(order.id)
        elif kind == "OrderAccepted":
            self.hold(before.status.startswith("pending"), "accepted twice", event)
        elif kind == "OrderFilled":
            self.hold(
                before.status not in ("pending_new", "done_for_day"), "filled while", before.status
            )
        traded = event.trade.quantity if kind == "OrderFilled" else 0
        self.hold(
            order.filled == (before.filled if before else 0) + traded, "CumQty", before, event
        )
        if order.open:
            self.hold(order.open == order.quantity - order.filled, "LeavesQty", event)
            plain = "partially_filled" if order.filled else "new"
            self.hold(
                order.status in (plain, "done_for_day") or order.status.startswith("pending"), event
            )
        else:
            ends = ("filled",) if order.filled >= order.quantity else ("cancelled", "expired")
            self.hold(
                order.status in (*ends, "done_for_day") or order.status.startswith("pending"), event
            )

    def after(self):
        """What the reports say is live is what the engine holds."""
        held = {
            o.id: o.open for o in self.w.bench.market.orders.values() if o.terms.type != "quote"
        }
        self.hold(
            held == {o.id: o.open for o in self.w.orders.values()}, "a change without a report"
        )


class Instructions(Statement):
    """Lots (2008 §§ 29(4), 33(3)), restrictions (2010 § 143(2)) and self-match prevention."""

    def __init__(self, witness):
        super().__init__(witness)
        self.other = None

    def on_OrderFilled(self, event):
        order, trade, terms = event.order, event.trade, event.order.terms
        interrupts = trade.type == "volatility_auction" and self.w.instrument.model == "continuous"
        if trade.type == "continuous" or interrupts:
            self.hold(trade.quantity % self.w.instrument.round_lot == 0, "an odd lot", trade)
        only = (terms.restriction or "").removesuffix("_only")
        if "auction" in only and trade.type not in ("balancing", "trade_at_close"):
            self.hold(trade.type in ({only} & AUCTIONS or AUCTIONS), terms.restriction, trade)
        if terms.condition == "book_or_cancel":
            self.hold(trade.type not in AUCTIONS | {"volatility_auction"}, "book-or-cancel", trade)
        if trade.type == "trade_at_close":
            self.hold(terms.trade_at_close and trade.price == self.w.prices.last, event)
        other, self.other = self.other, (trade.id, order.member, terms.self_match_id)
        if terms.self_match_id and (trade.type == "continuous" or trade.type in DARK):
            self.hold(other != self.other, "a self-match", trade)


class MarketOrdersAlone(Statement):
    """If only market orders can trade, the price is the reference price (2008 § 32(4) no. 2)."""

    def __init__(self, witness):
        super().__init__(witness)
        self.reference = witness.instrument.reference_price

    def on_PriceDetermined(self, event):
        w = self.w
        orders = [o for o in w.orders.values() if o.terms.book == "visible"]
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
        self.priced_at = None

    def on_PriceDetermined(self, event):
        self.priced_at = event.time

    def on_PhaseChanged(self, event):
        w, instrument = self.w, self.w.instrument
        if event.previous in ("call", "freeze") and event.phase == "post_trading" and not w.command:
            longest = (
                instrument.maximum_call if event.previous == "call" else instrument.maximum_freeze
            )
            self.hold(
                event.time >= w.since + longest or self.priced_at == event.time, "cut off", event
            )

    def on_QuotesAnswered(self, event):
        if self.w.phase == "post_trading" and self.w.instrument.model in QUOTE_DRIVEN:
            self.hold(all(event.refusals), "a quote in post-trading")


class Forfeit(Statement):
    """A confirmed order's member may apply for none of its trades (Mistrades § 31(5))."""

    def __init__(self, witness):
        super().__init__(witness)
        self.confirmed = set()

    def on_Refused(self, _):
        self.w.command = False if self.w.asked(ConfirmOrders) else self.w.command

    def on_OrderFilled(self, event):
        if event.order.id in self.confirmed:
            self.hold(event.order.member in event.trade.confirmed_by, event)

    def after(self):
        if self.w.asked(ConfirmOrders):
            self.confirmed.add(self.w.command.order_id)


STATEMENTS = (
    ScheduledAuctions,
    Validity,
    Stops,
    NothingExecutableRests,
    Reports,
    Instructions,
    MarketOrdersAlone,
    EndOfMainPhase,
    Forfeit,
)
