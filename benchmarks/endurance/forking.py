"""Starting `fwbsim serve` as a fork of a process that has already done the imports."""

import json
import multiprocessing
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fwbsim.cli import main
from fwbsim.launcher import LaunchError, RunningVenue

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload([__name__, f"{__package__}.warm"])


def _serve(arguments: list[str], log: Path) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 2)
    sys.argv = ["fwbsim", "serve", "--fix-port=0", "--http-port=0", *arguments]
    main()


class Fork:
    """As much of the launcher's child and of its Popen as a trial uses."""

    def __init__(self, config: Path, state: Path) -> None:
        self._ready, self._log = config.with_name("ready.json"), config.with_name("log")
        self._ready.unlink(missing_ok=True)
        arguments = [f"--config={config}", f"--state={state}", f"--ready-file={self._ready}"]
        self._process = _CONTEXT.Process(target=_serve, args=[arguments, self._log], daemon=True)
        self._process.start()
        self.process = self
        self.kill: Callable[[], None] = self._process.kill
        self.wait: Callable[[], None] = self._process.join

    def poll(self) -> int | None:
        return self._process.exitcode

    def log(self) -> str:
        return self._log.read_text()

    def stop(self) -> None:
        self._process.terminate()
        self.wait()

    def ready(self) -> Any:
        while not self._ready.exists():
            if self.poll() is not None:
                raise LaunchError(self.log())
            time.sleep(0.005)
        return json.loads(self._ready.read_text())


def launch_fork(config: Path, *, state: Path) -> RunningVenue:
    fork: Any = Fork(config, state)
    return RunningVenue(fork, fork.ready())
