"""The whole market at a glance: what needs the operator's attention, and where."""

from collections import Counter
from enum import StrEnum, auto
from typing import Annotated, Final, Self

from fastapi import APIRouter, Query

from engine.basics.phases import INTERRUPTIONS, STOPPED, Model, Phase
from engine.market import Market
from engine.supervision.mistrades import Standing
from engine.supervision.obligations import QuoteMonitor
from engine.supervision.performance import Verdict
from gateway.control.control import ControlDep
from gateway.control.types import MAX_ID, Limit, PriceOut, TimeOut, View
from gateway.control.views import named
from gateway.venue import Venue

router = APIRouter(prefix="/api", tags=["Operator's view"])

_IN_ORDER: Final = frozenset({Verdict.QUOTED, Verdict.EXCUSED, Verdict.NOT_OBLIGED})
_UNUSUAL: Final = INTERRUPTIONS | STOPPED


class Alert(StrEnum):
    """The most urgent first."""

    EXTENDED_INTERRUPTION = auto()
    MISTRADE_APPLICATION = auto()
    INTERRUPTION = auto()
    STOPPED = auto()
    NO_PRICE_TODAY = auto()
    QUOTE_LAPSE = auto()


_URGENCY: Final = {alert: rank for rank, alert in enumerate(Alert)}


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

    @classmethod
    def of(cls, venue: Venue) -> Self:
        exchange, sessions = venue.exchange, venue.acceptor.sessions.values()
        phases = Counter(market.state.phase for market in exchange.markets.values())
        return cls(
            now=max(venue.clock.now(), exchange.ledger.now),
            failure=venue.failure,
            instruments=len(exchange.markets),
            extended_interruptions=phases[Phase.EXTENDED_VOLATILITY_CALL],
            interruptions=sum(phases[phase] for phase in INTERRUPTIONS),
            stopped=sum(phases[phase] for phase in STOPPED),
            open_mistrades=len(_disputed(venue)),
            sessions=len(sessions),
            logged_on=sum(session.logged_on for session in sessions),
            live_orders=len(exchange.ledger.orders),
            orders=exchange.ledger.counters.order_id,
            trades=exchange.ledger.counters.trade_id,
        )


class WatchRow(View):
    isin: str
    currency: str
    symbol: str
    name: str
    model: Model
    phase: Phase
    phase_ends: TimeOut | None
    bid: PriceOut | None
    ask: PriceOut | None
    """The best visible limits, or else the indicative quote"""
    last_price: PriceOut | None
    """Today's"""
    reference_price: PriceOut | None
    closing_price: PriceOut | None
    alerts: list[Alert]


class Watch(View):
    total: int
    rows: list[WatchRow]


@router.get("/overview")
async def overview(control: ControlDep) -> Overview:
    """Count what is going on, and what waits for the operator."""
    return Overview.of(control.venue)


@router.get("/symbols")
async def symbols(control: ControlDep) -> dict[str, str]:
    """Give the symbol of each ISIN.CURRENCY."""
    return {key: market.instrument.symbol for key, market in control.venue.exchange.markets.items()}


@router.get("/market-watch")
async def market_watch(
    control: ControlDep,
    search: Annotated[str, Query(description="Words from the ISIN, symbol or name")] = "",
    model: Model | None = None,
    alerts_only: bool = False,
    offset: Annotated[int, Query(ge=0, le=MAX_ID)] = 0,
    limit: Limit = 100,
) -> Watch:
    """List instruments with prices and alerts: exact matches first, then the most urgent."""
    words, disputed = search.casefold().split(), set(_disputed(control.venue))
    found: list[tuple[int, int, int, Market, list[Alert]]] = []
    for market in control.venue.exchange.markets.values():
        instrument = market.instrument
        if model and instrument.model is not model:
            continue
        rank = _match(market, words) if words else 0
        if rank is not None and ((alerts := _alerts(market, disputed)) or not alerts_only):
            # Quotes come and go too quickly for their absence to move a row.
            urgency = _URGENCY[alerts[0] if alerts else Alert.QUOTE_LAPSE]
            found.append((rank, urgency, len(found), market, alerts))
    page = sorted(found)[offset : offset + limit]
    return Watch(total=len(found), rows=[_row(market, alerts) for *_, market, alerts in page])


def _match(market: Market, words: list[str]) -> int | None:
    """Lower is better: the very symbol or ISIN, the start of the symbol or name, any part."""
    instrument = market.instrument
    text = f"{instrument.symbol} {instrument.name} {market.key}".casefold()
    if not all(word in text for word in words):
        return None
    symbol, first = instrument.symbol.casefold(), words[0]
    if first in (symbol, instrument.isin.casefold()):
        return 0
    return 1 if symbol.startswith(first) or instrument.name.casefold().startswith(first) else 2


def _disputed(venue: Venue) -> list[str]:
    applications = venue.supervision.mistrades.applications.values()
    return [a.trade.instrument for a in applications if a.standing is Standing.OPEN]


def current_verdicts(market: Market) -> list[Verdict]:
    monitors = (c for c in market.companions if isinstance(c, QuoteMonitor))
    return [p.verdict for monitor in monitors for p in monitor.performances.values()]


def _alerts(market: Market, disputed: set[str]) -> list[Alert]:
    state = market.state
    if not (state.phase in _UNUSUAL or state.no_price_today or market.companions or disputed):
        return []
    extended = state.phase is Phase.EXTENDED_VOLATILITY_CALL
    applies = (
        extended,
        market.key in disputed,
        state.phase in INTERRUPTIONS and not extended,
        state.phase in STOPPED,
        state.no_price_today,
        not _IN_ORDER.issuperset(current_verdicts(market)),
    )
    return [alert for alert, holds in zip(_URGENCY, applies, strict=True) if holds]


def _row(market: Market, alerts: list[Alert]) -> WatchRow:
    instrument, state = market.instrument, market.state
    bid, ask = market.book.bids.best_visible(), market.book.asks.best_visible()
    quote = next(iter(market.quotes.values()), None)
    return WatchRow(
        **named(market.key),
        symbol=instrument.symbol,
        name=instrument.name,
        model=instrument.model,
        phase=state.phase,
        phase_ends=state.deadline,
        bid=bid.price if bid else quote.bid if quote else None,
        ask=ask.price if ask else quote.ask if quote else None,
        last_price=state.last_price,
        reference_price=state.reference_price,
        closing_price=state.closing_price,
        alerts=alerts,
    )
