"""The audit trail: one stored entry for each request that asks for a change, refused or not."""

import json
import time
from typing import Any, Final
from urllib.parse import parse_qsl

from msgspec import Struct
from starlette.types import Scope

from engine.basics.calendar import Instant
from gateway.validation import is_secret
from gateway.venue import AUDIT, Venue

MAX_DETAILS: Final = 4_000
_DEEPEST: Final = 4


class AuditEntry(Struct, frozen=True):
    """Stored under AUDIT, with the action as its key. Add a field only with a default."""

    time: Instant  # The venue's, when the request was answered.
    wall_time: Instant
    action: str  # The route's name.
    method: str
    path: str
    details: str  # Query and body as JSON, without PINs and passwords.
    status: int
    refusal: str
    peer: str


def record(venue: Venue, scope: Scope, body: bytes, status: int) -> None:
    route = scope.get("route")
    if route is None or status == 405:
        return
    venue.begin()
    entry = AuditEntry(
        venue.exchange.ledger.now,
        time.time_ns(),
        route.name,
        scope["method"],
        _storable(scope["path"]),
        _storable(_details(scope["query_string"], body)),
        status,
        _storable(scope.get("refusal", "")),
        (scope.get("client") or ("",))[0],
    )
    venue.exchange.ledger.archive(AUDIT, entry.action, entry)
    venue.commit()


def _details(query: bytes, body: bytes) -> str:
    details: dict[str, Any] = dict(parse_qsl(query.decode("latin-1")))
    if body:
        try:
            sent = json.loads(body)
        except (ValueError, RecursionError):
            sent = None
        details |= sent if isinstance(sent, dict) else {"body": f"{len(body)} bytes"}
    return json.dumps(_masked(details), ensure_ascii=False)


def _masked(value: Any, depth: int = _DEEPEST) -> Any:
    if not isinstance(value, dict | list):
        return value
    if not depth:
        return "…"
    if isinstance(value, list):
        return [_masked(item, depth - 1) for item in value]
    return {
        key: "***" if is_secret(key) and item is not None else _masked(item, depth - 1)
        for key, item in value.items()
    }


def _storable(text: str) -> str:
    return text[:MAX_DETAILS].encode(errors="replace").decode()
