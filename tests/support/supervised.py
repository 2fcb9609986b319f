"""The venue that the tests of the operator's routes and of the console share."""

from contextlib import ExitStack

import pytest

from tests.support.fixclient import FixClient
from tests.support.venue import threaded_venue

SAP = "DE0007164600"
MARKUP = "<img/src=x/onerror=alert(1)>\"'&"
FORMULA = "=1+2;@SUM(A1)"

VENUE = f"""
[clock]
mode = "manual"
start = 2026-03-18T10:00:00

[[members]]
id = "BROKER1"
users = ["101", "102"]
pin = "4711"
clearing_member = "CLEARER"
[[members]]
id = "BROKER2"
users = ["201"]
[[members]]
id = "CLEARER"
[[members]]
id = "SPONSOR1"
users = ["401"]
pin = "0815"
[[members]]
id = "ISSUER1"
users = ["501"]
[[members]]
id = "SPEC1"
users = ["601"]
[[members]]
id = "{FORMULA}"

[[sessions]]
comp_id = "BROKER1"
member = "BROKER1"
[[sessions]]
comp_id = "BROKER1-COPY"
member = "BROKER1"
drop_copy = true
[[sessions]]
comp_id = "BROKER2"
member = "BROKER2"
password = "open-sesame"
[[sessions]]
comp_id = "SPEC1"
member = "SPEC1"
[[sessions]]
comp_id = "SPONSOR1"
member = "SPONSOR1"
[[sessions]]
comp_id = '''{MARKUP}'''
member = "{FORMULA}"

[[instruments]]
isin = "{SAP}"
symbol = "SAP"
name = "SAP SE"
group = "DAX1"
reference_price = 200
dynamic_range_percent = 2
static_range_percent = 5
designated_sponsors = ["SPONSOR1"]
[[instruments]]
isin = "DE0007236101"
symbol = "SIE"
name = "Siemens AG, not SAP"
group = "DAX1"
reference_price = 100
[[instruments]]
isin = "DE000FWB0030"
symbol = "CERT"
model = "market_maker"
security_type = "structured_product"
reference_price = 25
quote_provider = "ISSUER1"
[[instruments]]
isin = "DE000FWB0048"
symbol = "SPEC"
model = "specialist"
reference_price = 80
specialist = "SPEC1"
"""


@pytest.fixture(scope="package")
def running():
    with threaded_venue(VENUE) as venue:
        yield venue


@pytest.fixture
def venue(running):
    running.reset(keep_connections=False)
    return running


@pytest.fixture
def log_on(venue):
    """A function that logs a session on. Its line is dropped after the test."""
    with ExitStack() as stack:

        def log_on(comp_id):
            password = "open-sesame" if comp_id == "BROKER2" else None
            return stack.enter_context(FixClient(venue.fix_port, comp_id, password=password))

        yield log_on


def order(client, client_id, side, quantity, price, symbol="SAP", more=""):
    """Enter a limit order, and return the reports that it brings."""
    side = {"buy": 1, "sell": 2}[side]
    fields = f"11={client_id}|55={symbol}|54={side}|38={quantity}|40=2|44={price}|60=<now>|{more}"
    return client.request("D", fields)


def trade(venue, symbol, price, quantity=10, buyer="COUNTERPARTY", seller="COUNTERPARTY"):
    """Make one trade in continuous trading, and return its ID."""
    venue.sell(symbol, quantity, price, member=seller)
    (made,) = venue.buy(symbol, quantity, price, member=buyer).trades
    return made.id


def refusal(venue, path, **body):
    """The status and sentence of a POST that is refused."""
    response = venue.http.post(path, json=body)
    assert response.is_client_error, response.text
    return response.status_code, response.json()["detail"]
