"""From a frame to a validated message."""

import re
from dataclasses import replace
from functools import lru_cache

from fix_specs import Dictionary, msg_types, tags
from fix_specs.session_layer import session_dictionary
from gateway.wire import formats
from gateway.wire.encoding import SOH, printable
from gateway.wire.fields import Cutter, data_lengths
from gateway.wire.message import NO_GROUPS, Invalid, Message, RejectReason
from gateway.wire.primitives import first_occurrences
from gateway.wire.structure import Structure

FIX50SP2 = b"9"
"""As a value of ApplVerID and DefaultApplVerID."""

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
    """Validates against one dictionary."""

    def __init__(self, dictionary: Dictionary, strict: bool) -> None:
        self.dictionary = dictionary
        self._strict = strict
        self._begin_string = dictionary.version.begin_string.encode()
        ours = session_dictionary(dictionary.version)
        self._fields = {
            **dictionary.fields,
            **{tag: ours.fields[tag] for tag in _FIELDS_WE_CONVERT},
        }
        if framing := self._fields.get(tags.MsgType):
            self._fields[tags.MsgType] = replace(framing, values={})
        self._over_fixt = tags.ApplVerID in ours.header.members
        usual = {tag: formats.usual_values(field, strict) for tag, field in self._fields.items()}
        if self._over_fixt:
            usual[tags.ApplVerID] = frozenset({FIX50SP2})
        self._data_lengths = data_lengths(dictionary)
        cutter = Cutter(self._data_lengths, {t: v for t, v in usual.items() if v is not None})
        self._cut, self.split = cutter.cut, cutter.split
        self._structures: dict[bytes, Structure] = {}

    def parse(self, raw: bytes) -> Message:
        """The message in a sound frame, with its `problem` if it is invalid."""
        numbers, values, unchecked, problem = self._cut(raw)
        msg_type, fields, groups = values[2], first_occurrences(numbers, values), NO_GROUPS
        if problem is None:
            try:
                if values[0] != self._begin_string:
                    raise self._wrong_begin_string(values[0])
                structure = self._structures.get(msg_type) or self._structure(msg_type)
                groups = structure.arrange(numbers, values, fields)
                for place in unchecked:
                    self._check(numbers[place], values[place], fields)
            except Invalid as invalid:
                problem = invalid.with_traceback(None)
        return Message(msg_type, fields, raw, groups, problem)

    def _wrong_begin_string(self, value: bytes) -> Invalid:
        text = f"BeginString (8) is {printable(value)}, not {self._begin_string.decode()}"
        return Invalid(RejectReason.VALUE_INCORRECT, tags.BeginString, text)

    def _structure(self, msg_type: bytes) -> Structure:
        if msg_type not in self.dictionary.messages:
            if self._strict or not _POSSIBLE_MSG_TYPE.fullmatch(msg_type):
                text = f"MsgType (35) '{printable(msg_type)}' is not in this session's dictionary"
                raise Invalid(RejectReason.INVALID_MSG_TYPE, None, text)
            if msg_type not in msg_types.ADMIN:
                msg_type = SOH  # One structure serves all that we do not know.
        if msg_type not in self._structures:
            self._structures[msg_type] = Structure(self.dictionary, msg_type, self._strict)
        return self._structures[msg_type]

    def _check(self, tag: int, value: bytes, fields: dict[int, bytes]) -> None:
        """One of the fields that the cutter took singly."""
        if tag <= 0:
            raise Invalid(RejectReason.INVALID_TAG_NUMBER, tag, f"{tag} is no tag number")
        if self._strict and (length := self._data_lengths.get(tag, tag)) not in fields:
            text = f"{self.dictionary.describe(tag)} needs its length in tag {length} before it"
            raise Invalid(RejectReason.REQUIRED_TAG_MISSING, length, text)
        if not value:
            text = f"{self.dictionary.describe(tag)} has no value"
            raise Invalid(RejectReason.TAG_WITHOUT_VALUE, tag, text)
        if tag == tags.ApplVerID and self._over_fixt and value != FIX50SP2:
            allowed = "over FIXT.1.1 we speak 9 (FIX 5.0 SP2)"
            raise self._wrong(RejectReason.UNSUPPORTED_APPLICATION_VERSION, tag, value, allowed)
        if (field := self._fields.get(tag)) is None:
            return
        listed = self._strict and field.values
        if listed and formats.is_listed(field, value):
            return
        pattern = formats.type_pattern(field)
        if pattern != formats.ANY_TEXT and not re.fullmatch(pattern, value):
            allowed = f"it must be {formats.type_wording(field)}"
            raise self._wrong(RejectReason.INCORRECT_DATA_FORMAT, tag, value, allowed)
        if listed:
            allowed = f"allowed: {printable(b', '.join(field.values), 200)}"
            raise self._wrong(RejectReason.VALUE_INCORRECT, tag, value, allowed)

    def _wrong(self, reason: RejectReason, tag: int, value: bytes, allowed: str) -> Invalid:
        text = f"{self.dictionary.describe(tag)} is '{printable(value)}'; {allowed}"
        return Invalid(reason, tag, text)


@lru_cache(maxsize=64)
def parser_for(dictionary: Dictionary, strict: bool) -> Parser:
    """Sessions with the same dictionary share one parser, which takes a while to make."""
    return Parser(dictionary, strict)
