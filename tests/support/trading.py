"""A whole venue with `standard` FIX sessions, without sockets and on the manual clock.

    floor = Floor(sap={"dynamic_range_percent": 2})      # or Floor(version="FIX.4.2")
    floor["BROKER2"].sell("100@200")                     # a session logs on when first used
    ack, fill = floor["BROKER1"].buy("100@M", "59=3")    # all that the venue wrote in answer
    assert floor.trades() == ["100@200"] and floor.book() == ([], [])

Every message received is checked against the dictionary that the venue prints.
"""

import itertools
from datetime import datetime

from engine.basics.calendar import to_instant
from engine.basics.phases import Phase
from engine.basics.prices import format_price, parse_price
from engine.commands import OPERATOR, Actor, SetPhase, Uncross
from engine.orders import Side
from engine.supervision.mistrades import CancelTrade
from engine.supervision.on_behalf import EnterOnBehalf
from fix_specs import Version
from fix_specs.standard import standard_dictionary
from gateway.config import parse_config
from gateway.dialects.desk import Desk
from gateway.venue import Venue
from gateway.wire.parser import parser_for
from tests.support.fixclient import pairs_of
from tests.support.line import START, Line, Rig, expect

VERSIONS = FIX42, FIX44, FIX50 = "FIX.4.2", "FIX.4.4", "FIXT.1.1"
MEMBERS = "BROKER1", "BROKER2", "BANK", "SPONSOR", "ISSUER", "SPEC"
INSTRUMENTS = {
    "SAP": {"isin": "DE0007164600", "designated_sponsors": ["SPONSOR"], "best_executors": ["BANK"]},
    "MINI": {"isin": "DE000FWB0014", "model": "mini_auction", "designated_sponsors": ["SPONSOR"]},
    "CERT": {"isin": "DE000FWB0030", "model": "market_maker", "quote_provider": "ISSUER"},
    "FUND": {"isin": "DE000FWB0048", "model": "specialist", "specialist": "SPEC"},
}
# A buy order that rests: its limit, its further tags, and what a FIX 4.4 report says of it.
ORDER_TYPES = {
    "market": ("M", "", "40=1"),
    "limit": ("199", "", "40=2|44=199|59=0"),
    "good till cancelled": ("199", "59=1", "59=1"),
    "good till date": ("199", "59=6|432=20160401", "59=6|432=20160401"),
    "book or cancel": ("199", "18=6", "18=6"),
    "stop market": ("M", "40=3|99=203", "40=3|99=203"),
    "stop limit": ("204", "40=4|99=203", "40=4|44=204|99=203"),
    "trailing stop": ("M", "40=P|18=a|211=3|836=0|99=203", "40=P|18=a|211=3|99=203"),
    "trailing stop in percent": ("M", "40=3|18=a|211=2|836=4", "40=3|18=a|99=204"),
    "one cancels other": ("199", "99=205|1110=206", "40=2|44=199|99=205"),
    "order on event": ("199", "1100=4|1103=DAX|1102=9000|1109=D", "40=2|44=199"),
    "iceberg": ("199", "111=100", "111=100"),
    "hidden": ("199", "1084=4", "111=0"),
    "volume discovery": ("199", "1138=100|25125=201|110=100", "111=100|110=100"),
    "opening auction only": ("199", "59=2", "59=2|625=2"),
    "closing auction only": ("199", "59=7", "59=7|625=4"),
    "auction only": ("199", "386=1|336=1|625=8", "625=8"),
    "main phase only": ("199", "386=1|336=1|625=106", "625=106"),
    "main phase auctions only": ("199", "386=1|336=1|625=201", "625=201"),
    "midpoint": ("201", "30388=1|110=100", "18=M|110=100"),
    "pegged midpoint": ("M", "40=P|18=M", "40=P|18=M"),
    "block": ("201", "100=BLOCK", "58=block"),
    "self-match prevention": ("199", "28744=7|31625=3", "44=199"),
}


