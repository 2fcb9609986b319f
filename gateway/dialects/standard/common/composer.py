"""Writing a message with just those of its fields that the session's version has."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import TypeAlias, cast

from fix_specs import Version, msg_types
from fix_specs.dictionary import Layout
from fix_specs.standard import standard_dictionary
from gateway.dialects.values import price_text
from gateway.wire import field

Values: TypeAlias = Mapping[int, "Value"]
Value: TypeAlias = "bytes | str | int | tuple[bytes | int, ...] | Sequence[Values] | None"
"""A tuple offers enum values, best first. A list is the entries of a group."""

NO_SYMBOL = b"[N/A]"
NO_ORDER = b"NONE"


class Composer:
    def __init__(self, version: Version) -> None:
        self.version = version
        self.dictionary = standard_dictionary(version)

    def has(self, msg_type: bytes) -> bool:
        return msg_type in self.dictionary.messages

    def body(self, msg_type: bytes, values: Values) -> bytes:
        return self.fields(self.dictionary.messages[msg_type].body, values)

    def report(self, values: Values) -> bytes:
        return self.body(msg_types.ExecutionReport, values)

    def fields(self, layout: Layout, values: Values) -> bytes:
        """In the layout's order, which matters within a group."""
        parts = []
        for tag in layout.members:
            if tag not in values or (value := values[tag]) is None:
                continue
            if type(value) is bytes:  # From a message or a number, so it holds no SOH.
                parts.append(b"%d=%b\x01" % (tag, value) if value else b"")
            elif isinstance(value, (str, int)):
                parts.append(field(tag, value))
            elif isinstance(value, tuple):
                parts.append(field(tag, self.choose(tag, *value)))
            elif value and (entry := layout.members[tag].entry):
                parts.append(field(tag, len(value)))
                parts += [self.fields(entry, one) for one in cast("Sequence[Values]", value)]
        return b"".join(parts)

    def choose(self, tag: int, *offered: bytes | int) -> bytes | None:
        known = self.dictionary.fields[tag].values
        for one in offered:
            if (code := b"%d" % one if isinstance(one, int) else one) in known:
                return code
        return None


composer_for = cache(Composer)


def optional_price(price: int | None) -> bytes | None:
    return None if price is None else price_text(price)


def yes_no(answer: bool) -> bytes:
    return b"Y" if answer else b"N"
