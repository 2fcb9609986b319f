"""The operator's part in an extended volatility interruption (§ 98)."""

from typing import Final

from msgspec import Struct

from engine.basics.calendar import MINUTE, Instant, to_frankfurt
from engine.basics.phases import Phase
from engine.basics.prices import Price, format_price
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import Command
from engine.events import Notice
from engine.exchange import Exchange
from engine.market import Market
from engine.matching.pricing import Outcome
from engine.matching.ranges import extended_bound
from engine.models.calls import CallModel
from engine.orders import CancelReason, Order, OrderType
from engine.state import AdvanceConfirmation, Call
from engine.supervision.thresholds import Threshold, market_driven_band

MAX_ADVANCE_CONFIRMATIONS: Final = 1_000  # A day.


class SetOutsidePrice(Command, frozen=True):
    """If the expected price is not market-driven by it, the traders concerned are asked."""

    instrument: str
    price: Price


class AskTraders(Command, frozen=True):
    instrument: str


class ConfirmOrders(Command, frozen=True):
    """The actor's member confirms all its orders concerned, or one."""

    instrument: str
    order_id: int | None = None


class DeleteOrders(Command, frozen=True):
    """§ 98(1): the Management Board deletes a member's orders concerned, or one of them.

    Its trader must have been asked, or have confirmed. Whether it answered makes no difference.
    """

    instrument: str
    member: str
    order_id: int | None = None


class FindMarketDriven(Command, frozen=True):
    """§ 98(4): by factual criteria, such as the volume and the number of companies taking part.

    The finding holds while the expected price is the one given, or else the present one.
    """

    instrument: str
    grounds: str
    price: Price | None = None


class ConfirmInAdvance(Command, frozen=True):
    """The actor's member confirms what it enters in a period of today."""

    start: Instant
    end: Instant


class Release(Command, frozen=True):
    """`force` overrides what the release is waiting for: traders may be out of reach."""

    instrument: str
    force: bool = False


class Finding(Struct, frozen=True):
    """Stored for each instrument: the last price found market-driven on factual criteria."""

    since: Instant  # Names the extended interruption.
    price: Price
    grounds: str


class Concerned(Struct, frozen=True):
    order: Order
    asked: bool
    confirmed: bool


class Review(Struct, frozen=True):
    """All that the operator needs in order to decide."""

    instrument: str
    since: Instant
    expected: Outcome | None
    reference_price: Price | None
    bound: Price | None  # The distance from the reference price that caused the extension.
    outside_price: Price | None
    band: Threshold | None  # Around the outside price.
    market_driven: bool | None  # None until there is an outside price or a finding.
    grounds: str | None  # Of a finding that holds for the expected price.
    eurex_settlement: bool
    one_auction_a_day: bool
    concerned: list[Concerned]  # Every order that is executable at the expected price.
    waiting_for: str | None  # None: it can be released.
    priced: bool  # False: a release means that there is no price today (§ 98(3)).


