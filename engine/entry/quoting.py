"""Quotes and what goes with them: requests, the freeze, Best Execution (§§ 29(2), 37, 45, 46)."""

from functools import partial
from typing import Final

from msgspec import structs

from engine.basics.calendar import to_frankfurt
from engine.basics.checks import check_price, check_quantity
from engine.basics.phases import IDLE, Model
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import (
    Actor,
    CancelQuotes,
    EnterOrder,
    EnterQuotes,
    FileBestExecution,
    Freeze,
    QuoteEntry,
    RequestCross,
    RequestQuote,
)
from engine.dark.best_execution import BestExecution, Filing
from engine.directory import Markets
from engine.entry.admission import SHUT, admit
from engine.entry.members import Members
from engine.events import CrossRequested, QuoteRequested, QuotesAnswered
from engine.ledger import Ledger
from engine.market import Market
from engine.models.specialist import SpecialistModel
from engine.orders import BUY, SELL, CancelReason, Capacity, Order, OrderType, Quote, Terms

_TERMS: Final = Terms(type=OrderType.QUOTE, capacity=Capacity.PROPRIETARY)
ROLES: Final = dict.fromkeys(Model, "Designated Sponsor") | {
    Model.MARKET_MAKER: "Quote Provider",
    Model.SPECIALIST: "Specialist",
}


