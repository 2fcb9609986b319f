"""How the stores beside this file were written: `python -m tests.stores.write_store FOLDER`.

Run it once for a new format, with a copy of venue.toml in the folder. Never rewrite an older store.
"""

import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from fwbsim.launcher import launch
from tests.support.fixclient import FixClient


def order(client_id, side, quantity, terms, symbol="SAP"):
    return "D", f"11={client_id}|55={symbol}|54={side}|38={quantity}|60=<now>|528=P|{terms}"


def trade(venue):
    with FixClient(venue.fix_port, "BROKER1") as broker:
        broker.request(*order("filled", 1, 30, "40=2|44=201"))
        venue.sell("SAP", 10, 201)
        venue.sell("SAP", 20, 201)
        venue.cancel_trade(1)
        application = {"company": "Broker", "contact": "Desk", "market_price": "180"}
        venue.post("/api/mistrades", trade_id=2, member="BROKER1", **application)
        broker.request(*order("older", 1, 100, "40=2|44=199|59=1"))
        broker.request(*order("iceberg", 2, 500, "40=2|44=203|111=50"))
        broker.request(*order("stop", 2, 5, "40=3|99=199"))
        broker.request(*order("midpoint", 1, 70, "40=1|30388=1"))
        venue.enter_on_behalf("BROKER2", "201", "SAP", "buy", 40, "199")
        venue.post("/api/members/BROKER2/users", user="202", active=False)
        venue.set_index("DAX", 9_950)
        path = "/api/counterparty/instruments/SAP/best-execution"
        venue.post(path, improvement="0.01", maximum_size=10, reserve=100)
        venue.seed_book("SIE", bids="10@103", asks="10@103")
        venue.freeze("FUND")
        broker.request(*order("pending", 1, 8, "40=2|44=80", "FUND"))
    venue.sell("SAP", 25, 199.5, book="block")
    venue.buy("SAP", 20, 203)  # Its report waits for BROKER1.


def main(folder):
    with tempfile.TemporaryDirectory() as state:
        with launch(folder / "venue.toml", state=state) as venue:
            trade(venue)
            venue.process.kill()  # So that the last commits are left unfiled.
        with closing(sqlite3.connect(Path(state, "fwbsim.sqlite"))) as store:
            store.execute("VACUUM")
        for name in ("fwbsim.sqlite", "fwbsim.commits"):
            shutil.copy(Path(state, name), folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
