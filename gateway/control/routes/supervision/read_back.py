"""An order as it is read back to the caller before it goes, with what it would probably do."""

from enum import StrEnum, auto
from typing import Final

from fastapi import APIRouter

from engine.basics.calendar import MINUTE, to_frankfurt
from engine.basics.phases import Phase
from engine.basics.prices import MAX_PRICE, SCALE, Money, Price, divide, percent_of
from engine.basics.settings import SecurityType
from engine.commands import EnterOrder
from engine.entry.preview import Preview
from engine.market import Market
from engine.matching.ranges import width
from engine.orders import BUY, Capacity, OrderType, Terms
from gateway.control import words
from gateway.control.audit import ActDep, AuditEntry
from gateway.control.control import ControlDep
from gateway.control.reading import VenueNow
from gateway.control.routes.supervision.on_behalf import OrderOnBehalf, caller, legitimated
from gateway.control.types import PriceOut, SideOut, View
from gateway.control.views import named
from gateway.venue import AUDIT, Venue

router = APIRouter(prefix="/api", tags=["Trading on Behalf"])

# The rules name none of these.
FAR_PERCENT: Final = 5 * SCALE  # For an instrument without a dynamic range.
LARGE_VALUE: Final[Money] = 500_000 * SCALE
LARGE_MULTIPLE: Final = 20  # Of the day's mean trade, once there have been as many trades.
REPEAT_MINUTES: Final = 5
_LATEST_ORDERS: Final = 50


class Doubt(StrEnum):
    FAR_FROM_MARKET = auto()
    LARGE = auto()
    INTERRUPTION = auto()
    REPEATED = auto()


class WarningView(View):
    kind: Doubt
    text: str


class LikelyFill(View):
    price: PriceOut
    quantity: int


class ReadBack(View):
    sentence: str
    """To be said on the phone"""
    member: str
    side: SideOut
    quantity: int
    isin: str
    currency: str
    name: str
    price: PriceOut | None
    value: PriceOut | None
    """At the limit; of a market order, at its likely prices"""
    likely: str
    """What would happen now"""
    fills: list[LikelyFill]
    warnings: list[WarningView]


@router.post("/on-behalf/orders/preview")
async def read_back(
    control: ControlDep, venue: VenueNow, act: ActDep, body: OrderOnBehalf
) -> ReadBack:
    """Read an order back in words, with its likely execution and warnings. Nothing is entered."""
    act.leave_no_entry()
    act.intend("Read an order back", caller(body))
    actor, market = legitimated(control, body), control.market(body.isin, body.currency)
    kind, instrument = (
        OrderType.MARKET if body.price is None else OrderType.LIMIT,
        market.instrument,
    )
    order = body.side, body.quantity, body.price, Terms(type=kind, capacity=body.capacity)
    outcome = venue.exchange.entry.preview(EnterOrder(actor, market.key, b"", *order))
    value = _value(market, body, outcome)
    member = venue.exchange.members[body.member]
    return ReadBack(
        sentence=_sentence(market, body, member.name or member.id, value),
        member=member.id,
        side=body.side,
        quantity=body.quantity,
        **named(market.key),
        name=instrument.name or words.symbol(instrument),
        price=body.price,
        value=value,
        likely=_likely(market, body, outcome),
        fills=[LikelyFill(price=price, quantity=size) for price, size in outcome.fills[:100]],
        warnings=[
            WarningView(kind=kind, text=text)
            for kind, text in (
                (Doubt.FAR_FROM_MARKET, _far(market, body, outcome)),
                (Doubt.LARGE, _large(market, body, value)),
                (Doubt.INTERRUPTION, _interrupting(outcome)),
                (Doubt.REPEATED, _repeated(venue, market, body)),
            )
            if text
        ],
    )


def _market_price(market: Market) -> Price | None:
    """The last price, held within the best limits."""
    price = market.state.reference_price or market.book.midpoint()
    bid, ask = market.book.bids.best_visible(), market.book.asks.best_visible()
    if price and market.state.phase is Phase.CONTINUOUS:
        price = max(price, bid.price or 0) if bid else price
        price = min(price, ask.price or price) if ask else price
    return price


def _worst_price(outcome: Preview) -> Price | None:
    if outcome.fills:
        return outcome.fills[-1][0]
    return outcome.expected.price if outcome.expected else None


def _value(market: Market, body: OrderOnBehalf, outcome: Preview) -> Money | None:
    if body.price is not None:
        return words.value_of(market.instrument, body.quantity * body.price)
    last = _worst_price(outcome) or _market_price(market)
    if last is None:
        return None
    rest = body.quantity - sum(size for _, size in outcome.fills)
    turnover = sum(price * size for price, size in outcome.fills) + rest * last
    return words.value_of(market.instrument, turnover)


