"""Leads the client through the cases, each on a clean book."""

import asyncio
import contextlib
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Final

from engine import events
from fix_specs import tags
from fwbsim.certify.judge import JUDGES
from fwbsim.certify.report.model import Finding, Outcome, Result
from fwbsim.certify.running import interval
from fwbsim.certify.running.progress import UNSTATED, Progress
from fwbsim.certify.running.terminal import Terminal
from fwbsim.certify.scenarios.capabilities import DEMANDING, undeclared
from fwbsim.certify.scenarios.catalog import is_built_in
from fwbsim.certify.scenarios.fitting import multiplied
from fwbsim.certify.scenarios.grammar import AUTOMATIC
from fwbsim.certify.scenarios.model import Case, Derived, Step, Subject
from fwbsim.certify.stage.play import play
from fwbsim.certify.stage.prompts import as_data, meaning, sentence, told
from fwbsim.certify.stage.scene import MAIN, Scene, Stage
from fwbsim.certify.stage.traffic import Declined, Failure, Moot
from fwbsim.certify.stage.values import resolve
from gateway.logs import log

MAX_UNHEARD_CASES: Final = 3
"""In a row, in which a step was neither read from the API nor carried out."""
MAX_FALSE_STARTS: Final = 5

_BEFORE, _AFTER = 6, 2  # Messages shown around the one at fault.
_ANSWER_A_FAULT: Final = frozenset({"logon", "resend_request", "hang_up"})
_NEED_NO_TRADER: Final = AUTOMATIC | {"logon", "logout", "trader_logon"}
_NOTED: Final = events.OrderFilled, events.Traded, events.QuoteRequested, events.ProviderCalled
_APPLICATION_NAME, _APPLICATION_VERSION = 1603, 1604  # A Logon may have these tags.


