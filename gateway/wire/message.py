"""A received message, and what can be wrong with one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import IntEnum
from types import MappingProxyType
from typing import Any

import msgspec

NO_GROUPS: Mapping[int, Sequence[Entry]] = MappingProxyType({})


class RejectReason(IntEnum):
    """SessionRejectReason (373)."""

    INVALID_TAG_NUMBER = 0
    REQUIRED_TAG_MISSING = 1
    TAG_NOT_DEFINED_FOR_MESSAGE = 2
    TAG_WITHOUT_VALUE = 4
    VALUE_INCORRECT = 5
    INCORRECT_DATA_FORMAT = 6
    COMP_ID_PROBLEM = 9
    SENDING_TIME_ACCURACY = 10
    INVALID_MSG_TYPE = 11
    TAG_REPEATED = 13
    TAG_OUT_OF_ORDER = 14
    GROUP_FIELDS_OUT_OF_ORDER = 15
    INCORRECT_NUM_IN_GROUP = 16
    UNSUPPORTED_APPLICATION_VERSION = 18
    OTHER = 99


class Invalid(Exception):
    """A well-framed message breaks the dictionary; a Reject can say how."""

    def __init__(self, reason: RejectReason, tag: int | None, text: str) -> None:
        super().__init__(text)
        self.reason = reason
        self.tag = tag
        self.text = text


class Garbled(Exception):
    """Bytes that are no FIX message. FIX ignores them, and recovers their number by resend."""


class BodyLengthOverstated(Garbled):
    """The message ended before its BodyLength said it would."""


class TooLarge(Garbled):
    """BodyLength is above the limit."""


class Entry(msgspec.Struct, gc=False):
    """One entry of a repeating group: its own fields, and the groups nested in it."""

    fields: dict[int, bytes]
    groups: Mapping[int, Sequence[Entry]] = NO_GROUPS

    def group(self, count_tag: int) -> Sequence[Entry]:
        return self.groups.get(count_tag, ())


class Message(msgspec.Struct, gc=False):
    """A received message. An application only ever sees those without a `problem`.

    `fields` has the first occurrence of every tag, inside or outside a group, header included.
    No value is empty, and that of a tag in the dictionary has its type's format.
    """

    msg_type: bytes
    fields: dict[int, bytes]
    raw: bytes
    groups: Mapping[int, Sequence[Entry]] = NO_GROUPS
    problem: Invalid | Garbled | None = None
    meaning: Any = None
    """What the application has made of it in `read_ahead`, if anything."""

    def group(self, count_tag: int) -> Sequence[Entry]:
        """The entries of a group of the message itself; none if it is absent."""
        return self.groups.get(count_tag, ())
