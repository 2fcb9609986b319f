"""The venue as the simulation uses it. No other module of the simulation reaches into it."""

from collections.abc import Callable
from typing import Final, TypeVar

from engine.basics.calendar import Instant
from engine.basics.phases import Phase
from engine.basics.prices import Price
from engine.basics.refusals import Refusal
from engine.basics.settings import ExchangeSettings, Instrument
from engine.commands import (
    OPERATOR,
    Actor,
    CancelOrder,
    CancelOrders,
    Command,
    EnterOrder,
    ReplaceOrder,
    RequestQuote,
)
from engine.events import Event, OrderEvent, Refused
from engine.market_data import View, view
from engine.orders import Capacity, Condition, Order, OrderType, Quote, Side, Terms
from engine.supervision.interruptions import ConfirmOrders, Release, SetOutsidePrice
from engine.supervision.performance import Performance
from fix_specs import msg_types, tags
from gateway.clock import ClockSettings
from gateway.dialects.desk import Desk
from gateway.dialects.settings import TradingSettings
from gateway.logs import configure_logs
from gateway.session import SessionSettings
from gateway.session.connection import Connection, Link
from gateway.venue import Venue
from gateway.wire import field

E = TypeVar("E", bound=Event)

_LIMIT: Final = Terms(capacity=Capacity.PROPRIETARY)
_MARKET: Final = Terms(capacity=Capacity.PROPRIETARY, type=OrderType.MARKET)
_IMMEDIATE: Final = Terms(capacity=Capacity.PROPRIETARY, condition=Condition.IMMEDIATE_OR_CANCEL)
_CLIENT_ID: Final = b"SIM"


class Floor:
    """Members without a session act here. What they do takes effect outside with `commit`."""

    def __init__(self, venue: Venue, desk: Desk) -> None:
        self._venue = venue
        self._publisher = desk.publisher
        self._acted = False

    def on(self, event_type: type[E], listener: Callable[[E], None]) -> None:
        self._venue.on(event_type, listener)

    def after_reset(self, action: Callable[[], None]) -> None:
        self._venue.after_reset.append(action)

    def begin(self) -> None:
        self._venue.begin()

    def commit(self) -> None:
        if self._acted:
            self._acted = False
            self._venue.commit()

    # Seeing

    @property
    def now(self) -> Instant:
        return self._venue.exchange.ledger.counters.now

    @property
    def instruments(self) -> tuple[Instrument, ...]:
        return self._venue.settings.instruments

    def phase(self, key: str) -> Phase:
        return self._venue.exchange.markets[key].state.phase

    def last_price(self, key: str) -> Price | None:
        return self._venue.exchange.markets[key].state.reference_price

    def view(self, key: str, depth: int) -> View:
        """What any member sees."""
        return view(self._venue.exchange.markets[key], depth)

    def live_order(self, order_id: int) -> Order | None:
        return self._venue.exchange.ledger.orders.get(order_id)

    def quote(self, key: str, member: str) -> Quote | None:
        return self._venue.exchange.markets[key].quotes.get(member)

    def performance(self, key: str, member: str) -> Performance:
        return self._venue.supervision.obligations.today(key, member)[0]

    # Trading

    def enter(
        self, member: str, key: str, side: Side, quantity: int, limit: Price | None, rests: bool
    ) -> int:
        """The order's ID, or 0 if it is refused."""
        terms = _MARKET if limit is None else _LIMIT if rests else _IMMEDIATE
        events = self._submit(
            EnterOrder(Actor(member), key, _CLIENT_ID, side, quantity, limit, terms)
        )
        return next((event.order.id for event in events if isinstance(event, OrderEvent)), 0)

    def move(self, order: Order, quantity: int, limit: Price) -> None:
        """Give a limit order a new limit and open quantity."""
        actor, total = Actor(order.member), order.filled + quantity
        self._submit(ReplaceOrder(actor, order.id, _CLIENT_ID, order.side, total, limit, _LIMIT))

    def cancel(self, order: Order) -> None:
        self._submit(CancelOrder(Actor(order.member), order.id))

    def cancel_all(self, member: str) -> None:
        self._submit(CancelOrders(Actor(member)))

    def request_quote(self, member: str, key: str) -> None:
        self._submit(RequestQuote(Actor(member), key, b"RFQ-%d" % self.now))

    def feed(self, key: str, price: Price) -> None:
        """Send the outside price to those who have subscribed to it."""
        self._acted = True
        self._publisher.outside_price(key, price)

    # § 98

    def set_outside_price(self, key: str, price: Price) -> None:
        self._submit(SetOutsidePrice(OPERATOR, key, price))

    def confirm(self, member: str, key: str) -> None:
        self._submit(ConfirmOrders(Actor(member), key))

    def release(self, key: str, force: bool) -> Refusal | None:
        answer = self._submit(Release(OPERATOR, key, force))
        return next((event.refusal for event in answer if isinstance(event, Refused)), None)

    def _submit(self, command: Command) -> list[Event]:
        self._acted = True
        return self._venue.submit(command)


class OwnFloor(Floor):
    """A venue without sockets, on a manual clock, with one session: the strategy's."""

    def __init__(
        self, settings: ExchangeSettings, start: Instant, comp_id: str, member: str
    ) -> None:
        configure_logs(level="error")
        session = SessionSettings(member, comp_id, reset_on_logon=True)
        venue = Venue(comp_id, settings, ClockSettings(manual=True, start=start))
        # The session layer's own clock stands still, so that no result depends on the machine.
        venue.acceptor.now = lambda: 0.0
        desk = Desk(venue)
        self._session = venue.acceptor.add(
            session, desk.application(TradingSettings(member=member))
        )
        desk.start()
        super().__init__(venue, desk)

    @property
    def next_timer(self) -> Instant:
        return self._venue.exchange.ledger.timers.next_due

    def move_to(self, time: Instant) -> None:
        self._acted |= self.next_timer <= time
        self._venue.clock.set(time)
        self._venue.begin()

    def close(self) -> None:
        self._venue.journal.close()

    # The strategy's line

    def connect(self, link: Link) -> Connection:
        return self._venue.acceptor.connect(link, "strategy")

    def receive(self, connection: Connection, data: bytes) -> None:
        """Nothing is the end of the line."""
        acceptor, self._acted = self._venue.acceptor, True
        if data:
            acceptor.receive(connection, data)
        else:
            acceptor.lost(connection)
        self.commit()
        while acceptor.deadline <= acceptor.now():
            acceptor.tick()
            self._venue.commit()

    def send_test_request(self, test_id: str) -> bool:
        """False if the session is not logged on."""
        if self._session.logged_on:
            self._session.send(msg_types.TestRequest, field(tags.TestReqID, test_id))
            self._venue.commit()
        return self._session.logged_on

    def log_out(self, text: str) -> None:
        self._venue.acceptor.logout_all(text)
        self._venue.commit()
