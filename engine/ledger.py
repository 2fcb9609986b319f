"""What all markets share: the time, the IDs, the live orders, and what has yet to be stored."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random
from typing import Any, Final, TypeVar

import msgspec
from msgspec import Struct

from engine.basics.calendar import Duration, Instant, to_frankfurt
from engine.basics.settings import ExchangeSettings
from engine.basics.timers import Timers
from engine.events import Event
from engine.orders import Order, Trade, copy_order
from engine.state import AdvanceConfirmation

T = TypeVar("T")

SLICE: Final = 6_000  # Events, or work worth as much, after which others get their turn.
MAX_FILLS: Final = 10_000  # Of one incoming order, which is never sliced.


class Counters(Struct, array_like=True, gc=False):
    """The venue's time, and the last of each number given out."""

    now: Instant
    order_id: int = 0
    trade_id: int = 0
    exec_id: int = 0
    priority: int = 0


@dataclass
class Stored:
    """What a restart begins with: the live orders, and the records as JSON by kind and key."""

    counters: Counters
    orders: list[Order] = field(default_factory=list)
    records: dict[str, dict[str, bytes]] = field(default_factory=dict)


class Ledger:
    def __init__(self, settings: ExchangeSettings, stored: Stored) -> None:
        self.settings = settings
        self.counters = stored.counters
        self.today = to_frankfurt(self.counters.now).date()
        self.timers = Timers()
        self.events: list[Event] = []
        self.orders: dict[int, Order] = {}
        self.non_persistent: defaultdict[str, dict[int, Order]] = defaultdict(dict)  # By session.
        self.touched: dict[str, None] = {}  # Markets to settle before the command or timer is done.
        self.behind: dict[str, None] = {}  # Markets with work left for a later slice.
        self.slice = SLICE
        self.most_fills = MAX_FILLS
        self.allowance = SLICE  # Work that makes no event is taken off it.
        # The journal stores these four and empties them.
        self.changed_orders: dict[int, Order] = {}
        self.changed_trades: list[Trade] = []
        self.changed_records: dict[tuple[str, str], Any] = {}
        self.archived: list[tuple[str, str, Any]] = []
        self._records = stored.records
        self.advance_confirmations = self.load("confirmation", AdvanceConfirmation)

    @property
    def now(self) -> Instant:
        return self.counters.now

    @property
    def exhausted(self) -> bool:
        return len(self.events) >= self.allowance

    def scale_to(self, audience: int) -> None:
        """Do less at a time where each event is reported to this many sessions."""
        self.slice = max(SLICE // audience, 1)
        self.most_fills = max(min(MAX_FILLS, 2 * MAX_FILLS // audience), 1)

    def next_exec_id(self) -> int:
        self.counters.exec_id += 1
        return self.counters.exec_id

    def next_priority(self) -> int:
        self.counters.priority += 1
        return self.counters.priority

    def report(self, event: Callable[..., Event], order: Order, *details: object) -> None:
        """Emit an OrderEvent with a copy of the order, and have the order stored."""
        counters = self.counters
        counters.exec_id += 1
        self.changed_orders[order.id] = order
        self.events.append(event(counters.now, counters.exec_id, copy_order(order), *details))

    def save(self, kind: str, key: str, record: object) -> None:
        """Have a record stored, as it will stand at the next commit. None deletes it."""
        self.changed_records[kind, key] = record

    def archive(self, kind: str, key: str, record: object) -> None:
        """Add to a history that is stored but not kept in memory. The record must not change."""
        self.archived.append((kind, key, record))

    def load(self, kind: str, record_type: type[T]) -> dict[str, T]:
        """The records of one kind that a restart found. Each kind has one owner, who loads it."""
        decode = msgspec.json.Decoder(record_type).decode
        return {key: decode(raw) for key, raw in self._records.pop(kind, {}).items()}

    def random_delay(self, purpose: str, longest: Duration) -> Duration:
        """Whole milliseconds that follow from seed, time and purpose, so restarts agree."""
        if not longest:
            return 0
        return self.draw(f"{self.now}/{purpose}", 0, longest // 10**6) * 10**6

    def draw(self, purpose: str, lowest: int, highest: int) -> int:
        return Random(f"{self.settings.seed}/{purpose}").randint(lowest, highest)
