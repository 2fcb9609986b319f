"""Judging a Logon, and answering it."""

import hmac
import re
from collections.abc import Mapping

from fix_specs import Version, msg_types, tags
from gateway.session.application import Application
from gateway.session.conversation import Conversation
from gateway.session.reasons import DisconnectReason, LogonRefused
from gateway.session.session import Session
from gateway.wire import Message, field, format_timestamp, parse_timestamp, printable
from gateway.wire.encoding import frame
from gateway.wire.fields import whole_number
from gateway.wire.message import Garbled, TooLarge
from gateway.wire.parser import FIX50SP2

_INVALID_PASSWORD = b"5"
"""As a value of SessionStatus."""
_LISTED_COMP_IDS = 20
_TLS_HANDSHAKE = b"\x16\x03"
_STAND_IN_FOR_SOH = re.compile(rb"8=FIXT?\.[0-9]\.[0-9]([^\x01]{1,6}?)9=")


def sending_time_problem(value: bytes, wall: float, allowed: float) -> str | None:
    sent = parse_timestamp(value)
    if sent is not None and abs(wall - sent) <= allowed:
        return None
    return (
        f"SendingTime (52) is {printable(value)}; it must be UTC and within {allowed:g} seconds "
        f"of ours, {format_timestamp(wall).decode()}"
    )


def named_session(sessions: Mapping[str, Session], message: Message) -> Session | None:
    return sessions.get(message.fields.get(tags.SenderCompID, b"").decode(errors="replace"))


def identify(
    sessions: Mapping[str, Session], message: Message, failure: str | None
) -> tuple[Session, Version]:
    """The session and version that a connection's first message asks for."""
    fields = message.fields
    if isinstance(message.problem, Garbled):
        raise _garbled_logon(message)
    if failure is not None:
        raise LogonRefused(failure, DisconnectReason.STORE_FAILED)
    if message.msg_type != msg_types.Logon:
        text = f"the first message must be a Logon (35=A), not 35={printable(message.msg_type)}"
        raise LogonRefused(text, DisconnectReason.NOT_A_LOGON, accepted="35=A")
    session = named_session(sessions, message)
    if session is None:
        known = list(sessions)
        listed = ", ".join(known[:_LISTED_COMP_IDS]) + ", ..." * (len(known) > _LISTED_COMP_IDS)
        raise LogonRefused(
            f"SenderCompID (49) '{printable(fields.get(tags.SenderCompID, b''))}' is not known",
            DisconnectReason.UNKNOWN_COMP_ID,
            accepted=f"SenderCompID {listed or '(no session is configured)'}",
        )
    target, venue = fields.get(tags.TargetCompID, b""), session.settings.venue_comp_id
    if target != venue.encode():
        text = f"TargetCompID (56) is '{printable(target)}', but this venue is '{venue}'"
        raise LogonRefused(text, DisconnectReason.WRONG_COMP_ID, accepted=f"TargetCompID {venue}")
    for version in session.versions:
        if version.begin_string.encode() == fields[tags.BeginString]:
            return session, version
    accepted = " or ".join(version.begin_string for version in session.versions)
    raise LogonRefused(
        f"BeginString (8) is {printable(fields[tags.BeginString])}; this session takes {accepted}",
        DisconnectReason.WRONG_BEGIN_STRING,
        accepted=f"BeginString {accepted}",
    )


def _garbled_logon(first: Message) -> LogonRefused:
    text = str(first.problem)
    if first.raw.startswith(_TLS_HANDSHAKE):
        text = "the client speaks TLS, and this port does not"
    elif first.raw.startswith((b"GET ", b"POST ")):
        text = "the client speaks HTTP, and this is the FIX port"
    elif typed := _STAND_IN_FOR_SOH.match(first.raw):
        text = f"fields are separated by '{printable(typed[1])}', where FIX has the byte SOH (0x01)"
    too_large = isinstance(first.problem, TooLarge)
    reason = DisconnectReason.MESSAGE_TOO_LARGE if too_large else DisconnectReason.GARBLED
    return LogonRefused(text, reason, accepted="a well-framed FIX Logon")


def authenticate(session: Session, version: Version, logon: Message) -> None:
    """Refuse a Logon that is invalid, stale or without the password. Changes nothing."""
    fields = logon.fields
    if logon.problem:
        raise LogonRefused(str(logon.problem), accepted="a Logon that the dictionary allows")
    allowed = session.limits.sending_time_seconds
    if text := sending_time_problem(fields[tags.SendingTime], session.wall_time(), allowed):
        accepted = f"a UTC SendingTime within {allowed:g} seconds of the venue's"
        raise LogonRefused(text, DisconnectReason.WRONG_SENDING_TIME, accepted=accepted)
    _check_password(session, version, logon)
    if fields[tags.EncryptMethod] != b"0":
        raise LogonRefused("EncryptMethod (98) must be 0; use TLS instead", accepted="98=0")
    if int(fields[tags.HeartBtInt]) < 0:
        raise LogonRefused("HeartBtInt (108) must not be negative", accepted="108=0 or more")
    if version is Version.FIX50SP2 and fields[tags.DefaultApplVerID] != FIX50SP2:
        found = printable(fields[tags.DefaultApplVerID])
        text = f"DefaultApplVerID (1137) is {found}; over FIXT.1.1 we speak 9 (FIX 5.0 SP2)"
        raise LogonRefused(text, accepted="1137=9")
    if fields.get(tags.ResetSeqNumFlag) == b"Y" and int(fields[tags.MsgSeqNum]) != 1:
        text = "with ResetSeqNumFlag (141) Y, MsgSeqNum (34) must be 1"
        raise LogonRefused(text, accepted="34=1")


