"""Installed outside the checkout. The dependencies are borrowed, so that no network is needed."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]


def run(*command, **options):
    ended = subprocess.run(command, capture_output=True, text=True, **options)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return ended.stdout


def wheel(folder):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=CHECKOUT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    """Of the working tree, as far as git does not ignore it."""
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    run("git", "init", "--bare", folder)
    git = "git", f"--git-dir={folder}", "-c", "user.name=t", "-c", "user.email=t@localhost"
    run(*git, "--work-tree=.", "add", "--", ".", ":!tests", ":!docs", cwd=CHECKOUT)
    run(*git, "--work-tree=.", "commit", "--no-gpg-sign", "-m", "Snapshot", cwd=CHECKOUT)
    return f"git+{folder.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_the_first_order_gets_a_fill(tmp_path, source):
    home = tmp_path / "venv"
    venv.create(home, symlinks=True)
    python, packages = home / "bin/python", next(home.glob("lib/*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    offline = "--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir", "--no-compile"
    run(python, "-m", "pip", "install", "-I", *offline, source(tmp_path / "source"), cwd=tmp_path)
    assert (packages / "fwbsim/configs/demo.toml").is_file()
    assert "fwbsim.plugin" in next(packages.glob("fwbsim-*/entry_points.txt")).read_text()

    (tmp_path / "gateway").mkdir()
    (tmp_path / "gateway/__init__.py").write_text("raise SystemExit('the wrong gateway')")
    serve = [home / "bin/fwbsim", "serve", "--fix-port=0", "--http-port=0", "--ready-file=ready"]
    theirs = os.environ | {"PYTHONPATH": str(tmp_path)}
    with subprocess.Popen(serve, cwd=tmp_path, env=theirs, stdout=subprocess.PIPE) as process:
        try:
            assert b"serving the demo" in process.stdout.readline()
            port = json.loads((tmp_path / "ready").read_text())["fix_port"]
            said = run(python, CHECKOUT / "examples/first_order.py", str(port), timeout=60)
        finally:
            process.kill()
    assert said == "Bought 100 SAP at 200.1\n"
