"""Quotes, quote requests, a Best Executor's parameters and the Specialist's freeze."""

from engine.commands import (
    Actor,
    CancelQuotes,
    EnterQuotes,
    FileBestExecution,
    Freeze,
    QuoteEntry,
    RequestQuote,
)
from engine.orders import OrderType
from fix_specs import msg_types
from fwbsim.certify.judge.checks import (
    INSTRUMENT,
    Facts,
    check_answer,
    command_of,
    compare,
    is_foreseeable,
)
from fwbsim.certify.judge.facts import QUANTITY, SIDE, price_text, side_text, spelt
from fwbsim.certify.scenarios.model import Arguments
from fwbsim.certify.stage.commands import best_execution, key_of, quote_entry
from fwbsim.certify.stage.scene import Scene
from fwbsim.certify.stage.witness import Request


async def quote(scene: Scene, arguments: Arguments) -> None:
    """A MassQuote with one entry says the same as a Quote."""
    request = await scene.request(
        msg_types.Quote, msg_types.MassQuote, optional=is_foreseeable(scene, arguments)
    )
    _judge_entries(scene, request, [key_of(scene, arguments)], arguments)


async def mass_quote(scene: Scene, arguments: Arguments) -> None:
    request = await scene.request(msg_types.MassQuote)
    keys = [scene.market(symbol).key for symbol in arguments["instruments"]]
    _judge_entries(scene, request, keys, arguments)


def _judge_entries(scene: Scene, request: Request, keys: list[str], arguments: Arguments) -> None:
    command = command_of(request, EnterQuotes)
    if command is None:
        check_answer(scene, request, arguments)
    entries = command.entries if command else []
    if command or not arguments.get("refused"):
        received = _symbols(scene, [entry.instrument for entry in entries])
        compare(request.entry, {INSTRUMENT: _symbols(scene, keys)}, {INSTRUMENT: received})
    for entry in entries:
        expected = quote_entry(entry.instrument, arguments)
        compare(request.entry, _quote_facts(expected), _quote_facts(entry))
    check_answer(scene, request, arguments)
    if not arguments.get("refused"):
        own = (i for i, event in enumerate(scene.events) if any(event is e for e in request.events))
        start = next(own, len(scene.events))
        scene.quotes += ((start, key, arguments.get("as", "")) for key in keys)


def _symbols(scene: Scene, keys: list[str]) -> str | None:
    return ", ".join(sorted(scene.symbol_of(key) for key in keys)) or None


def _quote_facts(entry: QuoteEntry) -> Facts:
    return {
        "BidPx (132)": price_text(entry.bid),
        "OfferPx (133)": price_text(entry.ask),
        "BidSize (134)": entry.bid_size,
        "OfferSize (135)": entry.ask_size,
        "The kind of quote": spelt(entry.type),
    }


async def cancel_quote(scene: Scene, arguments: Arguments) -> None:
    """By its instrument, by its QuoteID, or by a quote with no size."""
    key, before = key_of(scene, arguments), _quoted(scene)
    request = await scene.request(msg_types.QuoteCancel, msg_types.Quote, msg_types.MassQuote)
    check_answer(scene, request, arguments)
    command = command_of(request, CancelQuotes)
    keys = command.instruments if command else before - _quoted(scene)
    received = "all" if keys is None else _symbols(scene, list(keys))
    compare(request.entry, _instrument(scene, key), {INSTRUMENT: received})


def _quoted(scene: Scene) -> set[str]:
    orders = scene.venue.exchange.ledger.orders.values()
    quoted = (order for order in orders if order.terms.type is OrderType.QUOTE)
    return {order.instrument for order in quoted if order.member == scene.member}


async def request_quote(scene: Scene, arguments: Arguments) -> None:
    request = await scene.request(msg_types.QuoteRequest)
    check_answer(scene, request, arguments)
    expected = _instrument(scene, key_of(scene, arguments))
    expected |= {SIDE: arguments.get("side"), QUANTITY: arguments.get("quantity")}
    received: dict[str, object] = {}
    if command := command_of(request, RequestQuote):
        received = _instrument(scene, command.instrument)
        received |= {SIDE: side_text(command.side), QUANTITY: command.quantity}
    compare(request.entry, expected, received)


async def file_best_execution(scene: Scene, arguments: Arguments) -> None:
    request = await scene.request(msg_types.Quote)
    command = command_of(request, FileBestExecution)
    if command is None and not request.commands:
        check_answer(scene, request, arguments)
    expected = _best_facts(scene, best_execution(scene, Actor(), arguments))
    compare(request.entry, expected, _best_facts(scene, command) if command else {})
    check_answer(scene, request, arguments)


def _best_facts(scene: Scene, command: FileBestExecution) -> Facts:
    bid, ask = command.bid, command.ask
    return {
        "The bid's improvement (28751)": bid and price_text(bid.improvement),
        "The ask's improvement (28752)": ask and price_text(ask.improvement),
        "The bid's maximum size (134)": bid and bid.maximum_size,
        "The ask's maximum size (135)": ask and ask.maximum_size,
        "The bid's reserve (28753)": bid and bid.reserve,
        "The ask's reserve (28754)": ask and ask.reserve,
        **_instrument(scene, command.instrument),
    }


async def freeze(scene: Scene, arguments: Arguments, frozen: bool = True) -> None:
    request = await scene.request(msg_types.SecurityStatusDefinitionRequest)
    if command := command_of(request, Freeze):
        expected = _instrument(scene, key_of(scene, arguments)) | _event(frozen)
        compare(
            request.entry, expected, _instrument(scene, command.instrument) | _event(command.frozen)
        )
    check_answer(scene, request, arguments)


async def unfreeze(scene: Scene, arguments: Arguments) -> None:
    await freeze(scene, arguments, frozen=False)


def _event(frozen: bool) -> dict[str, object]:
    return {"EventType (865)": "111 (freeze)" if frozen else "112 (unfreeze)"}


def _instrument(scene: Scene, key: str) -> dict[str, object]:
    return {INSTRUMENT: scene.symbol_of(key)}
