import csv
import io

import pytest
from prometheus_client.parser import text_string_to_metric_families

from gateway.control.routes.audit import _as_csv
from tests.support.supervised import FORMULA, MARKUP, order, refusal, trade
from tests.support.venue import threaded_venue


def exported(venue, name, **query):
    response = venue.http.get(f"/api/exports/{name}.csv", params=query)
    assert response.headers["content-type"].startswith("text/csv")
    return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"), newline="")))


def test_trades_are_exported_whole_and_in_order_across_pages(venue):
    venue.seed_book("SIE", asks=["1@100"] * 450)
    venue.buy("SIE", 450, 100)
    venue.post(f"/api/trades/{trade(venue, 'SAP', '200.5')}/cancel")
    assert [int(row["id"]) for row in exported(venue, "trades")] == list(range(1, 452))
    (row,) = exported(venue, "trades", isin="SAP")
    assert (row["price"], row["quantity"], row["status"]) == ("200.5", "10", "cancelled")


def test_formulas_markup_and_quotes_stay_text_in_exports(venue):
    trade(venue, "SIE", 100, buyer=FORMULA)
    assert exported(venue, "trades")[0]["buyer"] == "'=1+2;'@SUM(A1)"
    refusal(venue, "/api/on-behalf/mass-deletion", member=MARKUP, pin="1")
    entry = exported(venue, "audit", action="mass_delete")[-1]
    assert MARKUP in entry["refusal"] and entry["refusal"].startswith("§ 44(4)")


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("text", ["=A1", "+1", "-1", "@A", " =A1", "\t=A1", 'a;"=A1"', "a\r\n=A1"])
def test_no_cell_starts_a_formula_whatever_the_spreadsheets_separator(text, separator):
    lines = io.StringIO(_as_csv([[1, text, "a,=A1"]]), newline="")
    cells = [cell for row in csv.reader(lines, delimiter=separator) for cell in row]
    assert not [cell for cell in cells if cell.lstrip().startswith(("=", "+", "-", "@"))]


def test_the_audit_trail_has_what_was_done_and_refused_and_outlasts_a_restart(tmp_path):
    config = '[[members]]\nid = "A"\nusers = ["1"]'
    with threaded_venue(config, state=tmp_path) as venue:
        venue.post("/api/members/A/suspend")
        refusal(venue, "/api/members/B/suspend")
        venue.get("/api/members")
        venue.reset()
    with threaded_venue(config, state=tmp_path) as venue:
        trail = [(entry["action"], entry["status"]) for entry in venue.get("/api/audit")]
        assert trail == [("reset", 200), ("suspend_member", 404), ("suspend_member", 200)]
        assert [row["path"] for row in exported(venue, "audit")] == [
            "/api/members/A/suspend",
            "/api/members/B/suspend",
            "/api/reset",
        ]


def test_prometheus_reads_the_metrics(venue, log_on):
    def scrape():
        families = text_string_to_metric_families(venue.http.get("/metrics").text)
        return {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}

    before = scrape()["fwbsim_fix_messages_total", "in"]
    order(log_on(MARKUP), "a", "buy", 30, 199)
    venue.sell("SAP", 10, 199)
    venue.halt("SIE")
    metrics = scrape()
    assert metrics["fwbsim_fix_messages_total", "in"] - before == 3  # Logon, order, TestRequest.
    assert [metrics[f"fwbsim_{n}",] for n in ("orders_total", "trades_total", "live_orders")] == [
        2,
        1,
        1,
    ]
    assert metrics["fwbsim_instruments", "halted"] == 1
    assert metrics["fwbsim_session_logged_on", MARKUP] == 1
    assert metrics["fwbsim_session_logged_on", "BROKER1"] == 0
