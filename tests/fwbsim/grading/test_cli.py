import json
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from fwbsim.grading.cli import app
from gateway.grading.findings.checks import Check
from tests.support.fixlog import LOGON, quickfix_log
from tests.support.manual import blocks, page

HOSTILE = "<b>[red]\x1b[2J"
REUSED = f"{LOGON}C D 11={HOSTILE}|40=1\nV 8 11={HOSTILE}|150=8|103=6|58={HOSTILE}"


@pytest.fixture
def grade(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(script, *options):
        (tmp_path / "fix.log").write_bytes(quickfix_log(script))
        return CliRunner().invoke(app, ["fix.log", *options])

    return run


@pytest.mark.parametrize(
    ("script", "code", "said"),
    [
        (LOGON, 0, "BROKER1: passed, 0 failures and 0 warnings in 2 messages"),
        (REUSED, 1, "BROKER1: failed, 1 failure and 0 warnings in 4 messages"),
        ("", 2, "fix.log: holds no FIX message"),
        ("C D 11=a", 3, "BROKER1: incomplete"),
    ],
    ids=range(4),
)
def test_the_exit_code_follows_the_verdict(grade, script, code, said):
    result = grade(script)
    assert (result.exit_code, said in result.output.splitlines()[-1]) == (code, True)


def test_a_failure_shows_both_values_the_rule_and_the_message(grade):
    output = grade(REUSED).output
    assert "FAILURE reused_cl_ord_id at line 3\n  expected: a new ClOrdID (11)\n" in output
    assert "  received: <b>[red]\\x1b[2J, which it had used before\n  rule: " in output
    assert ">     3 client 8=FIX.4.4|" in output
    assert "103=6 duplicate" in output and "Market (1; 1 refused)" in output
    assert "\x1b" not in output


def test_json_junit_and_html(grade, tmp_path):
    result = grade(REUSED, "--json", "--junit", "out/junit.xml", "--html", "out/report.html")
    (session,) = json.loads(result.stdout)
    assert (session["source"], session["findings"][0]["line"]) == ("fix.log", 3)
    junit = ElementTree.parse(tmp_path / "out/junit.xml")
    cases = {case.get("name"): case for case in junit.iter("testcase")}
    assert "a new ClOrdID" in cases["reused_cl_ord_id"].find("failure").text
    assert cases["ignored_resend_request"].find("skipped") is not None
    assert [child.tag for child in cases["refused_logon"]] == ["system-out"]
    page = (tmp_path / "out/report.html").read_text()
    assert "&lt;b&gt;[red]" in page and "<b>[red]" not in page and "Rejects by cause" in page


def test_an_incomplete_grade_is_not_green_in_junit(grade, tmp_path):
    grade("C D 11=a", "--junit", "junit.xml")
    assert ElementTree.parse(tmp_path / "junit.xml").getroot().get("errors") == "1"


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["absent.log"], "absent.log: No such file"),
        (["."], "Is a directory"),
        (["--html", "./fix.log"], "would overwrite the log"),
        (["--junit", "fix.log/junit.xml"], "cannot write"),
    ],
)
def test_bad_paths_get_one_line(grade, options, said):
    result = grade(LOGON, *options)
    assert (result.exit_code, len(result.stderr.splitlines())) == (2, 1)
    assert said in result.stderr


def test_a_log_on_standard_input():
    result = CliRunner().invoke(app, ["-", "--client", "BROKER1"], input=quickfix_log("C 0\nV 0"))
    assert (result.exit_code, "standard input" in result.output) == (0, True)


def test_the_manuals_command_and_its_finding(tmp_path, monkeypatch):
    (command,), (finding,) = blocks("grading.md", "sh"), blocks("grading.md", "text")
    monkeypatch.chdir(tmp_path)
    script = """C D 11=a\nV 8 11=a|37=1|150=0|39=0\nC G 11=b|41=a\nV 8 11=b|37=1|150=5|39=0
        +5\nC F 11=c|41=a"""
    Path("client.log").write_bytes(quickfix_log(LOGON + script))
    done = subprocess.run([sys.executable, "-m", *command.split()], capture_output=True, text=True)
    assert (done.returncode, finding in done.stdout) == (1, True)
    assert Path("grade.xml").exists() and Path("grade.html").exists()
    listed = re.findall(r"^\| `(\w+)`", page("grading.md").partition("## Checks")[2], re.MULTILINE)
    assert set(listed) == {check.key for check in Check}


def test_strict_fails_what_the_venue_tolerates(grade):
    script = f"{LOGON}C D 11=a|60="
    assert (grade(script).exit_code, grade(script, "--strict").exit_code) == (0, 1)


def test_a_configuration_gives_the_firms_own_rules(grade, tmp_path):
    session = 'comp_id = "BROKER1"\nmember = "B"\nrequired_tags = { D = [1] }'
    (tmp_path / "venue.toml").write_text(f'[[members]]\nid = "B"\n[[sessions]]\n{session}')
    result = grade(f"{LOGON}C D 11=a", "--config", "venue.toml")
    assert (result.exit_code, "Account (1)" in result.output) == (1, True)
    assert grade(LOGON, "--config", "absent.toml").exit_code == 2
