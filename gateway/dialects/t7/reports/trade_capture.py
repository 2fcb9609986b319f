"""TradeCaptureReports: one for each side of a trade that is the member's, and for its break."""

from collections.abc import Iterable, Iterator
from typing import Final

from engine.basics.calendar import to_frankfurt
from engine.events import OrderEvent, OrderFilled
from engine.orders import Order, OrderType, Trade, TradeType
from fix_specs import tags
from gateway.dialects.t7.instruments import Instruments, instrument_fields
from gateway.dialects.t7.reports import codes
from gateway.dialects.t7.terms import echoed_parts, ord_type
from gateway.dialects.trading import FillCancelled, FillCorrected
from gateway.dialects.values import date_text, price_text
from gateway.venue import Venue
from gateway.wire import field

Amendment = FillCancelled | FillCorrected

_SUBMIT: Final = 0  # TradeReportType.
_TRADE_BREAK: Final = 7
_QUOTE: Final = OrderType.QUOTE
# A regular trade of its owner, on the book. The dictionary demands two sides; the second is bare.
_LAYOUT: Final = (
    (
        "%b15=%b|571=%b|856=%d|1003=%d|%b828=0|830=1|1011=200|25160=1|30=%b|%b%b75=%b|64=%b|120=%b|%b"
        "30060=%d|1116=%d|1117=%b|1118=D|1119=1|%b1117=%b|1118=G|1119=73|"
        "552=2|54=%d|1506=%d|%b1072=%b|1115=%d|1444=%d|37=%d|%b40=%b|%b151=%d|14=%d|%b54=%d|"
    )
    .replace("|", "\x01")
    .encode()
)
_AUCTIONS: Final = {
    TradeType.OPENING_AUCTION: 1,
    TradeType.CLOSING_AUCTION: 2,
    TradeType.INTRADAY_AUCTION: 3,
    TradeType.VOLATILITY_AUCTION: 4,
    TradeType.TRADE_AT_CLOSE: 5,
}


class TradeCapture:
    def __init__(self, venue: Venue, instruments: Instruments) -> None:
        self._venue = venue
        self._market = venue.comp_id.encode()
        self._instruments = instruments

    def reports(self, events: Iterable[OrderFilled | Amendment]) -> Iterator[bytes]:
        """For the events of one command. A correction is a break, and then a new trade."""
        firsts: dict[tuple[int, int], int] = {}
        for event in events:
            order, trade, name = event.order, event.trade, str(event.exec_id)
            if isinstance(event, OrderFilled):
                first = firsts.setdefault((order.id, codes.match_id(trade)), trade.id)
                yield self._report(event, trade, first, name, _SUBMIT)
                continue
            first = self._first_trade(order, trade)
            if isinstance(event, FillCorrected):
                yield self._report(event, event.previous, first, name, _TRADE_BREAK)
                yield self._report(event, trade, first, f"{name}.1", _SUBMIT)
            else:
                yield self._report(event, trade, first, name, _TRADE_BREAK)

    def _first_trade(self, order: Order, trade: Trade) -> int:
        """The order's first of that match and price. Only an iceberg's have others between."""
        if trade.aggressor is order.side:
            return codes.match_id(trade)
        first = trade.id
        for number in range(trade.id - 1, codes.match_id(trade) - 1, -1):
            earlier = self._venue.journal.trade(number)
            if earlier and order.id in (earlier.buy_order, earlier.sell_order):
                first = number
            elif not (trade.aggressor and order.terms.peak):
                break
        return first

    def _report(
        self, event: OrderEvent, trade: Trade, first_trade: int, name: str, kind: int
    ) -> bytes:
        order, instrument = event.order, self._instruments[trade.instrument]
        currency, auction = instrument.currency.encode(), _AUCTIONS.get(trade.type)
        capacity, first_text, later_texts = echoed_parts(order)
        return _LAYOUT % (
            instrument_fields(instrument),
            currency,
            name.encode(),
            kind,
            trade.id,
            b"" if type(event) is OrderFilled else b"1126=%d\x01" % trade.id,
            self._market,
            codes.trade_fields(order, trade, trade.quantity),
            b"28610=%d\x01" % auction if auction else b"",
            date_text(to_frankfurt(trade.time).date()),
            date_text(trade.settlement_date),
            currency,
            capacity,
            event.time,
            3 if order.user else 2,
            order.member.encode(),
            b"1117=%b\x011118=D\x011119=36\x01" % order.user.encode() if order.user else b"",
            self._market,
            codes.SIDES[order.side],
            codes.side_trade_id(order, first_trade),
            first_text,
            price_text(instrument.value(trade.quantity, trade.price)),
            2 if order.terms.type is _QUOTE else 1,
            codes.liquidity(order, trade),
            order.id,
            field(tags.ClOrdID, order.client_id),
            ord_type(order),
            b"" if order.price is None else b"44=%b\x01" % price_text(order.price),
            order.open,
            order.filled,
            later_texts,
            codes.SIDES[order.side.opposite],
        )
