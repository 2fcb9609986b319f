"""What every dialect's application does alike: the throttle, faults and session loss."""

from collections.abc import Callable, Mapping
from typing import Any

from engine.events import Event, OrderEvent
from engine.orders import Trade
from gateway.dialects.seat import Seat
from gateway.dialects.throttle import Throttle
from gateway.session import Application, DisconnectReason
from gateway.session.faults import MAX_COUNT

Reporters = Mapping[type[Event], Callable[[Any], None]]


class FillCancelled(OrderEvent, frozen=True):
    """One party's half of a TradeCancelled."""

    trade: Trade
    text: str


class FillCorrected(OrderEvent, frozen=True):
    """One party's half of a TradeCorrected."""

    trade: Trade
    previous: Trade
    text: str


class TradingApplication(Application):
    """A dialect gives `on_message` and `reporters`, and hands its parts the `seat`."""

    def __init__(self, seat: Seat) -> None:
        super().__init__(seat.session)
        self.seat = seat
        self.venue = seat.venue
        self.settings = seat.settings
        self.reporters: Reporters = {}
        """What to call with each type of event that the Desk routes here. Others are dropped."""
        self.throttle: Throttle | None = None
        self.clear_faults()

    def on_disconnect(self, reason: DisconnectReason) -> None:
        self.end_subscriptions()
        self.seat.lose_session()

    def end_subscriptions(self) -> None:
        """Silently, as at the end of a connection."""

    # Faults on demand

    @property
    def to_refuse(self) -> int:
        return self.seat.to_refuse

    def refuse_next(self, count: int = 1, text: str = "") -> None:
        """Refuse the next new orders, whatever they say."""
        if not 1 <= count <= MAX_COUNT:
            raise ValueError(f"a fault's count is from 1 to {MAX_COUNT:,}, not {count}")
        self.seat.to_refuse = count
        self.seat.refusal_text = text or "the operator has told the venue to refuse this order"

    def set_throttle(self, per_second: int | None) -> None:
        self.throttle = None if per_second is None else Throttle(per_second, self.session.now)

    def clear_faults(self) -> None:
        self.seat.to_refuse = 0
        self.set_throttle(self.settings.throttle)
