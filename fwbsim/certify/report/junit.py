"""JUnit XML. A case that was not run is an error there, so that no CI shows it green."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from fwbsim.certify.report.model import Outcome, Report, Result, as_text, plain


def junit_xml(report: Report) -> str:
    root = Element("testsuites", _totals(report.title, report.results))
    del root.attrib["skipped"]  # The schema that Jenkins uses has it only on a suite.
    for suite in report.suites:
        element = SubElement(root, "testsuite", _totals(suite.name, suite.results))
        properties = SubElement(element, "properties")
        for name, value in report.facts.items():
            SubElement(properties, "property", name=plain(name), value=plain(value))
        for result in suite.results:
            _add_case(element, suite.name, result)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _totals(name: str, results: Sequence[Result]) -> dict[str, str]:
    def count(*outcomes: Outcome) -> str:
        return str(sum(result.outcome in outcomes for result in results))

    return {
        "name": plain(name),
        "tests": str(len(results)),
        "failures": count(Outcome.FAILED),
        "errors": count(Outcome.NOT_RUN),
        "skipped": count(Outcome.SKIPPED, Outcome.LEFT_OUT),
        "time": f"{sum(result.seconds for result in results):.3f}",
    }


def _add_case(suite: Element, suite_name: str, result: Result) -> None:
    name, seconds = plain(result.name), f"{result.seconds:.3f}"
    case = SubElement(suite, "testcase", classname=plain(suite_name), name=name, time=seconds)
    failures = result.failures
    why = plain(f"{result.outcome.words}: {result.reason}")
    if result.outcome is Outcome.FAILED:
        message = plain(failures[0].summary) if failures else why
        SubElement(case, "failure", message=message).text = "\n\n".join(map(as_text, failures))
    elif result.outcome is not Outcome.PASSED:
        SubElement(case, "error" if result.outcome is Outcome.NOT_RUN else "skipped", message=why)
    warnings = [as_text(finding) for finding in result.findings if finding.warning]
    SubElement(case, "system-out").text = "\n\n".join([plain(result.title), *warnings])
