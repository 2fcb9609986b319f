"""One connection, as asyncio reports it."""

import asyncio
from collections.abc import Callable
from typing import cast

from fwbsim.bots.fix.message import Message, Reader


class Line(asyncio.Protocol):
    """Hands on the messages of each read. `ended` gives the cause, or what the handler raised."""

    transport: asyncio.Transport

    def __init__(self, take: Callable[[list[Message]], None]) -> None:
        self.ended: asyncio.Future[str] = asyncio.get_running_loop().create_future()
        self._take = take
        self._reader = Reader()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        try:
            messages = list(self._reader.feed(data))
        except ConnectionError as error:
            self.connection_lost(error)
        if self.ended.done():
            return
        try:
            self._take(messages)
        except (Exception, SystemExit) as error:
            if self.ended.done():
                raise
            self.ended.set_exception(error)

    def connection_lost(self, exc: Exception | None) -> None:
        cause = exc and (getattr(exc, "strerror", None) or str(exc))
        self.close(cause or "the venue closed the connection")

    def close(self, cause: str) -> None:
        self.transport.close()
        if not self.ended.done():
            self.ended.set_result(cause)
