"""Passive grading of every session's traffic."""

from typing import Annotated

from fastapi import APIRouter, Depends, FastAPI, Query, Request

from gateway.control.audit import ActDep
from gateway.control.control import Control, ControlDep, SessionDep
from gateway.control.pacing import pause
from gateway.grading.configured import session_policy
from gateway.grading.findings.policy import Policy
from gateway.grading.findings.results import GradeSummary, SessionGrade
from gateway.grading.live import LiveGrading

router = APIRouter(prefix="/api", tags=["Grading"])


def attach(app: FastAPI, control: Control) -> None:
    def policy_of(client: str) -> Policy:
        return session_policy(app.state.setup.config, client)

    app.state.grading = grading = LiveGrading(control.venue.acceptor, policy_of=policy_of)
    control.venue.after_reset.append(grading.clear)


async def _grading(request: Request) -> LiveGrading:
    grading: LiveGrading = request.app.state.grading
    return grading


Grading = Annotated[LiveGrading, Depends(_grading)]
Wait = Annotated[bool, Query(description="First grade the messages that are still queued")]
Strict = Annotated[bool, Query(description="What the venue tolerates fails too")]


@router.get("/grades")
async def grades(
    control: ControlDep, grading: Grading, wait: Wait = True, strict: Strict = False
) -> list[GradeSummary]:
    """List each session's verdict from passive grading."""
    summaries = []
    for session in list(control.venue.acceptor.sessions.values()):
        await pause()
        if wait:
            await grading.catch_up(session)
        summaries.append(grading.summary(session, strict=strict))
    return summaries


@router.get("/sessions/{comp_id:path}/grade")
async def grade(
    session: SessionDep, grading: Grading, wait: Wait = True, strict: Strict = False
) -> SessionGrade:
    """Show a session's findings, its rejects by cause and the features that it has exercised."""
    if wait:
        await grading.catch_up(session)
    return grading.grade(session, strict=strict)


@router.delete("/sessions/{comp_id:path}/grade")
async def clear_grade(act: ActDep, session: SessionDep, grading: Grading) -> GradeSummary:
    """Start a session's grade afresh."""
    with act(f"Start the grade of {session.comp_id} afresh"):
        grading.clear(session)
    return grading.summary(session)
