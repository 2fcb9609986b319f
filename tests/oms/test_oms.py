"""A quick share. `python -m tests.oms` tries everything."""

import asyncio
import re
from pathlib import Path

import pytest

from tests.oms.switches import FAULTS, ODDITIES, SHOWN_BY, TOGETHER
from tests.oms.trial import FOR_A_PASS, certify, failures, try_fault, try_lawful
from tests.support.certification import every_case

SOURCE = "".join(file.read_text() for file in Path(__file__).with_name("system").glob("*.py"))
QUICK_FAULTS = [
    *("header_after_body", "no_handl_inst", "cancel_wrong_side", "ids_restart_each_case"),
    *("resend_beyond_range", "keeps_refused_terms", "busts_last_fill", "one_book"),
    "ignores_t7_mass_report",
]
QUICK_CASES = [
    *("logout-and-logon", "dropped-line", "resend", "terms-survive-a-replace", "refused-cancel"),
    *("average-after-amendments", "two-books", "uneven-quote"),
]


def test_the_system_shares_no_code_with_fwbsim():
    imported = set(re.findall(r"^\s*(?:from|import) ([\w.]+)", SOURCE, re.MULTILINE))
    ours = re.compile(r"fwbsim|gateway|engine|fix_specs|simplefix|tests\.(?!oms\.system)")
    assert [name for name in imported if ours.match(name)] == []


def test_the_lists_and_the_system_have_the_same_switches():
    listed = FAULTS.keys() | ODDITIES.keys()
    assert [name for name in listed if f'"{name}"' not in SOURCE] == []
    assert set(re.findall(r'has\("(\w+)"\)', SOURCE)) <= listed
    assert (len(FAULTS) >= 100, len(ODDITIES) >= 20) == (True, True)
    assert sorted(name for names in TOGETHER for name in names) == sorted(ODDITIES)
    assert SHOWN_BY.keys() <= FAULTS.keys()
    assert {case for cases in SHOWN_BY.values() for case in cases} <= every_case().keys()


@pytest.mark.parametrize("fault", QUICK_FAULTS)
def test_a_fault_fails_a_case_that_names_it(fault):
    case, found = asyncio.run(try_fault(fault))
    assert case, found


@pytest.mark.parametrize("oddities", TOGETHER[:3], ids=lambda names: names[0])
def test_oddities_pass(oddities):
    wrong, left_out = asyncio.run(try_lawful(oddities, names=QUICK_CASES))
    assert (wrong, left_out) == ([], [])


def test_what_the_venue_tolerates_only_warns_unless_strict():
    run = certify(["no_transact_time"], "4.4", ["limit-order"], FOR_A_PASS, strict=False)
    results = asyncio.run(run)
    assert failures(results) == []
    assert "TransactTime (60) is missing" in results["limit-order"].findings[0].summary
