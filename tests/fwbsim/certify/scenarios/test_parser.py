import re
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fwbsim.certify.scenarios.catalog import load
from fwbsim.certify.scenarios.model import Derived, ScenarioError
from fwbsim.certify.scenarios.parser import (
    MAX_CASES,
    MAX_FILE_BYTES,
    MAX_LINE_CHARACTERS,
    MAX_STEPS,
    parse_scenarios,
    read_scenarios,
)
from tests.support.certification import every_case

SAMPLE = """\
# Börse
case top-up: Größer # 2
  profiles mine, t7
  instrument SIE
  rule § 1: one
  rule and two.
  client buy 100 @ 199.50 condition=ioc as A  # a comment
  other sell A.open @ market crossing
  client quote 0 @ 1 / 2 @ 3 refused
  expect A.filled=40 market.phase=opening_call
"""


def meaning(data):
    (case,) = parse_scenarios(data)
    steps = [(step.subject, step.verb, step.arguments) for step in case.steps]
    return case.id, case.title.lower(), case.profiles, case.instrument, case.rule.lower(), steps


def test_a_case_is_read_into_steps():
    order = {"quantity": 100, "price": Decimal("199.5"), "type": "limit", "side": "buy"}
    crossing = {"quantity": Derived("A", "open"), "type": "market", "side": "sell"}
    quote = {"bid_size": 0, "bid": 1, "ask_size": 2, "ask": 3, "refused": True}
    assert meaning(SAMPLE.encode()) == (
        *("top-up", "größer # 2", ("mine", "t7"), "SIE", "§ 1: one and two."),
        [
            ("client", "buy", order | {"condition": "immediate_or_cancel", "as": "A"}),
            ("other", "sell", crossing | {"crossing": True}),
            ("client", "quote", quote),
            ("expect", "", {"A.filled": 40, "market.phase": "opening_call"}),
        ],
    )


