"""Entering, replacing and cancelling orders."""

import contextlib
from typing import Final

from engine.basics.prices import format_price, parse_price
from engine.commands import Actor, CancelOrders, EnterOrder, ReplaceOrder
from engine.events import OrderEvent
from engine.orders import Order, OrderType
from fix_specs import msg_types, tags
from fwbsim.certify.judge.checks import (
    INSTRUMENT,
    check_answer,
    command_of,
    compare,
    named_instrument,
    refusal,
    symbol_of,
)
from fwbsim.certify.judge.facts import PRICE, QUANTITY, SIDE, order_facts, price_text, side_text
from fwbsim.certify.report.model import Difference
from fwbsim.certify.scenarios.market import MEMBER
from fwbsim.certify.scenarios.model import Arguments
from fwbsim.certify.stage.commands import order_command, replace_command
from fwbsim.certify.stage.scene import Scene, misplayed
from fwbsim.certify.stage.traffic import Entry, Failure
from fwbsim.certify.stage.witness import Request

_UNIQUE: Final = "Each order, replace and cancel has a ClOrdID (11) of its own, refused ones too."
_CHAIN: Final = (
    "OrigClOrdID (41) is the ClOrdID of the last request for the order that the venue accepted."
)
_TOTAL: Final = "OrderQty (38) of a replace is the whole order, including what has been filled."
_SIDES: Final = {"1": "buy", "2": "sell"}


async def enter(scene: Scene, arguments: Arguments) -> None:
    expected, name = order_command(scene, Actor(), arguments), arguments.get("as")
    request = await scene.request(msg_types.NewOrderSingle)
    _spend(scene, request.entry, f"order {name}" if name else "an earlier order")
    symbol, command = symbol_of(scene, expected.instrument), command_of(request, EnterOrder)
    named = named_instrument(request.entry, symbol)
    if command or arguments.get("refused"):
        compare(request.entry, {INSTRUMENT: symbol}, {INSTRUMENT: named})
    _compare_order(request, expected, command, arguments)
    check_answer(scene, request, arguments)
    if name:
        order = next(event.order for event in request.events if isinstance(event, OrderEvent))
        scene.orders[name], scene.first_ids[name] = order.id, request.entry.text(tags.ClOrdID)


async def replace(scene: Scene, arguments: Arguments) -> None:
    name, order = arguments["order"], scene.order(arguments["order"])
    expected, latest, filled = replace_command(order, arguments), order.client_id, order.filled
    request = await scene.request(msg_types.OrderCancelReplaceRequest)
    _check_reference(scene, request.entry, name, latest)
    _spend(scene, request.entry, _role(scene, request, "replace", name))
    command = command_of(request, ReplaceOrder)
    if command and filled and command.quantity == expected.quantity - filled:
        found = Difference(QUANTITY, str(expected.quantity), str(command.quantity))
        summary = f"{QUANTITY} is {command.quantity}, the open quantity; with the {filled} filled "
        summary += f"the total is {expected.quantity}"
        raise Failure(summary, found, rule=_TOTAL, entry=request.entry)
    _compare_order(request, expected, command, arguments)
    check_answer(scene, request, arguments)


async def cancel(scene: Scene, arguments: Arguments) -> None:
    name = arguments["order"]
    latest = scene.order(name).client_id
    request = await scene.request(msg_types.OrderCancelRequest)
    _check_reference(scene, request.entry, name, latest)
    _spend(scene, request.entry, _role(scene, request, "cancel", name))
    check_answer(scene, request, arguments)


async def cancel_open(scene: Scene, arguments: Arguments) -> None:
    """The client is not told which of its orders are still open."""
    live = {
        order.id: order.client_id
        for order in scene.venue.exchange.ledger.orders.values()
        if order.member == MEMBER and order.terms.type is not OrderType.QUOTE
    }
    if not live:
        raise misplayed("the client has no open order, so there would be nothing to judge")
    while live:
        left = ", ".join(_name(scene, number) for number in live)
        omission = f"did not cancel {left}, which is still open"
        request = await scene.request(msg_types.OrderCancelRequest, omission=omission)
        entry = request.entry
        order = scene.application.find_order(entry.get(tags.OrigClOrdID), entry.get(tags.OrderID))
        if order and order.id not in live:
            raise _dead_order(scene, entry, order, list(live))
        number = order.id if order else next(iter(live))
        _check_reference(scene, entry, _name(scene, number), live.pop(number), number)
        _spend(scene, entry, f"the cancel of {_name(scene, number)}")
        check_answer(scene, request, arguments)


async def mass_cancel(scene: Scene, arguments: Arguments) -> None:
    t7 = scene.application.settings.dialect == "t7"
    request = await scene.request(
        msg_types.UserOrderMassActionRequest if t7 else msg_types.OrderMassCancelRequest
    )
    _spend(scene, request.entry, "a mass cancel")
    check_answer(scene, request, arguments)
    command = command_of(request, CancelOrders)
    keys = command.instruments if command else ()
    received = {
        INSTRUMENT: "all" if keys is None else ", ".join(symbol_of(scene, key) for key in keys),
        SIDE: side_text(command.side if command else None) or "both",
    }
    expected = {INSTRUMENT: arguments.get("instrument", "all"), SIDE: arguments.get("side", "both")}
    received[PRICE] = price_text(command.price if command else None) or "any"
    compare(request.entry, expected | {PRICE: "any"}, received)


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


def _spend(scene: Scene, entry: Entry, role: str) -> None:
    client_id, text = entry.get(tags.ClOrdID), entry.text(tags.ClOrdID)
    if client_id in scene.spent:
        found = Difference("ClOrdID (11)", "one that has not been used", text)
        summary = (
            f"The client reused the ClOrdID {text}, which was that of {scene.spent[client_id]}"
        )
        raise Failure(summary, found, rule=_UNIQUE, entry=entry)
    scene.spent[client_id] = role


def _role(scene: Scene, request: Request, verb: str, name: str) -> str:
    return f"a {'refused ' if refusal(scene, request) else ''}{verb} of {name}"


def _check_reference(
    scene: Scene, entry: Entry, name: str, latest: bytes, number: int | None = None
) -> None:
    """The request names the order by its latest ClOrdID, by its OrderID, or by both."""
    original, expected = entry.get(tags.OrigClOrdID), latest.decode(errors="backslashreplace")
    if tags.OrderID in dict(entry.pairs) and not original:
        wanted = {"OrderID (37)": number or scene.orders[name]}
        compare(entry, wanted, {"OrderID (37)": entry.whole(tags.OrderID)}, _CHAIN)
    elif original != latest:
        received = entry.text(tags.OrigClOrdID) or "none"
        origin = f", the ClOrdID of {scene.spent[original]}" if original in scene.spent else ""
        summary = f"OrigClOrdID (41) is {received}{origin}; {name} now goes by {expected}"
        found = Difference("OrigClOrdID (41)", expected, received)
        raise Failure(summary, found, rule=_CHAIN, entry=entry)


def _name(scene: Scene, number: int) -> str:
    names = (name for name, known in scene.orders.items() if known == number)
    return next(names, f"OrderID {number}")


def _dead_order(scene: Scene, entry: Entry, order: Order, live: list[int]) -> Failure:
    name = _name(scene, order.id)
    summary = f"The client cancelled {name}, a dead order: it had been told that it is "
    expected = " or ".join(_name(scene, number) for number in live)
    return Failure(summary + order.status, Difference("The order", expected, name), entry=entry)
