"""The message inspector."""

import re
from collections.abc import Callable, Iterable
from typing import Annotated, Final

from fastapi import APIRouter, Depends, FastAPI, Query, Request, Response

from fix_specs import msg_types, tags
from gateway.control.control import Control, ControlDep
from gateway.control.errors import ApiError
from gateway.control.pacing import pause
from gateway.control.reading import answer, encoded, first_matching
from gateway.control.routes.fix.inspection import MessageDetail, MessageView
from gateway.control.traffic import Frame, Traffic
from gateway.control.types import MAX_ID, After, Before, Id, View
from gateway.session import Direction, mask_passwords
from gateway.wire import SOH
from gateway.wire.fields import read_fields

router = APIRouter(prefix="/api", tags=["Messages"])

MAX_LISTED: Final = 1_000
_CHAIN_ROUNDS: Final = 3  # ClOrdID to OrderID, to its other ClOrdIDs, to refused requests.
_MSG_TYPE: Final = re.compile(rb"\x0135=([^\x01]*)")
_HEARTBEATS: Final = {msg_types.Heartbeat, msg_types.TestRequest}
_MARKET_DATA: Final = {b"W", b"X"}
_NO_ID: Final = {None, b"NONE", b"0", b"[N/A]"}
_SOON: Final = 1_000  # Messages between a request and its Reject; sequence numbers get reused.
_REFERENCES: Final = re.compile(
    rb"\x01(%d|%d|%d|%d|%d)=([^\x01]*)"
    % (tags.OrderID, tags.ClOrdID, tags.OrigClOrdID, tags.BusinessRejectRefID, tags.RefSeqNum)
)

Listed = Annotated[int, Query(ge=1, le=MAX_LISTED, description="The most messages in one answer")]


class Messages(View):
    messages: list[MessageView]
    """Newest first"""
    oldest: int
    newest: int
    """The IDs of what is kept, whether or not it matches; ask next for those after the newest"""


def attach(app: FastAPI, control: Control) -> None:
    traffic = app.state.traffic = Traffic()
    control.venue.acceptor.taps.append(traffic.tap)
    control.venue.after_reset.append(traffic.begin_epoch)


async def _traffic(request: Request) -> Traffic:
    traffic: Traffic = request.app.state.traffic
    return traffic


TrafficDep = Annotated[Traffic, Depends(_traffic)]


@router.get("/messages", response_model=Messages)
async def messages(
    control: ControlDep,
    traffic: TrafficDep,
    session: str = "",
    direction: Direction | None = None,
    msg_type: Annotated[str, Query(description="MsgType values, such as D,8")] = "",
    text: Annotated[str, Query(description="Part of the message, such as |54=1|")] = "",
    heartbeats: bool = True,
    market_data: bool = True,
    after: After = 0,
    before: Before = MAX_ID,
    limit: Listed = 200,
) -> Response:
    """List the latest FIX traffic, with passwords masked."""
    only = set(_bytes(msg_type).replace(b",", b" ").split())
    hidden = (set() if heartbeats else _HEARTBEATS) | (set() if market_data else _MARKET_DATA)
    contains = _search(text)

    def wanted(frame: Frame) -> bool:
        if (session and frame.comp_id != session) or (direction and frame.direction != direction):
            return False
        kind = found[1] if (found := _MSG_TYPE.search(frame.raw)) else b""
        return (kind in only if only else kind not in hidden) and contains(frame.raw)

    oldest, newest = traffic.oldest, traffic.newest
    frames = await first_matching(traffic.newest_first(after, before), wanted, limit)
    return answer(messages=await _views(control, frames), oldest=str(oldest), newest=str(newest))


@router.get("/messages/{message_id}")
async def message(control: ControlDep, traffic: TrafficDep, message_id: Id) -> MessageDetail:
    """Show one message with the names of its fields and values."""
    return MessageDetail.of(_frame(traffic, message_id), control.venue.acceptor.sessions)


