"""A grade, as the control API and `fwbsim grade --json` give it."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict

Party = Literal["client", "venue"]
Severity = Literal["failure", "warning"]
Verdict = Literal["passed", "failed", "incomplete", "no_traffic"]


class _Result(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True, defer_build=True)


class QuotedMessage(_Result):
    sender: Party
    time: datetime | None
    line: int | None
    """In the log file"""
    text: str
    """With | between the fields and passwords masked"""
    culprit: bool
    """Whether the finding is about this message"""


class Finding(_Result):
    check: str
    title: str
    severity: Severity
    """A warning does not fail the session"""
    time: datetime | None
    line: int | None
    summary: str
    expected: str
    received: str
    rule: str
    messages: list[QuotedMessage]


class CheckResult(_Result):
    check: str
    title: str
    rule: str
    occasions: int
    """How often the traffic put it to the test; 0 is not a pass"""
    failures: int
    warnings: int


class RejectCount(_Result):
    by: Party
    kind: str
    cause: str
    count: int
    example: str
    """The Text of the latest one"""


class FeatureCount(_Result):
    group: str
    name: str
    count: int
    """0 if the session did not exercise it"""
    refused: int
    """How many of those requests the venue refused"""


class GradeSummary(_Result):
    session: str
    """The client's CompID"""
    venue: str
    source: str | None
    """The log file, if it came from one"""
    begin_string: str | None
    dialect: Literal["standard", "t7"]
    verdict: Verdict
    """Incomplete: nothing failed, but not everything could be graded"""
    client_messages: int
    venue_messages: int
    ungraded: int
    """Messages passed over, under overload or because the log has only a part of them"""
    waiting: int
    """Messages queued and not yet graded"""
    failures: int
    warnings: int


class SessionGrade(GradeSummary):
    notes: list[str]
    checks: list[CheckResult]
    findings: list[Finding]
    """The first and the latest of each check; `checks` counts them all"""
    rejects: list[RejectCount]
    features: list[FeatureCount]
