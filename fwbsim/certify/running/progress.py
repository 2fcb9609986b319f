"""Where a run stands: the step that is asked for, and each case's result so far."""

import asyncio
import contextlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fwbsim.certify.report.model import Outcome, Report, Result, Suite
from fwbsim.certify.scenarios.catalog import Selection
from fwbsim.certify.scenarios.grammar import AUTOMATIC
from fwbsim.certify.scenarios.model import Case

_UNFINISHED = "the run has not come this far"


@dataclass
class Prompt:
    id: int
    action: str
    text: str
    case: str | None = None
    arguments: dict[str, Any] = field(default_factory=dict)
    fetched: bool = False
    """Whether test code has read it."""

    @property
    def automatic(self) -> bool:
        return self.action in AUTOMATIC


class Progress:
    def __init__(self, selection: Selection) -> None:
        self.selection = selection
        self.report = Report("fwbsim certification", {}, [])
        self.results: dict[str, Result] = {}
        self.case: Case | None = None
        self.prompt: Prompt | None = None
        self.fix_port = 0
        self.task: asyncio.Task[None] | None = None
        """The running case's."""
        self.stopped = ""
        """Why no further case is to run."""
        self.finished = False
        self.watched = False
        """Whether test code or a console has asked how the run stands."""
        self.end_seen = asyncio.Event()
        self._steps = 0
        self._changed = asyncio.Event()
        suites: dict[str, Suite] = {}
        for case, lacking in [*((case, []) for case in selection.cases), *selection.left_out]:
            result = Result(case.id, case.title, rule=case.rule, steps=[s.text for s in case.steps])
            result.reason = _UNFINISHED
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
        self.prompt = Prompt(self._steps, action, text, self.case_name, arguments)
        self._changed.set()
        self._changed = asyncio.Event()
        return self.prompt

    def skip(self) -> None:
        """Give up the running case."""
        if (case := self.case) and self.task:
            result = self.results[case.id]
            result.outcome, result.reason = Outcome.SKIPPED, "on request"
            self.task.cancel()

    def stop(self, reason: str) -> None:
        """End the run. The running case and those after it are not run, for this reason."""
        self.stopped = self.stopped or reason
        if self.task:
            self.task.cancel()

    def finish(self, reason: str) -> None:
        """`reason` is why the cases without a result were not run."""
        for result in self.results.values():
            if result.reason == _UNFINISHED:
                result.reason = reason
        self.case, self.finished, verdict = None, True, self.report.verdict
        self.ask("finished", f"The run is over: {self.report.tally}.", {"verdict": verdict})

    async def next_prompt(self, after: int, seconds: float) -> Prompt | None:
        """The step that is waiting, once there is one later than `after`."""
        self.watched = True
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not self._has_prompt(after):
                    await self._changed.wait()
        if not (self.prompt and self._has_prompt(after)):
            return None
        self.prompt.fetched = True
        if self.finished:
            self.end_seen.set()
        return self.prompt

    def _has_prompt(self, after: int) -> bool:
        return self.finished or bool(self.prompt and self.prompt.id > after)
