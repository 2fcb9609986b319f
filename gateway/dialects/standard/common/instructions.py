"""Nothing is accepted without effect: instructions of stock FIX that the venue does not carry out.

Each would change how an order or quote trades, so it is refused, unless its value asks for what
happens anyway. Tags that merely describe, book or allocate an order are not here, and are ignored.
"""

from collections.abc import Callable, Mapping
from typing import Final, NamedTuple

from engine.basics.phases import Phase
from engine.basics.refusals import Reason, Refusal
from fix_specs import tags
from gateway.dialects.standard.common.reading import Fields, is_zero
from gateway.dialects.standard.common.wording import tag_name
from gateway.wire import printable


class Unsupported(NamedTuple):
    instead: str
    harmless: Callable[[bytes], bool] = is_zero


def _only(*values: bytes) -> Callable[[bytes], bool]:
    return values.__contains__


def _each(instead: str, *numbers: int) -> dict[int, Unsupported]:
    return dict.fromkeys(numbers, Unsupported(instead))


# FIX 5.0's codes and FIX 4's examples for a part of the day, and the names of our phases.
_PARTS_OF_THE_DAY: Final = frozenset(
    {*b"2 3 4 5 6 7 PRE-OPEN AFTER-HOURS".split(), *(phase.upper().encode() for phase in Phase)}
)
_BY_PRICE_AND_TIME: Final = "the venue matches by price and time, with anybody"

_ANYWHERE: Final = {
    tags.SecurityType: Unsupported(
        "the venue lists no futures, options or strategies",
        lambda value: value not in (b"FUT", b"OPT", b"OOF", b"MLEG"),
    ),
    tags.NoLegs: Unsupported("the venue lists no strategies"),
    tags.PriceType: Unsupported("a price is in percent (1) or per unit (2)", _only(b"1", b"2")),
    tags.QtyType: Unsupported("a quantity counts units (0)", _only(b"0", b"1")),
    tags.SettlType: Unsupported("trades settle regularly (0)", _only(b"0", b"3")),
    tags.ForexReq: Unsupported("the venue exchanges no currencies", _only(b"N")),
    tags.TradingSessionID: Unsupported(
        "an order is for the whole day (1), and TradingSessionSubID (625) restricts it",
        lambda value: value.upper() not in _PARTS_OF_THE_DAY,
    ),
    **_each("give the quantity in units", tags.CashOrderQty, tags.OrderPercent),
    **_each("the venue trades no swaps", tags.OrderQty2, tags.Price2),
    **_each("a validity is given in TimeInForce (59)", tags.ExposureDuration),
    **_each(
        _BY_PRICE_AND_TIME,
        *(tags.NoStipulations, tags.NoTargetPartyIDs, tags.MatchAttribTagID, tags.RefOrderID),
        tags.AuctionType,
    ),
}

IN_ORDERS: Final[Mapping[int, Unsupported]] = {
    **_ANYWHERE,
    **_each("an order trades at its limit or better", tags.DiscretionOffsetValue),
    **_each("an order trades at its limit or better", tags.DiscretionInst),
    **_each(
        "the venue runs no strategies",
        *(tags.TargetStrategy, tags.ParticipationRate, tags.NoStrategyParameters),
    ),
    **_each(
        "an order trades as far as its limit and the price ranges allow",
        *(tags.MaxPriceLevels, tags.PriceProtectionScope, tags.MaximumPriceDeviation),
        tags.ValueCheckAction,
    ),
    **_each("one-cancels-other is one order: 40=2 with 44 and 99", tags.ContingencyType),
    **_each("an order is live once it is accepted", tags.ReleaseInstruction),
    **_each("an iceberg has one peak, in 111 or 1138", tags.SecondaryDisplayQty),
    **_each("a peg floats (0)", tags.PegMoveType),
    **_each("a peg trades at its price or better (0)", tags.PegLimitType),
    **_each("a peg follows the order's own instrument", tags.PegSecurityID, tags.PegSymbol),
    **_each(
        "a trigger activates the whole order, at any time of the day",
        *(tags.TriggerNewQty, tags.TriggerTradingSessionID, tags.TriggerTradingSessionSubID),
        tags.TriggerScope,
    ),
    tags.TriggerAction: Unsupported("a trigger activates (1) the order", _only(b"1")),
    tags.TriggerPriceType: Unsupported("a trigger follows the last price (2)", _only(b"2")),
    tags.TriggerPriceTypeScope: Unsupported("only local (1) prices count", _only(b"0", b"1")),
    tags.DisplayWhen: Unsupported("a peak is refilled once it is exhausted (2)", _only(b"2")),
    tags.DisplayMinIncr: Unsupported("a random peak is any number of lots", _only(b"0", b"1")),
    tags.MatchIncrement: Unsupported("a fill is any number of lots", _only(b"0", b"1")),
}

