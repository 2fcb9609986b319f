"""Who hears of each event, whatever dialect they speak.

| Event                                | Goes to                                                |
|--------------------------------------|--------------------------------------------------------|
| Any OrderEvent, also on a past fill  | The order's session and the member's drop copies; also |
|                                      | a session that asks for it, or loses the order by it   |
| The same, where no session owns it   | All the member's sessions                              |
| OrdersCancelled, QuotesAnswered      | The acting session; all the member's for the operator  |
| Refused, after a freeze              | The acting session                                     |
| QuoteDeleted                         | The quote's session                                    |
| ProviderCalled                       | The member's sessions that are logged on               |
| Notice                               | The sessions of the members named; else every session  |
| QuoteRequested, CrossRequested       | Whoever is logged on                                   |
| DayStarted, RestatementEnded         | Every session                                          |
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial

from engine import events
from engine.events import Event
from engine.orders import Order
from gateway.dialects.seat import Seat
from gateway.dialects.settings import TradingSettings
from gateway.dialects.standard import HeldEvents, Listings, Publisher, StandardApplication
from gateway.dialects.t7 import T7Application
from gateway.dialects.trading import FillCancelled, FillCorrected, TradingApplication
from gateway.session import Application, Session
from gateway.venue import Venue


class Desk:
    def __init__(self, venue: Venue) -> None:
        self.venue = venue
        self.applications: dict[str, TradingApplication] = {}
        """By the client's CompID."""
        self._of_member: defaultdict[str, list[TradingApplication]] = defaultdict(list)
        self._of_session: dict[str, list[TradingApplication]] = {}
        """Each session that trades, then its member's drop copies."""
        self._copies: dict[str, int] = {}
        self._seats: defaultdict[str, list[Seat]] = defaultdict(list)
        self._held = HeldEvents(venue)
        self._listings = Listings(venue)
        self.publisher = Publisher(venue)
        for own in (
            events.OrderAccepted,
            events.OrderFilled,
            events.OrderTriggered,
            events.OrderRestated,
            events.OrderActivation,
            events.OrderDoneForDay,
        ):
            venue.on(own, self._order_event)
        venue.on(events.OrderPending, self._requested_event)
        venue.on(events.OrderCancelled, self._requested_event)
        venue.on(events.OrderReplaced, self._order_replaced)
        venue.on(events.TradeCancelled, self._trade_cancelled)
        venue.on(events.TradeCorrected, self._trade_corrected)
        venue.on(events.OrdersCancelled, self._answer)
        venue.on(events.QuotesAnswered, self._answer)
        venue.on(events.Refused, self._refused)
        venue.on(events.QuoteDeleted, self._quote_deleted)
        venue.on(events.ProviderCalled, self._provider_called)
        venue.on(events.Notice, self._notice)
        venue.on(events.QuoteRequested, self._tell_logged_on)
        venue.on(events.CrossRequested, self._tell_logged_on)
        venue.on(events.DayStarted, self._day_started)
        venue.on(events.RestatementEnded, self._tell_all)
        venue.after_reset.insert(0, self._after_reset)

    def application(self, settings: TradingSettings) -> Callable[[Session], Application]:
        """The factory to give to `Acceptor.add`."""
        return partial(self._add, settings)

    def start(self) -> None:
        """Call once all sessions are added. A restart has cost each its connection."""
        if self.venue.resumed:
            for application in self.applications.values():
                application.seat.lose_session()
            self.venue.commit()

    def remove(self, comp_id: str) -> None:
        """The session's orders stay, and their reports go to the member's other sessions."""
        if application := self.applications.pop(comp_id, None):
            member = application.settings.member
            application.end_subscriptions()
            self._seats[member].remove(application.seat)
            self._of_member[member].remove(application)
            self._of_session.pop(comp_id, None)
            self._gather_audiences(member)

    def held_count(self, comp_id: str) -> int:
        """The reports that wait for a session's first Logon, and so have no number yet."""
        return self._held.count(comp_id)

    def instruments_changed(self) -> None:
        """Call when the venue lists an instrument anew or otherwise."""
        self._listings.forget()

    def _add(self, settings: TradingSettings, session: Session) -> TradingApplication:
        self.remove(session.comp_id)
        seat, seats = Seat(session, self.venue, settings), self._seats[settings.member]
        application: TradingApplication
        if settings.dialect == "t7":
            application = T7Application(seat, seats)
        else:
            application = StandardApplication(seat, self._listings, self.publisher, self._held)
        self.applications[session.comp_id] = application
        seats.append(application.seat)
        self._of_member[settings.member].append(application)
        self._gather_audiences(settings.member)
        return application

    def _gather_audiences(self, member: str) -> None:
        colleagues = self._of_member[member]
        copies = [other for other in colleagues if other.settings.drop_copy]
        for other in colleagues:
            if not other.settings.drop_copy:
                self._of_session[other.session.comp_id] = [other, *copies]
        self._copies[member] = len(copies)
        self.venue.audience = 1 + max(self._copies.values())

    def _after_reset(self) -> None:
        self._held.forget()
        self._listings.forget()
        for application in self.applications.values():
            application.clear_faults()

    def _audience(self, order: Order) -> list[TradingApplication]:
        return self._of_session.get(order.session) or self._of_member[order.member]

    def _order_event(self, event: events.OrderEvent) -> None:
        order = event.order
        for application in self._of_session.get(order.session) or self._of_member[order.member]:
            if report := application.reporters.get(type(event)):
                report(event)

    def _requested_event(self, event: events.OrderPending | events.OrderCancelled) -> None:
        self._order_event(event)
        if event.request and event.request.actor.session != event.order.session:
            other = self.applications.get(event.request.actor.session)
            if other and other not in self._audience(event.order):
                _tell([other], event)

    def _order_replaced(self, event: events.OrderReplaced) -> None:
        self._order_event(event)
        order, previous = event.order, event.previous_session
        if previous != order.session:
            before = self._of_session.get(previous) or self._of_member[order.member]
            _tell([other for other in before if other not in self._audience(order)], event)

    def _trade_cancelled(self, event: events.TradeCancelled) -> None:
        for exec_id, order in event.orders:
            self._order_event(FillCancelled(event.time, exec_id, order, event.trade, event.text))

    def _trade_corrected(self, event: events.TradeCorrected) -> None:
        for exec_id, order in event.orders:
            self._order_event(
                FillCorrected(event.time, exec_id, order, event.trade, event.previous, event.text)
            )

    def _answer(self, event: events.OrdersCancelled | events.QuotesAnswered) -> None:
        actor = event.command.actor
        if application := self.applications.get(actor.session):
            _tell([application], event)
        elif actor.operator:
            _tell(self._of_member.get(actor.member, ()), event)

    def _refused(self, event: events.Refused) -> None:
        application = self.applications.get(event.command.actor.session)
        if application and event.command is not application.seat.in_hand:
            _tell([application], event)

    def _quote_deleted(self, event: events.QuoteDeleted) -> None:
        if application := self.applications.get(event.quote.session):
            _tell([application], event)

    def _provider_called(self, event: events.ProviderCalled) -> None:
        _tell(_logged_on(self._of_member[event.member]), event)

    def _notice(self, event: events.Notice) -> None:
        if event.members is None:
            self._tell_all(event)
        for member in dict.fromkeys(event.members or ()):
            _tell(self._of_member[member], event)

    def _day_started(self, event: events.DayStarted) -> None:
        for application in self.applications.values():
            if application.settings.reset_daily:
                application.session.reset_numbers("A new trading date: numbers start again at 1")
        self._tell_all(event)

    def _tell_logged_on(self, event: Event) -> None:
        _tell(_logged_on(self.applications.values()), event)

    def _tell_all(self, event: Event) -> None:
        _tell(self.applications.values(), event)


def _logged_on(applications: Iterable[TradingApplication]) -> list[TradingApplication]:
    return [application for application in applications if application.session.logged_on]


def _tell(applications: Iterable[TradingApplication], event: Event) -> None:
    for application in applications:
        if report := application.reporters.get(type(event)):
            report(event)
