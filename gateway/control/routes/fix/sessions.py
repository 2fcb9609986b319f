"""FIX sessions: their state, their sequence numbers, and faults on demand."""

from enum import StrEnum, auto
from functools import partial
from typing import Annotated, Literal, Self

from fastapi import APIRouter, Response
from pydantic import Field

from engine.basics.calendar import SECOND
from engine.basics.refusals import Reason
from gateway.control import words
from gateway.control.audit import ActDep
from gateway.control.control import Control, ControlDep, SessionDep
from gateway.control.errors import ApiError
from gateway.control.reading import answer, encoded
from gateway.control.types import Body, Text, TimeOut, View
from gateway.dialects.trading import TradingApplication
from gateway.session import DisconnectReason, Session
from gateway.session.faults import MAX_COUNT, MAX_SECONDS
from gateway.session.settings import MAX_SEQ_NUM

router = APIRouter(prefix="/api", tags=["Sessions"])

SeqNum = Annotated[int, Field(ge=1, le=MAX_SEQ_NUM, strict=True)]


class Fault(StrEnum):
    DROP_LINE = auto()
    SKIP_NUMBERS = auto()
    DUPLICATE = auto()
    GARBLE = auto()
    DELAY = auto()
    GO_SILENT = auto()
    REFUSE_ORDER = auto()
    THROTTLE = auto()


class FaultsView(View):
    """How many messages or orders each fault has still to hit."""

    duplicate: int
    garble: int
    delay: int
    refuse_order: int
    silent: bool


class SessionView(View):
    comp_id: str
    member: str
    dialect: Literal["standard", "t7", "echo"]
    drop_copy: bool
    begin_string: str | None
    """As configured, or as at the last logon"""
    logged_on: bool
    peer: str | None
    next_in: int
    """The MsgSeqNum that the venue expects next"""
    next_out: int
    waiting: int
    """Reports that get their numbers at its first logon, which tells its FIX version"""
    last_disconnect: DisconnectReason | None
    throttle: int | None
    """Application messages a second"""
    faults: FaultsView

    @classmethod
    def of(cls, control: Control, session: Session) -> Self:
        trading, faults = control.trading[session.comp_id], session.faults
        application = control.desk.applications.get(session.comp_id)
        throttle = application.throttle if application else None
        return cls(
            comp_id=session.comp_id,
            member=trading.member,
            dialect=trading.dialect if application else "echo",
            drop_copy=trading.drop_copy,
            begin_string=session.version.begin_string if session.version else None,
            logged_on=session.logged_on,
            peer=session.peer,
            next_in=session.next_in,
            next_out=session.next_out,
            waiting=control.desk.held_count(session.comp_id),
            last_disconnect=session.last_disconnect,
            throttle=throttle.per_second if throttle else None,
            faults=FaultsView(
                duplicate=faults.to_duplicate,
                garble=faults.to_garble,
                delay=faults.to_delay,
                refuse_order=application.to_refuse if application else 0,
                silent=faults.silent,
            ),
        )


class RefusedLogonView(View):
    time: TimeOut
    """By the wall clock"""
    peer: str
    comp_id: str
    reason: DisconnectReason
    cause: str
    accepted: str
    """What would have been accepted"""


class NumbersRequest(Body):
    next_in: SeqNum | None = None
    """The MsgSeqNum that the venue is to expect next"""
    next_out: SeqNum | None = None
    """That of the venue's next message. Lowering it forgets every message sent"""


class LogoutRequest(Body):
    text: Text = "Logged out by the operator"


class FaultRequest(Body):
    kind: Fault
    count: Annotated[int, Field(ge=1, le=MAX_COUNT, strict=True)] = 1
    """How many messages, numbers or orders; for throttle, messages a second"""
    seconds: Annotated[float, Field(gt=0, le=MAX_SECONDS)] | None = None
    """For delay (left out: 1) and go_silent (left out: until the line ends)"""
    poss_dup: bool = True
    """For duplicate: whether the copy carries PossDupFlag"""
    text: Text = ""
    """For refuse_order: what the refusal says"""


