"""What a value of each FIX type looks like, as regular expressions without capturing groups.

Python's `int` and `Decimal` take `+5`, `1_0`, `2E7` and `NaN`; FIX does not, so the bytes are
checked before anyone converts them.
"""

import re

from fix_specs.dictionary import Field

MAX_DIGITS = 20
"""In an integer, and on either side of a decimal point."""

ANY_TEXT = rb"[^\x01]++"
_ANY_CHARACTER = rb"[^\x01]"
_DIGITS = rb"[0-9]{1,%d}+" % MAX_DIGITS
_DATE = rb"[0-9]{4}(?:0[1-9]|1[0-2])(?:0[1-9]|[12][0-9]|3[01])"
_TIME = rb"(?:[01][0-9]|2[0-3]):[0-5][0-9]:(?:[0-5][0-9]|60)(?:\.[0-9]{1,12}+)?+"
_DECIMAL = rb"-?+(?:%b(?:\.[0-9]{0,%d}+)?+|\.%b)" % (_DIGITS, MAX_DIGITS, _DIGITS)

_FORMATS = {
    type_: (pattern, wording)
    for types, pattern, wording in (
        ("INT", rb"-?+" + _DIGITS, f"an integer of at most {MAX_DIGITS} digits"),
        (
            "SEQNUM LENGTH NUMINGROUP TAGNUM DAYOFMONTH",
            _DIGITS,
            f"a whole number of at most {MAX_DIGITS} digits",
        ),
        (
            "FLOAT QTY QUANTITY PRICE PRICEOFFSET AMT PERCENTAGE",
            _DECIMAL,
            f"a plain decimal such as 23.5, with at most {MAX_DIGITS} digits on either side",
        ),
        ("CHAR", _ANY_CHARACTER, "one character"),
        ("BOOLEAN", rb"[YN]", "Y or N"),
        ("UTCTIMESTAMP TIME", _DATE + b"-" + _TIME, "a UTC time as YYYYMMDD-HH:MM:SS[.sss]"),
        ("UTCTIMEONLY", _TIME, "a UTC time as HH:MM:SS[.sss]"),
        ("LOCALMKTDATE UTCDATE UTCDATEONLY DATE", _DATE, "a date as YYYYMMDD"),
    )
    for type_ in types.split()
}
_LISTS = frozenset({"MULTIPLEVALUESTRING", "MULTIPLECHARVALUE", "MULTIPLESTRINGVALUE"})


def type_pattern(field: Field) -> bytes:
    return _FORMATS[field.type][0] if field.type in _FORMATS else ANY_TEXT


def type_wording(field: Field) -> str:
    return _FORMATS[field.type][1] if field.type in _FORMATS else "text"


def enum_pattern(field: Field) -> bytes:
    """One of the field's values or, if its type is a list, several with spaces between."""
    one = b"(?:%b)" % b"|".join(map(re.escape, field.values))
    return b"%b(?: %b)*" % (one, one) if field.type in _LISTS else one


def without_equals_sign(pattern: bytes) -> bytes:
    """A pattern from above, narrowed to values that hold no `=`."""
    if pattern == _ANY_CHARACTER:
        return rb"[^\x01=]"
    return rb"(?=[^\x01=]*+\x01)" + pattern if b"=" in pattern else pattern
