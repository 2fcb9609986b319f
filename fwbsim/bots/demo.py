"""The bots of `fwbsim serve --bots`. They run on the venue's loop, but reach it over TCP."""

import asyncio
import ssl
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any, Final

from fwbsim.bots.bot import Bot, UnsuitedError
from fwbsim.bots.fix.session import log
from fwbsim.bots.flow import Flow
from fwbsim.bots.providers import QuoteProvider, Specialist, Sponsor

_PROVIDERS: Final = {"BOT-SPONSOR": Sponsor, "BOT-ISSUER": QuoteProvider, "BOT-SPEC": Specialist}
_FLOW: Final = "BOT-FLOW"
SESSIONS: Final = (*_PROVIDERS, _FLOW)
# An instrument has one Quote Provider or Specialist, so these bots share a user's member.
_USERS_SESSIONS: Final = {"BOT-ISSUER": "ISSUER1", "BOT-SPEC": "SPEC1"}
_ORDERS_A_SECOND: Final = 2
_WATCH_SECONDS: Final = 0.2
_LOOPBACK: Final = {"0.0.0.0": "127.0.0.1", "": "127.0.0.1", "::": "::1"}


class DemoBots:
    def __init__(self, logged_on: Callable[[str], bool]) -> None:
        self.bots: list[Bot] = []
        self._logged_on = logged_on
        self._tasks: list[asyncio.Task[None]] = []

    async def add(self, bot: Bot) -> None:
        try:
            await bot.start()
        except UnsuitedError as error:
            log.warning("%s", error)
        else:
            self.bots.append(bot)
            self._tasks.append(asyncio.create_task(self._keep(bot)))

    async def stop(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await asyncio.gather(*(bot.stop() for bot in self.bots), return_exceptions=True)

    async def _keep(self, bot: Bot) -> None:
        """A bot's failure must not take the venue with it."""
        try:
            if user := _USERS_SESSIONS.get(bot.settings.comp_id):
                await self._give_way(bot, user)
            else:
                await bot.work()
        except Exception:
            log.exception("%s has stopped", bot.settings.comp_id)

    async def _give_way(self, bot: Bot, user: str) -> None:
        while True:
            while not self._logged_on(user):
                with suppress(TimeoutError):
                    await asyncio.wait_for(bot.wait_closed(), _WATCH_SECONDS)
            await bot.stop()
            while self._logged_on(user):
                await asyncio.sleep(_WATCH_SECONDS)
            await bot.start()


async def start_bots(
    host: str,
    port: int,
    *,
    comp_id: str = "XETR",
    seed: int = 1,
    sessions: Collection[str] = SESSIONS,
    logged_on: Callable[[str], bool] = lambda _: False,
    tls: bool = False,
) -> DemoBots:
    """Start the bots for which the venue has sessions, and return once they have quoted."""
    settings: dict[str, Any] = {
        "host": _LOOPBACK.get(host, host),
        "port": port,
        "target_comp_id": comp_id,
        "tls": _own_venue_context() if tls else None,
    }
    bots: list[Bot] = [kind(n, **settings) for n, kind in _PROVIDERS.items() if n in sessions]
    if _FLOW in sessions:
        bots.append(Flow(_FLOW, seed=seed, rate=_ORDERS_A_SECOND, **settings))
    if not bots:
        names = ", ".join(SESSIONS)
        raise ValueError(f"--bots needs one or more of these sessions configured: {names}")
    running = DemoBots(logged_on)
    try:
        for bot in bots:
            await running.add(bot)
    except BaseException:
        await running.stop()
        raise
    return running


def _own_venue_context() -> ssl.SSLContext:
    """The peer is this very process, whose certificate need not name the address used."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    return context
