from xml.etree import ElementTree

import pytest

from fix_specs import Version, tags
from fix_specs.notation import NotationError, parse

TEXT = """
field Side  1=BUY 2=SELL G=BORROW@4.4+   # a comment
field Mine 9001 INT
component Parties  NoPartyIDs![ PartyID! NoPartySubIDs@5.0[ PartySubID ] PartyRole ]
message D NewOrderSingle
    ClOrdID! Parties@4.4+ HandlInst!@4.2 HandlInst@4.4+ Side Mine
message@4.4+ q OrderMassCancelRequest  Parties!
"""


@pytest.mark.parametrize(
    ("version", "members", "required", "types"),
    [
        (Version.FIX42, {11, 21, 54, 9001}, (11, 21), {b"D"}),
        (Version.FIX44, {11, 453, 448, 452, 21, 54, 9001}, (11,), {b"D", b"q"}),
        (Version.FIX50SP2, {11, 453, 448, 802, 523, 452, 21, 54, 9001}, (11,), {b"D", b"q"}),
    ],
)
def test_each_version_gets_what_is_marked_for_it(version, members, required, types):
    dictionary = parse(TEXT, version)
    order = dictionary.messages[b"D"].body
    assert (order.all_tags, order.required, set(dictionary.messages)) == (members, required, types)
    assert dictionary.allows(b"D", 54, b"G") == (version is not Version.FIX42)
    assert (dictionary.fields[9001].type, dictionary.describe(9001)) == ("INT", "Mine (9001)")


def test_a_later_statement_replaces_an_earlier_one():
    dictionary = parse(TEXT + "component Parties  Account!", Version.FIX44)
    assert dictionary.messages[b"q"].body.required == (1,)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mesage D Order", "starts no statement"),
        ("message D Order NoPartyIDs[ PartyID", "unbalanced brackets"),
        ("message D Order Side@4.3", "names no version"),
        ("message D Order Sid", "Sid is no component"),
    ],
)
def test_a_mistake_is_named(text, cause):
    with pytest.raises(NotationError, match=cause):
        parse(text, Version.FIX44)


def test_every_tag_has_the_number_that_others_give_its_name(shared):
    theirs = {}
    for path in sorted((shared / "outside").glob("*/*.xml")):
        for field in ElementTree.parse(path).iterfind("fields/field"):
            theirs.setdefault(field.get("name"), set()).add(int(field.get("number")))
    ours = {name: tag for name, tag in vars(tags).items() if name in theirs}
    del ours["SelfMatchPreventionInstruction"]  # A user-defined tag here; FIX has 2964.
    assert len(ours) > 400
    assert {name: tag for name, tag in ours.items() if tag not in theirs[name]} == {}