def configuration(start="2016-03-18T10:00:00", broker1=(), every=(), more=(), **by_symbol):
    """`broker1` has keys for that session, `every` for each instrument, `sap` for that one."""
    members = [{"id": member, "users": ["101"]} for member in MEMBERS]
    members[0]["best_executor"] = "BANK"
    sessions = [{"comp_id": member, "member": member} for member in MEMBERS]
    sessions[0].update(broker1)
    sessions.append({"comp_id": "SECOND", "member": "BROKER1"})
    sessions.append({"comp_id": "COPY", "member": "BROKER1", "drop_copy": True})
    usual = {"reference_price": 200, "market_order_interruption_seconds": 0, **dict(every)}
    instruments = [
        {"symbol": symbol, **keys, **by_symbol.get(symbol.lower(), {})}
        for symbol, keys in INSTRUMENTS.items()
    ]
    return {
        "venue": {"indices": ["DAX"]},
        "clock": {"mode": "manual", "start": start},
        "members": members,
        "sessions": sessions,
        "instrument_defaults": usual,
        "instruments": [*instruments, *more],
    }


def with_defaults(fields, usual):
    given = pairs_of(fields)
    return [pair for pair in pairs_of(usual) if pair[0] not in dict(given)] + given


class Trader:
    """Orders, quotes and subscriptions, for any client whose `send` returns the answers."""

    _numbers = itertools.count(1)
    last_id = None
    """The ClOrdID or QuoteID last made up."""

    def fresh_id(self):
        self.last_id = f"id{next(self._numbers)}"
        return self.last_id

    def order(self, side, size, fields="", msg_type="D"):
        """`size` is `100@200`, `100@M` for a market order, or `100@MTL`."""
        quantity, _, limit = size.partition("@")
        kind = {"M": "40=1", "MTL": "40=K"}.get(limit, f"40=2|44={limit}")
        usual = f"11={self.fresh_id()}|21=1|55=SAP|54={side}|60=<now>|38={quantity}|{kind}"
        return self.send(msg_type, with_defaults(fields, usual))

    def buy(self, size, fields=""):
        return self.order(1, size, fields)

    def sell(self, size, fields=""):
        return self.order(2, size, fields)

    def replace(self, report, size, fields=""):
        """Replace the order that an ExecutionReport is about."""
        same = f"41={report[11]}|55={report[55]}"
        return self.order(report[54], size, with_defaults(fields, same), "G")

    def cancel(self, report):
        named = f"41={report[11]}|55={report[55]}|54={report[54]}"
        return self.send("F", f"11={self.fresh_id()}|{named}|60=<now>")

    def quote(self, bid, ask, fields=""):
        (bid_size, bid_price), (ask_size, ask_price) = bid.split("@"), ask.split("@")
        sides = f"132={bid_price}|133={ask_price}|134={bid_size}|135={ask_size}"
        return self.send("S", with_defaults(fields, f"117={self.fresh_id()}|55=SAP|{sides}"))

    def market_data(self, symbol="SAP", fields="", types="012"):
        """Subscribe to increments, unless `fields` says otherwise."""
        entry_types = f"267={len(types)}|" + "".join(f"269={kind}|" for kind in types)
        head = with_defaults(fields, f"262={self.fresh_id()}|263=1|264=0|265=1")
        return self.send("V", head + pairs_of(f"{entry_types}146=1|55={symbol}"))

    def book(self, symbol="SAP", depth=0):
        return Book(self.market_data(symbol, f"263=0|264={depth}", "01")).sides


class Book:
    """What a subscriber holds. It refuses an increment that does not fit what it has."""

    def __init__(self, messages=()):
        self.entries, self.trades = {}, []
        self.apply(messages)

    def apply(self, messages):
        for message in messages:
            if message.msg_type == "W":
                self.entries.clear()
            for entry in message.entries({"W": 269, "X": 279}.get(message.msg_type)):
                self._take(entry.get(279, "0"), entry)
        return self

    def _take(self, action, entry):
        kind, price = entry[269], entry.get(270, "0")
        if kind == "2":
            self.trades.append(f"{'-' * (action == '2')}{entry[271]}@{price} {entry[58]}")
            return
        key = kind, price if kind in "01" else None
        assert (key in self.entries) == (action != "0"), f"{entry} does not fit {self.entries}"
        self.entries[key] = {tag: entry.get(tag) for tag in (270, 271, 277, 346, 58)}
        if action == "2":
            del self.entries[key]

    @property
    def sides(self):
        return self._side("0", -1), self._side("1", 1)

    def _side(self, kind, sign):
        prices = [price for found, price in self.entries if found == kind]
        prices.sort(key=lambda price: (price != "0", sign * float(price)))
        return [f"{self.entries[kind, p][271]}@{'M' if p == '0' else p}" for p in prices]

    def figure(self, kind):
        return self.entries.get((kind, None))


