"""What has been found so far, in bounded space."""

import re
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Final

from gateway.grading.findings.checks import Breach, Check, Fault, Weight
from gateway.grading.findings.results import CheckResult, Finding, QuotedMessage, Severity
from gateway.grading.findings.seen import Excerpt, shown_message

KEPT_FINDINGS: Final = 10
"""Of each check and weight: this many of the first, and this many of the latest."""
_AROUND: Final = 3
_RECENT: Final = 64


@dataclass
class _Found:
    fault: Fault
    culprit: Excerpt
    messages: set[Excerpt]
    to_follow: int


class Tally:
    def __init__(self, on_breach: Callable[[Breach], None] | None, *, strict: bool) -> None:
        self._on_breach = on_breach
        self._strict = strict
        self.invalid: deque[Excerpt] = deque(maxlen=_RECENT)
        """The latest messages that have been found invalid."""
        self.recent: deque[Excerpt] = deque(maxlen=_RECENT)
        self.clear()

    def clear(self) -> None:
        self.occasions: Counter[Check] = Counter()
        self.features: Counter[str] = Counter()
        self.refused_features: Counter[str] = Counter()
        self._counts: Counter[tuple[Check, Weight]] = Counter()
        self._kept: defaultdict[tuple[Check, Weight], list[_Found]] = defaultdict(list)
        self._unfinished: list[_Found] = []

    def remember(self, excerpt: Excerpt) -> None:
        self.recent.append(excerpt)
        if self._unfinished:
            for found in self._unfinished:
                found.messages.add(excerpt)
                found.to_follow -= 1
            self._unfinished = [found for found in self._unfinished if found.to_follow]

    def numbered(self, number: int | None, *, from_client: bool) -> Excerpt | None:
        """One side's latest message with this MsgSeqNum, if it is a recent one."""
        mark = re.compile(rb"\x0134=0*%d\x01" % (number or 0))
        theirs = (e for e in reversed(self.recent) if e.from_client == from_client)
        return next((excerpt for excerpt in theirs if mark.search(excerpt.start)), None)

    def find(self, fault: Fault, culprit: Excerpt, related: Iterable[Excerpt | None] = ()) -> None:
        near = [e for e in self.recent if abs(e.position - culprit.position) <= _AROUND]
        messages = {culprit, *near, *filter(None, related)}
        to_follow = culprit.position + _AROUND - self.recent[-1].position
        found = _Found(fault, culprit, messages, to_follow)
        if to_follow > 0:
            self._unfinished.append(found)
        self._counts[fault.check, fault.weight] += 1
        kept = self._kept[fault.check, fault.weight]
        kept.append(found)
        if len(kept) > 2 * KEPT_FINDINGS:
            del kept[KEPT_FINDINGS]
        if fault.check is Check.INVALID_MESSAGE:
            self.invalid.append(culprit)
        if self._on_breach:
            check, summary, expected, received, weight = fault
            fails = weight.fails(self._strict)
            self._on_breach(Breach(check, fails, summary, expected, received, culprit.start))

    def total(self, severity: Severity, strict: bool, check: Check | None = None) -> int:
        return sum(
            count
            for (counted, weight), count in self._counts.items()
            if _severity(weight, strict) == severity and check in (None, counted)
        )

    def checks(self, strict: bool) -> list[CheckResult]:
        results = []
        for check in Check:
            failures = self.total("failure", strict, check)
            warnings = self.total("warning", strict, check)
            results.append(
                CheckResult(
                    check=check.key,
                    title=check.title,
                    rule=check.rule,
                    occasions=max(self.occasions[check], failures + warnings),
                    failures=failures,
                    warnings=warnings,
                )
            )
        return results

    def findings(self, strict: bool) -> list[Finding]:
        kept = [found for findings in self._kept.values() for found in findings]
        return [_finding(found, strict) for found in sorted(kept, key=lambda f: f.culprit.position)]


def _severity(weight: Weight, strict: bool) -> Severity:
    return "failure" if weight.fails(strict) else "warning"


def _finding(found: _Found, strict: bool) -> Finding:
    fault = found.fault
    return Finding(
        check=fault.check.key,
        title=fault.check.title,
        severity=_severity(fault.weight, strict),
        time=_moment(found.culprit),
        line=found.culprit.line,
        summary=fault.summary,
        expected=fault.expected,
        received=fault.received,
        rule=fault.check.rule,
        messages=[
            QuotedMessage(
                sender="client" if excerpt.from_client else "venue",
                time=_moment(excerpt),
                line=excerpt.line,
                text=shown_message(excerpt),
                culprit=excerpt == found.culprit,
            )
            for excerpt in sorted(found.messages)
        ],
    )


def _moment(excerpt: Excerpt) -> datetime | None:
    try:
        return datetime.fromtimestamp(round(excerpt.time, 3), UTC) if excerpt.time else None
    except (OverflowError, OSError, ValueError):
        return None
