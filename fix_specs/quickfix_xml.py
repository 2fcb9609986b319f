"""Reading and writing dictionaries in QuickFIX's XML format."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, SubElement, indent, tostring

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from fix_specs import msg_types, tags
from fix_specs.dictionary import Dictionary, Field, Layout, Member, MessageDefinition, Version
from fix_specs.textfile import Kind, UnreadableFile, mistaken, read_text

MAX_FILE_BYTES = 8 << 20
MAX_ELEMENTS = 200_000
MAX_GROUP_DEPTH = 8
MAX_COMPONENT_DEPTH = 32
MAX_MEMBERS = 2_000_000
"""Members of all messages together, with components and groups written out."""

_VERSIONS = {"4.2": Version.FIX42, "4.4": Version.FIX44, "5.0": Version.FIX50SP2}
_TRANSPORT = "1.1"
_ESSENTIAL_HEADER = (
    tags.BeginString,
    tags.BodyLength,
    tags.MsgType,
    tags.MsgSeqNum,
    tags.SenderCompID,
    tags.TargetCompID,
    tags.SendingTime,
)


class _Flaw(Exception):
    """What is wrong with a file, without its name."""


@dataclass(frozen=True)
class _File:
    number: str
    fields: dict[int, Field]
    header: Layout
    trailer: Layout
    messages: dict[bytes, MessageDefinition]


def read_xml(paths: Sequence[Path | str]) -> Dictionary:
    """One file, or FIXT 1.1 and FIX 5.0 SP2 in either order. Raises UnreadableFile."""
    try:
        return _combine([_read_file(path) for path in paths[:3]])
    except _Flaw as flaw:
        raise UnreadableFile(f"{', '.join(map(str, paths)) or 'dictionary'}: {flaw}") from None


def _combine(files: list[_File]) -> Dictionary:
    files.sort(key=lambda file: file.number)
    numbers = [file.number for file in files]
    if numbers not in (["4.2"], ["4.4"], [_TRANSPORT], [_TRANSPORT, "5.0"]):
        raise _Flaw("give one file for FIX 4.2 or 4.4, or two: FIXT 1.1 and FIX 5.0 SP2")
    session, application = files[0], files[-1]
    messages = {**application.messages, **session.messages}
    if numbers == [_TRANSPORT] and all(code in (*msg_types.ADMIN, b"n") for code in messages):
        raise _Flaw("FIXT 1.1 has no application messages; add the FIX 5.0 SP2 dictionary")
    if absent := sorted(msg_types.ADMIN - messages.keys()):
        raise _Flaw(f"the admin message of type {absent[0].decode()} is not defined")
    if missing := [tag for tag in _ESSENTIAL_HEADER if tag not in session.header.members]:
        raise _Flaw(f"the header lacks tag {missing[0]}")
    if tags.CheckSum not in session.trailer.members:
        raise _Flaw("the trailer lacks CheckSum (10)")
    return Dictionary(
        _VERSIONS.get(application.number, Version.FIX50SP2),
        {**application.fields, **session.fields},
        session.header,
        session.trailer,
        messages,
        frozenset(session.fields) if len(files) == 2 else None,
    )


def _read_file(path: Path | str) -> _File:
    # The text is decoded already, so what the declaration says of the encoding no longer holds.
    text = re.sub(r"\A(\s*)<\?xml[^>]*\?>", r"\1", read_text(path, MAX_FILE_BYTES))
    if not text.strip():
        raise UnreadableFile(f"{path}: the file is empty")
    if text.count("<") - text.count("</") > MAX_ELEMENTS:
        raise UnreadableFile(f"{path}: has more than {MAX_ELEMENTS:,} elements")
    try:
        return _FileReader(fromstring(text)).read()
    except ParseError as error:
        cause = mistaken(text, Kind.DICTIONARY) or f"not well-formed XML: {error}"
        raise UnreadableFile(f"{path}: {cause}") from None
    except DefusedXmlException:
        raise UnreadableFile(f"{path}: XML entity definitions are not allowed") from None
    except _Flaw as flaw:
        instead = mistaken(text, Kind.DICTIONARY)
        raise UnreadableFile(f"{path}: {flaw}" + f"; {instead}" * bool(instead)) from None


class _FileReader:
    def __init__(self, root: Element) -> None:
        if root.tag != "fix":
            raise _Flaw(f"the root element is <{root.tag}>; a QuickFIX dictionary has <fix>")
        self._root = root
        self._fields = {field.name: field for field in map(_field, root.iterfind("fields/field"))}
        self._components = {_needed(c, "name"): c for c in root.iterfind("components/component")}
        self._expanded: dict[str, Layout] = {}
        self._extents: dict[Layout, tuple[int, int]] = {}
        """Each layout's depth of groups, and its members with all groups written out."""
        self._budget = MAX_MEMBERS

    def read(self) -> _File:
        root = self._root
        number = f"{root.get('major', '?')}.{root.get('minor', '?')}"
        if number != _TRANSPORT and number not in _VERSIONS:
            raise _Flaw(f"this is FIX {number}; the venue speaks 4.2, 4.4 and 5.0 SP2")
        messages = {}
        for element in root.iterfind("messages/message"):
            code, name = _needed(element, "msgtype").encode(), _needed(element, "name")
            messages[code] = MessageDefinition(code, name, self._part(element, name))
        return _File(
            number,
            {field.tag: field for field in self._fields.values()},
            self._part(root.iterfind("header/*"), "the header"),
            self._part(root.iterfind("trailer/*"), "the trailer"),
            messages,
        )

    def _part(self, elements: Iterable[Element], name: str) -> Layout:
        layout = self._layout(elements, (name,))
        self._spend(self._extents[layout][1])
        return layout

    def _layout(self, elements: Iterable[Element], within: tuple[str, ...]) -> Layout:
        if len(within) > MAX_COMPONENT_DEPTH:
            raise _Flaw(f"{within[0]} nests more than {MAX_COMPONENT_DEPTH} components and groups")
        members: dict[int, Member] = {}
        for element in elements:
            name = _needed(element, "name")
            required = element.get("required", "N").strip().upper() == "Y"
            if element.tag == "component":
                inner = self._component(name, within).members
                self._spend(len(inner))
                for tag, member in inner.items():
                    optional = member.required and not required
                    members[tag] = Member(tag, False, member.entry) if optional else member
            elif element.tag not in ("field", "group"):
                raise _Flaw(f"{within[-1]} holds <{element.tag}>, not a field, group or component")
            elif name not in self._fields:
                raise _Flaw(f"{within[-1]} uses the field {name}, which <fields> does not define")
            else:
                tag = self._fields[name].tag
                entry = self._layout(element, (*within, name)) if element.tag == "group" else None
                members[tag] = Member(tag, required, entry if entry and entry.members else None)
        return self._measured(Layout(members), within[0])

    def _measured(self, layout: Layout, name: str) -> Layout:
        inner = [self._extents[member.entry] for member in layout.members.values() if member.entry]
        depth = max((depth + 1 for depth, _ in inner), default=0)
        if depth > MAX_GROUP_DEPTH:
            raise _Flaw(f"{name} nests groups more than {MAX_GROUP_DEPTH} deep")
        self._extents[layout] = (depth, len(layout.members) + sum(size for _, size in inner))
        return layout

    def _component(self, name: str, within: tuple[str, ...]) -> Layout:
        if name not in self._expanded:
            if name not in self._components:
                raise _Flaw(f"{within[-1]} uses the component {name}, which is not defined")
            if f"component {name}" in within:
                raise _Flaw(f"the component {name} contains itself")
            within = (*within, f"component {name}")
            self._expanded[name] = self._layout(self._components[name], within)
        return self._expanded[name]

    def _spend(self, members: int) -> None:
        self._budget -= members
        if self._budget < 0:
            raise _Flaw(f"its messages have more than {MAX_MEMBERS:,} members in all")


