"""What only this venue's own record shows: garbled bytes, and why a connection ended."""

from typing import Final

from gateway.grading.findings.checks import Check, Fault, Weight
from gateway.session import DisconnectReason
from gateway.wire.encoding import TRAILER_BYTES, TRAILERS, checksum
from gateway.wire.reader import Reader

CLIENT_AT_FAULT: Final[dict[str, str]] = {
    DisconnectReason.WRONG_BEGIN_STRING: "it changed its BeginString (8)",
    DisconnectReason.SLOW_READER: "it stopped reading",
    DisconnectReason.THROTTLED: "it went on past the throttle",
}


def garbled(raw: bytes) -> Fault:
    reader = Reader()
    reader.feed(raw)
    message = next(reader.messages(), None)
    cause = str(message.problem) if message and message.problem else "it does not end in 10=nnn"
    summary = f"The client sent a garbled message; check BodyLength and CheckSum: {cause}"
    return Fault(Check.GARBLED_MESSAGE, summary, "a well-framed message", cause)


def unclean_end(reason: str, *, logged_out: bool) -> Fault | None:
    if reason in CLIENT_AT_FAULT:
        received, weight = f"the venue closed the line: {CLIENT_AT_FAULT[reason]}", Weight.FAILURE
    elif reason == DisconnectReason.CONNECTION_LOST and not logged_out:
        received, weight = "the client closed the line, or it broke", Weight.DOUBT
    else:
        return None
    summary = f"The connection ended without a Logout: {received}"
    return Fault(Check.UNCLEAN_DISCONNECT, summary, "an exchange of Logouts", received, weight)


def is_spoilt(raw: bytes) -> bool:
    """By a fault on demand, so the client has not had it. Any other sum is an edited log's."""
    escaped = b"\\x" in raw  # The message log writes control bytes so.
    return raw.endswith(TRAILERS[checksum(raw[:-TRAILER_BYTES]) ^ 1]) and not escaped
