from xml.etree import ElementTree

import pytest

from fix_specs import Version
from fix_specs.quickfix_xml import MAX_FILE_BYTES, read_xml, write_xml
from fix_specs.session_layer import session_dictionary
from fix_specs.textfile import UnreadableFile

SESSION_LAYER = write_xml(session_dictionary(Version.FIX44))
TEXT = '<field name="Text" required="N"/>'


def with_order(members, components=""):
    message = f'<message name="Order" msgtype="D">{members}</message></messages>'
    return SESSION_LAYER.replace("</messages>", message).replace(
        "<components />", f"<components>{components}</components>"
    )


def outline(dictionary):
    def members(layout):
        return [(t, m.required, m.entry and members(m.entry)) for t, m in layout.members.items()]

    bodies = {code: (m.name, members(m.body)) for code, m in dictionary.messages.items()}
    ends = members(dictionary.header), members(dictionary.trailer)
    return dictionary.version, dictionary.fields, ends, bodies


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "mine.xml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_xml([path])

    return read


@pytest.mark.parametrize(
    ("names", "version", "required"),
    [
        (["quickfix/FIX42.xml"], Version.FIX42, (11, 21, 40, 54, 55, 60)),
        (["quickfix/FIX44.xml"], Version.FIX44, (11, 40, 54, 60)),
        (["quickfix/FIX50SP2.xml", "quickfix/FIXT11.xml"], Version.FIX50SP2, (11, 40, 54, 60)),
    ],
)
def test_the_stock_dictionaries_are_read_whole(shared, names, version, required):
    paths = [shared / "outside" / name for name in names]
    dictionary, roots = read_xml(paths), [ElementTree.parse(path) for path in paths]
    assert (dictionary.version, dictionary.messages[b"D"].body.required) == (version, required)
    assert dictionary.messages.keys() == {
        message.get("msgtype").encode() for root in roots for message in root.iter("message")
    }
    assert {tag: field.name for tag, field in dictionary.fields.items()} == {
        int(field.get("number")): field.get("name")
        for root in roots
        for field in root.iterfind("fields/field")
    }
    assert dictionary.messages[b"D"].body.members[386].entry.delimiter == 336
    assert dictionary.allows(b"D", 54, b"1") and not dictionary.allows(b"D", 54, b"Z")


@pytest.mark.parametrize("name", ["quickfix/FIX42.xml", "deutsche-boerse/FIXLF44_Cash.xml"])
def test_other_peoples_dictionaries_survive_writing_and_reading(shared, read, name):
    dictionary = read_xml([shared / "outside" / name])
    assert outline(read(write_xml(dictionary))) == outline(dictionary)


def test_deutsche_boerses_order_requires_parties_capacity_and_value_checks(shared):
    order = read_xml([shared / "outside/deutsche-boerse/FIXLF44_Cash.xml"]).messages[b"D"].body
    assert {453, 1815, 1868} <= set(order.required)
    assert order.all_tags.isdisjoint({1, 21, 60, 100})


@pytest.mark.parametrize("version", Version)
def test_our_dictionaries_survive_writing_and_reading(read, version):
    dictionary = session_dictionary(version)
    assert outline(read(write_xml(dictionary))) == outline(dictionary)


@pytest.mark.parametrize(("required", "expected"), [("Y", (58,)), ("y", (58,)), ("N", ())])
def test_a_components_fields_are_required_only_where_it_is(read, required, expected):
    component = '<component name="C"><field name="Text" required="Y"/></component>'
    dictionary = read(with_order(f'<component name="C" required="{required}"/>', component))
    assert dictionary.messages[b"D"].body.required == expected


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_reads_the_same_however_it_was_saved(read, encoding):
    text = SESSION_LAYER.replace("NONE", "KEINE_VERSCHLÜSSELUNG")
    saved = f'\n<?xml version="1.0" encoding="UTF-8"?>\n{text}'.replace("\n", "\r\n")
    assert outline(read(saved.encode(encoding))) == outline(read(text))


def nested_groups(depth):
    return '<group name="NoHops">' * depth + TEXT + "</group>" * depth


def test_groups_may_nest_eight_deep(read):
    assert read(with_order(nested_groups(8))).allows(b"D", 58)


FLAWS = {
    "not well-formed XML: no element found: line 1": "<fix>",
    "the file is empty": "\n",
    "the root element is <html>": "<html/>",
    "this is FIX 4.3; the venue speaks": SESSION_LAYER.replace('minor="4"', 'minor="3"'),
    "XML entity definitions are not allowed": f'<!DOCTYPE fix [<!ENTITY a "b">]>{SESSION_LAYER}',
    "Order uses the field Nope, which <fields> does not": with_order('<field name="Nope"/>'),
    "Order uses the component Nope, which is not": with_order('<component name="Nope"/>'),
    "Order holds <feld>": with_order('<feld name="Text"/>'),
    "a <field> has no 'name'": with_order("<field/>"),
    "the component C contains itself": with_order(
        '<component name="C"/>', '<component name="C"><component name="C"/></component>'
    ),
    "Order nests groups more than 8 deep": with_order(nested_groups(9)),
    "Order nests more than 32 components and groups": with_order(nested_groups(5_000)),
    "the field Text has the number '5 8'": SESSION_LAYER.replace('"58"', '"5 8"'),
    "the admin message of type A is not defined": SESSION_LAYER.replace('type="A"', 'type="B"'),
    "the header lacks tag 34": SESSION_LAYER.replace('<field name="MsgSeqNum" required="Y" />', ""),
    "larger than the limit of 8,388,608 bytes": " " * (MAX_FILE_BYTES + 1),
    "this is a ZIP archive": "PK\x03\x04",
}


@pytest.mark.parametrize("cause", FLAWS)
def test_a_flaw_is_named_with_its_file(read, cause):
    with pytest.raises(UnreadableFile) as refusal:
        read(FLAWS[cause])
    assert f"mine.xml: {cause}" in str(refusal.value)


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["FIXT11.xml"], "add the FIX 5.0 SP2 dictionary"),
        (["FIX42.xml", "FIXT11.xml"], "give one file for FIX 4.2 or 4.4, or two"),
        (["FIX43.xml"], "FIX43.xml: No such file"),
    ],
)
def test_files_that_make_no_dictionary_together(shared, names, cause):
    with pytest.raises(UnreadableFile, match=cause):
        read_xml([shared / "outside/quickfix" / name for name in names])
