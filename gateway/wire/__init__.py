"""FIX on bytes: framing, parsing, validation and encoding."""

from gateway.wire.encoding import SOH, field, format_timestamp, parse_timestamp, printable
from gateway.wire.message import Entry, Message, RejectReason

__all__ = [
    "SOH",
    "Entry",
    "Message",
    "RejectReason",
    "field",
    "format_timestamp",
    "parse_timestamp",
    "printable",
]
