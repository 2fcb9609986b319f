"""Starting a venue as a subprocess, apart from the caller's own packages."""

import json
import os
import subprocess
import sys
import tempfile
import time
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fwbsim._installation import ROOT
from fwbsim.client import ControlClient

__all__ = ["LaunchError", "RunningVenue", "launch"]

_HOST = "127.0.0.1"
_STOP_SECONDS = 30
# The caller's import path goes last, so that nothing on it can shadow what is installed.
_START = "import sys; sys.path += {!r}; from fwbsim.cli import main; main()"


class LaunchError(Exception):
    """The venue did not start. The message is what it said."""


class RunningVenue(ControlClient):
    """A venue's process, and a client of it. It ends with `close`, or with this process."""

    def __init__(self, child: "_Child", ready: dict[str, Any]) -> None:
        super().__init__(f"http://{_HOST}:{ready['http_port']}", ready["token"])
        self._child = child
        self.process = child.process
        self.host = _HOST
        self.fix_port: int = ready["fix_port"]
        self.http_port: int = ready["http_port"]
        self.comp_id: str = self.get("/api/venue")["comp_id"]
        """The venue's CompID, which is a client's TargetCompID."""

    @property
    def log(self) -> str:
        """What the venue has logged so far."""
        return self._child.log()

    def close(self) -> None:
        """Stop the venue in good order: its clients get a Logout."""
        super().close()
        self._child.stop()


def launch(
    config: Path | str | None = None,
    *,
    state: Path | str | None = None,
    fix_port: int = 0,
    http_port: int = 0,
    options: Sequence[str] = (),
    timeout: float = 60,
) -> RunningVenue:
    """Run `fwbsim serve` on loopback, with a configuration file or else the demo."""
    chosen = {"config": config, "state": state, "fix-port": fix_port, "http-port": http_port}
    arguments = [f"--{name}={value}" for name, value in chosen.items() if value is not None]
    child = _Child([*arguments, *options])
    try:
        return RunningVenue(child, child.await_ready(timeout))
    except BaseException:
        child.process.kill()
        child.stop()
        raise


class _Child:
    def __init__(self, arguments: list[str]) -> None:
        folder = tempfile.TemporaryDirectory(prefix="fwbsim-", ignore_cleanup_errors=True)
        self._ready, self._log = Path(folder.name, "ready.json"), Path(folder.name, "log")
        self._last_log = ""
        start = _START.format([str(ROOT), *map(str, sys.path)])
        fixed = [f"--host={_HOST}", f"--ready-file={self._ready}", "--stop-with-stdin"]
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", start, "serve", *fixed, *arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=log,
                env={name: value for name, value in os.environ.items() if name != "PYTHONPATH"},
            )
        self._clean_up = weakref.finalize(self, _end, self.process, folder)

    def await_ready(self, timeout: float) -> Any:
        deadline = time.monotonic() + timeout
        while not self._ready.exists():
            if self.process.poll() is not None:
                raise LaunchError(self.log().strip().removeprefix("error: "))
            if time.monotonic() > deadline:
                raise LaunchError(f"the venue did not start within {timeout} seconds")
            time.sleep(0.01)
        return json.loads(self._ready.read_text())

    def log(self) -> str:
        if self._clean_up.alive:
            self._last_log = self._log.read_text("utf-8", errors="replace")
        return self._last_log

    def stop(self) -> None:
        _stop(self.process)
        self.log()
        self._clean_up()


def _stop(process: subprocess.Popen[bytes]) -> None:
    assert process.stdin is not None
    process.stdin.close()
    if sys.platform != "win32":
        process.terminate()  # A forked copy of this process would keep the pipe open.
    try:
        process.wait(_STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def _end(process: subprocess.Popen[bytes], folder: tempfile.TemporaryDirectory[str]) -> None:
    _stop(process)
    folder.cleanup()
