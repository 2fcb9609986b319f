"""The traders who are logged on over a session, and which of them a request names."""

import hmac
from typing import Final

from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import Actor
from fix_specs import msg_types, tags
from gateway.dialects.seat import Seat
from gateway.dialects.t7.refusals import TOO_MANY_USERS, USER_ALREADY_LOGGED_ON, CodedRefusal
from gateway.wire import Entry, Message, field, printable

MAX_TRADERS: Final = 1_000  # A session.

CLIENT: Final = b"3"
ENTERING_TRADER: Final = b"36"
_LOG_ON: Final = b"1"
_LOGGED_ON: Final = 1
_LOGGED_OFF: Final = 2
_USERNAME: Final = "Username (553)"


def read_parties(holder: Message | Entry) -> dict[bytes, bytes]:
    """The first ID in each role."""
    parties: dict[bytes, bytes] = {}
    for entry in holder.group(tags.NoPartyIDs):
        parties.setdefault(entry.fields[tags.PartyRole], entry.fields[tags.PartyID])
    return parties


class Traders:
    def __init__(self, seat: Seat) -> None:
        self._seat = seat
        self._actors: dict[bytes | None, Actor] = {}

    def answer(self, request: Message) -> None:
        user = request.fields[tags.Username]
        if request.fields[tags.UserRequestType] == _LOG_ON:
            self._log_on(user, request.fields.get(tags.Password, b""))
        else:
            self._actors.pop(user, None)
        self._seat.session.send(
            msg_types.UserResponse,
            field(tags.Username, user)
            + field(tags.UserRequestID, request.fields[tags.UserRequestID])
            + field(tags.UserStatus, _LOGGED_ON if user in self._actors else _LOGGED_OFF),
        )

    def log_off_all(self) -> None:
        self._actors.clear()

    def acting(self, user: bytes | None) -> Actor:
        """For the entering trader among a request's parties."""
        if actor := self._actors.get(user):
            return actor
        allowed = "it must name a trader who has logged on over this session with UserRequest (BE)"
        raise Refusal(Reason.NOT_AUTHORISED, "", Field.USER, user and printable(user), allowed)

    def _log_on(self, user: bytes, password: bytes) -> None:
        session, name = self._seat.actor, printable(user)
        members = self._seat.venue.exchange.members
        if user in self._actors:
            allowed = "this trader is already logged on over this session"
            raise CodedRefusal(USER_ALREADY_LOGGED_ON, _USERNAME, name, allowed)
        if members[session.member].users and not members.is_active_user(session.member, name):
            allowed = f"it must be an active user ID of {session.member}"
            raise Refusal(Reason.NOT_AUTHORISED, "", _USERNAME, name, allowed)
        passwords = members[session.member].passwords
        expected = passwords.get(name) or passwords.get(name.lstrip("0"))
        if expected and not hmac.compare_digest(password, expected.encode()):
            allowed = f"this trader's Password (554) is {'wrong' if password else 'missing'}"
            raise Refusal(Reason.NOT_AUTHORISED, "", _USERNAME, name, allowed)
        if len(self._actors) >= MAX_TRADERS:
            allowed = f"at most {MAX_TRADERS} traders are logged on over one session"
            raise CodedRefusal(TOO_MANY_USERS, _USERNAME, name, allowed)
        self._actors[user] = Actor(session.member, session.session, name)
