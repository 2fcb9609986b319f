"""Limits on the number and volume of orders in a series of structured products (§ 169c)."""

from collections import deque
from dataclasses import astuple

import msgspec
from msgspec import Struct

from engine.basics.calendar import SECOND, Instant
from engine.basics.phases import CONTINUOUS_AUCTION_MODELS
from engine.basics.refusals import Field, Reason, Refusal
from engine.basics.settings import Instrument
from engine.commands import EnterOrder, ReplaceOrder
from engine.ledger import Ledger
from engine.orders import Capacity


class Entry(Struct, array_like=True, gc=False):
    account: str
    time: Instant
    quantity: int


class SeriesLimits:
    """Counts entries over a sliding period, per member or, for customer business, per customer."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._entries: deque[tuple[int, Entry]] = deque()
        self._totals: dict[str, tuple[int, int]] = {}  # Orders and volume, by account.
        for number, entry in sorted((int(k), e) for k, e in ledger.load("series", Entry).items()):
            self._entries.append((number, entry))
            self._add(entry, 1)

    def count(self, instrument: Instrument, request: EnterOrder | ReplaceOrder) -> None:
        """Count an entry or refuse it. It must be the last check."""
        ledger, product = self._ledger, instrument.structured_product
        limit = ledger.settings.series_limit
        if not limit or not product or instrument.model not in CONTINUOUS_AUCTION_MODELS:
            return
        while self._entries and self._entries[0][1].time + limit.period <= ledger.now:
            number, old = self._entries.popleft()
            self._add(old, -1)
            ledger.save("series", str(number), None)
        terms, quantity = request.terms, request.quantity
        customer = terms.customer if terms.capacity is Capacity.CUSTOMER else None
        providers = (
            (instrument.quote_provider,) if instrument.quote_provider else instrument.providers
        )
        parts = astuple(product), providers, request.actor.member, customer
        entry = Entry(msgspec.json.encode(parts).decode(), ledger.now, quantity)
        orders, volume = self._totals.get(entry.account, (0, 0))
        period = f"in {limit.period // SECOND} s"
        if limit.orders is not None and orders >= limit.orders:
            allowed = f"its series takes at most {limit.orders} orders {period}"
            raise Refusal(
                Reason.LIMIT_EXCEEDED, "§ 169c", Field.INSTRUMENT, instrument.isin, allowed
            )
        if limit.volume is not None and volume + quantity > limit.volume:
            allowed = f"its series takes a volume of {limit.volume} {period}, and {volume} is used"
            raise Refusal(Reason.LIMIT_EXCEEDED, "§ 169c", Field.QUANTITY, quantity, allowed)
        number = ledger.next_priority()
        self._entries.append((number, entry))
        self._add(entry, 1)
        ledger.save("series", str(number), entry)

    def _add(self, entry: Entry, sign: int) -> None:
        orders, volume = self._totals.pop(entry.account, (0, 0))
        if orders + sign:
            self._totals[entry.account] = orders + sign, volume + sign * entry.quantity
