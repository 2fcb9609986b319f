"""The command as users run it, and the commands in its two pages of the manual."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from defusedxml.ElementTree import parse
from typer.testing import CliRunner

from fwbsim.certify.cli import app
from fwbsim.certify.reference.client import ReferenceClient
from fwbsim.certify.scenarios.catalog import runs_in
from fwbsim.certify.scenarios.grammar import FORMS
from fwbsim.certify.scenarios.market import LISTINGS
from tests.support.certification import certify, every_case, own
from tests.support.manual import blocks, page

FREE_PORTS = " --fix-port 0 --http-port 0"
ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
}


def shell(command, folder, typed=""):
    options = {"cwd": folder, "env": ENVIRONMENT, "capture_output": True, "text": True}
    return subprocess.run(["sh", "-ec", command], input=typed, check=False, **options)


def marks(path):
    """By case: failure, error or skipped, or else passed."""
    cases = parse(path).iter("testcase")
    return {case.get("name"): case[0].tag.replace("system-out", "passed") for case in cases}


def test_the_manual_leads_from_nothing_to_a_junit_report_with_every_case_passed(tmp_path):
    first, guided, unattended, listing = blocks("certification.md", "sh")

    done = shell(first, tmp_path)
    standard = [name for name, case in every_case().items() if runs_in(case, "standard")]
    standard = [name for name in standard if name not in ("drop-copy", "second-session")]
    assert marks(tmp_path / "junit.xml") == dict.fromkeys(standard, "passed"), done.stdout
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.endswith(f"Passed: {len(standard)} passed\n")
    assert f"{len(standard)} passed" in (tmp_path / "report.html").read_text()

    done = shell(guided.strip() + FREE_PORTS, tmp_path, typed="q\n")
    assert done.returncode == 3
    assert "not run: the run was stopped on request" in done.stdout
    assert "Incomplete" in (tmp_path / "report.html").read_text()

    (tmp_path / "my_client.py").write_text(*blocks("certification.md", "python"))
    done = shell(unattended, tmp_path)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    assert list(marks(tmp_path / "mine.xml").values()) == ["passed"] * 3

    listed = [line.split()[0] for line in shell(listing, tmp_path).stdout.splitlines()]
    assert "iceberg" in listed
    assert "hidden" not in listed


def test_the_scenario_in_the_manual_runs_and_gives_the_step_shown(tmp_path):
    (scenario,), seen = blocks("scenarios.md", "text"), []
    (tmp_path / "mine.scenario").write_text(scenario)
    done = shell(*blocks("scenarios.md", "sh"), tmp_path)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "Passed: 1 passed")

    class Noting(ReferenceClient):
        async def take(self, step):
            seen.append(step)
            await super().take(step)

    certify(own(scenario), Noting)
    assert seen[-1] == json.loads(*blocks("scenarios.md", "json"))


def test_the_manual_names_every_step_option_and_instrument():
    words = set(re.findall(r"\w+", page("scenarios.md")))
    for forms in FORMS.values():
        for verb, form in forms.items():
            assert {verb, *form.options.split()} <= words
    for listing in LISTINGS.values():
        assert {
            listing.symbol,
            listing.instrument.isin,
            str(listing.instrument.instrument_id),
        } <= words


def test_a_failed_case_is_exit_code_1(tmp_path):
    (tmp_path / "s").write_text("case wrong\nclient buy 1 @ 199 as A\nexpect A.filled=1")
    command = 'fwbsim certify --scenario s --dialect t7 --password pw --run "fwbsim certify client"'
    done = shell(f"{command} --junit j.xml --html r.html{FREE_PORTS}", tmp_path)
    assert done.returncode == 1
    assert marks(tmp_path / "j.xml") == {"wrong": "failure"}
    assert "554=***" in done.stdout


def test_ctrl_c_writes_the_reports_and_passes_nothing(tmp_path):
    command = f"exec fwbsim certify --case gap --ready-file ready --junit j.xml{FREE_PORTS}"
    options = {"cwd": tmp_path, "env": ENVIRONMENT, "stdin": subprocess.DEVNULL}
    with subprocess.Popen(["sh", "-c", command], stdout=subprocess.PIPE, **options) as process:
        while not (tmp_path / "ready").exists() and process.poll() is None:
            time.sleep(0.02)
        ready = json.loads((tmp_path / "ready").read_text())
        process.send_signal(signal.SIGINT)
        printed, _ = process.communicate(timeout=60)
    assert ready.keys() == {"fix_port", "http_port", "token"}
    assert process.returncode == 3
    assert b"not run: the run was interrupted" in printed
    assert marks(tmp_path / "j.xml") == {"gap": "error"}
    assert not (tmp_path / "ready").exists()


def test_a_client_command_that_ends_early_ends_the_run(tmp_path):
    done = shell(f"fwbsim certify --case gap --run 'sh -c \"exit 7\"'{FREE_PORTS}", tmp_path)
    assert done.returncode == 3
    assert "not run: the client's command ended with exit code 7" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--case iceberg --capabilities limit", "no case is selected"),
        ("--scenario absent.scenario", "absent.scenario: No such file"),
        ("--comp-id=", "comp_id"),
    ],
)
def test_bad_input_is_exit_code_2_and_leaves_no_earlier_pass(tmp_path, arguments, cause):
    junit = tmp_path / "j.xml"
    junit.write_text("<testsuites/>")
    result = CliRunner().invoke(app, [*arguments.split(), "--junit", str(junit)])
    assert result.exit_code == 2
    assert cause in result.output
    assert marks(junit) == {"run": "error"}


@pytest.mark.parametrize(
    "arguments", ["--step-timeout 0", "--logon-timeout nan", "--profile session list"]
)
def test_options_that_would_do_nothing_are_refused(arguments):
    assert CliRunner().invoke(app, arguments.split()).exit_code == 2


def test_the_list_can_be_read_by_a_program():
    result = CliRunner().invoke(app, ["list", "--json", "--case", "iceberg-replaced"])
    assert json.loads(result.output)["needs"] == ["iceberg", "replace"]


def test_a_client_that_crashes_fails_one_case_and_is_started_again(tmp_path):
    (client,) = blocks("certification.md", "python")
    crashing = client.replace('== "buy" else 2', '== "buy" else os._exit(9)')
    (tmp_path / "c.py").write_text(crashing)
    (tmp_path / "s").write_text("case a\nclient sell 1 @ 201\ncase b\nclient buy 1 @ 199")
    done = shell(f"fwbsim certify --scenario s --run 'python c.py' --junit j{FREE_PORTS}", tmp_path)
    assert marks(tmp_path / "j") == {"a": "failure", "b": "passed"}, done.stdout


def test_a_misspelt_profile_is_pointed_out_and_a_price_off_the_tick_refused(tmp_path):
    path = tmp_path / "s"
    path.write_text("case mine\nprofiles basic-order\nclient buy 1 @ 199")
    for arguments in (
        ["check", str(path)],
        ["list", "--profile=basic-orders", f"--scenario={path}"],
    ):
        result = CliRunner().invoke(app, arguments)
        assert (result.exit_code, "did you mean basic-orders?" in result.output) == (0, True)
    path.write_text("case mine\nclient buy 1 @ 199 as A\nclient replace A price=199.005")
    result = CliRunner().invoke(app, ["check", str(path)])
    assert result.exit_code == 2
    assert "line 3: the price 199.005 is off the tick, which is 0.01 in SAP" in result.output


def test_the_cases_that_the_manual_gives_for_the_matrices_exist():
    table = page("certification.md").partition("state change matrices")[2]
    names = set(re.findall(r"`([a-z-]+)`", table))
    assert len(names) > 35
    assert names <= every_case().keys()


def test_the_reference_client_certifies_over_tls_and_the_report_names_it(tmp_path):
    if not shutil.which("openssl"):
        pytest.skip("making a certificate needs the openssl command")
    (venue,) = blocks("certification.md", "toml")
    venue = venue.replace("[venue]", '[venue]\ntls_certificate = "cert"\ntls_key = "key"')
    venue = venue.replace("required_tags", 'password = "pw"\nreset_on_logon = true\nrequired_tags')
    (tmp_path / "v.toml").write_text(venue)
    script = f"""
        openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 \\
            -subj /CN=localhost -keyout key -out cert
        fwbsim certify --strict --config v.toml --case venue-logout,fine-prices --junit j.xml \\
            --client-name Acme --client-version 4.2 --run "fwbsim certify client" {FREE_PORTS}
    """
    done = shell(script, tmp_path)
    assert (done.returncode, "over TLS" in done.stdout) == (0, True), done.stdout
    facts = {p.get("name"): p.get("value") for p in parse(tmp_path / "j.xml").iter("property")}
    named = [facts[name] for name in ("Client", "Client's version", "Session", "Checks")]
    assert named == ["Acme", "4.2", "ACME1 to FWB", "strict"]
