"""Cutting a frame into tags and values."""

import re
from collections.abc import Mapping

from fix_specs import Dictionary, tags
from gateway.wire.encoding import SOH, TRAILER_BYTES, printable
from gateway.wire.message import Invalid, RejectReason

STANDARD_DATA_LENGTHS: Mapping[int, int] = {
    tags.SecureData: tags.SecureDataLen,
    tags.Signature: tags.SignatureLength,
    tags.RawData: tags.RawDataLength,
    tags.XmlData: tags.XmlDataLen,
    tags.EncodedIssuer: tags.EncodedIssuerLen,
    tags.EncodedSecurityDesc: tags.EncodedSecurityDescLen,
    tags.EncodedText: tags.EncodedTextLen,
    tags.EncodedHeadline: tags.EncodedHeadlineLen,
    tags.EncodedUnderlyingIssuer: tags.EncodedUnderlyingIssuerLen,
    tags.EncodedUnderlyingSecurityDesc: tags.EncodedUnderlyingSecurityDescLen,
    tags.EncryptedPassword: tags.EncryptedPasswordLen,
    tags.EncryptedNewPassword: tags.EncryptedNewPasswordLen,
}
"""For each data field, which may hold SOH, the field that gives its length."""

_NO_SIGN_IN_A_VALUE = re.compile(rb"(?:[0-9]{1,9}+=[^\x01=]*+\x01)++")
_TAG = re.compile(rb"(-?[0-9]{1,9})=")
_NUMBER = re.compile(rb"[0-9]{1,20}")


def data_lengths(dictionary: Dictionary) -> dict[int, int]:
    """The standard data fields, and the dictionary's own, whose length is `<name>Len[gth]`."""
    lengths = dict(STANDARD_DATA_LENGTHS)
    by_name = {field.name: tag for tag, field in dictionary.fields.items()}
    for tag, field in dictionary.fields.items():
        if field.type in ("DATA", "XMLDATA") and (
            length := by_name.get(f"{field.name}Len") or by_name.get(f"{field.name}Length")
        ):
            lengths[tag] = length
    return lengths


def whole_number(value: bytes | None) -> int | None:
    """The value of an unchecked field, if it is nothing but digits."""
    return int(value) if value and _NUMBER.fullmatch(value) else None


def first_occurrences(numbers: list[int], values: list[bytes]) -> dict[int, bytes]:
    fields = dict(zip(numbers, values, strict=True))
    if len(fields) < len(numbers):
        fields.update(zip(reversed(numbers), reversed(values), strict=True))
    return fields


def read_fields(raw: bytes) -> dict[int, bytes]:
    """The first value of each tag, as far as the message can be read."""
    numbers, values, _ = split_fields(raw)
    return first_occurrences(numbers, values)


def split_fields(
    raw: bytes, lengths: Mapping[int, int] = STANDARD_DATA_LENGTHS
) -> tuple[list[int], list[bytes], Invalid | None]:
    """A frame's tags and values as far as they can be read, and the first thing that could not."""
    if _NO_SIGN_IN_A_VALUE.fullmatch(raw):
        parts = raw.replace(SOH, b"=").split(b"=")
        numbers = list(map(int, parts[0:-1:2]))
        if lengths.keys().isdisjoint(numbers):
            return numbers, parts[1::2], None
    return _split_one_by_one(raw, lengths)


def _split_one_by_one(
    raw: bytes, lengths: Mapping[int, int]
) -> tuple[list[int], list[bytes], Invalid | None]:
    numbers: list[int] = []
    values: list[bytes] = []
    latest: dict[int | None, bytes] = {}
    problem, position = None, 0
    while (end := raw.find(SOH, position)) >= 0:
        if found := _TAG.match(raw, position):
            tag, start = int(found[1]), found.end()
            if length := whole_number(latest.pop(lengths.get(tag), None)):
                if start + length < len(raw) - TRAILER_BYTES and raw[start + length] == SOH[0]:
                    end = start + length
                elif problem is None:
                    text = f"tag {lengths[tag]} says {length} bytes, but tag {tag} ends elsewhere"
                    problem = Invalid(RejectReason.INCORRECT_DATA_FORMAT, lengths[tag], text)
            latest[tag] = raw[start:end]
            numbers.append(tag)
            values.append(latest[tag])
        elif problem is None:
            name = printable(raw[position:end].partition(b"=")[0], 12)
            text = f"field {len(numbers) + 1} starts with '{name}', not with a tag number and '='"
            problem = Invalid(RejectReason.INVALID_TAG_NUMBER, None, text)
        position = end + 1
    return numbers, values, problem