class Runner:
    def __init__(self, stage: Stage, progress: Progress, terminal: Terminal) -> None:
        self._stage, self._progress, self._terminal = stage, progress, terminal
        self._record, self._witness = stage.record, stage.witnesses[MAIN]
        self._session = self._witness.session
        self._scene = Scene(stage, "")
        self._unheard = 0
        self._shaken = False
        """The last case did not come to its end, so what the client does next proves nothing."""
        self._was_answering = True
        self.cases_started = 0
        self.after_case: Callable[[], None] = lambda: None
        for witness in stage.witnesses.values():
            witness.on_refused_logon = terminal.refused_logon
        for kind in _NOTED:
            self._scene.venue.on(kind, lambda event: self._scene.events.append(event))

    async def run(self, offer_retry: bool = False) -> None:
        """With `offer_retry`, a run with a setback waits at its end to be told what to do."""
        progress = self._progress
        try:
            while not progress.stopped:
                if progress.queue:
                    progress.task = asyncio.create_task(self._attempt(progress.queue[0]))
                elif offer_retry and progress.report.verdict != "passed" and progress.setback:
                    self._terminal.offer_retry()
                    progress.task = asyncio.create_task(asyncio.Event().wait())
                else:
                    break
                await asyncio.wait([progress.task])
        finally:
            if progress.task:
                progress.task.cancel()
            progress.finish(progress.stopped or "the run was interrupted")

    def client_died(self, cause: str) -> None:
        """Its process is about to be started anew."""
        self._record.breach(Failure(cause), fails=True)
        self._record.stop(self._record.breaches.get(cause) or Failure(cause))
        self._record.wake()
        for witness in self._stage.witnesses.values():
            witness.new_client()

    async def _attempt(self, case: Case) -> None:
        progress, result = self._progress, self._progress.results[case.id]
        try:
            if await self._is_declared(case, result):
                if not await self._clean_start(case):
                    return
                await self._run(case, result)
        except Exception as error:
            log.exception("a case could not be run", case=case.id)
            result.outcome, result.reason = (
                Outcome.NOT_RUN,
                f"an internal error of fwbsim: {error!r}",
            )
        finally:
            progress.case = progress.prompt = None
        progress.queue.popleft()
        if result.outcome is Outcome.FAILED:
            progress.setback = case
        elif progress.setback is case:
            progress.setback = None
        self.after_case()

    async def _is_declared(self, case: Case, result: Result) -> bool:
        progress = self._progress
        if progress.guided and not progress.polled.is_set():
            return True  # A person reads the prompts, and no test code.
        if undeclared(case, progress.declared) and not progress.polled.is_set():
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(progress.polled.wait(), self._stage.patience.logon)
            progress.polled.set()
        if lacking := undeclared(case, progress.declared):
            how = "--strict or a declaration" if {*lacking} <= {*DEMANDING} else "a declaration"
            result.outcome, result.reason = Outcome.LEFT_OUT, f"needs {how} of {', '.join(lacking)}"
            self._terminal.case_ended(result)
        return not lacking

    async def _run(self, case: Case, kept: Result) -> None:
        """An attempt that is broken off leaves an earlier attempt's result as it was."""
        kept.attempts += 1
        if kept.attempts > 1 and is_built_in(case):
            case = multiplied(case, kept.attempts)  # The failure has shown the answers.
        result = replace(kept, reason="", findings=[], steps=[step.text for step in case.steps])
        started, self._progress.case, self._shaken = time.monotonic(), case, True
        self.cases_started += 1
        self._terminal.case_started(case)
        try:
            await self._play(case, result, kept)
            result.seconds = time.monotonic() - started
            result.transcript = [e.as_line(self._session.dictionary) for e in self._record.entries]
            vars(kept).update(vars(result))
            self._terminal.case_ended(kept)
        except asyncio.CancelledError:
            if case not in self._progress.queue:  # It was skipped.
                self._terminal.case_ended(replace(kept, outcome=Outcome.SKIPPED, findings=[]))
            raise
        finally:
            self._record.begin()
            interval.clear_up(self._scene)

    async def _play(self, case: Case, result: Result, shown: Result) -> None:
        scene, record, ending = self._scene, self._record, None
        try:
            for result.steps_done, step in enumerate(case.steps):
                shown.steps_done = result.steps_done
                record.where = f"{Path(case.file).name}, line {step.line}: {step.text}"
                with contextlib.suppress(Declined):
                    await self._take(scene, step)
            await scene.sync()
            scene.check()
            result.steps_done, self._shaken = len(case.steps), False
        except Moot as moot:
            record.moot = str(moot)
        except Failure as failure:
            ending = None if record.moot else failure
        failures = record.failures(ending)
        result.findings = [self._finding(failure, case) for failure in failures]
        result.findings += (self._finding(w, case, warning=True) for w in record.warnings.values())
        result.outcome = Outcome.FAILED if failures else Outcome.PASSED
        if self._shaken and not failures:
            result.outcome, result.reason = Outcome.LEFT_OUT, f"needs {record.moot}"
        elif result.attempts > 1:
            result.reason = f"at attempt {result.attempts}"
        self._count_unheard(scene)

    def _count_unheard(self, scene: Scene) -> None:
        prompt = self._progress.prompt
        unheard = scene.timed_out and prompt and not (prompt.fetched or prompt.automatic)
        self._unheard = self._unheard + 1 if unheard and not scene.has_acted else 0
        if self._unheard == MAX_UNHEARD_CASES:
            reason = f"in {MAX_UNHEARD_CASES} cases in a row, nobody read or took the step"
            self._progress.stopped = reason

    async def _take(self, scene: Scene, step: Step) -> None:
        scene.witness = self._witness
        if step.subject is not Subject.CLIENT:
            if step.subject is Subject.FAULT and not scene.missing:
                await self._need_trader(scene, step)  # Or the fault would hit its logon.
                await scene.sync()
            self._terminal.played(step)
            play(scene, step)
            return
        if step.verb not in _NEED_NO_TRADER:
            await self._need_trader(scene, step)
        if step.verb not in _ANSWER_A_FAULT:
            await scene.sync()
            scene.check()
            if self._record.moot:
                raise Moot(self._record.moot)
            scene.missing = scene.missing if self._session.faults.silent else None
        expected, arguments = resolve(scene, step), told(scene, step)
        await scene.turn_to(arguments.get("session", MAIN))
        if step.verb not in _NEED_NO_TRADER:
            await self._need_trader(scene, step)
            scene.witness.tidying, scene.witness.excused = frozenset(), frozenset()
        scene.has_subscribed |= step.verb == "subscribe"
        text, data = sentence(step.verb, arguments), as_data(scene, arguments)
        scene.prompt = self._progress.ask(step.verb, text, data)
        self._terminal.asked(scene.prompt)
        try:
            await JUDGES[step.verb](scene, expected)
        except Failure as failure:
            failure.summary += _what_it_should_have_known(step, expected, failure.summary)
            raise
        finally:
            if not scene.timed_out:
                self._progress.prompt = None

    async def _need_trader(self, scene: Scene, step: Step) -> None:
        """In FIX LF a trader logs on after each Logon, so that cases need not say so."""
        witness = scene.witness
        t7 = witness.application.settings.dialect == "t7"
        if t7 and witness.session.logged_on and not witness.trader_logged_on:
            arguments = {} if witness is self._witness else {"session": "second"}
            await self._take(scene, Step(step.line, "", Subject.CLIENT, "trader_logon", arguments))

    def _finding(self, failure: Failure, case: Case, warning: bool = False) -> Finding:
        blamed, dictionary = failure.entry, self._session.dictionary
        entries = [
            e for e in self._record.entries if not e.is_sync or (blamed and e.is_like(blamed))
        ]
        places = (i for i, entry in enumerate(entries) if blamed and entry.is_like(blamed))
        place = max(places, default=len(entries))
        if blamed and place == len(entries):  # It came before the case.
            entries, place = [blamed], 0
        before, after = (0, 0) if warning else (_BEFORE, _AFTER)
        around = list(enumerate(entries))[max(0, place - before) : place + 1 + after]
        lines = tuple(entry.as_line(dictionary, i == place) for i, entry in around)
        rule, where = failure.rule or case.rule, failure.where or self._record.where
        return Finding(failure.summary, failure.differences, rule, lines, where, warning)

    # Between cases

    async def _clean_start(self, case: Case) -> bool:
        """The venue is reset only under a logged-on client, whose numbers then go on."""
        session, record, last = self._session, self._record, self._scene
        if self._shaken:
            await interval.let_the_step_end(last)
        for _ in range(MAX_FALSE_STARTS):
            try:
                async with asyncio.timeout(self._stage.patience.logon):
                    await self._await_logon()
            except TimeoutError:
                self._progress.stopped = self._absence()
                return False
            self._note_the_client()
            self._begin_anew()
            await last.sync(always=True)  # For what the last case has left on its way.
            if self._shaken and self._was_answering:
                self._was_answering, record.trouble = False, None
                await interval.mend(self._witness, self._stage.patience.reply)
            interval.clear_up(last)
            await last.sync()
            if session.logged_on:
                interval.reset(last)
                self._begin_anew()
                self._start(case)
                return True
        reason = f"the client lost {MAX_FALSE_STARTS} connections before a case could start"
        self._progress.stopped = reason + (f". {record.trouble}" if record.trouble else "")
        return False

    def _begin_anew(self) -> None:
        """What the checks have found since the last case counts for the next."""
        self._record.entries, self._record.trouble, self._record.moot = [], None, ""
        for witness in self._stage.witnesses.values():
            witness.begin()

    def _start(self, case: Case) -> None:
        if self._shaken:
            self._record.begin()
            for witness in self._stage.witnesses.values():
                witness.forgive()
        self._was_answering = self._witness.answers_syncs
        self._scene = Scene(self._stage, case.instrument)

    async def _await_logon(self) -> None:
        if not self._session.logged_on:
            settings = self._session.settings
            text = f"Log on as {settings.comp_id} to {settings.venue_comp_id}."
            self._terminal.asked(self._progress.ask("logon", text, {}))
            while not self._session.logged_on:
                await self._record.changed()
            self._progress.prompt = None

    def _note_the_client(self) -> None:
        facts, logon = self._progress.report.facts, self._witness.logon
        facts["FIX version"] = self._session.begin_string.decode()
        for name, tag in (
            ("Client", _APPLICATION_NAME),
            ("Client's version", _APPLICATION_VERSION),
        ):
            if (
                logon
                and logon.text(tag)
                and facts[name] in (logon.text(tags.SenderCompID), UNSTATED)
            ):
                facts[name] = logon.text(tag)[:100]

    def _absence(self) -> str:
        again = " again" if self._session.last_disconnect else ""
        reason = f"the client did not log on{again} within {self._stage.patience.logon:g} s"
        refused = self._scene.venue.acceptor.refused_logons
        return reason + (f"; the last Logon was refused: {refused[-1].cause}" if refused else "")


def _what_it_should_have_known(step: Step, expected: dict[str, object], summary: str) -> str:
    if step.verb == "close_position" and summary.startswith(("Side", "OrderQty")):
        return ", to close the position"
    derived = {name: v for name, v in step.arguments.items() if isinstance(v, Derived)}
    if derived and summary.startswith("The client sent no "):
        return f"; the step needs {' and '.join(map(meaning, derived.values()))}"
    missed = (value for name, value in derived.items() if summary.endswith(f" be {expected[name]}"))
    return next((f", {meaning(value)}" for value in missed), "")
