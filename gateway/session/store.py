"""What the session layer needs from the journal."""

from typing import Protocol

import msgspec


class SessionStore(Protocol):
    """Changes are staged, and take effect together at the journal's next commit."""

    def load_session(self, comp_id: str) -> bytes | None:
        """The state last staged, if any."""

    def stage_session(
        self, comp_id: str, state: bytes, first_seq: int, frames: list[bytes]
    ) -> None:
        """Keep `state`, and `frames` (perhaps none) under consecutive numbers from `first_seq`.

        May be called more than once before a commit. The list is the store's to keep. Numbers
        only rise, perhaps with a jump, until `forget_sent`.
        """

    def read_sent(self, comp_id: str, first: int, limit: int) -> list[tuple[int, bytes]]:
        """The lowest `limit` messages numbered `first` or above, staged ones included.

        Numbers no longer stored are left out, so an empty list means that there are no more.
        """

    def forget_sent(self, comp_id: str) -> None:
        """Drop every message of the session, staged ones included."""


class SessionState(msgspec.Struct, array_like=True, gc=False):
    """What outlives the process. Add fields only at the end, with defaults."""

    next_in: int = 1
    next_out: int = 1
    begin_string: str | None = None
    uncounted_logouts: int = 0
