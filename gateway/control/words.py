"""The venue's things in words: for the audit trail, and to be said on the phone."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Final

from engine.basics.phases import STOPPED, Phase
from engine.basics.prices import SCALE, Money, Price, divide, format_price
from engine.basics.settings import Instrument
from engine.events import Event, OrderCancelled, QuoteDeleted, Traded
from engine.market import Market
from engine.orders import BUY, Order, Side, Status, Trade

_ONES: Final = (  # noqa: SIM905
    "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen "
    "fifteen sixteen seventeen eighteen nineteen"
).split()
_TENS: Final = "twenty thirty forty fifty sixty seventy eighty ninety".split()  # noqa: SIM905
_POWERS: Final = (
    (10**12, "trillion"),
    (10**9, "billion"),
    (10**6, "million"),
    (1000, "thousand"),
    (100, "hundred"),
)
_CURRENCIES: Final = {"EUR": "euro", "USD": "US dollar", "CHF": "Swiss franc"}
_CENT: Final = SCALE // 100
_NAMED: Final = 5


def plain(name: str) -> str:
    """`opening_call` as `opening call`."""
    if name == Phase.TRADE_AT_CLOSE:
        return "Trade-at-Close"
    return name.replace("pre_", "pre-").replace("post_", "post-").replace("_", " ")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(names: Sequence[object]) -> str:
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return ", ".join(map(str, names[:_NAMED])) + more


def symbol(instrument: Instrument) -> str:
    return instrument.symbol or instrument.isin


def figure(price: Price) -> str:
    """With two decimals, or more but never three, which a reader might take for thousands."""
    whole, _, fraction = format_price(price).partition(".")
    return f"{whole}.{fraction.ljust(4 if len(fraction) == 3 else 2, '0')}"


def mean(turnover: int, quantity: int) -> str:
    """An average price, to four decimals."""
    return figure(divide(turnover, quantity * 10**4) * 10**4)


def value_of(instrument: Instrument, turnover: int) -> Money:
    """A sum of quantities times prices as money, to the cent."""
    return divide(turnover, _CENT * (100 if instrument.percent_quoted else 1)) * _CENT


def money(amount: Money, currency: str) -> str:
    whole, cents = divmod(divide(amount, _CENT), 100)
    return f"{currency} {whole:,}.{cents:02d}"


def ticket(instrument: Instrument, side: Side, quantity: int, price: Price | None) -> str:
    """`buy 20,000 SAP at 199.50`"""
    limit = "market" if price is None else figure(price)
    return f"{'buy' if side is BUY else 'sell'} {quantity:,} {symbol(instrument)} at {limit}"


def deal(trade: Trade) -> str:
    return f"{trade.quantity:,} at {figure(trade.price)}"


def standing(order: Order) -> str:
    """`Order 7: 100 filled at 200.10, 400 open`"""
    parts = (
        [f"{order.filled:,} filled at {mean(order.turnover, order.filled)}"] if order.filled else []
    )
    if order.open:
        held = ", held back by a freeze" if order.status is Status.PENDING_NEW else ""
        parts.append(f"{order.open:,} open{held}")
    elif order.cancelled:
        parts.append(f"{order.quantity - order.filled:,} deleted ({plain(order.cancelled)})")
    return f"Order {order.id}: {', '.join(parts)}"


def phase_of(market: Market) -> str:
    """`SAP is now in opening call`"""
    phase = market.state.phase
    state = phase in STOPPED or phase in (Phase.CLOSED, Phase.CONTINUOUS)
    return f"{symbol(market.instrument)} is now {'' if state else 'in '}{plain(phase)}"


def consequences(events: Iterable[Event]) -> str:
    """`2 trades, 1 order deleted`"""
    kinds = Counter(map(type, events))
    parts = (
        (kinds[Traded], "trade", ""),
        (kinds[OrderCancelled], "order", " deleted"),
        (kinds[QuoteDeleted], "quote", " deleted"),
    )
    return ", ".join(counted(number, noun) + verb for number, noun, verb in parts if number)


def spoken(number: int) -> str:
    if number < 0:
        return f"minus {spoken(-number)}"
    if number < 20:
        return _ONES[number]
    if number < 100:
        return _TENS[number // 10 - 2] + (f"-{_ONES[number % 10]}" if number % 10 else "")
    power, name = next(pair for pair in _POWERS if number >= pair[0])
    many, rest = divmod(number, power)
    joint = " and " if rest < 100 else " "
    return f"{spoken(many)} {name}" + (joint + spoken(rest) if rest else "")


def spoken_decimal(price: Price) -> str:
    whole, _, fraction = format_price(price).partition(".")
    digits = " ".join(_ONES[int(digit)] for digit in fraction)
    return spoken(int(whole)) + (f" point {digits}" if digits else "")


def spoken_money(amount: Money, currency: str) -> str:
    name, (whole, fraction) = _CURRENCIES.get(currency), divmod(amount, SCALE)
    if name is None or fraction % _CENT:
        return f"{spoken_decimal(amount)} {f'{name}s' if name else currency}"
    parts = (whole, name), (fraction // _CENT, "cent")
    said = (f"{spoken(count)} {unit}{'s' * (count != 1)}" for count, unit in parts if count)
    return " and ".join(said) or f"zero {name}s"
