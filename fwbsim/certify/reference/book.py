"""The market as the client sees it, kept from snapshots and increments."""

import re
from decimal import Decimal
from typing import Final

from fix_specs import tags
from fwbsim.bots import Message

BID, ASK, TRADE, INDICATIVE_PRICE, SURPLUS = "0", "1", "2", "4", "A"  # Values of MDEntryType.
_AUCTION_CLEARING_PRICE: Final = "Q"  # The indicative price in FIX 5.0.
_DELETE: Final = "2"
_HALT: Final = "2"  # As a value of SecurityTradingStatus.


class Book:
    def __init__(self) -> None:
        self.levels: dict[str, dict[Decimal, int]] = {BID: {}, ASK: {}}
        self.latest: dict[str, Decimal | int] = {}
        """The rest, by the scenario format's names."""
        self.is_stopped = False

    def on_status(self, status: Message) -> None:
        self.is_stopped = status.get(tags.SecurityTradingStatus) == _HALT

    def on_definition(self, text: str) -> None:
        """An instrument's parameters, as its entry in the list has them in Text."""
        for name, value in re.findall(r"(minimum_quantity|reference_price)=([\d.]+)", text):
            self.latest[name] = Decimal(value)

    def on_snapshot(self, snapshot: Message) -> None:
        self.levels = {BID: {}, ASK: {}}
        for entry in snapshot.group(tags.NoMDEntries):
            self.on_entry(entry)

    def on_entry(self, entry: Message) -> None:
        kind, price = entry.get(tags.MDEntryType), Decimal(entry.get(tags.MDEntryPx, "0"))
        size = int(entry.get(tags.MDEntrySize, "0"))
        if entry.get(tags.MDUpdateAction) == _DELETE:
            self.levels.get(kind, {}).pop(price, None)
        elif kind in self.levels:
            self.levels[kind][price] = size
        elif kind == TRADE:
            self.latest |= {"trade_price": price, "trade_size": size}
        elif kind in (INDICATIVE_PRICE, _AUCTION_CLEARING_PRICE):
            self.latest["auction_price"] = price
            if surplus := re.search(r"surplus \w+ (\d+)", entry.get(tags.Text)):
                self.latest["surplus"] = int(surplus[1])  # FIX 4.2 has no entry for it.
        elif kind == SURPLUS:
            self.latest["surplus"] = size

    def value(self, name: str) -> Decimal | int:
        level = re.fullmatch(r"(bid|ask)(\d?)(_size)?", name)
        if level is None:
            return self.latest[name]
        levels = self.levels[BID if level[1] == "bid" else ASK]
        price, size = sorted(levels.items(), reverse=level[1] == "bid")[int(level[2] or 1) - 1]
        return size if level[3] else price
