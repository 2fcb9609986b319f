"""Entering, deleting and requesting quotes (§§ 29(2), 45, 46)."""

from datetime import date
from typing import Final

from engine.basics.phases import IDLE, Model
from engine.basics.prices import Price
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import Actor, CancelQuotes, EnterQuotes, Freeze, QuoteEntry, RequestQuote
from engine.directory import Markets
from engine.entry.admission import admit
from engine.entry.members import Members
from engine.entry.validation import check_price, check_quantity
from engine.events import QuoteRequested, QuotesAnswered
from engine.ledger import Ledger
from engine.market import Market
from engine.models.specialist import SpecialistModel
from engine.orders import BUY, SELL, CancelReason, Capacity, Order, OrderType, Quote, Side, Terms

QUOTE_TERMS: Final = Terms(type=OrderType.QUOTE, capacity=Capacity.PROPRIETARY)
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

    def enter(self, command: EnterQuotes) -> None:
        ledger, actor = self._ledger, command.actor
        self._members.check(actor)
        refusals: list[Refusal | None] = []
        ledger.events.append(QuotesAnswered(ledger.now, command, refusals))
        for entry in command.entries:
            try:
                market = self._markets[entry.instrument]
                bid, ask, last_day = self._check(market, actor, entry)
            except Refusal as refusal:
                refusals.append(refusal)
            else:
                refusals.append(None)
                self._replace(market, actor, entry, bid, ask, last_day)
                ledger.settle()

    def _check(self, market: Market, actor: Actor, entry: QuoteEntry) -> tuple[Price, Price, date]:
        instrument = market.instrument
        if actor.member not in instrument.providers:
            raise _not_licensed(market, actor.member)
        if (admitted := market.admitted.get(QUOTE_TERMS)) is None:
            admit(market, QUOTE_TERMS)
            admitted = market.admitted[QUOTE_TERMS] = market.entry_day(), False
        bid = check_price(instrument, Field.BID, entry.bid)
        ask = check_price(instrument, Field.ASK, entry.ask)
        most = instrument.maximum_quantity
        if not (0 <= entry.bid_size <= most and 0 <= entry.ask_size <= most):
            check_quantity(Field.BID_SIZE, entry.bid_size, 0, most, "§ 29(3)")
            check_quantity(Field.ASK_SIZE, entry.ask_size, 0, most, "§ 29(3)")
        market.model.check_quote(entry, bid, ask)
        return bid, ask, admitted[0]

    def _replace(
        self,
        market: Market,
        actor: Actor,
        entry: QuoteEntry,
        bid: Price,
        ask: Price,
        last_day: date,
    ) -> None:
        """Both old sides leave before either new one enters, so a quote never meets itself."""
        old, binding = market.quotes.get(actor.member), market.model.binds(entry.type)
        quote = market.quotes[actor.member] = Quote(
            market.key,
            actor.member,
            actor.session,
            entry.quote_id,
            entry.type,
            binding,
            bid,
            entry.bid_size,
            ask,
            entry.ask_size,
            self._ledger.counters.now,
            last_day,
            old.bid_order if old else 0,
            old.ask_order if old else 0,
        )
        incoming: list[Order] = []
        quote.bid_order = self._side(market, actor, quote, entry.echo, BUY, incoming)
        quote.ask_order = self._side(market, actor, quote, entry.echo, SELL, incoming)
        if old and (call := market.state.call) and call.asked & {old.bid_order, old.ask_order}:
            call.asked |= {quote.bid_order, quote.ask_order}
            call.confirmed |= {quote.bid_order, quote.ask_order}
        self._ledger.save("quote", f"{market.key}/{actor.member}", quote)
        market.touch()
        market.model.receive_quote(quote, incoming)

    def _side(
        self,
        market: Market,
        actor: Actor,
        quote: Quote,
        echo: bytes,
        side: Side,
        incoming: list[Order],
    ) -> int:
        """Bring one side's order up to date, and return its ID."""
        if side is BUY:
            order, price, size = market.orders.get(quote.bid_order), quote.bid, quote.bid_size
        else:
            order, price, size = market.orders.get(quote.ask_order), quote.ask, quote.ask_size
        size *= quote.binding
        if order and size and order.price == price and size <= order.open:
            market.resize(order, size, None)
            self._ledger.changed_orders[order.id] = order
        elif order and size and not order.filled:
            market.withdraw(order)
            order.price, order.open = price, size
            market.renew(order)
            incoming.append(order)
        else:
            if order:
                market.end(order, CancelReason.QUOTE_REPLACED)
            if not size:
                return 0
            order = market.create(
                actor, b"", b"", side, size, price, QUOTE_TERMS, quote.valid_until
            )
            self._ledger.changed_orders[order.id] = order
            incoming.append(order)
        order.quantity, order.valid_until = order.filled + size, quote.valid_until
        order.client_id, order.echo = quote.quote_id, echo
        order.session, order.user = actor.session, actor.user
        return order.id

    def cancel(self, command: CancelQuotes) -> None:
        """Also withdraws the member's Best Execution parameters."""
        member, keys = command.actor.member, command.instruments
        for market in self._markets.values() if keys is None else [self._markets[k] for k in keys]:
            if member in market.quotes:
                market.touch()
                market.delete_quote(member, command.reason, command.actor)
            if market.best_execution and not command.actor.operator:
                market.best_execution.withdraw(member)

    def cancel_of_session(self, actor: Actor) -> None:
        for market in self._markets.values():
            quote = market.quotes.get(actor.member)
            if quote and quote.session == actor.session:
                market.touch()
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

    def freeze(self, command: Freeze) -> None:
        market = self._markets[command.instrument]
        self._members.check(command.actor)
        if not isinstance(market.model, SpecialistModel):
            allowed = f"it trades in the {market.instrument.model} model, which has no freeze"
            isin = market.instrument.isin
            raise Refusal(Reason.NOT_IN_THIS_MODEL, "§ 35", Field.INSTRUMENT, isin, allowed)
        if command.actor.member != market.instrument.specialist:
            raise _not_licensed(market, command.actor.member)
        market.model.freeze(command.frozen)
        market.touch()


def _not_licensed(market: Market, member: str) -> Refusal:
    instrument = market.instrument
    licensed = ", ".join(instrument.providers) or "nobody"
    allowed = f"only a {ROLES[instrument.model]} of {instrument.isin} may do this: {licensed}"
    return Refusal(Reason.NOT_LICENSED, "§ 29(2)", Field.MEMBER, member, allowed)
