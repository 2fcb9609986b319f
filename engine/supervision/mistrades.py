"""Mistrade applications and the cancellation of trades (§ 31, § 8).

The engine keeps no past trades or orders, so the commands bring them along.
"""

from enum import StrEnum, auto
from functools import partial
from typing import Final

from msgspec import Struct, structs

from engine.basics.calendar import HOUR, Instant, to_frankfurt
from engine.basics.phases import CONTINUOUS_AUCTION_MODELS
from engine.basics.prices import Price, format_price
from engine.basics.refusals import Field, Reason, Refusal
from engine.basics.settings import Instrument, SecurityType
from engine.commands import Command
from engine.events import TradeCancelled
from engine.exchange import Exchange
from engine.orders import Order, Trade
from engine.supervision.corrections import TRADE, check_stands, described, restate
from engine.supervision.deadlines import application_deadline
from engine.supervision.market_price import Assessment
from engine.supervision.notices import publish

MAX_APPLICATIONS: Final = 10_000


class ApplyForCancellation(Command, frozen=True):
    """The actor's member is the applicant. The trade names security, time, volume and price."""

    trade: Trade
    company: str
    contact: str
    market_price: Price
    formula: str = ""
    by_telephone: bool = False
    confirmed_to_specialist: bool = False  # It confirmed or changed the order when so asked.


class PutInWriting(Command, frozen=True):
    application: int


class RefuseApplication(Command, frozen=True):
    application: int
    reason: str = ""
    assessment: Assessment | None = None


class CancelTrade(Command, frozen=True):
    """Grants the open applications for the trade; without any, the operator acts unasked."""

    trade: Trade
    buy_order: Order
    sell_order: Order
    reason: str = ""
    assessment: Assessment | None = None


class Standing(StrEnum):
    OPEN = auto()
    GRANTED = auto()
    REFUSED = auto()
    LAPSED = auto()


class Application(Struct):
    id: int
    trade: Trade
    applicant: str
    company: str
    contact: str
    market_price: Price
    formula: str
    received: Instant
    deadline: Instant
    writing_due: Instant | None  # While a telephone application waits to be put in writing.
    standing: Standing = Standing.OPEN
    decided: Instant | None = None
    reason: str = ""
    assessment: Assessment | None = None


