"""A session's live orders by instrument and ClOrdID, which is all that FIX LF keeps unique."""

from collections import defaultdict

from engine.exchange import Exchange
from engine.orders import Order
from gateway.dialects.seat import Seat


class LiveOrders:
    def __init__(self, seat: Seat) -> None:
        self._venue = seat.venue
        self._session = seat.actor.session
        self._exchange: Exchange | None = None
        self._ids: defaultdict[str, dict[bytes, int]] = defaultdict(dict)

    def find(self, instrument: str, client_id: bytes) -> Order | None:
        exchange = self._venue.exchange
        if exchange is not self._exchange:  # After a start or a reset.
            self._exchange = exchange
            self._ids.clear()
            for order in exchange.ledger.orders.values():
                self.note(order)
        return exchange.ledger.orders.get(self._ids[instrument].get(client_id, 0))

    def instruments(self) -> list[str]:
        """Those in which an order has been noted, and is still live."""
        return [instrument for instrument, ids in self._ids.items() if ids]

    def note(self, order: Order, previous_id: bytes = b"") -> None:
        """Call with each order that is reported. An IOC may bear a resting order's ClOrdID."""
        ids = self._ids[order.instrument]
        if previous_id and ids.get(previous_id) == order.id:
            del ids[previous_id]
        if order.open and order.session == self._session:
            ids.setdefault(order.client_id, order.id)
        elif ids.get(order.client_id) == order.id:
            del ids[order.client_id]
