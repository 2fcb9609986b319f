"""The built-in cases, and choosing among cases by profile, name and capability."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Final

from engine.orders import Condition, OrderType, Restriction, Validity
from fwbsim.certify.scenarios import words
from fwbsim.certify.scenarios.model import Case, ScenarioError, Step, Subject
from fwbsim.certify.scenarios.parser import read_scenarios

T7: Final = "t7"
PROFILES: Final = (
    "session",
    "basic-orders",
    "all-order-types",
    "auctions",
    "market-data",
    "quoting",
    T7,
)

_BUILT_IN: Final = Path(__file__).parent.with_name("cases")
_OF_THE_CLIENT: Final = {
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
}
_OF_THE_VENUE: Final = {
    "cancel_trade": "trade_cancellation",
    "buy": "on_behalf",
    "sell": "on_behalf",
}
CAPABILITIES: Final = (
    *(kind.value for kind in OrderType if kind is not OrderType.QUOTE),
    *(word.value for word in (*Condition, *Restriction, *Validity) if word is not Validity.DAY),
    *(
        "midpoint",
        "sweep",
        "block",
        "capacity",
        "non_persistent",
        "self_match",
        "reset",
        "full_refresh",
    ),
    *dict.fromkeys([*_OF_THE_CLIENT.values(), *_OF_THE_VENUE.values()]),
)


class SelectionError(ValueError):
    """The options name something unknown, or choose no case."""


@dataclass(frozen=True)
class Selection:
    dialect: str
    cases: list[Case]
    left_out: list[tuple[Case, list[str]]]
    """Those of the chosen profiles that need more than the client can do, with what they lack."""


def built_in() -> list[Case]:
    return [case for name in PROFILES for case in read_scenarios(_BUILT_IN / f"{name}.scenario")]


def load(files: Sequence[Path], with_built_in: bool) -> list[Case]:
    cases = {case.id: case for case in built_in()} if with_built_in else {}
    for file in files:
        for case in read_scenarios(file):
            if (known := cases.setdefault(case.id, case)) is not case:
                raise ScenarioError(
                    f"{case.file}, line {case.line}: there is already a case {case.id}, "
                    f"in {Path(known.file).name}, line {known.line}"
                )
    return list(cases.values())


def needs(case: Case) -> list[str]:
    """The capabilities that its steps call for."""
    found = {name for step in case.steps for name in _needs(step)}
    return [name for name in CAPABILITIES if name in found]


def _needs(step: Step) -> Iterator[str | None]:
    arguments = step.arguments
    if step.subject is Subject.VENUE:
        yield _OF_THE_VENUE.get(step.verb)
    elif step.subject is Subject.CLIENT:
        yield _OF_THE_CLIENT.get(step.verb)
        yield from map(arguments.get, ("type", "condition", "restriction", "validity", "book"))
        yield "capacity" if "capacity" in arguments or "customer" in arguments else None
        yield "non_persistent" if arguments.get("persistent") is False else None
        yield "self_match" if "self_match_id" in arguments else None
        yield from (flag for flag in ("reset", "sweep") if arguments.get(flag))
        yield "full_refresh" if arguments.get("updates") == "full" else None


def runs_in(case: Case, dialect: str) -> bool:
    """A case is for `t7` if it lists that profile, and for nothing else if it lists no other."""
    if dialect == T7:
        return T7 in case.profiles or not case.profiles
    return case.profiles != (T7,)


def select(
    cases: Sequence[Case],
    *,
    dialect: str | None = None,
    profiles: Sequence[str] = (),
    names: Sequence[str] = (),
    capabilities: Sequence[str] | None = None,
    without: Sequence[str] = (),
) -> Selection:
    """Each list may hold several words, separated by commas. Names may have `*`."""
    known = dict.fromkeys([*PROFILES, *(name for case in cases for name in case.profiles)])
    wanted = _known("profile", profiles, list(known))
    if T7 in wanted and (dialect or T7) != T7:
        raise SelectionError("the t7 profile needs the t7 dialect")
    if T7 in wanted and len(wanted) > 1 and dialect is None:
        raise SelectionError("a session has one dialect, so the t7 profile needs a run of its own")
    if wanted:
        cases = [case for case in cases if wanted & set(case.profiles) or not case.profiles]
    if names:
        cases = _named(cases, names)
    only_t7 = bool(cases) and not any(runs_in(case, "standard") for case in cases)
    dialect = dialect or (T7 if T7 in wanted or only_t7 else "standard")
    able = set(CAPABILITIES)
    if capabilities is not None:
        able = _known("capability", capabilities, CAPABILITIES)
    able -= _known("capability", without, CAPABILITIES)
    lacks = [(c, [n for n in needs(c) if n not in able]) for c in cases if runs_in(c, dialect)]
    chosen = [case for case, lacking in lacks if not lacking]
    if not chosen:
        cause = f"none of them is for the {dialect} dialect" if cases else "the profile has none"
        if lacks:
            cause = f"{lacks[0][0].id}, for one, needs {', '.join(lacks[0][1])}"
        raise SelectionError(f"no case is selected, so there is nothing to certify: {cause}")
    own = (case for case in cases if Path(case.file).parent != _BUILT_IN)
    lacks += [(case, ["the other dialect"]) for case in own if not runs_in(case, dialect)]
    return Selection(dialect, chosen, [pair for pair in lacks if pair[1]])


def _split(lists: Sequence[str]) -> list[str]:
    return [word.strip() for text in lists for word in text.split(",") if word.strip()]


def _known(what: str, lists: Sequence[str], known: Sequence[str]) -> set[str]:
    if lists and not _split(lists):
        raise SelectionError(f"the {what} is empty. Known: {', '.join(known)}")
    try:
        return set(map(words.one_of(what, known), _split(lists)))
    except ValueError as error:
        raise SelectionError(str(error)) from None


def _named(cases: Sequence[Case], names: Sequence[str]) -> list[Case]:
    chosen: set[str] = set()
    for name in _split(names) or [""]:
        pattern = words.canonical(name).replace("_", "-")
        found = {case.id for case in cases if fnmatchcase(case.id, pattern)}
        if not found:
            cause = f"no case among those selected is named {words.shown(name)}"
            raise SelectionError(f"{cause}; `fwbsim certify list` shows them")
        chosen |= found
    return [case for case in cases if case.id in chosen]
