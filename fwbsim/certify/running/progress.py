"""Where a run stands: the cases to come, the step that is asked for, and the results so far."""

import asyncio
import contextlib
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Final

from fwbsim.certify.report.model import Outcome, Report, Result, Suite, Table
from fwbsim.certify.scenarios.catalog import Selection
from fwbsim.certify.scenarios.conformance import CAVEAT, ITEMS
from fwbsim.certify.scenarios.model import Case
from fwbsim.certify.stage.scene import Prompt

UNFINISHED: Final = "the run has not come this far"
UNSTATED: Final = "not stated"


class Progress:
    def __init__(self, selection: Selection, declared: Iterable[str], guided: bool = False) -> None:
        self.guided = guided
        self.selection = selection
        self.report = Report("fwbsim certification", {}, [], unchosen=selection.unchosen)
        self.results: dict[str, Result] = {}
        self.queue = deque(selection.cases)
        """The running case is the first."""
        self.case: Case | None = None
        self.prompt: Prompt | None = None
        self.declared = set(declared)
        """What the test code is known to understand beyond the first version of the steps."""
        self.polled = asyncio.Event()
        """Test code has asked for a step, and so has declared what it will."""
        self.fix_port = 0
        self.task: asyncio.Task[Any] | None = None
        """What `skip`, `retry` and `stop` break off."""
        self.stopped = ""
        """Why no further case is to run."""
        self.setback: Case | None = None
        """The case that last failed or was skipped."""
        self.finished = False
        self.watched = False
        """Whether test code or a console has asked how the run stands."""
        self.end_seen = asyncio.Event()
        self._fetched: Prompt | None = None
        self._steps = 0
        self._changed = asyncio.Event()
        suites: dict[str, Suite] = {}
        for case, lacking in [*((case, []) for case in selection.cases), *selection.left_out]:
            result = Result(case.id, case.title, rule=case.rule, steps=[s.text for s in case.steps])
            result.reason = UNFINISHED
            if lacking:
                result.outcome, result.reason = Outcome.LEFT_OUT, f"needs {', '.join(lacking)}"
            name = case.profiles[0] if case.profiles else Path(case.file).stem
            suites.setdefault(name, Suite(name, [])).results.append(result)
            self.results[case.id] = result
        self.report.suites = list(suites.values())

    @property
    def case_name(self) -> str | None:
        return self.case.id if self.case else None

    def ask(self, action: str, text: str, arguments: dict[str, Any]) -> Prompt:
        self._steps += 1
        attempt = self.results[self.case.id].attempts if self.case else 1
        self.prompt = Prompt(self._steps, action, text, self.case_name, arguments, attempt)
        self._changed.set()
        self._changed = asyncio.Event()
        return self.prompt

    # What a person or test code can do

    def skip(self) -> None:
        """Give up the running case."""
        if self.case and self.task:
            result = self.results[self.case.id]
            if result.outcome is not Outcome.FAILED:  # An earlier attempt's failure stands.
                result.outcome, result.reason = Outcome.SKIPPED, "on request"
            self.setback = self.queue.popleft()
            self._break_off()

    def retry(self, name: str | None = None) -> bool:
        """Run this case now: by default the last setback, or else the running one again."""
        named = (case for case in self.selection.cases if case.id == name)
        case = next(named, None) if name else self.setback or self.case
        if case is None or self.finished or self.stopped:
            return False
        self.queue = deque([case, *(other for other in self.queue if other is not case)])
        self._break_off()
        return True

    def decline(self) -> bool:
        """The client holds back what the step asks for. False unless it may."""
        if not (self.prompt and self.prompt.on_decline):
            return False
        self.prompt.on_decline()
        return True

    def stop(self, reason: str) -> None:
        """End the run. The running case and those after it are not run, for this reason."""
        self.stopped = self.stopped or reason
        self._break_off()

    def _break_off(self) -> None:
        self.case = None
        if self.task:
            self.task.cancel()

    def finish(self, reason: str) -> None:
        """`reason` is why the cases without a result were not run."""
        for result in self.results.values():
            if result.reason == UNFINISHED:
                result.reason = reason
        self.report.tables = [self._conformance()]
        self.case, self.finished, verdict = None, True, self.report.verdict
        self.ask("finished", f"The run is over: {self.report.tally}.", {"verdict": verdict})

    def _conformance(self) -> Table:
        cases = [*self.selection.cases, *(case for case, _ in self.selection.left_out)]
        rows: list[tuple[str, ...]] = []
        for item in ITEMS:
            results = [self.results[case.id] for case in cases if item.bears(case)]
            names = (
                r.name if r.outcome is Outcome.PASSED else f"{r.name} ({r.outcome.words})"
                for r in sorted(results, key=lambda result: result.outcome is Outcome.PASSED)
            )
            tally = Report("", {}, [Suite("", results)]).tally if results else "no case"
            rows.append((item.articles, item.subject, tally, ", ".join(names)))
        title = "Conformance testing under RTS 6 Article 6 and RTS 7 Article 9"
        return Table(title, ("Item", "Subject", "Result", "Cases"), rows, CAVEAT)

    async def next_prompt(self, after: int, seconds: float) -> Prompt | None:
        """The step that is waiting, once there is one later than `after`."""
        self.watched = True
        self.polled.set()
        if self._fetched and self._fetched.id <= after:
            self._fetched.taken.set()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not self._has_prompt(after):
                    await self._changed.wait()
        if not (self.prompt and self._has_prompt(after)):
            return None
        self.prompt.fetched, self._fetched = True, self.prompt
        if self.finished:
            self.end_seen.set()
        return self.prompt

    def _has_prompt(self, after: int) -> bool:
        return self.finished or bool(self.prompt and self.prompt.id > after)
