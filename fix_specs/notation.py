"""The notation in which the venue's own dictionaries are written.

A statement starts in the first column and runs on over indented lines. `#` starts a comment.

    field Side  1=BUY 2=SELL                     # enum values, with their names
    field ExecType  0=NEW 2=FILL@4.2 F=TRADE@4.4+
    field SecurityID INT                         # another type than `field_types` gives
    field ReturnCode 25023 INT                   # a number, for a name that `tags` lacks
    component Parties  NoPartyIDs[ PartyID! PartyIDSource PartyRole ]
    message D NewOrderSingle
        ClOrdID! Parties@4.4+ HandlInst!@4.2 HandlInst@4.4+
    message@4.4+ AF OrderMassStatusRequest  MassStatusReqID! MassStatusReqType!
    header  BeginString! BodyLength! MsgType!
    trailer CheckSum!

- `!` marks a required member. A component's members are required only where it is itself.
- `Count[ ... ]` is a repeating group, whose first member opens each entry. Groups nest.
- `@4.2`, `@4.4`, `@5.0`, `@4.4+` (and later) or `@4.4-` (and earlier) keeps a word, a whole
  group (`NoPartyIDs!@4.4+[ ... ]`) or, after the keyword, a whole statement to those versions.
- A field needs no statement unless it has values, an unusual type or no number in `tags`.
- A later statement replaces an earlier one of the same name, so a dialect can start from
  `session_layer.SESSION_LAYER` and restate what differs.
"""

import re
from collections.abc import Iterator

from fix_specs import tags
from fix_specs.dictionary import Dictionary, Field, Layout, Member, MessageDefinition, Version
from fix_specs.field_types import usual_type

_VERSIONS = {
    "": set(Version),
    "4.2": {Version.FIX42},
    "4.4": {Version.FIX44},
    "5.0": {Version.FIX50SP2},
    "4.4+": {Version.FIX44, Version.FIX50SP2},
    "4.4-": {Version.FIX42, Version.FIX44},
}
_WORD = re.compile(r"[\[\]]|[^\s\[\]]+")


class NotationError(ValueError):
    """A mistake in one of our own dictionaries."""


def parse(text: str, version: Version) -> Dictionary:
    """The dictionary that `text` describes for one version. It holds only the fields in use."""
    return _Builder(version).build(text)


class _Builder:
    def __init__(self, version: Version) -> None:
        self._version = version
        self._statements: dict[str, dict[str, list[str]]] = {
            keyword: {} for keyword in ("field", "component", "message", "header", "trailer")
        }
        self._fields: dict[str, Field] = {}

    def build(self, text: str) -> Dictionary:
        for statement in re.split(r"\n(?=\S)", re.sub(r"#.*", "", text)):
            if words := self._for_version(_WORD.findall(statement.strip())):
                keyword, *rest = words
                if keyword not in self._statements:
                    raise NotationError(f"{keyword!r} starts no statement")
                name = "" if keyword in ("header", "trailer") else rest.pop(0)
                self._statements[keyword][name] = rest
        header = self._layout(iter(self._statements["header"].get("", [])))
        trailer = self._layout(iter(self._statements["trailer"].get("", [])))
        messages = {
            code.encode(): MessageDefinition(code.encode(), name, self._layout(iter(words)))
            for code, (name, *words) in self._statements["message"].items()
        }
        fields = {field.tag: field for field in self._fields.values()}
        return Dictionary(self._version, dict(sorted(fields.items())), header, trailer, messages)

    def _for_version(self, words: list[str]) -> list[str]:
        """One statement's words without their `@` marks, less those meant for other versions."""
        if words.count("[") != words.count("]"):
            raise NotationError(f"unbalanced brackets in {' '.join(words[:3])}")
        kept: list[str] = []
        skipped_depth, skipped_last = 0, False
        for word in words:
            if skipped_depth or (skipped_last and word == "["):
                skipped_depth += (word == "[") - (word == "]")
                skipped_last = False
                continue
            bare, _, mark = word.partition("@")
            if mark not in _VERSIONS:
                raise NotationError(f"{word!r} names no version")
            skipped_last = self._version not in _VERSIONS[mark]
            if not skipped_last:
                kept.append(bare)
            elif not kept:
                break
        return kept

    def _layout(self, words: Iterator[str]) -> Layout:
        members: dict[int, Member] = {}
        last = Member(0)
        for word in words:
            name, required = word.rstrip("!"), word.endswith("!")
            if word == "]":
                break
            if word == "[":
                members[last.tag] = Member(last.tag, last.required, self._layout(words))
            elif name in self._statements["component"]:
                component = self._layout(iter(self._statements["component"][name]))
                for tag, member in component.members.items():
                    members[tag] = Member(tag, member.required and required, member.entry)
            else:
                last = Member(self._field(name).tag, required)
                members[last.tag] = last
        return Layout(members)

    def _field(self, name: str) -> Field:
        if name not in self._fields:
            tag, type_, values = getattr(tags, name, None), usual_type(name), {}
            for word in self._statements["field"].get(name, ()):
                value, is_value, meaning = word.partition("=")
                if is_value:
                    values[value.encode()] = meaning
                elif word.isdigit():
                    tag = int(word)
                else:
                    type_ = word
            if tag is None:
                raise NotationError(f"{name} is no component, and no field with a number")
            self._fields[name] = Field(tag, name, type_, values)
        return self._fields[name]
