"""All that one command or deadline did, seen together.

The engine tells each step. FIX LF tells fewer, and which depends on the steps around them.
"""

from collections.abc import Sequence
from typing import Final

from engine.events import (
    Event,
    OrderAccepted,
    OrderCancelled,
    OrderEvent,
    OrderFilled,
    OrderReplaced,
    OrdersCancelled,
)
from engine.orders import CancelReason

_ON_ENTRY: Final = frozenset(
    {
        CancelReason.IMMEDIATE_OR_CANCEL,
        CancelReason.FILL_OR_KILL,
        CancelReason.BOOK_OR_CANCEL,
        CancelReason.SELF_MATCH,
    }
)
_WHOLESALE: Final = frozenset(
    {CancelReason.HALT, CancelReason.SUSPENSION, CancelReason.MEMBER_SUSPENDED}
)


class Outcome:
    def __init__(self, events: Sequence[Event]) -> None:
        self.events = events
        self.unacknowledged: set[int] = set()
        """The ExecIDs of acceptances that a fill or deletion follows at once, and stands for."""
        self.causes: dict[int, OrderEvent] = {}
        """By ExecID: the acceptance or replacement that led to a fill or deletion."""
        self.mass_cancel: OrdersCancelled | None = None
        self.wholesale: dict[int, OrderCancelled] = {}
        """By ExecID: the deletions that are reported together."""
        self.wholesale_reported = False
        if len(events) > 1 or not isinstance(events[0], OrderAccepted):
            self._study()

    def was_pending(self, event: OrderEvent) -> bool:
        """For an answer to a request: it comes first, unless a freeze has held it back."""
        return event is not self.events[0] and not event.order.generated

    def _study(self) -> None:
        entries: dict[int, OrderEvent] = {}
        selected: set[int] = set()
        for event in self.events:
            if isinstance(event, OrdersCancelled):
                self.mass_cancel, selected = event, {order.id for order in event.orders}
            elif isinstance(event, OrderAccepted | OrderReplaced):
                entries[event.order.id] = event
            elif isinstance(event, OrderEvent):
                order = event.order
                if isinstance(event, OrderCancelled) and (
                    order.id in selected or order.cancelled in _WHOLESALE
                ):
                    self.wholesale[event.exec_id] = event
                if order.id in entries and _is_on_entry(event):
                    self.causes[event.exec_id] = entry = entries[order.id]
                    if isinstance(entry, OrderAccepted):
                        self.unacknowledged.add(entry.exec_id)
                else:
                    entries.pop(order.id, None)


def _is_on_entry(event: OrderEvent) -> bool:
    if isinstance(event, OrderFilled):
        return event.trade.aggressor is not event.order.side.opposite
    return isinstance(event, OrderCancelled) and event.order.cancelled in _ON_ENTRY
