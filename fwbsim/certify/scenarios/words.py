"""Reading the values in a step. Each reader raises a ValueError that says what is allowed."""

import re
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from difflib import get_close_matches
from typing import Any, Final

from engine.basics.phases import Phase
from engine.basics.prices import format_price, parse_price
from engine.orders import (
    BookType,
    Capacity,
    Condition,
    OrderType,
    QuoteType,
    Restriction,
    SelfMatch,
    Status,
    Validity,
)
from fwbsim.certify.scenarios.market import INDEX
from fwbsim.certify.scenarios.model import Derived

Reader = Callable[[str], Any]

MARKET: Final = "market"
OWN_ACCOUNT: Final = "own_account"
OWN_QUOTE: Final = "own_quote"
SOURCES: Final = (MARKET, OWN_ACCOUNT, OWN_QUOTE)
"""What can stand before a dot without being named by `as`."""
TRADING: Final = Derived(MARKET, "trading")
MAX_FAULT_COUNT: Final = 100
MAX_DELAY_SECONDS: Final = 60
MAX_ADVANCE_SECONDS: Final = 7 * 24 * 3600

SHORT: Final = {
    "ioc": "immediate_or_cancel",
    "fok": "fill_or_kill",
    "boc": "book_or_cancel",
    "gtc": "good_till_cancelled",
    "gtd": "good_till_date",
}
_LEVELS: Final = ("", "2", "3")

# What can stand behind the dot, by what stands before it.
QUANTITIES: Final = {
    "order": ("filled", "open", "last_quantity"),
    "quote": ("bought", "sold"),
    MARKET: (
        *(f"{side}{level}_size" for level in _LEVELS for side in ("bid", "ask")),
        *("trade_size", "surplus", "requested", "minimum_quantity"),
    ),
    OWN_ACCOUNT: (),
    OWN_QUOTE: ("bid_size", "ask_size"),
}
PRICES: Final = {
    "order": ("limit", "stop", "last_price", "average_price"),
    "quote": (),
    MARKET: (
        *(f"{side}{level}" for level in _LEVELS for side in ("bid", "ask")),
        *("trade_price", "auction_price", "reference_price"),
    ),
    OWN_ACCOUNT: ("average_buy_price", "average_sell_price"),
    OWN_QUOTE: ("bid", "ask"),
}


def canonical(word: str) -> str:
    """Letter case does not matter, nor does `-` against `_`."""
    return re.sub(r"[-\s]+", "_", word.strip().lower())


def shown(word: str) -> str:
    return repr(word if len(word) <= 40 else word[:40] + "...")


def unknown(what: str, word: str, known: Iterable[str]) -> ValueError:
    names = list(known)
    close = get_close_matches(word[:40], names, 1)
    guess = f"did you mean {close[0]}? " if close else ""
    return ValueError(f"{shown(word)} is no {what}; {guess}Known: {', '.join(names) or 'none'}")


def one_of(what: str, names: Iterable[str]) -> Reader:
    known = {canonical(name): str(name) for name in names}

    def read(word: str) -> str:
        name = canonical(word)
        if (name := SHORT.get(name, name)) not in known:
            raise unknown(what, word, known.values())
        return known[name]

    return read


def whole(least: int, most: int) -> Reader:
    def read(word: str) -> int:
        if not re.fullmatch("[0-9]{1,12}", word) or not least <= int(word) <= most:
            cause = f"{shown(word)} is not a whole number from {least} to {most}"
            raise ValueError(cause + ", written in digits alone")
        return int(word)

    return read


def decimal(word: str) -> Decimal:
    try:
        price = parse_price(word)
    except ValueError as error:
        hint = "; write a point for the decimals, and no separator for thousands" * ("," in word)
        raise ValueError(f"{shown(word)} is {error}{hint}") from None
    if price <= 0:
        raise ValueError(f"{shown(word)} is not above 0")
    return Decimal(format_price(price))


def label(word: str) -> str:
    if not re.fullmatch("[A-Za-z][A-Za-z0-9]{0,15}", word) or word.lower() == MARKET:
        raise ValueError(f"{shown(word)} is no name; use up to 16 letters and digits, such as A")
    return word.upper()


def derived(word: str) -> Derived | None:
    source, dot, field = word.partition(".")
    if not (dot and source[:1].isalpha()):
        return None
    known = canonical(source)
    return Derived(known if known in SOURCES else label(source), canonical(field))


