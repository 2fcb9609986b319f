"""What the judges share: comparing values, and reading the venue's answer."""

from collections.abc import Mapping
from typing import Final, TypeVar

from engine.commands import Command
from engine.events import QuotesAnswered
from fix_specs import Version, msg_types, tags
from fix_specs.standard import standard_dictionary
from fwbsim.certify.report.model import Difference
from fwbsim.certify.scenarios.model import Arguments
from fwbsim.certify.stage.scene import Scene
from fwbsim.certify.stage.traffic import Entry, Failure, type_name
from fwbsim.certify.stage.witness import Request

C = TypeVar("C", bound=Command)

Facts = Mapping[str, object]
"""Values by the name under which a report shows them. None is a value that is absent."""

INSTRUMENT: Final = "Instrument (55 or 48)"

_REFUSING_TYPES: Final = frozenset(
    {
        msg_types.Reject,
        msg_types.BusinessMessageReject,
        msg_types.OrderCancelReject,
        msg_types.MarketDataRequestReject,
        msg_types.QuoteRequestReject,
    }
)
_REFUSING_FIELDS: Final = frozenset(
    {
        (tags.OrdStatus, b"8"),
        (tags.ExecType, b"8"),
        (tags.QuoteStatus, b"5"),
        (tags.MassCancelResponse, b"0"),
    }
)


def compare(entry: Entry, expected: Facts, received: Facts, rule: str = "") -> None:
    """Fail on each expected fact that differs. The summary names the first."""
    found = [
        Difference(name, _shown(value), _shown(received.get(name)))
        for name, value in expected.items()
        if _shown(value) != _shown(received.get(name))
    ]
    if not found:
        return
    first = found[0]
    summary = f"{first.field} is {first.received}, and should be {first.expected}"
    if received.get(first.field) is None:
        summary = f"{first.field} is missing, and should be {first.expected}"
        if stray := _unread_tag(entry, first.expected):
            summary += f"; tag {stray} has that value, but the venue does not read it"
    raise Failure(summary, *found, rule=rule, entry=entry)


def _unread_tag(entry: Entry, value: str) -> int | None:
    known = standard_dictionary(Version.FIX44)
    framing = known.header.all_tags | known.trailer.all_tags
    holders = (tag for tag, found in entry.pairs if found == value.encode() and tag not in framing)
    return next((tag for tag in holders if not known.allows(entry.type, tag)), None)


def _shown(value: object) -> str:
    return "none" if value is None else str(value)


def command_of(request: Request, kind: type[C]) -> C | None:
    return next((command for command in request.commands if isinstance(command, kind)), None)


def refusal(scene: Scene, request: Request) -> str | None:
    """Why the venue refused the request, if it did."""
    may_be_empty = request.entry.type == msg_types.OrderMassStatusRequest  # That has 39=8 too.
    refusing = frozenset() if may_be_empty else _REFUSING_FIELDS
    for reply in scene.witness.sent(request.replies):
        if reply.type in _REFUSING_TYPES or not refusing.isdisjoint(reply.pairs):
            return reply.text(tags.Text) or f"it answered with a {type_name(reply.type)}"
    answers = (event for event in request.events if isinstance(event, QuotesAnswered))
    return next((str(found) for answer in answers for found in answer.refusals if found), None)


def check_answer(scene: Scene, request: Request, arguments: Arguments) -> None:
    """The venue has taken the request, unless the step says `refused`."""
    why, name = refusal(scene, request), type_name(request.entry.type)
    if why and not arguments.get("refused"):
        found = Difference("The venue's answer", "accepted", why)
        raise Failure(f"The venue refused the {name}: {why}", found, entry=request.entry)
    if not why and arguments.get("refused"):
        found = Difference("The venue's answer", "refused", "accepted")
        summary = f"The venue took the {name}, where the case expects a refusal"
        raise Failure(summary, found, entry=request.entry)


def is_foreseeable(scene: Scene, arguments: Arguments) -> bool:
    """Whether the step expects a refusal that no fault causes, so that a client may spare it."""
    application, witness = scene.application, scene.witness
    faults = application.to_refuse or application.throttle or witness.rejecting or witness.crossing
    return bool(arguments.get("refused") and not faults)


def check_instrument(scene: Scene, entry: Entry, symbol: str) -> None:
    """The message names it in any of the ways there are."""
    instrument = scene.market(symbol).instrument
    names = entry.all(tags.SecurityID, tags.SecurityAltID, tags.Symbol)
    if {symbol, instrument.isin, str(instrument.instrument_id)}.isdisjoint(names):
        compare(entry, {INSTRUMENT: symbol}, {INSTRUMENT: ", ".join(names) or None})
