"""The built-in cases: what they cover, and that the reference client passes them."""

from datetime import datetime

import pytest

from engine.basics.phases import Model
from engine.orders import BookType, Condition, OrderType, QuoteType, Restriction, Validity
from fwbsim.certify.judge import JUDGES
from fwbsim.certify.reference.client import ReferenceClient
from fwbsim.certify.scenarios.capabilities import CAPABILITIES, needs
from fwbsim.certify.scenarios.catalog import (
    PROFILES,
    SelectionError,
    runs_in,
    select,
)
from fwbsim.certify.scenarios.grammar import FORMS
from fwbsim.certify.scenarios.market import LISTINGS
from tests.support.certification import (
    WAIT_FOR_A_HEARTBEAT,
    certify_together,
    every_case,
    new_run,
    not_passed,
    own,
)

CASES = list(every_case().values())
STEPS = [step for case in CASES for step in case.steps]


def asked(name):
    return {step.arguments.get(name) for step in STEPS if step.subject == "client"}


def test_the_cases_cover_every_order_type_condition_restriction_and_model():
    assert sum(runs_in(case, "standard") for case in CASES) >= 60
    assert asked("type") >= set(OrderType) - {OrderType.QUOTE}
    assert asked("condition") >= set(Condition)
    assert asked("restriction") >= set(Restriction)
    assert asked("validity") >= set(Validity) - {Validity.DAY}
    assert asked("book") >= set(BookType) - {BookType.VISIBLE}
    assert asked("kind") >= set(QuoteType) - {QuoteType.STANDARD}
    assert {LISTINGS[case.instrument].instrument.model for case in CASES} == set(Model)
    assert {name for case in CASES for name in needs(case)} == set(CAPABILITIES) - {"t7_summaries"}
    assert {name for case in CASES for name in case.profiles} == set(PROFILES)
    assert all(case.rule for case in CASES)


def test_every_step_of_the_format_is_in_a_case():
    used = {(step.subject, step.verb) for step in STEPS}
    unused = {(subject, verb) for subject in FORMS for verb in FORMS[subject]} - used
    assert unused == {("venue", "sell")}
    assert JUDGES.keys() == FORMS["client"].keys()


@pytest.mark.parametrize(
    ("dialect", "begin_string", "start"),
    [
        ("standard", "FIX.4.2", datetime(2026, 10, 24, 9, 5)),  # The clocks go back that night.
        ("standard", "FIXT.1.1", datetime(2026, 12, 31, 9, 5)),
        ("t7", "FIX.4.4", datetime(2026, 3, 27, 9, 5)),
    ],
)
def test_the_reference_client_passes_every_case_on_any_day(dialect, begin_string, start):
    """FIX 4.4 with every case, through the command line, is in the test of the manual."""
    slow = [case for case in CASES if case.id in WAIT_FOR_A_HEARTBEAT]
    runs = [[case for case in CASES if case not in slow], *([case] for case in slow)]
    entries = [
        (new_run(chosen, dialect, start=start), ReferenceClient, {"begin_string": begin_string})
        for chosen in (runs if dialect == "t7" else runs[:1])
    ]
    for _, _, settings in entries[1:]:
        settings["heartbeat_seconds"] = 2
    results = {name: r for found in certify_together(entries) for name, r in found.items()}
    assert not_passed(results) == {}
    assert len(results) >= 60


def names(**options):
    return [case.id for case in select(CASES, **options).cases]


def test_profiles_and_names_choose_cases():
    assert "gap" in names(profiles=["Session"])
    assert "iceberg" not in names(profiles=["session,basic orders"])
    assert names(profiles=["all_order_types"], names=["iceberg*"]) == [
        "iceberg",
        "iceberg-replaced",
    ]
    assert "trader-logon" not in names()


def test_no_case_of_ones_own_is_dropped_in_silence():
    mine = own("case any\nclient heartbeat\ncase lf\nprofiles t7\nclient trader_logout")
    assert select(CASES + mine, profiles=["quoting"]).cases[-1].id == "any"
    assert [(case.id, why) for case, why in select(mine).left_out] == [
        ("lf", ["the other dialect"])
    ]
    (_, why), *_ = select(
        CASES + own("case x\nprofiles quotes\nclient heartbeat"), profiles=["quoting"]
    ).left_out
    assert why == ["--profile quotes"]


def test_the_t7_profile_brings_its_dialect():
    assert select(CASES).dialect == "standard"
    assert select(CASES, profiles=["t7"]).dialect == "t7"
    assert select(CASES, names=["trader-logon"]).dialect == "t7"
    assert "throttled" not in names(profiles=["session"], dialect="t7")


def test_a_case_that_needs_more_than_the_client_can_do_is_left_out():
    selection = select(CASES, profiles=["basic-orders"], capabilities=["limit,cancel", "IOC"])
    assert "immediate-or-cancel" in [case.id for case in selection.cases]
    left_out = {case.id: lacking for case, lacking in selection.left_out}
    assert left_out["restatement"] == ["good_till_cancelled", "replace"]
    assert set(names()) - set(names(without=["hidden"])) == {"hidden"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"profiles": ["sesion"]}, "'sesion' is no profile; did you mean session?"),
        ({"profiles": [""]}, "the profile is empty"),
        ({"profiles": ["t7,session"]}, "the t7 profile needs a run of its own"),
        ({"profiles": ["t7"], "dialect": "standard"}, "needs the t7 dialect"),
        ({"profiles": ["market-data"], "dialect": "t7"}, "none of them is for the t7 dialect"),
        ({"names": ["nope"]}, "no case among those selected is named 'nope'"),
        ({"names": [""]}, "no case among those selected is named ''"),
        ({"without": ["icebergs"]}, "did you mean iceberg?"),
        ({"names": ["iceberg"], "capabilities": ["limit"]}, "iceberg, for one, needs iceberg"),
    ],
)
def test_a_selection_that_is_unknown_or_empty_is_refused(options, cause):
    with pytest.raises(SelectionError) as error:
        select(CASES, **options)
    assert cause in str(error.value)


def test_a_case_prints_as_the_scenario_that_it_is():
    for case in CASES:
        (again,) = own(case.source())
        assert (again.title, again.rule, again.profiles) == (case.title, case.rule, case.profiles)
        assert [step.arguments for step in again.steps] == [step.arguments for step in case.steps]
