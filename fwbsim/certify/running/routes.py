"""The routes that a venue has only under `fwbsim certify`."""

from typing import Annotated, Final, Literal

from fastapi import APIRouter, Query

from fwbsim.certify.report.model import Finding, Outcome, Result
from fwbsim.certify.running.progress import Progress
from fwbsim.certify.running.steps import StepView
from fwbsim.certify.scenarios.capabilities import DECLARABLE
from fwbsim.certify.scenarios.catalog import SelectionError, declarations
from fwbsim.certify.stage.scene import Prompt
from gateway.control.errors import ApiError
from gateway.control.types import After, Body, Id, Name, View

MAX_WAIT_SECONDS: Final = 60

_DECLARES: Final = (
    "What the test code understands beyond the first version of the steps, separated by commas: "
    f"all, or some of {', '.join(DECLARABLE)}"
)


class SessionView(View):
    role: str
    """`second` or `drop_copy`."""
    comp_id: str


class Door(View):
    comp_id: str
    venue_comp_id: str
    dialect: str
    begin_string: str | None
    """If the configuration fixes it."""
    reset_on_logon: bool
    tls_certificate: str | None
    """The venue's, as a path on its machine, if FIX runs over TLS."""
    sessions: list[SessionView]
    """The client's further ones."""


class CaseView(View):
    name: str
    title: str
    profile: str
    rule: str
    outcome: Outcome
    reason: str
    steps: list[str]
    """In a guided run, none until the case has ended: they hold the answers."""
    steps_done: int
    attempts: int
    findings: list[Finding]


class RunView(Door):
    finished: bool
    verdict: Literal["passed", "failed", "incomplete"]
    """As things stand."""
    fix_port: int
    case: str | None
    step: StepView | None
    cases: list[CaseView]


class Skip(Body):
    case: Name
    """The running case. Naming it keeps a late request from skipping the next."""


class Retry(Body):
    case: Name


class Decline(Body):
    step: Id
    """The step that is waiting."""


def router_for(progress: Progress, door: Door) -> APIRouter:
    router = APIRouter(prefix="/api/certification", tags=["Certification"])

    def case_view(profile: str, result: Result) -> CaseView:
        to_come = any(case.id == result.name for case in progress.queue) and not progress.finished
        steps = [] if progress.guided and to_come else result.steps
        return CaseView.model_validate(vars(result) | {"profile": profile, "steps": steps})

    @router.get("")
    async def certification() -> RunView:
        """The run: its cases with their results so far, and the step that is waiting."""
        progress.watched = True
        return RunView(
            finished=progress.finished,
            verdict=progress.report.verdict,
            fix_port=progress.fix_port,
            **dict(door),
            case=progress.case_name,
            step=StepView.of(progress.prompt) if progress.prompt else None,
            cases=[
                case_view(suite.name, result)
                for suite in progress.report.suites
                for result in suite.results
            ],
        )

    @router.get("/step")
    async def certification_step(
        after: After = 0,
        wait: Annotated[float, Query(ge=0, le=MAX_WAIT_SECONDS, description="In seconds")] = 0,
        declares: Annotated[str, Query(max_length=1_000, description=_DECLARES)] = "",
    ) -> StepView:
        """What the client is to do now. Waits for a step later than `after`."""
        try:
            progress.declared |= declarations([declares] if declares else [])
        except SelectionError as error:
            raise ApiError.about(422, "invalid_value", "declares", declares, str(error)) from None
        prompt = await progress.next_prompt(after, wait)
        return StepView.of(prompt or Prompt(after, "wait", "There is no new step yet."))

    @router.post("/decline", status_code=204)
    async def decline_step(body: Decline) -> None:
        """Say that the client holds the request back, since it knows that it would be refused."""
        if not (progress.prompt and progress.prompt.id == body.step and progress.decline()):
            cause = "only the waiting step can be declined, and only if its refusal is foreseeable"
            raise ApiError.about(409, "not_declinable", "step", body.step, cause)

    @router.post("/retry", status_code=204)
    async def retry_case(body: Retry) -> None:
        """Run this case now, with other quantities. The running one is broken off, and follows."""
        if not progress.retry(body.case):
            cause = "it must be a case of this run, and the run must not be over"
            raise ApiError.about(409, "not_retryable", "case", body.case, cause)

    @router.post("/skip", status_code=204)
    async def skip_case(body: Skip) -> None:
        """Give up the running case. It does not count as passed."""
        if progress.case_name != body.case:
            running = (
                f"the running case is {progress.case.id}" if progress.case else "none is running"
            )
            raise ApiError.about(409, "not_running", "case", body.case, running)
        progress.skip()

    @router.post("/stop", status_code=204)
    async def stop_certification() -> None:
        """End the run and write the reports. The remaining cases count as not run."""
        progress.stop("the run was stopped on request")

    return router
