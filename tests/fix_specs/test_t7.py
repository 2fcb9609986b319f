"""Our description of FIX LF against Deutsche Börse's own dictionary."""

import pytest

from fix_specs import tags
from fix_specs.quickfix_xml import read_xml, write_xml
from fix_specs.t7 import Release, t7_dictionary
from tests.support.t7_dictionaries import exchange_dictionary

SERVED = "0 1 2 3 4 5 A BE BF j U28 h D G F 8 UCA UBZ R UDS AE"


@pytest.fixture(scope="module")
def theirs(shared):
    return read_xml([shared / "outside/deutsche-boerse/FIXLF44_Cash.xml"])


def outline(layout, ordered=False):
    """The order of fields matters only inside a group."""
    members = [
        (tag, member.required, member.entry and outline(member.entry, ordered=True))
        for tag, member in layout.members.items()
    ]
    return members if ordered else sorted(members)


def test_it_describes_the_messages_that_are_served():
    assert {code.decode() for code in t7_dictionary().messages} == set(SERVED.split())


@pytest.mark.parametrize("code", SERVED.split())
def test_each_message_has_the_exchanges_fields_groups_and_required_marks(theirs, code):
    ours, expected = (d.messages[code.encode()] for d in (t7_dictionary(), theirs))
    assert ours.name == expected.name
    assert outline(ours.body) == outline(expected.body)


def test_header_and_trailer_are_the_exchanges(theirs):
    assert outline(t7_dictionary().header) == outline(theirs.header)
    assert outline(t7_dictionary().trailer) == outline(theirs.trailer)


def test_each_field_has_the_exchanges_name_type_and_values(theirs):
    for tag, field in t7_dictionary().fields.items():
        expected = theirs.fields[tag]
        assert (field.name, field.type) == (expected.name, expected.type)
        if field.type != "BOOLEAN" and tag not in (tags.BeginString, tags.MsgType):
            assert set(field.values) == set(expected.values), field.name


def test_release_14_1_has_the_transcriptions_requests_and_no_value_beyond_it(shared, tmp_path):
    ours = t7_dictionary(Release.R14_1)
    theirs = read_xml([exchange_dictionary(shared, "14.1", tmp_path)])
    for code in ours.messages.keys() - {b"8"}:
        assert outline(ours.messages[code].body) == outline(theirs.messages[code].body), code
    assert tags.BrokerInternalizationID in ours.messages[b"8"].body.members
    for tag, field in ours.fields.items():
        expected = theirs.fields[tag]
        assert field.type == expected.type, field.name
        if expected.values and tag not in (tags.BeginString, tags.MsgType):
            assert set(field.values) <= set(expected.values), field.name
    for tag in (31625, tags.TradingSessionSubID, tags.OrderOrigination, tags.ValueCheckAction):
        assert set(ours.fields[tag].values) == set(theirs.fields[tag].values)


def test_the_printed_dictionary_reads_back_the_same(tmp_path):
    ours, path = t7_dictionary(), tmp_path / "t7.xml"
    path.write_text(write_xml(ours))
    printed = read_xml([path])
    assert printed.fields == ours.fields
    for code, message in ours.messages.items():
        assert outline(printed.messages[code].body) == outline(message.body)
