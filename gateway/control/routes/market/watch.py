"""The whole market at a glance: its figures, and what needs the operator's attention."""

from collections import Counter
from collections.abc import Callable
from enum import StrEnum, auto
from itertools import islice
from typing import Annotated, Any, Final, NamedTuple

from fastapi import APIRouter, Depends, FastAPI, Query, Request, Response

from engine.basics.phases import Model, Phase
from engine.basics.prices import Price
from engine.market import Market
from gateway import typed
from gateway.control import words
from gateway.control.audit import ActDep
from gateway.control.control import Control, ControlDep, MarketDep, wkn_of
from gateway.control.pacing import pause
from gateway.control.queries.alerts import (
    Alert,
    Overview,
    Task,
    alerts_of,
    open_applications,
    tasks,
)
from gateway.control.reading import VenueNow, answer, encoded
from gateway.control.types import MAX_ID, Limit, PriceOut, TimeOut, View
from gateway.control.views import DayView, named
from gateway.venue import Venue

router = APIRouter(prefix="/api", tags=["Operator's view"])

_URGENCY: Final = {alert: rank for rank, alert in enumerate(Alert)}
_WATCHED: Final = "watched"


class Column(StrEnum):
    SYMBOL = auto()
    NAME = auto()
    PHASE = auto()
    BID = auto()
    ASK = auto()
    LAST = auto()
    CHANGE = auto()
    HIGH = auto()
    LOW = auto()
    VOLUME = auto()
    TURNOVER = auto()


class _Prices(View):
    isin: str
    currency: str
    symbol: str
    phase: Phase
    bid: PriceOut | None
    ask: PriceOut | None
    """The best visible limits, or else the indicative quote"""
    last_price: PriceOut | None
    """Today's"""


class WatchRow(DayView, _Prices):
    name: str
    model: Model
    phase_ends: TimeOut | None
    reference_price: PriceOut | None
    closing_price: PriceOut | None
    alerts: list[Alert]
    """All that is unusual"""
    to_do: list[Alert]
    """Those that wait for the operator"""
    watched: bool


class Watch(View):
    total: int
    rows: list[WatchRow]


class Totals(View):
    turnover: dict[str, PriceOut]
    """Today's, by currency"""
    trades: int
    up: int
    down: int
    """Instruments above and below their previous close"""
    groups: dict[str, int]
    """How many instruments each has"""


class Watchlist:
    """The operators' one list. It is stored, and outlasts a reset."""

    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self.keys = set(venue.exchange.ledger.load(_WATCHED, bool))
        venue.after_reset.append(self._save_again)

    def set(self, key: str, watched: bool) -> list[str]:
        (self.keys.add if watched else self.keys.discard)(key)
        self._venue.exchange.ledger.save(_WATCHED, key, watched or None)
        self._venue.commit()
        self._venue.check_store()
        return sorted(self.keys)

    def _save_again(self) -> None:
        for key in self.keys:
            self._venue.exchange.ledger.save(_WATCHED, key, True)


def attach(app: FastAPI, control: Control) -> None:
    app.state.watchlist = Watchlist(control.venue)


async def _watchlist(request: Request) -> Watchlist:
    watchlist: Watchlist = request.app.state.watchlist
    return watchlist


WatchlistDep = Annotated[Watchlist, Depends(_watchlist)]


class _Found(NamedTuple):
    market: Market
    rank: int
    alerts: dict[Alert, bool]


@router.get("/overview")
async def overview(control: ControlDep) -> Overview:
    """Count what is going on, and what waits for the operator."""
    return Overview.of(control.venue)


@router.get("/alerts")
async def alerts(venue: VenueNow, limit: Limit = 200) -> list[Task]:
    """List what needs doing, the most urgent first."""
    return list(islice(tasks(venue), limit))


@router.get("/totals")
async def totals(control: ControlDep) -> Totals:
    """Add up today's trading in all instruments."""
    markets = list(control.venue.exchange.markets.values())
    traded = [market for market in markets if market.state.trades]
    turnover: Counter[str] = Counter()
    for market in traded:
        turnover[market.instrument.currency] += DayView.turnover_of(market)
    changes = [DayView.change_of(market) or 0 for market in traded]
    return Totals(
        turnover=dict(turnover.most_common()),
        trades=sum(market.state.trades for market in traded),
        up=sum(change > 0 for change in changes),
        down=sum(change < 0 for change in changes),
        groups=Counter(sorted(filter(None, (market.instrument.group for market in markets)))),
    )


@router.get("/symbols")
async def symbols(control: ControlDep) -> dict[str, str]:
    """Give the symbol of each ISIN.CURRENCY."""
    return {key: market.instrument.symbol for key, market in control.venue.exchange.markets.items()}