@router.get("/sessions", response_model=list[SessionView])
async def sessions(control: ControlDep) -> Response:
    """List the sessions."""
    listed = list(control.venue.acceptor.sessions.values())
    return answer(await encoded(listed, partial(SessionView.of, control)))


@router.get("/sessions/{comp_id:path}")
async def session(control: ControlDep, session: SessionDep) -> SessionView:
    """Show one session."""
    return SessionView.of(control, session)


@router.get("/refused-logons")
async def refused_logons(control: ControlDep) -> list[RefusedLogonView]:
    """List the latest refused logons with their causes, oldest first."""
    return [
        RefusedLogonView.model_validate(vars(logon) | {"time": int(logon.time * SECOND)})
        for logon in control.venue.acceptor.refused_logons
    ]


@router.post("/sessions/{comp_id:path}/numbers")
async def set_numbers(
    control: ControlDep, act: ActDep, session: SessionDep, body: NumbersRequest
) -> SessionView:
    """Set a session's sequence numbers."""
    with act(f"Set the sequence numbers of {session.comp_id}", _member(control, session)):
        session.set_numbers(body.next_in, body.next_out)
        act.result = f"Next in is {session.next_in}, next out {session.next_out}"
    return SessionView.of(control, session)


@router.post("/sessions/{comp_id:path}/logout")
async def log_out(
    control: ControlDep, act: ActDep, session: SessionDep, body: LogoutRequest | None = None
) -> SessionView:
    """Send a session a Logout."""
    with act(f"Log {session.comp_id} out", _member(control, session)):
        _check_logged_on(session)
        session.logout((body or LogoutRequest()).text, DisconnectReason.OPERATOR)
    return SessionView.of(control, session)


@router.post("/sessions/{comp_id:path}/faults")
async def fault(
    control: ControlDep, act: ActDep, session: SessionDep, body: FaultRequest
) -> SessionView:
    """Make the venue misbehave towards one session."""
    what = f"Inject a fault into {session.comp_id}: {words.plain(body.kind)}"
    with act(what, _member(control, session)):
        try:
            _inject(control, session, body)
        except ValueError as error:
            raise ApiError.about(
                422, Reason.INVALID_VALUE, "count", body.count, str(error)
            ) from None
    return SessionView.of(control, session)


@router.delete("/sessions/{comp_id:path}/faults")
async def clear_faults(control: ControlDep, act: ActDep, session: SessionDep) -> SessionView:
    """End all faults of a session."""
    with act(f"End the faults of {session.comp_id}", _member(control, session)):
        session.faults.clear()
        if application := control.desk.applications.get(session.comp_id):
            application.clear_faults()
    return SessionView.of(control, session)


def _member(control: Control, session: Session) -> str:
    return control.trading[session.comp_id].member


def _inject(control: Control, session: Session, fault: FaultRequest) -> None:
    faults = session.faults
    match fault.kind:
        case Fault.DROP_LINE:
            _check_logged_on(session)
            session.disconnect(DisconnectReason.FAULT)
        case Fault.SKIP_NUMBERS:
            session.skip_numbers(fault.count)
        case Fault.DUPLICATE:
            faults.duplicate(fault.count, poss_dup=fault.poss_dup)
        case Fault.GARBLE:
            faults.garble(fault.count)
        case Fault.DELAY:
            faults.delay(fault.count, fault.seconds or 1)
        case Fault.GO_SILENT:
            faults.go_silent(fault.seconds)
        case Fault.REFUSE_ORDER:
            _trading(control, session).refuse_next(fault.count, fault.text)
        case Fault.THROTTLE:
            _trading(control, session).set_throttle(fault.count)


def _check_logged_on(session: Session) -> None:
    if not session.logged_on:
        raise ApiError.about(
            409, "not_logged_on", "comp_id", session.comp_id, "it is not logged on"
        )


def _trading(control: Control, session: Session) -> TradingApplication:
    if application := control.desk.applications.get(session.comp_id):
        return application
    allowed = "this fault is for sessions that trade, and this one echoes"
    raise ApiError.about(409, "echo_session", "comp_id", session.comp_id, allowed)