def _check_password(session: Session, version: Version, logon: Message) -> None:
    expected, given = session.settings.password, logon.fields.get(tags.Password)
    if given is None and version is Version.FIX42:
        given = logon.fields.get(tags.RawData)
    if not expected or hmac.compare_digest(given or b"", expected.encode()):
        return
    where = "Password (554)" + " or RawData (96)" * (version is Version.FIX42)
    dictionary = session.dictionary_for(version)
    has_status = dictionary.allows(msg_types.Logout, tags.SessionStatus, _INVALID_PASSWORD)
    raise LogonRefused(
        f"the password in {where} is {'wrong' if given else 'missing'}",
        DisconnectReason.WRONG_PASSWORD,
        accepted=f"the session's configured password in {where}",
        fields=field(tags.SessionStatus, _INVALID_PASSWORD if has_status else None),
    )


def take_over(session: Session, application: Application, peer: str) -> None:
    """Refuse a second connection; end an earlier one that only owes us its Logout."""
    if session.logged_on:
        refusal = LogonRefused(
            f"{session.comp_id} is already logged on over another connection",
            DisconnectReason.ALREADY_LOGGED_ON,
            accepted=f"a Logon once the connection from {session.peer} has ended",
        )
        application.on_second_logon(peer)
        raise refusal
    session.disconnect(DisconnectReason.VENUE_LOGOUT)


def check_numbers(session: Session, logon: Message) -> None:
    """Refuse a Logon whose numbers cannot follow the session's. Changes nothing."""
    next_in, next_out = (1, 1) if _resets(session, logon) else (session.next_in, session.next_out)
    number = int(logon.fields[tags.MsgSeqNum])
    if number < next_in:
        raise LogonRefused(
            f"MsgSeqNum too low, expecting {next_in} but received {number}",
            DisconnectReason.SEQ_NUM_TOO_LOW,
            accepted=f"MsgSeqNum {next_in} or above, or 34=1 with ResetSeqNumFlag 141=Y",
        )
    expected = whole_number(logon.fields.get(tags.NextExpectedMsgSeqNum)) or 0
    reset_unasked = session.settings.reset_on_logon and number > 1
    if expected > next_out + session.uncounted_logouts and not reset_unasked:
        text = f"NextExpectedMsgSeqNum (789) is {expected}, but our next number is {next_out}"
        raise LogonRefused(text, accepted=f"789={next_out} or below")


def answer(session: Session, talk: Conversation, logon: Message, extra_fields: bytes) -> None:
    """Take up the numbers of an accepted Logon and send ours."""
    fields, now = logon.fields, session.now()
    number, asked = int(fields[tags.MsgSeqNum]), fields.get(tags.ResetSeqNumFlag) == b"Y"
    if _resets(session, logon):
        session.set_numbers(1, 1)
    elif skipped := min(session.uncounted_logouts, number - session.next_in):
        # The client counted the logons that we refused, so it has counted our Logouts too.
        session.set_numbers(next_out=session.next_out + skipped)
    session.uncounted_logouts = 0
    in_sequence = number == session.next_in
    session.next_in += in_sequence
    talk.reset_offered = session.settings.reset_on_logon and not in_sequence
    expected = whole_number(fields.get(tags.NextExpectedMsgSeqNum))
    if not session.dictionary.allows(msg_types.Logon, tags.NextExpectedMsgSeqNum):
        expected = None
    ours = session.next_out
    session.go_live(talk)
    talk.start_beating(int(fields[tags.HeartBtInt]), now)
    session.send(
        msg_types.Logon,
        field(tags.EncryptMethod, 0)
        + field(tags.HeartBtInt, talk.heartbeat_seconds)
        + field(tags.ResetSeqNumFlag, b"Y" if asked or talk.reset_offered else None)
        + field(tags.NextExpectedMsgSeqNum, session.next_in if expected else None)
        + field(tags.DefaultApplVerID, FIX50SP2 if session.version is Version.FIX50SP2 else None)
        + extra_fields,
    )
    if expected and expected < ours:
        session.resend(expected, ours)
    if talk.reset_offered:
        # For a client that overlooks the flag. Its number is not held: another starts again at 1.
        session.send(msg_types.ResendRequest, field(tags.BeginSeqNo, 1) + field(tags.EndSeqNo, 0))
    elif not in_sequence:
        talk.gap.too_high(number, None, session.next_in, now, grace=bool(expected))
        session.ask_for_gap()


def refusal_logout(
    refusal: LogonRefused, first: Message, number: int, venue: str, wall: float
) -> bytes:
    """A Logout addressed the way the client expects it, so that its engine shows the text."""
    fields = first.fields
    return frame(
        fields[tags.BeginString],
        field(tags.MsgType, msg_types.Logout)
        + field(tags.MsgSeqNum, number)
        + field(tags.SenderCompID, fields.get(tags.TargetCompID) or venue)
        + field(tags.SendingTime, format_timestamp(wall))
        + field(tags.TargetCompID, fields[tags.SenderCompID])
        + refusal.fields
        + field(tags.Text, refusal.text),
    )


def _resets(session: Session, logon: Message) -> bool:
    return session.settings.reset_on_logon or logon.fields.get(tags.ResetSeqNumFlag) == b"Y"
