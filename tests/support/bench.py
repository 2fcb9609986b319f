"""One instrument on a bare engine, driven in the notation of the exchange's examples.

An order reads `300@200`, or `300@M` at the market, or `300@MTL`. An `h` hides it.
"""

import copy
from collections import defaultdict
from datetime import datetime, time
from decimal import Decimal

import msgspec

from engine import commands, events
from engine.basics.calendar import SECOND, instant_at, to_instant
from engine.basics.phases import Model, Phase
from engine.basics.prices import SCALE, format_price
from engine.basics.settings import (
    RULEBOOKS,
    ExchangeSettings,
    Instrument,
    Member,
    PriceRange,
    Rulebook,
)
from engine.commands import OPERATOR, Actor
from engine.exchange import Exchange
from engine.ledger import Counters, Stored
from engine.market_data import view
from engine.orders import BUY, SELL, Order, OrderType, QuoteType, Terms
from engine.supervision import Supervision

ISIN = "DE0007164600"
KEY = f"{ISIN}.EUR"
FRIDAY = "2016-03-18T09:05:00"
T7 = RULEBOOKS[Rulebook.T7]
MEMBERS = tuple(
    Member(id=name, users=("101", "102"))
    for name in ("BUYER", "SELLER", "OTHER", "SPONSOR", "RIVAL", "ISSUER", "SPEC", "BANK")
)
_PRICED_TERMS = {
    "stop_price",
    "stop_limit",
    "trail",
    "trail_percent",
    "event_level",
    "discovery_limit",
}


def price(value):
    return None if value is None else int(Decimal(str(value)) * SCALE)


def percent(value):
    return PriceRange(percent=price(value))


def at(moment):
    return to_instant(datetime.fromisoformat(moment))


def actor(member):
    return Actor(member, session=member)


def parse_order(text, **terms):
    """Quantity, limit and terms."""
    quantity, _, limit = text.partition("@")
    terms = {k: price(v) if k in _PRICED_TERMS else v for k, v in terms.items()}
    if limit == "MTL":
        kind = OrderType.MARKET_TO_LIMIT
    elif limit.endswith("h"):
        kind = OrderType.HIDDEN
    elif "peak" in terms:
        kind = OrderType.VOLUME_DISCOVERY if "discovery_limit" in terms else OrderType.ICEBERG
    elif "stop_price" in terms:
        kind = OrderType.STOP_MARKET if limit == "M" else OrderType.STOP_LIMIT
    else:
        kind = OrderType.MARKET if limit == "M" else OrderType.LIMIT
    limit = None if limit.startswith("M") else price(limit.rstrip("h"))
    return int(quantity), limit, Terms(**{"type": kind, **terms})


def shown(quantity, limit):
    return f"{quantity}@{'M' if limit is None else format_price(limit)}"


class Answer(list):
    """The events of one command."""

    def of(self, kind):
        return [event for event in self if type(event) is kind]

    @property
    def id(self):
        return next(e.order.id for e in self if isinstance(e, events.OrderEvent))

    @property
    def trades(self):
        return [shown(e.trade.quantity, e.trade.price) for e in self.of(events.Traded)]

    @property
    def trade(self):
        [traded] = self.of(events.Traded)
        return traded.trade

    def fills(self, side):
        """Order ID and quantity of each fill on a side."""
        filled = self.of(events.OrderFilled)
        return [(e.order.id, e.trade.quantity) for e in filled if e.order.side is side]

    @property
    def cancelled(self):
        return {e.order.id: e.order.cancelled for e in self.of(events.OrderCancelled)}

    @property
    def triggered(self):
        return [e.order.id for e in self.of(events.OrderTriggered)]

    @property
    def phases(self):
        return [e.phase for e in self.of(events.PhaseChanged)]

    @property
    def refusal(self):
        found = [e.refusal for e in self.of(events.Refused)]
        found += [r for e in self.of(events.QuotesAnswered) for r in e.refusals if r]
        return found[0] if found else None

    @property
    def refused(self):
        """The refusal's text; empty if there was none."""
        return str(self.refusal or "")


