"""From a frame to a validated message, field by field."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

from fix_specs import Dictionary, msg_types, tags
from fix_specs.session_layer import session_dictionary
from gateway.wire import formats
from gateway.wire.encoding import printable
from gateway.wire.fields import data_lengths, first_occurrences, split_fields
from gateway.wire.message import NO_GROUPS, Invalid, Message, RejectReason
from gateway.wire.shapes import Shape, Slot
from gateway.wire.structure import Structure

MAX_SHAPES = 256
MAX_SHAPE_FIELDS = 80
SHAPE_COST = 500
"""A shape is compiled at most once in this many parses, after a first allowance."""
_ALLOWANCE = 64 * SHAPE_COST

_POSSIBLE_MSG_TYPE = re.compile(rb"[0-9A-Za-z]{1,2}|U[0-9A-Za-z]{1,7}")
_FIELDS_WE_CONVERT = (
    tags.MsgSeqNum,
    tags.BeginSeqNo,
    tags.EndSeqNo,
    tags.NewSeqNo,
    tags.HeartBtInt,
    tags.SendingTime,
    tags.OrigSendingTime,
)


class Parser:
    """Validates against one dictionary, and keeps the shapes that it has found valid."""

    def __init__(self, dictionary: Dictionary, strict: bool) -> None:
        self.dictionary = dictionary
        self.data_lengths = data_lengths(dictionary)
        self.shapes: dict[tuple[bytes, tuple[int, ...]], Shape] = {}
        self._strict = strict
        self._begin_string = dictionary.version.begin_string.encode()
        ours = session_dictionary(dictionary.version).fields
        self._fields = {**dictionary.fields, **{tag: ours[tag] for tag in _FIELDS_WE_CONVERT}}
        if framing := self._fields.get(tags.MsgType):
            self._fields[tags.MsgType] = replace(framing, values={})
        self._structures: dict[bytes, Structure] = {}
        self._checks: dict[int, Callable[[bytes], object]] = {}
        self._credit = _ALLOWANCE

    def parse(self, raw: bytes) -> Message:
        """The message in a sound frame, with its `problem` if it is invalid."""
        return self._validate(raw, *split_fields(raw, self.data_lengths))

    def parse_and_learn(self, raw: bytes) -> tuple[Message, Shape | None]:
        """The same, and the shape that will read the next message like it, if there is one."""
        numbers, values, problem = split_fields(raw, self.data_lengths)
        if problem or len(numbers) > MAX_SHAPE_FIELDS:
            return self._validate(raw, numbers, values, problem), None
        key = (values[2], tuple(numbers))
        shape = self.shapes.get(key)
        if shape and shape.match(raw):
            return shape.message(values, raw), shape
        message = self._validate(raw, numbers, values, None)
        self._credit = min(self._credit + 1, _ALLOWANCE)
        if (
            shape is None
            and message.problem is None
            and self._credit >= SHAPE_COST
            and message.msg_type != msg_types.Logon
            and self.data_lengths.keys().isdisjoint(numbers)
        ):
            self._credit -= SHAPE_COST
            if len(self.shapes) >= MAX_SHAPES:
                del self.shapes[next(iter(self.shapes))]
            shape = self.shapes[key] = self._compile(numbers, values)
        return message, shape

    def _validate(
        self, raw: bytes, numbers: list[int], values: list[bytes], problem: Invalid | None
    ) -> Message:
        message = Message(values[2], first_occurrences(numbers, values), raw, NO_GROUPS, problem)
        if problem is None:
            try:
                self._check_begin_string(values[0])
                message.groups = self._structure(message.msg_type).arrange(numbers, values)
                self._check_values(numbers, values, message.fields)
            except Invalid as invalid:
                message.problem = invalid.with_traceback(None)
        return message

    def _check_begin_string(self, value: bytes) -> None:
        if value != self._begin_string:
            text = f"BeginString (8) is {printable(value)}, not {self._begin_string.decode()}"
            raise Invalid(RejectReason.VALUE_INCORRECT, tags.BeginString, text)

    def _structure(self, msg_type: bytes) -> Structure:
        if msg_type not in self.dictionary.messages:
            if self._strict or not _POSSIBLE_MSG_TYPE.fullmatch(msg_type):
                text = f"MsgType (35) '{printable(msg_type)}' is not in this session's dictionary"
                raise Invalid(RejectReason.INVALID_MSG_TYPE, None, text)
            if msg_type not in msg_types.ADMIN:
                msg_type = b""
        if msg_type not in self._structures:
            self._structures[msg_type] = Structure(self.dictionary, msg_type, self._strict)
        return self._structures[msg_type]

    def _check_values(
        self, numbers: list[int], values: list[bytes], fields: dict[int, bytes]
    ) -> None:
        checks = self._checks
        for tag in fields:
            if tag <= 0:
                raise Invalid(RejectReason.INVALID_TAG_NUMBER, tag, f"{tag} is no tag number")
            if tag not in checks and tag in self._fields:
                pattern = self._pattern(tag)
                checks[tag] = bool if pattern == formats.ANY_TEXT else re.compile(pattern).fullmatch
            if self._strict and self.data_lengths.get(tag, tag) not in fields:
                length = self.data_lengths[tag]
                text = f"{self.dictionary.describe(tag)} needs its length in tag {length} before it"
                raise Invalid(RejectReason.REQUIRED_TAG_MISSING, length, text)
        for tag, value in zip(numbers, values, strict=True):
            if not checks.get(tag, bool)(value):
                raise self._bad_value(tag, value)

    def _pattern(self, tag: int) -> bytes:
        field = self._fields.get(tag)
        if field is None:
            return formats.ANY_TEXT
        if self._strict and field.values:
            return formats.enum_pattern(field)
        return formats.type_pattern(field)

    def _bad_value(self, tag: int, value: bytes) -> Invalid:
        name = self.dictionary.describe(tag)
        if not value:
            return Invalid(RejectReason.TAG_WITHOUT_VALUE, tag, f"{name} has no value")
        field, found = self._fields[tag], f"{name} is '{printable(value)}'"
        if not re.fullmatch(formats.type_pattern(field), value):
            text = f"{found}; it must be {formats.type_wording(field)}"
            return Invalid(RejectReason.INCORRECT_DATA_FORMAT, tag, text)
        text = f"{found}; allowed: {printable(b', '.join(field.values), 200)}"
        return Invalid(RejectReason.VALUE_INCORRECT, tag, text)

    def _compile(self, numbers: list[int], values: list[bytes]) -> Shape:
        structure = self._structure(values[2])
        fixed = {tags.BeginString, tags.MsgType, *structure.count_tags}
        patterns = [
            re.escape(value) if tag in fixed else self._pattern(tag)
            for tag, value in zip(numbers, values, strict=True)
        ]
        patterns[1], patterns[-1] = rb"[0-9]{1,5}+", rb"[0-9]{3}"
        slots = Slot.number(values)
        return Shape(numbers, patterns, slots, structure.arrange(numbers, slots))


@lru_cache(maxsize=64)
def parser_for(dictionary: Dictionary, strict: bool) -> Parser:
    """Sessions with the same dictionary share one parser, and so its shapes."""
    return Parser(dictionary, strict)
