from random import Random

import pytest

from fix_specs import Version
from fix_specs.notation import parse
from fix_specs.session_layer import SESSION_LAYER
from gateway.wire.parser import Parser
from gateway.wire.reader import Reader
from gateway.wire.structure import MAX_GROUP_ENTRIES
from tests.support.line import framed

DICTIONARY = parse(
    SESSION_LAYER
    + """
message D NewOrderSingle
    ClOrdID!
    NoPartyIDs[ PartyID PartyIDSource PartyRole! NoPartySubIDs[ PartySubID PartySubIDType ] ]
    Side OrderQty Price ExecInst TransactTime ExpireDate FreeText
message F OrderCancelRequest  OrigClOrdID
field Side  1=BUY 2=SELL
field ExecInst  6=BOOK_OR_CANCEL H=PERSISTENT
""",
    Version.FIX44,
)
HEADER = "34=2|49=A|52=20160318-08:05:00|56=XETR|"
PARTIES = "453=2|448=a|447=D|452=1|802=2|523=x|803=1|523=y|803=2|448=b|452=3|"
both_ways = pytest.mark.parametrize("strict", [True, False], ids=["strict", "generous"])


def order(fields, strict=True, after=None):
    """The order as read by a reader that has, if given, seen the order `after`."""
    reader = Reader(Parser(DICTIONARY, strict))
    for each in (after, fields) if after else (fields,):
        reader.feed(framed(f"35=D|{HEADER}11=a|{each}"))
        (message,) = reader.messages()
        assert each is fields or message.problem is None
    return message


def verdict(message):
    return message.problem and (message.problem.reason, message.problem.tag)


@both_ways
@pytest.mark.parametrize("after", [None, "44=1|"])
@pytest.mark.parametrize(
    "price",
    ["2.0E7", "NaN", "1_0", "+5", "Infinity", " 5", "5 ", "1,5", ".", "-", "1.2.3", "9" * 21],
)
def test_a_price_that_python_might_take_but_fix_does_not_is_refused(price, after, strict):
    message = order(f"44={price}|", strict, after)
    assert verdict(message) == (6, 44)
    assert message.problem.text.startswith(f"Price (44) is '{price}'; it must be a plain decimal")


@pytest.mark.parametrize(
    "value", ["23.", "023.50", ".5", "100.00", "-1", "9" * 20 + "." + "9" * 20]
)
def test_every_spelling_of_a_decimal_passes(value):
    assert verdict(order(f"38={value}|44={value}|")) is None


@pytest.mark.parametrize("fraction", ["", ".123", ".123456", ".123456789"])
def test_a_timestamp_may_have_any_usual_fraction(fraction):
    assert verdict(order(f"60=20160318-08:05:00{fraction}|")) is None


@both_ways
@pytest.mark.parametrize(
    ("fields", "reason", "tag"),
    [
        ("60=20160318|", 6, 60),
        ("60=20160318-24:00:00|", 6, 60),
        ("432=20161301|", 6, 432),
        ("54=12|", 6, 54),
        ("54=|", 4, 54),
        ("54=1|54=1|", 13, 54),
        ("0=x|", 0, 0),
        ("x=1|", 0, None),
        ("no sign|", 0, None),
        ("453=1|452=1|448=a|", 15, 452),
        ("453=2|448=a|452=1|452=3|448=b|", 15, 452),
        ("453=1|448=a|452=1|802=1|803=1|523=x|", 15, 803),
        ("453=2|448=a|452=1|54=1|", 16, 453),
        ("453=1|448=a|452=1|448=b|452=3|", 16, 453),
        ("453=0|448=a|452=1|", 16, 453),
        ("453=1|54=1|", 16, 453),
        ("453=1|448=a|452=1|802=2|523=x|", 16, 802),
        ("453=1|448=a|", 1, 452),
        ("453=x|", 6, 453),
        ("453=|", 4, 453),
        (f"453={MAX_GROUP_ENTRIES + 1}|", 5, 453),
    ],
)
def test_what_is_refused_however_generous_we_are(fields, reason, tag, strict):
    assert verdict(order(fields, strict)) == (reason, tag)


