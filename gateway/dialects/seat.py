"""A session's seat at the exchange: its ClOrdIDs, its member's orders, and its commands."""

import re
from typing import Any, Final

from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import Actor, CancelOrder, Command, EnterOrder, ReplaceOrder, SessionLost
from engine.events import Event, Refused
from engine.orders import Order
from fix_specs import tags
from gateway.dialects.settings import TradingSettings
from gateway.session import Session
from gateway.venue import Venue
from gateway.wire import Message, printable
from gateway.wire.fields import whole_number

MAX_CLIENT_ID_BYTES: Final = 128

_ON_BEHALF: Final = re.compile(rb"OB-([0-9]{1,18})")


class Misnamed(Refusal):
    """The order lives, but not under the name that the request gives it."""


def too_late(field: str, name: bytes, order: Order) -> Refusal:
    allowed = f"it is too late, the order is {order.status}"
    return Refusal(Reason.TOO_LATE, "§ 31", field, printable(name), allowed)


class Seat:
    """What the parts of a dialect act through. Whatever is refused raises a Refusal."""

    def __init__(self, session: Session, venue: Venue, settings: TradingSettings) -> None:
        self.session = session
        self.venue = venue
        self.settings = settings
        self.actor = Actor(settings.member, session.comp_id)
        self.client_ids = venue.journal.client_ids(session.comp_id)
        """Each leads to its order's ID: negated for a refused change, 0 where there is no order."""
        self.in_hand: Command | None = None
        """The command being submitted, whose refusal is raised and so needs no reporter."""
        self.to_refuse = 0
        self.refusal_text = ""
        """So many new orders are refused next, and so explained, whatever they say."""

    # ClOrdIDs

    def claim(self, client_id: bytes) -> None:
        """Refuse a ClOrdID that is not fresh. `enter` and `amend` spend it."""
        if self.client_ids.find(client_id) is not None:
            reason, allowed = Reason.DUPLICATE_ID, "this session has already used it today"
        elif len(client_id) > MAX_CLIENT_ID_BYTES:
            reason = Reason.INVALID_VALUE
            allowed = f"it may have at most {MAX_CLIENT_ID_BYTES} bytes"
        else:
            return
        raise Refusal(reason, "", Field.CLIENT_ID, printable(client_id), allowed)

    def is_repeat(self, message: Message) -> bool:
        """Whether the client sends a request again that we have already had."""
        fields = message.fields
        resent = b"Y" in (fields.get(tags.PossResend), fields.get(tags.PossDupFlag))
        return resent and self.client_ids.find(fields.get(tags.ClOrdID, b"")) is not None

    def find_order(self, client_id: bytes | None, order_id: bytes | None = None) -> Order | None:
        """The member's order, live or ended, by any ClOrdID of this session or else by OrderID."""
        number = abs(self.client_ids.find(client_id or b"") or 0)
        on_behalf = None if number else _ON_BEHALF.fullmatch(client_id or b"")
        order = self.venue.order(int(on_behalf[1])) if on_behalf else None
        if order is None or not order.on_behalf:
            order = self.venue.order(number or whole_number(order_id) or 0)
        return order if order and order.member == self.settings.member else None

    def live_order(self, client_id: bytes | None, order_id: bytes | None = None) -> Order:
        """The order that a replace or cancel names by its latest ClOrdID, or by OrderID."""
        order = self.find_order(client_id, order_id)
        named = client_id or order_id
        field = Field.ORDER if client_id or not order_id else "OrderID (37)"
        if order is None:
            allowed = f"{self.settings.member} has no such order"
            if named is None:
                allowed = "name the order by its latest ClOrdID, or by OrderID (37)"
            raise Refusal(Reason.UNKNOWN_ORDER, "§ 31", field, named and printable(named), allowed)
        if (number := whole_number(order_id)) and number != order.id:
            allowed = f"that is order {order.id}, but OrderID (37) is {number}"
        elif not order.open:
            raise too_late(field, named or b"", order)
        elif client_id == order.client_id or number:
            return order
        elif (self.client_ids.find(client_id or b"") or 0) < 0:
            allowed = (
                f"that request was refused, and the order is still {printable(order.client_id)}"
            )
        elif order.pending_replaces:
            return order  # A pending replace has a ClOrdID that the order does not bear yet.
        else:
            allowed = f"the order was replaced, and is now {printable(order.client_id)}"
        raise Misnamed(Reason.UNKNOWN_ORDER, "§ 31", field, named and printable(named), allowed)

    # Commands

    def submit(self, command: Command, later: bool = False) -> list[Event]:
        """The events have gone to the reporters when this returns, but see `Venue.submit`."""
        self.in_hand = command
        events = self.venue.submit(command, later)
        self.in_hand = None
        if events and type(first := events[0]) is Refused and first.command is command:
            raise first.refusal
        return events

    def enter(self, command: EnterOrder, later: bool = False) -> None:
        if self.to_refuse:
            self.to_refuse -= 1
            name = printable(command.client_id)
            raise Refusal(Reason.INJECTED_FAULT, "", Field.CLIENT_ID, name, self.refusal_text)
        accepted: Any = self.submit(command, later)[0]
        self.client_ids.add(command.client_id, accepted.order.id)

    def amend(self, command: ReplaceOrder | CancelOrder) -> None:
        self.submit(command)
        self.client_ids.add(command.client_id, command.order_id)

    def lose_session(self) -> None:
        if not self.settings.drop_copy:
            self.venue.submit(SessionLost(self.actor, self.settings.cancel_on_disconnect))
