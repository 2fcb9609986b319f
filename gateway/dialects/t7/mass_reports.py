"""UserOrderMassActionReports, which stand for the ExecutionReports of the orders they list."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Final

from engine.commands import CancelOrders
from engine.events import OrderCancelled
from engine.orders import CancelReason, Order
from fix_specs import tags
from fix_specs.t7 import MASS_ACTION_REASON
from gateway.dialects.t7 import codes
from gateway.dialects.t7.instruments import NO_SYMBOL, Instruments
from gateway.dialects.t7.outcome import Outcome
from gateway.dialects.trading import TradingApplication
from gateway.dialects.values import PRICE_TEXTS
from gateway.wire import field

MAX_LISTED: Final = 500  # Orders in one report; more reports follow.

_REASONS: Final[dict[CancelReason | None, int]] = {
    CancelReason.SESSION_LOST: 6,
    CancelReason.HALT: 105,
    CancelReason.SUSPENSION: 107,
    CancelReason.MEMBER_SUSPENDED: 117,
}
_AFFECTED: Final = tags.NoAffectedOrders, tags.AffectedOrderID, tags.AffectedOrigClOrdID
_NOT_AFFECTED: Final = tags.NoNotAffectedOrders, tags.NotAffectedOrderID, tags.NotAffOrigClOrdID


def mass_reports(
    outcome: Outcome, application: TradingApplication, instruments: Instruments
) -> Iterator[bytes]:
    """The answer to the session's own request, or else a report for each instrument."""
    deletions, mass = list(outcome.wholesale.values()), outcome.mass_cancel
    command, own = mass.command if mass else None, application.actor
    if mass and isinstance(command, CancelOrders) and command.actor.session == own.session:
        deleted = {deletion.order.id for deletion in deletions}
        head = _answer(command, instruments) + codes.PARTIES[own.member, command.actor.user, False]
        orders = [(order, order.id in deleted) for order in mass.orders]
        yield from _in_parts(head, orders, application)
        return
    groups: defaultdict[tuple[str, CancelReason | None], list[OrderCancelled]] = defaultdict(list)
    for deletion in deletions:
        order = deletion.order
        if order.member == own.member and order.session in (own.session, ""):
            groups[order.instrument, order.cancelled].append(deletion)
    user = command.actor.user if command else ""
    for (key, reason), group in groups.items():
        kinds = sorted({"H" if deletion.order.terms.persistent else "Q" for deletion in group})
        head = (
            instruments.fields[key]
            + field(MASS_ACTION_REASON, _REASONS.get(reason, 0))
            + field(tags.UExecInst, " ".join(kinds))
            + codes.PARTIES[own.member, user, reason is CancelReason.ON_BEHALF]
        )
        yield from _in_parts(head, [(deletion.order, True) for deletion in group], application)


def _answer(request: CancelOrders, instruments: Instruments) -> bytes:
    keys, side, price = request.instruments, request.side, request.price
    if keys and len(keys) == 1:
        scope = instruments.fields[keys[0]]
    else:
        scope = field(tags.Symbol, instruments[keys[0]].product_id if keys else NO_SYMBOL)
    return (
        scope
        + field(tags.ClOrdID, request.client_id)
        + field(MASS_ACTION_REASON, 0)
        + field(tags.Side, codes.SIDES[side] if side else None)
        + field(tags.Price, None if price is None else PRICE_TEXTS[price])
    )


def _in_parts(
    head: bytes, orders: list[tuple[Order, bool]], application: TradingApplication
) -> Iterator[bytes]:
    """An order that is not deleted yet is in a freeze, and its deletion pending."""
    for start in range(0, len(orders) or 1, MAX_LISTED):
        part = orders[start : start + MAX_LISTED]
        yield (
            head
            + field(tags.MassActionReportID, application.venue.exchange.ledger.next_exec_id())
            + _listed([order for order, deleted in part if not deleted], *_NOT_AFFECTED)
            + _listed([order for order, deleted in part if deleted], *_AFFECTED)
        )


def _listed(orders: list[Order], count_tag: int, id_tag: int, client_id_tag: int) -> bytes:
    entries = (field(id_tag, order.id) + field(client_id_tag, order.client_id) for order in orders)
    return field(count_tag, len(orders) or None) + b"".join(entries)
