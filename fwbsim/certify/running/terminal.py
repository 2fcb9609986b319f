"""What a run prints. Unattended it is one line a case, and the failures."""

from collections.abc import Iterable, Mapping
from textwrap import wrap

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from fwbsim.certify.report.model import Outcome, Result, as_text, plain
from fwbsim.certify.running.progress import Progress
from fwbsim.certify.scenarios.market import Listing, decimal
from fwbsim.certify.scenarios.model import Case, Step, Subject
from fwbsim.certify.stage.scene import Prompt

_STYLES = {Outcome.PASSED: "green", Outcome.FAILED: "red"}
_VERDICTS = {"passed": "bold green", "failed": "bold red", "incomplete": "bold yellow"}
_KEYS = {
    "d": "My client holds this request back, since it knows that it would be refused",
    "r": "Retry the case that last failed, or the one whose name follows",
    "s": "Skip the running case",
    "q": "Stop",
}


class Terminal:
    def __init__(self, console: Console, progress: Progress) -> None:
        self._console, self._progress, self._guided = console, progress, progress.guided
        self._playing = False
        self._last_refusal = ""

    def card(self, facts: Mapping[str, str], listings: Iterable[Listing]) -> None:
        self._say(f"fwbsim certify: {len(self._progress.selection.cases)} cases", "bold")
        for name, value in facts.items():
            self._console.print(
                Text.assemble((f"  {name:<14}", "dim"), plain(value)), soft_wrap=True
            )
        if self._guided:
            header = "Symbol", "ISIN", "Price", "Tick", "Trading model"
            table = Table(*header, box=None, header_style="dim")
            for listing in listings:
                prices = (f"{decimal(price):f}" for price in (listing.reference, listing.tick))
                cells = listing.symbol, listing.instrument.isin, *prices, listing.role
                table.add_row(*(Text(plain(cell)) for cell in cells))
            self._console.print(Padding(table, (1, 1, 1, 1), expand=False))
            self._say("Type a letter and Enter:")
            for key, meaning in _KEYS.items():
                self._say(f"  {key}  {meaning}")
        self._say("")

    def refused_logon(self, cause: str) -> None:
        if cause != self._last_refusal:
            self._last_refusal = cause
            self._say(f"A Logon was refused: {cause}", "yellow")

    def case_started(self, case: Case) -> None:
        self._playing = False
        if self._guided:
            self._say(f"\n{self._place(case.id)} {case.title}", "bold")
            self._indented(case.rule, "dim")

    def played(self, step: Step) -> None:
        """What the venue does is for the client to find out."""
        if self._guided and step.subject is not Subject.EXPECT and not self._playing:
            self._playing = True
            self._indented("· The venue plays its part.", "dim")

    def note(self, text: str) -> None:
        self._say(text, "yellow")

    def offer_retry(self) -> None:
        results = self._progress.results.values()
        names = [r.name for r in results if r.outcome in (Outcome.FAILED, Outcome.SKIPPED)]
        self.note(f"\nNot passed: {', '.join(names)}")
        self._say("Type r and a name to try a case again, or q to finish.")

    def asked(self, prompt: Prompt) -> None:
        if prompt.case is None:
            self._say(f"Waiting for the client. {prompt.text}", "cyan")
        elif self._guided:
            self._playing = False
            self._indented(f"> {prompt.text}", "cyan" if prompt.automatic else "bold cyan")

    def case_ended(self, result: Result) -> None:
        outcome = (f"{result.outcome.words:<7} ", _STYLES.get(result.outcome, "yellow"))
        place = " " if self._guided else self._place(result.name)
        why = f"  {plain(result.reason)}" if result.outcome is Outcome.LEFT_OUT else ""
        line = Text.assemble(place, " ", outcome, result.name, (why, "dim"))
        self._console.print(line, soft_wrap=True)
        for finding in result.failures:
            summary, *details = as_text(finding).split("\n")
            self._say(f"    {summary}", "bold red")
            for detail in details:
                self._say(f"    {detail}", "red" if detail.startswith(">") else "")

    def summary(self) -> None:
        report, results = self._progress.report, self._progress.results.values()
        self._say("")
        for summary, names in report.warnings.items():
            more = f" and {len(names) - 1} more" if names[1:] else ""
            self.note(f"warning: {names[0]}{more}: {summary}")
        for reason, names in report.left_out.items():
            self._say(f"left out: {', '.join(names)}: {reason}", "dim")
        if report.unchosen:
            self._say(f"not chosen: {report.unchosen} other built-in cases", "dim")
        for result in results:
            for finding in result.failures[:1]:
                self._say(f"failed: {result.name}: {finding.summary}", "red")
        for reason in dict.fromkeys(r.reason for r in results if r.outcome is Outcome.NOT_RUN):
            self.note(f"not run: {reason}")
        self._say(f"{report.verdict.capitalize()}: {report.tally}", _VERDICTS[report.verdict])

    def _place(self, name: str) -> str:
        names = [case.id for case in self._progress.selection.cases]
        return f"[{names.index(name) + 1:>{len(str(len(names)))}}/{len(names)}]"

    def _say(self, text: str, style: str = "") -> None:
        self._console.print(Text(plain(text), style), soft_wrap=True)

    def _indented(self, text: str, style: str) -> None:
        for line in wrap(text, self._console.width - 2, subsequent_indent="  " * (text[:1] == ">")):
            self._say(f"  {line}", style)
