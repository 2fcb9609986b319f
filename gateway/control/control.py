"""What a route works with, and the dependencies that hand it over."""

import asyncio
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Path, Query, Request

from engine.basics.refusals import Refusal
from engine.basics.settings import Instrument
from engine.market import Market
from gateway import typed
from gateway.control.errors import ApiError
from gateway.control.pacing import Turns
from gateway.dialects.desk import Desk
from gateway.dialects.settings import TradingSettings
from gateway.session import Session
from gateway.venue import Venue

_SESSIONS_NAMED = 10


@dataclass
class Control:
    venue: Venue
    desk: Desk
    trading: Mapping[str, TradingSettings]  # By CompID.
    token: str = field(repr=False)
    host: str = "127.0.0.1"
    fix_port: int = 0
    http_port: int = 0
    closing: asyncio.Event = field(default_factory=asyncio.Event)  # Streams end when it is set.
    turns: Turns = field(default_factory=Turns)

    def market(self, name: str, currency: str | None = None) -> Market:
        """By ISIN, symbol, WKN or `ISIN.CURRENCY`, in any letter case and with any spaces."""
        markets = self.venue.exchange.markets
        try:
            return markets.find(name, currency)
        except Refusal:
            tidy = typed.identifier(name)
            for market in markets.values():
                instrument = market.instrument
                if tidy in (instrument.isin, market.key, instrument.symbol.upper() or None):
                    return markets.find(tidy, currency)
                if tidy and tidy == wkn_of(instrument):
                    return markets.find(instrument.isin, currency)
            raise

    def session(self, comp_id: str) -> Session:
        sessions = self.venue.acceptor.sessions
        if comp_id not in sessions:
            names = ", ".join(list(sessions)[:_SESSIONS_NAMED]) or "none"
            more = " and more" if len(sessions) > _SESSIONS_NAMED else ""
            allowed = f"the venue's sessions are {names}{more}"
            raise ApiError.about(404, "unknown_session", "comp_id", comp_id, allowed)
        return sessions[comp_id]

    @contextmanager
    def acting(self) -> Iterator[None]:
        """For what is not one command: the block's effects are journalled, then sent."""
        self.venue.check_store()
        self.venue.begin()
        try:
            yield
        finally:
            self.venue.commit()
        self.venue.check_store()


def wkn_of(instrument: Instrument) -> str:
    return typed.wkn_of(instrument.isin)


async def _control(request: Request) -> Control:
    control: Control = request.app.state.control
    return control


ControlDep = Annotated[Control, Depends(_control)]


async def _market(
    control: ControlDep,
    isin: Annotated[str, Path(description="ISIN, symbol, WKN, or ISIN.CURRENCY")],
    currency: Annotated[str | None, Query(description="Where the ISIN has several")] = None,
) -> Market:
    return control.market(isin, currency)


async def _session(
    control: ControlDep, comp_id: Annotated[str, Path(description="The client's SenderCompID")]
) -> Session:
    return control.session(comp_id)


MarketDep = Annotated[Market, Depends(_market)]
SessionDep = Annotated[Session, Depends(_session)]
