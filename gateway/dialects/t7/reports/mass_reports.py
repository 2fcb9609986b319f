"""UserOrderMassActionReports: a summary of what was deleted in bulk (ETI § 4.21).

It gives the scope, lists the persistent orders, and lists those whose deletion has to wait.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from dataclasses import field as default
from operator import attrgetter
from typing import Final

from engine.commands import Actor, CancelOrders, Command
from engine.events import OrdersCancelled
from engine.orders import CancelReason, Order
from engine.supervision.on_behalf import MassDelete
from fix_specs import tags
from fix_specs.t7 import MASS_ACTION_REASON
from gateway.dialects.seat import Seat
from gateway.dialects.t7.instruments import NO_SYMBOL, Instruments, instrument_fields
from gateway.dialects.t7.reports import codes
from gateway.dialects.values import price_text
from gateway.wire import field

MAX_LISTED: Final = 500  # Orders in one report; more reports follow.

_REASONS: Final[dict[CancelReason | None, int]] = {
    CancelReason.SESSION_LOST: 6,
    CancelReason.HALT: 105,
    CancelReason.SUSPENSION: 107,
    CancelReason.MEMBER_SUSPENDED: 117,
}
_SECOND_LOGON: Final = 7
_OF_ONE_INSTRUMENT: Final = CancelReason.HALT, CancelReason.SUSPENSION
_AFFECTED: Final = tags.NoAffectedOrders, tags.AffectedOrderID, tags.AffectedOrigClOrdID
_NOT_AFFECTED: Final = tags.NoNotAffectedOrders, tags.NotAffectedOrderID, tags.NotAffOrigClOrdID


@dataclass
class _Summary:
    deleted: list[Order] = default(default_factory=list)
    pending: list[Order] = default(default_factory=list)


class MassReports:
    def __init__(self, seat: Seat, instruments: Instruments) -> None:
        self._seat = seat
        self._instruments = instruments
        self.second_logon = False
        """Set while the session's orders go for that reason, and not because it is lost."""

    def write(self, deleted: list[Order], mass: OrdersCancelled | None) -> Iterator[bytes]:
        """The answer to the session's own request, or else a report for each product."""
        own, gone = self._seat.actor, {order.id for order in deleted}
        pending = [order for order in mass.orders if order.id not in gone] if mass else []
        request = _as_request(mass.command) if mass else None
        if request and request.actor.session == own.session:
            head = self._scope(request.instruments) + field(tags.ClOrdID, request.client_id)
            yield from self._in_parts(head, None, request, _Summary(deleted, pending))
            return
        summaries = defaultdict[tuple[bytes, CancelReason | None], _Summary](_Summary)
        for order in (*deleted, *pending):
            reason = order.cancelled or (request.reason if request else None)
            if order.session in (own.session, ""):
                summary = summaries[self._unit(order.instrument, reason, request), reason]
                (summary.pending if order.open else summary.deleted).append(order)
        for (scope, reason), summary in summaries.items():
            yield from self._in_parts(scope, reason, request, summary)

    def _scope(self, keys: tuple[str, ...] | None) -> bytes:
        if keys and len(keys) == 1:
            return instrument_fields(self._instruments[keys[0]])
        return field(tags.Symbol, self._instruments[keys[0]].product_id if keys else NO_SYMBOL)

    def _unit(self, key: str, reason: CancelReason | None, request: CancelOrders | None) -> bytes:
        """The instrument's product, where all of that was in scope."""
        product = self._instruments[key].product_id
        keys = self._instruments.products()[product]
        whole = product is not None and reason not in _OF_ONE_INSTRUMENT
        if whole and request and request.instruments is not None:
            whole = all(other in request.instruments for other in keys)
        return self._scope(tuple(keys) if whole else (key,))

    def _in_parts(
        self,
        head: bytes,
        reason: CancelReason | None,
        request: CancelOrders | None,
        summary: _Summary,
    ) -> Iterator[bytes]:
        code = _SECOND_LOGON if self.second_logon else _REASONS.get(reason, 0)
        kinds = sorted({"H" if order.terms.persistent else "Q" for order in summary.deleted})
        head += field(MASS_ACTION_REASON, code) + field(tags.UExecInst, " ".join(kinds))
        head += _filters(self._seat.actor.member, request, reason is CancelReason.ON_BEHALF)
        listed = [order for order in summary.deleted if order.terms.persistent] + summary.pending
        orders = sorted(listed, key=attrgetter("id"))
        for start in range(0, len(orders) or 1, MAX_LISTED):
            part = orders[start : start + MAX_LISTED]
            yield (
                head
                + field(tags.MassActionReportID, self._seat.venue.exchange.ledger.next_exec_id())
                + _listed([order for order in part if order.open], *_NOT_AFFECTED)
                + _listed([order for order in part if not order.open], *_AFFECTED)
            )


def _as_request(command: Command) -> CancelOrders:
    """The scope of a mass cancel, of the operator's mass deletion, or of a lost session."""
    if isinstance(command, CancelOrders):
        return command
    if isinstance(command, MassDelete):
        keys = (command.instrument,) if command.instrument else None
        return CancelOrders(command.actor, b"", keys, command.side, reason=CancelReason.ON_BEHALF)
    return CancelOrders(Actor(command.actor.member), reason=CancelReason.SESSION_LOST)


def _filters(member: str, request: CancelOrders | None, by_operator: bool) -> bytes:
    if request is None:
        return codes.parties(member, "", by_operator)
    user = request.actor.user.replace("\x01", " ")  # With a PIN, the operator may type any.
    price = request.boundary
    return (
        field(tags.Side, codes.SIDES[request.side] if request.side else None)
        + field(tags.Price, None if price is None else price_text(price))
        + codes.parties(member, user, by_operator, request.user)
    )


def _listed(orders: list[Order], count_tag: int, id_tag: int, client_id_tag: int) -> bytes:
    entries = (field(id_tag, order.id) + field(client_id_tag, order.client_id) for order in orders)
    return field(count_tag, len(orders) or None) + b"".join(entries)