def _or_derived(read: Reader, fields: Mapping[str, tuple[str, ...]], what: str) -> Reader:
    known = [field for names in fields.values() for field in names]

    def either(word: str) -> Any:
        value = derived(word)
        if value and value.field not in known:
            raise unknown(what, value.field, known)
        return value or read(word)

    return either


def _identifier(word: str) -> str:
    if not re.fullmatch("[A-Za-z0-9_-]{1,20}", word):
        raise ValueError(f"{shown(word)} is no ID; use up to 20 letters, digits, - and _")
    return word


def instrument_readers(names: Mapping[str, str]) -> dict[str, Reader]:
    """The options that name instruments. `names` has the symbol that each name means."""
    known, reference = one_of("instrument", names), one_of("instrument or index", [*names, INDEX])

    def instrument(word: str) -> str | Derived:
        return TRADING if canonical(word) == str(TRADING) else names[known(word)]

    return {
        "instrument": instrument,
        "instruments": lambda word: tuple(dict.fromkeys(names[known(n)] for n in word.split(","))),
        "reference": lambda word: names.get(reference(word), INDEX),
    }


def _limit(word: str) -> Any:
    return None if word.lower() == MARKET else _price(word)


def _yes(word: str) -> bool:
    return _truth(word) in ("yes", "true")


_truth: Final = one_of("answer", ["yes", "no", "true", "false"])
_MOST: Final = 10**9
_quantity: Final = _or_derived(whole(1, _MOST), QUANTITIES, "quantity")
_size: Final = _or_derived(whole(0, _MOST), QUANTITIES, "quantity")
_price: Final = _or_derived(decimal, PRICES, "price")

FLAGS: Final = ("refused", "crossing", "reset", "bounded", "inner", "unmarked", "trades", "sweep")
QUANTITY_OPTIONS: Final = (
    *("quantity", "open", "peak", "minimum", "size", "reserve"),
    *("bid_size", "ask_size"),
)
PRICE_OPTIONS: Final = ("price", "at", "bid", "ask", "stop", "stop_limit", "discovery_limit")
READERS: Final[dict[str, Reader]] = {
    **dict.fromkeys(QUANTITY_OPTIONS, _quantity),
    **dict.fromkeys(("bid_size", "ask_size"), _size),
    **dict.fromkeys(PRICE_OPTIONS, _price),
    **dict.fromkeys(("trail", "trail_percent", "level", "improvement"), decimal),
    **dict.fromkeys(("customer", "self_match_id"), _identifier),
    **dict.fromkeys(("order", "as"), label),
    **dict.fromkeys((*FLAGS, "persistent"), _yes),
    "price": _limit,
    "session": one_of("session", ["second", "drop_copy"]),
    "fill": whole(1, 1000),
    "side": one_of("side", ["buy", "sell"]),
    "type": one_of("order type", [kind for kind in OrderType if kind is not OrderType.QUOTE]),
    "validity": one_of("validity", Validity),
    "days": whole(0, 400),
    "condition": one_of("execution condition", Condition),
    "restriction": one_of("trading restriction", Restriction),
    "book": one_of("book", BookType),
    "capacity": one_of("capacity", Capacity),
    "self_match": one_of("self-match instruction", SelfMatch),
    "direction": one_of("direction", ["up", "down"]),
    "kind": one_of("kind of quote", QuoteType),
    "depth": whole(0, 1000),
    "updates": one_of("kind of update", ["incremental", "full", "none"]),
    "phase": one_of("phase", Phase),
    "count": whole(1, MAX_FAULT_COUNT),
    "rate": whole(0, 1000),
    "delay": whole(1, MAX_DELAY_SECONDS),
    "seconds": whole(1, MAX_ADVANCE_SECONDS),
}


def expectations(kind: str) -> dict[str, Reader]:
    """What `expect` can say of an order, a quote or the market."""
    readers: dict[str, Reader] = dict.fromkeys(QUANTITIES[kind], whole(0, _MOST))
    readers |= dict.fromkeys(PRICES[kind], decimal)
    if kind == "order":
        readers["status"] = one_of("status", Status)
    elif kind == MARKET:
        readers["phase"] = READERS["phase"]
    return readers
