"""Carries out steps over any FIX engine: it needs a `send`, and to hear of each message."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from itertools import count
from typing import Any, Final

from fix_specs import tags
from fwbsim.bots import Message
from fwbsim.certify.reference.blotter import Blotter, Fill, Ticket, average
from fwbsim.certify.reference.book import ASK, BID, INDICATIVE_PRICE, SURPLUS, TRADE, Book
from fwbsim.certify.reference.wording import SIDES, T7, Pairs, Standard

Arguments = dict[str, Any]

_QUOTE_TYPES: Final = {"indicative": 0, "matching": 101, "price_without_turnover": 102}


class Trader:
    """Each action of a step is a method."""

    blotter_type: type[Blotter] = Blotter
    book_type: type[Book] = Book

    def __init__(self, send: Callable[[str, Pairs], object], dialect: str) -> None:
        self.send = send
        self.wording = T7() if dialect == "t7" else Standard()
        self._ids = count(1)
        self._case: tuple[str, int] | None = None
        self._earlier_fills: set[Fill] = set()
        self.blotter = self.blotter_type()
        self.books: defaultdict[str, Book] = defaultdict(self.book_type)
        """By symbol."""
        self.names: dict[str, Ticket] = {}
        self.subscriptions: dict[str, str] = {}

    def on_step(self, step: Mapping[str, Any]) -> None:
        """For any step but the session's own: logon, logout and the automatic ones."""
        if (step["case"], step["attempt"]) != self._case:
            self._case = step["case"], step["attempt"]
            self.names, self.subscriptions = {}, {}
            self._earlier_fills = set(self.blotter.fills.values())
        arguments = {name: self.value(value) for name, value in step["arguments"].items()}
        getattr(self, step["action"])(arguments)

    def value(self, value: Any) -> Any:
        if not (isinstance(value, dict) and "from" in value):
            return value
        name = value["field"]
        if name == "trading":
            return next(i for i in value["among"] if not self.books[i["symbol"]].is_stopped)
        if value["from"] == "market":
            return self.books[value["symbol"]].value(name)
        if value["from"] == "own_account":
            return average(f for f in self.fills(value["symbol"]) if f.is_buy == ("buy" in name))
        if value["from"] == "own_quote":
            quote = self.blotter.quotes[value["symbol"]]
            taken = {"bid_size": quote.bought, "ask_size": quote.sold}
            return quote.terms[name] - taken[name] if name in taken else quote.terms[name]
        return getattr(self._named(value), name)

    def fills(self, symbol: str) -> list[Fill]:
        """Those of the running case."""
        fills = dict.fromkeys(self.blotter.fills.values())
        return [fill for fill in fills if fill.symbol == symbol and fill not in self._earlier_fills]

    def _named(self, value: Mapping[str, str]) -> Ticket:
        """An order that the operator has entered is known only by its ClOrdID."""
        return self.names.get(value["from"]) or self.blotter.by_id[value["first_cl_ord_id"]]

    def on_message(self, message: Message) -> None:
        symbol = message.get(tags.Symbol)
        match message.type:
            case "8":
                self.blotter.on_report(message)
            case "9" | "j":
                self.blotter.on_change_refused(message)
            case "AI" | "b":
                self.blotter.on_quote_status(message)
            case "UBZ":
                self.blotter.on_mass_action(message)
            case "W":
                self.books[symbol].on_snapshot(message)
            case "X":
                for entry in message.group(tags.NoMDEntries):
                    symbol = entry.get(tags.Symbol, symbol)
                    self.books[symbol].on_entry(entry)
            case "f":
                self.books[symbol].on_status(message)
            case "y" | "d":
                for entry in message.group(tags.NoRelatedSym) or [message]:
                    self.books[entry.get(tags.Symbol)].on_definition(entry.get(tags.Text))
            case "R":
                sizes = [int(size) for tag, size in message.pairs if tag == tags.OrderQty]
                self.books[symbol].latest["requested"] = max(sizes, default=0)

    def new_id(self) -> str:
        return f"R{next(self._ids)}"

    # Orders

    def buy(self, arguments: Arguments) -> None:
        ticket = self.names[arguments.get("as", "")] = self.blotter.add(self.new_id(), arguments)
        self.send("D", [(tags.ClOrdID, ticket.cl_ord_id), *self.wording.order(arguments)])

    def sell(self, arguments: Arguments) -> None:
        self.buy(arguments)

    def close_position(self, arguments: Arguments) -> None:
        fills = self.fills(arguments["instrument"]["symbol"])
        position = sum(fill.quantity if fill.is_buy else -fill.quantity for fill in fills)
        self.buy(arguments | {"side": "sell" if position > 0 else "buy", "quantity": abs(position)})

    def send_again(self, arguments: Arguments) -> None:
        head: Pairs = [(tags.PossResend, None if arguments["unmarked"] else "Y")]
        head.append((tags.ClOrdID, arguments["first_cl_ord_id"]))
        self.send("D", head + self.wording.order(self._ticket(arguments).terms))

    def replace(self, arguments: Arguments) -> None:
        ticket = self._ticket(arguments)
        terms = ticket.terms | {"quantity": self.total(ticket, arguments)} | arguments
        cl_ord_id = self.new_id()
        self.blotter.by_id[cl_ord_id], ticket.replaces[cl_ord_id] = ticket, terms
        self.send("G", self.reference(ticket, cl_ord_id) + self.wording.order(terms))

    def total(self, ticket: Ticket, arguments: Arguments) -> int:
        return ticket.filled + int(arguments.get("open", ticket.open))

    def reference(self, ticket: Ticket, cl_ord_id: str) -> Pairs:
        return [(tags.ClOrdID, cl_ord_id), (tags.OrigClOrdID, ticket.cl_ord_id)]

    def cancel(self, arguments: Arguments) -> None:
        self._cancel(self._ticket(arguments))

    def cancel_open(self, _: Arguments) -> None:
        for ticket in self.blotter.open_orders():
            self._cancel(ticket)

    def mass_cancel(self, arguments: Arguments) -> None:
        msg_type, pairs = self.wording.mass_cancel(arguments)
        self.send(msg_type, [(tags.ClOrdID, self.new_id()), *pairs])

    def _cancel(self, ticket: Ticket) -> None:
        terms = ticket.terms | {
            "quantity": ticket.report.get(tags.OrderQty) or ticket.terms["quantity"]
        }
        self.send("F", self.reference(ticket, self.new_id()) + self.wording.cancel(terms))

    def _ticket(self, arguments: Arguments) -> Ticket:
        ticket = self.blotter.by_id[arguments["first_cl_ord_id"]]
        ticket.terms["instrument"] = arguments["instrument"]
        return ticket

    # Inquiries

    def status(self, arguments: Arguments) -> None:
        ticket = self._ticket(arguments)
        side = (tags.Side, SIDES[arguments["side"]])
        self.send("H", [(tags.ClOrdID, ticket.cl_ord_id), *self._instrument(arguments), side])

    def mass_status(self, _: Arguments) -> None:
        self.send("AF", [(tags.MassStatusReqID, self.new_id()), (tags.MassStatusReqType, 7)])

    def security_list(self, _: Arguments) -> None:
        self.send("x", [(tags.SecurityReqID, self.new_id()), (tags.SecurityListRequestType, 4)])

    def security_status(self, arguments: Arguments) -> None:
        head: Pairs = [(tags.SecurityStatusReqID, self.new_id()), (tags.SubscriptionRequestType, 0)]
        self.send("e", head + self._instrument(arguments))

    def session_status(self, _: Arguments) -> None:
        self.send("g", [(tags.TradSesReqID, self.new_id()), (tags.SubscriptionRequestType, 0)])

    def subscribe(self, arguments: Arguments) -> None:
        name = self.subscriptions[arguments["instrument"]["symbol"]] = self.new_id()
        self._request_market_data(name, int(arguments["updates"] != "none"), arguments)

    def unsubscribe(self, arguments: Arguments) -> None:
        name = self.subscriptions.pop(arguments["instrument"]["symbol"])
        self._request_market_data(name, 2, arguments)

    def _request_market_data(self, name: str, kind: int, arguments: Arguments) -> None:
        entry_types = [BID, ASK, TRADE, INDICATIVE_PRICE, SURPLUS]
        pairs: Pairs = [
            (tags.MDReqID, name),
            (tags.SubscriptionRequestType, kind),
            (tags.MarketDepth, arguments.get("depth", 0)),
            (tags.MDUpdateType, int(arguments.get("updates") != "full")),
            (tags.NoMDEntryTypes, len(entry_types)),
            *((tags.MDEntryType, entry_type) for entry_type in entry_types),
            (tags.NoRelatedSym, 1),
        ]
        self.send("V", pairs + self._instrument(arguments))

    # Quotes

    def quote(self, arguments: Arguments) -> None:
        kind = (tags.QuoteType, _QUOTE_TYPES.get(arguments.get("kind", "")))
        head = [*self._new_quote(arguments), kind, *self._instrument(arguments)]
        self.send("S", head + _sides(arguments))

    def mass_quote(self, arguments: Arguments) -> None:
        pairs, entries = self._new_quote(arguments), len(arguments["instruments"])
        pairs += [(tags.NoQuoteSets, 1), (tags.QuoteSetID, 1)]
        pairs.append((tags.UnderlyingSymbol, arguments["instruments"][0]["symbol"]))
        pairs += [(tags.TotNoQuoteEntries, entries), (tags.NoQuoteEntries, entries)]
        for instrument in arguments["instruments"]:
            entry_id = self.new_id()
            self.blotter.by_id[entry_id] = self.names[arguments.get("as", "")]
            pairs += [(tags.QuoteEntryID, entry_id), *self.wording.instrument(instrument)]
            pairs += _sides(arguments)
        self.send("i", pairs)

    def cancel_quote(self, arguments: Arguments) -> None:
        head: Pairs = [(tags.QuoteID, self.new_id()), (tags.QuoteCancelType, 1)]
        self.send("Z", [*head, (tags.NoQuoteEntries, 1), *self._instrument(arguments)])

    def request_quote(self, arguments: Arguments) -> None:
        pairs: Pairs = [(tags.QuoteReqID, self.new_id()), (tags.NoRelatedSym, 1)]
        pairs += self._instrument(arguments)
        pairs.append((tags.Side, SIDES.get(arguments.get("side", ""))))
        pairs.append((tags.OrderQty, arguments.get("quantity")))
        self.send("R", pairs + self.wording.parties())

    def best_execution(self, arguments: Arguments) -> None:
        both = {
            "size": (tags.BidSize, tags.OfferSize),
            "improvement": (tags.BidPxImprovement, tags.OfferPxImprovement),
            "reserve": (tags.BidReserveSize, tags.OfferReserveSize),
        }
        sides = [(tag, arguments[name]) for name, pair in both.items() for tag in pair]
        self.send("S", self._new_quote(arguments) + self._instrument(arguments) + sides)

    def freeze(self, arguments: Arguments, event: int = 111) -> None:
        events: Pairs = [(tags.NoEvents, 1), (tags.EventType, event)]
        self.send("U27", self._instrument(arguments) + events)

    def unfreeze(self, arguments: Arguments) -> None:
        self.freeze(arguments, 112)

    def _new_quote(self, arguments: Arguments) -> Pairs:
        ticket = self.names[arguments.get("as", "")] = self.blotter.add(self.new_id(), arguments)
        return [(tags.QuoteID, ticket.cl_ord_id)]

    def _instrument(self, arguments: Arguments) -> Pairs:
        return self.wording.instrument(arguments["instrument"])

    # FIX LF

    def trader_logon(self, arguments: Arguments, kind: int = 1) -> None:
        assert isinstance(self.wording, T7)
        self.wording.user = arguments["user"]
        head: Pairs = [(tags.Username, arguments["user"]), (tags.Password, "any")]
        self.send("BE", [*head, (tags.UserRequestID, self.new_id()), (tags.UserRequestType, kind)])

    def trader_logout(self, arguments: Arguments) -> None:
        self.trader_logon(arguments, 2)


def _sides(arguments: Arguments) -> Pairs:
    return [
        (tags.BidPx, arguments["bid"]),
        (tags.OfferPx, arguments["ask"]),
        (tags.BidSize, arguments["bid_size"]),
        (tags.OfferSize, arguments["ask_size"]),
    ]
