"""Reads scenario files. Whatever is wrong with one is a ScenarioError that names the line."""

import re
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Final

from fix_specs.textfile import UnreadableFile, decode_text, read_text
from fwbsim.certify.scenarios import words
from fwbsim.certify.scenarios.capabilities import CAPABILITIES
from fwbsim.certify.scenarios.grammar import FORMS, Form, complete
from fwbsim.certify.scenarios.market import BUILT_IN, DEFAULT_SYMBOL, Cast
from fwbsim.certify.scenarios.model import Case, Derived, ScenarioError, Step, Subject

MAX_FILE_BYTES: Final = 256 << 10
MAX_LINE_CHARACTERS: Final = 1_000
MAX_CASES: Final = 500
MAX_STEPS: Final = 200

_HEADINGS: Final = ("profiles", "needs", "instrument", "rule")
_TOKEN: Final = re.compile(r"[@/=]|[^\s@/=]+")
_COMMENT: Final = re.compile(r"(?:^|\s)#.*")
_NAME: Final = re.compile("[a-z0-9][a-z0-9_]{0,59}")
_TAKES_CLIENT_OFFLINE: Final = frozenset({"logout", "answer_logout", "hang_up", "drop"})

_Readers = dict[str, words.Reader]


def read_scenarios(path: Path, cast: Cast = BUILT_IN) -> list[Case]:
    try:
        return _parse(read_text(path, MAX_FILE_BYTES), str(path), cast)
    except UnreadableFile as error:
        raise ScenarioError(str(error)) from error


def parse_scenarios(data: bytes, file: str = "scenario") -> list[Case]:
    """The cases in a file's bytes; errors call it `file`."""
    if len(data) > MAX_FILE_BYTES:
        raise ScenarioError(f"{file}: larger than the limit of {MAX_FILE_BYTES:,} bytes")
    try:
        return _parse(decode_text(data, file), file, BUILT_IN)
    except UnreadableFile as error:
        raise ScenarioError(str(error)) from error


def dashed_name(word: str, what: str) -> str:
    """A case's or a profile's name, as it is shown."""
    if not _NAME.fullmatch(name := words.canonical(word)):
        raise ValueError(f"{words.shown(word)} is no {what}; use up to 60 letters, digits and -")
    return name.replace("_", "-")


def _parse(text: str, file: str, cast: Cast) -> list[Case]:
    readers = words.READERS | words.instrument_readers(cast.names())
    drafts: dict[str, _Draft] = {}
    for number, line in enumerate(text.split("\n"), 1):
        try:
            _read_line(drafts, number, line.strip(), readers)
        except ValueError as error:
            raise ScenarioError(f"{file}, line {number}: {error}") from None
    if not drafts:
        raise ScenarioError(f"{file}: holds no case; one starts with a line `case NAME: Title`")
    return [draft.finish(file) for draft in drafts.values()]


def _read_line(drafts: dict[str, "_Draft"], number: int, line: str, readers: _Readers) -> None:
    if len(line) > MAX_LINE_CHARACTERS:
        raise ValueError(f"longer than the limit of {MAX_LINE_CHARACTERS:,} characters")
    if not line or line.startswith("#"):
        return
    first, *more = line.split(None, 1)
    keyword, rest = first.lower().removesuffix(":"), "".join(more)
    if keyword == "case":
        name, _, title = rest.partition(":")
        name = dashed_name(_COMMENT.sub("", name), "name for a case")
        if name in drafts:
            raise ValueError(f"there is already a case {name}, in line {drafts[name].line}")
        if len(drafts) == MAX_CASES:
            raise ValueError(f"a file has at most {MAX_CASES} cases")
        drafts[name] = _Draft(name, title.strip() or name, number, readers)
    elif not drafts:
        raise ValueError("a file starts with `case NAME: Title`; put # before any other text")
    elif keyword in _HEADINGS:
        drafts[next(reversed(drafts))].add_heading(keyword, rest)
    elif keyword in tuple(Subject):
        text = " ".join(_COMMENT.sub("", rest).split())
        drafts[next(reversed(drafts))].add_step(number, Subject(keyword), text)
    else:
        raise words.unknown("way to start a line", first, ["case", *_HEADINGS, *Subject])


