"""The reference client: fwbsim's own FIX engine, with test code that reads the steps."""

import asyncio
import contextlib
import json
import ssl
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final, Self

import httpx

from fix_specs import tags
from fwbsim.bots import FixClient, LogonError, Message
from fwbsim.certify.reference.trader import Trader
from fwbsim.certify.reference.wording import Pairs
from fwbsim.client.http import ControlError, HttpClient

_HEARTBEAT_SECONDS: Final = 2  # Two cases wait for an interval to pass.
_READY_SECONDS: Final = 60
_T7_LOGON: Final = {tags.DefaultCstmApplVerID: "13.1", tags.ThrottleInst: 0}


class _Further(FixClient):
    trader: Trader | None = None

    def on_message(self, message: Message) -> None:
        if self.trader:
            self.trader.on_message(message)


class ReferenceClient(FixClient):
    trader_type: type[Trader] = Trader

    def __init__(self, comp_id: str, dialect: str, **settings: Any) -> None:
        settings.setdefault("heartbeat_seconds", _HEARTBEAT_SECONDS)
        super().__init__(comp_id, logon_fields=_T7_LOGON if dialect == "t7" else {}, **settings)
        self.trader = self.trader_type(self._send_step, dialect)
        self.further: dict[str, FixClient] = {}
        """Its second and drop-copy sessions, by CompID."""
        self._step_session: FixClient = self
        self._settings, self._started = settings, False

    def add_session(self, comp_id: str, role: str) -> None:
        """A drop copy tells this client nothing new."""
        session = _Further(comp_id, logon_fields=self.settings.logon_fields, **self._settings)
        session.trader, self.further[comp_id] = self.trader if role == "second" else None, session

    def _send_step(self, msg_type: str, pairs: Pairs) -> None:
        self._step_session.send(msg_type, pairs)

    @classmethod
    async def of(cls, api: HttpClient, **settings: Any) -> Self:
        """A client for the run behind this API."""
        run = await asyncio.to_thread(api.get, "/api/certification")
        venue = {"port": run["fix_port"], "target_comp_id": run["venue_comp_id"]}
        venue["reset_on_logon"] = run["reset_on_logon"]
        settings["begin_string"] = settings.get("begin_string") or run["begin_string"] or "FIX.4.4"
        if run["tls_certificate"]:
            tls = settings["tls"] = ssl.create_default_context(cafile=run["tls_certificate"])
            tls.check_hostname = False  # It trusts this one certificate, under any name.
            tls.verify_flags = ssl.VERIFY_X509_PARTIAL_CHAIN
        host = httpx.URL(api.url).host
        client = cls(run["comp_id"], run["dialect"], host=host, **venue | settings)
        for session in run["sessions"]:
            client.add_session(session["comp_id"], session["role"])
        return client

    async def follow(self, api: HttpClient) -> None:
        """Take each step until the run is over."""
        step = {"id": 0, "action": "wait"}
        try:
            while step["action"] != "finished":
                path = "/api/certification/step"
                query = {"after": step["id"], "wait": 10, "declares": "all"}
                step = await asyncio.to_thread(api.get, path, **query)
                await self.take(step)
        finally:
            await asyncio.gather(
                self.stop(), *(session.stop() for session in self.further.values())
            )

    async def take(self, step: Mapping[str, Any]) -> None:
        if step["action"] == "logout":
            self._started = False
            await self.stop()
        elif step["action"] == "logon":
            if not self._started:  # Otherwise the engine reconnects by itself.
                self._started = True
                self._reset_due |= step["arguments"].get("reset", False)
                await self.start()
            for session in self.further.values():
                with contextlib.suppress(RuntimeError, LogonError):  # Started, or not for us.
                    await session.start()
        elif not step["automatic"] and step["action"] not in ("wait", "finished"):
            named = step["arguments"].get("session", {}).get("comp_id")
            self._step_session = self.further.get(named, self)
            self.trader.on_step(step)

    def on_message(self, message: Message) -> None:
        self.trader.on_message(message)


async def take_part(
    ready_file: Path | None, begin_string: str | None, password: str | None
) -> None:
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
