"""What a value of each FIX type looks like, as regular expressions without capturing groups.

Python's `int` and `Decimal` take `+5`, `1_0`, `2E7` and `NaN`; FIX does not, so the bytes are
checked before anyone converts them.
"""

from fix_specs.dictionary import Field
from gateway.wire.primitives.plain import PATTERNS, TIME, Format

MAX_DIGITS = 20
"""In an integer, and on either side of a decimal point."""

ANY_TEXT = rb"[^\x01]++"
_DIGITS, _DATE = PATTERNS[Format.DIGITS], PATTERNS[Format.DATE]

_FORMATS: dict[str, tuple[Format | frozenset[bytes], bytes, str]] = {
    type_: (usual, pattern, wording)
    for types, usual, pattern, wording in (
        ("INT", Format.DIGITS, rb"-?+" + _DIGITS, f"an integer of at most {MAX_DIGITS} digits"),
        (
            "SEQNUM LENGTH NUMINGROUP TAGNUM DAYOFMONTH",
            Format.DIGITS,
            _DIGITS,
            f"a whole number of at most {MAX_DIGITS} digits",
        ),
        (
            "FLOAT QTY QUANTITY PRICE PRICEOFFSET AMT PERCENTAGE",
            Format.DECIMAL,
            rb"-?+(?:%b|\.%b)" % (PATTERNS[Format.DECIMAL], _DIGITS),
            f"a plain decimal such as 23.5, with at most {MAX_DIGITS} digits on either side",
        ),
        ("CHAR", Format.CHARACTER, rb"[^\x01]", "one character"),
        ("BOOLEAN", frozenset({b"Y", b"N"}), rb"[YN]", "Y or N"),
        (
            "UTCTIMESTAMP TIME",
            Format.TIMESTAMP,
            PATTERNS[Format.TIMESTAMP],
            "a UTC time as YYYYMMDD-HH:MM:SS[.sss]",
        ),
        ("UTCTIMEONLY", Format.NEVER, TIME, "a UTC time as HH:MM:SS[.sss]"),
        ("LOCALMKTDATE UTCDATE UTCDATEONLY DATE", Format.DATE, _DATE, "a date as YYYYMMDD"),
    )
    for type_ in types.split()
}
"""For each type: its usual spellings, all of them, and how to say so."""
_LISTS = frozenset({"MULTIPLEVALUESTRING", "MULTIPLECHARVALUE", "MULTIPLESTRINGVALUE"})


def usual_values(field: Field, strict: bool) -> Format | frozenset[bytes] | None:
    """Values that are valid beyond doubt, for the cutter. None is any text."""
    if strict and field.values:
        return frozenset(field.values)
    return _FORMATS[field.type][0] if field.type in _FORMATS else None


def type_pattern(field: Field) -> bytes:
    return _FORMATS[field.type][1] if field.type in _FORMATS else ANY_TEXT


def type_wording(field: Field) -> str:
    return _FORMATS[field.type][2] if field.type in _FORMATS else "text"


def is_listed(field: Field, value: bytes) -> bool:
    """One of the field's values or, if its type is a list, several with spaces between."""
    each = value.split(b" ") if field.type in _LISTS else [value]
    return value in field.values or all(one in field.values for one in each)
