"""The reference client: fwbsim's own FIX engine, with test code that reads the steps."""

import asyncio
import json
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final, Self

import httpx

from fix_specs import tags
from fwbsim.bots import FixClient, Message
from fwbsim.certify.reference.trader import Trader
from fwbsim.client.http import ControlError, HttpClient

_HEARTBEAT_SECONDS: Final = 2  # Two cases wait for an interval to pass.
_READY_SECONDS: Final = 60
_T7_LOGON: Final = {tags.DefaultCstmApplVerID: "13.1", tags.ThrottleInst: 0}


class ReferenceClient(FixClient):
    trader_type: type[Trader] = Trader

    def __init__(self, comp_id: str, dialect: str, **settings: Any) -> None:
        settings.setdefault("heartbeat_seconds", _HEARTBEAT_SECONDS)
        super().__init__(comp_id, logon_fields=_T7_LOGON if dialect == "t7" else {}, **settings)
        self.trader = self.trader_type(self.send, dialect)
        self._started = False

    @classmethod
    async def of(cls, api: HttpClient, **settings: Any) -> Self:
        """A client for the run behind this API."""
        run = await asyncio.to_thread(api.get, "/api/certification")
        venue = {"port": run["fix_port"], "target_comp_id": run["venue_comp_id"]}
        return cls(run["comp_id"], run["dialect"], host=httpx.URL(api.url).host, **venue | settings)

    async def follow(self, api: HttpClient) -> None:
        """Take each step until the run is over."""
        step = {"id": 0, "action": "wait"}
        try:
            while step["action"] != "finished":
                path = "/api/certification/step"
                step = await asyncio.to_thread(api.get, path, after=step["id"], wait=10)
                await self.take(step)
        finally:
            await self.stop()

    async def take(self, step: Mapping[str, Any]) -> None:
        if step["action"] == "logout":
            self._started = False
            await self.stop()
        elif step["action"] == "logon":
            if not self._started:  # Otherwise the engine reconnects by itself.
                self._started = True
                self._reset_due |= step["arguments"].get("reset", False)
                await self.start()
        elif not step["automatic"] and step["action"] not in ("wait", "finished"):
            self.trader.on_step(step)

    def on_message(self, message: Message) -> None:
        self.trader.on_message(message)


async def take_part(ready_file: Path | None, begin_string: str, password: str | None) -> None:
    """Raises a ConnectionError that names the cause."""
    try:
        with await _api(ready_file) as api:
            client = await ReferenceClient.of(api, begin_string=begin_string, password=password)
            await client.follow(api)
    except ControlError as error:
        hint = "; is `fwbsim certify` running, and is its --ready-file given here?"
        raise ConnectionError(f"{error}{hint}") from error


async def _api(ready_file: Path | None) -> HttpClient:
    if ready_file is None:
        return HttpClient()
    deadline = time.monotonic() + _READY_SECONDS
    while not ready_file.exists() and time.monotonic() < deadline:
        await asyncio.sleep(0.05)
    try:
        ready = json.loads(ready_file.read_bytes())
        return HttpClient(f"http://127.0.0.1:{ready['http_port']}", ready["token"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise ConnectionError(f"{ready_file} is not a ready file: {error}") from error
