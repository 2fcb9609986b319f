"""Requests that only ask: status, the security list and market data."""

import asyncio
from collections.abc import Callable
from typing import Final

from fix_specs import msg_types, tags
from fwbsim.certify.judge.checks import check_answer, check_instrument, compare
from fwbsim.certify.scenarios.model import Arguments
from fwbsim.certify.stage.scene import Scene, misplayed
from fwbsim.certify.stage.traffic import Declined, Entry, Failure, type_name
from fwbsim.certify.stage.witness import Request

_TYPE: Final = "MsgType (35)"
_KIND: Final = "SubscriptionRequestType (263)"
_ENTRY_TYPES: Final = "MDEntryType (269)"
_UPDATES: Final = "MDUpdateType (265)"
_DEPTH: Final = "MarketDepth (264)"
_OF_A_PARTY: Final = "8"  # MassStatusReqType: the same orders as 7.
_STATUS_REQUESTS: Final = msg_types.OrderStatusRequest, msg_types.OrderMassStatusRequest
_NEXT_SECONDS: Final = 0.3


async def _inquiry(
    scene: Scene, check: Callable[[Entry], object], *types: bytes, optional: bool = False
) -> Entry:
    """A client may ask other things first, so a request that does not fit is not the last word."""
    request = await scene.request(*types, optional=optional)
    first = failure = _misfit(scene, request, check)
    while first and failure:
        try:
            async with asyncio.timeout(_NEXT_SECONDS):
                request = await scene.request(*types)
        except (TimeoutError, Failure):
            raise first from None
        failure = _misfit(scene, request, check)
    return request.entry


def _misfit(scene: Scene, request: Request, check: Callable[[Entry], object]) -> Failure | None:
    try:
        check(request.entry)
        check_answer(scene, request, {})
    except Failure as failure:
        return failure
    return None


async def _status_inquiry(
    scene: Scene, check: Callable[[Entry], object], capability: str, *types: bytes
) -> None:
    """The other kind of request reaches the same end, but does not show this kind to work."""

    def check_kind(entry: Entry) -> None:
        compare(entry, {_TYPE: type_name(types[0])}, {_TYPE: type_name(entry.type)})
        check(entry)

    try:
        await _inquiry(scene, check_kind, *types)
    except Failure as failure:
        if failure.entry and failure.entry.type == types[1]:
            instead = f"this client sends {type_name(types[1])}"
            raise scene.by_design(capability, instead, failure) from None
        raise


async def status(scene: Scene, arguments: Arguments) -> None:
    name, field = arguments["order"], "The order asked for (ClOrdID 11 or OrderID 37)"

    def check(entry: Entry) -> None:
        order = scene.application.seat.find_order(entry.get(tags.ClOrdID), entry.get(tags.OrderID))
        named = name if order and order.id == scene.orders[name] else "another"
        compare(entry, {field: name}, {field: named})

    await _status_inquiry(scene, check, "order_status", *_STATUS_REQUESTS)


async def mass_status(scene: Scene, _: Arguments) -> None:
    def check(entry: Entry) -> None:
        field, scope = "MassStatusReqType (585)", entry.text(tags.MassStatusReqType)
        compare(entry, {field: "7"}, {field: "7" if scope == _OF_A_PARTY else scope})

    await _status_inquiry(scene, check, "mass_status", *reversed(_STATUS_REQUESTS))


async def security_list(scene: Scene, arguments: Arguments) -> None:
    """FIX 4.2 has no SecurityListRequest, and asks with a SecurityDefinitionRequest."""
    types = msg_types.SecurityListRequest, msg_types.SecurityDefinitionRequest
    check_answer(scene, await scene.request(*types), arguments)


async def security_status(scene: Scene, arguments: Arguments) -> None:
    symbol = arguments.get("instrument", scene.symbol)
    wanted = msg_types.SecurityStatusRequest
    await _inquiry(scene, lambda entry: check_instrument(scene, entry, symbol), wanted)


async def session_status(scene: Scene, arguments: Arguments) -> None:
    check_answer(scene, await scene.request(msg_types.TradingSessionStatusRequest), arguments)


async def subscribe(scene: Scene, arguments: Arguments) -> None:
    """A client that has subscribed by itself, as after its Logon, need not do so again."""
    symbol, updates = arguments.get("instrument", scene.symbol), arguments["updates"]
    wanted = ["0", "1", "2"] if arguments.get("trades") else ["0", "1"]
    expected = {
        _KIND: "0" if updates == "none" else "1",
        _DEPTH: arguments["depth"],
        _ENTRY_TYPES: " ".join(wanted),
    }
    if updates != "none":
        expected[_UPDATES] = "0" if updates == "full" else "1"

    def check(entry: Entry) -> None:
        check_instrument(scene, entry, symbol)
        received = {
            _KIND: entry.text(tags.SubscriptionRequestType) or None,
            _DEPTH: entry.whole(tags.MarketDepth),
            _ENTRY_TYPES: " ".join(sorted({*entry.all(tags.MDEntryType)} & {*wanted})) or None,
            _UPDATES: entry.text(tags.MDUpdateType) or "1",
        }
        compare(entry, expected, received)

    standing = [r.entry for r in scene.witness.subscriptions if not _misfit(scene, r, check)]
    try:
        entry = await _inquiry(scene, check, msg_types.MarketDataRequest, optional=bool(standing))
    except Declined:
        entry = standing[-1]
    scene.subscriptions[symbol] = entry.text(tags.MDReqID)


async def unsubscribe(scene: Scene, arguments: Arguments) -> None:
    known = scene.subscriptions.pop(arguments.get("instrument", scene.symbol), None)
    if known is None:
        raise misplayed("the client has not subscribed to this instrument")

    def check(entry: Entry) -> None:
        name = "MDReqID (262)"
        received = {_KIND: entry.text(tags.SubscriptionRequestType), name: entry.text(tags.MDReqID)}
        rule = "A subscription is ended under the MDReqID (262) with which it began."
        compare(entry, {_KIND: "2", name: known}, received, rule)

    await _inquiry(scene, check, msg_types.MarketDataRequest)
