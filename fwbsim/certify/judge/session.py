"""The session layer: logon and logout, heartbeats, gaps and resends."""

import time
from typing import Final

from fix_specs import msg_types, tags
from fwbsim.certify.judge.checks import check_answer, compare
from fwbsim.certify.report.model import Difference
from fwbsim.certify.scenarios.model import Arguments
from fwbsim.certify.stage.scene import Scene, misplayed, nothing
from fwbsim.certify.stage.traffic import ACTING, MASS_CANCELS, Entry, Failure, type_name
from gateway.session.conversation import Conversation
from gateway.wire import field

MAX_HEARTBEAT_SECONDS: Final = 120

_GRACE_SECONDS: Final = 2  # Many engines look at their timers once a second.
_RESET: Final = "ResetSeqNumFlag (141)"
_LOGOUT: Final = type_name(msg_types.Logout)
_RESEND_REQUEST: Final = type_name(msg_types.ResendRequest)
_GAP: Final = "A message whose MsgSeqNum is too high is answered with a ResendRequest for the gap."


def _is_end(entry: Entry) -> bool:
    return entry.is_from_client(msg_types.Logout) or entry.raw.startswith(b"disconnected")


async def logon(scene: Scene, arguments: Arguments) -> None:
    seconds = scene.patience.logon
    if scene.missing == scene.session.next_out:
        scene.missing = None  # Nothing happened while it was away.
    missed = nothing("did not log on again", type_name(msg_types.Logon), seconds)
    entry = await scene.message(lambda e: e.is_from_client(msg_types.Logon), seconds, missed)
    if scene.record.trouble:
        raise scene.record.trouble
    scene.witness.line_may_drop = False
    resets = scene.witness.resets(entry)
    if arguments.get("reset"):
        compare(entry, {_RESET: "Y"}, {_RESET: entry.text(tags.ResetSeqNumFlag) or None})
        scene.missing = None
    elif resets and scene.missing:
        if not scene.witness.resets_always:
            raise _forfeit(entry)
        scene.forfeited = True
    elif scene.missing and 0 < entry.whole(tags.NextExpectedMsgSeqNum) <= scene.missing:
        scene.recovered = True


def _forfeit(logon: Entry | None) -> Failure:
    summary = "The client reset the sequence numbers at its Logon, so what it missed is lost"
    return Failure(summary, Difference(_RESET, "N or none", "Y"), entry=logon)


def _leaving(scene: Scene) -> None:
    """A client may cancel what it has in the market before it goes."""
    scene.witness.line_may_drop = True
    scene.witness.tidying = MASS_CANCELS | {msg_types.OrderCancelRequest}


async def logout(scene: Scene, _: Arguments) -> None:
    seconds = scene.patience.step
    _leaving(scene)
    scene.skip_to_now()
    entry = await scene.message(_is_end, seconds, nothing("did not log out", _LOGOUT, seconds))
    _check_logout(scene, entry, "The client closed the connection without a Logout")


async def answer_logout(scene: Scene, _: Arguments) -> None:
    _leaving(scene)
    scene.skip_to_now()
    scene.session.logout("This Logout is part of the case; log on again")
    scene.venue.commit()
    seconds = scene.venue.acceptor.limits.logout_seconds + scene.patience.reply
    entry = await scene.message(_is_end, seconds, nothing("ignored the Logout", _LOGOUT, seconds))
    _check_logout(scene, entry, "The client did not answer the venue's Logout with its own")


def _check_logout(scene: Scene, entry: Entry, summary: str) -> None:
    if entry.sender != "client":
        raise Failure(summary, Difference("Message", _LOGOUT, "none"), entry=entry)
    scene.missing = scene.session.next_out


async def hang_up(scene: Scene, _: Arguments) -> None:
    seconds = scene.patience.reply
    _leaving(scene)
    omission = "carried on after a MsgSeqNum that was too low and had no PossDupFlag"
    await scene.message(_is_end, seconds, nothing(omission, f"{_LOGOUT}, or the end", seconds))


async def trader_logon(scene: Scene, _: Arguments, on: bool = True) -> None:
    if on and scene.witness.trader_logged_on:
        return  # The client has done it unasked, right after its Logon.
    request = await scene.request(msg_types.UserRequest)
    name = "UserRequestType (924)"
    compare(
        request.entry, {name: 1 if on else 2}, {name: request.entry.whole(tags.UserRequestType)}
    )
    check_answer(scene, request, {})
    scene.witness.trader_logged_on = on


async def trader_logout(scene: Scene, arguments: Arguments) -> None:
    await trader_logon(scene, arguments, on=False)


def _beating(scene: Scene) -> Conversation:
    conversation = scene.session.conversation
    seconds = conversation.heartbeat_seconds if conversation else 0
    if conversation is None or not 0 < seconds <= MAX_HEARTBEAT_SECONDS:
        found = Difference("HeartBtInt (108)", f"1 to {MAX_HEARTBEAT_SECONDS}", str(seconds))
        raise Failure(f"HeartBtInt (108) is {seconds}, so heartbeats cannot be judged", found)
    scene.skip_to_now()
    return conversation