class Interruptions:
    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange
        self._ledger = exchange.ledger
        self._findings = self._ledger.load("finding", Finding)
        exchange.handle(DeleteOrders, self._delete)
        exchange.handle(FindMarketDriven, self._find)
        exchange.handle(SetOutsidePrice, self._set_outside_price)
        exchange.handle(AskTraders, self._ask)
        exchange.handle(ConfirmOrders, self._confirm)
        exchange.handle(ConfirmInAdvance, self._confirm_in_advance)
        exchange.handle(Release, self._release)

    def waiting(self) -> list[str]:
        """The instruments in an extended interruption, the longest waiting first."""
        extended, markets = Phase.EXTENDED_VOLATILITY_CALL, self._exchange.markets
        calls = {key: m.state.call for key, m in markets.items() if m.state.phase is extended}
        since = {key: call.extended_since or call.started for key, call in calls.items() if call}
        return sorted(since, key=since.__getitem__)

    def review(self, instrument: str) -> Review:
        market, call = self._extended(instrument)
        settings, reference = market.instrument, market.state.reference_price
        expected, outside = market.model.expected(), call.outside_price
        bound = extended_bound(settings, reference) if reference else None
        band = market_driven_band(settings, outside, self._ledger.today) if outside else None
        driven = None
        if expected and outside and band:
            driven = not band.exceeded_by(abs(expected.price - outside))
        since, found, grounds = (
            call.extended_since or call.started,
            self._findings.get(market.key),
            None,
        )
        if expected and found and (found.since, found.price) == (since, expected.price):
            driven, grounds = True, found.grounds
        concerned = [
            Concerned(order, order.id in call.asked, market.is_confirmed(order))
            for side in market.book.sides.values()
            for order in (side.executable(expected.price) if expected else ())
        ]
        beyond = bool(expected and reference and bound and abs(expected.price - reference) > bound)
        doubtful = beyond and not driven
        return Review(
            market.key,
            since,
            expected,
            reference,
            bound,
            outside,
            band,
            driven,
            grounds,
            call.eurex_settlement,
            settings.one_auction_a_day,
            concerned,
            self._waiting_for(market, call, concerned) if doubtful else None,
            not (doubtful and settings.one_auction_a_day),
        )

    def _waiting_for(self, market: Market, call: Call, concerned: list[Concerned]) -> str | None:
        if call.eurex_settlement:
            calm = call.calm_since is not None and self._ledger.now - call.calm_since >= MINUTE
            return None if calm else "the price to stay within 10 % of the last for a minute"
        if market.instrument.one_auction_a_day:
            return None if call.outside_price else "an outside price"
        members = sorted({item.order.member for item in concerned if not item.confirmed})
        return (
            f"a market-driven price, or confirmation by {', '.join(members)}" if members else None
        )

    def _extended(self, instrument: str) -> tuple[Market, Call]:
        market = self._exchange.markets[instrument]
        if market.state.phase is not Phase.EXTENDED_VOLATILITY_CALL or market.state.call is None:
            allowed = "this is for an extended volatility interruption"
            raise Refusal(
                Reason.NOT_IN_THIS_PHASE, "§ 98", Field.PHASE, market.state.phase, allowed
            )
        return market, market.state.call

    def _set_outside_price(self, command: SetOutsidePrice) -> None:
        market, call = self._extended(command.instrument)
        if command.price <= 0:
            price = format_price(command.price)
            raise Refusal(Reason.INVALID_PRICE, "§ 98(4)", Field.PRICE, price, "it must be above 0")
        call.outside_price = command.price
        market.touch()
        if self.review(market.key).market_driven is False and not call.eurex_settlement:
            self._ask(AskTraders(command.actor, market.key))

    def _ask(self, command: AskTraders) -> None:
        market, call = self._extended(command.instrument)
        isin, review = market.instrument.isin, self.review(market.key)
        if call.eurex_settlement:
            allowed = "in a Eurex settlement auction nobody is asked"
            raise Refusal(Reason.NOT_IN_THIS_PHASE, "§ 98(2)", Field.INSTRUMENT, isin, allowed)
        orders = [item.order for item in review.concerned if not item.asked and not item.confirmed]
        for order in orders:
            call.asked.add(order.id)
            order.asked = True
            self._ledger.changed_orders[order.id] = order
        market.touch()
        if orders and review.expected:
            text = (
                f"§ 98(1): the expected price is {format_price(review.expected.price)}. Confirm, "
            )
            text += "change or delete your executable orders. Confirming or changing an order "
            text += "forfeits a mistrade application."
            members = tuple(sorted({order.member for order in orders}))
            headline = f"Extended volatility interruption in {isin}"
            self._ledger.events.append(
                Notice(self._ledger.now, headline, text, market.key, members)
            )

    def _find(self, command: FindMarketDriven) -> None:
        review = self.review(command.instrument)
        if not command.grounds.strip():
            allowed = "name the factual criteria, such as the volume and the number of companies"
            raise Refusal(Reason.MISSING_VALUE, "§ 98(4)", "reason", None, allowed)
        expected = review.expected.price if review.expected else None
        if expected is None or command.price not in (None, expected):
            allowed = f"the expected price is now {format_price(expected) if expected else 'none'}"
            given = command.price and format_price(command.price)
            raise Refusal(Reason.NOT_IN_THIS_BOOK_SITUATION, "§ 98(4)", Field.PRICE, given, allowed)
        finding = Finding(review.since, expected, command.grounds)
        self._findings[review.instrument] = finding
        self._ledger.save("finding", review.instrument, finding)
        self._exchange.markets[review.instrument].touch()

    def _of_member(self, review: Review, member: str, order_id: int | None) -> list[Concerned]:
        member = self._exchange.members[member].id
        own = (item for item in review.concerned if item.order.member == member)
        found = [item for item in own if order_id in (None, item.order.id)]
        if not found:
            allowed = "it has no such order that is executable at the expected price"
            raise Refusal(Reason.UNKNOWN_ORDER, "§ 98(1)", Field.MEMBER, member, allowed)
        return found

    def _confirm(self, command: ConfirmOrders) -> None:
        market, call = self._extended(command.instrument)
        review = self.review(market.key)
        for item in self._of_member(review, command.actor.member, command.order_id):
            call.confirmed.add(item.order.id)
            item.order.confirmed = True
            self._ledger.changed_orders[item.order.id] = item.order
        market.touch()

    def _delete(self, command: DeleteOrders) -> None:
        market, call = self._extended(command.instrument)
        review, member = self.review(market.key), command.member
        found = self._of_member(review, member, command.order_id)
        orders = [item.order for item in found if item.asked or item.confirmed]
        if call.eurex_settlement:
            allowed = "in a Eurex settlement auction nobody is asked, so no order is deleted"
            raise Refusal(Reason.NOT_IN_THIS_PHASE, "§ 98(2)", Field.MEMBER, member, allowed)
        if review.market_driven or not orders:
            allowed = "its orders are deleted only after its traders have been asked"
            if review.market_driven:
                allowed = "the expected price is market-driven, so the interruption is released"
            reason = Reason.NOT_IN_THIS_BOOK_SITUATION
            raise Refusal(reason, "§ 98(1)", Field.MEMBER, member, allowed)
        market.touch()
        for order in orders:
            if order.terms.type is not OrderType.QUOTE:
                market.book.cancel(order, CancelReason.MANAGEMENT_BOARD)
            elif member in market.quotes:
                market.delete_quote(member, CancelReason.MANAGEMENT_BOARD)

    def _confirm_in_advance(self, command: ConfirmInAdvance) -> None:
        ledger, member = self._ledger, self._exchange.members[command.actor.member].id
        start, end = to_frankfurt(command.start), to_frankfurt(command.end)
        if not (start < end and start.date() == end.date() == ledger.today):
            period = f"{start:%Y-%m-%d %H:%M:%S} to {end:%Y-%m-%d %H:%M:%S}"
            allowed = f"the period lies within today, {ledger.today}, and ends after it starts"
            raise Refusal(Reason.INVALID_VALUE, "§ 98(1)", Field.TIME, period, allowed)
        if len(ledger.advance_confirmations) >= MAX_ADVANCE_CONFIRMATIONS:
            allowed = f"the venue takes {MAX_ADVANCE_CONFIRMATIONS} advance confirmations a day"
            raise Refusal(Reason.LIMIT_EXCEEDED, "", Field.MEMBER, member, allowed)
        key = f"{member}/{command.start}/{command.end}"
        ledger.advance_confirmations[key] = AdvanceConfirmation(member, command.start, command.end)
        ledger.save("confirmation", key, ledger.advance_confirmations[key])

    def _release(self, command: Release) -> None:
        market, call = self._extended(command.instrument)
        review = self.review(market.key)
        if review.waiting_for and not command.force:
            rule = "§ 98(2)" if call.eurex_settlement else "§ 98(1)"
            allowed = f"the release is waiting for {review.waiting_for}"
            reason, isin = Reason.NOT_IN_THIS_BOOK_SITUATION, market.instrument.isin
            raise Refusal(reason, rule, Field.INSTRUMENT, isin, allowed)
        assert isinstance(market.model, CallModel)
        market.touch()
        market.model.release(review.priced)
