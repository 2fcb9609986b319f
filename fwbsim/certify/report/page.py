"""The report as one HTML page, which loads nothing and runs nothing."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

from fwbsim.certify.report.model import Finding, Line, Outcome, Report, Result, Suite, Table, plain

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_LISTED = 8
_ARROWS = {"client": "client →", "venue": "← venue", "line": "line"}

Content = Element | str | None


def html_page(report: Report) -> str:
    style = Element("style")
    style.text = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    head = _tag(
        "head",
        Element("meta", charset="utf-8"),
        Element("meta", {"http-equiv": "Content-Security-Policy", "content": _POLICY}),
        Element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        _tag("title", f"{report.title}: {report.verdict}"),
        style,
    )
    suites = (_suite(number, suite) for number, suite in enumerate(report.suites))
    tables = (_tag("section", *_titled("h2", table)) for table in report.tables)
    summaries = _failures(report), _warnings(report), *tables
    body = _tag("body", _tag("main", _header(report), *summaries, *suites))
    page = _tag("html", head, body, lang="en")
    return f"<!doctype html>\n{tostring(page, encoding='unicode', method='html')}\n"


def _tag(selector: str, *content: Content, **attributes: str) -> Element:
    """`p.muted` is a paragraph of that class. A string is always text."""
    name, *classes = selector.split(".")
    element = Element(name, attributes | ({"class": " ".join(classes)} if any(classes) else {}))
    for part in content:
        if isinstance(part, Element):
            element.append(part)
        elif part and len(element):
            element[-1].tail = (element[-1].tail or "") + plain(part)
        elif part:
            element.text = (element.text or "") + plain(part)
    return element


def _header(report: Report) -> Element:
    counts = report.counts
    shares = (
        _tag(f"span.{outcome}", style=f"flex: {counts[outcome]}")
        for outcome in Outcome
        if counts[outcome]
    )
    facts = (_tag("div", _tag("dt", k), _tag("dd", v)) for k, v in report.facts.items())
    verdict = _tag(f"strong.{report.verdict}", report.verdict.capitalize())
    return _tag(
        "header",
        _tag("h1", report.title),
        _tag("p.verdict", verdict, " ", report.tally),
        _tag("div.bar", *shares),
        _tag("dl", *facts),
        _left_out(report),
    )


def _left_out(report: Report) -> Content:
    """Beside the verdict, which says nothing about these."""
    items = [
        _tag("li", reason[:1].upper() + reason[1:], ": ", _tag("code", ", ".join(names)))
        for reason, names in report.left_out.items()
    ]
    if report.unchosen:
        items.append(_tag("li", f"Not chosen: {report.unchosen} other built-in cases"))
    heading = _tag("b", "Left out, so the verdict says nothing about them")
    return _tag("ul.card.omitted", _tag("li", heading), *items) if items else None


def _warnings(report: Report) -> Content:
    items = [
        _tag(
            "li",
            summary,
            " ",
            _tag("code", names[0], f" and {len(names) - 1} more" * bool(names[1:])),
        )
        for summary, names in report.warnings.items()
    ]
    return _tag("section", _tag("h2", "Warnings"), _tag("ul.card", *items)) if items else None


def _titled(heading: str, table: Table) -> list[Content]:
    rows = (map(_folded, row) for row in table.rows)
    note = _tag("p.muted", table.note) if table.note else None
    return [
        _tag(heading, table.title),
        note,
        _tag("div.card", _table(table.header, rows, "listing")),
    ]


def _folded(cell: str) -> Content:
    """A long list shows its start, and opens."""
    parts = cell.split(", ")
    if len(parts) <= _LISTED + 1:
        return cell
    start = _tag("summary", f"{', '.join(parts[:_LISTED])} and {len(parts) - _LISTED} more")
    return _tag("details", start, ", ".join(parts[_LISTED:]))


def _failures(report: Report) -> Content:
    items = [
        _tag("li", _tag("a", result.name, href=f"#case-{number}-{index}"), " ", finding.summary)
        for number, suite in enumerate(report.suites)
        for index, result in enumerate(suite.results)
        for finding in result.failures[:1]
    ]
    return _tag("section", _tag("h2", "Failures"), _tag("ul.card", *items)) if items else None


def _suite(number: int, suite: Suite) -> Element:
    tally = _tag("small", Report("", {}, [suite]).tally)
    cases = (_case(f"case-{number}-{i}", result) for i, result in enumerate(suite.results))
    tables = (_tag("div", *_titled("h3", table)) for table in suite.tables)
    notes = (_tag("p.muted", note) for note in suite.notes)
    heading = _tag("h2", suite.name, " ", tally)
    return _tag("section", heading, *notes, _tag("div.card", *cases), *tables)


def _case(anchor: str, result: Result) -> Element:
    summary = _tag(
        "summary",
        _tag(f"span.badge.{result.outcome}", result.outcome.words),
        _tag("span.title", result.title, _tag("span.reason", result.reason)),
        _tag("code", result.name),
    )
    steps = (_tag(f"li.{_step_state(result, i)}", step) for i, step in enumerate(result.steps))
    transcript = _tag("summary", f"All {len(result.transcript)} messages")
    body = _tag(
        "div.body",
        *map(_finding, result.findings),
        _rule(result.rule) if not result.findings else None,
        _tag("ol.steps", *steps) if result.steps else None,
        _tag("details", transcript, _messages(result.transcript)) if result.transcript else None,
    )
    opened = {"open": ""} if result.failures else {}
    return _tag("details.case", summary, body, id=anchor, **opened)


def _step_state(result: Result, index: int) -> str:
    if index < result.steps_done:
        return "done"
    return "stuck" if index == result.steps_done and result.outcome is Outcome.FAILED else "ahead"


def _finding(finding: Finding) -> Element:
    rows = [(found.field, found.expected, found.received) for found in finding.differences]
    return _tag(
        "div.finding.warning" if finding.warning else "div.finding",
        _tag("p.summary", finding.summary),
        _tag("p.muted", finding.where) if finding.where else None,
        _table(("What", "Expected", "Received"), rows, "differences") if rows else None,
        _rule(finding.rule),
        _messages(finding.messages) if finding.messages else None,
    )


def _rule(rule: str) -> Content:
    return _tag("p", _tag("b", "Rule"), " ", rule) if rule else None


def _table(header: Sequence[str], rows: Iterable[Iterable[Content]], kind: str = "") -> Element:
    head = _tag("tr", *(_tag("th", title) for title in header))
    body = (_tag("tr", *(_tag("td", cell) for cell in row)) for row in rows)
    return _tag(f"table.{kind}", _tag("thead", head), _tag("tbody", *body))


def _breakable(message: str) -> Iterator[Content]:
    """So that a line ends between two fields."""
    for part in re.split(r"(?<=\|)", message):
        yield from (part, Element("wbr"))


def _messages(lines: Iterable[Line]) -> Element:
    rows = (
        _tag(
            f"tr.{line.sender}{'.fault' * line.at_fault}",
            _tag("td", line.time),
            _tag("td.sender", _ARROWS[line.sender]),
            _tag("td", line.name),
            _tag("td.wire", *_breakable(line.text)),
        )
        for line in lines
    )
    return _tag("table.messages", _tag("tbody", *rows))
