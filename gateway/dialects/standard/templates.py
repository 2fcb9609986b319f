"""ExecutionReports with all filled in but what changes from one to the next.

Nearly all that the venue sends is an acknowledgement or a fill, so each of those takes one
look-up and one formatting step.
"""

from datetime import date
from typing import Final

from msgspec import structs

from engine.basics.calendar import HOUR, to_frankfurt
from engine.orders import BUY, SELL, Side, Terms, TradeType
from fix_specs import Version, tags
from gateway.dialects.standard.composer import composer_for, price_text
from gateway.dialects.standard.descriptions import (
    ENTERING_FIRM,
    EXECUTING_FIRM,
    EXECUTING_TRADER,
    Describer,
    Description,
    party,
)
from gateway.dialects.standard.listings import Listings
from gateway.dialects.values import DATES, Memo
from gateway.venue import Venue
from gateway.wire import SOH, field

ON_BEHALF: Final = "by the operator on behalf of the member (§ 44(4))"
TRADE_ID_TAGS: Final = tags.SecondaryOrderID, tags.SecondaryExecID, tags.TrdMatchID
FILL_SUFFIXES: Final = {BUY: b"B", SELL: b"S"}
"""A fill's ExecID is the trade's ID and one of these, so a cancellation can always name it."""
LIMITS: Final[Memo[int | None, bytes]] = Memo(lambda price: field(tags.Price, price_text(price)))
ANY_REPORT: Final = b"%b37=%d|11=%b|17=%b|%b%b38=%d|%b151=%d|14=%d|6=%b|60=%b|%b%b".replace(
    b"|", SOH
)

_ACCEPTED: Final = b"%b37=%%d|11=%%b|17=%%d|%b%b38=%%d|%%b151=%%d|14=0|6=0|60=%%b|%b%b"
_FILLED: Final = (
    b"%b37=%%d|11=%%b|17=%%b%b|%b%b%b38=%%d|%%b32=%%d|31=%%b|151=%%d|14=%%d|6=%%b|60=%%b|%b%b"
)
_UNUSED_PLACE: Final = b"%.0b"
_AUCTIONS: Final = frozenset(kind for kind in TradeType if kind.endswith("auction"))
_ROOM: Final = 1 << 14

_Own = tuple[bytes, str, Side, Terms, str]  # An order's echo, instrument, side, terms and user.
_Any = tuple[*_Own, str | None, bool]  # Its member, unless it is the session's own; on behalf.
_Fill = tuple[*_Any, bool, bool, TradeType, Side | None, date, int]


def origin(on_behalf: bool, generated: bool) -> str:
    if generated:
        return "generated for the Best Executor (§ 37(6))"
    return f"entered {ON_BEHALF}" if on_behalf else ""


class Templates:
    """Those of one version, shared by the sessions that speak it."""

    def __init__(self, venue: Venue, version: Version, drop_copy: bool) -> None:
        self.composer = composer_for(version)
        self.old = version is Version.FIX42
        self._venue = venue
        self._drop_copy = drop_copy
        self._describer = Describer(self.composer, Listings(venue))
        self.descriptions: Memo[_Any, Description] = Memo(self._describe, _ROOM)
        self.accepted: Memo[_Own, bytes] = Memo(self._accepted, _ROOM)
        self.filled: Memo[_Fill, bytes] = Memo(self._filled, _ROOM)
        self.states: Memo[tuple[tuple[bytes, ...], bytes, int], bytes] = Memo(self._state)
        """By the ExecTypes that would do, OrdStatus and ExecTransType."""
        places = self.composer.report(dict.fromkeys(TRADE_ID_TAGS, b"%b"))
        self._trade_id = places + _UNUSED_PLACE * (2 - places.count(b"%b"))

    def _describe(self, key: _Any) -> Description:
        echo, instrument, side, terms, user, member, by_operator = key
        firms = [party(member, EXECUTING_FIRM)] if member and self._drop_copy else []
        firms += [party(user, EXECUTING_TRADER)] if user else []
        firms += [party(self._venue.comp_id, ENTERING_FIRM)] if by_operator else []
        described = self._describer.describe(echo, instrument, side, terms, firms, member is None)
        if not self._drop_copy:
            return described
        copy = self.composer.report({tags.CopyMsgIndicator: b"Y", tags.ExecBroker: member})
        return structs.replace(described, fields=described.fields + copy)

    def _state(self, key: tuple[tuple[bytes, ...], bytes, int]) -> bytes:
        exec_types, status, transaction = key
        return self.composer.report(
            {tags.ExecTransType: transaction, tags.ExecType: exec_types, tags.OrdStatus: status}
        )

    def _accepted(self, key: _Own) -> bytes:
        order, state = self.descriptions[*key, None, False], self.states[(b"0",), b"0", 0]
        parts = order.route, state, order.fields, order.parties, order.text_field
        return _ACCEPTED.replace(b"|", SOH) % tuple(map(_literal, parts))

    def _filled(self, key: _Fill) -> bytes:
        order, instrument, side, on_behalf = self.descriptions[key[:7]], key[1], key[2], key[6]
        generated, complete, kind, aggressor, settlement, hour = key[7:]
        depository = self._venue.exchange.markets[instrument].instrument.depository
        words = kind, origin(on_behalf, generated), self.old and f"depository {depository}"
        liquidity = (2 if aggressor is side else 1,) if aggressor else (4,) * (kind in _AUCTIONS)
        trade = self.composer.report(
            {
                tags.LastLiquidityInd: liquidity,
                tags.MatchType: 7 if kind in _AUCTIONS else 4,
                tags.TradeDate: DATES[to_frankfurt(hour * HOUR).date()],
                tags.SettlDate: DATES[settlement],
                tags.Text: "; ".join(word for word in words if word),
            }
        )
        status = b"2" if complete else b"1"
        return _FILLED.replace(b"|", SOH) % (
            _literal(order.route),
            FILL_SUFFIXES[side],
            self._trade_id,
            self.states[(b"F", status), status, 0],
            *map(_literal, (order.fields, order.fill_parties, trade)),
        )


def _literal(fields: bytes) -> bytes:
    """A client's percent sign must not become a place in the template."""
    return fields.replace(b"%", b"%%")
