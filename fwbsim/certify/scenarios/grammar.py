"""Every step that a scenario can have, and what each order type needs."""

from decimal import Decimal
from typing import Any, Final, NamedTuple

from engine.orders import OrderType, Validity
from fwbsim.certify.scenarios.model import Arguments, Step, Subject
from fwbsim.certify.scenarios.words import FLAGS


class Form(NamedTuple):
    pattern: str = ""
    """The values that follow the verb, with their punctuation."""
    options: str = ""
    names: str = ""
    """What `as` names."""


_PARAMETERS: Final = (
    "stop stop_limit trail trail_percent reference level direction peak discovery_limit"
)
_TERMS: Final = (
    f"instrument type validity days condition restriction book capacity customer persistent "
    f"minimum sweep self_match_id self_match {_PARAMETERS}"
)
_ORDER: Final = "quantity @ price"
_QUOTE: Final = "bid_size @ bid / ask_size @ ask"
_CHANGES: Final = ("quantity", "open", "price", "stop", "peak")
_IN_INSTRUMENT: Final = Form(options="instrument")
_BEST: Final = Form(options="improvement size reserve instrument")

AUTOMATIC: Final = frozenset(
    {
        "heartbeat",
        "test_request",
        "resend_request",
        "answer_test_request",
        "answer_resend_request",
        "answer_logout",
        "hang_up",
    }
)
"""What a FIX engine does by itself."""

FORMS: Final[dict[Subject, dict[str, Form]]] = {
    Subject.CLIENT: {
        "buy": Form(_ORDER, f"{_TERMS} session refused", "order"),
        "sell": Form(_ORDER, f"{_TERMS} session refused", "order"),
        "replace": Form("order", " ".join([*_CHANGES, "refused"])),
        "cancel": Form("order", "refused"),
        "cancel_open": Form(),
        "close_position": Form("@ price", "instrument"),
        "send_again": Form("order", "unmarked"),
        "mass_cancel": Form(options="instrument side"),
        "status": Form("order"),
        "mass_status": Form(),
        "security_list": Form(),
        "security_status": _IN_INSTRUMENT,
        "session_status": Form(),
        "subscribe": Form(options="instrument depth updates trades"),
        "unsubscribe": _IN_INSTRUMENT,
        "quote": Form(_QUOTE, "instrument kind refused", "quote"),
        "mass_quote": Form(_QUOTE, "instruments", "quote"),
        "cancel_quote": _IN_INSTRUMENT,
        "request_quote": Form(options="instrument side quantity"),
        "best_execution": _BEST,
        "freeze": _IN_INSTRUMENT,
        "unfreeze": _IN_INSTRUMENT,
        "logon": Form(options="reset"),
        "logout": Form(),
        "trader_logon": Form(),
        "trader_logout": Form(),
        **dict.fromkeys(sorted(AUTOMATIC), Form()),
        "answer_test_request": Form(options="session"),
        "answer_resend_request": Form(options="bounded inner"),
    },
    Subject.OTHER: {
        "buy": Form(_ORDER, f"{_TERMS} crossing", "order"),
        "sell": Form(_ORDER, f"{_TERMS} crossing", "order"),
        "cancel": Form("order"),
        "trade": Form("quantity @ at", "instrument"),
        "quote": Form(_QUOTE, "instrument kind"),
        "request_quote": Form(options="instrument side quantity"),
        "best_execution": _BEST,
        "freeze": _IN_INSTRUMENT,
        "unfreeze": _IN_INSTRUMENT,
    },
    Subject.VENUE: {
        "phase": Form("phase", "instrument"),
        "uncross": _IN_INSTRUMENT,
        "resume": _IN_INSTRUMENT,
        "cross_blocks": _IN_INSTRUMENT,
        "index": Form("level"),
        "advance": Form("seconds"),
        "next_day": Form(),
        "buy": Form(_ORDER, "instrument", "order"),
        "sell": Form(_ORDER, "instrument", "order"),
        "delete": Form("order"),
        "reduce": Form("order", "quantity"),
        "cancel_trade": Form("order", "fill"),
        "correct_trade": Form("order", "fill quantity price"),
        "done_for_day": Form("order"),
        "sequence_reset": Form("count"),
    },
    Subject.FAULT: {
        "drop": Form(),
        "skip": Form("count"),
        "duplicate": Form("count", "unmarked"),
        "garble": Form("count"),
        "delay": Form("delay"),
        "silent": Form(),
        "repeat": Form("order", "fill unmarked"),
        "refuse": Form(),
        "reject": Form(),
        "business_reject": Form(),
        "throttle": Form("rate"),
        "clear": Form(),
    },
}