@router.get("/order-messages", response_model=list[MessageView])
async def follow_order(
    control: ControlDep,
    traffic: TrafficDep,
    order_id: Annotated[str, Query(description="OrderID (37)")] = "",
    client_id: Annotated[str, Query(description="Any of its ClOrdIDs (11)")] = "",
    session: Annotated[str, Query(description="Whose ClOrdID; left out: anyone's")] = "",
    message_id: Annotated[Id | None, Query(description="Or else, one of its messages")] = None,
    limit: Listed = MAX_LISTED,
) -> Response:
    """Follow one order through its life: requests, reports, rejects and copies, oldest first."""
    trail, epoch = _Trail(), traffic.epoch
    if message_id is not None:
        frame = _frame(traffic, message_id)
        trail.add(frame)
        epoch = frame.epoch
    elif order_id:
        trail.order_ids.add(_bytes(order_id))
    elif client_id:
        owners = [session] if session else control.venue.acceptor.sessions
        trail.client_ids.update((owner, _bytes(client_id)) for owner in owners)
    else:
        allowed = "name an order_id, a client_id or a message_id"
        raise ApiError.about(422, "missing_value", "order_id", None, allowed)
    for _ in range(_CHAIN_ROUNDS):
        belongs, frames = trail.test(epoch), traffic.newest_first()
        known = len(trail.frames)
        for frame in await first_matching(frames, belongs, limit):
            trail.add(frame)
            await pause()
        if len(trail.frames) == known:
            break
    found = [trail.frames[number] for number in sorted(trail.frames)[-limit:]]
    return answer(await _views(control, found))


class _Trail:
    """The messages of one order so far, and the IDs by which more can be found."""

    def __init__(self) -> None:
        self.frames: dict[int, Frame] = {}
        self.order_ids: set[bytes] = set()
        self.client_ids: set[tuple[str, bytes]] = set()
        self._requests: dict[tuple[str, bytes], int] = {}  # Message IDs, by session and MsgSeqNum.

    def add(self, frame: Frame) -> None:
        fields = read_fields(frame.raw)
        self.frames[frame.id] = frame
        if fields.get(tags.OrderID) not in _NO_ID:
            self.order_ids.add(fields[tags.OrderID])
        for tag in (tags.ClOrdID, tags.OrigClOrdID, tags.BusinessRejectRefID):
            if fields.get(tag) not in _NO_ID:
                self.client_ids.add((frame.comp_id, fields[tag]))
        if frame.direction is Direction.IN:
            self._requests[frame.comp_id, fields.get(tags.MsgSeqNum, b"")] = frame.id

    def test(self, epoch: int) -> Callable[[Frame], bool]:
        def belongs(frame: Frame) -> bool:
            if frame.epoch != epoch:
                return False
            for tag, value in _REFERENCES.findall(frame.raw):
                if int(tag) == tags.OrderID:
                    found = value in self.order_ids
                elif int(tag) == tags.RefSeqNum:
                    found = (
                        0 < frame.id - self._requests.get((frame.comp_id, value), MAX_ID) < _SOON
                    )
                else:
                    found = (frame.comp_id, value) in self.client_ids
                if found:
                    return True
            return False

        return belongs


def _frame(traffic: Traffic, number: int) -> Frame:
    if frame := next(traffic.newest_first(number - 1, number + 1), None):
        return frame
    kept = traffic.oldest <= traffic.newest
    allowed = f"messages {traffic.oldest} to {traffic.newest} are kept" if kept else "none is kept"
    raise ApiError.about(404, "unknown_message", "message_id", number, allowed)


def _search(text: str) -> Callable[[bytes], bool]:
    """It looks at the masked message, or searching would give a password away."""
    needle = _bytes(text).replace(SOH, b"|").lower()
    if not needle:
        return lambda _: True
    return lambda raw: needle in mask_passwords(raw).replace(SOH, b"|").lower()


def _bytes(text: str) -> bytes:
    return text.encode(errors="replace")


async def _views(control: Control, frames: Iterable[Frame]) -> str:
    sessions = control.venue.acceptor.sessions
    return await encoded(frames, lambda frame: MessageView.of(frame, sessions))