def fills(messages):
    reports = (m for m in messages if m.msg_type == "8" and m[150] in "F12" and m[20] != "3")
    return [f"{report[32]}@{report[31]}" for report in reports]


class TradingLine(Trader, Line):
    def take(self):
        messages = super().take()
        for message in messages:
            assert "Internal error" not in (message[58] or ""), message
            for dictionary in self.rig.dictionaries(Version(self.begin_string)):
                problem = parser_for(dictionary, True).parse(message.raw).problem
                assert problem is None, f"{problem}: {message}"
        return messages


class Floor(Rig):
    def __init__(self, version=FIX44, folder=None, stock=None, config=None, **keys):
        """With `stock`, a dictionary for each Version, messages are checked against that too."""
        self.version, self._stock, self._lines = version, stock, {}
        config = parse_config(config or configuration(**keys))
        facts = {session.settings.comp_id: session.fact for session in config.sessions}
        self.venue = Venue("XETR", config.exchange, config.clock, folder, facts)
        self.time = START
        self.acceptor = self.venue.acceptor
        self.acceptor.now = self.acceptor.wall_time = lambda: self.time
        self.desk = Desk(self.venue)
        for session in config.sessions:
            self.acceptor.add(session.settings, self.desk.application(session.trading))
        self.desk.start()

    def dictionaries(self, version):
        return [standard_dictionary(version), *([self._stock[version]] if self._stock else [])]

    def __getitem__(self, comp_id):
        if comp_id not in self._lines:
            self._lines[comp_id] = self.logon("141=Y|108=0", sender=comp_id)
        return self._lines[comp_id]

    def connect(self, sender="BROKER1", begin_string=None, next_out=1):
        return TradingLine(self, sender, begin_string or self.version, next_out)

    def resume(self, comp_id, next_out=1, version=None):
        """Log on without a reset, and return the application messages that a resend brings."""
        old = self._lines.get(comp_id)
        line = self._lines[comp_id] = self.connect(
            comp_id, version, old.next_out if old else next_out
        )
        expect(line.logon("108=0"), "A")
        return [message for message in line.send("2", "7=1|16=0") if message.msg_type != "4"]

    # The operator

    def key(self, symbol="SAP"):
        return self.venue.exchange.markets.find(symbol).key

    def phase(self, phase, symbol="SAP"):
        self.venue.execute(SetPhase(OPERATOR, self.key(symbol), Phase(phase)))

    def uncross(self, symbol="SAP"):
        self.venue.execute(Uncross(OPERATOR, self.key(symbol)))

    def advance_to(self, moment):
        self.venue.advance_to(to_instant(datetime.fromisoformat(moment)))

    def on_behalf(self, side, size):
        quantity, price = size.split("@")
        actor = Actor("BROKER1", user="101", operator=True)
        order = self.key(), Side[side.upper()], int(quantity), parse_price(price)
        return self.venue.execute(EnterOnBehalf(actor, *order))[0].order.id

    def cancel_trade(self, trade_id, reason="a mistrade"):
        trade = self.venue.journal.trade(trade_id)
        orders = map(self.venue.order, (trade.buy_order, trade.sell_order))
        self.venue.execute(CancelTrade(OPERATOR, trade, *orders, reason))

    def trades(self):
        return [f"{t.quantity}@{format_price(t.price)}" for t in self.venue.journal.trades()]

    def book(self, symbol="SAP"):
        """As the market sees it, by a snapshot over FIX."""
        self["SECOND"].take()
        return self["SECOND"].book(symbol)
