"""`fwbsim serve` as a process."""

import json
import signal
import socket
import subprocess
import sys

import pytest

from fwbsim.launcher import launch
from tests.support.fixclient import FixClient

SERVE = [sys.executable, "-m", "fwbsim", "serve", "--http-port", "0"]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_the_card_says_how_to_connect_and_a_signal_logs_clients_out(tmp_path, number):
    options = ["--fix-port=0", "--ready-file=ready.json", "--state=state", "--log-json"]
    with subprocess.Popen(
        SERVE + options, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            assert "the demo" in process.stdout.readline()
            ready = json.loads((tmp_path / "ready.json").read_text())
            with FixClient(ready["fix_port"], "BROKER1") as client:
                process.send_signal(number)
                client.expect("5", "58=The venue is shutting down")
                client.send("5")
            assert process.wait(60) == 0
        finally:
            process.kill()
        card, log = process.stdout.read(), process.stderr.read()
    assert f"127.0.0.1:{ready['fix_port']}, TargetCompID XETR" in card
    assert f"http://127.0.0.1:{ready['http_port']}/#token={ready['token']}" in card
    assert "BROKER1" in card
    assert "DE0007164600" in card
    assert "BROKER1" in [json.loads(line).get("session") for line in log.splitlines()]
    assert [path.name for path in (tmp_path / "state").iterdir()] == ["fwbsim.sqlite"]


def test_a_port_in_use_is_one_line():
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        ended = subprocess.run([*SERVE, f"--fix-port={port}"], capture_output=True, text=True)
    assert (ended.returncode, ended.stdout, ended.stderr.count("\n")) == (1, "", 1)
    assert ended.stderr.startswith(f"error: the FIX port {port} is already in use")


def test_with_bots_the_venue_is_ready_once_they_quote():
    with launch(options=["--bots"]) as venue:
        online = {session.comp_id for session in venue.sessions() if session.logged_on}
        quoting = {quote["session"] for quote in venue.get("/api/quotes")}
    assert online == {"BOT-SPONSOR", "BOT-ISSUER", "BOT-SPEC", "BOT-FLOW"}
    assert {"BOT-SPONSOR", "BOT-ISSUER"} <= quoting
    assert venue.process.returncode == 0
