"""From the tags of a Quote, or of an entry of a MassQuote, to the engine's quote."""

from typing import Final

from msgspec import structs

from engine.basics.refusals import Field
from engine.commands import QuoteEntry
from engine.orders import QuoteType
from fix_specs import tags
from gateway.dialects.standard.common.instructions import (
    IN_QUOTES,
    read_exec_inst,
    refuse_unsupported,
    unsupported,
)
from gateway.dialects.standard.common.reading import (
    SELF_MATCH_TAGS,
    Fields,
    coded,
    read_self_match,
    read_time,
)
from gateway.dialects.standard.common.wording import invalid
from gateway.dialects.standard.quotes.best_execution import FILING_TAGS
from gateway.dialects.values import read_price, read_quantity

_TYPES: Final = {
    b"0": QuoteType.INDICATIVE,
    b"1": QuoteType.STANDARD,
    b"101": QuoteType.MATCHING,
    b"102": QuoteType.PRICE_WITHOUT_TURNOVER,
}
_ENDS: Final = frozenset({tags.ValidUntilTime, tags.QuoteSetValidUntilTime, tags.ExpireTime})
_FURTHER: Final = SELF_MATCH_TAGS | _ENDS
_INSTRUCTIONS: Final = frozenset({*IN_QUOTES, *FILING_TAGS, tags.ExecInst})
_BID, _BID_SIZE, _ASK, _ASK_SIZE = Field.BID, Field.BID_SIZE, Field.ASK, Field.ASK_SIZE


def read_quote_type(fields: Fields) -> QuoteType:
    return coded(fields, tags.QuoteType, _TYPES, b"1")


def check_instructions(fields: Fields, in_mass_quote: bool = False) -> None:
    if _INSTRUCTIONS.isdisjoint(fields):
        return
    allowed = "a quote lasts for the day and takes no execution condition"
    if fields.get(tags.TimeInForce, b"0") != b"0":
        raise invalid(tags.TimeInForce, fields[tags.TimeInForce], allowed, "§ 143(6)")
    if b"6" in fields.get(tags.ExecInst, b""):
        raise invalid(tags.ExecInst, fields[tags.ExecInst], allowed, "§ 143(6)")
    read_exec_inst(fields.get(tags.ExecInst, b""), b"Q", persistent=False)
    refuse_unsupported(fields, IN_QUOTES)
    if filing := FILING_TAGS.intersection(fields):
        if in_mass_quote:
            tag = min(filing)
            raise unsupported(tag, fields[tag], "Best Execution parameters go in a Quote (S)")
        for tag in _FURTHER.intersection(fields):
            raise unsupported(tag, fields[tag], "Best Execution parameters are no quote")


def read_quote(
    fields: Fields, key: str, quote_id: bytes, kind: QuoteType, echo: bytes
) -> QuoteEntry:
    get = fields.get
    entry = QuoteEntry(
        key,
        quote_id,
        read_price(_BID, get(tags.BidPx)),
        read_quantity(_BID_SIZE, get(tags.BidSize) or get(tags.DefBidSize, b"0")),
        read_price(_ASK, get(tags.OfferPx)),
        read_quantity(_ASK_SIZE, get(tags.OfferSize) or get(tags.DefOfferSize, b"0")),
        kind,
        echo,
    )
    if _FURTHER.isdisjoint(fields):
        return entry
    self_match_id, self_match = read_self_match(fields)
    ends = min((read_time(tag, fields[tag]) for tag in _ENDS.intersection(fields)), default=None)
    return structs.replace(entry, self_match_id=self_match_id, self_match=self_match, expires=ends)