class Quoting:
    def __init__(self, ledger: Ledger, markets: Markets, members: Members) -> None:
        self._ledger = ledger
        self._markets = markets
        self._members = members
        for quote in ledger.load("quote", Quote).values():
            markets[quote.instrument].quotes[quote.member] = quote
            self._await_expiry(markets[quote.instrument], quote)
        for filing in ledger.load("best", Filing).values():
            _best_execution(markets[filing.instrument]).filings[filing.actor.member] = filing

    def enter(self, command: EnterQuotes) -> None:
        ledger, actor = self._ledger, command.actor
        self._members.check(actor)
        refusals: list[Refusal | None] = []
        ledger.events.append(QuotesAnswered(ledger.now, command, refusals))
        for entry in command.entries:
            terms = _TERMS
            if entry.self_match_id:
                terms = structs.replace(
                    terms, self_match_id=entry.self_match_id, self_match=entry.self_match
                )
            try:
                market = self._markets.ready(entry.instrument)
                quote = self._checked(market, actor, entry, terms)
            except Refusal as refusal:
                refusals.append(refusal)
            else:
                refusals.append(None)
                bids, asks = market.book.bids, market.book.asks
                bids.walked = asks.walked = 0
                self._replace(market, quote, actor, entry.echo, terms)
                market.settle()
                ledger.allowance -= (bids.walked + asks.walked) // 64
                if market.backlog.requests:
                    market.touch()  # A freeze may have ended.

    def _checked(self, market: Market, actor: Actor, entry: QuoteEntry, terms: Terms) -> Quote:
        instrument, now = market.instrument, self._ledger.counters.now
        if actor.member not in instrument.providers:
            raise _not_licensed(market, actor.member)
        if len(self._ledger.events) > self._ledger.allowance + self._ledger.slice:
            allowed = "the entries before it have caused so much work that it must be sent again"
            raise Refusal(Reason.LIMIT_EXCEEDED, "", Field.INSTRUMENT, instrument.isin, allowed)
        valid_until = admit(market, terms)
        bid = check_price(instrument, Field.BID, entry.bid)
        ask = check_price(instrument, Field.ASK, entry.ask)
        most = instrument.maximum_quantity
        if not (0 <= entry.bid_size <= most and 0 <= entry.ask_size <= most):
            check_quantity(Field.BID_SIZE, entry.bid_size, 0, most, "§ 29(3)")
            check_quantity(Field.ASK_SIZE, entry.ask_size, 0, most, "§ 29(3)")
        if entry.expires is not None and entry.expires <= now:
            allowed = f"it has passed: the venue's time is {to_frankfurt(now):%Y-%m-%d %H:%M:%S %Z}"
            expires = f"{to_frankfurt(entry.expires):%Y-%m-%d %H:%M:%S %Z}"
            raise Refusal(Reason.INVALID_VALIDITY, "", Field.TIME, expires, allowed)
        market.model.check_quote(entry, bid, ask)
        return Quote(
            market.key,
            actor.member,
            actor.session,
            entry.quote_id,
            entry.type,
            market.model.binds(entry.type),
            bid,
            entry.bid_size,
            ask,
            entry.ask_size,
            now,
            valid_until,
            0,
            0,
            entry.expires,
        )

    def _replace(
        self, market: Market, quote: Quote, actor: Actor, echo: bytes, terms: Terms
    ) -> None:
        """Both old sides leave before either new one enters, so a quote never meets itself."""
        old, market.quotes[actor.member] = market.quotes.get(actor.member), quote
        ids = (old.bid_order, old.ask_order) if old else (0, 0)
        old_bid, old_ask = market.orders.get(ids[0]), market.orders.get(ids[1])
        key, name = market.key, quote.quote_id
        buy = EnterOrder(actor, key, name, BUY, quote.bid_size, quote.bid, terms, echo)
        sell = EnterOrder(actor, key, name, SELL, quote.ask_size, quote.ask, terms, echo)
        incoming: list[Order] = []
        bid = self._side(market, old_bid, buy, quote, incoming)
        ask = self._side(market, old_ask, sell, quote, incoming)
        quote.bid_order, quote.ask_order = bid.id if bid else 0, ask.id if ask else 0
        call = market.state.call
        asked_in_call = call is not None and not call.asked.isdisjoint(ids)
        if asked_in_call or (old_bid and old_bid.asked) or (old_ask and old_ask.asked):
            for order in filter(None, (bid, ask)):
                order.confirmed = True
                if call and asked_in_call:
                    call.asked.add(order.id)
                    call.confirmed.add(order.id)
        self._ledger.save("quote", f"{market.key}/{actor.member}", quote)
        if quote.expires or (old and old.expires):
            self._await_expiry(market, quote)
        market.model.receive_quote(quote, incoming)

    def _side(
        self,
        market: Market,
        order: Order | None,
        new: EnterOrder,
        quote: Quote,
        incoming: list[Order],
    ) -> Order | None:
        """Bring one side's order up to date. A side that was partly filled gets a new one."""
        book, size = market.book, new.quantity * quote.binding
        if order and size and order.price == new.price and size <= order.open:
            book.resize(order, size, None)
        elif order and size and not order.filled:
            book.withdraw(order)
            order.price, order.open = new.price, size
            book.renew(order)
            incoming.append(order)
        else:
            if order:
                book.end(order, CancelReason.QUOTE_REPLACED)
            if not size:
                return None
            incoming.append(order := book.create(new, quote.valid_until))
        order.quantity, order.valid_until = order.filled + size, quote.valid_until
        order.client_id, order.echo, order.terms = new.client_id, new.echo, new.terms
        order.session, order.user = new.actor.session, new.actor.user
        if new.terms.self_match_id:
            book.adopt(order)
        self._ledger.changed_orders[order.id] = order
        return order

    def _await_expiry(self, market: Market, quote: Quote) -> None:
        name, timers = f"quote/{market.key}/{quote.member}", self._ledger.timers
        if quote.expires is None:
            timers.cancel(name)
        else:
            expire = partial(market.delete_quote, quote.member, CancelReason.EXPIRED)
            timers.set(name, quote.expires, expire)

    def cancel(self, command: CancelQuotes) -> None:
        """Also withdraws the member's Best Execution parameters."""
        member, keys = command.actor.member, command.instruments
        for market in self._markets.values() if keys is None else [self._markets[k] for k in keys]:
            if member in market.quotes:
                market.delete_quote(member, command.reason, command.actor)
            if market.best_execution and not command.actor.operator:
                market.best_execution.withdraw(member)

    def cancel_of_session(self, actor: Actor) -> None:
        for market in self._markets.values():
            quote = market.quotes.get(actor.member)
            if quote and quote.session == actor.session:
                market.delete_quote(actor.member, CancelReason.SESSION_LOST)

    def request(self, command: RequestQuote) -> None:
        market, actor = self._markets[command.instrument], command.actor
        instrument, phase = market.instrument, market.state.phase
        self._members.check(actor)
        if phase in IDLE:
            allowed = "quotes are requested while the instrument trades"
            raise Refusal(Reason.NOT_IN_THIS_PHASE, "§ 46(1)", Field.PHASE, phase, allowed)
        if command.quantity is not None:
            check_quantity(
                Field.QUANTITY, command.quantity, 1, instrument.maximum_quantity, "§ 46(1)"
            )
        details = command.request_id, command.side, command.quantity, instrument.providers
        self._ledger.events.append(QuoteRequested(self._ledger.now, market.key, actor, *details))

    def request_cross(self, command: RequestCross) -> None:
        market, actor, quantity = self._markets[command.instrument], command.actor, command.quantity
        self._members.check(actor)
        if market.state.phase in SHUT:
            allowed = "a cross is announced while the instrument takes orders"
            raise Refusal(Reason.NOT_IN_THIS_PHASE, "", Field.PHASE, market.state.phase, allowed)
        check_quantity(Field.QUANTITY, quantity, 1, market.instrument.maximum_quantity, "")
        event = CrossRequested(self._ledger.now, market.key, actor, command.request_id, quantity)
        self._ledger.events.append(event)

    def file_best_execution(self, command: FileBestExecution) -> None:
        market = self._markets[command.instrument]
        self._members.check(command.actor)
        BestExecution.check(market.instrument, command)
        _best_execution(market).file(command)

    def freeze(self, command: Freeze) -> None:
        market = self._markets.ready(command.instrument)
        self._members.check(command.actor)
        if not isinstance(market.model, SpecialistModel):
            allowed = f"it trades in the {market.instrument.model} model, which has no freeze"
            isin = market.instrument.isin
            raise Refusal(Reason.NOT_IN_THIS_MODEL, "§ 35", Field.INSTRUMENT, isin, allowed)
        if command.actor.member != market.instrument.specialist:
            raise _not_licensed(market, command.actor.member)
        market.model.freeze(command.frozen)
        market.touch()


def _best_execution(market: Market) -> BestExecution:
    market.best_execution = market.best_execution or BestExecution(market.book, market.prices)
    return market.best_execution


def _not_licensed(market: Market, member: str) -> Refusal:
    instrument = market.instrument
    licensed = ", ".join(instrument.providers) or "nobody"
    allowed = f"only a {ROLES[instrument.model]} of {instrument.isin} may do this: {licensed}"
    return Refusal(Reason.NOT_LICENSED, "§ 29(2)", Field.MEMBER, member, allowed)
