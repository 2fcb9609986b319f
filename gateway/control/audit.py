"""The audit trail: who asked for which change, for whom, why, and with what result.

A route makes its change inside an `Act`, which stores the entry in the same transaction. The guard
adds an entry for each request that was refused.
"""

import asyncio
import json
import time
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from hashlib import sha256
from itertools import islice
from typing import Annotated, Any, Final, Self, TypeVar
from urllib.parse import parse_qsl

from fastapi import Depends, Header, Query, Request
from msgspec import Struct
from starlette.types import Scope

from engine.basics.calendar import Instant
from engine.basics.refusals import Reason
from engine.commands import Command
from engine.events import Event, Refused
from engine.orders import Order
from gateway.control.control import Control
from gateway.control.errors import ApiError
from gateway.control.pacing import give_way
from gateway.control.types import SIGNATURE, TimeOut, View
from gateway.control.words import consequences, plain, standing
from gateway.validation import is_secret
from gateway.venue import AUDIT, Venue

T = TypeVar("T")

MAX_DETAILS: Final = 4_000
ORDER_AUDIT: Final = "order audit"  # The entries about one order again, under its ID.
BATCH_SECONDS: Final = 0.2  # Of processor time.
_POLL_SECONDS: Final = 0.01
_RECEIPT: Final = "receipt"
_DEEPEST: Final = 4


class AuditEntry(Struct, frozen=True):
    """Stored under AUDIT, with the action as its key. Add a field only with a default."""

    time: Instant  # The venue's.
    wall_time: Instant
    action: str  # The route's name.
    method: str
    path: str
    details: str  # Query and body as JSON, without PINs and passwords.
    status: int
    refusal: str
    peer: str
    operator: str = ""
    what: str = ""
    member: str = ""  # For whom.
    reason: str = ""
    result: str = ""
    order_id: int | None = None


class AuditView(View):
    id: int
    time: TimeOut
    """By the venue's clock"""
    operator: str
    """Who asked, as they named themselves"""
    what: str
    member: str
    """For whom"""
    reason: str
    result: str
    """Empty if it was refused"""
    order_id: int | None
    wall_time: TimeOut
    action: str
    method: str
    path: str
    details: str
    """Query and body as JSON, without PINs and passwords"""
    status: int
    refusal: str
    peer: str

    @classmethod
    def of(cls, number: int, entry: AuditEntry) -> Self:
        fields = {name: getattr(entry, name) for name in entry.__struct_fields__}
        fields["what"] = entry.what or plain(entry.action).capitalize()  # Format 1 has no words.
        return cls(id=number, **fields)


class Receipt(Struct, frozen=True):
    """Stored under a request's ID, with its effect."""

    fingerprint: str
    entry: AuditEntry


def receipt_of(venue: Venue, request_id: str) -> Receipt | None:
    found = venue.journal.history(_RECEIPT, Receipt, request_id, limit=1, newest_first=True)
    return found[0][1] if found else None


