"""Token, site, size, the shape of refusals, and the audit trail."""

import http.client
import json
import socket

import pytest
from fastapi import APIRouter

from gateway.control import guard
from gateway.control.audit import MAX_DETAILS, AuditEntry
from gateway.venue import AUDIT
from tests.support.venue import TESTING, threaded_venue

HALT = "/api/instruments/SAP/halt"


@pytest.fixture(scope="module")
def venue():
    with threaded_venue(TESTING) as running:
        yield running


def audit_trail(venue):
    rows = venue.call(lambda: venue.server.venue.journal.history(AUDIT, AuditEntry))
    return [entry for _, entry in rows]


def test_the_token_is_checked_before_the_body_is_read(venue):
    answer = venue.http.post("/api/clock", headers={"authorization": ""}, content="{broken")
    assert answer.status_code == 401


def test_each_operation_has_a_name_of_its_own(venue):
    paths = venue.get("/openapi.json")["paths"]
    names = [spec["operationId"] for methods in paths.values() for spec in methods.values()]
    assert len(names) == len(set(names))


@pytest.mark.parametrize("header", ["Bearer wrong", "Basic {}", "{}", "Bearer {}x", "Bearer \xe4"])
def test_a_wrong_token_is_refused(venue, header):
    sent = header.format(venue.token).encode("latin-1")
    answer = venue.http.get(f"/api/trades?token={venue.token}", headers={"authorization": sent})
    assert (answer.status_code, answer.headers["www-authenticate"]) == (401, "Bearer")


@pytest.mark.parametrize(
    ("headers", "reason"),
    [
        ({"origin": "https://other.example"}, "cross_site"),
        ({"origin": "http://127.0.0.1:1"}, "cross_site"),
        ({"origin": "null"}, "cross_site"),
        ({"sec-fetch-site": "cross-site"}, "cross_site"),
        ({"host": "other.example", "origin": "http://other.example"}, "wrong_host"),
        ({"host": "127.0.0.1.other.example"}, "wrong_host"),
    ],
)
def test_another_site_is_refused_even_with_the_token(venue, headers, reason):
    for method in ("POST", "OPTIONS"):
        answer = venue.http.request(method, HALT, headers=headers)
        assert (answer.status_code, answer.json()["reason"]) == (403, reason)
        assert "access-control-allow-origin" not in answer.headers
    assert venue.book("SAP").phase == "continuous"


@pytest.mark.parametrize("host", ["localhost:1234", "127.0.0.1:1234", "[::1]:1234"])
def test_the_console_is_served_under_any_name_of_loopback(venue, host):
    answer = venue.http.get("/api/clock", headers={"host": host, "origin": f"http://{host}"})
    assert answer.status_code == 200
    assert "frame-ancestors 'none'" in answer.headers["content-security-policy"]


def test_no_page_loads_scripts_from_elsewhere(venue):
    assert [venue.http.get(page).status_code for page in ("/docs", "/redoc")] == [404, 404]


def test_a_body_has_a_limit_whether_or_not_its_length_is_declared(venue):
    body = b'{"advance_seconds": 0}'.ljust(guard.MAX_BODY_BYTES)
    assert venue.http.post("/api/clock", content=body).status_code == 200
    for content in (body + b" ", iter([body, b" "])):
        answer = venue.http.post("/api/clock", content=content)
        assert (answer.status_code, answer.json()["reason"]) == (413, "body_too_large")


def test_a_body_has_a_limit_on_its_values(venue):
    answer = venue.http.post("/api/clock", json={"to": [0] * (guard.MAX_BODY_COMMAS + 2)})
    assert (answer.status_code, answer.json()["reason"]) == (413, "body_too_large")


def test_a_body_that_never_arrives_is_given_up(venue, monkeypatch):
    monkeypatch.setattr(guard, "BODY_SECONDS", 0.01)
    line = http.client.HTTPConnection("127.0.0.1", venue.http_port)
    line.request("GET", "/api/health", headers={"content-length": "5"})
    assert line.getresponse().status == 408
    line.close()


