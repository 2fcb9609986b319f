"""Books that start with orders in them, and may be kept from running empty."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Final, NamedTuple

from engine.basics.phases import CONTINUOUS_AUCTION_MODELS, Phase
from engine.basics.prices import Price
from engine.commands import Actor, Command, EnterOrder, EnterQuotes, QuoteEntry
from engine.entry.admission import SHUT
from engine.events import QuotesAnswered, Refused
from engine.market import Market
from engine.orders import BUY, SELL, Capacity, Side, Terms, Validity
from gateway.logs import log
from gateway.session import Session
from gateway.venue import Venue

COUNTERPARTY: Final = "COUNTERPARTY"
"""The member that every venue has, for seeded orders and for tests."""

MAX_LEVELS: Final = 1_000
_CLIENT_ID: Final = b"SEED"
_SEEDED: Final = "seeded"
_TERMS: Final = Terms(validity=Validity.GOOD_TILL_CANCELLED, capacity=Capacity.PROPRIETARY)
_NO_ENTRY: Final = SHUT | {Phase.BALANCING, Phase.FREEZE}


class Level(NamedTuple):
    quantity: int
    price: Price


@dataclass(frozen=True)
class Seed:
    bids: Sequence[Level]
    asks: Sequence[Level]
    replenish: bool = False

    def levels(self, side: Side) -> list[Level]:
        """The best first."""
        return sorted(self.bids if side is BUY else self.asks, key=lambda lv: -side * lv.price)


class Seeder:
    """Seeds each book once it takes orders; a restart does not seed it again.

    In the Continuous Auction nothing trades outside a quote, so there the best bid and ask become
    the provider's quote, unless the provider is logged on to speak for itself.
    """

    def __init__(
        self, venue: Venue, seeds: Mapping[str, Seed], sessions: Mapping[str, Sequence[Session]]
    ) -> None:
        """`seeds` by instrument key, `sessions` by member."""
        self._venue, self._seeds, self._sessions = venue, seeds, sessions
        self._busy = False
        self._begin()
        if seeds:
            venue.before_commit.append(self._note_changes)
            venue.after_commit.append(self._fill)
            venue.after_reset.append(self._begin)

    def _begin(self) -> None:
        exchange = self._venue.exchange
        self._seeded = set(exchange.ledger.load(_SEEDED, bool))
        self._due = dict.fromkeys(self._seeds)
        self._orders: dict[tuple[str, Side], list[int]] = {}
        for key in self._seeds:
            for order in exchange.markets[key].orders.values():
                if order.member == COUNTERPARTY and order.client_id == _CLIENT_ID:
                    self._orders.setdefault((key, order.side), []).append(order.id)

    def _note_changes(self) -> None:
        if not self._busy:
            changed = self._venue.exchange.changed_markets()
            self._due.update((market.key, None) for market in changed if market.key in self._seeds)

    def _fill(self) -> None:
        """What its own orders cause waits for the next change, so this cannot run away."""
        venue = self._venue
        if self._busy or not self._due or venue.failure:
            return
        due, self._due, self._busy = self._due, {}, True
        try:
            commands = [c for key in due for c in self._commands(venue.exchange.markets[key])]
            for command in commands:
                self._submit(command)
            if commands:
                venue.commit()
        finally:
            self._busy = False

    def _commands(self, market: Market) -> list[Command]:
        key, instrument, seed = market.key, market.instrument, self._seeds[market.key]
        first = key not in self._seeded
        if market.state.phase in _NO_ENTRY or not (first or seed.replenish):
            return []
        if first:
            self._seeded.add(key)
            market.ledger.save(_SEEDED, key, True)
        sides = {side: seed.levels(side) for side in Side}
        commands: list[Command] = []
        quoted = instrument.model in CONTINUOUS_AUCTION_MODELS and instrument.providers
        if quoted and sides[BUY] and sides[SELL]:
            commands += self._quote(market, sides[BUY].pop(0), sides[SELL].pop(0))
        for side, levels in sides.items():
            if levels and market.orders.keys().isdisjoint(self._orders.get((key, side), ())):
                self._orders[key, side] = []
                commands += (
                    EnterOrder(Actor(COUNTERPARTY), key, _CLIENT_ID, side, *level, _TERMS)
                    for level in (levels if first else _moved(market, side, levels))
                )
        return commands

    def _quote(self, market: Market, bid: Level, ask: Level) -> list[Command]:
        member = market.instrument.providers[0]
        if any(session.logged_on for session in self._sessions.get(member, ())):
            self._due[market.key] = None  # Its logout need not touch the market.
            return []
        if quote := market.quotes.get(member):
            whole = quote.bid_order in market.orders and quote.ask_order in market.orders
            if quote.quote_id != _CLIENT_ID or whole or not quote.binding:
                return []
        entry = QuoteEntry(market.key, _CLIENT_ID, bid.price, bid.quantity, ask.price, ask.quantity)
        return [EnterQuotes(Actor(member), [entry])]

    def _submit(self, command: Command) -> None:
        answer = self._venue.submit(command)[0]
        refusal = answer.refusal if isinstance(answer, Refused) else None
        if isinstance(answer, QuotesAnswered):
            refusal = answer.refusals[0]
        if refusal:
            log.debug("a seed was refused", cause=str(refusal))
        elif isinstance(command, EnterOrder):
            self._orders[command.instrument, command.side].append(answer.order.id)  # type: ignore[attr-defined]


def _moved(market: Market, side: Side, levels: list[Level]) -> list[Level]:
    """The same ladder around today's reference price, and clear of the other side's best limit."""
    instrument, ticks = market.instrument, market.instrument.ticks
    shift = 0
    if instrument.reference_price and market.state.reference_price:
        shift = market.state.reference_price - instrument.reference_price
    opposite = market.book.sides[-side].best_limit()
    if opposite is not None and side * (levels[0].price + shift - opposite) >= 0:
        shift = opposite - side - levels[0].price
    away = ticks.round_down if side is BUY else ticks.round_up
    moved = (Level(quantity, away(price + shift)) for quantity, price in levels)
    return [level for level in moved if ticks.admits(level.price)]
