"""A venue on its sockets: FIX and HTTP on one loop."""

import asyncio
import errno
import json
import os
import re
import secrets
import socket
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AsyncExitStack, contextmanager, suppress
from pathlib import Path
from typing import Final, Self

import uvicorn
from fastapi import APIRouter, FastAPI

from gateway.config import Config
from gateway.control.app import create_app
from gateway.control.control import Control
from gateway.dialects.desk import Desk
from gateway.journal import StoreError
from gateway.session.message_log import MessageLog
from gateway.setup import Setup
from gateway.transport import listen
from gateway.venue import Venue

MAX_HTTP_CONNECTIONS: Final = 256
_HTTP_GRACE_SECONDS: Final = 1


class StartError(Exception):
    """The venue cannot start. The message says why, in one line."""


class Server:
    """Serves inside `async with`. It prints nothing and leaves signals to its caller."""

    venue: Venue
    desk: Desk
    control: Control
    app: FastAPI

    def __init__(
        self,
        config: Config,
        *,
        state: Path | None = None,
        host: str | None = None,
        fix_port: int | None = None,
        http_port: int | None = None,
        token: str | None = None,
        routers: Sequence[APIRouter] = (),
    ) -> None:
        """What is left out comes from the configuration; the token from FWBSIM_TOKEN or chance."""
        self.config, self._state, self._routers = config, state, routers
        self.host = host or config.venue.host
        self.fix_port = config.venue.fix_port if fix_port is None else fix_port
        self.http_port = config.venue.http_port if http_port is None else http_port
        self.token = token or os.environ.get("FWBSIM_TOKEN") or secrets.token_hex(16)

    @property
    def local_host(self) -> str:
        """Where a client on this machine finds the venue."""
        return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)

    @property
    def url(self) -> str:
        host = self.local_host
        return f"http://{f'[{host}]' if ':' in host else host}:{self.http_port}"

    @property
    def ready(self) -> dict[str, object]:
        """What the ready file says."""
        return {"fix_port": self.fix_port, "http_port": self.http_port, "token": self.token}

    async def __aenter__(self) -> Self:
        """Raises StartError."""
        if not re.fullmatch(r"[!-~]{1,200}", self.token):
            raise StartError("FWBSIM_TOKEN must be up to 200 ASCII characters, without spaces")
        async with AsyncExitStack() as stack:
            try:
                await self._start(stack)
            except StoreError as error:
                raise StartError(str(error)) from error
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    async def _start(self, stack: AsyncExitStack) -> None:
        config = self.config
        setup = Setup(config, self._state)
        venue, self.desk = setup.venue, setup.desk
        self.venue = venue
        stack.callback(venue.close)
        self._log_messages()
        family, self.host = _address(self.host)
        self.control = Control(venue, self.desk, setup.trading, self.token, self.host)
        self.app = create_app(self.control, self._routers)
        self.app.state.setup = setup
        self.desk.start()
        venue.start()
        await venue.caught_up()

        with self._binding("FIX", self.fix_port):
            listener = await listen(venue.acceptor, venue, self.host, self.fix_port, config.tls)
        stack.push_async_callback(listener.close)
        with self._binding("HTTP", self.http_port):
            door = socket.create_server((self.host, self.http_port), family=family)
        stack.enter_context(door).setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.fix_port = self.control.fix_port = listener.port
        self.http_port = self.control.http_port = door.getsockname()[1]
        http = _Http(
            uvicorn.Config(
                self.app,
                lifespan="off",
                ws="none",
                log_config=None,
                log_level="error",
                access_log=False,
                proxy_headers=False,
                server_header=False,
                limit_concurrency=MAX_HTTP_CONNECTIONS,
                timeout_keep_alive=75,
                timeout_graceful_shutdown=_HTTP_GRACE_SECONDS,
            ),
            self.control.closing,
        )
        stack.push_async_callback(self._stop_http, asyncio.create_task(http.serve([door])))

    async def _stop_http(self, serving: asyncio.Task[None]) -> None:
        self.control.closing.set()
        await serving

    def _log_messages(self) -> None:
        config, acceptor = self.config, self.venue.acceptor
        if config.message_log:
            try:
                acceptor.taps.append(MessageLog(config.message_log))
            except OSError as error:
                where = f"{config.name}: venue.message_log: {config.message_log}"
                raise StartError(f"{where}: {error.strerror}") from error

    @contextmanager
    def _binding(self, door: str, port: int) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                cause = f"the {door} port {port} is already in use on {self.host}; stop what "
                cause += f"holds it, or choose another with --{door.lower()}-port (0 picks one)"
            else:
                cause = f"cannot listen for {door} on {self.host}, port {port}: "
                cause += os.strerror(error.errno) if error.errno else str(error)
            raise StartError(cause) from error


class _Http(uvicorn.Server):
    """It waits for an event where uvicorn would poll ten times a second, and takes no signals."""

    def __init__(self, config: uvicorn.Config, closing: asyncio.Event) -> None:
        super().__init__(config)
        self._closing = closing

    async def main_loop(self) -> None:
        await self._closing.wait()

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield


def _address(host: str) -> tuple[socket.AddressFamily, str]:
    """One address for both ports, since a name with two would get two free ports each."""
    try:
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise StartError(f"the host {host!r} is not an address: {error}") from error
    return min((family, str(address[0])) for family, *_, address in found)


@contextmanager
def fresh_ready_file(path: Path | None) -> Iterator[None]:
    """Around a venue's whole life: nobody must take an earlier venue's file for this one's."""
    try:
        if path and path.is_file():
            path.unlink()
    except OSError as error:
        raise StartError(f"cannot remove the old ready file {path}: {error.strerror}") from error
    try:
        yield
    finally:
        with suppress(OSError):
            if path and path.is_file():
                path.unlink()


def write_ready_file(path: Path, content: Mapping[str, object]) -> None:
    """Whole or not at all, and for its owner's eyes only: it holds the token."""
    try:
        if path.exists() and not path.is_file():
            raise StartError(f"cannot write the ready file {path}: it is not a plain file")
        path.parent.mkdir(parents=True, exist_ok=True)
        handle, name = tempfile.mkstemp(dir=path.parent, prefix=".fwbsim-")
        try:
            with os.fdopen(handle, "w") as file:
                json.dump(content, file)
            Path(name).replace(path)
        finally:
            Path(name).unlink(missing_ok=True)
    except OSError as error:
        raise StartError(f"cannot write the ready file {path}: {error.strerror}") from error