def test_connections_beyond_the_limit_are_turned_away(monkeypatch):
    monkeypatch.setattr("gateway.server.MAX_HTTP_CONNECTIONS", 3)
    with threaded_venue("") as venue:
        idle = [socket.create_connection(("127.0.0.1", venue.http_port)) for _ in range(3)]
        assert venue.http.get("/api/health").status_code == 503
        for line in idle:
            line.close()


def test_a_body_from_plain_curl_is_read_as_json(venue):
    form = {"content-type": "application/x-www-form-urlencoded"}
    assert venue.http.post("/api/clock", content='{"advance_seconds": 0}', headers=form).is_success


def test_a_refusal_gives_rule_field_value_and_what_is_allowed(venue):
    order = {"isin": "SAP", "side": "buy", "quantity": 1, "price": "200.005"}
    answer = venue.http.post("/api/counterparty/orders", json=order)
    assert answer.status_code == 422
    assert answer.json() == {
        "detail": "§ 29(3): price = 200.005 is refused: the tick here is 0.01, so 200 or 200.01",
        "reason": "invalid_price",
        "rule": "§ 29(3)",
        "field": "price",
        "value": "200.005",
        "allowed": "the tick here is 0.01, so 200 or 200.01",
    }


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        (b"{broken", 400, "not JSON"),
        (b"\xff\xfe\xfd", 400, ""),
        (b"[" * 100_000, 400, ""),
        (b"[]", 422, "keys and values"),
        (b"{}", 422, "either advance_seconds or to"),
        (b'{"advance": 1}', 422, "advance = 1 is refused: there is no such key"),
        (b'{"\\ud800": "\\ud800"}', 422, ""),
        (b'{"advance_seconds": NaN}', 422, "finite"),
        (b'{"advance_seconds": 1e400}', 422, "finite"),
        (b'{"advance_seconds": true}', 422, "decimal number"),
        (b'{"advance_seconds": -1}', 422, "forward only"),
        (b'{"advance_seconds": 9999999999}', 422, "at most 400 days"),
        (b'{"to": "9999-12-31T23:59:59"}', 422, "the year must be"),
        (b'{"to": 5}', 422, "such as 2016-03-18T17:30:00"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_body_is_refused_with_its_cause(venue, body, status, cause):
    answer = venue.http.post("/api/clock", content=body)
    assert answer.status_code == status
    assert cause in answer.json()["detail"]


def test_changes_are_audited_with_their_outcome_and_reads_are_not(venue):
    before = len(audit_trail(venue))
    venue.set_phase("SAP", "opening_call")
    venue.book("SAP")
    venue.http.post("/api/instruments/NONE/halt")
    venue.http.post(HALT, headers={"authorization": ""})
    venue.reset()
    done, refused, reset = audit_trail(venue)[before:]
    assert (done.action, done.path, done.status) == ("phase", "/api/instruments/SAP/phase", 200)
    assert json.loads(done.details) == {"phase": "opening_call"}
    assert (refused.action, refused.status) == ("halt", 404)
    assert "no such instrument" in refused.refusal
    assert reset.action == "reset"


@pytest.mark.parametrize(
    "body",
    [
        '{"pin": "7391"}',
        '{"PIN": 7391}',
        '{"to": {"password": "7391"}}',
        '[{"pin": "7391"}]',
        '{"pin": "7391"',
        "pin=7391",
    ],
)
def test_neither_answer_nor_audit_trail_repeats_a_secret(venue, body):
    answer = venue.http.post("/api/clock?pin=7391", content=body)
    entry = audit_trail(venue)[-1]
    assert entry.status == answer.status_code
    assert "7391" not in answer.text + entry.details + entry.refusal + entry.path


def test_an_audit_entry_is_cut_at_its_limit(venue):
    venue.http.post("/api/clock", json={"to": "x" * 100_000})
    assert len(audit_trail(venue)[-1].details) == MAX_DETAILS


def test_a_route_that_would_run_in_a_thread_is_not_mounted():
    router = APIRouter(prefix="/api")
    router.get("/threaded")(lambda: None)
    with pytest.raises(TypeError, match="must be async"), threaded_venue("", routers=[router]):
        pass
