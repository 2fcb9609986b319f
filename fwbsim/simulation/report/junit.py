"""JUnit XML: a suite for each strategy, with a case for its runs and one for each threshold."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from fwbsim.simulation.results.model import Check, Results
from gateway.logs import escape_controls

_NAME = "fwbsim simulate"


def junit_xml(results: Results) -> str:
    suites = {
        each.label: [Check(each.label, "runs", True, f"the mean profit is {each.mean:,}")]
        for each in results.summaries
    }
    for check in results.checks:
        suites[check.label].append(check)
    root = Element("testsuites", _totals(_NAME, [c for suite in suites.values() for c in suite]))
    for label, checks in suites.items():
        suite = SubElement(root, "testsuite", _totals(label, checks))
        for check in checks:
            case = SubElement(suite, "testcase", classname=escape_controls(label), name=check.name)
            if not check.passed:
                SubElement(case, "failure", message=escape_controls(check.text))
            SubElement(case, "system-out").text = escape_controls(check.text)
    return _text(root)


def junit_error(cause: str) -> str:
    """For a command that came to no result, so that no CI shows an earlier one."""
    totals = {"name": _NAME, "tests": "1", "failures": "0", "errors": "1"}
    root = Element("testsuites", totals)
    case = SubElement(
        SubElement(root, "testsuite", totals), "testcase", classname=_NAME, name="runs"
    )
    lines = [escape_controls(line) for line in cause.splitlines()]
    SubElement(case, "error", message=lines[0]).text = "\n".join(lines)
    return _text(root)


def _totals(name: str, checks: list[Check]) -> dict[str, str]:
    failures = str(sum(not check.passed for check in checks))
    return {
        "name": escape_controls(name),
        "tests": str(len(checks)),
        "failures": failures,
        "errors": "0",
    }


def _text(root: Element) -> str:
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'
