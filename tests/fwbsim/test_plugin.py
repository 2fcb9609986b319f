"""The plugin in somebody else's project, with packages named like ours."""

import os
import subprocess
import sys

from tests.support.manual import blocks

THEIR_TESTS = """
import engine, gateway, pytest

@pytest.mark.parametrize("run", range(4))
def test_each_test_gets_a_fresh_venue(fwb_venue, run):
    assert gateway.OWNER == engine.OWNER == "theirs"
    assert fwb_venue.trades() == []
    assert fwb_venue.session("BROKER1").next_in == 1
    assert fwb_venue.clock().now.hour == 10
    fwb_venue.seed_book("SAP", bids="10@200", asks="10@200")
    fwb_venue.set_numbers("BROKER1", next_in=9)
    fwb_venue.advance(3600)
    assert len(fwb_venue.trades()) == 1

@pytest.mark.xdist_group("own")
@pytest.mark.fwb_config("own.toml")
@pytest.mark.parametrize("run", range(2))
def test_a_venue_that_a_test_killed_is_replaced(fwb_venue, run):
    assert (fwb_venue.comp_id, fwb_venue.instruments()) == ("XFRA", [])
    fwb_venue.process.kill()

def test_that_fails(fwb_venue):
    import socket
    with socket.create_connection((fwb_venue.host, fwb_venue.fix_port)) as line:
        line.sendall(b"GET / HTTP/1.1\\r\\n\\r\\n")
        line.recv(1000)
    assert False
"""


def test_in_a_foreign_project_under_xdist(tmp_path):
    for package in ("gateway", "engine", "fix_specs"):
        (tmp_path / package).mkdir()
        (tmp_path / package / "__init__.py").write_text("OWNER = 'theirs'")
    (tmp_path / "holidays.py").write_text("raise SystemExit('a dependency is shadowed')")
    (tmp_path / "own.toml").write_text("venue.comp_id = 'XFRA'")
    (tmp_path / "test_theirs.py").write_text(THEIR_TESTS)
    (tmp_path / "test_manual.py").write_text(blocks("pytest.md", "python")[0])
    plugins = ["-p", "xdist.plugin", "-p", "fwbsim.plugin"]
    ended = subprocess.run(
        [sys.executable, "-m", "pytest", *plugins, "-n2", "--dist=loadgroup", "--strict-markers"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
    )
    assert "1 failed, 7 passed" in ended.stdout, ended.stdout + ended.stderr
    assert "logon refused" in ended.stdout.partition("Captured fwbsim log")[2]


def test_a_run_that_does_not_use_it_loads_and_hooks_nothing_else(tmp_path):
    (tmp_path / "test_theirs.py").write_text("""
import sys

def test_alone(pytestconfig):
    assert {m for m in sys.modules if m.startswith("fwbsim")} == {"fwbsim", "fwbsim.plugin"}
    manager = pytestconfig.pluginmanager
    hooks = {hook.name for hook in manager.get_hookcallers(sys.modules["fwbsim.plugin"])}
    assert hooks == {"pytest_addoption", "pytest_configure"}
""")
    ended = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "fwbsim.plugin", "-W", "error"],
        cwd=tmp_path,
        env=os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
    )
    assert "1 passed" in ended.stdout, ended.stdout + ended.stderr
