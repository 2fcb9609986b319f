"""One case while it runs: the names it has given, and waiting for the client."""

import asyncio
import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Final, TypeVar

from engine.events import Event
from engine.market import Market
from engine.orders import Order
from fix_specs import msg_types, tags
from fwbsim.certify.report.model import Difference
from fwbsim.certify.stage.traffic import SYNC, Entry, Failure, type_name
from fwbsim.certify.stage.witness import Request, Witness
from gateway.dialects.trading import TradingApplication
from gateway.wire import field

T = TypeVar("T")
Missed = Failure | Callable[[], Failure]
"""What to raise when the time is up."""

ACTING: Final = frozenset(
    {
        msg_types.NewOrderSingle,
        msg_types.OrderCancelRequest,
        msg_types.OrderCancelReplaceRequest,
        msg_types.OrderMassCancelRequest,
        msg_types.UserOrderMassActionRequest,
        msg_types.Quote,
        msg_types.MassQuote,
        msg_types.QuoteCancel,
        msg_types.QuoteRequest,
        msg_types.SecurityStatusDefinitionRequest,
    }
)
"""Requests that change the market. A client may send any other without being asked."""

_BRIEF_SECONDS: Final = 0.2
_syncs = count(1)


@dataclass(frozen=True)
class Patience:
    """In seconds. None waits for ever."""

    logon: float | None = 60
    step: float | None = 10
    reply: float = 5
    """For what a FIX engine answers by itself."""


class Scene:
    def __init__(
        self, application: TradingApplication, witness: Witness, patience: Patience, symbol: str
    ) -> None:
        self.application = application
        self.session = application.session
        self.venue = application.venue
        self.witness = witness
        self.patience = patience
        self.symbol = symbol
        self.events: list[Event] = []
        self.orders: dict[str, int] = {}
        """OrderIDs by name."""
        self.first_ids: dict[str, str] = {}
        """The ClOrdID with which each named order began."""
        self.quotes: dict[str, set[bytes]] = {}
        self.spent: dict[bytes, str] = {}
        """What each ClOrdID was used for."""
        self.subscriptions: dict[str, str] = {}
        """MDReqIDs by symbol."""
        self.missing: int | None = None
        """The first of the venue's numbers that a fault has kept from the client."""
        self.recovered = False
        """Its Logon has asked for them, by NextExpectedMsgSeqNum."""
        self.delay = 0
        self.timed_out = False
        self._cursor = 0
        self._synced_at = self.session.next_out

    def order(self, name: str) -> Order:
        order = self.venue.order(self.orders[name])
        assert order is not None
        return order

    def market(self, name: str | None = None) -> Market:
        return self.venue.exchange.markets.find(name or self.symbol)

    def send(self, msg_type: bytes, body: bytes = b"") -> None:
        self.session.send(msg_type, body)
        self.venue.commit()

    def skip_to_now(self) -> None:
        """Earlier messages cannot satisfy the next step."""
        self._cursor = len(self.witness.entries)

    def unread(self) -> list[Entry]:
        return self.witness.entries[self._cursor :]

    def check(self) -> None:
        """Raise whatever has gone wrong beside the steps."""
        if self.witness.trouble:
            raise self.witness.trouble
        while self.witness.requests:
            entry = self.witness.requests.popleft().entry
            if entry.type in ACTING:
                name = type_name(entry.type)
                rule = "A client sends each request once, and none that it was not asked for."
                summary = f"The client sent {name}, which no step asked for"
                raise Failure(summary, Difference("Message", "none", name), rule=rule, entry=entry)

    async def wait(self, look: Callable[[], T | None], seconds: float | None, missed: Missed) -> T:
        """Until `look` finds something. It may raise a Failure, and so does any trouble."""
        try:
            async with asyncio.timeout(seconds):
                while (found := look()) is None:
                    if self.witness.trouble:
                        raise self.witness.trouble
                    await self.witness.changed()
                return found
        except TimeoutError:
            self.timed_out = True
            raise (missed() if callable(missed) else missed) from None

    async def message(
        self, wanted: Callable[[Entry], bool], seconds: float | None, missed: Missed
    ) -> Entry:
        """The next entry that is `wanted`. Those before it are passed over."""

        def look() -> Entry | None:
            for entry in self.unread():
                self._cursor += 1
                if wanted(entry):
                    return entry
            return None

        return await self.wait(look, seconds, missed)

    async def request(self, *types: bytes, omission: str = "") -> Request:
        expected = " or ".join(map(type_name, types))

        def look() -> Request | None:
            while self.witness.requests:
                request = self.witness.requests.popleft()
                if request.entry.type in types:
                    return request
                if request.entry.type in ACTING:
                    received = type_name(request.entry.type)
                    summary = f"The client sent {received} in place of {expected}"
                    found = Difference("MsgType (35)", expected, received)
                    raise Failure(summary, found, entry=request.entry)
            return None

        seconds = self.patience.step
        missed = nothing(omission or f"sent no {expected}", expected, seconds)
        return await self.wait(look, seconds, missed)

    async def sync(self, always: bool = False) -> None:
        """Return once the client has handled all that the venue has sent.

        A client that leaves TestRequests unanswered fails the case meant for that, and no other.
        """
        session, witness = self.session, self.witness
        caught_up = self._synced_at == session.next_out and not always
        if caught_up or session.faults.silent or not session.logged_on:
            return
        seconds = self.delay + (self.patience.reply if witness.answers_syncs else _BRIEF_SECONDS)
        witness.answers_syncs, self.delay = False, 0
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while session.logged_on and not await self._round_trip():
                    pass
                witness.answers_syncs = True
        self._synced_at = session.next_out

    async def _round_trip(self) -> bool:
        """False if a ResendRequest came first, since its gap fill swallows the TestRequest."""
        witness, test_id = self.witness, b"%b%d" % (SYNC, next(_syncs))
        start = len(witness.entries)
        self.send(msg_types.TestRequest, field(tags.TestReqID, test_id))
        while self.session.logged_on and not witness.trouble:
            await witness.changed()
            heard = [entry for entry in witness.entries[start:] if entry.sender == "client"]
            if any(entry.get(tags.TestReqID) == test_id for entry in heard):
                break
            if any(entry.type == msg_types.ResendRequest for entry in heard):
                return False
        return True


def nothing(omission: str, expected: str, seconds: float | None, rule: str = "") -> Failure:
    """The failure of a client that lets the time pass."""
    found = Difference("Message", expected, f"none within {seconds or 0:g} s")
    return Failure(f"The client {omission}", found, rule=rule)


def misplayed(cause: str) -> Failure:
    return Failure(f"The case cannot be played as written: {cause}")
