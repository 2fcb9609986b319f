"""Watching the traffic: for the message log, the console's inspector and passive grading."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, TypeAlias

from fix_specs import tags
from gateway.wire.encoding import SOH, TRAILER_BYTES, TRAILERS, checksum, frame

if TYPE_CHECKING:
    from gateway.session.session import Session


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


Tap: TypeAlias = Callable[["Session | None", Direction, Sequence[bytes], float], None]
"""Told the session (None if a refused logon named none), direction, frames and wall time.

Frames are raw: pass each through `mask_passwords` before anyone sees it.
"""

_MASK = b"***"
_PLAIN_SECRETS = b"%d|%d" % (tags.Password, tags.NewPassword)
_DATA_SECRETS = {
    tags.RawData: tags.RawDataLength,
    tags.EncryptedPassword: tags.EncryptedPasswordLen,
    tags.EncryptedNewPassword: tags.EncryptedNewPasswordLen,
}
_ALL_SECRETS = b"|".join([_PLAIN_SECRETS, *(b"%d" % tag for tag in _DATA_SECRETS)])
_ANY_SECRET = re.compile(rb"(?:^|[\x01|])(?:%b)=" % _ALL_SECRETS)
_SECRET = re.compile(rb"((?:^|\x01)(?:%b)=)[^\x01]*" % _ALL_SECRETS)
_PRINTED_SECRET = re.compile(rb"((?:^|\|)(?:%b)=)[^\x01|]*" % _ALL_SECRETS)
_FRAME = re.compile(rb"8=([^\x01]+)\x019=\d+\x01(.*\x01)10=\d{3}\x01", re.DOTALL)


def mask_passwords(raw: bytes) -> bytes:
    """The message, separated by SOH or `|`, with `***` for Password, RawData and their kin.

    A sound frame stays sound: BodyLength and CheckSum are worked out anew, so they tell nothing
    about the password either.
    """
    if not _ANY_SECRET.search(raw):
        return raw
    if SOH not in raw:
        return _PRINTED_SECRET.sub(rb"\1" + _MASK, raw)
    masked = raw
    for data_tag, length_tag in _DATA_SECRETS.items():
        masked = _mask_data(masked, length_tag, data_tag)
    masked = _SECRET.sub(rb"\1" + _MASK, masked)
    parts = _FRAME.fullmatch(masked)
    if parts and raw.endswith(TRAILERS[checksum(raw[:-TRAILER_BYTES])]):
        return frame(parts[1], parts[2])
    return _PRINTED_SECRET.sub(rb"\1" + _MASK, masked)


def _mask_data(raw: bytes, length_tag: int, data_tag: int) -> bytes:
    """Data may hold SOH, so it ends where its length field says."""
    found = re.search(rb"\x01%d=(\d{1,9})\x01%d=" % (length_tag, data_tag), raw)
    if not found:
        return raw
    end = raw.find(SOH, found.end() + int(found[1]))
    masked = b"\x01%d=%d\x01%d=%b" % (length_tag, len(_MASK), data_tag, _MASK)
    return raw[: found.start()] + masked + (raw[end:] if end >= 0 else b"")