async def heartbeat(scene: Scene, _: Arguments) -> None:
    conversation = _beating(scene)
    seconds = 1.2 * conversation.heartbeat_seconds + _GRACE_SECONDS
    missed = nothing("missed its heartbeat", type_name(msg_types.Heartbeat), seconds)
    busy_until = time.monotonic() + 2 * seconds
    while time.monotonic() < busy_until:  # A client that is never idle owes no Heartbeat.
        # An answer to the venue's TestRequest would hide a missing Heartbeat, so hold that back.
        conversation.last_heard = scene.venue.acceptor.now() + _GRACE_SECONDS + 1
        entry = await scene.message(lambda entry: entry.sender == "client", seconds, missed)
        if entry.type == msg_types.Heartbeat and not entry.get(tags.TestReqID):
            return


async def test_request(scene: Scene, _: Arguments) -> None:
    """The venue stops its heartbeats, which leaves no gap as `fault silent` would."""
    conversation = _beating(scene)
    interval, conversation.heartbeat_seconds = conversation.heartbeat_seconds, 0
    seconds, wanted = 2 * interval + _GRACE_SECONDS, msg_types.TestRequest
    missed = nothing("did not test a venue that had gone silent", type_name(wanted), seconds)
    try:
        await scene.message(lambda entry: entry.is_from_client(wanted), seconds, missed)
    finally:
        acceptor, conversation.heartbeat_seconds = scene.venue.acceptor, interval
        conversation.last_heard = acceptor.now()
        acceptor.wake_at(acceptor.now())


async def answer_test_request(scene: Scene, _: Arguments) -> None:
    test_id, seconds, name = (
        f"TEST-{time.time_ns() % 10**6}",
        scene.patience.reply,
        "TestReqID (112)",
    )
    scene.skip_to_now()
    first = len(scene.witness.entries)
    scene.witness.send(msg_types.TestRequest, field(tags.TestReqID, test_id))

    def missed() -> Failure:
        for entry in scene.witness.entries[first:]:
            if entry.is_from_client(msg_types.Heartbeat):
                compare(entry, {name: test_id}, {name: entry.text(tags.TestReqID) or None})
        return nothing("ignored the TestRequest", f"a Heartbeat with 112={test_id}", seconds)

    await scene.message(
        lambda e: e.sender == "client" and e.text(tags.TestReqID) == test_id, seconds, missed
    )


async def resend_request(scene: Scene, _: Arguments) -> None:
    missing, scene.missing, seconds = scene.missing, None, scene.patience.reply
    if scene.forfeited:
        scene.forfeited = False
        await _recover_by_status(scene)
        return
    if missing is None:
        raise misplayed("no fault has left a gap")
    if scene.recovered:
        scene.recovered = False
        return
    scene.session.faults.clear()
    scene.witness.send(msg_types.Heartbeat)  # Shows the gap, if nothing else has.
    omission = f"ignored the gap in the venue's numbers from {missing}: it sent no ResendRequest"
    missed = nothing(omission, f"{_RESEND_REQUEST} with 7={missing}", seconds, _GAP)
    entry = await scene.message(
        lambda e: e.is_from_client(msg_types.ResendRequest), seconds, missed
    )
    if (first := entry.whole(tags.BeginSeqNo)) > missing:
        compare(entry, {"BeginSeqNo (7)": missing}, {"BeginSeqNo (7)": first}, _GAP)


async def _recover_by_status(scene: Scene) -> None:
    """After a reset, the way to learn what has happened is to ask for the orders' status."""
    for _ in range(2):  # A request may follow the engine's first answer.
        await scene.sync(always=True)
    asking = msg_types.OrderStatusRequest, msg_types.OrderMassStatusRequest
    if not any(request.entry.type in asking for request in scene.witness.requests):
        instead = "this client resets its numbers at every Logon"
        raise scene.by_design("recovery", instead, _forfeit(scene.witness.logon))


async def answer_resend_request(scene: Scene, arguments: Arguments) -> None:
    """Asks for all that the client has sent in this case; if `bounded`, for the first message; if
    `inner`, for the second request to the last but one. The checks judge each message."""
    witness, sent = scene.witness, list[Entry]()
    for entry in witness.entries:
        if entry.is_from_client(msg_types.Logon):
            sent.clear()  # Its numbers may have started again.
        elif entry.sender == "client" and not entry.flag(tags.PossDupFlag):
            sent.append(entry)
    if arguments.get("inner"):
        sent = [entry for entry in sent if entry.type in ACTING][1:-1]
    if not sent:
        raise misplayed("the client has sent nothing in this case that could be asked for")
    first, last = sent[0].number, sent[0 if arguments.get("bounded") else -1].number
    end = last if arguments.get("bounded") or arguments.get("inner") else 0
    witness.send(msg_types.ResendRequest, field(tags.BeginSeqNo, first) + field(tags.EndSeqNo, end))
    seconds = scene.patience.reply

    def missed() -> Failure:
        owed = witness.grader.owed[0] if witness.grader.owed else first
        omission = f"answered the ResendRequest only up to {owed - 1} of {last}"
        omission = "ignored the ResendRequest" if owed == first else omission
        return nothing(omission, f"message {owed} again, or a gap fill", seconds)

    await scene.wait(lambda: None if witness.grader.owed else True, seconds, missed)
