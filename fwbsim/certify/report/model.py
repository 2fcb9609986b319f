"""What a report holds."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Final, Literal

_UNPRINTABLE: Final = re.compile(
    "[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


class Outcome(StrEnum):
    PASSED = auto()
    FAILED = auto()
    SKIPPED = auto()
    NOT_RUN = auto()
    LEFT_OUT = auto()
    """Not selected, so it counts neither for the client nor against it."""

    @property
    def words(self) -> str:
        return self.replace("_", " ")


@dataclass(frozen=True)
class Difference:
    field: str
    expected: str
    received: str


@dataclass(frozen=True)
class Line:
    """A message with `|` for SOH, or something that happened to the connection."""

    sender: Literal["client", "venue", "line"]
    text: str
    name: str = ""
    time: str = ""
    at_fault: bool = False


@dataclass(frozen=True)
class Finding:
    summary: str
    differences: tuple[Difference, ...] = ()
    rule: str = ""
    messages: tuple[Line, ...] = ()
    where: str = ""
    warning: bool = False


@dataclass
class Result:
    name: str
    title: str
    outcome: Outcome = Outcome.NOT_RUN
    reason: str = ""
    """Why it was skipped, not run or left out."""
    seconds: float = 0
    findings: list[Finding] = field(default_factory=list)
    rule: str = ""
    steps: list[str] = field(default_factory=list)
    steps_done: int = 0
    transcript: list[Line] = field(default_factory=list)
    attempts: int = 0

    @property
    def failures(self) -> list[Finding]:
        return [finding for finding in self.findings if not finding.warning]


@dataclass(frozen=True)
class Table:
    title: str
    header: tuple[str, ...]
    rows: list[tuple[str, ...]]
    note: str = ""


@dataclass
class Suite:
    name: str
    results: list[Result]
    notes: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)


@dataclass
class Report:
    title: str
    facts: dict[str, str]
    suites: list[Suite]
    tables: list[Table] = field(default_factory=list)
    unchosen: int = 0
    """Further cases that the options did not choose."""

    @property
    def results(self) -> list[Result]:
        return [result for suite in self.suites for result in suite.results]

    @property
    def left_out(self) -> dict[str, list[str]]:
        """The names of the cases, by the reason."""
        return _grouped((r.reason, r.name) for r in self.results if r.outcome is Outcome.LEFT_OUT)

    @property
    def warnings(self) -> dict[str, list[str]]:
        """The names of the cases, by the warning's summary."""
        return _grouped((f.summary, r.name) for r in self.results for f in r.findings if f.warning)

    @property
    def counts(self) -> Counter[Outcome]:
        return Counter(result.outcome for result in self.results)

    @property
    def verdict(self) -> Literal["passed", "failed", "incomplete"]:
        counts = self.counts
        if counts[Outcome.FAILED]:
            return "failed"
        complete = not (counts[Outcome.SKIPPED] or counts[Outcome.NOT_RUN])
        return "passed" if complete and counts[Outcome.PASSED] else "incomplete"

    @property
    def tally(self) -> str:
        counts = self.counts
        shown = (outcome for outcome in Outcome if counts[outcome] or outcome is Outcome.PASSED)
        return ", ".join(f"{counts[outcome]} {outcome.words}" for outcome in shown)


def _grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for key, name in dict.fromkeys(pairs):
        groups.setdefault(key, []).append(name)
    return groups


def plain(text: str) -> str:
    """With an escape for each character that XML forbids or that steers a terminal."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def as_text(finding: Finding) -> str:
    lines = [finding.summary]
    if finding.where:
        lines.append(f"At:   {finding.where}")
    for difference in finding.differences:
        lines += [
            f"{difference.field}",
            f"  expected: {difference.expected}",
            f"  received: {difference.received}",
        ]
    if finding.rule:
        lines.append(f"Rule: {finding.rule}")
    if finding.messages:
        lines.append("Messages:")
        lines += (f"{'>' if m.at_fault else ' '} {m.sender:<6} {m.text}" for m in finding.messages)
    return "\n".join(plain(line).replace("\n", "\\n") for line in lines)
