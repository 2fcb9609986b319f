"""What holds for the whole API, whoever adds a route."""

import re

import httpx
import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error

from gateway.control.app import bare_app
from tests.support.supervised import SAP, VENUE, trade
from tests.support.venue import threaded_venue

DOCUMENT = bare_app().openapi()
OPERATIONS = [(method, path) for path, methods in DOCUMENT["paths"].items() for method in methods]
UNLISTED = [("get", "/api/stream"), ("get", "/api/openapi.json")]
EXAMPLES = 8

# Made-up names stop at the first look-up, so two requests in three have real ones instead.
KNOWN = {
    "isin": [SAP, "SIE", "CERT", "SPEC"],
    "currency": ["EUR"],
    "member": ["BROKER1", "SPONSOR1", "BROKER1"],
    "user": ["101", "401", "101"],
    "pin": [None],
    "comp_id": ["BROKER1"],
    "order_id": [1, 3, 4],
    "trade_id": [1],
    "application_id": [1],
}


@pytest.fixture(scope="module")
def venue():
    with threaded_venue(VENUE) as venue:
        yield venue


@pytest.fixture(scope="module")
def schema():
    return schemathesis.openapi.from_dict(DOCUMENT)


def set_the_scene(venue):
    """A mistrade application, an extended interruption and a quote."""
    venue.reset()
    number = trade(venue, "SIE", 100, buyer="BROKER1")
    venue.post(
        "/api/mistrades",
        trade_id=number,
        member="BROKER1",
        company="A",
        contact="B",
        market_price=90,
    )
    venue.sell("SAP", 10, 220, member="BROKER2")
    venue.buy("SAP", 10, 220, member="BROKER1")
    venue.quote("SAP", 190, 230, 200)
    venue.advance(120)


def test_no_two_schemas_share_a_name():
    assert [name for name in DOCUMENT["components"]["schemas"] if "__" in name] == []


@pytest.mark.parametrize("credentials", [{}, {"authorization": "Bearer wrong"}])
def test_every_route_but_health_refuses_a_missing_or_wrong_token(venue, credentials):
    with httpx.Client(base_url=venue.server.url, headers=credentials, trust_env=False) as stranger:
        answers = {
            (method, path): stranger.request(method, re.sub(r"\{.*?\}", "1", path)).status_code
            for method, path in OPERATIONS + UNLISTED
        }
    assert ("get", "/metrics") in answers
    assert {key: status for key, status in answers.items() if status != 401} == {
        ("get", "/api/health"): 200
    }


@pytest.mark.parametrize(("method", "path"), OPERATIONS)
def test_no_generated_request_is_a_server_error(venue, schema, method, path):
    if method != "get" or "{" in path:
        set_the_scene(venue)
    operation, turns = schema[path][method], iter(range(10**6))

    @settings(
        max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
    )
    @given(operation.as_strategy() | operation.as_strategy(GenerationMode.NEGATIVE))
    def send(case):
        turn = next(turns)
        for values in (case.path_parameters, case.query, case.body) if turn % 3 != 1 else ():
            for name in KNOWN.keys() & (values if isinstance(values, dict) else ()):
                values[name] = KNOWN[name][turn % len(KNOWN[name])]
        headers = {"Authorization": f"Bearer {venue.token}"}
        case.call_and_validate(venue.server.url, headers=headers, checks=[not_a_server_error])

    send()
