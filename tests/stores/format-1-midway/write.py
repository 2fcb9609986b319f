"""How the store beside this file was written by the release with format 1. Never rewrite it."""

import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from fwbsim.launcher import launch
from tests.stores.write_store import order
from tests.support.fixclient import FixClient


def stop_midway(venue):
    """At 17:37: two halts, an extended interruption, a volatility interruption and a freeze."""
    for symbol in ("MISSED", "CROSSED"):
        venue.sell(symbol, 100, 300)
        venue.buy(symbol, 100)
    venue.sell("MISSED", 100, 200, restriction="opening_auction_only")
    venue.advance(120)
    for symbol in ("MISSED", "CROSSED"):
        venue.post(f"/api/instruments/{symbol}/halt")
    venue.post("/api/clock", to="2016-03-18T17:20:00")
    for enter in (venue.buy, venue.sell):
        enter("OVERRUN", 10, restriction="closing_auction_only")
        enter("OVERRUN", 100, 300)
    venue.post("/api/clock", to="2016-03-18T17:37:00")
    venue.buy("ODD", 50, 206)
    venue.seed_book("ODD", bids="100@205", asks="100@205")
    with FixClient(venue.fix_port, "BROKER1") as broker:
        broker.request(*order("resting", 1, 50, "40=2|44=202", "FROZEN"))
        venue.freeze("FROZEN")
        broker.request("F", "11=cancel|41=resting|55=FROZEN|54=1|60=<now>")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as state:
        with launch(Path(__file__).with_name("venue.toml"), state=state) as venue:
            stop_midway(venue)
            venue.process.kill()
        with closing(sqlite3.connect(Path(state, "fwbsim.sqlite"))) as store:
            store.execute("VACUUM")
        shutil.copy(Path(state, "fwbsim.sqlite"), Path(__file__).parent)
