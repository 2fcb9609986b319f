"""The routes that a venue has only under `fwbsim certify`."""

from dataclasses import asdict
from typing import Annotated, Any, Final

from fastapi import APIRouter, Query

from fwbsim.certify.report.model import Finding, Outcome
from fwbsim.certify.running.progress import Progress, Prompt
from fwbsim.certify.scenarios.market import Identity
from gateway.control.errors import ApiError
from gateway.control.types import After, Body, Name, View

MAX_WAIT_SECONDS: Final = 60


class StepView(View):
    id: int
    """Rises with each step. Pass it as `after` to get the next."""
    action: str
    """A `client` step of the scenario format; or `wait`, or `finished`."""
    automatic: bool = False
    """A FIX engine does it by itself."""
    case: str | None = None
    prompt: str
    arguments: dict[str, Any] = {}  # noqa: RUF012

    @classmethod
    def of(cls, prompt: Prompt) -> "StepView":
        return cls(prompt=prompt.text, automatic=prompt.automatic, **asdict(prompt))


class CaseView(View):
    name: str
    title: str
    profile: str
    rule: str
    outcome: Outcome
    reason: str
    steps: list[str]
    steps_done: int
    findings: list[Finding]


class RunView(View):
    finished: bool
    verdict: str
    """passed, failed or incomplete, as things stand."""
    fix_port: int
    comp_id: str
    venue_comp_id: str
    dialect: str
    case: str | None
    step: StepView | None
    cases: list[CaseView]


class Skip(Body):
    case: Name
    """The running case. Naming it keeps a late request from skipping the next."""


def router_for(progress: Progress, identity: Identity) -> APIRouter:
    router = APIRouter(prefix="/api/certification", tags=["Certification"])

    @router.get("")
    async def certification() -> RunView:
        """The run: its cases with their results so far, and the step that is waiting."""
        progress.watched = True
        return RunView(
            finished=progress.finished,
            verdict=progress.report.verdict,
            fix_port=progress.fix_port,
            comp_id=identity.comp_id,
            venue_comp_id=identity.venue_comp_id,
            dialect=identity.dialect,
            case=progress.case_name,
            step=StepView.of(progress.prompt) if progress.prompt else None,
            cases=[
                CaseView(profile=suite.name, **vars(result))
                for suite in progress.report.suites
                for result in suite.results
            ],
        )

    @router.get("/step")
    async def certification_step(
        after: After = 0,
        wait: Annotated[float, Query(ge=0, le=MAX_WAIT_SECONDS, description="In seconds")] = 0,
    ) -> StepView:
        """What the client is to do now. Waits for a step later than `after`."""
        prompt = await progress.next_prompt(after, wait)
        nothing = StepView(id=after, action="wait", prompt="There is no new step yet.")
        return StepView.of(prompt) if prompt else nothing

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
