"""A grade on a terminal."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fwbsim.certify.report.model import plain
from fwbsim.grading.report import features_table, rejects_table
from gateway.grading.findings.results import CheckResult, Finding, SessionGrade

_STYLES = {"passed": "green", "failed": "bold red", "failure": "bold red"}


def show(console: Console, grade: SessionGrade, *, most: int) -> None:
    """`most` findings of each check and severity."""
    about = [grade.begin_string, grade.dialect, grade.source]
    heading = f"{grade.session} to {grade.venue} ({', '.join(filter(None, about))})"
    console.print(Text(plain(heading), "bold"), soft_wrap=True)
    rows = ((check.title, _outcome(check), f"{check.occasions or '':>9}") for check in grade.checks)
    console.print(_table(("Check", "Result", "Occasions"), rows))
    for table in (rejects_table(grade), features_table(grade)):
        if table.rows:
            console.print(Text(table.title, "bold"))
            console.print(_table(table.header, table.rows))
    for check in grade.checks:
        for severity, count in (("failure", check.failures), ("warning", check.warnings)):
            kind = check.check, severity
            shown = [f for f in grade.findings if (f.check, f.severity) == kind][:most]
            for finding in shown:
                _show_finding(console, finding)
            if count > len(shown):
                console.print(f"... and {count - len(shown):,} more of {check.check}\n")
    for note in grade.notes:
        console.print(Text(f"Note: {note}"))
    counts = (
        f"{_counted(grade.failures, 'failure')} and {_counted(grade.warnings, 'warning')} in "
        f"{_counted(grade.client_messages + grade.venue_messages, 'message')}"
    )
    verdict = grade.verdict.replace("_", " "), _STYLES.get(grade.verdict, "yellow")
    console.print(Text.assemble(f"{grade.session}: ", verdict, f", {counts}"), soft_wrap=True)


def _show_finding(console: Console, finding: Finding) -> None:
    severity = finding.severity.upper(), _STYLES.get(finding.severity, "yellow")
    console.print(Text.assemble(severity, f" {finding.check} at line {finding.line}"))
    for name in ("expected", "received", "rule"):
        console.print(Text(f"  {name + ':':<10}{getattr(finding, name)}"), soft_wrap=True)
    for quoted in finding.messages:
        mark, style = (">", "bold") if quoted.culprit else (" ", "dim")
        text = f"  {mark} {quoted.line:>5} {quoted.sender:<6} {quoted.text}"
        console.print(Text(text, style), soft_wrap=True)
    console.print()


def _outcome(check: CheckResult) -> Text:
    if check.failures:
        return Text(_counted(check.failures, "failure"), _STYLES["failed"])
    if check.warnings:
        return Text(_counted(check.warnings, "warning"), "yellow")
    return Text("passed", _STYLES["passed"]) if check.occasions else Text("not exercised", "dim")


def _table(header: Sequence[str], rows: Iterable[Sequence[str | Text]]) -> Table:
    """Cells are Text, or rich would read a user's brackets as markup."""
    table = Table(box=box.SIMPLE_HEAD)
    for title in header:
        table.add_column(title, overflow="fold")
    for row in rows:
        table.add_row(*(Text(cell) if isinstance(cell, str) else cell for cell in row))
    return table


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * (count != 1)
