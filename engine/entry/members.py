"""Who may trade: members, their suspension, and their active user IDs."""

from msgspec import Struct

from engine.basics.refusals import Field, Reason, Refusal
from engine.basics.settings import Member
from engine.commands import Actor
from engine.ledger import Ledger


class Standing(Struct, omit_defaults=True):
    suspended: bool = False
    inactive_users: list[str] = []


class Members(dict[str, Member]):
    """By ID. An unknown ID is a Refusal."""

    def __init__(self, ledger: Ledger) -> None:
        super().__init__()
        self._ledger = ledger
        self.standing = ledger.load("member", Standing)
        self.unrestricted: set[str] = set()  # For these `check` has nothing to do.
        self.enrol(ledger.settings.members)

    def enrol(self, members: tuple[Member, ...]) -> None:
        """Add them, or take their new users and PIN. A suspension or deactivation stands."""
        for member in members:
            self[member.id] = member
            self.standing.setdefault(member.id, Standing())
            self._review(member.id)

    def __missing__(self, member: str) -> Member:
        allowed = "no member has this ID"
        raise Refusal(Reason.UNKNOWN_MEMBER, "", Field.MEMBER, member, allowed)

    def check(self, actor: Actor) -> None:
        """Refuse entries and changes, though not deletions, from those who may not trade."""
        standing = self.standing[self[actor.member].id]
        if standing.suspended:
            allowed = "the member is suspended from trading"
            raise Refusal(Reason.NOT_AUTHORISED, "", Field.MEMBER, actor.member, allowed)
        if actor.user in standing.inactive_users:
            raise Refusal(Reason.NOT_AUTHORISED, "", Field.USER, actor.user, "it is deactivated")

    def is_active_user(self, member: str, user: str) -> bool:
        return user in self[member].users and user not in self.standing[member].inactive_users

    def suspend(self, member: str, suspended: bool) -> None:
        self.standing[self[member].id].suspended = suspended
        self._changed(member)

    def set_user_active(self, member: str, user: str, active: bool) -> None:
        users = self[member].users
        if user not in users:
            allowed = f"the user IDs of {member} are {', '.join(users) or 'none'}"
            raise Refusal(Reason.INVALID_VALUE, "", Field.USER, user, allowed)
        standing = self.standing[member]
        others = [other for other in standing.inactive_users if other != user]
        standing.inactive_users = others if active else [*others, user]
        self._changed(member)

    def _changed(self, member: str) -> None:
        self._ledger.save("member", member, self.standing[member])
        self._review(member)

    def _review(self, member: str) -> None:
        if self.standing[member] == Standing():
            self.unrestricted.add(member)
        else:
            self.unrestricted.discard(member)
