"""The built-in cases, and choosing among cases by profile, name and capability."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Final

from fwbsim.certify.scenarios import words
from fwbsim.certify.scenarios.capabilities import ALL, CAPABILITIES, DECLARABLE, T7_SUMMARIES, needs
from fwbsim.certify.scenarios.fitting import Unfit, check_prices, fit
from fwbsim.certify.scenarios.market import BUILT_IN, Cast
from fwbsim.certify.scenarios.model import Case, ScenarioError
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

_FOLDER: Final = Path(__file__).parent.with_name("cases")
_FURTHER_FILES: Final = ("order-states", "fills", "market-state", "connections")
"""A user's file may be older than these, so its cases may have their names."""


class SelectionError(ValueError):
    """The options name something unknown, or choose no case."""


@dataclass(frozen=True)
class Selection:
    dialect: str
    cases: list[Case]
    left_out: list[tuple[Case, list[str]]]
    """Those that need more than the client or the venue has, with what they lack."""
    claimed: frozenset[str] = frozenset()
    """The capabilities that the client is expressly said to have."""
    unchosen: int = 0
    """How many built-in cases for this dialect `profiles` and `names` have passed over."""


def built_in(files: Sequence[str] = (*PROFILES, *_FURTHER_FILES)) -> list[Case]:
    return [case for name in files for case in read_scenarios(_FOLDER / f"{name}.scenario")]


def is_built_in(case: Case) -> bool:
    return Path(case.file).parent == _FOLDER


def load(files: Sequence[Path], with_built_in: bool, cast: Cast = BUILT_IN) -> list[Case]:
    cases = {case.id: case for case in built_in(PROFILES)} if with_built_in else {}
    for file in files:
        for case in read_scenarios(file, cast):
            if (known := cases.setdefault(case.id, case)) is not case:
                raise ScenarioError(
                    f"{case.file}, line {case.line}: there is already a case {case.id}, "
                    f"in {Path(known.file).name}, line {known.line}"
                )
    further = [case for case in built_in(_FURTHER_FILES * with_built_in) if case.id not in cases]
    return sorted([*cases.values(), *further], key=_place)


def _place(case: Case) -> int:
    return PROFILES.index(case.profiles[0]) if is_built_in(case) else len(PROFILES)


def fitted(case: Case, cast: Cast) -> Case:
    """Raises Unfit, or a ScenarioError for a price off the tick."""
    case = fit(case, cast, is_built_in(case))
    check_prices(case, cast.listings)
    return case


def doubts(cases: Sequence[Case]) -> Iterator[str]:
    """Any name is a profile's, so a misspelt one is no error."""
    for case in cases:
        for name in case.profiles:
            plain = name.replace("-", "")
            close = [known for known in PROFILES if known.replace("-", "") == plain]
            if name not in PROFILES and (
                close := close or get_close_matches(name, PROFILES, 1, 0.7)
            ):
                where = f"{case.file}, line {case.line}: the case {case.id}"
                yield f"{where} has {name}, a profile of its own; did you mean {close[0]}?"


def declarations(lists: Sequence[str]) -> set[str]:
    return _known("thing to declare", lists, [ALL, *DECLARABLE])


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
    cast: Cast = BUILT_IN,
) -> Selection:
    """Each list may hold several words, separated by commas. Names may have `*`."""
    offered = list(filter(is_built_in, cases))
    known = dict.fromkeys([*PROFILES, *(name for case in cases for name in case.profiles)])
    wanted = _known("profile", profiles, list(known))
    if T7 in wanted and (dialect or T7) != T7:
        raise SelectionError("the t7 profile needs the t7 dialect")
    if T7 in wanted and len(wanted) > 1 and dialect is None:
        raise SelectionError("a session has one dialect, so the t7 profile needs a run of its own")
    passed_over = {c.id: c for c in cases if wanted and c.profiles and not wanted & {*c.profiles}}
    cases = [case for case in cases if case.id not in passed_over]
    if names:
        cases = _named(cases, names)
    only_t7 = bool(cases) and not any(runs_in(case, "standard") for case in cases)
    dialect = dialect or (T7 if T7 in wanted or only_t7 else "standard")
    claimed = _known("capability", capabilities or [], CAPABILITIES)
    able = set(CAPABILITIES) if capabilities is None else claimed
    able = able - _known("capability", without, CAPABILITIES)
    lacks = list(_lacks([case for case in cases if runs_in(case, dialect)], able, cast))
    chosen = [_in_dialect(case, dialect) for case, lacking in lacks if not lacking]
    if not chosen:
        cause = f"none of them is for the {dialect} dialect" if cases else "the profile has none"
        if lacks:
            cause = f"{lacks[0][0].id}, for one, needs {', '.join(lacks[0][1])}"
        raise SelectionError(f"no case is selected, so there is nothing to certify: {cause}")
    others = [(case, ["the other dialect"]) for case in cases if not runs_in(case, dialect)]
    others += [(case, [f"--profile {case.profiles[0]}"]) for case in passed_over.values()]
    left_out = [(case, why) for case, why in lacks if why and not _is_for_another_venue(case, why)]
    left_out += [pair for pair in others if not is_built_in(pair[0])]
    ids = {case.id for case in cases}
    unchosen = sum(runs_in(case, dialect) and case.id not in ids for case in offered)
    return Selection(dialect, chosen, left_out, frozenset(claimed & able), unchosen)


def _lacks(cases: Sequence[Case], able: set[str], cast: Cast) -> Iterator[tuple[Case, list[str]]]:
    for case in cases:
        try:
            yield fitted(case, cast), [name for name in needs(case) if name not in able]
        except Unfit as lacking:
            yield case, [str(lacking)]


def _in_dialect(case: Case, dialect: str) -> Case:
    """FIX LF does not name the non-persistent orders that it deletes."""
    if dialect == T7 and is_built_in(case) and "non_persistent" in needs(case):
        return replace(case, needs=(*case.needs, T7_SUMMARIES))
    return case


def _is_for_another_venue(case: Case, lacking: list[str]) -> bool:
    """A client with one session has left nothing out by having no second."""
    return is_built_in(case) and lacking[0].endswith(" session")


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
