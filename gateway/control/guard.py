"""What every request passes before a route sees it: site, token, size. And the audit after it."""

import asyncio
from hmac import compare_digest
from ipaddress import ip_address
from typing import Final

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gateway.control import audit
from gateway.control.control import Control
from gateway.control.errors import ApiError

HEALTH: Final = "/api/health"
MAX_BODY_BYTES: Final = 1 << 20
BODY_SECONDS: Final = 30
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

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        headers, path = Headers(scope=scope), scope["path"]
        private = path != HEALTH and path.split("/")[1:2] in (["api"], ["metrics"])
        try:
            self._check_host(headers)
            if private:
                _check_site(headers)
                self._check_token(headers)
            body = await _read_body(headers, receive)
        except ApiError as error:
            await error.response()(scope, receive, send)
            return
        if headers.get("content-type", "") in _UNSTATED_TYPES:
            MutableHeaders(scope=scope)["content-type"] = "application/json"
        unread = [{"type": "http.request", "body": body}]
        audited = private and scope["method"] not in _READING

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        async def answer(message: Message) -> None:
            if message["type"] == "http.response.start":
                if audited:
                    audit.record(self._control.venue, scope, body, message["status"])
                outgoing = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    outgoing.setdefault(name, value)
            await send(message)

        await self._app(scope, replay, answer)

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
                    return bytes(body)
    except TimeoutError:
        pass
    raise ApiError(408, "body_incomplete", f"the body did not arrive within {BODY_SECONDS} seconds")
