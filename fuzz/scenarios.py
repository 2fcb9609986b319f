"""Scenario files: each is refused by name, or gives cases whose needs can be worked out."""

import re
from pathlib import Path

from fwbsim.certify.scenarios import capabilities, catalog
from fwbsim.certify.scenarios.fitting import Unfit
from fwbsim.certify.scenarios.market import BUILT_IN
from fwbsim.certify.scenarios.model import ScenarioError
from fwbsim.certify.scenarios.parser import parse_scenarios


def seeds() -> list[bytes]:
    """Each built-in case by itself."""
    files = sorted(Path(catalog.__file__).parent.with_name("cases").glob("*.scenario"))
    return [case for path in files for case in re.split(rb"\n(?=case )", path.read_bytes())]


def run(data: bytes) -> None:
    try:
        cases = parse_scenarios(data, "mine.scenario")
        cases = [catalog.fitted(case, BUILT_IN) for case in cases]
    except Unfit:
        return
    except ScenarioError as error:
        assert str(error).startswith("mine.scenario")
        return
    for case in cases:
        capabilities.needs(case)
        catalog.runs_in(case, "t7")
