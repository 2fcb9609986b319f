"""Requests that only ask: status, the security list and market data."""

from typing import Final

from fix_specs import msg_types, tags
from fwbsim.certify.judge.checks import INSTRUMENT, check_answer, compare, named_instrument
from fwbsim.certify.scenarios.model import Arguments
from fwbsim.certify.stage.scene import Scene, misplayed
from fwbsim.certify.stage.traffic import Entry

_KIND: Final = "SubscriptionRequestType (263)"
_ENTRY_TYPES: Final = "MDEntryType (269)"
_UPDATES: Final = "MDUpdateType (265)"
_DEPTH: Final = "MarketDepth (264)"


async def status(scene: Scene, arguments: Arguments) -> None:
    request = await scene.request(msg_types.OrderStatusRequest)
    entry, name = request.entry, arguments["order"]
    order = scene.application.find_order(entry.get(tags.ClOrdID), entry.get(tags.OrderID))
    named = name if order and order.id == scene.orders[name] else "another"
    field = "The order asked for (ClOrdID 11 or OrderID 37)"
    compare(entry, {field: name}, {field: named})
    check_answer(scene, request, arguments)


async def mass_status(scene: Scene, arguments: Arguments) -> None:
    request = await scene.request(msg_types.OrderMassStatusRequest)
    field = "MassStatusReqType (585)"
    compare(request.entry, {field: "7"}, {field: request.entry.text(tags.MassStatusReqType)})
    check_answer(scene, request, arguments)


async def security_list(scene: Scene, arguments: Arguments) -> None:
    """FIX 4.2 has no SecurityListRequest, and asks with a SecurityDefinitionRequest."""
    types = msg_types.SecurityListRequest, msg_types.SecurityDefinitionRequest
    check_answer(scene, await scene.request(*types), arguments)


async def security_status(scene: Scene, arguments: Arguments) -> None:
    request = await scene.request(msg_types.SecurityStatusRequest)
    _check_instrument(scene, request.entry, arguments)
    check_answer(scene, request, arguments)


async def session_status(scene: Scene, arguments: Arguments) -> None:
    check_answer(scene, await scene.request(msg_types.TradingSessionStatusRequest), arguments)


async def subscribe(scene: Scene, arguments: Arguments) -> None:
    request = await scene.request(msg_types.MarketDataRequest)
    entry, updates = request.entry, arguments["updates"]
    symbol = _check_instrument(scene, entry, arguments)
    wanted = ["0", "1", "2"] if arguments.get("trades") else ["0", "1"]
    expected = {
        _KIND: "0" if updates == "none" else "1",
        _DEPTH: arguments["depth"],
        _ENTRY_TYPES: " ".join(wanted),
    }
    if updates != "none":
        expected[_UPDATES] = "0" if updates == "full" else "1"
    received = {
        _KIND: entry.text(tags.SubscriptionRequestType) or None,
        _DEPTH: entry.whole(tags.MarketDepth),
        _ENTRY_TYPES: " ".join(sorted(set(entry.all(tags.MDEntryType)) & set(wanted))) or None,
        _UPDATES: entry.text(tags.MDUpdateType) or "1",
    }
    compare(entry, expected, received)
    check_answer(scene, request, arguments)
    scene.subscriptions[symbol] = entry.text(tags.MDReqID)


async def unsubscribe(scene: Scene, arguments: Arguments) -> None:
    known = scene.subscriptions.pop(arguments.get("instrument", scene.symbol), None)
    if known is None:
        raise misplayed("the client has not subscribed to this instrument")
    request = await scene.request(msg_types.MarketDataRequest)
    entry, name = request.entry, "MDReqID (262)"
    received = {_KIND: entry.text(tags.SubscriptionRequestType), name: entry.text(tags.MDReqID)}
    rule = "A subscription is ended under the MDReqID (262) with which it began."
    compare(entry, {_KIND: "2", name: known}, received, rule)
    check_answer(scene, request, arguments)


def _check_instrument(scene: Scene, entry: Entry, arguments: Arguments) -> str:
    symbol: str = arguments.get("instrument", scene.symbol)
    compare(entry, {INSTRUMENT: symbol}, {INSTRUMENT: named_instrument(entry, symbol)})
    return symbol
