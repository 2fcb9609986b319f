"""A running venue from TOML text. Each is a ControlClient with `fix_port`, `http_port`, `token`.

    with threaded_venue(TOML) as venue:          # in this process: starts in milliseconds
        venue.book("SAP"); venue.get("/api/trades", isin="SAP"); venue.post("/api/reset")
        venue.http.get("/api/health")            # plain httpx, with the token
        venue.call(lambda: venue.server.venue.exchange.markets)     # on the venue's loop

    with venue_process(TOML, tmp_path, state=tmp_path / "state") as venue:   # `fwbsim serve`
        venue.process.kill(); venue.log

No text means the demo.
"""

import asyncio
import threading
from contextlib import contextmanager
from pathlib import Path

import httpx

from fwbsim._installation import shipped_config
from fwbsim.client import ControlClient
from fwbsim.launcher import launch
from gateway.config import load_config, parse_config
from gateway.server import Server

TESTING = shipped_config("testing").read_text()


def venue_process(text=None, folder=None, **options):
    if text is None:
        return launch(**options)
    (folder / "venue.toml").write_text(text)
    return launch(folder / "venue.toml", **options)


class ThreadedVenue(ControlClient):
    def __init__(self, server, run):
        super().__init__(server.url, server.token)
        self.server, self._run = server, run
        self.fix_port, self.http_port = server.fix_port, server.http_port
        headers = {"authorization": f"Bearer {server.token}"}
        self.http = httpx.Client(
            base_url=server.url, headers=headers, timeout=60, trust_env=False, verify=False
        )

    def call(self, action):
        async def on_the_loop():
            return action()

        return self._run(on_the_loop())

    def close(self):
        self.http.close()
        super().close()


@contextmanager
def threaded_venue(text=None, folder=Path(), **options):
    config = (
        load_config(shipped_config("demo"))
        if text is None
        else parse_config(text, "venue.toml", folder)
    )
    server = Server(config, **{"fix_port": 0, "http_port": 0} | options)
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()

    def run(coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, loop).result(60)

    try:
        run(server.__aenter__())
        try:
            with ThreadedVenue(server, run) as venue:
                yield venue
        finally:
            run(server.__aexit__())
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
