"""One case while it runs: the names it has given, and waiting for the client."""

import asyncio
import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Final, TypeVar

from engine.events import Event
from engine.market import Market
from engine.orders import Order, Trade
from fwbsim.certify.report.model import Difference
from fwbsim.certify.scenarios.grammar import AUTOMATIC
from fwbsim.certify.scenarios.market import Cast
from fwbsim.certify.stage.record import Record
from fwbsim.certify.stage.traffic import ACTING, Declined, Entry, Failure, Moot, type_name
from fwbsim.certify.stage.witness import Request, Witness
from gateway.dialects.trading import TradingApplication
from gateway.session import Session

T = TypeVar("T")
Missed = Failure | Callable[[], Failure]
"""What to raise when the time is up."""

MAIN: Final = ""
"""The role of the session that is being certified."""
OTHER: Final = "OTHER"
"""The member that plays the other side."""


@dataclass(frozen=True)
class Patience:
    """In seconds. None waits for ever."""

    logon: float | None = 60
    step: float | None = 10
    reply: float = 5
    """For what a FIX engine answers by itself."""


@dataclass
class Prompt:
    id: int
    action: str
    text: str
    case: str | None = None
    arguments: dict[str, Any] = field(default_factory=dict)
    attempt: int = 1
    fetched: bool = False
    """Whether test code has read it."""
    taken: asyncio.Event = field(default_factory=asyncio.Event)
    """Test code has come back for the next."""
    on_decline: Callable[[], None] | None = None
    """Set while the client may lawfully send nothing."""

    @property
    def automatic(self) -> bool:
        return self.action in AUTOMATIC


@dataclass(frozen=True)
class Stage:
    """What all the cases of a run share."""

    witnesses: Mapping[str, Witness]
    """By the session's role."""
    record: Record
    cast: Cast
    user: str
    patience: Patience
    claimed: frozenset[str]

    async def sync(self, delay: float = 0, always: bool = False) -> None:
        for witness in self.witnesses.values():
            await witness.sync(self.patience.reply + delay, always)


