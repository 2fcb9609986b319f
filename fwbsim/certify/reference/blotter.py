"""The client's own record of its orders, quotes and fills, kept from the venue's reports."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Final

from fix_specs import tags
from fwbsim.bots import Message

_PENDING: Final = ("A", "E", "6")  # As values of ExecType.
_REJECTED: Final = "8"
_BUY: Final = "1"
_NON_PERSISTENT: Final = "Q"  # As a value of ExecInst.


@dataclass(eq=False)
class Fill:
    symbol: str
    is_buy: bool
    quantity: int
    price: Decimal


@dataclass(eq=False)
class Ticket:
    """An order or a quote. The fields that a step can ask for have the scenario format's names."""

    cl_ord_id: str
    """That of the last request that the venue accepted."""
    terms: dict[str, Any]
    """What a replace must repeat."""
    filled: int = 0
    open: int = 0
    limit: Decimal | None = None
    stop: Decimal | None = None
    report: Message = field(default_factory=lambda: Message(()))
    """The latest."""
    fills: list[Fill] = field(default_factory=list)
    replaces: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The terms of each replace that is not answered yet, by its ClOrdID."""

    @property
    def last_price(self) -> Decimal:
        return self.fills[-1].price

    @property
    def last_quantity(self) -> int:
        return self.fills[-1].quantity

    @property
    def average_price(self) -> Decimal:
        return average(self.fills)

    @property
    def bought(self) -> int:
        return sum(fill.quantity for fill in self.fills if fill.is_buy)

    @property
    def sold(self) -> int:
        return sum(fill.quantity for fill in self.fills if not fill.is_buy)


class Blotter:
    def __init__(self) -> None:
        self.orders: list[Ticket] = []
        self.by_id: dict[str, Ticket] = {}
        """By every ClOrdID and QuoteID."""
        self.fills: dict[str, Fill] = {}
        """By the ExecID of the fill, and of each correction of it."""
        self.quotes: dict[str, Ticket] = {}
        """By symbol, the last that the venue accepted."""
        self._seen: set[tuple[str, str, str]] = set()

    def add(self, cl_ord_id: str, terms: dict[str, Any]) -> Ticket:
        ticket = self.by_id[cl_ord_id] = Ticket(cl_ord_id, terms)
        if "side" in terms:
            self.orders.append(ticket)
        return ticket

    def open_orders(self) -> list[Ticket]:
        return [ticket for ticket in self.orders if ticket.open]

    def on_report(self, report: Message) -> None:
        cl_ord_id, kind = report.get(tags.ClOrdID), report.get(tags.ExecType)
        ticket = self.by_id.get(cl_ord_id) or self.by_id.get(report.get(tags.OrigClOrdID))
        name = report.get(tags.OrderID), report.get(tags.ExecID), kind
        if name in self._seen or kind == _REJECTED:
            return
        if name[1] not in ("", "0"):  # Every status report has the ExecID 0.
            self._seen.add(name)
        if ticket is None:
            if kind != "0":
                return
            order_type = "limit" if tags.Price in report else "market"  # Entered by the operator.
            side = "buy" if report[tags.Side] == _BUY else "sell"
            terms = {"side": side, "type": order_type, "price": report.decimal(tags.Price)}
            ticket = self.add(cl_ord_id, {**terms, "instrument": {"symbol": report[tags.Symbol]}})
        if cl_ord_id in ticket.replaces and kind not in _PENDING:
            ticket.cl_ord_id, ticket.terms = cl_ord_id, ticket.replaces.pop(cl_ord_id)
        if fill := self.fills.get(report.get(tags.ExecRefID)):
            self.on_amendment(fill, report)
        elif is_fill(report):
            self.on_fill(ticket, report)
        self.on_state(ticket, report)

    def on_fill(self, ticket: Ticket, report: Message) -> None:
        size, price = int(report[tags.LastQty]), Decimal(report[tags.LastPx])
        symbol = ticket.terms.get("instrument", {}).get("symbol") or report[tags.Symbol]
        ticket.fills.append(Fill(symbol, report[tags.Side] == _BUY, size, price))
        self.fills[report[tags.ExecID]] = ticket.fills[-1]

    def on_amendment(self, fill: Fill, report: Message) -> None:
        self.fills[report[tags.ExecID]] = fill
        if report.get(tags.ExecType) == "G" or report.get(tags.ExecTransType) == "2":
            fill.quantity, fill.price = int(report[tags.LastQty]), Decimal(report[tags.LastPx])
        else:
            fill.quantity = 0

    def on_state(self, ticket: Ticket, report: Message) -> None:
        """Every report has the totals, so a restatement needs nothing more."""
        ticket.filled, ticket.open = int(report[tags.CumQty]), int(report[tags.LeavesQty])
        ticket.report = report
        ticket.limit, ticket.stop = report.decimal(tags.Price), report.decimal(tags.StopPx)

    def on_change_refused(self, refusal: Message) -> None:
        name = refusal.get(tags.ClOrdID) or refusal.get(tags.BusinessRejectRefID)
        if ticket := self.by_id.get(name):
            ticket.replaces.pop(name, None)

    def on_quote_status(self, report: Message) -> None:
        ticket = self.by_id.get(report.get(tags.QuoteID))
        if ticket and "instrument" in ticket.terms and report.get(tags.QuoteStatus) == "0":
            self.quotes[ticket.terms["instrument"]["symbol"]] = ticket

    def on_mass_action(self, report: Message) -> None:
        """FIX LF lists the persistent orders that have gone. The others in its scope go unnamed."""
        for entry in report.group(tags.NoAffectedOrders):
            if ticket := self.by_id.get(entry.get(tags.AffectedOrigClOrdID)):
                ticket.open = 0
        if _NON_PERSISTENT not in report.get(tags.UExecInst):
            return
        spared = {value for tag, value in report.pairs if tag == tags.NotAffOrigClOrdID}
        for ticket in self.open_orders():
            if ticket.cl_ord_id not in spared and _goes_unnamed(ticket.report, report):
                ticket.open = 0


def _goes_unnamed(last: Message, mass_report: Message) -> bool:
    scope = tags.Symbol, tags.SecurityID, tags.SecurityAltID, tags.Side
    covered = all(mass_report.get(tag) in ("", "[N/A]", last.get(tag)) for tag in scope)
    return covered and _NON_PERSISTENT in last.get(tags.ExecInst)


def average(fills: Iterable[Fill]) -> Decimal:
    sizes = [(fill.quantity, fill.price) for fill in fills]
    return sum(size * price for size, price in sizes) / Decimal(sum(size for size, _ in sizes))


def is_fill(report: Message) -> bool:
    """FIX 4.2 has other values for a fill, and tells news of an old one by ExecTransType."""
    is_new = report.get(tags.ExecTransType, "0") == "0"
    return is_new and report.get(tags.ExecType) in ("F", "1", "2")