def _sentence(market: Market, body: OrderOnBehalf, member: str, value: Money | None) -> str:
    instrument, quantity = market.instrument, words.spoken(body.quantity)
    currency, name = instrument.currency, instrument.name or words.symbol(instrument)
    if instrument.percent_quoted:
        amount = f"{words.spoken_money(body.quantity * SCALE, currency)} nominal of {name}"
    else:
        unit = "share" if instrument.security_type is SecurityType.SHARE else "unit"
        amount = f"{quantity} {unit}{'s' * (body.quantity != 1)} of {name}"
    if body.price is None:
        limit = "at market, without a limit"
    elif instrument.percent_quoted:
        limit = f"with a limit of {words.spoken_decimal(body.price)} percent"
    else:
        limit = f"with a limit of {words.spoken_money(body.price, currency)}"
    verb = "buys" if body.side is BUY else "sells"
    account = "for a customer" if body.capacity is Capacity.CUSTOMER else "for its own account"
    sentence = f"{member} {verb} {amount}, {limit}, {account}, valid for the day."
    if value is None:
        return sentence
    if body.price is not None:
        return f"{sentence} The value is {words.spoken_money(value, currency)}."
    rounded = divide(value, SCALE) * SCALE or value
    return f"{sentence} The value is about {words.spoken_money(rounded, currency)}."


def _likely(market: Market, body: OrderOnBehalf, outcome: Preview) -> str:
    phase, filled = market.state.phase, sum(size for _, size in outcome.fills)
    rests = f"{body.quantity - filled:,} would rest in the book"
    if not filled:
        if phase is Phase.CONTINUOUS:
            return f"Nothing would trade now; {rests}."
        if expected := outcome.expected:
            price = f"{words.figure(expected.price)}, for {expected.volume:,} in all"
            return f"It would join the next price determination, which would now be at {price}."
        return f"Nothing would trade now, in {words.plain(phase)}; {rests}."
    first, last = outcome.fills[0][0], outcome.fills[-1][0]
    prices = words.figure(first)
    if first != last:
        mean = words.mean(sum(price * size for price, size in outcome.fills), filled)
        prices += f" to {words.figure(last)}, on average {mean}"
    text = f"{filled:,} would trade at {prices}"
    return f"{text}; {rests}." if filled < body.quantity else f"All {text}."


def _far(market: Market, body: OrderOnBehalf, outcome: Preview) -> str | None:
    usual = _market_price(market)
    price = body.price or _worst_price(outcome)
    if not (usual and price):
        return None
    bound = width(market.instrument.dynamic_range, usual) or percent_of(usual, FAR_PERCENT)
    if abs(price - usual) <= bound:
        return None
    what = "The limit" if body.price else "Its likely price"
    distance = f"{abs(price - usual) / usual:,.1%} {'above' if price > usual else 'below'}"
    distance = distance.replace("%", " %")
    return f"{what} {words.figure(price)} is {distance} the market, {words.figure(usual)}."


def _large(market: Market, body: OrderOnBehalf, value: Money | None) -> str | None:
    state, opposite = market.state, market.book.sides[body.side.opposite]
    if value and value >= LARGE_VALUE:
        return f"Unusually large: it is worth {words.money(value, market.instrument.currency)}."
    times = body.quantity * state.trades // state.volume if state.volume else 0
    if min(state.trades, times) >= LARGE_MULTIPLE:
        return f"Unusually large: {times:,} times today's average trade."
    if body.price is None and state.phase is Phase.CONTINUOUS:
        offered = opposite.depth(MAX_PRICE if body.side is BUY else 0)
        if body.quantity > offered:
            return f"It has no limit, and the other side of the book holds only {offered:,}."
    return None


def _interrupting(outcome: Preview) -> str | None:
    if outcome.interruption is None:
        return None
    price = words.figure(outcome.interruption)
    return f"It would start a volatility interruption: {price} lies outside the price ranges."


def _repeated(venue: Venue, market: Market, body: OrderOnBehalf) -> str | None:
    """A caller may ring twice, or reach two operators."""
    since = market.ledger.now - REPEAT_MINUTES * MINUTE
    asked = body.member, market.key, body.side, body.quantity, body.price
    for _, entry in venue.journal.history(
        AUDIT, AuditEntry, "enter_on_behalf", limit=_LATEST_ORDERS, newest_first=True
    ):
        o = venue.order(entry.order_id) if entry.order_id and entry.time >= since else None
        if o and o.on_behalf and (o.member, o.instrument, o.side, o.quantity, o.price) == asked:
            at = f"{to_frankfurt(entry.time):%H:%M:%S}"
            return f"The same order was entered on behalf at {at}, as order {o.id}."
    return None
