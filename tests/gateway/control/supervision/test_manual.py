import re

from typer.testing import CliRunner

from fwbsim.cli import app
from tests.support.manual import page
from tests.support.venue import threaded_venue

PAGE = page("console.md")


def test_the_commands_run_against_the_demo():
    commands = re.findall(r"^fwbsim (ctl .*)", PAGE, re.MULTILINE)
    with threaded_venue() as demo:
        environment = {"FWBSIM_URL": demo.url, "FWBSIM_TOKEN": demo.token}
        results = [CliRunner().invoke(app, command, env=environment) for command in commands]
    assert [result.output for result in results if result.exit_code] == []
    assert all(name in results[-1].output for name in ("enter_on_behalf", "mass_delete"))


def test_the_table_of_metrics_is_complete(venue):
    served = set(re.findall(r"^fwbsim_\w+", venue.get("/metrics"), re.MULTILINE))
    assert served == set(re.findall(r"`(fwbsim_\w+)`", PAGE))
