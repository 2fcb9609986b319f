"""Leads the client through the cases, each on a clean book."""

import asyncio
import time
from pathlib import Path
from typing import Final

from msgspec import structs

from engine import events
from engine.basics.phases import Phase
from engine.commands import OPERATOR, Uncross
from engine.supervision.on_behalf import MassDelete
from fwbsim.certify.judge import JUDGES
from fwbsim.certify.report.model import Finding, Outcome, Result
from fwbsim.certify.running.progress import Progress
from fwbsim.certify.running.terminal import Terminal
from fwbsim.certify.scenarios.grammar import AUTOMATIC
from fwbsim.certify.scenarios.model import Case, Derived, Step, Subject
from fwbsim.certify.stage.play import ON_BEHALF, clear_faults, play
from fwbsim.certify.stage.prompts import as_data, meaning, sentence, told
from fwbsim.certify.stage.scene import Patience, Scene
from fwbsim.certify.stage.traffic import Failure
from fwbsim.certify.stage.values import resolve
from fwbsim.certify.stage.witness import Witness
from gateway.dialects.trading import TradingApplication
from gateway.logs import log

MAX_UNHEARD_CASES: Final = 3
"""In a row, in which a step was neither read from the API nor carried out."""
MAX_FALSE_STARTS: Final = 5

_BEFORE, _AFTER = 6, 2  # Messages shown around the one at fault.
_ANSWER_A_FAULT: Final = frozenset({"logon", "resend_request", "hang_up"})
_NEED_NO_TRADER: Final = AUTOMATIC | {"logon", "logout", "trader_logon"}


