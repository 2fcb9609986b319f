"""A venue whose log nobody reads, and a bystander in a process of its own who times it."""

import json
import multiprocessing
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path

from benchmarks.harness import Line, configured
from fwbsim.client import ControlClient, ControlError

_BYSTANDER = '\n[[members]]\nid = "BY"\n[[sessions]]\ncomp_id = "BY"\nmember = "BY"\n'
_PATIENCE_SECONDS = 60


@dataclass
class Address:
    fix_port: int
    host: str = "127.0.0.1"
    comp_id: str = "XETR"


@dataclass
class Outcome:
    longest_wait: float = 0
    peak_bytes: int = 0
    stop_seconds: float = 0
    """From SIGINT, which comes while whatever was started in the background still goes on."""


class Stage:
    def __init__(self, orders: int) -> None:
        self.orders = orders
        """How many live orders stand for a large book."""
        self.outcome = Outcome()
        self._stack = ExitStack()

    def start(self, configuration: str, *options: str) -> ControlClient:
        config, state = self._stack.enter_context(configured(configuration + _BYSTANDER))
        self.folder, ready = config.parent, config.with_name("ready.json")
        command = [sys.executable, "-m", "fwbsim", "serve", "--fix-port=0", "--http-port=0"]
        command += [f"--config={config}", f"--state={state}", f"--ready-file={ready}", *options]
        self._process = process = self._stack.enter_context(
            subprocess.Popen(
                command, cwd=self.folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
            )
        )
        self._stack.callback(process.kill)
        while not ready.exists():
            if process.poll() is not None:
                raise RuntimeError(f"the venue did not start: {process.communicate()[1]!r}")
            time.sleep(0.05)
        facts = json.loads(ready.read_text())
        self.address, self._http_port, self._token = (
            Address(facts["fix_port"]),
            facts["http_port"],
            facts["token"],
        )
        return self.control()

    def control(self) -> ControlClient:
        url = f"http://127.0.0.1:{self._http_port}"
        return self._stack.enter_context(ControlClient(url, self._token))

    def line(self, comp_id: str = "M0") -> Line:
        line = Line(self.address, comp_id)
        self._stack.callback(line.socket.close)
        return line

    def fix_socket(self) -> socket.socket:
        return self._socket(self.address.fix_port)

    def request(self, path: str) -> socket.socket:
        """A GET whose answer is left unread."""
        door = self._socket(self._http_port)
        head = f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer {self._token}"
        door.sendall(f"{head}\r\n\r\n".encode())
        return door

    def _socket(self, port: int) -> socket.socket:
        opened = socket.create_connection(("127.0.0.1", port), _PATIENCE_SECONDS)
        return self._stack.enter_context(opened)

    def meanwhile(self, action: Callable[[], object]) -> None:
        """In the background, for as long as the venue lets it."""

        def act() -> None:
            with suppress(OSError, ControlError):
                action()

        threading.Thread(target=act, daemon=True).start()

    def pour(self, line: Line, messages: Iterable[bytes], *, reading: bool = True) -> None:
        """Send in the background. Answers, refusals too, are thrown away or left unread."""
        data = b"".join(messages)
        self.meanwhile(lambda: line.socket.sendall(data))
        if reading:
            self.meanwhile(lambda: all(iter(line.receive, b"")))

    @contextmanager
    def watched(self) -> Iterator[None]:
        ours, theirs = multiprocessing.Pipe()
        spawning = multiprocessing.get_context("spawn")
        bystander = spawning.Process(target=_stand_by, args=[self.address, theirs], daemon=True)
        bystander.start()
        theirs.close()
        ours.recv()
        try:
            yield
        finally:
            ours.send("enough")
            self.outcome.longest_wait = ours.recv()
            bystander.join()
        status = Path(f"/proc/{self._process.pid}/status").read_text()
        self.outcome.peak_bytes = int(status.partition("VmHWM:")[2].split()[0]) * 1024
        start = time.perf_counter()
        self._process.send_signal(signal.SIGINT)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_PATIENCE_SECONDS)
        self.outcome.stop_seconds = time.perf_counter() - start

    def close(self) -> None:
        self._stack.close()


def _stand_by(address: Address, pipe: Connection) -> None:
    line, longest, last = Line(address, "BY"), 0.0, False
    pipe.send("ready")
    while not last:
        last, start = pipe.poll(0.005), time.perf_counter()
        with suppress(TimeoutError):
            line.socket.sendall(line.encode("1", "112=still there|"))
            line.read_until(b"\x01112=still there\x01")
        longest = max(longest, time.perf_counter() - start)
    pipe.send(longest)