@dataclass
class _Draft:
    id: str
    title: str
    line: int
    readers: _Readers
    needs: dict[str, None] = field(default_factory=dict)
    profiles: dict[str, None] = field(default_factory=dict)
    rule: list[str] = field(default_factory=list)
    instrument: str = DEFAULT_SYMBOL
    steps: list[Step] = field(default_factory=list)
    names: dict[str, tuple[str, Subject]] = field(default_factory=dict)
    """Whether each name is an order's or a quote's, and whose."""
    online: bool = True

    def add_heading(self, keyword: str, text: str) -> None:
        if self.steps:
            raise ValueError(f"`{keyword}` comes before the case's first step")
        plain = _COMMENT.sub("", text)
        if keyword == "rule":
            self.rule.append(text)
        elif keyword == "instrument":
            self.instrument, *more = self.readers["instruments"](plain)
            if more:
                raise ValueError("a case has one instrument; steps name others by instrument=")
        elif keyword == "needs":
            for word in plain.replace(",", " ").split():
                self.needs[words.one_of("capability", CAPABILITIES)(word)] = None
        else:
            for word in plain.replace(",", " ").split():
                self.profiles[dashed_name(word, "name for a profile")] = None

    def add_step(self, line: int, subject: Subject, text: str) -> None:
        if len(self.steps) == MAX_STEPS:
            raise ValueError(f"a case has at most {MAX_STEPS} steps")
        tokens = deque(_TOKEN.findall(re.sub(r"\s*,\s*", ",", text)))
        if subject is Subject.EXPECT:
            verb, arguments = "", self._expectations(tokens)
        else:
            forms = FORMS[subject]
            verb = words.canonical(tokens.popleft()) if tokens else ""
            if verb not in forms:
                raise words.unknown(f"step for `{subject}`", verb, forms)
            arguments = _arguments(verb, forms[verb], tokens, self.readers)
            complete(verb, arguments)
            self._check_names(subject, verb, arguments)
            self._follow_the_line(subject, verb)
        self.steps.append(Step(line, f"{subject} {text}", subject, verb, arguments))

    def finish(self, file: str) -> Case:
        where = f"{file}, line {self.line}: the case {self.id}"
        asked = [step.line for step in self.steps if step.subject is Subject.CLIENT]
        if not asked:
            raise ScenarioError(f"{where} has no `client` step, so it would judge nothing")
        if not self.online:
            raise ScenarioError(f"{where} ends with the client offline; add `client logon`")
        for step in self.steps:
            if step.arguments.get("crossing") and step.line > asked[-1]:
                cause = "a crossing order needs a later `client` step to cross"
                raise ScenarioError(f"{file}, line {step.line}: {cause}")
        headings = tuple(self.profiles), " ".join(self.rule), self.instrument
        steps, needs = tuple(self.steps), tuple(self.needs)
        return Case(self.id, self.title, file, self.line, *headings, steps, needs)

    def _kind(self, name: str) -> str:
        if name in words.SOURCES:
            return name
        if name not in self.names:
            raise ValueError(f"no earlier step of this case says `as {name}`")
        return self.names[name][0]

    def _expectations(self, tokens: deque[str]) -> dict[str, Any]:
        expected: dict[str, Any] = {}
        while tokens or not expected:
            value = words.derived(tokens.popleft()) if len(tokens) >= 3 else None
            if value is None or tokens.popleft() != "=":
                raise ValueError("write values such as `expect A.filled=100 market.phase=call`")
            readers = words.expectations(self._kind(value.source))
            if value.field not in readers:
                raise words.unknown(f"value of {value.source}", value.field, readers)
            expected[str(value)] = readers[value.field](tokens.popleft())
        return expected

    def _check_names(self, subject: Subject, verb: str, arguments: dict[str, Any]) -> None:
        owner = Subject.OTHER if subject is Subject.OTHER else Subject.CLIENT
        for value in arguments.values():
            if value == words.TRADING:
                if subject is not Subject.CLIENT or verb not in ("buy", "sell"):
                    raise ValueError(f"{value} is for an order of the client's")
            elif isinstance(value, Derived):
                kind = self._kind(value.source)
                if value.field not in (known := words.QUANTITIES[kind] + words.PRICES[kind]):
                    raise words.unknown(f"value of {value.source}", value.field, known)
                whose = self.names.get(value.source, (kind, owner))[1]
                if subject is Subject.CLIENT and whose is not owner:
                    raise ValueError(f"the client cannot know {value}: it is the other side's")
        if (name := arguments.get("order")) and (
            self._kind(name) != "order" or self.names[name][1] is not owner
        ):
            raise ValueError(f"{name} is not an order of `{owner}`")
        if name := arguments.get("as"):
            if name in self.names:
                raise ValueError(f"the name {name} is already taken in this case")
            if arguments.get("refused") or arguments.get("crossing"):
                raise ValueError("what is refused or crossing takes no name")
            self.names[name] = (FORMS[subject][verb].names, owner)

    def _follow_the_line(self, subject: Subject, verb: str) -> None:
        if verb == "logon":
            if self.online:
                raise ValueError("the client is logged on here: every case starts so")
            self.online = True
        elif not self.online and (subject is Subject.CLIENT or verb in ("drop", "sequence_reset")):
            raise ValueError("the client is offline here; `client logon` comes first")
        elif verb in _TAKES_CLIENT_OFFLINE:
            self.online = False


def _arguments(verb: str, form: Form, tokens: deque[str], readers: _Readers) -> dict[str, Any]:
    arguments: dict[str, Any] = {}
    for part in form.pattern.split():
        if not tokens or (part in "@/" and tokens[0] != part):
            raise ValueError(f"write `{verb} {form.pattern.upper().replace('@ AT', '@ PRICE')}`")
        if (token := tokens.popleft()) and part not in "@/":
            arguments[part] = _value(part, token, readers)
    options = form.options.split() + ["as"] * bool(form.names)
    while tokens:
        name = words.canonical(tokens.popleft())
        if name not in options:
            raise words.unknown(f"option of `{verb}`", name, options)
        if name in arguments:
            raise ValueError(f"{name} is given twice")
        if assigned := bool(tokens and tokens[0] == "="):
            tokens.popleft()
        if name in words.FLAGS and not assigned:
            arguments[name] = True
        elif tokens and (assigned or name == "as"):
            arguments[name] = _value(name, tokens.popleft(), readers)
        else:
            raise ValueError("write `as NAME`" if name == "as" else f"write {name}=VALUE")
    return arguments


def _value(name: str, word: str, readers: _Readers) -> Any:
    try:
        return readers[name](word)
    except ValueError as error:
        raise ValueError(f"{'price' if name == 'at' else name}: {error}") from None
