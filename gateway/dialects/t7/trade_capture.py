"""TradeCaptureReports: one for each side of a trade that is the member's, and for its break."""

from typing import Final

from engine.basics.calendar import to_frankfurt
from engine.events import OrderFilled
from engine.orders import OrderType, TradeType
from fix_specs import msg_types, tags
from gateway.dialects.t7 import codes
from gateway.dialects.t7.instruments import Instruments
from gateway.dialects.t7.terms import echoed, ord_type
from gateway.dialects.trading import FillCancelled, Reporters, TradingApplication
from gateway.dialects.values import DATES, PRICE_TEXTS
from gateway.wire import SOH, field

_SUBMIT: Final = 0  # TradeReportType.
_TRADE_BREAK: Final = 7
_REGULAR_ON_BOOK: Final = (
    field(tags.TrdType, 0)
    + field(tags.TransferReason, 1)
    + field(tags.MessageEventSource, 200)
    + field(tags.TradePlatform, 1)
)
_AUCTIONS: Final = {
    TradeType.OPENING_AUCTION: 1,
    TradeType.CLOSING_AUCTION: 2,
    TradeType.INTRADAY_AUCTION: 3,
    TradeType.VOLATILITY_AUCTION: 4,
}


class TradeCapture:
    def __init__(self, application: TradingApplication, instruments: Instruments) -> None:
        self._session = application.session
        self._market = application.venue.comp_id
        self._instruments = instruments

    def reporters(self) -> Reporters:
        return {OrderFilled: self.report, FillCancelled: self.report}

    def report(self, event: OrderFilled | FillCancelled) -> None:
        order, trade, broken = event.order, event.trade, isinstance(event, FillCancelled)
        currency = self._instruments[trade.instrument].currency
        pairs = (item.partition(b"=") for item in echoed(order).split(SOH)[:-1])
        echo = {int(tag): value for tag, _, value in pairs}
        parts = (
            self._instruments.fields[trade.instrument],
            field(tags.Currency, currency),
            field(tags.TradeReportID, event.exec_id),
            field(tags.TradeReportType, _TRADE_BREAK if broken else _SUBMIT),
            field(tags.TradeID, trade.id),
            field(tags.OrigTradeID, trade.id if broken else None),
            _REGULAR_ON_BOOK,
            field(tags.LastMkt, self._market),
            codes.trade_fields(order, trade),
            field(tags.MatchSubType, _AUCTIONS.get(trade.type)),
            field(tags.TradeDate, DATES[to_frankfurt(trade.time).date()]),
            field(tags.SettlDate, DATES[trade.settlement_date]),
            field(tags.SettlCurrency, currency),
            field(tags.TradingCapacity, echo.get(tags.TradingCapacity)),
            field(tags.UTransactTime, event.time),
            self._root_parties(order.member, order.user),
            self._sides(event, echo),
        )
        self._session.send(msg_types.TradeCaptureReport, b"".join(parts))

    def _root_parties(self, member: str, user: str) -> bytes:
        entries = [
            field(tags.RootPartyID, name)
            + field(tags.RootPartyIDSource, source)
            + field(tags.RootPartyRole, role)
            for name, source, role in ((member, "D", 1), (user, "D", 36), (self._market, "G", 73))
            if name
        ]
        return field(tags.NoRootPartyIDs, len(entries)) + b"".join(entries)

    def _sides(self, event: OrderFilled | FillCancelled, echo: dict[int, bytes]) -> bytes:
        """The dictionary allows only two sides. The second stays anonymous."""
        order, trade = event.order, event.trade
        amount = self._instruments[trade.instrument].value(trade.quantity, trade.price)
        parts = (
            field(tags.NoSides, 2),
            field(tags.Side, codes.SIDES[order.side]),
            field(tags.SideTradeID, codes.side_trade_id(order, trade)),
            field(tags.FreeText1, echo.get(tags.FreeText1)),
            field(tags.SideGrossTradeAmt, PRICE_TEXTS[amount]),
            field(tags.OrderCategory, 2 if order.terms.type is OrderType.QUOTE else 1),
            field(tags.SideLiquidityInd, codes.liquidity(order, trade)),
            field(tags.OrderID, order.id),
            field(tags.ClOrdID, order.client_id),
            field(tags.OrdType, ord_type(order)),
            field(tags.Price, None if order.price is None else PRICE_TEXTS[order.price]),
            field(tags.LeavesQty, order.open),
            field(tags.CumQty, order.filled),
            field(tags.FreeText2, echo.get(tags.FreeText2)),
            field(tags.FreeText4, echo.get(tags.FreeText4)),
            field(tags.Side, codes.SIDES[order.side.opposite]),
        )
        return b"".join(parts)
