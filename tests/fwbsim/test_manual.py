"""The pages on configuration, commands and the API tell the truth."""

import re
import subprocess
import sys
from typing import get_args

import pytest
from pydantic import BaseModel
from typer.testing import CliRunner

from fwbsim.cli import app
from fwbsim.cli.operations import operations
from gateway.config import parse_config
from gateway.config.file import ConfigFile
from tests.support.manual import blocks, page
from tests.support.venue import threaded_venue


def keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield name
            yield from keys_of(field.annotation)
    for inner in get_args(annotation):
        yield from keys_of(inner)


@pytest.fixture(scope="module")
def demo():
    with threaded_venue() as venue:
        yield venue


def test_every_key_is_described():
    words = set(re.findall(r"\w+", page("configuration.md")))
    assert set(keys_of(ConfigFile)) - words == set()


def test_each_example_of_a_configuration_changes_the_first():
    first, *others = blocks("configuration.md", "toml")
    plain = parse_config(first).as_json()["instruments"]
    assert others
    for example in others:
        assert parse_config(first + example).as_json()["instruments"] != plain


def test_the_table_of_routes_is_complete(demo):
    listed = re.findall(r"^\| `(\w+) (\S+)` \| `(\S+)`", page("api.md"), re.MULTILINE)
    served = {(each.method, each.path, each.name) for each in operations(demo.get("/openapi.json"))}
    assert set(listed) == served | {("GET", "/api/stream", "stream")}


def test_the_ctl_examples_run_against_the_demo(demo):
    environment = {"FWBSIM_URL": demo.url, "FWBSIM_TOKEN": demo.token}
    for line in blocks("commands.md", "sh")[0].splitlines():
        result = CliRunner().invoke(app, line.removeprefix("fwbsim "), env=environment)
        assert result.exit_code == 0, result.output
    assert demo.trades("SAP")[-1].buyer == "BROKER1"


def test_the_example_without_pytest():
    said = subprocess.check_output([sys.executable, "-c", blocks("pytest.md", "python")[1]])
    assert b"price=Decimal('200.1'), quantity=500" in said
