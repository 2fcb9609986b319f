"""The members, and the users who may speak for them."""

from collections import defaultdict
from collections.abc import Callable

from fastapi import APIRouter, Response

from engine.commands import OPERATOR, SetUserActive, SuspendMember
from gateway.control.audit import ActDep
from gateway.control.control import Control, ControlDep
from gateway.control.reading import answer, encoded
from gateway.control.routes.supervision.pins import PinAttempts, Pins
from gateway.control.types import Body, Digits, View

router = APIRouter(prefix="/api", tags=["Members"])


class UserRequest(Body):
    user: Digits
    active: bool


class UserView(View):
    id: str
    active: bool


class MemberView(View):
    id: str
    name: str
    suspended: bool
    users: list[UserView]
    pin_procedure: bool
    """Whether it has opted for mass deletion by PIN"""
    pin_locked_seconds: int
    sessions: list[str]
    clearing_member: str | None
    best_executor: str | None


@router.get("/members", response_model=list[MemberView])
async def members(control: ControlDep, pins: Pins) -> Response:
    """List the members with their users and sessions."""
    return answer(await encoded(list(control.venue.exchange.members), _viewer(control, pins)))


@router.post("/members/{member:path}/suspend")
async def suspend_member(control: ControlDep, act: ActDep, pins: Pins, member: str) -> MemberView:
    """Suspend a member. Its orders and quotes are deleted, and new ones refused."""
    act.execute(SuspendMember(OPERATOR, member, True), f"Suspend {member}", "Suspended", member)
    return _viewer(control, pins)(member)


@router.post("/members/{member:path}/readmit")
async def readmit_member(control: ControlDep, act: ActDep, pins: Pins, member: str) -> MemberView:
    """End a member's suspension."""
    act.execute(SuspendMember(OPERATOR, member, False), f"Readmit {member}", "Admitted", member)
    return _viewer(control, pins)(member)


@router.post("/members/{member:path}/users")
async def set_user(
    control: ControlDep, act: ActDep, pins: Pins, member: str, body: UserRequest
) -> MemberView:
    """Deactivate a user ID, or activate it again."""
    what = f"{'Activate' if body.active else 'Deactivate'} user {body.user}"
    act.execute(SetUserActive(OPERATOR, member, body.user, body.active), what, member=member)
    return _viewer(control, pins)(member)


def _viewer(control: Control, pins: PinAttempts) -> Callable[[str], MemberView]:
    known, sessions = control.venue.exchange.members, defaultdict(list)
    for comp_id, settings in control.trading.items():
        sessions[settings.member].append(comp_id)

    def view(name: str) -> MemberView:
        member = known[name]
        return MemberView(
            id=name,
            name=member.name,
            suspended=known.standing[name].suspended,
            users=[UserView(id=u, active=known.is_active_user(name, u)) for u in member.users],
            pin_procedure=member.pin is not None,
            pin_locked_seconds=pins.locked_seconds(name),
            sessions=sessions[name],
            clearing_member=member.clearing_member,
            best_executor=member.best_executor,
        )

    return view
