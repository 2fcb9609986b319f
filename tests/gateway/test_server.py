import json
import socket
import sqlite3
import ssl
import stat
import subprocess
from contextlib import closing

import pytest

from fwbsim.client import ControlError
from gateway.server import StartError, write_ready_file
from tests.support.fixclient import FixClient
from tests.support.venue import TESTING, threaded_venue

ECHO = """
[[members]]
id = "A"
[[sessions]]
comp_id = "A"
member = "A"
application = "echo"
password = "hunter2"
"""


def refusal(text=ECHO, **options):
    with pytest.raises(StartError) as raised, threaded_venue(text, **options):
        pass
    assert "\n" not in str(raised.value)
    return str(raised.value)


@pytest.mark.parametrize("door", ["FIX", "HTTP"])
def test_a_port_in_use_is_named_and_the_store_is_left_free(door, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        line = refusal(state=tmp_path, **{f"{door.lower()}_port": port})
    assert f"the {door} port {port} is already in use" in line
    with threaded_venue(ECHO, state=tmp_path) as venue:
        assert venue.get("/api/health") == {"status": "ok"}


def test_a_store_in_use_is_refused(tmp_path):
    with threaded_venue(ECHO, state=tmp_path):
        assert "in use by another process" in refusal(state=tmp_path)


def test_a_store_that_is_newer_damaged_or_for_another_venue_is_refused(tmp_path):
    with threaded_venue(ECHO, state=tmp_path):
        pass
    assert "does not fit" in refusal(ECHO + "[venue]\ncomp_id = 'XFRA'", state=tmp_path)
    with closing(sqlite3.connect(tmp_path / "fwbsim.sqlite")) as database:
        database.execute("PRAGMA user_version = 99")
    assert "newer release" in refusal(state=tmp_path)
    (tmp_path / "fwbsim.sqlite").write_bytes(b"no database" * 100)
    assert "damaged" in refusal(state=tmp_path)


def test_the_token_comes_from_the_environment_or_by_chance(monkeypatch):
    monkeypatch.delenv("FWBSIM_TOKEN", raising=False)
    with threaded_venue("") as first, threaded_venue("") as second:
        assert first.token != second.token
        assert len(first.token) >= 32
    monkeypatch.setenv("FWBSIM_TOKEN", "mine")
    with threaded_venue("") as venue:
        assert venue.token == "mine"
    monkeypatch.setenv("FWBSIM_TOKEN", "two words")
    assert "FWBSIM_TOKEN must be" in refusal()


def test_fix_over_tls_with_a_message_log(tmp_path):
    make = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost"
    )
    make += " -keyout key.pem -out cert.pem"
    subprocess.run(make.split(), cwd=tmp_path, check=True, capture_output=True)
    keys = "[venue]\ntls_certificate = 'cert.pem'\ntls_key = 'key.pem'\nmessage_log = 'logs'"
    trusting = ssl.create_default_context(cafile=tmp_path / "cert.pem")
    with (
        threaded_venue(ECHO + keys, tmp_path) as venue,
        FixClient(venue.fix_port, "A", password="hunter2", tls=trusting) as client,
    ):
        client.logout()
    logged = (tmp_path / "logs/A.messages.log").read_text()
    assert logged.count("\x0135=A\x01") == 2
    assert "hunter2" not in logged


def test_a_message_log_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    assert "venue.message_log" in refusal("[venue]\nmessage_log = 'file/logs'", folder=tmp_path)


def test_a_failed_store_shows_in_health_and_refuses_changes():
    with threaded_venue(TESTING) as venue:
        venue.server.venue.failure = "The venue has stopped: disk full"
        for answer in (venue.http.get("/api/health"), venue.http.post("/api/instruments/SAP/halt")):
            assert (answer.status_code, answer.json()["reason"]) == (503, "store_failed")
            assert "disk full" in answer.json()["detail"]
        assert venue.book("SAP").phase == "continuous"


def test_a_venue_lists_xetras_whole_file_and_enforces_its_ticks(shared):
    text = "[[instrument_files]]\npath = 't7-xetr-allTradableInstruments.csv'"
    with threaded_venue(text, shared / "outside/deutsche-boerse") as venue:
        assert venue.get("/api/venue")["instruments"] == 4384
        assert venue.buy("DE0007164600", 1, "200.05").order.status == "new"
        with pytest.raises(ControlError, match=r"the tick here is 0\.05"):
            venue.buy("DE0007164600", 1, "200.01")


def test_the_ready_file_is_private_and_replaces_an_old_one(tmp_path):
    path = tmp_path / "ready.json"
    path.write_text("old")
    write_ready_file(path, {"token": "t"})
    assert json.loads(path.read_text()) == {"token": "t"}
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert list(tmp_path.iterdir()) == [path]
    with pytest.raises(StartError, match="not a plain file"):
        write_ready_file(tmp_path, {})
