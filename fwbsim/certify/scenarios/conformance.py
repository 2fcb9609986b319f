"""Which cases bear on each item of conformance testing in MiFID II's technical standards.

RTS 6 is Delegated Regulation (EU) 2017/589, and RTS 7 is (EU) 2017/584. A case is placed by its
steps, so that cases of one's own count too. The items are in our words.
"""

from collections.abc import Callable
from typing import Final, NamedTuple

from fwbsim.certify.scenarios.model import Case, Derived, Subject

CAVEAT: Final = (
    "This shows which cases bear on each item, by our reading. It does not show that an item is "
    "covered in full, and it is no statement of compliance: the regulations ask for tests against "
    "the trading venue's own system, and fwbsim is a simulator."
)


class Item(NamedTuple):
    articles: str
    subject: str
    bears: Callable[[Case], bool]


def _has(case: Case, subject: Subject, verbs: str, **arguments: object) -> bool:
    return any(
        step.subject is subject
        and step.verb in verbs.split()
        and arguments.items() <= step.arguments.items()
        for step in case.steps
    )


def _asks(verbs: str) -> Callable[[Case], bool]:
    return lambda case: _has(case, Subject.CLIENT, verbs)


def _meets_the_market(case: Case) -> bool:
    """The other side acts on an order of the client's, or the client's order on the book."""
    acts = _has(case, Subject.CLIENT, "buy sell quote mass_quote best_execution")
    watches = _has(case, Subject.CLIENT, "subscribe security_list")
    return acts and not watches and _has(case, Subject.OTHER, "buy sell quote")


def _shows_what_it_read(case: Case) -> bool:
    asked = (step for step in case.steps if step.subject is Subject.CLIENT)
    told_all = not any(isinstance(v, Derived) for step in asked for v in step.arguments.values())
    return not told_all or _has(case, Subject.CLIENT, "cancel_open close_position")


def _other_flows(case: Case) -> bool:
    of_the_venue = "cancel_trade correct_trade done_for_day reduce delete buy sell"
    copied = any(step.arguments.get("session") == "drop_copy" for step in case.steps)
    asks = _has(case, Subject.CLIENT, "status mass_status")
    return copied or asks or _has(case, Subject.VENUE, of_the_venue)


def _cancel_on_disconnect(case: Case) -> bool:
    goes = _has(case, Subject.CLIENT, "buy sell", persistent=False)
    return _has(case, Subject.FAULT, "drop") and (goes or _has(case, Subject.CLIENT, "quote"))


def _feed(faults: str) -> Callable[[Case], bool]:
    return lambda case: (
        _has(case, Subject.CLIENT, "subscribe") and _has(case, Subject.FAULT, faults)
    )


def _stopped(case: Case) -> bool:
    return any(_has(case, Subject.VENUE, "phase", phase=p) for p in ("halted", "suspended"))


_BASIC, _LINE = "RTS 7 Art. 9(3)(b)", "RTS 7 Art. 9(3)(c)"
ITEMS: Final = (
    Item("RTS 6 Art. 6(2)(a); RTS 7 Art. 9(3)(a)", "The matching logic", _meets_the_market),
    Item("RTS 6 Art. 6(2)(b); RTS 7 Art. 9(3)(a)", "Data from the venue", _shows_what_it_read),
    Item(_BASIC, "Submitting an order", _asks("buy sell")),
    Item(_BASIC, "Modifying an order", _asks("replace")),
    Item(_BASIC, "Cancelling an order", _asks("cancel cancel_open mass_cancel")),
    Item(_BASIC, "Indications of interest, which this venue does not have", lambda _: False),
    Item(_BASIC, "Static data", _asks("security_list")),
    Item(_BASIC, "Market data", _asks("subscribe security_status session_status")),
    Item(_BASIC, "Other business data: status, corrections, drop copies", _other_flows),
    Item(_LINE, "Connectivity", _asks("logon heartbeat test_request answer_test_request")),
    Item(_LINE, "Cancel on disconnect", _cancel_on_disconnect),
    Item(_LINE, "Loss of the market data feed", _feed("drop garble skip silent")),
    Item(_LINE, "Throttles", lambda case: _has(case, Subject.FAULT, "throttle")),
    Item(_LINE, "Recovery of messages", _asks("resend_request answer_resend_request")),
    Item(_LINE, "Resumption of trading within the day", lambda c: _has(c, Subject.VENUE, "resume")),
    Item(_LINE, "Suspended instruments", _stopped),
    Item(_LINE, "Market data that is out of date", _feed("drop")),
)
