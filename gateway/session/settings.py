"""What is configured for a session, and the limits that hold for all of them."""

from dataclasses import dataclass, field
from typing import Self

from fix_specs import Dictionary

MAX_SEQ_NUM = 10**15


@dataclass(frozen=True)
class SessionSettings:
    comp_id: str
    """The client's SenderCompID."""
    venue_comp_id: str
    begin_string: str | None = None
    """None takes any of the three versions, as the Logon says."""
    password: str | None = field(default=None, repr=False)
    reset_on_logon: bool = False
    dictionary: Dictionary | None = field(default=None, repr=False)
    """A user's dictionary: it fixes the version, and validation against it is strict."""
    reject_unknown_tags: bool = False
    """Validate strictly against the application's own dictionary."""
    ascii_text: bool = False
    """Spell Text (58) and Headline (148) in ASCII: `Sec.` for `§`, `oe` for `ö`."""

    def speak_like(self, other: Self) -> bool:
        """Whether a connection that logged on under the one may carry on under the other."""
        return (self.begin_string, self.dictionary, self.reject_unknown_tags) == (
            other.begin_string,
            other.dictionary,
            other.reject_unknown_tags,
        )


@dataclass(frozen=True)
class SessionLimits:
    logon_seconds: float = 10
    connections_awaiting_logon: int = 256
    logout_seconds: float = 2
    """How long we wait for the answer to our Logout."""
    sending_time_seconds: float = 120
    garbled_in_a_row: int = 100
    held_back_messages: int = 1_000
    """Messages kept while a gap is open. The rest come by a later resend."""
    held_back_bytes: int = 1 << 20
    resend_patience_seconds: float = 30
    """How long a ResendRequest may bring nothing before we ask again."""
    slice_messages: int = 512
    """Messages read, resent or streamed for one session before the others have their turn."""
    slice_seconds: float = 0.02
    """A slice of costly messages ends sooner, after this long."""
    slice_below_bytes: int = 256 << 10
    """The next slice of a long answer waits until less than this is unsent."""
    pause_above_bytes: int = 16 << 20
    """With more than this unsent, we stop reading from the client until it has caught up."""
    unsent_bytes: int = 32 << 20
    stalled_seconds: float = 10
    """How long a client may take nothing while more than `slice_below_bytes` waits for it."""
    refused_logons: int = 100
