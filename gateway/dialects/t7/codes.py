"""Fields that several kinds of report share."""

from typing import Final

from engine.orders import BUY, SELL, Order, Trade, TradeType
from fix_specs import tags
from gateway.dialects.values import PRICE_TEXTS, Memo
from gateway.wire import field

SIDES: Final = {BUY: 1, SELL: 2}

ADDED_LIQUIDITY: Final = 1
REMOVED_LIQUIDITY: Final = 2
_AUCTION: Final = 4

_INCOMING: Final = 4
_RESTING: Final = 11
_MATCH_TYPES: Final = {
    TradeType.OPENING_AUCTION: 7,
    TradeType.INTRADAY_AUCTION: 7,
    TradeType.CLOSING_AUCTION: 7,
    TradeType.VOLATILITY_AUCTION: 7,
    TradeType.MINI_AUCTION: 7,
    TradeType.BALANCING: 7,
    TradeType.BLOCK: 5,
    TradeType.MIDPOINT: 12,
    TradeType.VOLUME_DISCOVERY: 12,
    TradeType.CONTINUOUS_AUCTION: 14,
}
_MARKET_SUPERVISION: Final = "2"  # As the entering firm.


def liquidity(order: Order, trade: Trade) -> int:
    if trade.aggressor is None:
        return _AUCTION
    return REMOVED_LIQUIDITY if trade.aggressor is order.side else ADDED_LIQUIDITY


def side_trade_id(order: Order, trade: Trade) -> int:
    """What ties a fill's ExecutionReport to its TradeCaptureReport."""
    return 2 * trade.id - (order.side is BUY)


def trade_fields(order: Order, trade: Trade) -> bytes:
    usual = _INCOMING if trade.aggressor is order.side else _RESTING
    return (
        field(tags.LastPx, PRICE_TEXTS[trade.price])
        + field(tags.LastQty, trade.quantity)
        + field(tags.TrdMatchID, trade.id)
        + field(tags.MatchType, _MATCH_TYPES.get(trade.type, usual))
    )


def _parties(who: tuple[str, str, bool]) -> bytes:
    member, user, by_operator = who
    roles = {1: member, 36: user, 7: _MARKET_SUPERVISION * by_operator}
    entries = [
        field(tags.PartyID, name) + field(tags.PartyIDSource, "D") + field(tags.PartyRole, role)
        for role, name in roles.items()
        if name
    ]
    return field(tags.NoPartyIDs, len(entries)) + b"".join(entries)


PARTIES: Final = Memo(_parties, 1024)
"""By member, trader, and whether the operator has acted for them."""
