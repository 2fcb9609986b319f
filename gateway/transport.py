"""Sockets and one timer for the session layer, on asyncio or uvloop."""

from __future__ import annotations

import asyncio
import contextlib
import socket
import ssl
from collections.abc import Callable
from pathlib import Path
from time import monotonic
from typing import cast

from gateway.polling import BusyPoll
from gateway.session import Acceptor, DisconnectReason, LogonRefused
from gateway.session.connection import Connection
from gateway.venue import Venue

LINGER_SECONDS = 5
"""How long a closed connection may take to read our last bytes."""
MAX_LINGERING = 256
_BACKLOG = 1024
_TLS_RECORD_BYTES = 1 << 14
_LONGEST_SLEEP_SECONDS = 3_600


def tls_context(certificate: Path, key: Path | None = None) -> ssl.SSLContext:
    """A server context from PEM files. Raises ValueError, naming the file and the cause."""
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    for path in filter(None, (certificate, key)):
        if not path.is_file():
            raise ValueError(f"{path}: no such file")
    try:
        context.load_cert_chain(certificate, key, password=b"")
    except OSError as error:
        files = f"{certificate}, {key}" if key else certificate
        text = f"{files}: not a PEM certificate with its unencrypted private key ({error})"
        raise ValueError(text) from error
    return context


async def listen(
    acceptor: Acceptor, venue: Venue, host: str, port: int, tls: ssl.SSLContext | None = None
) -> Listener:
    """Start accepting FIX connections. Raises OSError if the address cannot be had."""
    listener = Listener(acceptor, venue)
    listener.server = await asyncio.get_running_loop().create_server(
        lambda: _TlsSocket(listener, tls) if tls else _Socket(listener),
        host,
        port,
        backlog=_BACKLOG,
    )
    return listener


class Listener:
    server: asyncio.Server

    def __init__(self, acceptor: Acceptor, venue: Venue) -> None:
        self.acceptor = acceptor
        self.venue = venue
        self.sockets: set[_Socket] = set()
        self.lingering: dict[_Socket, asyncio.TimerHandle] = {}
        self.all_closed = asyncio.Event()
        self._loop = asyncio.get_running_loop()
        self.busy_poll = BusyPoll(self._loop)
        self._timer: asyncio.Handle | None = None
        acceptor.on_deadline = self._arm
        self._arm(acceptor.deadline)

    @property
    def port(self) -> int:
        return int(self.server.sockets[0].getsockname()[1])

    async def close(self, text: str = "The venue is shutting down") -> None:
        """Stop listening, send everyone a Logout, and wait briefly for their answers."""
        self.server.close()
        self.run(lambda: self.acceptor.logout_all(text))
        if self.sockets:
            self.all_closed.clear()
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self.all_closed.wait(), self.acceptor.limits.logout_seconds)
        for link in list(self.sockets):
            link.eof_received()
            link.abort()
        self.acceptor.on_deadline = lambda deadline: None
        if self._timer:
            self._timer.cancel()

    def run(self, step: Callable[[], object]) -> None:
        self.venue.begin()
        try:
            step()
        finally:
            self.venue.commit()

    def linger(self, link: _Socket) -> None:
        """Give a closed connection a little time to read. With too many such, drop the oldest."""
        if len(self.lingering) >= MAX_LINGERING:
            oldest = next(iter(self.lingering))
            self.lingering.pop(oldest).cancel()
            oldest.abort()
        self.lingering[link] = self._loop.call_later(LINGER_SECONDS, link.abort)

    def _arm(self, deadline: float) -> None:
        if self._timer:
            self._timer.cancel()
        delay = min(deadline - self.acceptor.now(), _LONGEST_SLEEP_SECONDS)
        if delay <= 0:
            self._timer = self._loop.call_soon(self.run, self.acceptor.tick)
        else:
            # The loop's timers count whole milliseconds, and would otherwise fire just too soon.
            self._timer = self._loop.call_later(delay + 0.001, self.run, self.acceptor.tick)


