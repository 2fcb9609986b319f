"""`fwbsim serve --bots`: the live market, and the shipped bots in it."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager, suppress
from math import inf
from pathlib import Path

from fwbsim.bots.demo import SESSIONS, start_bots
from fwbsim.simulation.floor.crowd import MEMBERS
from fwbsim.simulation.floor.floor import Floor
from fwbsim.simulation.live import LiveMarket, withdraw
from gateway.server import Server, StartError


def simulated_members(
    server: Server, alive: bool, mark: Path | None
) -> AbstractAsyncContextManager[None]:
    """Call it before the server starts, and enter it after.

    The file `mark` exists while a store may hold their orders. A start that finds it admits the
    members even if they are not to be `alive`, and deletes those orders.
    """
    server.config.add_members(MEMBERS)
    return _present(server, alive, mark)


@asynccontextmanager
async def _present(server: Server, alive: bool, mark: Path | None) -> AsyncIterator[None]:
    floor = Floor(server.venue, server.desk)
    if mark:
        with suppress(OSError):
            mark.touch()
    try:
        async with AsyncExitStack() as stack:
            if alive:
                await _start(server, floor, stack)
            else:
                withdraw(floor)
            yield
    finally:
        withdraw(floor)
        if mark and not server.venue.failure:
            mark.unlink(missing_ok=True)


async def _start(server: Server, floor: Floor, stack: AsyncExitStack) -> None:
    seed, sessions = server.config.venue.seed, server.venue.acceptor.sessions
    market = LiveMarket(floor, seed)
    market.catch_up(inf)
    stack.callback(asyncio.create_task(market.run()).cancel)
    if sessions.keys().isdisjoint(SESSIONS):
        return
    try:
        bots = await start_bots(
            server.local_host,
            server.fix_port,
            comp_id=server.venue.comp_id,
            seed=seed,
            sessions=sessions,
            logged_on=lambda comp_id: comp_id in sessions and sessions[comp_id].logged_on,
            tls=server.config.tls is not None,
        )
    except (ValueError, ConnectionError) as error:
        raise StartError(str(error)) from error
    stack.push_async_callback(bots.stop)
