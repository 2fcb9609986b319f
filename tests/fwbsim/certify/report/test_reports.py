from html.parser import HTMLParser

import pytest
from defusedxml.ElementTree import fromstring

from fwbsim.certify.report.files import ReportError, write_reports
from fwbsim.certify.report.junit import junit_xml
from fwbsim.certify.report.model import (
    Difference,
    Finding,
    Line,
    Outcome,
    Report,
    Result,
    Suite,
    Table,
    as_text,
)
from fwbsim.certify.report.page import html_page
from fwbsim.certify.running.progress import Progress
from fwbsim.certify.scenarios.catalog import select
from fwbsim.certify.scenarios.conformance import ITEMS
from fwbsim.certify.stage.traffic import MAX_SHOWN_BYTES, Entry
from tests.support.certification import every_case

MARKUP = "<script>x</script>\"'&]]>\x00\x1b\udc80\uffff"
SHOWN = "<script>x</script>\"'&]]>\\x00\\x1b\\udc80\\uffff"


def report_of(*outcomes):
    return Report("t", {}, [Suite("s", [Result(str(o), "", o) for o in outcomes])])


def marked_up():
    text, line = MARKUP, Line("client", MARKUP, MARKUP, MARKUP, at_fault=True)
    finding = Finding(text, (Difference(text, text, text),), text, (line,), text)
    result = Result(text, text, Outcome.FAILED, text, 0, [finding], text, [text], 0, [line])
    suite = Suite(text, [result, Result(text, text, reason=text)], [text])
    suite.tables.append(Table(text, (text,), [(text,)]))
    return Report(text, {text: text}, [suite])


@pytest.mark.parametrize(
    ("outcomes", "verdict"),
    [
        ("passed left_out", "passed"),
        ("passed failed not_run", "failed"),
        ("passed skipped", "incomplete"),
        ("passed not_run", "incomplete"),
        ("left_out", "incomplete"),
        ("", "incomplete"),
    ],
)
def test_only_cases_that_ran_can_make_a_pass(outcomes, verdict):
    assert report_of(*map(Outcome, outcomes.split())).verdict == verdict


def test_junit_marks_everything_that_is_not_a_pass():
    root = fromstring(junit_xml(report_of(*Outcome)))
    marks = {case.get("name"): case[0].tag for case in root.iter("testcase")}
    assert marks == {
        "passed": "system-out",
        "failed": "failure",
        "skipped": "skipped",
        "not_run": "error",
        "left_out": "skipped",
    }
    assert [root[0].get(n) for n in ("tests", "failures", "errors", "skipped")] == list("5112")
    assert root.attrib == {
        "name": "t",
        "tests": "5",
        "failures": "1",
        "errors": "1",
        "time": "0.000",
    }


def test_a_failure_shows_values_rule_and_messages():
    messages = Line("venue", "35=8|"), Line("client", "35=G|", at_fault=True)
    finding = Finding("Wrong", (Difference("OrderQty (38)", "120", "80"),), "Total", messages, "f")
    assert as_text(finding).splitlines() == [
        *("Wrong", "At:   f", "OrderQty (38)", "  expected: 120", "  received: 80", "Rule: Total"),
        *("Messages:", "  venue  35=8|", "> client 35=G|"),
    ]


def test_markup_and_control_characters_stay_text_in_xml():
    failure = fromstring(junit_xml(marked_up()).encode()).find(".//failure")
    assert failure.get("message") == SHOWN
    assert failure.text.count(SHOWN) == 7


def test_the_page_keeps_text_as_text_and_loads_nothing():
    tags, attributes, texts = set(), set(), []

    class Reader(HTMLParser):
        def handle_starttag(self, tag, pairs):
            tags.add(tag)
            attributes.update(name for name, value in pairs if name != "href" or value[0] != "#")

        def handle_data(self, data):
            texts.append(data.strip())

    page = html_page(marked_up())
    Reader().feed(page.encode().decode())
    assert tags.isdisjoint({"script", "link", "img", "iframe"})
    assert attributes.isdisjoint({"src", "href"})
    assert "url(" not in page
    assert texts.count(SHOWN) > 20
    assert not any("script" in text.replace(SHOWN, "") for text in texts)


def test_a_transcript_masks_passwords_and_cuts_long_messages():
    entry = Entry("client", b"35=A\x01554=secret\x0158=" + b"x" * 10_000)
    assert entry.raw.startswith(b"35=A\x01554=***\x01")
    assert len(entry.raw) == MAX_SHOWN_BYTES


def test_a_report_that_cannot_be_written_names_its_file(tmp_path):
    with pytest.raises(ReportError, match=f"cannot write {tmp_path}: Is a directory"):
        write_reports(report_of(), tmp_path, None)


def test_the_page_says_what_was_left_out_and_claims_no_more_than_the_cases_show():
    chosen = select(list(every_case().values()), names=["gap,throttled,hidden"], without=["hidden"])
    progress = Progress(chosen, [])
    progress.results["gap"].outcome = Outcome.PASSED
    progress.results["throttled"].outcome = Outcome.FAILED
    progress.finish("")
    (table,) = progress.report.tables
    rows = {subject: cases for _, subject, _, cases in table.rows}
    assert rows["Throttles"] == "throttled (failed)"
    assert rows["Recovery of messages"] == "gap"
    assert rows["Cancel on disconnect"] == ""
    header, _, rest = html_page(progress.report).partition("</header>")
    assert "Needs hidden: <code>hidden</code>" in header
    assert f"Not chosen: {chosen.unchosen} other" in header
    assert "no statement of compliance" in rest


def test_every_item_of_conformance_testing_that_the_venue_has_gets_a_case():
    bare = [item.subject for item in ITEMS if not any(map(item.bears, every_case().values()))]
    assert bare == ["Indications of interest, which this venue does not have"]
