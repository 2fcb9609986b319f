"""An order's command as facts, each under the name and tags that say it in FIX."""

from enum import Enum
from typing import Final

from engine.basics.prices import Price, format_price
from engine.commands import EnterOrder, ReplaceOrder
from engine.orders import (
    BookType,
    Capacity,
    Condition,
    OrderType,
    QuoteType,
    Restriction,
    SelfMatch,
    Side,
    Validity,
)
from fwbsim.certify.scenarios.model import Arguments

SIDE: Final = "Side (54)"
QUANTITY: Final = "OrderQty (38)"
PRICE: Final = "Price (44)"

_SPELLINGS: Final[dict[Enum, str]] = {
    OrderType.MARKET: "40=1",
    OrderType.LIMIT: "40=2",
    OrderType.MARKET_TO_LIMIT: "40=K",
    OrderType.STOP_MARKET: "40=3",
    OrderType.STOP_LIMIT: "40=4",
    OrderType.TRAILING_STOP: "18=a with 40=P or 3",
    OrderType.ONE_CANCELS_OTHER: "40=2 with 44 and 99",
    OrderType.ORDER_ON_EVENT: "1100=4",
    OrderType.ICEBERG: "a peak in 111 or 1138",
    OrderType.HIDDEN: "111=0, 1138=0 or 1084=4",
    OrderType.VOLUME_DISCOVERY: "an iceberg with 25125",
    BookType.MIDPOINT: "30388=1, or 40=P with 18=M",
    BookType.BLOCK: "100=BLOCK",
    Validity.DAY: "59=0",
    Validity.GOOD_TILL_CANCELLED: "59=1",
    Validity.GOOD_TILL_DATE: "59=6",
    Condition.IMMEDIATE_OR_CANCEL: "59=3",
    Condition.FILL_OR_KILL: "59=4",
    Condition.BOOK_OR_CANCEL: "18=6",
    Restriction.OPENING_AUCTION_ONLY: "625=2 or 59=2",
    Restriction.CLOSING_AUCTION_ONLY: "625=4 or 59=7",
    Restriction.INTRADAY_AUCTION_ONLY: "625=6",
    Restriction.AUCTION_ONLY: "625=8",
    Restriction.MAIN_PHASE_ONLY: "625=106",
    Restriction.MAIN_PHASE_AUCTIONS_ONLY: "625=201",
    Restriction.ACCEPT_SURPLUS: "625=202",
    Capacity.CUSTOMER: "528=A or 1815=1",
    Capacity.PROPRIETARY: "528=P or 1815=5",
    SelfMatch.CANCEL_INCOMING: "31625=1",
    SelfMatch.CANCEL_RESTING: "31625=2",
    SelfMatch.CANCEL_BOTH: "31625=3",
    SelfMatch.REDUCE_BOTH: "31625=4",
    QuoteType.INDICATIVE: "537=0",
    QuoteType.STANDARD: "537=1",
    QuoteType.MATCHING: "537=101",
    QuoteType.PRICE_WITHOUT_TURNOVER: "537=102",
}


def spelt(word: Enum | None) -> str | None:
    """`fill or kill (59=4)`"""
    if word is None:
        return None
    name = word.name.lower().replace("_", " ")
    return f"{name} ({_SPELLINGS[word]})" if word in _SPELLINGS else name


def price_text(price: Price | None) -> str | None:
    return None if price is None else format_price(price)


def side_text(side: Side | None) -> str | None:
    return None if side is None else side.name.lower()


def order_facts(order: EnterOrder | ReplaceOrder, asked: Arguments) -> dict[str, object]:
    """What a step leaves open, such as the capacity, is left out unless it is in `asked`."""
    terms = order.terms
    facts: dict[str, object] = {
        SIDE: side_text(order.side),
        QUANTITY: order.quantity,
        "The peak (MaxFloor 111 or DisplayQty 1138)": terms.peak or None,
        "The order type": spelt(terms.type),
        "The book": spelt(terms.book),
        "The sweep (30388=2)": "yes" if terms.sweep else None,
        PRICE: price_text(order.price),
        "The execution condition": spelt(terms.condition),
        "The trading restriction": spelt(terms.restriction),
        "The validity": spelt(terms.validity),
        "The last day (ExpireDate 432 or ExpireTime 126)": terms.expire_date,
        "The stop leg's limit (1110)": price_text(terms.stop_limit),
        "The distance (211 with 836=0)": price_text(terms.trail),
        "The distance in percent (211 with 836=4)": price_text(terms.trail_percent),
        "The event's reference (1103 or 1104)": terms.event_reference,
        "The event's level (1102)": price_text(terms.event_level),
        "The event's direction (1109)": terms.event_level and "UD"[not terms.event_rising],
        "The second limit (25125)": price_text(terms.discovery_limit),
        "MinQty (110)": terms.minimum_quantity or None,
    }
    if terms.type is not OrderType.TRAILING_STOP or "stop" in asked:
        facts["StopPx (99)"] = price_text(terms.stop_price)
    optional = {
        "capacity": ("The capacity", spelt(terms.capacity)),
        "customer": ("The customer (party role 3, 109 or 1)", terms.customer or None),
        "persistent": ("Persistent (18=H or Q)", "yes" if terms.persistent else "no"),
        "self_match_id": ("The self-match ID (28744)", terms.self_match_id or None),
        "self_match": ("On a self-match", spelt(terms.self_match)),
    }
    return facts | dict(fact for name, fact in optional.items() if name in asked)
