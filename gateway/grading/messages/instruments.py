"""The names by which a message gives its instrument, and whether they agree."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Final

from fix_specs import tags
from gateway.grading.findings.checks import Check, Fault, Weight
from gateway.grading.findings.policy import Listing
from gateway.grading.findings.seen import Seen, shown
from gateway.grading.messages.specification import named

NO_SYMBOL: Final = b"[N/A]"
KEPT_NAMES: Final = 2_000

_BLANK: Final = b"", NO_SYMBOL
_ISIN: Final = re.compile(rb"[A-Z]{2}[A-Z0-9]{9}[0-9]")
_ISIN_SOURCE: Final = b"4"
_OTHER_SOURCES: Final = {b"1": "a CUSIP", b"2": "a SEDOL", b"5": "a RIC", b"8": "a ticker"}
_OTHER_MARKET: Final = re.compile(rb"X(?!ET|FRA)[A-Z]{3}")
_NAME_BYTES: Final = 64
_NAMING: Final = (
    *(tags.Symbol, tags.SecurityID, tags.SecurityIDSource),
    *(tags.SecurityAltID, tags.SecurityAltIDSource),
)

Name = tuple[bytes, bytes]
"""Its kind, which is a SecurityIDSource or empty for a symbol, and its value."""
Names = tuple[tuple[int, Name], ...]
"""Each with the tag that holds it."""


def names_in(fields: Mapping[int, bytes]) -> Names:
    return _names(*[fields.get(tag, b"")[:_NAME_BYTES] for tag in _NAMING])


@lru_cache(maxsize=1_024)  # So that the orders of one instrument share them.
def _names(symbol: bytes, id_: bytes, source: bytes, alt_id: bytes, alt_source: bytes) -> Names:
    given = (
        (tags.Symbol, _ISIN_SOURCE if _ISIN.fullmatch(symbol) else b"", symbol),
        (tags.SecurityID, source or (_ISIN_SOURCE if _ISIN.fullmatch(id_) else b"?"), id_),
        (tags.SecurityAltID, alt_source or b"?", alt_id),
    )
    return tuple((tag, (kind, value)) for tag, kind, value in given if value not in _BLANK)


class Instruments:
    def __init__(self, listings: Sequence[Listing]) -> None:
        self._isins: dict[Name, bytes] = {}
        self._currencies: dict[bytes, set[bytes]] = {}
        for listing in listings:
            isin = listing.isin.encode()
            self._isins[b"", listing.symbol.encode()] = isin
            self._isins[b"M", str(listing.instrument_id).encode()] = isin
            self._currencies.setdefault(isin, set()).add(listing.currency.encode())

    def learn(self, names: Names) -> None:
        """From a report on an order that the venue has taken."""
        isins = [value for _, (kind, value) in names if kind == _ISIN_SOURCE]
        shares_symbol = any(kind == b"M" for _, (kind, _) in names)  # In T7 it is the product.
        if isins and len(self._isins) < KEPT_NAMES:
            for _, name in names:
                if name[0] != _ISIN_SOURCE and (name[0] or not shares_symbol):
                    self._isins[name] = isins[0]

    def isin(self, name: Name) -> bytes | None:
        return name[1] if name[0] == _ISIN_SOURCE else self._isins.get(name)

    def faults(self, seen: Seen, venue: str | None) -> Iterator[Fault]:
        """`venue` is our CompID, if the traffic is ours."""
        if tags.Symbol in seen.fields or tags.SecurityID in seen.fields:
            for entry in _entries(seen):
                yield from self._entry_faults(entry)
        for tag in (tags.SecurityExchange, tags.ExDestination):
            market = seen.fields.get(tag, b"")
            if venue and _OTHER_MARKET.fullmatch(market) and market.decode() != venue:
                summary = f"{named(tag)} is {shown(market)}, which is another market"
                yield Fault(Check.WRONG_VALUE, summary, "XETR or XFRA", summary, Weight.TOLERATED)

    def _entry_faults(self, fields: Mapping[int, bytes]) -> Iterator[Fault]:
        source, id_ = fields.get(tags.SecurityIDSource, b""), fields.get(tags.SecurityID, b"")
        if id_ and source == _ISIN_SOURCE and not (len(id_) == 12 and id_.isalnum()):
            yield _clash(f"SecurityIDSource (22) is 4, but SecurityID (48) {shown(id_)} is no ISIN")
            return
        if source in _OTHER_SOURCES and _ISIN.fullmatch(id_):
            kind = f"{source.decode()}, {_OTHER_SOURCES[source]}"
            fault = _clash(f"SecurityIDSource (22) is {kind}, but {shown(id_)} is an ISIN")
            # Where an instrument has no ticker, its ISIN may stand in.
            yield fault._replace(weight=Weight.TOLERATED) if source == b"8" else fault
        known = {isin: (tag, name) for tag, name in names_in(fields) if (isin := self.isin(name))}
        if len(known) > 1:
            one, other, *_ = (f"{named(tag)} {shown(name[1])}" for tag, name in known.values())
            yield _clash(f"{one} and {other} are not the same instrument")
        elif known and (currency := fields.get(tags.Currency)):
            listed = self._currencies.get(next(iter(known)))
            if listed and currency.upper() not in listed:
                traded = b" and ".join(sorted(listed)).decode()
                yield _clash(f"Currency (15) is {shown(currency)}, but it trades in {traded}")


def _clash(summary: str) -> Fault:
    return Fault(Check.CONTRADICTION, summary, "identifiers that agree", summary)


def _entries(seen: Seen) -> list[Mapping[int, bytes]]:
    """The fields of each instrument. A tag that comes again starts the next."""
    if seen.fields.keys().isdisjoint((tags.NoRelatedSym, tags.NoQuoteEntries)):
        return [seen.fields]
    entries: list[Mapping[int, bytes]] = []
    entry: dict[int, bytes] = {}
    for tag, value in zip(seen.tags, seen.values, strict=True):
        again = tag in entry and tag in (tags.Symbol, tags.SecurityID)
        if again or tag in (tags.QuoteEntryID, tags.Symbol) or not entries:
            entries.append(entry := {})
        entry.setdefault(tag, value)
    return entries