class _Socket(asyncio.Protocol):
    """Feeds a connection, and is its Link."""

    connection: Connection
    _transport: asyncio.Transport

    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._venue = listener.venue
        self._acceptor = listener.acceptor

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        with contextlib.suppress(OSError):
            transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # uvloop puts off a write below its high-water mark until the end of the loop's round.
        self._transport.set_write_buffer_limits(high=0)
        self._listener.sockets.add(self)
        self._listener.run(self._connect)

    def _connect(self) -> None:
        host, port, *_ = self._transport.get_extra_info("peername") or ("unknown", 0)
        self.connection = self._acceptor.connect(self, f"{host}:{port}")

    def data_received(self, data: bytes) -> None:
        began = monotonic()
        self._venue.begin()
        try:
            self._acceptor.receive(self.connection, data)
        finally:
            self._venue.commit()
        self._listener.busy_poll.after_read(began)

    def eof_received(self) -> None:
        """Free the session at once, for a client that reconnects without a pause."""
        if not self.connection.conversation.ended:
            self._listener.run(lambda: self._acceptor.lost(self.connection))

    def connection_lost(self, exc: Exception | None) -> None:
        self.eof_received()
        if timer := self._listener.lingering.pop(self, None):
            timer.cancel()
        self._listener.sockets.discard(self)
        if not self._listener.sockets:
            self._listener.all_closed.set()

    def write(self, data: bytes) -> None:
        if not self._transport.is_closing():
            self._transport.write(data)

    def unsent(self) -> int:
        return 0 if self._transport.is_closing() else self._transport.get_write_buffer_size()

    def pause_reading(self) -> None:
        if not self._transport.is_closing():
            self._transport.pause_reading()

    def resume_reading(self) -> None:
        if not self._transport.is_closing():
            self._transport.resume_reading()

    def close(self) -> None:
        """Half-close and discard further input: closing on unread input resets the connection,
        which can cost the client our Logout."""
        if self._transport.is_closing():
            return
        self._listener.linger(self)
        self.resume_reading()
        try:
            self._transport.write_eof()
        except OSError:
            self.abort()

    def abort(self) -> None:
        self._transport.abort()


class _TlsSocket(_Socket):
    """The loop's own TLS hides a failed handshake, and the connection until then, from us."""

    def __init__(self, listener: Listener, context: ssl.SSLContext) -> None:
        super().__init__(listener)
        self._incoming, self._outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._tls = context.wrap_bio(self._incoming, self._outgoing, server_side=True)

    def data_received(self, data: bytes) -> None:
        if self.connection.conversation.ended:
            return
        self._incoming.write(data)
        records, ended, refusal = [], True, None
        try:
            while record := self._tls.read(_TLS_RECORD_BYTES):
                records.append(record)
        except ssl.SSLWantReadError:
            ended = False
        except ssl.SSLError as error:
            plain = data.startswith(b"8=FIX")
            text = "the client speaks plain FIX" if plain else f"TLS failed: {error.reason}"
            accepted = "TLS 1.2 or later, from a client that trusts the venue's certificate"
            refusal = LogonRefused(text, DisconnectReason.TLS_FAILED, accepted=accepted)
        super().write(self._outgoing.read())
        if records:
            super().data_received(b"".join(records))
        if refusal:
            self._listener.run(lambda: self._acceptor.refuse(self.connection, refusal))
        elif ended:
            self.eof_received()

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        del self._tls, self._incoming, self._outgoing  # Large, and we are part of a cycle.

    def write(self, data: bytes) -> None:
        if self._transport.is_closing():
            return
        with contextlib.suppress(ssl.SSLError):
            self._tls.write(data)
        super().write(self._outgoing.read())

    def close(self) -> None:
        if self._transport.is_closing():
            return
        with contextlib.suppress(ssl.SSLError):
            self._tls.unwrap()
        super().write(self._outgoing.read())
        super().close()
