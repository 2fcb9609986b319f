"""The client's own record of its orders and quotes, kept from the venue's reports."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Final

from fix_specs import tags
from fwbsim.bots import Message

_PENDING: Final = ("A", "E", "6")  # As values of ExecType.
_BUY: Final = "1"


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
    last_price: Decimal | None = None
    last_quantity: int = 0
    bought: int = 0
    sold: int = 0
    replaces: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The terms of each replace that is not answered yet, by its ClOrdID."""


class Blotter:
    def __init__(self) -> None:
        self.orders: list[Ticket] = []
        self.by_id: dict[str, Ticket] = {}
        """By every ClOrdID and QuoteID."""

    def add(self, cl_ord_id: str, terms: dict[str, Any]) -> Ticket:
        ticket = self.by_id[cl_ord_id] = Ticket(cl_ord_id, terms)
        if "side" in terms:
            self.orders.append(ticket)
        return ticket

    def open_orders(self) -> list[Ticket]:
        return [ticket for ticket in self.orders if ticket.open]

    def on_report(self, report: Message) -> None:
        cl_ord_id = report.get(tags.ClOrdID)
        ticket = self.by_id.get(cl_ord_id) or self.by_id.get(report.get(tags.OrigClOrdID))
        if ticket is None:
            if report.get(tags.ExecType) != "0":
                return
            kind = "limit" if tags.Price in report else "market"  # Entered by the operator.
            side = "buy" if report[tags.Side] == _BUY else "sell"
            terms = {"side": side, "type": kind, "price": report.decimal(tags.Price)}
            ticket = self.add(cl_ord_id, terms)
        if cl_ord_id in ticket.replaces and report.get(tags.ExecType) not in _PENDING:
            ticket.cl_ord_id, ticket.terms = cl_ord_id, ticket.replaces.pop(cl_ord_id)
        if is_fill(report):
            self.on_fill(ticket, report)
        self.on_state(ticket, report)

    def on_fill(self, ticket: Ticket, fill: Message) -> None:
        ticket.last_price = fill.decimal(tags.LastPx)
        ticket.last_quantity = int(fill[tags.LastQty])
        if fill[tags.Side] == _BUY:
            ticket.bought += ticket.last_quantity
        else:
            ticket.sold += ticket.last_quantity

    def on_state(self, ticket: Ticket, report: Message) -> None:
        """Every report has the totals, so a restatement or a cancelled trade needs nothing more."""
        ticket.filled, ticket.open = int(report[tags.CumQty]), int(report[tags.LeavesQty])
        ticket.limit, ticket.stop = report.decimal(tags.Price), report.decimal(tags.StopPx)

    def on_mass_action(self, report: Message) -> None:
        for entry in report.group(tags.NoAffectedOrders):
            if ticket := self.by_id.get(entry.get(tags.AffectedOrigClOrdID)):
                ticket.open = 0


def is_fill(report: Message) -> bool:
    """FIX 4.2 has other values for a fill, and tells news of an old one by ExecTransType."""
    is_new = report.get(tags.ExecTransType, "0") == "0"
    return is_new and report.get(tags.ExecType) in ("F", "1", "2")
