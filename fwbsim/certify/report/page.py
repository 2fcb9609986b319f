"""The report as one HTML page, which loads nothing and runs nothing."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

from fwbsim.certify.report.model import Finding, Line, Outcome, Report, Result, Suite, plain

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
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
    body = _tag("body", _tag("main", _header(report), _failures(report), *suites))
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
    )


def _failures(report: Report) -> Content:
    items = [
        _tag("li", _tag("a", result.name, href=f"#case-{number}-{index}"), " ", finding.summary)
        for number, suite in enumerate(report.suites)
        for index, result in enumerate(suite.results)
        for finding in [finding for finding in result.findings if not finding.warning][:1]
    ]
    return _tag("section", _tag("h2", "Failures"), _tag("ul.card", *items)) if items else None


def _suite(number: int, suite: Suite) -> Element:
    tally = _tag("small", Report("", {}, [suite]).tally)
    cases = (_case(f"case-{number}-{i}", result) for i, result in enumerate(suite.results))
    tables = (
        _tag("div", _tag("h3", table.title), _tag("div.card", _table(table.header, table.rows)))
        for table in suite.tables
    )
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
    opened = {"open": ""} if result.findings else {}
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


def _table(header: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "") -> Element:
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