class Bench:
    def __init__(self, instruments, start=FRIDAY, members=MEMBERS, **settings):
        self.settings = ExchangeSettings(
            instruments=tuple(instruments), members=members, **settings
        )
        self.history = defaultdict(list)
        self.orders = {}  # Every order, as last stored.
        self._records = defaultdict(dict)
        self._open(Stored(Counters(at(start))))

    def _open(self, stored):
        self.exchange = Exchange(self.settings, stored)
        self.supervision = Supervision(self.exchange)
        self.market = self.exchange.markets[KEY]
        self._store([])

    def _store(self, answer):
        ledger, encode = self.exchange.ledger, msgspec.json.encode
        for order in ledger.changed_orders.values():
            self.orders[order.id] = msgspec.json.decode(encode(order), type=Order)
        for (kind, key), record in ledger.changed_records.items():
            self._records[kind][key] = encode(record)
            if record is None:
                del self._records[kind][key]
        for kind, _, record in ledger.archived:
            self.history[kind].append(record)
        for changes in (ledger.changed_orders, ledger.changed_records, ledger.archived):
            changes.clear()
        return Answer(answer)

    def restart(self):
        """Start again from nothing but what the engine asked to have stored."""
        live = [msgspec.structs.replace(order) for order in self.orders.values() if order.open]
        records = {kind: dict(found) for kind, found in self._records.items()}
        self._open(Stored(msgspec.structs.replace(self.exchange.ledger.counters), live, records))
        return self

    def twin(self):
        """A restarted copy that leaves this one alone."""
        twin = copy.copy(self)
        twin.orders, twin.history = dict(self.orders), defaultdict(list)
        twin._records = defaultdict(dict, {kind: dict(of) for kind, of in self._records.items()})
        return twin.restart()

    def do(self, command):
        """With all the slices of work that it takes."""
        return self._store(self.exchange.execute(command) + self.exchange.advance(self.now))

    def begin(self, command):
        """Its first slice alone."""
        return self._store(self.exchange.execute(command))

    def step(self, until):
        return self._store(self.exchange.step(until))

    # Members

    def enter(self, side, text, member, instrument=KEY, **terms):
        order = parse_order(text, **terms)
        return self.do(commands.EnterOrder(actor(member), instrument, b"id", side, *order))

    def buy(self, text, member="BUYER", **terms):
        return self.enter(BUY, text, member, **terms)

    def sell(self, text, member="SELLER", **terms):
        return self.enter(SELL, text, member, **terms)

    def fill(self, bids="", asks=""):
        for side, member, orders in ((BUY, "BUYER", bids), (SELL, "SELLER", asks)):
            for text in orders.split():
                assert not self.enter(side, text, member).refused
        return self

    def trade_at(self, limit, **where):
        """One share changes hands between orders of its own."""
        self.buy(f"1@{limit}", "OTHER", **where)
        return self.sell(f"1@{limit}", "OTHER", **where)

    def replace(self, order_id, text, **terms):
        order = self.orders[order_id]
        change = order_id, b"new", order.side, *parse_order(text, **terms)
        return self.do(commands.ReplaceOrder(actor(order.member), *change))

    def cancel(self, order_id):
        return self.do(commands.CancelOrder(actor(self.orders[order_id].member), order_id))

    def quote(self, bid, ask, member=None, kind=QuoteType.STANDARD):
        entry = commands.QuoteEntry(
            KEY, b"quote", *parse_order(bid)[1::-1], *parse_order(ask)[1::-1], kind
        )
        member = member or self.market.instrument.providers[0]
        return self.do(commands.EnterQuotes(actor(member), [entry]))

    def delete_quote(self, member=None):
        member = member or self.market.instrument.providers[0]
        return self.do(commands.CancelQuotes(actor(member)))

    def freeze(self, frozen=True, member="SPEC"):
        return self.do(commands.Freeze(actor(member), KEY, frozen))

    # The operator and the clock

    def go(self, phase):
        return self.do(commands.SetPhase(OPERATOR, KEY, Phase(phase)))

    def uncross(self):
        return self.do(commands.Uncross(OPERATOR, KEY))

    @property
    def now(self):
        return self.exchange.ledger.now

    def wait(self, seconds):
        return self._store(self.exchange.advance(self.now + round(seconds * SECOND)))

    def until(self, moment):
        """A date and time, or a time of today."""
        today = self.exchange.ledger.today
        instant = at(moment) if "T" in moment else instant_at(today, time.fromisoformat(moment))
        assert instant >= self.now
        return self._store(self.exchange.advance(instant))

    # What the market sees

    @property
    def phase(self):
        return self.market.state.phase

    @property
    def reference(self):
        return format_price(self.market.state.reference_price)

    def book(self, member=None):
        seen = view(self.market, member=member)
        return tuple(
            " ".join(shown(level.quantity, level.price) for level in side)
            for side in (seen.bids, seen.asks)
        )

    @property
    def indicative(self):
        found = view(self.market).indicative
        return found and (format_price(found.price), found.volume, found.surplus)


def instrument(model=Model.CONTINUOUS, reference=200, **settings):
    providers = {
        Model.MARKET_MAKER: {"quote_provider": "ISSUER"},
        Model.SPECIALIST: {"specialist": "SPEC"},
    }.get(model, {"designated_sponsors": ("SPONSOR", "RIVAL")})
    defaults = {"isin": ISIN, "random_end": 0, **providers}
    return Instrument(model=model, reference_price=price(reference), **defaults | settings)


def _bench(model):
    def build(bids="", asks="", start=FRIDAY, phase=None, venue=None, **settings):
        bench = Bench([instrument(model, **settings)], start, **venue or {})
        if phase:
            assert not bench.go(phase).refused
        return bench.fill(bids, asks)

    return build


continuous = _bench(Model.CONTINUOUS)
mini_auction = _bench(Model.MINI_AUCTION)
auction = _bench(Model.AUCTION)
market_maker = _bench(Model.MARKET_MAKER)
specialist = _bench(Model.SPECIALIST)
