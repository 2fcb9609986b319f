"""Fields that several kinds of report share."""

from typing import Final

from engine.orders import BUY, SELL, Order, Trade, TradeType
from gateway.dialects.values import price_text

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
    TradeType.TRADE_AT_CLOSE: 5,
    TradeType.BLOCK: 5,
    TradeType.MIDPOINT: 12,
    TradeType.VOLUME_DISCOVERY: 12,
    TradeType.CONTINUOUS_AUCTION: 14,
}
_MARKET_SUPERVISION: Final = b"448=2\x01447=D\x01452=7\x01"  # As the entering firm.


def liquidity(order: Order, trade: Trade) -> int:
    if trade.aggressor is None:
        return _AUCTION
    return REMOVED_LIQUIDITY if trade.aggressor is order.side else ADDED_LIQUIDITY


def match_id(trade: Trade) -> int:
    """The same for all trades of one match at one price."""
    return trade.match_id or trade.id


def side_trade_id(order: Order, first_trade: int) -> int:
    """What ties an order's ExecutionReport for one price to its TradeCaptureReports."""
    return 2 * first_trade - (order.side is BUY)


def trade_fields(order: Order, trade: Trade, quantity: int) -> bytes:
    usual = _INCOMING if trade.aggressor is order.side else _RESTING
    return b"31=%b\x0132=%d\x01880=%d\x01574=%d\x01" % (
        price_text(trade.price),
        quantity,
        match_id(trade),
        _MATCH_TYPES.get(trade.type, usual),
    )


def parties(member: str, user: str, by_operator: bool, target: str | None = None) -> bytes:
    """The executing firm, the entering trader, who acted for them, and whose orders it was."""
    count, entries = 1, b"448=%b\x01447=D\x01452=1\x01" % member.encode()
    if user:
        count, entries = 2, b"%b448=%b\x01447=D\x01452=36\x01" % (entries, user.encode())
    if target:
        count, entries = count + 1, b"%b448=%b\x01447=D\x01452=12\x01" % (entries, target.encode())
    if by_operator:
        count, entries = count + 1, entries + _MARKET_SUPERVISION
    return b"453=%d\x01%b" % (count, entries)
