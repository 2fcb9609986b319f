"""A Best Executor's parameters, which travel in a Quote."""

from collections.abc import Mapping, Sequence
from typing import Final

from engine.basics.prices import format_price
from engine.basics.refusals import Field
from engine.commands import BestTerms
from engine.dark.best_execution import Filing
from engine.market import Market
from fix_specs import tags
from gateway.dialects.standard.common.composer import Values
from gateway.dialects.values import read_price, read_quantity

FILING_TAGS: Final = frozenset(
    {tags.BidPxImprovement, tags.OfferPxImprovement, tags.BidReserveSize, tags.OfferReserveSize}
)
_BID: Final = (
    (Field.BID_IMPROVEMENT, tags.BidPxImprovement),
    (Field.BID_SIZE, tags.BidSize),
    (Field.BID_RESERVE, tags.BidReserveSize),
    (Field.BID, tags.BidPx),
)
_ASK: Final = (
    (Field.ASK_IMPROVEMENT, tags.OfferPxImprovement),
    (Field.ASK_SIZE, tags.OfferSize),
    (Field.ASK_RESERVE, tags.OfferReserveSize),
    (Field.ASK, tags.OfferPx),
)


def read_filing(fields: Mapping[int, bytes]) -> tuple[BestTerms | None, BestTerms | None]:
    return _read_side(fields, _BID), _read_side(fields, _ASK)


def _read_side(fields: Mapping[int, bytes], side: Sequence[tuple[Field, int]]) -> BestTerms | None:
    """A side is withdrawn by leaving it out, or by a size of 0."""
    improvement, size, reserve, boundary = ((name, fields.get(tag)) for name, tag in side)
    if improvement[1] is size[1] is reserve[1] is None or not read_quantity(*size):
        return None
    return BestTerms(
        read_price(*improvement) or 0,
        read_quantity(*size),
        read_quantity(*reserve),
        read_price(*boundary) or None,
    )


def filing_of(market: Market, member: str) -> Filing | None:
    return market.best_execution.filings.get(member) if market.best_execution else None


def describe_filing(filing: Filing) -> Values:
    """Stock FIX has no tags for these, so they go in Text."""
    sides = (
        f"{name}: improvement {format_price(terms.improvement)}, maximum size "
        f"{terms.maximum_size}, reserve left {terms.reserve}"
        + (f", boundary {format_price(terms.boundary)}" if terms.boundary else "")
        for name, terms in (("bid", filing.bid), ("ask", filing.ask))
        if terms
    )
    return {tags.QuoteID: filing.quote_id, tags.Text: "; ".join(sides)}
