"""Whether a message has the fields that it must, each valid and in its place."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Final

from fix_specs import tags
from fix_specs.dictionary import Field
from gateway.grading.findings.checks import Check, Fault, Weight
from gateway.grading.findings.seen import Seen, shown
from gateway.grading.messages.specification import (
    Group,
    MessageRules,
    Need,
    Specification,
    named,
)
from gateway.wire import parse_timestamp
from gateway.wire.encoding import TRAILER_BYTES, checksum
from gateway.wire.fields import whole_number
from gateway.wire.formats import type_wording

_FRACTIONS: Final = 17, 21, 24, 27, 30  # The lengths of a timestamp, from seconds to picoseconds.
_PADDED_TAG: Final = re.compile(rb"\x01(0[0-9]{1,8})=")
_NO_VALUE: Final = frozenset({b"null", b"(null)", b"None", b"nil", b"undefined", b"NaN"})
_PASSWORDS: Final = tags.Password, tags.NewPassword, tags.RawData
_SHOWN_VALUES: Final = 20
_FIRST_PRIVATE_CODE: Final = 100
_PRIVATE_CODES: Final = tags.SecurityIDSource, tags.PartyRole
# These stand alone in some messages, so only in an order do they show a group.
_ALSO_UNGROUPED: Final = tags.TradingSessionID, tags.Symbol


def _fault(lapse: Check, essential: bool, summary: str, expected: str, received: str) -> Fault:
    """What the venue cannot overlook makes the message invalid."""
    if essential:
        return Fault(Check.INVALID_MESSAGE, summary, expected, received)
    return Fault(lapse, summary, expected, received, Weight.TOLERATED)


def form_faults(seen: Seen, spec: Specification) -> Iterator[Fault]:
    rules = spec.rules(seen.msg_type)
    # With a wrong CheckSum, it is a log whose separator also stands within a value.
    if seen.problem and seen.number(tags.CheckSum) == checksum(seen.raw[:-TRAILER_BYTES]):
        summary = f"The {rules.name} cannot be read: {seen.problem}"
        yield Fault(Check.INVALID_MESSAGE, summary, "fields as tag=value", seen.problem)
    yield from _missing(seen, spec, rules)
    plain = spec.plainly_valid
    for tag, value in zip(seen.tags, seen.values, strict=True):
        if (not value or value not in plain.get(tag, (value,))) and (
            expected := _expected_value(tag, value, spec)
        ):
            yield _wrong_value(tag, value, expected, spec, rules)
    yield from _slips(seen)
    yield from _misplaced(seen, spec, rules)
    for group in rules.groups:
        if group.counter in seen.fields:
            yield from _group_faults(seen, group, rules)
        elif (opener := group.openers[0]) in seen.fields and opener not in _ALSO_UNGROUPED:
            summary = f"{named(opener)} stands outside its group: {named(group.counter)} is missing"
            yield _fault(Check.MISSING_FIELD, False, summary, named(group.counter), "no such field")


def _missing(seen: Seen, spec: Specification, rules: MessageRules) -> Iterator[Fault]:
    fields, reported = seen.fields, set[int]()
    needs: list[tuple[Need, int]] = [(need, 0) for need in rules.needs]
    for tag, value, need in rules.conditions:
        if tag in fields and value in (b"*", fields[tag]):
            needs.append((need, tag))
    for need, cause in needs:
        if fields.keys().isdisjoint(need.any_of) and reported.isdisjoint(need.any_of):
            reported.update(need.any_of)
            names = " or ".join(map(named, need.any_of[:2]))
            where = f" with {named(cause)} = {seen.text(cause)}" if cause else ""
            summary = f"{names} is missing: {spec.name} requires it in {rules.name}{where}"
            expected = f"{names} in {rules.name}"
            check = Check.INVALID_MESSAGE if need.weight is Weight.FAILURE else Check.MISSING_FIELD
            yield Fault(check, summary, expected, "no such field", need.weight)


def _expected_value(tag: int, value: bytes, spec: Specification) -> str | None:
    """What should have stood there, if this will not do."""
    if not value:
        return "a value"
    field = spec.fields[tag]
    if not spec.formats[tag].fullmatch(value):
        return type_wording(field)
    if tag in spec.values and not _is_listed(field, value, allowed := spec.values[tag].allowed):
        listed = b", ".join(sorted(allowed, key=lambda v: (len(v), v))).decode()
        expected = f"one of {listed}" if len(allowed) <= _SHOWN_VALUES else "a listed value"
        return expected + ", with spaces between several" * field.type.startswith("MULTIPLE")
    if field.type == "UTCTIMESTAMP":
        if len(value) not in _FRACTIONS:
            return "a time with no decimals, or with 3, 6 or 9"
        return "a day that the calendar has" if _is_no_day(value) else None
    if field.type == "LOCALMKTDATE" and _is_no_day(value):
        return "a day that the calendar has"
    if field.type == "CURRENCY" and not (len(value) == 3 and value.isalpha() and value.isupper()):
        return "an ISO 4217 code, such as EUR"
    return None


def _is_no_day(value: bytes) -> bool:
    return value[6:8] > b"28" and parse_timestamp(value[:8] + b"-00:00:00") is None


def _is_listed(field: Field, value: bytes, allowed: frozenset[bytes]) -> bool:
    if value in allowed:
        return True
    if field.type.startswith("MULTIPLE"):
        return allowed.issuperset(value.split(b" "))
    number = whole_number(value)
    if field.tag in _PRIVATE_CODES and number:
        first = _FIRST_PRIVATE_CODE if field.tag == tags.SecurityIDSource else 4_000
        if number >= first:
            return True
    return field.type == "INT" and number is not None and b"%d" % number in allowed


def _wrong_value(
    tag: int, value: bytes, expected: str, spec: Specification, rules: MessageRules
) -> Fault:
    if value and spec.formats[tag].fullmatch(value):
        essential = tag in spec.values and spec.values[tag].essential
    else:
        essential = tag in rules.read
    received = shown(value, 60) or "empty"
    summary = f"{named(tag)} is {received}, and in {spec.name} should be {expected}"
    return _fault(Check.WRONG_VALUE, essential, summary, f"{named(tag)}: {expected}", received)


def _slips(seen: Seen) -> Iterator[Fault]:
    """What a program writes by mistake, and a lenient reader takes."""
    if (padded := _PADDED_TAG.search(seen.raw)) and int(padded[1]) in seen.fields:
        tag = padded[1].decode()
        summary = f"The tag {tag} has a leading zero"
        yield _fault(Check.WRONG_VALUE, False, summary, f"the tag {int(tag)}", tag)
    if not _NO_VALUE.isdisjoint(seen.values):
        for number, value in seen.fields.items():
            if value in _NO_VALUE and number not in _PASSWORDS:
                summary = (
                    f"{named(number)} is {value.decode()}: a field without a value is left out"
                )
                yield _fault(Check.WRONG_VALUE, False, summary, "no such field", value.decode())


def _misplaced(seen: Seen, spec: Specification, rules: MessageRules) -> Iterator[Fault]:
    check, numbers = Check.MISPLACED_FIELD, seen.tags
    first_of_body = next((n for n, tag in enumerate(numbers) if tag not in spec.header), 0)
    if not spec.header.isdisjoint(rest := numbers[first_of_body:]):
        late, early = named(next(filter(spec.header.__contains__, rest))), named(rest[0])
        summary = f"{late} is out of order: it belongs to the header, and comes after {early}"
        yield _fault(check, False, summary, "the header before the body", f"{late} after {early}")
    for tag in sorted(rules.foreign.intersection(numbers)):
        summary = f"{named(tag)} is no field of {rules.name} in {spec.name}"
        yield _fault(check, False, summary, f"only the fields of {rules.name}", named(tag))
    if len(seen.fields) < len(numbers):
        for tag, count in Counter(numbers).items():
            if count > 1 and tag in rules.single:
                values = [shown(value, 40) for value in seen.all(tag)[:3]]
                summary = f"{named(tag)} appears more than once outside a repeating group"
                essential = tag in rules.read or len(set(values)) > 1
                yield _fault(check, essential, summary, f"one {named(tag)}", ", ".join(values))


def _group_faults(seen: Seen, group: Group, rules: MessageRules) -> Iterator[Fault]:
    numbers, name, read = seen.tags, named(group.counter), group.counter in rules.read
    opener = next((tag for tag in group.openers if tag in seen.fields), group.openers[0])
    counts = [
        (n, whole_number(seen.values[n])) for n, t in enumerate(numbers) if t == group.counter
    ]
    ends = [position for position, _ in counts[1:]] + [len(numbers)]
    for (start, count), end in zip(counts, ends, strict=True):
        part = numbers[start + 1 : end]
        if count and part[:1] != [opener]:
            first = named(part[0]) if part else "nothing"
            summary = f"An entry of {name} opens with {first}, and should with {named(opener)}"
            essential = read and part[:1] != [tags.TradingSessionSubID]
            yield _fault(Check.MISPLACED_FIELD, essential, summary, named(opener), first)
        elif count is not None and count != (found := part.count(opener)):
            summary = f"{name} is {count}, but {found} entries with {named(opener)} follow"
            yield Fault(Check.INVALID_MESSAGE, summary, f"{name} = {found}", str(count))
        elif count and group.members:
            yield from _entry_faults(part, opener, group)


def _entry_faults(numbers: Sequence[int], opener: int, group: Group) -> Iterator[Fault]:
    entries: list[list[int]] = []
    for tag in numbers:
        if tag == opener:
            entries.append([])
        elif tag in group.members:
            entries[-1].append(tag)
    name = named(group.counter)
    for entry in dict.fromkeys(map(tuple, entries)):
        if absent := [named(tag) for tag in group.required if tag not in entry]:
            summary = f"{absent[0]} is missing in an entry of {name}"
            yield _fault(Check.MISSING_FIELD, False, summary, absent[0], "no such field")
        elif list(entry) != (ordered := sorted(entry, key=group.members.index)):
            expected, received = (", ".join(map(named, order)) for order in (ordered, entry))
            summary = f"An entry of {name} has its fields out of order: {received}"
            yield _fault(Check.MISPLACED_FIELD, False, summary, expected, received)
