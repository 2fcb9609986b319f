"""Books, phases and reference data, as the venue's messages tell them."""

import re
from collections import defaultdict
from decimal import Decimal

BID, OFFER, TRADE = "0", "1", "2"


class Market:
    def __init__(self, has):
        self.has = has
        self.listed, self.facts, self.latest = {}, defaultdict(dict), None
        self.new_case()

    def new_case(self):
        self.books = defaultdict(lambda: {BID: {}, OFFER: {}})
        self.halted = set()

    def key(self, symbol):
        return "" if self.has("one_book") else symbol

    def on_snapshot(self, snapshot):
        if self.has("snapshot_clears_all"):
            self.books.clear()
        if not self.has("merges_snapshots"):
            self.books.pop(self.key(snapshot[55]), None)
        for entry in snapshot.entries(269):
            self.apply(snapshot[55], entry)

    def on_increment(self, increment):
        symbol = None
        for entry in increment.entries(279)[: 1 if self.has("first_entry_only") else None]:
            self.apply(symbol := entry[55] or symbol, entry)

    def apply(self, symbol, entry):
        has, kind, self.latest = self.has, entry[269], symbol
        price, size = Decimal(entry[270] or 0), int(entry[271] or 0)
        book, facts = self.books[self.key(symbol)], self.facts[symbol]
        if entry[279] == "2":
            if not has("ignores_deletes"):
                book.get(kind, {}).pop(price, None)
        elif entry[279] == "1" and kind in book and has("ignores_changes"):
            return
        elif kind in book:
            book[kind][price] = size + book[kind].get(price, 0) * has("adds_sizes")
        elif kind == TRADE and has("trade_is_a_level"):
            book[OFFER][price] = book[BID][price] = size
            facts.setdefault("trade_price", price), facts.setdefault("trade_size", size)
        elif kind == TRADE:
            facts.update(trade_price=price, trade_size=size)
        elif kind in ("4", "Q"):
            facts["auction_price"] = price
            if has("indicative_is_a_level"):
                book[BID][price] = book[OFFER][price] = size
            if surplus := re.search(r"surplus \D*(\d+)", entry[58] or ""):
                facts["surplus"] = int(surplus[1])
        elif kind == "A":
            facts["surplus"] = size

    def on_status(self, status):
        overlooked = status[58] == "suspended" and self.has("ignores_suspension")
        if status[326] == "2" and not (overlooked or self.has("ignores_halt")):
            self.halted.add(status[55])
        elif not self.has("ignores_resumption"):
            self.halted.discard(status[55])

    def on_list(self, message):
        for entry in message.entries(55):
            self.listed[entry[55]] = dict(re.findall(r"(\w+)=([^;]+)", entry[58] or ""))

    def on_quote_request(self, request):
        if sizes := [int(value) for tag, value in request.pairs if tag == 38]:
            self.latest = request[55]
            self.facts[request[55]]["requested"] = max(sizes)

    def value(self, field, symbol):
        symbol = symbol or self.latest
        if field in ("minimum_quantity", "reference_price"):
            assumed = {"minimum_quantity": 1, "reference_price": 200}
            return (assumed if self.has("ignores_reference_data") else self.listed[symbol])[field]
        level = re.fullmatch(r"(bid|ask)(\d*)(_size)?", field)
        if not level:
            return self.facts[symbol][field]
        bids = level[1] == "bid"
        side = self.books[self.key(symbol)][BID if bids else OFFER]
        prices = sorted(side, reverse=bids and not self.has("bids_ascending"))
        price = prices[int(level[2] or 1) - 1]
        return side[price] if level[3] else price
