"""Writing reports where the user asked for them."""

from pathlib import Path

from fwbsim.certify.report.junit import junit_xml
from fwbsim.certify.report.model import Report
from fwbsim.certify.report.page import html_page


class ReportError(OSError):
    """A report cannot be written. The message names the file and the cause."""


def write_reports(report: Report, junit: Path | None, html: Path | None) -> None:
    for path, render in ((junit, junit_xml), (html, html_page)):
        if path is None:
            continue
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(render(report), encoding="utf-8")
        except OSError as error:
            raise ReportError(f"cannot write {path}: {error.strerror}") from error
