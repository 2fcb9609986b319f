"""The entries of market data messages."""

from collections.abc import Iterator, Sequence
from typing import Final

from engine.market_data import Action, Indicative, PriceLevel
from engine.orders import BUY, Side, Trade
from engine.state import MarketState
from fix_specs import Version, msg_types, tags
from gateway.dialects.standard.composer import Composer, Values, price_text
from gateway.dialects.standard.listings import Listing
from gateway.dialects.values import PRICE_TEXTS, TIMESTAMPS
from gateway.wire import field

ENTRIES_AN_INCREMENT: Final = 2_000

# MDEntryType
BID: Final = b"0"
OFFER: Final = b"1"
TRADE: Final = b"2"
INDICATIVE: Final = b"4"
CLOSING_PRICE: Final = b"5"
REFERENCE_PRICE: Final = b"6"
SURPLUS: Final = b"A"
AUCTION_CLEARING_PRICE: Final = b"Q"

_ACTIONS: Final = {Action.NEW: b"0", Action.CHANGE: b"1", Action.DELETE: b"2"}
_TRADE_CANCELLED: Final = 0  # DeleteReason.
_EXPECTED: Final = 3  # OpenCloseSettlFlag.


class Entries:
    """Writes for one instrument in one version. An entry without an action is a snapshot's."""

    def __init__(self, composer: Composer, listing: Listing, with_currency: bool) -> None:
        self._composer = composer
        self._version = composer.version
        self._currency = listing.values[tags.Currency] if with_currency else None
        self._names = {**listing.values, tags.Currency: self._currency}
        self._named = listing.named
        self._currency_field = field(tags.Currency, listing.instrument.currency * with_currency)
        self._layouts = {
            msg_type: composer.dictionary.messages[msg_type].body.members[tags.NoMDEntries].entry
            for msg_type in (
                msg_types.MarketDataSnapshotFullRefresh,
                msg_types.MarketDataIncrementalRefresh,
            )
        }

    def level(self, side: Side, level: PriceLevel, action: Action | None = None) -> bytes:
        kind = BID if side is BUY else OFFER
        if level.price is None:
            # FIX 4.2 requires a price in every entry.
            price = 0 if self._version is Version.FIX42 else None
            values: Values = {
                tags.MDEntryType: kind,
                tags.MDEntryPx: price,
                tags.MDEntrySize: level.quantity,
                tags.NumberOfOrders: level.orders,
                tags.Text: "market",
            }
            return self.entry(values, action)
        rest = PRICE_TEXTS[level.price], self._currency_field, level.quantity, level.orders
        if action is None:
            return b"269=%b\x01270=%b\x01%b271=%d\x01346=%d\x01" % (kind, *rest)
        head = _ACTIONS[action], kind, self._named
        return b"279=%b\x01269=%b\x01%b270=%b\x01%b271=%d\x01346=%d\x01" % (*head, *rest)

    def trade(self, trade: Trade, action: Action | None = None) -> bytes:
        day, _, time = TIMESTAMPS[trade.time].partition(b"-")
        if action is Action.NEW:
            return (
                b"279=0\x01269=2\x01278=%d\x01%b270=%b\x01%b271=%d\x01272=%b\x01273=%b\x0158=%b\x01"
            ) % (
                *(trade.id, self._named, PRICE_TEXTS[trade.price], self._currency_field),
                *(trade.quantity, day, time, trade.type.encode()),
            )
        values: Values = {
            tags.DeleteReason: _TRADE_CANCELLED,
            tags.MDEntryType: TRADE,
            tags.MDEntryID: trade.id,
            tags.MDEntryPx: PRICE_TEXTS[trade.price],
            tags.MDEntrySize: trade.quantity,
            tags.MDEntryDate: day,
            tags.MDEntryTime: time,
            tags.Text: "cancelled" if action else trade.type,
        }
        return self.entry(values, action)

    def price_without_turnover(self, price: int, action: Action | None) -> bytes:
        values: Values = {
            tags.MDEntryType: TRADE,
            tags.MDEntryPx: PRICE_TEXTS[price],
            tags.MDEntrySize: 0,
            tags.Text: "price_without_turnover",
        }
        return self.entry(values, action)

    def figures(
        self, wanted: frozenset[bytes], state: MarketState, indicative: Indicative | None
    ) -> dict[bytes, Values]:
        """What is published besides levels and trades, by MDEntryType."""
        figures = self._indicative(indicative) if indicative and INDICATIVE in wanted else {}
        for kind, price, text in (
            (CLOSING_PRICE, state.closing_price, "closing_price"),
            (REFERENCE_PRICE, state.reference_price, "reference_price"),
        ):
            if kind in wanted and price is not None:
                figures[kind] = {
                    tags.MDEntryType: kind,
                    tags.MDEntryPx: price_text(price),
                    tags.Text: text,
                }
        return figures

    def _indicative(self, indicative: Indicative) -> dict[bytes, Values]:
        surplus, price = indicative.surplus or 0, PRICE_TEXTS[indicative.price]
        words = f"surplus {'buy' if surplus > 0 else 'sell'} {abs(surplus)}"
        newest = self._version is Version.FIX50SP2
        figures: dict[bytes, Values] = {
            INDICATIVE: {
                tags.MDEntryType: AUCTION_CLEARING_PRICE if newest else INDICATIVE,
                tags.MDEntryPx: price,
                tags.MDEntrySize: indicative.volume,
                tags.OpenCloseSettlFlag: _EXPECTED,
                tags.Text: f"indicative; {words}" if surplus else "indicative",
            }
        }
        if surplus and self._version is not Version.FIX42:
            figures[SURPLUS] = {
                tags.MDEntryType: SURPLUS,
                tags.MDEntryPx: price,
                tags.MDEntrySize: abs(surplus),
                tags.TradeCondition: b"P" if surplus > 0 else b"Q",
                tags.Text: words,
            }
        return figures

    def entry(self, values: Values, action: Action | None) -> bytes:
        if action is None:
            layout = self._layouts[msg_types.MarketDataSnapshotFullRefresh]
            values = {**values, tags.Currency: self._currency}
        else:
            layout = self._layouts[msg_types.MarketDataIncrementalRefresh]
            values = {**values, **self._names, tags.MDUpdateAction: _ACTIONS[action]}
        assert layout is not None
        return self._composer.fields(layout, values)


def group(entries: Sequence[bytes]) -> bytes:
    return b"268=%d\x01%b" % (len(entries), b"".join(entries))


def groups(entries: Sequence[bytes]) -> Iterator[bytes]:
    """As many groups as it takes to keep each increment short."""
    for start in range(0, len(entries), ENTRIES_AN_INCREMENT):
        yield group(entries[start : start + ENTRIES_AN_INCREMENT])
