"""Trading on Behalf (§ 44(4)). Each command's actor is the operator, for a member and user."""

from hmac import compare_digest
from typing import Final

from engine.basics.phases import Model
from engine.basics.prices import Price
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import (
    Actor,
    CancelOrder,
    CancelOrders,
    CancelQuotes,
    Command,
    EnterOrder,
)
from engine.exchange import Exchange
from engine.orders import CancelReason, Capacity, Order, OrderType, Quote, Side, Terms

RULE: Final = "§ 44(4)"
PIN: Final = "pin"  # The field of a refusal over a PIN.


class EnterOnBehalf(Command, frozen=True):
    """A day order; without a price, a market order. Its client ID is `OB-` and its order ID."""

    instrument: str
    side: Side
    quantity: int
    price: Price | None
    capacity: Capacity = Capacity.CUSTOMER


class DeleteOnBehalf(Command, frozen=True):
    order_id: int


class DeleteQuoteOnBehalf(Command, frozen=True):
    instrument: str


class MassDelete(Command, frozen=True):
    """A quote has two sides, so a filter by side leaves quotes alone."""

    pin: str | None = None
    instrument: str | None = None
    side: Side | None = None
    orders: bool = True
    quotes: bool = True


class OnBehalf:
    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange
        exchange.handle(EnterOnBehalf, self._enter)
        exchange.handle(DeleteOnBehalf, self._delete)
        exchange.handle(DeleteQuoteOnBehalf, self._delete_quote)
        exchange.handle(MassDelete, self._mass_delete)

    def legitimate(self, actor: Actor) -> None:
        members = self._exchange.members
        if actor.member not in members or not members.is_active_user(actor.member, actor.user):
            allowed = f"the request must name an active user ID of {actor.member}"
            raise Refusal(Reason.NOT_AUTHORISED, RULE, Field.USER, actor.user or None, allowed)

    def preview(self, command: MassDelete) -> tuple[list[Order], list[Quote]]:
        """What a mass deletion would delete. It is legitimated like the deletion itself."""
        exchange, actor = self._exchange, command.actor
        if command.pin is None:
            self.legitimate(actor)
        else:
            self._check_pin(actor.member, command.pin)
        keys = (command.instrument,) if command.instrument else None
        orders = exchange.entry.select(CancelOrders(actor, instruments=keys, side=command.side))
        quotes = [
            market.quotes[actor.member]
            for market in map(exchange.markets.__getitem__, keys or exchange.markets)
            if actor.member in market.quotes and market.instrument.model is not Model.SPECIALIST
        ]
        return (
            orders if command.orders else [],
            quotes if command.quotes and not command.side else [],
        )

    def _check_pin(self, member: str, pin: str) -> None:
        known = self._exchange.members.get(member)
        if known is None or known.pin is None:
            allowed = f"{member} has not opted for the PIN procedure, so name an active user ID"
            raise Refusal(Reason.NOT_AUTHORISED, RULE, Field.MEMBER, member, allowed)
        if not compare_digest(pin.encode(errors="replace"), known.pin.encode()):
            raise Refusal(Reason.NOT_AUTHORISED, RULE, PIN, "***", f"it is not the PIN of {member}")

    def _enter(self, command: EnterOnBehalf) -> None:
        self.legitimate(command.actor)
        kind = OrderType.MARKET if command.price is None else OrderType.LIMIT
        client_id = b"OB-%d" % (self._exchange.ledger.counters.order_id + 1)
        order = (
            command.side,
            command.quantity,
            command.price,
            Terms(type=kind, capacity=command.capacity),
        )
        self._exchange.entry.enter(EnterOrder(command.actor, command.instrument, client_id, *order))

    def _delete(self, command: DeleteOnBehalf) -> None:
        self.legitimate(command.actor)
        request = CancelOrder(command.actor, command.order_id, reason=CancelReason.ON_BEHALF)
        self._exchange.entry.cancel(request)

    def _delete_quote(self, command: DeleteQuoteOnBehalf) -> None:
        actor, market = command.actor, self._exchange.markets[command.instrument]
        self.legitimate(actor)
        isin = market.instrument.isin
        if market.instrument.model is Model.SPECIALIST:
            allowed = "only quotes of Designated Sponsors, and of Quote Providers in the "
            allowed += "market-maker model, are deleted on behalf; a Specialist's are not"
            raise Refusal(Reason.NOT_AUTHORISED, RULE, Field.INSTRUMENT, isin, allowed)
        if actor.member not in market.quotes:
            allowed = f"{actor.member} has no quote there"
            raise Refusal(Reason.UNKNOWN_ORDER, RULE, Field.INSTRUMENT, isin, allowed)
        self._exchange.quoting.cancel(CancelQuotes(actor, (market.key,), CancelReason.ON_BEHALF))

    def _mass_delete(self, command: MassDelete) -> None:
        orders, quotes = self.preview(command)
        keys = tuple(quote.instrument for quote in quotes)
        self._exchange.quoting.cancel(CancelQuotes(command.actor, keys, CancelReason.ON_BEHALF))
        self._exchange.entry.cancel_all(command, orders, CancelReason.ON_BEHALF)