@pytest.mark.parametrize(
    "data",
    [
        SAMPLE.encode("utf-8-sig"),
        SAMPLE.encode("utf-16"),
        SAMPLE.encode("cp1252"),
        SAMPLE.replace("\n", " \r\n\r\n").encode(),
        SAMPLE.replace("\n", "\r").encode(),
        SAMPLE.replace("  ", "\t").replace(" @ ", "@").replace("=", " = ").encode(),
        SAMPLE.replace("client ", "client\N{NO-BREAK SPACE}").replace("_call", "-call").encode(),
        SAMPLE.upper().replace("GRÖSSER", "größer").encode(),
        SAMPLE.replace("rule ", "rule: ").encode(),
    ],
)
def test_a_file_saved_or_typed_another_way_means_the_same(data):
    assert meaning(data) == meaning(SAMPLE.encode())


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("clint buy 1 @ 2", "did you mean client?"),
        ("client by 1 @ 2", "'by' is no step for `client`; did you mean buy?"),
        ("client", "'' is no step"),
        ("client buy 100 at 199", "write `buy QUANTITY @ PRICE`"),
        ("client buy 1.000 @ 199", "quantity: '1.000' is not a whole number"),
        ("client buy 0 @ 199", "from 1 to 1000000000"),
        ("client buy 1 @ 199,5", "write a point for the decimals"),
        ("client buy 1 @ 1e3", "price: '1e3' is not a plain decimal"),
        ("client buy 1 @ -1", "not above 0"),
        ("client buy 1 @ 2 peek=1", "did you mean peak?"),
        ("client buy 1 @ 2 peak", "write peak=VALUE"),
        ("client buy 1 @ 2 peak=1 peak=1", "peak is given twice"),
        ("client buy 1 @ market peak=1", "the type iceberg needs price"),
        ("client buy 1 @ 2 type=hidden stop=3", "the type hidden takes no stop"),
        ("client buy 1 @ market type=trailing_stop", "either trail or trail_percent"),
        ("client buy 1 @ 2 validity=gtd", "and days go together"),
        ("client buy 1 @ 2 instrument=BMW", "'BMW' is no instrument"),
        ("client buy 1 @ 2 as market", "is no name"),
        ("client buy 1 @ 2 refused as A", "takes no name"),
        ("client cancel A", "no earlier step of this case says `as A`"),
        ("other buy 1 @ 2 as X\nclient cancel X", "X is not an order of `client`"),
        ("other buy 1 @ 2 as X\nclient buy X.open @ 2", "the client cannot know X.open"),
        ("client buy 1 @ 2 as A\nclient buy 1 @ 2 as a", "A is already taken"),
        ("client buy 1 @ 2 as A\nclient buy A.limit @ 2", "'limit' is no quantity"),
        ("client buy 1 @ 2 as A\nclient buy A.sold @ 2", "'sold' is no value of A"),
        ("client buy 1 @ 2 as A\nclient replace A", "say what is to change"),
        ("client buy 1 @ 2 as A\nclient replace A open=1 quantity=2", "not both"),
        ("client logon", "the client is logged on here"),
        ("fault drop\nclient buy 1 @ 2", "the client is offline here"),
        ("client heartbeat\nrule late", "comes before the case's first step"),
        ("client heartbeat\nother buy 1 @ 2 crossing", "needs a later `client` step"),
        ("client heartbeat\ncase A", "already a case a, in line 1"),
        ("expect", "write values such as"),
        ("expect market.phase=lunch", "'lunch' is no phase"),
        ("fault skip 101", "from 1 to 100"),
        ("fault delay 61", "from 1 to 60"),
        ("venue advance 604801", "from 1 to 604800"),
        ("rule " + "x" * MAX_LINE_CHARACTERS, "longer than the limit of 1,000 characters"),
        ("\n".join(["client heartbeat"] * (MAX_STEPS + 1)), "at most 200 steps"),
        ("\n".join(f"case c{n}" for n in range(MAX_CASES)), "at most 500 cases"),
    ],
    ids=lambda text: text[:30],
)
def test_an_error_names_the_line_and_the_cause(lines, cause):
    with pytest.raises(ScenarioError) as error:
        parse_scenarios(f"case a\n{lines}\n".encode(), "f")
    assert str(error.value).startswith(f"f, line {lines.count(chr(10)) + 2}: ")
    assert cause in str(error.value)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "f: holds no case"),
        (b"My cases\ncase a", "f, line 1: a file starts with `case NAME: Title`"),
        (b"\ncase a\nother buy 1 @ 2", "f, line 2: the case a has no `client` step"),
        (b"case a\nclient logout", "f, line 1: the case a ends with the client offline"),
        (b"case <a>", "f, line 1: '<a>' is no name for a case"),
        (b"PK\x03\x04", "f: this is a ZIP archive"),
        (b"#" * (MAX_FILE_BYTES + 1), "f: larger than the limit of 262,144 bytes"),
    ],
    ids=lambda value: str(value[:20]),
)
def test_a_file_that_could_judge_nothing_is_refused(data, cause):
    with pytest.raises(ScenarioError, match=re.escape(cause)):
        parse_scenarios(data, "f")


def test_a_missing_file_and_a_taken_name_are_named(tmp_path):
    path = tmp_path / "mine.scenario"
    with pytest.raises(ScenarioError, match=r"mine\.scenario: No such file"):
        read_scenarios(path)
    path.write_text("\ncase gap\nclient heartbeat")
    assert [case.id for case in load([path], with_built_in=False)] == ["gap"]
    with pytest.raises(ScenarioError, match=r"line 2: there is already a case gap, in session\."):
        load([path], with_built_in=True)


LINES = sorted({step.text for case in every_case().values() for step in case.steps})
WORDS = sorted({word for line in LINES for word in re.findall(r"[\w.]+|\S", line)})


@settings(max_examples=150)
@given(st.sampled_from(LINES), st.integers(0, 12), st.sampled_from(WORDS) | st.text(max_size=5))
def test_a_changed_word_gives_a_case_or_an_error_with_its_line(line, place, word):
    words = re.findall(r"[\w.]+|\S", line)
    words[place % len(words)] = word
    text = f"case a\nclient buy 1 @ 2 as A\n{' '.join(words)}"
    try:
        assert parse_scenarios(text.encode(), "f")[0].steps
    except ScenarioError as error:
        assert re.match(r"f, line \d+: |f: holds NUL", str(error))
