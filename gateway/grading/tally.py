"""What has been found so far, in bounded space."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Final

from gateway.grading.checks import Check
from gateway.grading.results import CheckResult, Finding, QuotedMessage, Severity
from gateway.grading.seen import Excerpt, shown_message

KEPT_FINDINGS: Final = 10
"""Of each check and severity: this many of the first, and this many of the latest."""
_AROUND: Final = 3
_RECENT: Final = 64


@dataclass
class _Found:
    check: Check
    severity: Severity
    expected: str
    received: str
    culprit: Excerpt
    messages: set[Excerpt]
    to_follow: int


class Tally:
    def __init__(self) -> None:
        self.recent: deque[Excerpt] = deque(maxlen=_RECENT)
        self.clear()

    def clear(self) -> None:
        self.occasions: Counter[Check] = Counter()
        self.features: Counter[str] = Counter()
        self.refused_features: Counter[str] = Counter()
        self._counts: Counter[tuple[Check, Severity]] = Counter()
        self._kept: defaultdict[tuple[Check, Severity], list[_Found]] = defaultdict(list)
        self._unfinished: list[_Found] = []

    def remember(self, excerpt: Excerpt) -> None:
        self.recent.append(excerpt)
        if self._unfinished:
            for found in self._unfinished:
                found.messages.add(excerpt)
                found.to_follow -= 1
            self._unfinished = [found for found in self._unfinished if found.to_follow]

    def find(
        self,
        check: Check,
        expected: str,
        received: str,
        culprit: Excerpt,
        related: Iterable[Excerpt | None] = (),
        *,
        certain: bool = True,
    ) -> None:
        """Record a failure or, if the traffic leaves room for doubt, a warning."""
        severity: Severity = "failure" if certain else "warning"
        near = [e for e in self.recent if abs(e.position - culprit.position) <= _AROUND]
        messages = {culprit, *near, *filter(None, related)}
        to_follow = culprit.position + _AROUND - self.recent[-1].position
        found = _Found(check, severity, expected, received, culprit, messages, to_follow)
        if to_follow > 0:
            self._unfinished.append(found)
        self._counts[check, severity] += 1
        kept = self._kept[check, severity]
        kept.append(found)
        if len(kept) > 2 * KEPT_FINDINGS:
            del kept[KEPT_FINDINGS]

    def total(self, severity: Severity) -> int:
        return sum(self._counts[check, severity] for check in Check)

    def checks(self) -> list[CheckResult]:
        results = []
        for check in Check:
            failures, warnings = self._counts[check, "failure"], self._counts[check, "warning"]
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

    def findings(self) -> list[Finding]:
        kept = [found for findings in self._kept.values() for found in findings]
        return [_finding(found) for found in sorted(kept, key=lambda f: f.culprit.position)]


def _finding(found: _Found) -> Finding:
    return Finding(
        check=found.check.key,
        title=found.check.title,
        severity=found.severity,
        time=_moment(found.culprit),
        line=found.culprit.line,
        expected=found.expected,
        received=found.received,
        rule=found.check.rule,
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
