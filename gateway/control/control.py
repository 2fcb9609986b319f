"""What a route works with, and the dependencies that hand it over."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Path, Query, Request

from engine.basics.refusals import Reason, Refusal
from engine.basics.settings import Instrument
from engine.market import Market
from engine.orders import Order
from gateway import typed
from gateway.control.errors import ApiError
from gateway.control.words import some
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
    amending: asyncio.Lock = field(default_factory=asyncio.Lock)

    def market(self, name: str, currency: str | None = None) -> Market:
        """By ISIN, symbol, WKN or `ISIN.CURRENCY`, in any letter case and with any spaces."""
        markets = self.venue.exchange.markets
        try:
            return markets.find(name, currency)
        except Refusal:
            tidy = typed.identifier(name)
            listed = (market.instrument for market in markets.values())
            isin = next((each.isin for each in listed if tidy and each.wkn == tidy), None)
            with suppress(ValueError):
                isin = isin or typed.isin_of(tidy)
            for other in filter(None, (tidy, isin)):
                with suppress(Refusal):
                    return markets.find(other, currency)
            raise

    def member(self, name: str) -> str:
        """Its ID, from that in any letter case."""
        members = self.venue.exchange.members
        if name in members:
            return name
        alike = [member for member in members if member.casefold() == name.strip().casefold()]
        if len(alike) != 1:
            allowed = f"the venue's members are {some(list(members))}"
            raise ApiError.about(404, Reason.UNKNOWN_MEMBER, "member", name, allowed)
        return alike[0]

    def order(self, order_id: int) -> Order:
        if found := self.venue.order(order_id):
            return found
        allowed = "there is no such order"
        raise ApiError.about(404, Reason.UNKNOWN_ORDER, "order_id", order_id, allowed)

    def session(self, comp_id: str) -> Session:
        sessions = self.venue.acceptor.sessions
        if comp_id not in sessions:
            names = ", ".join(list(sessions)[:_SESSIONS_NAMED]) or "none"
            more = " and more" if len(sessions) > _SESSIONS_NAMED else ""
            allowed = f"the venue's sessions are {names}{more}"
            raise ApiError.about(404, "unknown_session", "comp_id", comp_id, allowed)
        return sessions[comp_id]


def wkn_of(instrument: Instrument) -> str:
    return instrument.wkn.upper() or typed.wkn_of(instrument.isin)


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
