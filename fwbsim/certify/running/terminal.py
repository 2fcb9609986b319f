"""What a run prints. Unattended it is one line a case, and the failures."""

from collections.abc import Mapping
from textwrap import wrap

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from fwbsim.certify.report.model import Outcome, Result, as_text, plain
from fwbsim.certify.running.progress import Progress, Prompt
from fwbsim.certify.scenarios.market import LISTINGS, REFERENCE_PRICE
from fwbsim.certify.scenarios.model import Case, Step, Subject

_STYLES = {Outcome.PASSED: "green", Outcome.FAILED: "red"}
_VERDICTS = {"passed": "bold green", "failed": "bold red", "incomplete": "bold yellow"}


class Terminal:
    def __init__(self, console: Console, progress: Progress, guided: bool) -> None:
        self._console, self._progress, self._guided = console, progress, guided
        self._number = 0
        self._last_refusal = ""

    def card(self, facts: Mapping[str, str]) -> None:
        self._say(f"fwbsim certify: {len(self._progress.selection.cases)} cases", "bold")
        for name, value in facts.items():
            self._console.print(
                Text.assemble((f"  {name:<14}", "dim"), plain(value)), soft_wrap=True
            )
        if self._guided:
            table = Table("Symbol", "ISIN", "Trading model", box=None, header_style="dim")
            for listing in LISTINGS.values():
                table.add_row(listing.symbol, listing.isin, listing.role)
            self._console.print(Padding(table, (1, 1, 0, 1), expand=False))
            self._say(f"  Each starts at {REFERENCE_PRICE} EUR, with a tick of 0.01.", "dim")
            self._say("\nType s and Enter to skip a case, q and Enter to stop.")
        self._say("")

    def refused_logon(self, cause: str) -> None:
        if cause != self._last_refusal:
            self._last_refusal = cause
            self._say(f"A Logon was refused: {cause}", "yellow")

    def case_started(self, case: Case) -> None:
        self._number += 1
        if self._guided:
            self._say(f"\n{self._place} {case.title}", "bold")
            self._indented(case.rule, "dim")

    def played(self, step: Step) -> None:
        if self._guided and step.subject is not Subject.EXPECT:
            self._indented(f"· {step.text}", "dim")

    def asked(self, prompt: Prompt) -> None:
        if prompt.case is None:
            self._say(f"Waiting for the client. {prompt.text}", "cyan")
        elif self._guided:
            self._indented(f"> {prompt.text}", "cyan" if prompt.automatic else "bold cyan")

    def case_ended(self, result: Result) -> None:
        outcome = (f"{result.outcome.words:<7}", _STYLES.get(result.outcome, "yellow"))
        place = " " if self._guided else self._place
        self._console.print(Text.assemble(place, " ", outcome, " ", result.name))
        for finding in result.findings:
            summary, *details = as_text(finding).split("\n")
            self._say(f"    {summary}", "bold red")
            for line in details:
                self._say(f"    {line}", "red" if line.startswith(">") else "")

    def summary(self) -> None:
        report, results = self._progress.report, self._progress.results.values()
        self._say("")
        for result in results:
            for finding in result.findings:
                self._say(f"failed: {result.name}: {finding.summary}", "red")
        for reason in dict.fromkeys(r.reason for r in results if r.outcome is Outcome.NOT_RUN):
            self._say(f"not run: {reason}", "yellow")
        self._say(f"{report.verdict.capitalize()}: {report.tally}", _VERDICTS[report.verdict])

    @property
    def _place(self) -> str:
        total = str(len(self._progress.selection.cases))
        return f"[{self._number:>{len(total)}}/{total}]"

    def _say(self, text: str, style: str = "") -> None:
        self._console.print(Text(plain(text), style), soft_wrap=True)

    def _indented(self, text: str, style: str) -> None:
        for line in wrap(text, self._console.width - 2, subsequent_indent="  " * (text[:1] == ">")):
            self._say(f"  {line}", style)