@router.get("/market-watch", response_model=Watch)
async def market_watch(
    venue: VenueNow,
    watchlist: WatchlistDep,
    search: Annotated[
        str, Query(max_length=200, description="From ISIN, WKN, symbol or name")
    ] = "",
    model: Model | None = None,
    group: str = "",
    alerts_only: bool = False,
    to_do_only: bool = False,
    watched_only: bool = False,
    sort: Annotated[Column | None, Query(description="Left out: by match, then urgency")] = None,
    descending: bool = False,
    offset: Annotated[int, Query(ge=0, le=MAX_ID)] = 0,
    limit: Limit = 100,
) -> Response:
    """List instruments with the day's figures: exact matches first, then the most urgent."""
    terms, whole = typed.tidied(search).casefold().split(), typed.identifier(search)
    disputed = {application.trade.instrument for application in open_applications(venue)}
    found = []
    for market in list(venue.exchange.markets.values()):
        instrument = market.instrument
        if (
            model in (None, instrument.model)
            and (not group or group.casefold() == instrument.group.casefold())
            and (not watched_only or market.key in watchlist.keys)
            and (rank := _match(market, terms, whole) if terms else 0) is not None
        ):
            unusual = alerts_of(market, market.key in disputed)
            if (unusual or not alerts_only) and (any(unusual.values()) or not to_do_only):
                found.append(_Found(market, rank, unusual))
        await pause()
    page = _sorted(found, sort, descending)[offset : offset + limit]
    rows = await encoded(page, lambda each: _row(each, each.market.key in watchlist.keys))
    return answer(total=str(len(found)), rows=rows)


@router.post("/watchlist/{isin}")
async def watch(act: ActDep, watchlist: WatchlistDep, market: MarketDep) -> list[str]:
    """Put an instrument on the watchlist."""
    act.leave_no_entry()
    return watchlist.set(market.key, True)


@router.delete("/watchlist/{isin}")
async def unwatch(act: ActDep, watchlist: WatchlistDep, market: MarketDep) -> list[str]:
    """Take an instrument off the watchlist."""
    act.leave_no_entry()
    return watchlist.set(market.key, False)


def _match(market: Market, terms: list[str], whole: str) -> int | None:
    """Lower is better: the very symbol, ISIN or WKN, the start of the symbol or name, any part."""
    instrument = market.instrument
    wkn, symbol = wkn_of(instrument), instrument.symbol.casefold()
    if whole and whole in (symbol.upper(), instrument.isin, wkn):
        return 0
    text = f"{symbol} {instrument.name} {market.key} {wkn}".casefold()
    if not all(term in text for term in terms):
        return None
    if terms[0] in (symbol, instrument.isin.casefold()):
        return 0
    return (
        1 if symbol.startswith(terms[0]) or instrument.name.casefold().startswith(terms[0]) else 2
    )


def _best(market: Market) -> tuple[Price | None, Price | None]:
    bid, ask = market.book.bids.best_visible(), market.book.asks.best_visible()
    quote = next(iter(market.quotes.values()), None)
    return (
        bid.price if bid else quote.bid if quote else None,
        ask.price if ask else quote.ask if quote else None,
    )


_VALUES: Final[dict[Column, Callable[[Market], Any]]] = {
    Column.SYMBOL: lambda market: words.symbol(market.instrument).casefold(),
    Column.NAME: lambda market: market.instrument.name.casefold() or None,
    Column.PHASE: lambda market: market.state.phase,
    Column.BID: lambda market: _best(market)[0],
    Column.ASK: lambda market: _best(market)[1],
    Column.LAST: lambda market: market.state.last_price,
    Column.CHANGE: DayView.change_of,
    Column.HIGH: lambda market: market.state.high_price,
    Column.LOW: lambda market: market.state.low_price,
    Column.VOLUME: lambda market: market.state.volume,
    Column.TURNOVER: DayView.turnover_of,
}


def _sorted(found: list[_Found], column: Column | None, descending: bool) -> list[_Found]:
    """Instruments without a value come last, either way."""
    if column is None:
        # Quotes come and go too quickly for their absence to move a row.
        calm = Alert.QUOTE_LAPSE
        return sorted(found, key=lambda each: (each.rank, _URGENCY[next(iter(each.alerts), calm)]))
    pairs = [(_VALUES[column](each.market), each) for each in found]
    known = [pair for pair in pairs if pair[0] is not None]
    known.sort(key=lambda pair: pair[0], reverse=descending)
    return [each for _, each in known] + [each for value, each in pairs if value is None]


def _row(found: _Found, watched: bool) -> WatchRow:
    market = found.market
    instrument, state, (bid, ask) = market.instrument, market.state, _best(market)
    return WatchRow(
        **named(market.key),
        **DayView.fields_of(market),
        symbol=instrument.symbol,
        name=instrument.name,
        model=instrument.model,
        phase=state.phase,
        phase_ends=state.deadline,
        bid=bid,
        ask=ask,
        last_price=state.last_price,
        reference_price=state.reference_price,
        closing_price=state.closing_price,
        alerts=list(found.alerts),
        to_do=[alert for alert, needs_doing in found.alerts.items() if needs_doing],
        watched=watched,
    )
