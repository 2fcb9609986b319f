"""Installed outside the checkout. The dependencies are borrowed, so that no network is needed."""

import json
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]
THEIRS = "engine", "fix_specs", "gateway"

EVERY_MODULE = f"""
import importlib, pkgutil, sys, fwbsim
for module in pkgutil.walk_packages(fwbsim.__path__, "fwbsim."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
assert not sys.modules.keys() & {THEIRS}
fwbsim._installation.prefer_own_packages()
import engine
print(engine.OWNER)
"""

THEIR_TEST = """
import engine, gateway

def test_both(fwb_venue):
    assert gateway.OWNER == engine.OWNER == "theirs"
    assert fwb_venue.trades() == []
"""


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


class Project:
    """An environment with packages of its own that are named like the checkout's folders."""

    def __init__(self, folder):
        self.folder, home = folder, folder / "venv"
        venv.create(home, symlinks=True)
        self.python, self.fwbsim = home / "bin/python", home / "bin/fwbsim"
        self.packages = next(home.glob("lib/*/site-packages"))
        (self.packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
        for name in THEIRS:
            (self.packages / name).mkdir()
            (self.packages / name / "__init__.py").write_text("OWNER = 'theirs'")

    def run(self, *command):
        return run(*command, cwd=self.folder, timeout=150)

    def files(self):
        paths = (path for path in self.packages.rglob("*") if "__pycache__" not in path.parts)
        return {path: path.read_bytes() for path in paths if path.is_file()}

    def first_order(self):
        serve = [self.fwbsim, "serve", "--fix-port=0", "--http-port=0", "--ready-file=ready"]
        with subprocess.Popen(serve, cwd=self.folder, stdout=subprocess.PIPE) as process:
            try:
                assert b"serving the demo" in process.stdout.readline()
                port = json.loads((self.folder / "ready").read_text())["fix_port"]
                return self.run(self.python, CHECKOUT / "examples/first_order.py", str(port))
            finally:
                process.kill()


@pytest.mark.parametrize("source", [wheel, git_url])
def test_it_comes_works_and_goes_without_touching_their_packages(tmp_path, source):
    project = Project(tmp_path)
    before, pip = project.files(), (project.python, "-m", "pip")
    offline = "--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir", "--no-compile"
    project.run(*pip, "install", "-I", *offline, source(tmp_path / "source"))
    after = project.files()
    assert before.items() <= after.items()
    added = {path.relative_to(project.packages).parts[0] for path in after.keys() - before.keys()}
    assert {name.partition("-")[0] for name in added} == {"fwbsim"}

    assert project.first_order() == "Bought 100 SAP at 200.1\n"
    if source is wheel:
        assert project.run(project.python, "-c", EVERY_MODULE) == "theirs\n"
        client = f"{project.fwbsim} certify client"
        project.run(project.fwbsim, "certify", "--profile=basic-orders", "--run", client)
        (tmp_path / "test_theirs.py").write_text(THEIR_TEST)
        assert "1 passed" in project.run(project.python, "-m", "pytest", "test_theirs.py")

    project.run(*pip, "uninstall", "--yes", "fwbsim")
    assert project.files() == before
