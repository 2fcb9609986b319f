"""The commands and the manual's examples, as a user runs them."""

import asyncio
import re
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest
from typer.testing import CliRunner

from fwbsim.bots import cli
from tests.support.bots import until
from tests.support.manual import CHECKOUT, blocks
from tests.support.venue import threaded_venue

EXAMPLE = CHECKOUT / "examples/own_sponsor.py"


@pytest.fixture(scope="module")
def shared_demo():
    with threaded_venue() as venue:
        yield venue


@pytest.fixture
def demo(shared_demo):
    shared_demo.reset(keep_connections=False)
    return shared_demo


@contextmanager
def python(*arguments):
    command = [sys.executable, "-u", *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition):
    asyncio.run(until(condition))


def quoting(venue, member):
    rows = venue.get("/api/obligations", member=member)
    return venue.session(member).logged_on and {row["verdict"] for row in rows} == {"quoted"}


def test_the_four_commands_need_only_the_port_of_the_demo_and_stop_with_a_logout(demo):
    def bot(*arguments):
        return python("-m", "fwbsim", "bot", *arguments, "--port", demo.fix_port)

    with bot("sponsor") as sponsor, bot("quote-provider") as issuer, bot("specialist") as spec:
        for process in sponsor, issuer, spec:
            assert " is logged on to 127.0.0.1" in process.stdout.readline()
            assert ": quote " in process.stdout.readline()
        wait_for(lambda: all(quoting(demo, name) for name in ("SPONSOR1", "ISSUER1", "SPEC1")))
        with bot("flow", "--rate", 1000, "--orders", 100) as flow:
            assert len(re.findall(r": (?:buy|sell) \d+ at ", flow.communicate()[0])) == 100
            assert flow.returncode == 0
        for process, how in (
            (sponsor, signal.SIGINT),
            (issuer, signal.SIGTERM),
            (spec, signal.SIGTERM),
        ):
            process.send_signal(how)
            assert re.search(r": (bought|sold) \d+ at ", process.stdout.read())
            assert process.wait() == 0
    names = "SPONSOR1", "ISSUER1", "SPEC1", "FLOW1"
    assert {demo.session(name).last_disconnect for name in names} == {"client_logout"}


def test_the_manuals_strategy_quotes_and_is_filled(demo):
    assert EXAMPLE.read_text() in blocks("bots.md", "python")
    with python(EXAMPLE, demo.fix_port) as sponsor:
        wait_for(lambda: str(demo.book("SAP").asks[0].price) == "200.04")
        demo.buy("SAP", 100)
        assert sponsor.stdout.readline() == "sell 100 at 200.04, position -100\n"
        wait_for(lambda: str(demo.book("SAP").bids[0].price) == "200.01")


def test_the_manuals_client_gets_its_fill(demo, capsys):
    (code,) = [part for part in blocks("bots.md", "python") if "async" in part]
    exec(code.replace("9878", str(demo.fix_port)), {})
    assert "100 at 200.1" in capsys.readouterr().out.splitlines()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("sponsor --comp-id NOBODY", "refused the Logon of NOBODY: SenderCompID (49) 'NOBODY' is"),
        ("sponsor --symbol sap,cert", "SPONSOR1 cannot work in CERT: its model is not continuous"),
        ("specialist --comp-id BROKER1", "; FUND: its member is not licensed to quote it"),
        ("sponsor --spread wide", "--spread is 'wide'; give a percentage"),
        ("sponsor --spread nan", "the spread is NaN %"),
        ("sponsor --size 0", "the size is 0"),
        ("flow --rate 0", "the rate is 0"),
        ("flow --resting 1001", "from 1 to 1000 can"),
        ("flow --begin-string FIX.4.3", "not one of FIX.4.2, FIX.4.4, FIXT.1.1"),
        ("flow --state-file absent/state", "absent/state cannot be written"),
        ("flow --tls-certificate absent.pem", "absent.pem: No such file"),
        ("flow --tls-certificate pyproject.toml", "pyproject.toml is not a PEM certificate"),
    ],
)
def test_a_mistake_is_one_line_that_names_it(demo, arguments, cause, monkeypatch):
    monkeypatch.chdir(CHECKOUT)
    monkeypatch.setattr(cli, "_print_log", lambda quiet: None)
    result = CliRunner().invoke(cli.app, [*arguments.split(), "--port", str(demo.fix_port)])
    (line,) = result.stderr.splitlines()
    assert (result.exit_code, line[:7]) == (1, "error: ")
    assert cause in line


def test_the_bots_import_no_package_whose_name_a_user_may_have():
    ours = "{'engine', 'gateway', 'fix_specs'}"
    with python("-c", f"import sys, fwbsim.bots; print(sorted({ours} & set(sys.modules)))") as run:
        assert run.stdout.read() == "[]\n"