_A_QUOTE_IS: Final = "a quote is a visible bid and ask with limits, for the day's trading"
IN_QUOTES: Final[Mapping[int, Unsupported]] = {
    **IN_ORDERS,
    **_each(
        _A_QUOTE_IS,
        *(tags.MinQty, tags.MinBidSize, tags.MinOfferSize, tags.TotalBidSize, tags.TotalOfferSize),
        *(tags.StopPx, tags.PegOffsetValue, tags.PegPriceType, tags.TriggerType, tags.TimeInForce),
        *(tags.TradingSessionSubID, tags.ExpireDate, tags.VolumeDiscoveryPrice, tags.MidPointType),
        *(tags.NoQuoteQualifiers, tags.TrdType, tags.EffectiveTime),
    ),
    **dict.fromkeys(
        (tags.MaxFloor, tags.DisplayQty, tags.DisplayMethod, tags.MaxShow),
        Unsupported(_A_QUOTE_IS, _only()),
    ),
    tags.OrdType: Unsupported(_A_QUOTE_IS, _only(b"2", b"D")),
    tags.ExDestination: Unsupported(_A_QUOTE_IS, lambda value: value.upper() != b"BLOCK"),
    tags.TradeAtCloseOptIn: Unsupported("Trade-at-Close is for orders", _only(b"N")),
    tags.PrivateQuote: Unsupported(_BY_PRICE_AND_TIME, _only(b"N")),
    tags.NoRoutingIDs: Unsupported(_BY_PRICE_AND_TIME),
    tags.QuoteModelType: Unsupported("a quote replaces (1) the last one whole", _only(b"1")),
}

IN_MASS_CANCELS: Final[Mapping[int, Unsupported]] = {
    tags.TradingSessionID: _ANYWHERE[tags.TradingSessionID],
    **_each(
        "the venue cannot narrow a mass cancel by this",
        *(tags.NoTargetPartyIDs, tags.TradingSessionSubID, tags.Price),
    ),
}

_MEANINGS: Final = {
    b"6": "book-or-cancel",
    b"H": "persistent",
    b"Q": "non-persistent",
    b"M": "midpoint",
    b"a": "trailing stop",
}
_SYNONYMS: Final = bytes.maketrans(b"no", b"HQ")  # FIX 5.0's, for the loss of the connection.
_OF_A_HALT: Final = b"JK"
_HARMLESS_LETTERS: Final = b" ,125BEFNUVXcghkxz"
"""These permit something, address a broker, or forbid what the venue never does."""


def unsupported(tag: int, value: bytes, instead: str) -> Refusal:
    allowed = f"it is not supported; {instead}"
    return Refusal(Reason.INVALID_COMBINATION, "§ 30", tag_name(tag), printable(value), allowed)


def refuse_unsupported(fields: Fields, table: Mapping[int, Unsupported]) -> None:
    for tag in table.keys() & fields.keys():
        if not table[tag].harmless(fields[tag]):
            raise unsupported(tag, fields[tag], table[tag].instead)


def read_exec_inst(value: bytes, served: bytes, persistent: bool) -> bytes:
    """The letters that matter, all of them among `served`. `persistent` is the default."""
    letters = value.translate(_SYNONYMS, _HARMLESS_LETTERS)
    if not letters.strip(served):
        return letters
    if other := letters.translate(None, served + _OF_A_HALT):
        known = ", ".join(f"{k.decode()} ({v})" for k, v in _MEANINGS.items() if k in served)
        instead = f"the venue has no instruction {printable(other[:1])} here, only {known}"
        raise unsupported(tags.ExecInst, value, instead)
    if (b"K" if persistent and b"Q" not in letters else b"J") in letters:
        instead = "a halt deletes quotes and non-persistent orders (Q), and no others"
        raise unsupported(tags.ExecInst, value, instead)
    return letters
