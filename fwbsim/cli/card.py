"""The connection card: all that a newcomer needs to log on and trade."""

import shlex
from collections.abc import Iterator, Sequence
from typing import TypeVar
from urllib.parse import quote

from engine.basics.calendar import to_frankfurt
from engine.basics.prices import format_price
from engine.market import Market
from engine.market_data import view
from fwbsim.cli.tables import aligned
from gateway.config.resolved import ConfiguredSession
from gateway.server import Server

T = TypeVar("T")

_ROWS_SHOWN = 12
_BOT_PREFIX = "BOT-"


def card(server: Server, demo: bool) -> str:
    venue, config = server.venue, server.config
    folder, clock = venue.journal.folder, config.clock
    pace = "manual" if clock.manual else "real" if clock.speed == 1 else f"{clock.speed:g} times"
    kept = f"{'resumed from' if venue.resumed else 'kept in'} {folder}" if folder else "not kept"
    tls = ", TLS" if config.tls else ""
    where = "" if server.url == "http://127.0.0.1:9880" else f" FWBSIM_URL={server.url}"
    facts = [
        ("FIX", f"{server.host}:{server.fix_port}{tls}, TargetCompID {venue.comp_id}"),
        ("Console", f"{server.url}/#token={quote(server.token, safe='')}"),
        ("fwbsim ctl", f"export FWBSIM_TOKEN={shlex.quote(server.token)}{where}"),
        ("Clock", f"{to_frankfurt(venue.clock.now()):%a %Y-%m-%d %H:%M:%S} in Frankfurt, {pace}"),
        ("State", kept),
    ]
    sessions = [s for s in config.sessions if not s.settings.comp_id.startswith(_BOT_PREFIX)]
    markets = list(venue.exchange.markets.values())
    lines = [
        f"fwbsim is serving {'the demo' if demo else config.name}. Ctrl+C stops it.",
        "",
        *_table(facts),
        "",
        *_table([("SenderCompID", "Member", "BeginString", ""), *map(_session, _first(sessions))]),
        *_rest(sessions, "sessions"),
        "",
        *_table(
            [("Symbol", "ISIN", "Model", "Phase", "Bid", "Ask"), *map(_market, _first(markets))]
        ),
        *_rest(markets, "instruments"),
        "",
    ]
    return "\n".join(lines)


def _session(session: ConfiguredSession) -> tuple[str, ...]:
    settings, trading = session.settings, session.trading
    t7 = trading.dialect == "t7"
    fixed = settings.dictionary.version.begin_string if settings.dictionary else None
    notes = {
        "t7 dialect": t7,
        "drop copy": trading.drop_copy,
        "echo": session.echo,
        "needs its password": settings.password,
    }
    version = fixed or settings.begin_string or ("FIX.4.4" if t7 else "FIX.4.2, FIX.4.4, FIXT.1.1")
    return settings.comp_id, trading.member, version, ", ".join(n for n in notes if notes[n])


def _market(market: Market) -> tuple[str, ...]:
    instrument, seen = market.instrument, view(market, 1)
    bid, ask = (
        format_price(side[0].price) if side and side[0].price else "-"
        for side in (seen.bids, seen.asks)
    )
    return instrument.symbol, instrument.isin, instrument.model, seen.phase, bid, ask


def _first(rows: Sequence[T]) -> Sequence[T]:
    return rows[:_ROWS_SHOWN]


def _rest(rows: Sequence[object], command: str) -> Iterator[str]:
    if not rows:
        yield f"  (no {command})"
    elif len(rows) > _ROWS_SHOWN:
        yield f"  and {len(rows) - _ROWS_SHOWN:,} more: fwbsim ctl {command}"


def _table(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    return (f"  {line}" for line in aligned(rows))
