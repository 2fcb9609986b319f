"""Entering, replacing and cancelling orders."""

import contextlib
from collections import deque
from typing import Final

from engine.basics.prices import format_price, parse_price
from engine.commands import Actor, CancelOrders, EnterOrder, ReplaceOrder
from engine.events import OrderEvent
from engine.orders import CancelReason, Order, OrderType
from fix_specs import msg_types, tags
from fwbsim.certify.judge.checks import (
    INSTRUMENT,
    check_answer,
    check_instrument,
    command_of,
    compare,
    is_foreseeable,
)
from fwbsim.certify.judge.facts import PRICE, QUANTITY, SIDE, order_facts, price_text, side_text
from fwbsim.certify.report.model import Difference
from fwbsim.certify.scenarios.model import Arguments
from fwbsim.certify.stage.commands import order_command, replace_command, side_of
from fwbsim.certify.stage.scene import Scene, misplayed
from fwbsim.certify.stage.traffic import MASS_CANCELS, Entry, Failure, type_name
from fwbsim.certify.stage.witness import Request
from gateway.grading.grader import Check

_TOTAL: Final = "OrderQty (38) of a replace is the whole order, including what has been filled."
_SIDES: Final = {"1": "buy", "2": "sell"}


async def enter(scene: Scene, arguments: Arguments) -> None:
    expected, name = order_command(scene, Actor(), arguments), arguments.get("as")
    optional = is_foreseeable(scene, arguments)
    request = await scene.request(msg_types.NewOrderSingle, optional=optional)
    command = command_of(request, EnterOrder)
    if command or arguments.get("refused"):
        check_instrument(scene, request.entry, scene.symbol_of(expected.instrument))
    _compare_order(request, expected, command, arguments)
    check_answer(scene, request, arguments)
    if not (command or arguments.get("refused")):
        summary = "The venue took the NewOrderSingle (35=D) for a repeat of an earlier one"
        found = Difference("ClOrdID (11)", "a new one", request.entry.text(tags.ClOrdID))
        raise Failure(summary, found, entry=request.entry)
    if name:
        order = next(event.order for event in request.events if isinstance(event, OrderEvent))
        scene.orders[name], scene.first_ids[name] = order.id, request.entry.text(tags.ClOrdID)
        scene.entered[name] = arguments


async def send_again(scene: Scene, arguments: Arguments) -> None:
    unmarked = arguments.get("unmarked")
    scene.witness.excused = frozenset({Check.REUSED_CL_ORD_ID})
    entry = (await scene.request(msg_types.NewOrderSingle)).entry
    names = "ClOrdID (11)", "PossResend (97)"
    expected = scene.first_ids[arguments["order"]], "N" if unmarked else "Y"
    received = entry.text(tags.ClOrdID), entry.text(tags.PossResend) or "N"
    compare(entry, dict(zip(names, expected, strict=True)), dict(zip(names, received, strict=True)))


async def replace(scene: Scene, arguments: Arguments) -> None:
    name, order = arguments["order"], scene.order(arguments["order"])
    expected, filled = replace_command(order, arguments), order.filled
    request = await _request_about(scene, msg_types.OrderCancelReplaceRequest, "replace", arguments)
    command = command_of(request, ReplaceOrder)
    if command and filled and command.quantity == expected.quantity - filled:
        found = Difference(QUANTITY, str(expected.quantity), str(command.quantity))
        summary = f"{QUANTITY} is {command.quantity}, the open quantity; with the {filled} filled "
        summary += f"the total is {expected.quantity}"
        raise Failure(summary, found, rule=_TOTAL, entry=request.entry)
    kept = {key: value for key, value in scene.entered.get(name, {}).items() if key != "stop"}
    _compare_order(request, expected, command, {**kept, **arguments})
    check_answer(scene, request, arguments)


async def cancel(scene: Scene, arguments: Arguments) -> None:
    request = await _request_about(scene, msg_types.OrderCancelRequest, "cancel", arguments)
    check_answer(scene, request, arguments)


async def _request_about(scene: Scene, msg_type: bytes, verb: str, arguments: Arguments) -> Request:
    name, optional = arguments["order"], is_foreseeable(scene, arguments)
    omission = f"sent no {type_name(msg_type)}"
    if scene.order(name).open:
        omission += f" to {verb} {name}, which is still open"
    else:
        scene.witness.excused = frozenset({Check.REQUEST_ON_DEAD_ORDER})
    request = await scene.request(msg_type, omission=omission, optional=optional)
    _named_order(scene, request.entry, [scene.orders[name]])
    return request


async def cancel_open(scene: Scene, arguments: Arguments) -> None:
    """The client is not told which of its orders are still open. A mass cancel serves too."""
    live = _live(scene)
    if not live:
        raise misplayed("the client has no open order, so there would be nothing to judge")
    await _cancel_each(scene, live, msg_types.OrderCancelRequest, _mass_cancel_type(scene))
    witness = scene.witness  # More may follow: one for each instrument or side, say.
    witness.requests = deque(r for r in witness.requests if r.entry.type not in MASS_CANCELS)
    witness.tidying = MASS_CANCELS


