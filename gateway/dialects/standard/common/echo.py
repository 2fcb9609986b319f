"""What an order or quote carries through the engine, for its reports to give back as it was sent.

An echo is a mark, Symbol, Account, OrdType, TimeInForce and QuoteEntryID, each closed by SOH and
perhaps empty, then the routing fields turned round.
"""

from typing import Final

from fix_specs import Dictionary, tags
from gateway.wire import SOH, field

PLAIN: Final = b"\x02"
"""The mark of a limit order whose terms need no description beyond its TimeInForce."""

_ROUTES: Final = (
    (tags.OnBehalfOfCompID, tags.DeliverToCompID),
    (tags.OnBehalfOfSubID, tags.DeliverToSubID),
    (tags.OnBehalfOfLocationID, tags.DeliverToLocationID),
    (tags.SenderSubID, tags.TargetSubID),
    (tags.SenderLocationID, tags.TargetLocationID),
)
_TURNED: Final = {**dict(_ROUTES), **{back: forth for forth, back in _ROUTES}}
ROUTE_TAGS: Final = frozenset(_TURNED)
_VALUES: Final = tags.Symbol, tags.Account, tags.OrdType, tags.TimeInForce, tags.QuoteEntryID


def route_formats(dictionary: Dictionary) -> dict[int, bytes]:
    """For each routing tag, how its value goes back: not at all where the header lacks the tag."""
    return {
        forth: b"%d=%%b\x01" % back if back in dictionary.header.members else b"%.0b"
        for forth, back in _TURNED.items()
    }


def quote_echo(symbol: bytes, entry_id: bytes, route: bytes) -> bytes:
    return SOH.join((b"", symbol, b"", b"", b"", entry_id, route))


def converted(echo: bytes) -> bytes:
    """An echo from elsewhere. A store of format 1 has FIX fields; another dialect's is void."""
    pairs = [part.partition(b"=") for part in echo.split(SOH)[:-1] if echo[:1].isdigit()]
    sent = {int(tag): value for tag, _, value in pairs}
    route = b"".join(field(tag, value) for tag, value in sent.items() if tag in ROUTE_TAGS)
    return SOH.join((b"", *(sent.get(tag, b"") for tag in _VALUES), route))