class Act:
    """One request for a change.

    with act("Halt SAP"):
        act.submit(SetPhase(...))
        act.result = "SAP is halted"
    """

    def __init__(self, control: Control, scope: Scope, body: bytes) -> None:
        self.result = ""
        self._order_id: int | None = None
        self.what = self.member = ""
        self._venue, self._closing, self._scope = control.venue, control.closing, scope
        self._unfinished: set[str] = set()  # Instruments where the change goes on in slices.
        self._sent = _sent(scope["query_string"], body)
        self._recorded = self._only_asks = False
        self.operator, self.reason, self.request_id = (
            value.strip() if isinstance(value := self._sent.get(name), str) else ""
            for name in SIGNATURE
        )

    def check_signature(self) -> None:
        for name, longest in SIGNATURE.items():
            value = self._sent.get(name) or ""
            if not (isinstance(value, str) and value.isprintable() and len(value) <= longest):
                allowed = f"it must be one line of text, of at most {longest:,} characters"
                raise ApiError.about(422, Reason.INVALID_VALUE, name, value, allowed)

    def need_reason(self) -> None:
        if not self.reason:
            allowed = "the audit trail needs a reason for this"
            raise ApiError.about(422, Reason.MISSING_VALUE, "reason", None, allowed)

    def intend(self, what: str, member: str = "") -> None:
        """Name the change early, so that the entry of a refusal has it too."""
        self.what, self.member = what, member

    def leave_no_entry(self) -> None:
        """For what does not touch the market, such as a preview. A failed legitimation does."""
        self._only_asks = True

    def done_before(self) -> AuditEntry | None:
        """The entry of an earlier request with this ID."""
        receipt = receipt_of(self._venue, self.request_id) if self.request_id else None
        if receipt and receipt.fingerprint != self._fingerprint():
            allowed = f"another request had this ID: {receipt.entry.what}"
            raise ApiError.about(409, Reason.DUPLICATE_ID, "request_id", self.request_id, allowed)
        return receipt.entry if receipt else None

    def refuse_repeat(self) -> None:
        if earlier := self.done_before():
            detail = f"this was done before, and is not done again. {earlier.result}"
            raise ApiError(409, "already_done", detail, field="request_id", value=self.request_id)

    @contextmanager
    def __call__(self, what: str, member: str = "") -> Iterator[None]:
        """The block's effects and their entry are one transaction. It must not await or commit."""
        venue = self._begin(what, member)
        try:
            yield
            self._archive(self.entry())
        finally:
            venue.commit()
        venue.check_store()

    @contextmanager
    def ahead(self, what: str, result: str = "") -> Iterator[None]:
        """For a change that commits by itself. The entry is stored with its first commit."""
        venue = self._begin(what, self.member)
        self.result = result

        def archive() -> None:
            if not self._recorded:
                self._archive(self.entry())

        venue.commit()
        venue.before_commit.append(archive)
        try:
            yield
        finally:
            venue.before_commit.remove(archive)

    async def batches(self, items: Sequence[T]) -> AsyncIterator[Iterator[T]]:
        """For a change to many things. Make each batch one `with act(...)`, and use it up there.

        All are one batch, unless that would keep the sessions waiting.
        """
        done = 0

        def batch() -> Iterator[T]:
            nonlocal done
            until = time.thread_time() + BATCH_SECONDS
            while done < len(items):
                done += 1
                yield items[done - 1]
                if time.thread_time() > until:
                    return

        yield batch()
        while done < len(items):
            await give_way()
            yield batch()

    def submit(self, command: Command) -> list[Event]:
        """Inside the block. Raises the command's Refusal."""
        behind = self._venue.exchange.ledger.behind
        before = len(behind)
        events = self._venue.submit(command)
        self._unfinished.update(islice(reversed(behind), max(len(behind) - before, 0)))
        for event in events:
            if isinstance(event, Refused) and event.command is command:
                raise event.refusal
        return events

    def execute(
        self, command: Command, what: str, result: Callable[[], str] | str = "", member: str = ""
    ) -> list[Event]:
        """A change that is one command. Its trades and deletions are added to the result."""
        with self(what, member or command.actor.member):
            events = self.submit(command)
            said = result if isinstance(result, str) else result()
            self.result = "; ".join(filter(None, [said, consequences(events)]))
        return events

    async def finished(self) -> bool:
        """Wait for what the exchange does in slices, such as a large deletion. Was there any?"""
        venue, was = self._venue, bool(self._unfinished)
        while self._unfinished and not (self._closing.is_set() or venue.failure):
            await asyncio.sleep(_POLL_SECONDS)
            self._unfinished &= venue.exchange.ledger.behind.keys()
        return was

    def concerns(self, order_id: int) -> Order:
        """Inside the block. The order's standing is the result, and its history shows the entry."""
        order = self._venue.order(order_id)
        assert order is not None
        self._order_id, self.result = order_id, standing(order)
        return order

    def entry(self, status: int = 200, refusal: str = "") -> AuditEntry:
        """Whoever takes the entry of a success stores it."""
        scope, self._recorded = self._scope, True
        route, member = scope["route"], self.member or self._sent.get("member")
        summary = (route.description or route.name).partition(". ")[0].removesuffix(".")
        named = ", ".join(map(str, scope.get("path_params", {}).values()))
        return AuditEntry(
            self._venue.exchange.ledger.now,
            time.time_ns(),
            route.name,
            scope["method"],
            _storable(scope["path"]),
            _storable(json.dumps(_masked(self._sent), ensure_ascii=False)),
            status,
            _storable(refusal),
            (scope.get("client") or ("",))[0],
            _storable(self.operator),
            _storable(self.what or summary + (f" ({named})" if named else "")),
            _storable(member if isinstance(member, str) else ""),
            _storable(self.reason),
            "" if refusal else _storable(self.result or "Done"),
            self._order_id,
        )

    def conclude(self, status: int) -> None:
        """For the guard: store the entry of a request that has not stored its own."""
        due = status == 403 if self._only_asks else status >= 400 or not self._recorded
        if due and "route" in self._scope and status != 405:
            venue = self._venue
            venue.begin()
            entry = self.entry(status, self._scope.get("refusal", ""))
            venue.exchange.ledger.archive(AUDIT, entry.action, entry)
            venue.commit()

    def _begin(self, what: str, member: str) -> Venue:
        self.intend(what, member)
        self._venue.check_store()
        if not self._recorded:
            self.refuse_repeat()
        self._venue.begin()
        return self._venue

    def _archive(self, entry: AuditEntry) -> None:
        archive = self._venue.exchange.ledger.archive
        archive(AUDIT, entry.action, entry)
        if entry.order_id:
            archive(ORDER_AUDIT, str(entry.order_id), entry)
        if self.request_id:
            archive(_RECEIPT, self.request_id, Receipt(self._fingerprint(), entry))

    def _fingerprint(self) -> str:
        asked = {key: value for key, value in self._sent.items() if key not in SIGNATURE}
        request = self._scope["method"], self._scope["path"], _masked(asked)
        return sha256(json.dumps(request, sort_keys=True).encode()).hexdigest()


async def _act(
    request: Request,
    operator: Annotated[str, Query(description="Your name, for the audit trail")] = "",
    reason: Annotated[str, Query(description="Why, for the audit trail")] = "",
    request_id: Annotated[str, Query(description="Sent again, it has no second effect")] = "",
    idempotency_key: Annotated[str, Header(max_length=64, include_in_schema=False)] = "",
) -> Act:
    """The parameters are here for the OpenAPI document. They may as well be in the body."""
    act: Act = request.scope["act"]
    act.check_signature()
    act.request_id = act.request_id or idempotency_key
    return act


ActDep = Annotated[Act, Depends(_act)]


def _sent(query: bytes, body: bytes) -> dict[str, Any]:
    sent: dict[str, Any] = dict(parse_qsl(query.decode("latin-1")))
    if body:
        given = None
        with suppress(ValueError, RecursionError):
            given = json.loads(body)
        sent |= given if isinstance(given, dict) else {"body": f"{len(body)} bytes"}
    return sent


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