@pytest.mark.parametrize(
    ("fields", "reason", "tag"),
    [
        ("9999=x|", 0, 9999),
        ("41=x|", 2, 41),
        ("54=9|", 5, 54),
        ("18=6 Z|", 5, 18),
        ("50=desk|", 14, 50),
        ("448=a|", 15, 448),
        ("355=text|", 1, 354),
    ],
)
def test_what_only_a_strict_session_refuses(fields, reason, tag):
    assert verdict(order(fields, strict=True)) == (reason, tag)
    assert verdict(order(fields, strict=False)) is None


def test_a_refused_value_comes_with_those_allowed():
    assert order("54=9|", after="54=1|").problem.text == "Side (54) is '9'; allowed: 1, 2"


@both_ways
def test_a_required_field_is_named(strict):
    message = Parser(DICTIONARY, strict).parse(framed(f"35=D|{HEADER}54=1|"))
    assert verdict(message) == (1, 11)
    assert message.problem.text == "ClOrdID (11) is required in NewOrderSingle"


@pytest.mark.parametrize(
    ("msg_type", "strict", "expected"),
    [("AE", True, (11, None)), ("AE", False, None), ("*", False, (11, None))],
)
def test_a_message_type_that_the_dictionary_lacks(msg_type, strict, expected):
    message = Parser(DICTIONARY, strict).parse(framed(f"35={msg_type}|{HEADER}"))
    assert verdict(message) == expected


@both_ways
@pytest.mark.parametrize("after", [None, PARTIES.replace("=x", "=other") + "54=2|"])
def test_every_entry_of_nested_groups_is_kept(after, strict):
    message = order(PARTIES + "54=1|", strict, after)
    first, second = message.group(453)
    assert first.fields == {448: b"a", 447: b"D", 452: b"1", 802: b"2"}
    assert [entry.fields for entry in first.group(802)] == [
        {523: b"x", 803: b"1"},
        {523: b"y", 803: b"2"},
    ]
    assert (second.fields, list(second.group(802))) == ({448: b"b", 452: b"3"}, [])
    assert (message.fields[448], message.fields[54]) == (b"a", b"1")


def test_a_count_that_is_too_high_is_refused():
    assert verdict(order(PARTIES.replace("453=2", "453=3"), after=PARTIES)) == (16, 453)


def test_an_unknown_tag_inside_a_group_does_not_end_it_when_generous():
    message = order("453=2|448=a|9999=x|452=1|448=b|452=3|9999=y|54=1|", strict=False)
    assert [entry.fields[448] for entry in message.group(453)] == [b"a", b"b"]


def test_a_group_at_the_limit_is_read():
    message = order(f"453={MAX_GROUP_ENTRIES}|" + "448=a|452=1|" * MAX_GROUP_ENTRIES)
    assert len(message.group(453)) == MAX_GROUP_ENTRIES


def test_ever_new_tags_are_read():
    parser = Parser(DICTIONARY, strict=False)
    for tag in [*range(5_000, 5_512), 999_999_999]:
        message = parser.parse(framed(f"35=D|{HEADER}11=a|{tag}=x|"))
        assert (message.problem, message.fields[tag]) == (None, b"x")


@both_ways
def test_the_verdict_on_a_field_is_the_same_wherever_it_stands_and_whatever_its_neighbours(strict):
    dice = Random(1)
    good = ["38=5.", "44=.5", "54=1", "60=20160318-08:05:00.1", "58=a=b", "354=3|355=a|b"]
    bad = {"44=1=2": (6, 44), "432=2016": (6, 432), "0432=x": (6, 432), "18=": (4, 18)}
    for _ in range(200):
        wrong = dice.choice([None, *bad])
        fields = [each for each in good if dice.random() < 0.7 and each[:3] != (wrong or "")[:3]]
        fields += [wrong] * bool(wrong)
        dice.shuffle(fields)
        assert verdict(order("".join(f"{each}|" for each in fields), strict)) == bad.get(wrong)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [("448=a|452=1|453=1|", (15, 448)), ("54=1|54=2|43=N|", (13, 54)), ("43=N|11=b|", (14, 43))],
)
def test_of_several_faults_the_first_is_named(fields, expected):
    assert verdict(order(fields)) == expected
