"""Carries out what a trader, or a step of the certification, asks for."""

import asyncio
import contextlib
from decimal import Decimal

from tests.oms.system.blotter import Blotter
from tests.oms.system.market import Market
from tests.oms.system.message import Message, stamp
from tests.oms.system.tickets import SIDE, Tickets

_QUOTE_KINDS = {"indicative": 0, "matching": 101, "price_without_turnover": 102}


class Refused(Exception):
    """The system will not send this."""


class Desk:
    """Each action of a step is a method `do_<action>`."""

    def __init__(self, has, engine):
        self.has, self.engine = has, engine
        self.blotter, self.market = Blotter(has), Market(has)
        self.tickets = Tickets(engine.speaks)
        self.count = 0
        self.status_came = asyncio.Event()
        engine.on_message, engine.on_logon = self.on_message, self.on_logon
        self.new_case()

    def new_case(self):
        self.blotter.new_case()
        self.market.new_case()
        self.names, self.subscriptions, self.watched = {}, {}, set()
        self.count *= not self.has("ids_restart_each_case")

    def new_id(self):
        self.count += 1
        if self.has("numeric_ids"):
            return str(self.count)
        if self.has("odd_ids"):
            return f"{'aA'[self.count % 2]} desk#7/{self.count // 2:030}=x+y"
        return f"OMS-{self.count}"

    def send(self, kind, *pairs):
        message = Message(kind, *pairs)
        if kind in ("F", "G") and self.has("transact_time_of_order"):
            message[60] = dict(self.blotter.by_id[message[11]].fields).get(60, message[60])
        self.blotter.by_number[self.engine.send(message)] = message[11]

    def on_logon(self):
        self.count *= not self.has("ids_restart_at_logon")
        if self.has("cancel_on_logon"):
            self.do_mass_cancel({})
        if self.has("status_after_logon"):
            self.do_mass_status({})
        if self.has("list_after_logon") or self.has("checks_ticks"):
            self.do_security_list({})

    def on_message(self, message):
        blotter, market = self.blotter, self.market
        handlers = {
            "8": blotter.on_report,
            "9": blotter.on_cancel_reject,
            "UBZ": blotter.on_mass_action,
            "AE": blotter.on_trade_capture,
            "W": market.on_snapshot,
            "X": market.on_increment,
            "f": market.on_status,
            "R": market.on_quote_request,
            **dict.fromkeys(("3", "j"), blotter.on_reject),
            **dict.fromkeys(("AI", "b"), blotter.on_quote_status),
            **dict.fromkeys(("y", "d"), market.on_list),
        }
        if message.kind in handlers:
            handlers[message.kind](message)
        if message.kind == "B" and self.has("no_use_for_news"):
            self.send("j", (45, message[34]), (372, "B"), (380, 3))
        if message[150] == "F" and self.has("status_after_each_fill"):
            order = blotter.by_id.get(message[11])
            if order and "side" in order.terms:
                self.ask_status(order)
        if message.kind in ("f", "j"):
            self.status_came.set()
        if message.kind == "9" and self.has("status_after_refusal"):
            self.ask_status(blotter.by_id[message[11]])

    # Values that a step only names

    def resolve(self, value):
        if not (isinstance(value, dict) and "from" in value):
            return value
        source, field, symbol = value["from"], value["field"], value.get("symbol")
        if field == "trading":
            trading = [one for one in value["among"] if one["symbol"] not in self.market.halted]
            return trading[0]
        if source == "market":
            return self.market.value(field, symbol)
        if source == "own_quote":
            return self.blotter.standing[symbol][field]
        if source == "own_account":
            fills = self.blotter.fills(symbol)
            return self.price(self.blotter.average([f for f in fills if f.side in field]))
        return self.of_order(self.names.get(source) or self.order(value), field)

    def of_order(self, order, field):
        fills = list(order.fills.values())
        return {
            "filled": lambda: order.filled,
            "open": lambda: order.open,
            "limit": lambda: order.terms["price"],
            "stop": lambda: order.terms["stop"],
            "last_price": lambda: fills[-1].price,
            "last_quantity": lambda: fills[-1].quantity,
            "average_price": lambda: self.price(self.blotter.average(fills)),
            "bought": lambda: sum(fill.quantity for fill in fills if fill.side == "buy"),
            "sold": lambda: sum(fill.quantity for fill in fills if fill.side == "sell"),
        }[field]()

    @staticmethod
    def price(number):
        return f"{round(number, 6).normalize():f}"

    def order(self, step):
        order = self.blotter.by_id[step["first_cl_ord_id"]]
        if "instrument" in step:
            order.terms["instrument"] = step["instrument"]
        return order

    # Checks before a request

    async def vet(self, action, step):
        """What a careful system looks at before it lets an order or a replace out."""
        if action not in ("buy", "sell", "replace"):
            return
        symbol = step["instrument"]["symbol"]
        if self.has("no_orders_in_a_halt"):
            await self.watch(symbol)
            if symbol in self.market.halted:
                raise Refused
        if self.has("checks_ticks") and step.get("price"):
            tick = self.market.listed[symbol]["tick"]
            if ":" not in tick and Decimal(step["price"]) % Decimal(tick):
                raise Refused

    async def watch(self, symbol):
        """The venue ends subscriptions with each case."""
        if symbol not in self.watched:
            self.watched.add(symbol)
            self.status_came.clear()
            self.send("e", (324, self.new_id()), (55, symbol), (263, 1))
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self.status_came.wait(), 2)

    def living(self, step):
        order = self.order(step)
        if order.dropped or (self.has("keeps_dead_orders_alone") and not order.live):
            raise Refused
        return order

    # Orders

    def do_buy(self, step):
        again = self.has("refused_id_again") and self.blotter.orders[-1:]
        for _ in range(1 + self.has("order_sent_twice")):
            refused = again and not again[0].order_id
            order = self.blotter.add(again[0].first_id if refused else self.new_id(), dict(step))
            self.names[step.get("as")] = order
            order.fields = [(11, order.first_id), *self.tickets.order(step)]
            self.send("D", *order.fields)

    do_sell = do_buy

    def do_close_position(self, step):
        position = self.blotter.position(step["instrument"]["symbol"])
        self.do_buy(step | {"side": "sell" if position > 0 else "buy", "quantity": abs(position)})

    def do_send_again(self, step):
        marked = None if step.get("unmarked") else "Y"
        self.send("D", (97, marked), *self.order(step).fields)

    def request(self, order, terms):
        """A new link of the chain."""
        name, has = self.new_id(), self.has
        latest = next((key for key, asked in reversed(order.asked.items()) if asked), None)
        previous = order.first_id if has("first_id_in_chain") else latest or order.current_id
        self.blotter.by_id[name], order.asked[name] = order, terms
        by_order_id = has("order_id_too") or has("order_id_only") or has("no_orig_cl_ord_id")
        return (11, name), (41, previous), (37, order.order_id if by_order_id else None)

    def latest_terms(self, order):
        return next(filter(None, reversed(order.asked.values())), order.terms)

    def do_replace(self, step):
        order = self.living(step)
        terms = self.latest_terms(order) | step
        if "open" in step:
            filled = 0 if self.has("replace_open_quantity") else order.filled
            terms["quantity"] = filled + int(step["open"])
        self.send("G", *self.request(order, terms), *self.tickets.order(terms))

    def do_cancel(self, step):
        self.cancel(self.living(step))

    def cancel(self, order):
        terms = dict(self.latest_terms(order))
        if self.has("cancel_open_quantity"):
            terms["quantity"] = order.open
        if self.has("cancel_first_quantity"):
            terms["quantity"] = dict(order.fields).get(38, terms["quantity"])
        self.send("F", *self.request(order, None), *self.tickets.cancel(terms))

    def do_cancel_open(self, step):
        if self.has("cancel_open_by_mass_cancel"):
            self.do_mass_cancel({})
            return
        live = [order for order in self.blotter.orders if order.live]
        for order in live[:: -1 if self.has("cancel_open_in_reverse") else 1]:
            self.cancel(order)

    def do_mass_cancel(self, step):
        instrument, side = step.get("instrument"), (54, SIDE.get(step.get("side")))
        scope = (11, self.new_id()), *self.tickets.parties(), *self.tickets.instrument(instrument)
        self.blotter.mass_cancelling = True
        if self.tickets.t7:
            self.send("UCA", *scope, (1374, 7), side)
        else:
            self.send("q", *scope, (530, 1 if instrument else 7), side, (60, stamp()))

    # Inquiries

    def do_status(self, step):
        self.ask_status(self.order(step))

    def ask_status(self, order):
        order_id = 37, order.order_id if self.has("order_id_too") else None
        instrument = self.tickets.instrument(order.terms["instrument"])
        side = 54, SIDE[order.terms["side"]]
        self.send("H", (11, order.current_id), order_id, *instrument, side)

    def do_mass_status(self, step):
        self.send("AF", (584, self.new_id()), (585, 7))

    def do_security_list(self, step):
        if self.engine.speaks == "4.2":
            self.send("c", (320, self.new_id()), (321, 3))
        else:
            self.send("x", (320, self.new_id()), (559, 4))

    def do_security_status(self, step):
        self.send("e", (324, self.new_id()), (55, step["instrument"]["symbol"]), (263, 0))

    def do_session_status(self, step):
        self.send("g", (335, self.new_id()), (263, 0))

    def do_subscribe(self, step):
        name = self.subscriptions[step["instrument"]["symbol"]] = self.new_id()
        self.market_data(name, 0 if step["updates"] == "none" else 1, step)

    def do_unsubscribe(self, step):
        name = self.subscriptions.pop(step["instrument"]["symbol"])
        self.market_data(self.new_id() if self.has("unsubscribe_new_id") else name, 2, step)

    def market_data(self, name, kind, step):
        updates = None if kind != 1 else 0 if step["updates"] == "full" else 1
        head = (262, name), (263, kind), (264, step.get("depth", 0)), (265, updates)
        types = (267, 3), (269, 0), (269, 1), (269, 2)
        self.send("V", *head, *types, (146, 1), (55, step["instrument"]["symbol"]))

    # Quotes

    def new_quote(self, step):
        name = "QUOTE" if self.has("constant_quote_id") else self.new_id()
        quote = self.names[step.get("as")] = self.blotter.add(name, dict(step))
        return 117, quote.first_id

    @staticmethod
    def two_sides(step):
        sides = {132: "bid", 133: "ask", 134: "bid_size", 135: "ask_size"}
        return [(tag, step[name]) for tag, name in sides.items()]

    def do_quote(self, step):
        kind, symbol = _QUOTE_KINDS.get(step.get("kind")), step["instrument"]["symbol"]
        if self.has("quotes_by_mass_quote"):
            self.do_mass_quote(step | {"instruments": [step["instrument"]]}, kind)
        else:
            self.send("S", self.new_quote(step), (537, kind), (55, symbol), *self.two_sides(step))

    def do_mass_quote(self, step, kind=None):
        symbols = [instrument["symbol"] for instrument in step["instruments"]]
        underlying = 311, symbols[0] if self.engine.speaks == "4.2" else None
        fields = [(296, 1), (302, 1), underlying, (304, len(symbols)), (295, len(symbols))]
        for number, symbol in enumerate(symbols, 1):
            fields += [(299, number), (55, symbol), *self.two_sides(step)]
        self.send("i", self.new_quote(step), (537, kind), *fields)

    def do_cancel_quote(self, step):
        self.send("Z", (117, self.new_id()), (298, 1), (295, 1), (55, step["instrument"]["symbol"]))

    def do_request_quote(self, step):
        entry = *self.tickets.instrument(step["instrument"]), (54, SIDE.get(step.get("side")))
        entry += (38, step.get("quantity")), *self.tickets.parties()
        self.send("R", (131, self.new_id()), (146, 1), *entry)

    def do_best_execution(self, step):
        tags = {"size": (134, 135), "improvement": (28751, 28752), "reserve": (28753, 28754)}
        fields = [(tag, step[name]) for name, pair in tags.items() for tag in pair]
        self.send("S", self.new_quote(step), (55, step["instrument"]["symbol"]), *fields)

    def do_freeze(self, step, event=111):
        self.send("U27", (55, step["instrument"]["symbol"]), (864, 1), (865, event))

    def do_unfreeze(self, step):
        self.do_freeze(step, 112)

    # The session

    def do_logout(self, step):
        if self.has("mass_cancel_before_logout"):
            self.do_mass_cancel({})
        self.engine.log_out()
        if self.has("order_after_logout"):
            self.do_mass_cancel({})

    def do_trader_logon(self, step, kind=1):
        self.tickets.trader = step["user"]
        self.send("BE", (553, step["user"]), (554, "secret"), (923, self.new_id()), (924, kind))

    def do_trader_logout(self, step):
        self.do_trader_logon(step, 2)
