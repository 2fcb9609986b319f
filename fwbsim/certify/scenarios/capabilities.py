"""What a case needs of the client, and of its test code."""

from collections.abc import Collection, Iterator
from typing import Final

from engine.orders import Condition, OrderType, Restriction, Validity
from fwbsim.certify.scenarios.model import Case, Derived, Step, Subject

ALL: Final = "all"
T7_SUMMARIES: Final = "t7_summaries"
DEMANDING: Final = ("fine_prices", "two_books", "stale_reports", T7_SUMMARIES)
"""They take no new action or value, so `--strict` asks for them undeclared."""
DECLARABLE: Final = (
    *("position", "average_price", "own_quote", "trading_status", "reference_data"),
    *("chaining", "send_again", "second_session", *DEMANDING),
)
"""Cases that need one of these go only to test code that has declared it."""

_OF_A_STEP: Final = {
    Subject.CLIENT: {
        "replace": "replace",
        "cancel": "cancel",
        "cancel_open": "cancel",
        "mass_cancel": "mass_cancel",
        "status": "order_status",
        "mass_status": "mass_status",
        "security_list": "security_list",
        "security_status": "security_status",
        "session_status": "session_status",
        "subscribe": "market_data",
        "unsubscribe": "market_data",
        "quote": "quote",
        "cancel_quote": "quote",
        "mass_quote": "mass_quote",
        "request_quote": "quote_request",
        "best_execution": "best_execution",
        "freeze": "freeze",
        "unfreeze": "freeze",
        "logout": "logout",
        "resend_request": "recovery",
        "close_position": "position",
        "send_again": "send_again",
    },
    Subject.VENUE: {
        "cancel_trade": "trade_cancellation",
        "correct_trade": "trade_correction",
        "done_for_day": "done_for_day",
        "reduce": "reduction",
        "buy": "on_behalf",
        "sell": "on_behalf",
    },
    Subject.FAULT: {
        "repeat": "repeated_reports",
        "reject": "rejects",
        "business_reject": "rejects",
    },
}
_OF_A_VALUE: Final = {
    "average_price": "average_price",
    "own_account": "average_price",
    "own_quote": "own_quote",
    "trading": "trading_status",
    "minimum_quantity": "reference_data",
    "reference_price": "reference_data",
}
_OF_A_SESSION: Final = {"second": "second_session", "drop_copy": "drop_copy"}

CAPABILITIES: Final = tuple(
    dict.fromkeys(
        [
            *(kind.value for kind in OrderType if kind is not OrderType.QUOTE),
            *(w.value for w in (*Condition, *Restriction, *Validity) if w is not Validity.DAY),
            *("midpoint", "sweep", "block", "capacity", "non_persistent", "self_match"),
            *("reset", "full_refresh", "drop_copy"),
            *(name for names in _OF_A_STEP.values() for name in names.values()),
            *DECLARABLE,
        ]
    )
)


def needs(case: Case) -> list[str]:
    """Those that it names, and those that its steps call for."""
    found = {*case.needs, *(name for step in case.steps for name in _needs(step))}
    return [name for name in CAPABILITIES if name in found]


def undeclared(case: Case, declared: Collection[str]) -> list[str]:
    return [n for n in needs(case) if n in DECLARABLE and n not in declared and ALL not in declared]


def _needs(step: Step) -> Iterator[str | None]:
    arguments = step.arguments
    yield _OF_A_STEP.get(step.subject, {}).get(step.verb)
    if step.subject is Subject.CLIENT:
        yield from map(arguments.get, ("type", "condition", "restriction", "validity", "book"))
        yield "capacity" if "capacity" in arguments or "customer" in arguments else None
        yield "non_persistent" if arguments.get("persistent") is False else None
        yield "self_match" if "self_match_id" in arguments else None
        yield from (flag for flag in ("reset", "sweep") if arguments.get(flag))
        yield "full_refresh" if arguments.get("updates") == "full" else None
        yield _OF_A_SESSION.get(arguments.get("session", ""))
        for value in arguments.values():
            if isinstance(value, Derived):
                yield _OF_A_VALUE.get(value.source) or _OF_A_VALUE.get(value.field)
