"""Judging a Logon, and answering it."""

from __future__ import annotations

import hmac
from typing import TYPE_CHECKING

from fix_specs import Version, msg_types, tags
from gateway.session.reasons import DisconnectReason, LogonRefused
from gateway.wire import Message, field, format_timestamp, parse_timestamp, printable
from gateway.wire.encoding import frame
from gateway.wire.fields import whole_number
from gateway.wire.message import Garbled, TooLarge

if TYPE_CHECKING:
    from gateway.session.acceptor import Acceptor
    from gateway.session.conversation import Conversation
    from gateway.session.session import Session

_FIX50SP2 = b"9"
"""As a value of DefaultApplVerID."""
_INVALID_PASSWORD = b"5"
"""As a value of SessionStatus."""
_LISTED_COMP_IDS = 20
_TLS_HANDSHAKE = b"\x16\x03"


def sending_time_problem(value: bytes, wall: float, allowed: float) -> str | None:
    sent = parse_timestamp(value)
    if sent is not None and abs(wall - sent) <= allowed:
        return None
    return (
        f"SendingTime (52) is {printable(value)}; it must be UTC and within {allowed:g} seconds "
        f"of ours, {format_timestamp(wall).decode()}"
    )


def named_session(acceptor: Acceptor, message: Message) -> Session | None:
    return acceptor.sessions.get(
        message.fields.get(tags.SenderCompID, b"").decode(errors="replace")
    )


def identify(acceptor: Acceptor, message: Message) -> tuple[Session, Version]:
    """The session and version that a connection's first message asks for."""
    fields = message.fields
    if isinstance(message.problem, Garbled):
        raise _garbled_logon(message)
    if acceptor.failure is not None:
        raise LogonRefused(acceptor.failure, DisconnectReason.STORE_FAILED)
    if message.msg_type != msg_types.Logon:
        text = f"the first message must be a Logon (35=A), not 35={printable(message.msg_type)}"
        raise LogonRefused(text, DisconnectReason.NOT_A_LOGON, accepted="35=A")
    session = named_session(acceptor, message)
    if session is None:
        known = list(acceptor.sessions)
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
    elif first.raw.startswith(b"8=FIX") and b"|9=" in first.raw:
        text = "fields are separated by '|', where FIX has the byte SOH (0x01)"
    too_large = isinstance(first.problem, TooLarge)
    reason = DisconnectReason.MESSAGE_TOO_LARGE if too_large else DisconnectReason.GARBLED
    return LogonRefused(text, reason, accepted="a well-framed FIX Logon")


def authenticate(session: Session, version: Version, logon: Message) -> None:
    """Refuse a Logon that is invalid, stale or without the password. Changes nothing."""
    fields, acceptor = logon.fields, session.acceptor
    if logon.problem:
        raise LogonRefused(str(logon.problem), accepted="a Logon that the dictionary allows")
    allowed = acceptor.limits.sending_time_seconds
    if text := sending_time_problem(fields[tags.SendingTime], acceptor.wall_time(), allowed):
        accepted = f"a UTC SendingTime within {allowed:g} seconds of the venue's"
        raise LogonRefused(text, DisconnectReason.WRONG_SENDING_TIME, accepted=accepted)
    _check_password(session, version, logon)
    if fields[tags.EncryptMethod] != b"0":
        raise LogonRefused("EncryptMethod (98) must be 0; use TLS instead", accepted="98=0")
    if int(fields[tags.HeartBtInt]) < 0:
        raise LogonRefused("HeartBtInt (108) must not be negative", accepted="108=0 or more")
    if version is Version.FIX50SP2 and fields[tags.DefaultApplVerID] != _FIX50SP2:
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
    if expected > next_out + session.uncounted_logouts:
        text = f"NextExpectedMsgSeqNum (789) is {expected}, but our next number is {next_out}"
        raise LogonRefused(text, accepted=f"789={next_out} or below")


def answer_logon(conversation: Conversation, logon: Message, extra_fields: bytes) -> None:
    """Take up the numbers of an accepted Logon and send ours."""
    session, fields = conversation.session, logon.fields
    number = int(fields[tags.MsgSeqNum])
    if _resets(session, logon):
        session.set_numbers(1, 1)
    elif skipped := min(session.uncounted_logouts, number - session.next_in):
        # The client counted the logons that we refused, so it has counted our Logouts too.
        session.set_numbers(next_out=session.next_out + skipped)
    session.uncounted_logouts = 0
    in_sequence = number == session.next_in
    session.next_in += in_sequence
    expected = whole_number(fields.get(tags.NextExpectedMsgSeqNum))
    if not session.dictionary.allows(msg_types.Logon, tags.NextExpectedMsgSeqNum):
        expected = None
    ours = session.next_out
    conversation.start(int(fields[tags.HeartBtInt]))
    session.send(
        msg_types.Logon,
        field(tags.EncryptMethod, 0)
        + field(tags.HeartBtInt, int(fields[tags.HeartBtInt]))
        + field(tags.ResetSeqNumFlag, b"Y" if fields.get(tags.ResetSeqNumFlag) == b"Y" else None)
        + field(tags.NextExpectedMsgSeqNum, session.next_in if expected else None)
        + field(tags.DefaultApplVerID, _FIX50SP2 if session.version is Version.FIX50SP2 else None)
        + extra_fields,
    )
    if expected and expected < ours:
        conversation.resend(expected, ours)
    if not in_sequence:
        conversation.gap.too_high(number, None, grace=bool(expected))


def log_on_again(conversation: Conversation, logon: Message) -> None:
    """A client that is logged on resets the numbers."""
    session = conversation.session
    if not session.logged_on:
        return
    try:
        authenticate(session, session.dictionary.version, logon)
        extra_fields = session.application.vet_logon(logon)
    except LogonRefused as refusal:
        conversation.hang_up(refusal.text, refusal.reason, refusal.fields)
    else:
        answer_logon(conversation, logon, extra_fields)


def refusal_logout(acceptor: Acceptor, refusal: LogonRefused, first: Message) -> bytes:
    """A Logout addressed the way the client expects it, so that its engine shows the text.

    It takes no number: a stranger must not move a session's numbers.
    """
    fields, session, number = first.fields, named_session(acceptor, first), 1
    if session and not session.conversation:
        number = session.next_out + session.uncounted_logouts
        session.uncounted_logouts += 1
        acceptor.changed[session] = None
    return frame(
        fields[tags.BeginString],
        field(tags.MsgType, msg_types.Logout)
        + field(tags.MsgSeqNum, number)
        + field(tags.SenderCompID, fields.get(tags.TargetCompID) or acceptor.comp_id)
        + field(tags.SendingTime, format_timestamp(acceptor.wall_time()))
        + field(tags.TargetCompID, fields[tags.SenderCompID])
        + refusal.fields
        + field(tags.Text, refusal.text),
    )


def _resets(session: Session, logon: Message) -> bool:
    return session.settings.reset_on_logon or logon.fields.get(tags.ResetSeqNumFlag) == b"Y"
