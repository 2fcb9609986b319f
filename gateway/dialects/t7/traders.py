"""The traders who are logged on over a session, and which of them a request names."""

from typing import Final

from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import Actor
from fix_specs import msg_types, tags
from gateway.dialects.t7.refusals import TOO_MANY_USERS, USER_ALREADY_LOGGED_ON, CodedRefusal
from gateway.dialects.trading import TradingApplication
from gateway.wire import Entry, Message, field, printable

MAX_TRADERS: Final = 1_000  # A session.

CLIENT: Final = b"3"
_ENTERING_TRADER: Final = b"36"
_LOG_ON: Final = b"1"
_LOGGED_ON: Final = 1
_LOGGED_OFF: Final = 2
_USERNAME: Final = "Username (553)"


def party(holder: Message | Entry, role: bytes) -> bytes | None:
    for entry in holder.group(tags.NoPartyIDs):
        if entry.fields[tags.PartyRole] == role:
            return entry.fields[tags.PartyID]
    return None


class Traders:
    def __init__(self, application: TradingApplication) -> None:
        self._application = application
        self._actors: dict[bytes | None, Actor] = {}

    def answer(self, request: Message) -> None:
        user = request.fields[tags.Username]
        if request.fields[tags.UserRequestType] == _LOG_ON:
            self._log_on(user)
        else:
            self._actors.pop(user, None)
        self._application.session.send(
            msg_types.UserResponse,
            field(tags.Username, user)
            + field(tags.UserRequestID, request.fields[tags.UserRequestID])
            + field(tags.UserStatus, _LOGGED_ON if user in self._actors else _LOGGED_OFF),
        )

    def log_off_all(self) -> None:
        self._actors.clear()

    def acting(self, holder: Message | Entry) -> Actor:
        """The entering trader among a request's parties."""
        user = party(holder, _ENTERING_TRADER)
        if actor := self._actors.get(user):
            return actor
        allowed = "it must name a trader who has logged on over this session with UserRequest (BE)"
        raise Refusal(Reason.NOT_AUTHORISED, "", Field.USER, user and printable(user), allowed)

    def _log_on(self, user: bytes) -> None:
        session, name = self._application.actor, printable(user)
        members = self._application.venue.exchange.members
        if user in self._actors:
            allowed = "this trader is already logged on over this session"
            raise CodedRefusal(USER_ALREADY_LOGGED_ON, _USERNAME, name, allowed)
        if members[session.member].users and not members.is_active_user(session.member, name):
            allowed = f"it must be an active user ID of {session.member}"
            raise Refusal(Reason.NOT_AUTHORISED, "", _USERNAME, name, allowed)
        if len(self._actors) >= MAX_TRADERS:
            allowed = f"at most {MAX_TRADERS} traders are logged on over one session"
            raise CodedRefusal(TOO_MANY_USERS, _USERNAME, name, allowed)
        self._actors[user] = Actor(session.member, session.session, name)