class Runner:
    def __init__(
        self,
        application: TradingApplication,
        progress: Progress,
        patience: Patience,
        terminal: Terminal,
    ) -> None:
        self._application, self._progress = application, progress
        self._patience, self._terminal = patience, terminal
        self._venue, self._session = application.venue, application.session
        self._witness = Witness(self._venue, self._session)
        self._witness.on_refused_logon = terminal.refused_logon
        self._scene = Scene(application, self._witness, patience, "")
        self._unheard = 0
        for kind in (
            events.OrderFilled,
            events.Traded,
            events.QuoteRequested,
            events.ProviderCalled,
        ):
            self._venue.on(kind, lambda event: self._scene.events.append(event))

    async def run(self) -> None:
        progress = self._progress
        try:
            for case in progress.selection.cases:
                if self._progress.stopped:
                    break
                progress.task = asyncio.create_task(self._attempt(case, progress.results[case.id]))
                await asyncio.wait([progress.task])
        finally:
            if progress.task:
                progress.task.cancel()
            progress.finish(self._progress.stopped or "the run was interrupted")

    async def _attempt(self, case: Case, result: Result) -> None:
        started = None
        try:
            if not await self._clean_start(case):
                return
            started, self._progress.case = time.monotonic(), case
            self._terminal.case_started(case)
            await self._run(case, result)
        except Exception as error:
            log.exception("a case could not be run", case=case.id)
            result.reason = f"an internal error of fwbsim: {error!r}"
        finally:
            self._progress.case = self._progress.prompt = None
            if started is not None:
                dictionary = self._session.dictionary
                result.seconds = time.monotonic() - started
                result.transcript = [entry.as_line(dictionary) for entry in self._witness.entries]
                self._terminal.case_ended(result)
                self._clear_up()

    async def _run(self, case: Case, result: Result) -> None:
        scene, step = self._scene, case.steps[0]
        try:
            for result.steps_done, step in enumerate(case.steps):
                await self._take(scene, step)
            await scene.sync()
            scene.check()
        except Failure as failure:
            result.outcome, result.findings = Outcome.FAILED, [self._finding(failure, case, step)]
        else:
            result.outcome, result.steps_done = Outcome.PASSED, len(case.steps)
        result.reason, prompt = "", self._progress.prompt
        unheard = scene.timed_out and prompt and not (prompt.fetched or prompt.automatic)
        self._unheard = self._unheard + 1 if unheard and not scene.spent else 0
        if self._unheard == MAX_UNHEARD_CASES:
            self._progress.stopped = (
                f"in {MAX_UNHEARD_CASES} cases in a row, nobody read or took the step"
            )

    async def _take(self, scene: Scene, step: Step) -> None:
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
            scene.missing = scene.missing if self._session.faults.silent else None
        expected, arguments = resolve(scene, step.arguments), told(scene, step)
        text, data = sentence(step.verb, arguments), as_data(scene, arguments)
        self._terminal.asked(self._progress.ask(step.verb, text, data))
        try:
            await JUDGES[step.verb](scene, expected)
        except Failure as failure:
            for name, value in step.arguments.items():
                if isinstance(value, Derived) and failure.summary.endswith(f" be {expected[name]}"):
                    failure.summary += f", {meaning(value)}"
            raise
        self._progress.prompt = None

    async def _need_trader(self, scene: Scene, step: Step) -> None:
        """In FIX LF a trader logs on after each Logon, so that cases need not say so."""
        t7 = self._application.settings.dialect == "t7"
        if t7 and self._session.logged_on and not self._witness.trader_logged_on:
            await self._take(scene, Step(step.line, "", Subject.CLIENT, "trader_logon", {}))

    def _finding(self, failure: Failure, case: Case, step: Step) -> Finding:
        blamed = failure.entry
        entries = [entry for entry in self._witness.entries if not entry.is_sync]
        places = (i for i, entry in enumerate(entries) if blamed and entry.raw == blamed.raw)
        place = max(places, default=len(entries))
        around = enumerate(entries[: place + 1 + _AFTER])
        dictionary = self._session.dictionary
        lines = [
            entry.as_line(dictionary, i == place) for i, entry in around if i >= place - _BEFORE
        ]
        where = f"{Path(case.file).name}, line {step.line}: {step.text}"
        rule = failure.rule or case.rule
        return Finding(failure.summary, failure.differences, rule, tuple(lines), where)

    # Between cases

    def _clear_up(self) -> None:
        """Delete what is left where the client can see it, so that its own books are clean too."""
        clear_faults(self._scene)
        self._witness.crossing.clear()
        for market in self._venue.exchange.markets.values():
            if market.state.phase is Phase.FREEZE:
                self._venue.execute(Uncross(OPERATOR, market.key))
        if any(self._venue.supervision.on_behalf.preview(MassDelete(ON_BEHALF))):
            self._venue.execute(MassDelete(ON_BEHALF))
        if (conversation := self._session.conversation) and conversation.gap.is_open:
            self._session.set_numbers(next_in=self._witness.highest_number + 1)
        self._venue.commit()

    async def _clean_start(self, case: Case) -> bool:
        """The venue is reset only under a logged-on client, whose numbers then go on."""
        witness, session = self._witness, self._session
        for _ in range(MAX_FALSE_STARTS):
            try:
                async with asyncio.timeout(self._patience.logon):
                    await self._await_logon()
            except TimeoutError:
                self._progress.stopped = self._absence()
                return False
            self._progress.report.facts["FIX version"] = session.begin_string.decode()
            witness.begin()
            await self._scene.sync(always=True)  # For what the last case has left on its way.
            self._clear_up()
            await self._scene.sync()
            if session.logged_on:
                self._reset()
                witness.begin()
                self._scene = Scene(self._application, witness, self._patience, case.instrument)
                return True
        reason = f"the client lost {MAX_FALSE_STARTS} connections before a case could start"
        self._progress.stopped = reason + (f". {witness.trouble}" if witness.trouble else "")
        return False

    async def _await_logon(self) -> None:
        if not self._session.logged_on:
            settings = self._session.settings
            text = f"Log on as {settings.comp_id} to {settings.venue_comp_id}."
            self._terminal.asked(self._progress.ask("logon", text, {}))
            while not self._session.logged_on:
                await self._witness.changed()
            self._progress.prompt = None

    def _absence(self) -> str:
        again = " again" if self._session.last_disconnect else ""
        reason = f"the client did not log on{again} within {self._patience.logon:g} s"
        refused = self._venue.acceptor.refused_logons
        return reason + (f"; the last Logon was refused: {refused[-1].cause}" if refused else "")

    def _reset(self) -> None:
        """IDs go on as well: a client rightly drops an ExecID that it has seen before."""
        before = structs.asdict(self._venue.exchange.ledger.counters)
        self._application.end_subscriptions()
        self._venue.reset()
        for name in ("order_id", "trade_id", "exec_id"):
            setattr(self._venue.exchange.ledger.counters, name, before[name])