def _needed(element: Element, attribute: str) -> str:
    if value := element.get(attribute, "").strip():
        return value
    name = f" named {element.get('name')}" if element.get("name") else ""
    raise _Flaw(f"a <{element.tag}>{name} has no '{attribute}'")


def _field(element: Element) -> Field:
    name, number = _needed(element, "name"), _needed(element, "number")
    if not re.fullmatch(r"0*[1-9][0-9]{0,8}", number[:20]) or len(number) > 20:
        raise _Flaw(f"the field {name} has the number '{number[:20]}', which is no tag")
    values = {
        _needed(value, "enum").encode(): value.get("description", "")
        for value in element.iterfind("value")
    }
    if element.get("allowOtherValues") == "true":
        values = {}
    return Field(int(number), name, _needed(element, "type").upper(), values)


def write_xml(dictionary: Dictionary) -> str:
    """The dictionary as one file. For FIXT it serves as transport and application dictionary."""
    kind, major, minor = dictionary.version.begin_string.split(".")
    root = Element("fix", type=kind, major=major, minor=minor, servicepack="0")
    _write_layout(SubElement(root, "header"), dictionary.header, dictionary)
    messages = SubElement(root, "messages")
    for code, message in dictionary.messages.items():
        category = "admin" if code in msg_types.ADMIN else "app"
        element = SubElement(
            messages, "message", name=message.name, msgtype=code.decode(), msgcat=category
        )
        _write_layout(element, message.body, dictionary)
    _write_layout(SubElement(root, "trailer"), dictionary.trailer, dictionary)
    SubElement(root, "components")
    fields = SubElement(root, "fields")
    for field in dictionary.fields.values():
        element = SubElement(
            fields, "field", number=str(field.tag), name=field.name, type=field.type
        )
        for value, meaning in field.values.items():
            SubElement(element, "value", enum=value.decode(), description=meaning)
    indent(root)
    return tostring(root, encoding="unicode") + "\n"


def _write_layout(parent: Element, layout: Layout, dictionary: Dictionary) -> None:
    for tag, member in layout.members.items():
        name, required = dictionary.fields[tag].name, "Y" if member.required else "N"
        kind = "group" if member.entry else "field"
        element = SubElement(parent, kind, name=name, required=required)
        if member.entry:
            _write_layout(element, member.entry, dictionary)