class Scene:
    def __init__(self, stage: Stage, symbol: str) -> None:
        self.stage, self.record, self.patience = stage, stage.record, stage.patience
        self.witness = stage.witnesses[MAIN]
        """Of the session that the step in hand is for."""
        self.venue = self.application.venue
        self.member = self.application.settings.member
        self.symbol = symbol
        self.prompt: Prompt | None = None
        self.events: list[Event] = []
        self.amended: dict[int, Trade] = {}
        """Trades that were cancelled or corrected, as they now stand."""
        self.orders: dict[str, int] = {}
        """OrderIDs by name."""
        self.first_ids: dict[str, str] = {}
        """The ClOrdID with which each named order began."""
        self.entered: dict[str, Mapping[str, Any]] = {}
        """The arguments of the step that asked for each named order."""
        self.quotes: list[tuple[int, str, str]] = []
        """Each quote of the client's: where among the events it began, its instrument, its name."""
        self.subscriptions: dict[str, str] = {}
        """MDReqIDs by symbol."""
        self.missing: int | None = None
        """The first of the venue's numbers that a fault has kept from the client."""
        self.recovered = False
        """Its Logon has asked for them, by NextExpectedMsgSeqNum."""
        self.forfeited = False
        """Its Logon has reset the numbers, so it cannot ask for them."""
        self.delay = 0
        self.timed_out = self.has_acted = self.has_subscribed = False
        self._cursors = dict.fromkeys(stage.witnesses.values(), 0)

    @property
    def application(self) -> TradingApplication:
        return self.witness.application

    @property
    def session(self) -> Session:
        return self.witness.session

    def order(self, name: str) -> Order:
        order = self.venue.order(self.orders[name])
        assert order is not None
        return order

    def market(self, symbol: str | None = None) -> Market:
        listing = self.stage.cast.listings[symbol or self.symbol]
        return self.venue.exchange.markets[listing.instrument.key]

    def symbol_of(self, key: str) -> str:
        instrument = self.venue.exchange.markets[key].instrument
        return instrument.symbol or instrument.isin

    async def turn_to(self, role: str) -> None:
        """Make this session the one that the step is for."""
        self.witness = self.stage.witnesses[role]
        if role != MAIN and not self.session.logged_on:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(self.patience.reply):
                    while not self.session.logged_on:
                        await self.record.changed()
            if not self.session.logged_on:
                failure = nothing(
                    f"has not logged on as {self.session.comp_id}", "Logon", self.patience.reply
                )
                capability = "second_session" if role == "second" else role
                raise self.by_design(
                    capability, f"{self.session.comp_id} is not logged on", failure
                )
        self.witness.line_may_drop &= role == MAIN

    def skip_to_now(self) -> None:
        """Earlier messages cannot satisfy the next step."""
        self._cursors[self.witness] = len(self.witness.entries)

    async def sync(self, always: bool = False) -> None:
        delay, self.delay = self.delay, 0
        await self.stage.sync(delay, always)

    def check(self) -> None:
        """Raise whatever has gone wrong beside the steps."""
        if self.record.trouble:
            raise self.record.trouble
        for witness in self.stage.witnesses.values():
            _refuse_acts(witness)
            witness.requests.clear()

    async def wait(self, look: Callable[[], T | None], seconds: float | None, missed: Missed) -> T:
        """Until `look` finds something. It may raise a Failure, and so does any trouble."""
        try:
            async with asyncio.timeout(seconds):
                while (found := look()) is None:
                    if self.record.trouble:
                        raise self.record.trouble
                    await self.record.changed()
                return found
        except TimeoutError:
            self.timed_out = True
            raise (missed() if callable(missed) else missed) from None

    async def message(
        self, wanted: Callable[[Entry], bool], seconds: float | None, missed: Missed
    ) -> Entry:
        """The next entry that is `wanted`. Those before it are passed over."""

        def look() -> Entry | None:
            for entry in self.witness.entries[self._cursors[self.witness] :]:
                self._cursors[self.witness] += 1
                if wanted(entry):
                    return entry
            return None

        return await self.wait(look, seconds, missed)

    async def request(self, *types: bytes, omission: str = "", optional: bool = False) -> Request:
        """The next of one of these types; the first is the usual one. If the request is `optional`
        and the client holds it back, raises Declined."""
        expected, seconds, prompt = type_name(types[0]), self.patience.step, self.prompt
        declined = asyncio.Event()

        def look() -> Request | None:
            for witness in self.stage.witnesses.values():
                if witness is not self.witness:
                    _refuse_acts(witness)
            while self.witness.requests:
                request = self.witness.requests.popleft()
                if request.entry.type in types:
                    self.has_acted = True
                    return request
                if request.entry.type in ACTING:
                    received = type_name(request.entry.type)
                    summary = f"The client sent {received} in place of {expected}"
                    found = Difference("MsgType (35)", expected, received)
                    raise Failure(summary, found, entry=request.entry)
            if declined.is_set():
                raise Declined
            return None

        def missed() -> Failure:
            if optional and prompt and prompt.fetched:
                raise Declined
            return nothing(omission or f"sent no {expected}", expected, seconds)

        def decline() -> None:
            declined.set()
            self.record.wake()

        async def decline_by_silence(prompt: Prompt) -> None:
            await prompt.taken.wait()
            await asyncio.sleep(max(self.patience.reply, (seconds or 0) / 2))
            decline()

        if not (optional and prompt):
            return await self.wait(look, seconds, missed)
        prompt.on_decline, silence = decline, asyncio.create_task(decline_by_silence(prompt))
        try:
            return await self.wait(look, seconds, missed)
        finally:
            prompt.on_decline = None
            silence.cancel()

    def by_design(self, capability: str, instead: str, failure: Failure) -> Exception:
        """For a client that has reached the end in a way that shows it to lack the capability."""
        return failure if capability in self.stage.claimed else Moot(f"{capability}; {instead}")


def _refuse_acts(witness: Witness) -> None:
    for request in witness.requests:
        if request.entry.type in ACTING:
            name = type_name(request.entry.type)
            rule = "A client sends each request once, and none that it was not asked for."
            summary = f"The client sent {name}, which no step asked for"
            found = Difference(f"Message on {witness.session.comp_id}", "none", name)
            raise Failure(summary, found, rule=rule, entry=request.entry)


def nothing(omission: str, expected: str, seconds: float | None, rule: str = "") -> Failure:
    """The failure of a client that lets the time pass."""
    found = Difference("Message", expected, f"none within {seconds or 0:g} s")
    return Failure(f"The client {omission}", found, rule=rule)


def misplayed(cause: str) -> Failure:
    return Failure(f"The case cannot be played as written: {cause}")
