"""What is unusual in the venue, and what of that waits for the operator."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from enum import StrEnum, auto
from typing import Final, Self

from engine.basics.calendar import MINUTE
from engine.basics.phases import INTERRUPTIONS, STOPPED, Phase
from engine.market import Market
from engine.supervision.mistrades import Application, Standing
from engine.supervision.performance import Performance, Verdict
from engine.supervision.quote_monitor import QuoteMonitor
from gateway.control import words
from gateway.control.reading import time_of
from gateway.control.types import TimeOut, View
from gateway.control.views import named
from gateway.venue import Venue

LAPSE_PATIENCE: Final = MINUTE  # Quotes come and go; only a lapse this long needs a call.
_IN_ORDER: Final = frozenset({Verdict.QUOTED, Verdict.EXCUSED, Verdict.NOT_OBLIGED})


class Alert(StrEnum):
    """The most urgent first."""

    EXTENDED_INTERRUPTION = auto()
    MISTRADE_APPLICATION = auto()
    INTERRUPTION = auto()
    STOPPED = auto()
    NO_PRICE_TODAY = auto()
    QUOTE_LAPSE = auto()


class Overview(View):
    now: TimeOut
    failure: str | None
    """Why the venue has stopped acknowledging"""
    instruments: int
    extended_interruptions: int
    interruptions: int
    stopped: int
    open_mistrades: int
    sessions: int
    logged_on: int
    live_orders: int
    orders: int
    trades: int
    members: int

    @classmethod
    def of(cls, venue: Venue) -> Self:
        exchange, sessions = venue.exchange, venue.acceptor.sessions.values()
        phases = Counter(market.state.phase for market in exchange.markets.values())
        return cls(
            now=time_of(venue),
            failure=venue.failure,
            instruments=len(exchange.markets),
            extended_interruptions=phases[Phase.EXTENDED_VOLATILITY_CALL],
            interruptions=sum(phases[phase] for phase in INTERRUPTIONS),
            stopped=sum(phases[phase] for phase in STOPPED),
            open_mistrades=len(open_applications(venue)),
            sessions=len(sessions),
            logged_on=sum(session.logged_on for session in sessions),
            live_orders=len(exchange.ledger.orders),
            orders=exchange.ledger.counters.order_id,
            trades=exchange.ledger.counters.trade_id,
            members=len(exchange.members),
        )


class Task(View):
    kind: Alert
    text: str
    """What is the matter, and what to do"""
    isin: str | None = None
    currency: str | None = None
    member: str | None = None
    trade_id: int | None = None


def open_applications(venue: Venue) -> list[Application]:
    applications = venue.supervision.mistrades.applications.values()
    return [application for application in applications if application.standing is Standing.OPEN]


def performances(market: Market) -> list[Performance]:
    monitors = (c for c in market.companions if isinstance(c, QuoteMonitor))
    return [performance for monitor in monitors for performance in monitor.performances.values()]


def alerts_of(market: Market, disputed: bool) -> dict[Alert, bool]:
    """What is unusual, the most urgent first, and of each whether it needs doing."""
    phase, found = market.state.phase, {}
    if phase is Phase.EXTENDED_VOLATILITY_CALL:
        found[Alert.EXTENDED_INTERRUPTION] = True
    if disputed:
        found[Alert.MISTRADE_APPLICATION] = True
    if phase in INTERRUPTIONS and phase is not Phase.EXTENDED_VOLATILITY_CALL:
        found[Alert.INTERRUPTION] = False
    if phase in STOPPED:
        found[Alert.STOPPED] = phase is Phase.HALTED
    if market.state.no_price_today:
        found[Alert.NO_PRICE_TODAY] = False
    if any(performance.verdict not in _IN_ORDER for performance in performances(market)):
        found[Alert.QUOTE_LAPSE] = bool(_lapsed(market))
    return found


def tasks(venue: Venue) -> Iterator[Task]:
    """The most urgent first. What one step or one call settles is one task."""
    markets, halted = venue.exchange.markets, []
    lapses: defaultdict[str, list[str]] = defaultdict(list)
    for market in markets.values():
        symbol = words.symbol(market.instrument)
        if market.state.phase is Phase.EXTENDED_VOLATILITY_CALL:
            text = f"{symbol} is in an extended interruption. Test its price and release it."
            yield Task(kind=Alert.EXTENDED_INTERRUPTION, text=text, **named(market.key))
        elif market.state.phase is Phase.HALTED:
            halted.append(symbol)
        for member in _lapsed(market):
            lapses[member].append(symbol)
    for application in open_applications(venue):
        trade, member = application.trade, application.applicant
        symbol = words.symbol(markets[trade.instrument].instrument)
        text = f"{member} disputes trade {trade.id} in {symbol}. Grant or refuse its application."
        yield Task(kind=Alert.MISTRADE_APPLICATION, text=text, member=member, trade_id=trade.id)
    if halted:
        text = f"Trading is halted in {words.some(halted)}. Resume it once the cause is gone."
        yield Task(kind=Alert.STOPPED, text=text)
    for member, symbols in lapses.items():
        text = f"{member} has not met its quote obligation in {words.some(symbols)} for over a "
        text += "minute. Call it, or record its excuse."
        yield Task(kind=Alert.QUOTE_LAPSE, text=text, member=member)


def _lapsed(market: Market) -> list[str]:
    before = market.ledger.now - LAPSE_PATIENCE
    lapses = (p for p in performances(market) if p.verdict not in _IN_ORDER)
    return [performance.member for performance in lapses if performance.verdict_since < before]