class Mistrades:
    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange
        self._ledger = exchange.ledger
        stored = sorted(self._ledger.load("mistrade", Application).values(), key=lambda a: a.id)
        self.applications = {application.id: application for application in stored}
        for application in stored:
            self._await_writing(application)
        exchange.handle(ApplyForCancellation, self._apply)
        exchange.handle(PutInWriting, self._put_in_writing)
        exchange.handle(RefuseApplication, self._refuse)
        exchange.handle(CancelTrade, self._cancel)

    def check_admissible(self, trade: Trade, member: str) -> Instant:
        """Raise why this member may not apply now, or return the deadline."""
        instrument, members = self._instrument(trade), self._exchange.members
        check_stands(trade)
        if member not in _interested(instrument, trade):
            parties = (members.get(party) for party in (trade.buyer, trade.seller))
            clears = any(party and party.clearing_member == member for party in parties)
            allowed = "a clearing member may not apply; " if clears else ""
            allowed += f"these may apply: {', '.join(_interested(instrument, trade))}"
            raise Refusal(Reason.NOT_AUTHORISED, "§ 31(1)", Field.MEMBER, member, allowed)
        if trade.eurex_settlement:
            allowed = "there is no application for a trade of a Eurex settlement auction"
            raise Refusal(Reason.NOT_AUTHORISED, "§ 98(2)", TRADE, trade.id, allowed)
        if member in trade.confirmed_by:
            raise _forfeited(member)
        deadline = application_deadline(instrument, trade)
        if self._ledger.now > deadline:
            allowed = f"the deadline was {to_frankfurt(deadline):%Y-%m-%d %H:%M:%S}"
            rule = "§ 31(2)" if instrument.model in CONTINUOUS_AUCTION_MODELS else "§ 31(3)"
            raise Refusal(Reason.TOO_LATE, rule, TRADE, trade.id, allowed)
        return deadline

    def _instrument(self, trade: Trade) -> Instrument:
        return self._exchange.markets[trade.instrument].instrument

    def _open_for(self, trade: Trade) -> list[Application]:
        applications = self.applications.values()
        return [a for a in applications if a.trade.id == trade.id and a.standing is Standing.OPEN]

    def _apply(self, command: ApplyForCancellation) -> None:
        trade, member = command.trade, command.actor.member
        deadline, instrument = self.check_admissible(trade, member), self._instrument(trade)
        if command.confirmed_to_specialist:
            raise _forfeited(member)
        _check_complete(command, instrument)
        if any(application.applicant == member for application in self._open_for(trade)):
            allowed = f"{member} has an open application for it"
            raise Refusal(Reason.DUPLICATE_ID, "§ 31", TRADE, trade.id, allowed)
        if len(self.applications) >= MAX_APPLICATIONS:
            allowed = f"the venue holds at most {MAX_APPLICATIONS} applications"
            raise Refusal(Reason.LIMIT_EXCEEDED, "", TRADE, trade.id, allowed)
        provisional = command.by_telephone and instrument.model in CONTINUOUS_AUCTION_MODELS
        application = Application(
            len(self.applications) + 1,
            trade,
            member,
            command.company,
            command.contact,
            command.market_price,
            command.formula,
            self._ledger.now,
            deadline,
            deadline + HOUR if provisional else None,
        )
        self.applications[application.id] = application
        self._changed(application)
        self._publish("Mistrade application", trade, "")

    def _open(self, number: int) -> Application:
        application = self.applications.get(number)
        if application is None:
            raise Refusal(Reason.UNKNOWN_TRADE, "§ 31", "application", number, "there is none such")
        if application.standing is not Standing.OPEN:
            allowed = f"it is already {application.standing}"
            raise Refusal(Reason.TOO_LATE, "§ 31", "application", number, allowed)
        return application

    def _put_in_writing(self, command: PutInWriting) -> None:
        application = self._open(command.application)
        application.writing_due = None
        self._changed(application)

    def _refuse(self, command: RefuseApplication) -> None:
        application = self._open(command.application)
        self._close(application, Standing.REFUSED, command.reason, command.assessment)
        self._publish("Mistrade application refused", application.trade, command.reason)

    def _lapse(self, application: Application) -> None:
        reason = "§ 31(2): the telephone application was not put in writing in time."
        self._close(application, Standing.LAPSED, reason, None)
        self._publish("Mistrade application withdrawn", application.trade, reason)

    def _cancel(self, command: CancelTrade) -> None:
        ledger = self._ledger
        check_stands(command.trade)
        trade = structs.replace(command.trade, cancelled=True)
        ledger.changed_trades.append(trade)
        for application in self._open_for(trade):
            application.trade = trade
            self._close(application, Standing.GRANTED, command.reason, command.assessment)
        reports = restate(ledger, (command.buy_order, command.sell_order), trade, 0, 0)
        ledger.events.append(TradeCancelled(ledger.now, trade, reports, command.reason))
        self._publish("Trade cancelled", trade, command.reason)

    def _close(
        self, application: Application, standing: Standing, reason: str, basis: Assessment | None
    ) -> None:
        application.standing, application.decided = standing, self._ledger.now
        application.reason, application.assessment, application.writing_due = reason, basis, None
        self._changed(application)

    def _changed(self, application: Application) -> None:
        self._ledger.save("mistrade", str(application.id), application)
        self._await_writing(application)

    def _await_writing(self, application: Application) -> None:
        name, timers = f"mistrade/{application.id}", self._ledger.timers
        if application.writing_due is None:
            timers.cancel(name)
        else:
            timers.set(name, application.writing_due + 1, partial(self._lapse, application))

    def _publish(self, what: str, trade: Trade, reason: str) -> None:
        """To the whole market, and so to the parties, the Specialist and the Quote Provider."""
        publish(self._ledger, what, trade.instrument, f"§ 31(6): {described(trade)}. {reason}")


def _interested(instrument: Instrument, trade: Trade) -> list[str]:
    members = trade.buyer, trade.seller, instrument.specialist, instrument.quote_provider
    return [member for member in dict.fromkeys(members) if member]


def _forfeited(member: str) -> Refusal:
    allowed = "it confirmed or changed its order or quote on request, and so may not apply"
    return Refusal(Reason.NOT_AUTHORISED, "§ 31(5)", Field.MEMBER, member, allowed)


def _check_complete(command: ApplyForCancellation, instrument: Instrument) -> None:
    needed = {"company": command.company, "contact": command.contact}
    if instrument.security_type is SecurityType.STRUCTURED_PRODUCT:
        needed["formula"] = command.formula
    for field, value in needed.items():
        if not value.strip():
            allowed = f"an application for this instrument names {', '.join(needed)}"
            raise Refusal(Reason.MISSING_VALUE, "§ 31(4)", field, None, allowed)
    if command.market_price <= 0:
        price = format_price(command.market_price)
        raise Refusal(Reason.INVALID_PRICE, "§ 31(4)", "market_price", price, "it must be above 0")
