"""What every request passes: site, token and size, then its turn. And what every answer passes."""

import asyncio
import json
import re
from contextlib import suppress
from hmac import compare_digest
from ipaddress import ip_address
from typing import Final

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gateway.control.audit import Act
from gateway.control.control import Control
from gateway.control.errors import ApiError
from gateway.control.pacing import Lane, Pace

HEALTH: Final = "/api/health"
MAX_BODY_BYTES: Final = 1 << 20
MAX_BODY_COMMAS: Final = 10_000  # Checking a value takes far longer than reading it.
BODY_SECONDS: Final = 30
MAX_UNREAD_BYTES: Final = 64 << 20
_PIECE: Final = 64 << 10
_THOUSANDTHS: Final = r"[1-9][0-9]{0,2}\.[0-9]{3}"
_READING: Final = frozenset({"GET", "HEAD", "OPTIONS"})
_UNSTATED_TYPES: Final = ("", "application/x-www-form-urlencoded")  # What `curl -d` sends.
_HEADERS: Final = {
    "cache-control": "no-store",
    "content-security-policy": "default-src 'self'; img-src 'self' data:; "
    "style-src 'self' 'unsafe-inline'; base-uri 'none'; frame-ancestors 'none'",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "no-referrer",
    "x-content-type-options": "nosniff",
}


class Guard:
    def __init__(self, app: ASGIApp, control: Control) -> None:
        self._app = app
        self._control = control
        self._reads, self._changes = Lane(control.closing), Lane(control.closing)
        self._unread: dict[asyncio.Timeout, int] = {}  # Answers on their way, oldest first.

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        try:
            await self._serve(scope, receive, send)
        except ApiError as error:
            await error.response()(scope, receive, send)
        except RuntimeError as error:
            # A refusal in the middle of an answer. The server closes the line.
            if not isinstance(error.__cause__, ApiError):
                raise
        except asyncio.CancelledError:
            if not self._control.closing.is_set():
                raise

    async def _serve(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers, path = Headers(scope=scope), scope["path"]
        private = path != HEALTH and path.split("/")[1:2] in (["api"], ["metrics"])
        self._check_host(headers)
        if private:
            _check_site(headers)
            self._check_token(headers)
        body = await _read_body(headers, receive)
        if headers.get("content-type", "") in _UNSTATED_TYPES:
            MutableHeaders(scope=scope)["content-type"] = "application/json"
        changing = private and scope["method"] not in _READING
        gone = Request(scope, receive).is_disconnected
        pace = Pace(self._changes) if changing else Pace(self._reads, gone)
        unread: list[Message] = []

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        async def answer(message: Message) -> None:
            pace.rest()
            if message["type"] != "http.response.start":
                await self._deliver(message, send)
                return
            if changing:
                scope["act"].conclude(message["status"])
                await scope["act"].finished()
            outgoing = MutableHeaders(scope=message)
            for name, value in _HEADERS.items():
                outgoing.setdefault(name, value)
            await send(message)

        async with pace.serving():
            if changing:
                body = _as_written(body)
                scope["act"] = Act(self._control, scope, body)
            unread.append({"type": "http.request", "body": body})
            await self._app(scope, replay, answer)

    async def _deliver(self, message: Message, send: Send) -> None:
        """In pieces, so that slow readers' answers stay here, where the oldest can be given up."""
        body = message.get("body", b"")
        if len(body) <= _PIECE:
            await send(message)
            return
        while self._unread and sum(self._unread.values()) + len(body) > MAX_UNREAD_BYTES:
            del self._unread[oldest := next(iter(self._unread))]
            if not oldest.expired():
                oldest.reschedule(0)
        with suppress(TimeoutError):  # The server closes the line of an unfinished answer.
            async with asyncio.timeout(None) as patience:
                self._unread[patience] = len(body)
                try:
                    for start in range(0, len(body), _PIECE):
                        more = start + _PIECE < len(body) or message.get("more_body", False)
                        await send(
                            {**message, "body": body[start : start + _PIECE], "more_body": more}
                        )
                finally:
                    self._unread.pop(patience, None)

    def _check_host(self, headers: Headers) -> None:
        """A site can point its own name at 127.0.0.1, so on loopback no other name is served."""
        host = headers.get("host", "localhost")
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        if is_loopback(self._control.host) and not is_loopback(name):
            allowed = "a venue on loopback answers to localhost and loopback addresses"
            raise ApiError.about(403, "wrong_host", "Host", host, allowed)

    def _check_token(self, headers: Headers) -> None:
        scheme, _, token = headers.get("authorization", "").partition(" ")
        given, right = token.strip().encode("latin-1"), self._control.token.encode()
        if scheme.lower() != "bearer" or not compare_digest(given, right):
            verdict = "the token is wrong" if token else "there is no token"
            detail = f"{verdict}; send 'Authorization: Bearer <token>' with the one that "
            detail += "fwbsim serve printed"
            raise ApiError(401, "unauthorised", detail, {"www-authenticate": "Bearer"})


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _check_site(headers: Headers) -> None:
    origin = headers.get("origin")
    foreign = origin is not None and origin.partition("://")[2] != headers.get("host")
    if foreign or headers.get("sec-fetch-site") in ("cross-site", "same-site"):
        allowed = "only the venue's own console may call the API from a browser"
        raise ApiError.about(403, "cross_site", "Origin", origin or "another site", allowed)


def _as_written(body: bytes) -> bytes:
    """The JSON number 20.000 would arrive as 20. As a string it keeps what its writer typed."""

    def keep(text: str) -> str | float:
        return text if re.fullmatch(_THOUSANDTHS, text) else float(text)

    if re.search(_THOUSANDTHS.encode(), body):
        with suppress(ValueError, RecursionError):
            return json.dumps(json.loads(body, parse_float=keep)).encode()
    return body


async def _read_body(headers: Headers, receive: Receive) -> bytes:
    too_large = ApiError(413, "body_too_large", f"a body has at most {MAX_BODY_BYTES:,} bytes")
    length = headers.get("content-length", "")
    if length.isdecimal() and (len(length) > 18 or int(length) > MAX_BODY_BYTES):
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(BODY_SECONDS):
            while (message := await receive())["type"] == "http.request":
                body += message.get("body", b"")
                if len(body) > MAX_BODY_BYTES:
                    raise too_large
                if not message.get("more_body"):
                    if body.count(b",") > MAX_BODY_COMMAS:
                        detail = f"a body has at most {MAX_BODY_COMMAS:,} values"
                        raise ApiError(413, "body_too_large", detail)
                    return bytes(body)
    except TimeoutError:
        pass
    raise ApiError(408, "body_incomplete", f"the body did not arrive within {BODY_SECONDS} seconds")
