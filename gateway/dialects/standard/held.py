"""Events for a session whose FIX version only its first Logon will tell."""

from collections import defaultdict, deque
from typing import Final

import msgspec

from engine import events
from engine.events import Event
from gateway.dialects.trading import FillCancelled, FillCorrected
from gateway.venue import Venue

MAX_HELD: Final = 10_000  # A session.

HELD_TYPES: Final[dict[str, type[Event]]] = {
    kind.__name__: kind
    for kind in (
        events.OrderAccepted,
        events.OrderPending,
        events.OrderReplaced,
        events.OrderCancelled,
        events.OrderFilled,
        events.OrderTriggered,
        events.OrderRestated,
        events.Notice,
        FillCancelled,
        FillCorrected,
        events.OrderDoneForDay,
    )
}
_KIND: Final = "held"


class HeldEvents:
    """They are stored like the market itself, so they outlast a restart but not a reset."""

    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self._held: defaultdict[str, deque[tuple[int, Event]]] = defaultdict(deque)
        stored = venue.exchange.ledger.load(_KIND, tuple[str, int, str, msgspec.Raw])
        for comp_id, number, name, raw in sorted(stored.values(), key=lambda record: record[1]):
            self._held[comp_id].append((number, msgspec.json.decode(raw, type=HELD_TYPES[name])))

    def hold(self, comp_id: str, event: Event) -> None:
        held, ledger = self._held[comp_id], self._venue.exchange.ledger
        number = held[-1][0] + 1 if held else 1
        held.append((number, event))
        ledger.save(_KIND, f"{comp_id}/{number}", (comp_id, number, type(event).__name__, event))
        if len(held) > MAX_HELD:
            ledger.save(_KIND, f"{comp_id}/{held.popleft()[0]}", None)

    def release(self, comp_id: str) -> list[Event]:
        held = self._held.pop(comp_id, ())
        for number, _ in held:
            self._venue.exchange.ledger.save(_KIND, f"{comp_id}/{number}", None)
        return [event for _, event in held]

    def count(self, comp_id: str) -> int:
        return len(self._held.get(comp_id, ()))

    def forget(self) -> None:
        self._held.clear()
