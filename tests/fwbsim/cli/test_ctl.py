import json
import socket

import pytest
from typer.testing import CliRunner

from fwbsim.cli import app
from fwbsim.cli.operations import operations
from fwbsim.cli.tables import lines
from tests.support.venue import TESTING, threaded_venue


@pytest.fixture(scope="module")
def venue():
    with threaded_venue(TESTING) as running:
        yield running


@pytest.fixture
def ctl(venue):
    def run(line):
        environment = {"FWBSIM_URL": venue.url, "FWBSIM_TOKEN": venue.token}
        return CliRunner().invoke(app, f"ctl {line}", env=environment, catch_exceptions=False)

    venue.reset()
    return run


def test_every_route_is_a_command(ctl, venue):
    document, words = venue.get("/openapi.json"), ctl("--help").stdout.split()
    names = [operation.name for operation in operations(document)]
    assert len(names) == sum(map(len, document["paths"].values()))
    assert set(names) <= set(words)


def test_an_auction_from_the_shell(ctl):
    assert json.loads(ctl("phase SAP opening_call").stdout)["phase"] == "opening_call"
    ctl("seed-book SAP --asks 60@200 --asks 40@201")
    ctl("counterparty-order --isin SAP --side buy --quantity 100 --price 201 --no-persistent")
    ctl("uncross SAP")
    trades = json.loads(ctl("trades --isin SAP --newest-first").stdout)
    assert [(trade["quantity"], trade["price"]) for trade in trades] == [(40, "201"), (60, "201")]
    assert len(ctl("export-trades").stdout.splitlines()) == 3


def test_a_refusal_is_one_line(ctl):
    result = ctl("uncross SAP")
    assert (result.exit_code, result.stdout) == (1, "")
    assert result.stderr.startswith("error: phase = continuous is refused: only a call")
    assert "the token is wrong" in ctl("time --token other").stderr


def test_a_ready_file_gives_port_and_token(venue, tmp_path):
    path = tmp_path / "ready.json"
    command = ["ctl", "clock", "--advance-seconds", "0", f"--ready-file={path}"]
    path.write_text(json.dumps(venue.server.ready))
    assert json.loads(CliRunner().invoke(app, command).stdout)["mode"] == "manual"
    path.write_text("[]")
    assert "not what `fwbsim serve --ready-file` writes" in CliRunner().invoke(app, command).stderr


def test_without_a_venue_there_is_still_help(ctl):
    with socket.socket() as unserved:
        unserved.bind(("127.0.0.1", 0))
        url = f"--url http://127.0.0.1:{unserved.getsockname()[1]}"
        assert "is `fwbsim serve` running there?" in ctl(f"{url} time").stderr
        assert "--advance-seconds" in ctl(f"{url} clock --help").stdout


def test_a_table_fits_the_terminal_and_cannot_steer_it():
    rows = [{"id": 1, "text": "\x1b[2J", "none": None, "long": "x" * 40}]
    assert list(lines({"phase": "call", "rows": rows}, width=30)) == [
        "phase  call",
        "rows:",
        "  id  text",
        '  1   "\\u001b[2J"',
        "  (--json also has long)",
    ]
