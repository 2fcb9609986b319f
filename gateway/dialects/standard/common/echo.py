"""What an order or quote carries through the engine, for its reports to give back as it was sent.

An echo is SOH, then Symbol, Account, OrdType, TimeInForce and QuoteEntryID, each closed by SOH and
empty if it was not sent, then the routing fields turned round.
"""

from typing import Final

from fix_specs import Dictionary, tags
from gateway.dialects.standard.common.reading import MAX_NAME_BYTES, Fields, short
from gateway.wire import SOH, field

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


class Router:
    """Turns routing fields round, as far as a dictionary's header has them."""

    def __init__(self, dictionary: Dictionary) -> None:
        self._formats = {
            forth: b"%d=%%b\x01" % back if back in dictionary.header.members else b"%.0b"
            for forth, back in _TURNED.items()
        }

    def back(self, fields: Fields, present: frozenset[int]) -> bytes:
        """`present` are those of ROUTE_TAGS that the message has."""
        route = b""
        for tag in present:
            route += self._formats[tag] % fields[tag]
        if len(route) > MAX_NAME_BYTES:
            for tag in present:
                short(tag, fields[tag])
        return route


def quote_echo(symbol: bytes, entry_id: bytes, route: bytes) -> bytes:
    return SOH.join((b"", symbol, b"", b"", b"", entry_id, route))


def converted(echo: bytes) -> bytes:
    """An echo from elsewhere. A store of format 1 has FIX fields; another dialect's is void."""
    pairs = [part.partition(b"=") for part in echo.split(SOH)[:-1] if echo[:1].isdigit()]
    sent = {int(tag): value for tag, _, value in pairs}
    route = b"".join(field(tag, value) for tag, value in sent.items() if tag in ROUTE_TAGS)
    return SOH.join((b"", *(sent.get(tag, b"") for tag in _VALUES), route))
