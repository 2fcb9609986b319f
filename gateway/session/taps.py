"""Watching the traffic: for the message log, the console's inspector and passive grading."""

from collections.abc import Callable, Sequence
from enum import StrEnum

from gateway.session.session import Session
from gateway.wire.text import mask_passwords

__all__ = ["Direction", "Tap", "Traffic", "mask_passwords"]


class Direction(StrEnum):
    """What a tap is being told, and so what its frames are."""

    IN = "in"
    """Well-framed messages from the client, valid or not."""
    OUT = "out"
    """Messages as written to the socket, resent ones and faults included."""
    GARBLED = "garbled"
    """Bytes from the client that were no message."""
    REFUSED = "refused"
    """What came in place of an acceptable Logon, if anything did, then our Logout, if any."""
    CONNECT = "connect"
    """One frame, the peer's address. Told when its Logon is accepted, before that Logon."""
    DISCONNECT = "disconnect"
    """One frame, the DisconnectReason's value. Told after the last write."""


Traffic = list[tuple[Direction, list[bytes]]]
Tap = Callable[[Session | None, Direction, Sequence[bytes], float], None]
"""Told the session (None if a refused logon named none), direction, frames and wall time.

Frames are raw: pass each through `mask_passwords` before anyone sees it.
"""
