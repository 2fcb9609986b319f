"""Grades in the form that the certification's writers take."""

from collections.abc import Sequence
from datetime import datetime

from fwbsim.certify.report import model
from gateway.grading.findings.results import CheckResult, Finding, SessionGrade


def as_report(grades: Sequence[SessionGrade]) -> model.Report:
    sources = dict.fromkeys(grade.source or "" for grade in grades)
    facts = {"Logs": ", ".join(sources)}
    suites = [_suite(grade, f" in {grade.source}" if len(sources) > 1 else "") for grade in grades]
    return model.Report("fwbsim passive grading", facts, suites)


def as_finding(finding: Finding) -> model.Finding:
    messages = tuple(
        model.Line(
            quoted.sender,
            quoted.text,
            f"line {quoted.line}" if quoted.line else "",
            _clock(quoted.time),
            quoted.culprit,
        )
        for quoted in finding.messages
    )
    line = f"line {finding.line}" if finding.line else ""
    time = f"{finding.time:%Y-%m-%d} {_clock(finding.time)} UTC" if finding.time else ""
    return model.Finding(
        finding.summary,
        (model.Difference(finding.title, finding.expected, finding.received),),
        finding.rule,
        messages,
        ", ".join(filter(None, (line, time))),
        warning=finding.severity == "warning",
    )


def rejects_table(grade: SessionGrade) -> model.Table:
    rows: list[tuple[str, ...]] = [
        (f"{reject.count:,}", reject.by, reject.kind, reject.cause, reject.example)
        for reject in grade.rejects
    ]
    return model.Table("Rejects by cause", ("Count", "By", "Kind", "Cause", "Latest text"), rows)


def features_table(grade: SessionGrade) -> model.Table:
    rows: list[tuple[str, ...]] = []
    for group in dict.fromkeys(feature.group for feature in grade.features):
        features = [feature for feature in grade.features if feature.group == group]
        exercised = ", ".join(
            f"{f.name} ({f.count:,}" + (f"; {f.refused:,} refused)" if f.refused else ")")
            for f in features
            if f.count
        )
        rows.append((group, exercised, ", ".join(f.name for f in features if not f.count)))
    return model.Table("Features", ("Group", "Exercised", "Not exercised"), rows)


def _suite(grade: SessionGrade, where: str) -> model.Suite:
    results = [_result(check, grade) for check in grade.checks]
    graded = model.Result("traffic", "All of the session is graded", model.Outcome.PASSED)
    if grade.ungraded or grade.verdict in ("incomplete", "no_traffic"):
        graded.outcome, graded.reason = model.Outcome.NOT_RUN, " ".join(grade.notes)
    tables = [table for table in (rejects_table(grade), features_table(grade)) if table.rows]
    name = f"{grade.session} to {grade.venue}{where}"
    return model.Suite(name, [graded, *results], grade.notes, tables)


def _result(check: CheckResult, grade: SessionGrade) -> model.Result:
    findings = [as_finding(finding) for finding in grade.findings if finding.check == check.check]
    result = model.Result(check.check, check.title, findings=findings, rule=check.rule)
    if check.occasions:
        result.outcome = model.Outcome.FAILED if check.failures else model.Outcome.PASSED
    else:
        result.outcome, result.reason = (
            model.Outcome.LEFT_OUT,
            "this log does not put it to the test",
        )
    return result


def _clock(time: datetime | None) -> str:
    return time.time().isoformat("milliseconds") if time else ""
