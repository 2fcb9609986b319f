"""Statements on orders, and on their reports."""

from collections import defaultdict
from datetime import time, timedelta

from engine import commands
from engine.basics.calendar import to_frankfurt
from engine.market_data import view
from engine.supervision.interruptions import ConfirmOrders
from tests.engine.rulebook.witness import (
    AUCTIONS,
    QUOTE_DRIVEN,
    STOPS,
    Statement,
)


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
        if (middle := visible_midpoint(self.w)) and len(self.w.prices.statics) == 1:
            meet = (bid.price or middle) >= middle >= (ask.price or middle)
            self.hold(not (meet and self.w.prices.inside(middle)), "midpoint", middle, bid, ask)


def visible_midpoint(witness):
    seen = view(witness.bench.market)
    limits = [next((lv.price for lv in side if lv.price), None) for side in (seen.bids, seen.asks)]
    return sum(limits) // 2 if all(limits) else None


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
        if terms.self_match_id:
            self.hold(other != self.other, "a self-match", trade)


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


class StopsAndQuotes(Statement):
    """Continuous Auction: no stop waits behind a binding quote that reached it (2010 § 143(4))."""

    def after(self):
        w = self.w
        for quote in w.bench.market.quotes.values() if w.phase in ("pre_call", "call") else ():
            for order in w.orders.values() if quote.binding else ():
                if (
                    order.terms.type in STOPS
                    and not order.triggered
                    and order.status != "done_for_day"
                ):
                    price = quote.ask if order.side == 1 else quote.bid
                    self.hold(order.side * (price - order.stop) < 0, order, quote)


class ReservesMeet(Statement):
    """No two reserves rest that could trade at the midpoint (2016 § 67(5))."""

    def after(self):
        w = self.w
        orders = [o for o in w.bench.market.orders.values() if o.terms.type == "volume_discovery"]
        middle = len(orders) > 1 and w.phase == "continuous" and visible_midpoint(w)
        if middle and len(w.prices.statics) == 1 and w.prices.inside(middle):
            orders = [o for o in orders if o.side * (o.terms.discovery_limit - middle) >= 0]
            lot = w.instrument.round_lot
            for pair in ((a, b) for a in orders for b in orders if a.side > b.side):
                most = min(o.open - o.peak for o in pair) // lot * lot
                self.hold(most < max(1, *(o.terms.minimum_quantity for o in pair)), *pair)


class AsIfEntered(Statement):
    """A change leaves the book that deleting the order and entering its rest anew would leave.

    It is tried on a copy of the exchange, wherever the deletion alone sets nothing off.
    """

    expected = None

    def before(self, command):
        w, self.expected = self.w, None
        old = isinstance(command, commands.ReplaceOrder) and w.orders.get(command.order_id)
        if not old or w.phase in ("freeze", "call") or old.pending_cancels:
            return
        terms, rest = command.terms, command.quantity - old.filled
        restated = old.triggered and terms.type not in ("market", "limit")
        if restated and terms.stop_price in (None, old.terms.stop_price):
            return  # It keeps what it has reached, as do the next two.
        if (
            terms.type in ("market_to_limit", "trailing_stop")
            or terms.sweep
            or terms.minimum_quantity > rest
        ):
            return
        twin = w.bench.twin()
        twin.do(commands.CancelQuotes(commands.Actor("BANK")))  # Best Execution is for entries.
        if len(twin.cancel(old.id)) == 1:
            asked = command.side, rest, command.price, terms
            answer = twin.do(commands.EnterOrder(command.actor, old.instrument, b"twin", *asked))
            self.expected = None if answer.refused else resting(twin)

    def on_Refused(self, _):
        self.expected = None

    def after(self):
        if self.expected:
            self.hold(resting(self.w.bench) == self.expected, resting(self.w.bench), self.expected)


def resting(bench):
    """The phase, and the open quantity by place, side, limit and stop."""
    totals = defaultdict(int)
    for o in bench.market.orders.values():
        totals[o.place, o.side, o.price, None if o.triggered else o.stop] += o.open
    return bench.phase, dict(totals)


ON_ORDERS = (
    Validity,
    Stops,
    StopsAndQuotes,
    NothingExecutableRests,
    ReservesMeet,
    Reports,
    Instructions,
    Forfeit,
    AsIfEntered,
)