async def _cancel_each(scene: Scene, live: list[int], *types: bytes) -> None:
    while live:
        left = ", ".join(_name(scene, number) for number in live)
        omission = f"did not cancel {left}, which is still open"
        live = _cancelled_by(scene, await scene.request(*types, omission=omission), live)


def _cancelled_by(scene: Scene, request: Request, live: list[int]) -> list[int]:
    """Returns those that are left."""
    taken = {event.order.id for event in request.events if isinstance(event, OrderEvent)}
    if request.entry.type == msg_types.OrderCancelRequest:
        taken = {_named_order(scene, request.entry, live).id}
    check_answer(scene, request, {})
    return [number for number in live if number not in taken]


async def mass_cancel(scene: Scene, arguments: Arguments) -> None:
    wanted, symbol = _mass_cancel_type(scene), arguments.get("instrument")
    meant = [
        number
        for number in _live(scene)
        if (order := scene.venue.order(number))
        and symbol in (None, scene.symbol_of(order.instrument))
        and side_of(arguments) in (None, order.side)
    ]
    request = await scene.request(wanted, *[msg_types.OrderCancelRequest] * bool(meant))
    if request.entry.type != wanted:
        await _cancel_each(scene, _cancelled_by(scene, request, meant), request.entry.type)
        await scene.sync()
        scene.check()  # It may have cancelled more.
        found = Difference("MsgType (35)", type_name(wanted), type_name(request.entry.type))
        summary = f"The client sent {found.received} in place of {found.expected}"
        failure = Failure(summary, found, entry=request.entry)
        raise scene.by_design("mass_cancel", "this client cancels orders one by one", failure)
    check_answer(scene, request, arguments)
    command = command_of(request, CancelOrders)
    keys = command.instruments if command else ()
    received = {
        INSTRUMENT: "all" if keys is None else ", ".join(map(scene.symbol_of, keys)),
        SIDE: side_text(command.side if command else None) or "both",
    }
    expected = {INSTRUMENT: symbol or "all", SIDE: arguments.get("side", "both")}
    received[PRICE] = price_text(command.boundary if command else None) or "any"
    compare(request.entry, expected | {PRICE: "any"}, received)


def _mass_cancel_type(scene: Scene) -> bytes:
    t7 = scene.application.settings.dialect == "t7"
    return msg_types.UserOrderMassActionRequest if t7 else msg_types.OrderMassCancelRequest


def _live(scene: Scene) -> list[int]:
    orders = scene.venue.exchange.ledger.orders.values()
    return [
        o.id for o in orders if o.member == scene.member and o.terms.type is not OrderType.QUOTE
    ]


def _compare_order(
    request: Request,
    expected: EnterOrder | ReplaceOrder,
    command: EnterOrder | ReplaceOrder | None,
    arguments: Arguments,
) -> None:
    """A request that is refused before it reaches the engine is judged by its plainest fields."""
    entry, facts = request.entry, order_facts(expected, arguments)
    if command:
        compare(entry, facts, order_facts(command, arguments))
    elif arguments.get("refused"):
        side = entry.text(tags.Side)
        received = {
            SIDE: _SIDES.get(side, side or None),
            QUANTITY: _number(entry.text(tags.OrderQty)),
            PRICE: _number(entry.text(tags.Price)),
        }
        compare(entry, {name: facts[name] for name in received}, received)


def _number(text: str) -> str | None:
    with contextlib.suppress(ValueError):
        return format_price(parse_price(text, digits=12))
    return text or None


def _named_order(scene: Scene, entry: Entry, meant: list[int]) -> Order:
    """The order that a cancel or replace names, which must be one of those meant."""
    named = entry.get(tags.OrigClOrdID), entry.get(tags.OrderID)
    order = scene.application.seat.find_order(*named)
    if order and order.id in meant:
        return order
    verb = "cancelled" if entry.type == msg_types.OrderCancelRequest else "replaced"
    expected = " or ".join(_name(scene, number) for number in meant)
    if order is None:
        tag, label = (tags.OrigClOrdID, "OrigClOrdID") if named[0] else (tags.OrderID, "OrderID")
        name = f"{label} ({tag}) is {entry.text(tag) or 'missing'}"
        summary = f"The client {verb} an order that the venue has rejected or never had: {name}"
    else:
        name = _name(scene, order.id)
        summary = f"The client {verb} {name} in place of {expected}"
        if not order.open and (order.cancelled is not CancelReason.REQUESTED):
            summary = f"The client {verb} {name}, a dead order: it had been told that it is "
            summary += order.status
    raise Failure(summary, Difference("The order", expected, name), entry=entry)


def _name(scene: Scene, number: int) -> str:
    names = (name for name, known in scene.orders.items() if known == number)
    return next(names, f"OrderID {number}")