# What each order type requires, and what else it may have.
_TYPES: Final[dict[OrderType, tuple[str, str]]] = {
    OrderType.MARKET: ("", ""),
    OrderType.LIMIT: ("price", ""),
    OrderType.MARKET_TO_LIMIT: ("", ""),
    OrderType.STOP_MARKET: ("stop", ""),
    OrderType.STOP_LIMIT: ("price stop", ""),
    OrderType.TRAILING_STOP: ("", "stop trail trail_percent"),
    OrderType.ONE_CANCELS_OTHER: ("price stop", "stop_limit"),
    OrderType.ORDER_ON_EVENT: ("reference level direction", "price"),
    OrderType.ICEBERG: ("price peak", ""),
    OrderType.HIDDEN: ("price", ""),
    OrderType.VOLUME_DISCOVERY: ("price peak discovery_limit", ""),
}
_IMPLIED_BY: Final = {
    "discovery_limit": OrderType.VOLUME_DISCOVERY,
    "peak": OrderType.ICEBERG,
    "trail": OrderType.TRAILING_STOP,
    "trail_percent": OrderType.TRAILING_STOP,
    "level": OrderType.ORDER_ON_EVENT,
}
_REQUIRED: Final = {
    "best_execution": "improvement size reserve",
    "mass_quote": "instruments",
    "reduce": "quantity",
}


def written(step: Step) -> str:
    """The line that is read as this step."""
    arguments = step.arguments
    if step.subject is Subject.EXPECT:
        return " ".join([step.subject, *(f"{k}={_word(v)}" for k, v in arguments.items())])
    form, parts = FORMS[step.subject][step.verb], [step.subject, step.verb]
    parts += (p if p in "@/" else _word(arguments.get(p, "market")) for p in form.pattern.split())
    for name in form.options.split():
        value = arguments.get(name)
        if value is not None and not (name == "type" and value == _implied_type(arguments)):
            parts.append(name if value is True and name in FLAGS else f"{name}={_word(value)}")
    return " ".join(parts + (["as", arguments["as"]] if "as" in arguments else []))


def _word(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return ",".join(value)
    return f"{value:f}" if isinstance(value, Decimal) else str(value)


def complete(verb: str, arguments: dict[str, Any]) -> None:
    """Fill in what the step implies. Raises a ValueError where its parts do not go together."""
    if verb in ("buy", "sell"):
        _complete_order(arguments)
        arguments["side"] = verb
    elif verb == "replace":
        if arguments.keys().isdisjoint(_CHANGES):
            raise ValueError(f"say what is to change: {', '.join(_CHANGES)}")
        if "quantity" in arguments and "open" in arguments:
            raise ValueError("give quantity (the total) or open (what is to remain), not both")
        if arguments.get("price", True) is None:
            raise ValueError("a replace keeps the order's type, so its price cannot be market")
    elif verb == "close_position":
        if arguments["price"] is None:
            raise ValueError("a position is closed by a limit order, so give a price")
        arguments["type"] = OrderType.LIMIT.value
    elif verb == "correct_trade":
        if not (arguments.get("quantity") or arguments.get("price")):
            raise ValueError("correct_trade needs a quantity or a price")
    elif verb in _REQUIRED:
        _require(arguments, verb, _REQUIRED[verb])
    elif verb == "subscribe":
        arguments.setdefault("depth", 0)
        arguments.setdefault("updates", "incremental")


def _require(arguments: dict[str, Any], what: str, names: str) -> None:
    if missing := [name for name in names.split() if name not in arguments]:
        raise ValueError(f"{what} needs {' and '.join(missing)}")


def _complete_order(arguments: dict[str, Any]) -> None:
    if arguments["price"] is None:
        del arguments["price"]
    kind = OrderType(arguments.setdefault("type", _implied_type(arguments).value))
    required, optional = _TYPES[kind]
    _require(arguments, f"the type {kind}", required)
    for name in ("price", *_PARAMETERS.split()):
        if name in arguments and name not in f"{required} {optional}".split():
            raise ValueError(f"the type {kind} takes no {name}")
    if kind is OrderType.TRAILING_STOP and ("trail" in arguments) == ("trail_percent" in arguments):
        raise ValueError("a trailing stop needs either trail or trail_percent")
    if "days" in arguments:
        arguments.setdefault("validity", Validity.GOOD_TILL_DATE.value)
    if (arguments.get("validity") == Validity.GOOD_TILL_DATE) != ("days" in arguments):
        raise ValueError("validity=good_till_date and days go together")
    if arguments.get("session") == "drop_copy":
        raise ValueError("a drop-copy session only reads")
    if "self_match" in arguments:
        _require(arguments, "self_match", "self_match_id")


def _implied_type(arguments: Arguments) -> OrderType:
    for name, kind in _IMPLIED_BY.items():
        if name in arguments:
            return kind
    if "stop" in arguments:
        return OrderType.STOP_LIMIT if "price" in arguments else OrderType.STOP_MARKET
    return OrderType.LIMIT if "price" in arguments else OrderType.MARKET
