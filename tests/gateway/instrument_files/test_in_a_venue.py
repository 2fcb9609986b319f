"""The exchange's whole file in a running venue."""

import csv
from decimal import Decimal

from tests.support.fixclient import FixClient
from tests.support.line import expect
from tests.support.t7 import LOGON, order, user_request
from tests.support.venue import threaded_venue

VENUE = """
members = [{ id = "BROKER" }]
sessions = [{ comp_id = "LF1", member = "BROKER", dialect = "t7" }]
instrument_files = [{ path = "t7-xetr-allTradableInstruments.csv" }]
instruments = [{ isin = "DE0007164600", reference_price = 200 }]
"""


def test_a_venue_lists_every_row_and_enforces_each_of_the_tick_tables(shared):
    folder = shared / "outside/deutsche-boerse"
    with (folder / "t7-xetr-allTradableInstruments.csv").open() as file:
        rows = csv.DictReader(file.readlines()[2:], delimiter=";")
    bands = {row["Tick Size Band"]: row for row in rows if row["Instrument Status"] == "Active"}
    assert len(bands) == 9
    with (
        threaded_venue(VENUE, folder) as venue,
        FixClient(venue.fix_port, "LF1", logon_fields=LOGON) as client,
    ):
        assert len(venue.server.venue.exchange.markets) == 4384
        assert venue.book("SAP").reference_price == 200
        client.request("BE", user_request())
        for row in bands.values():
            instrument = f"55={row['Product ID']}|48={row['Instrument ID']}|22=M"
            for band in (8, 11, 15):
                start = Decimal(row[f"Upper Price Limit {band - 1}"])
                tick, name = Decimal(row[f"Tick Size {band}"]), f"{row['Mnemonic']}-{band}"
                answer = client.request("D", order(name, f"44={start + tick}|38=1", instrument))
                expect(answer, f"8|150=0|455={row['ISIN']}|15={row['Currency']}")
                off = order(f"{name}-off", f"44={start + tick / 2}|38=1", instrument)
                expect(client.request("D", off), "j|380=210")
