"""Halts, reference prices, ranges and notices."""

import pytest

from tests.support.supervised import refusal, trade


def phases(venue):
    return {each.symbol: each.phase for each in venue.instruments()}


def test_the_whole_market_halts_and_resumes_but_a_suspension_stays(venue):
    venue.suspend("SPEC")
    before = phases(venue)
    said = venue.post("/api/market/halt", preview=True)["result"]
    assert said == "3 instruments (SAP, SIE, CERT) would be halted"
    assert "needs a reason" in refusal(venue, "/api/market/halt")[1]
    assert phases(venue) == before
    venue.post("/api/market/halt", reason="The line to the clearing house is down")
    assert list(phases(venue).values()) == ["halted"] * 3 + ["suspended"]
    assert [task["kind"] for task in venue.get("/api/alerts")] == ["stopped"]
    venue.post("/api/market/resume")
    assert phases(venue) == before


@pytest.mark.parametrize(
    ("group", "halted"),
    [
        ({"group": "dax1"}, ["SAP", "SIE"]),
        ({"model": "market_maker"}, ["CERT"]),
        ({"instruments": ["716460", "spec", "SAP"]}, ["SAP", "SPEC"]),
        ({"instruments": ["SAP", "SPEC"], "group": "DAX1"}, ["SAP"]),
    ],
)
def test_a_group_halts_alone(venue, group, halted):
    venue.post("/api/market/halt", reason="A test", **group)
    assert [symbol for symbol, phase in phases(venue).items() if phase == "halted"] == halted


@pytest.mark.parametrize("group", [{"group": "MDAX"}, {"instruments": ["SAP", "NONE"]}])
def test_an_unknown_name_halts_nothing(venue, group):
    assert refusal(venue, "/api/market/halt", reason="A test", **group)[0] == 404
    assert "halted" not in phases(venue).values()


def ranges(venue):
    book = venue.get("/api/instruments/SAP/operator-book")
    return [
        book[name][end] for name in ("dynamic_range", "static_range") for end in ("low", "high")
    ]


def test_a_corrected_reference_price_moves_both_ranges(venue):
    venue.post("/api/instruments/SAP/reference-price", price="100,00", reason="A split")
    assert ranges(venue) == ["98", "102", "95", "105"]
    assert venue.get("/api/audit", limit=1)[0]["result"] == "From 200.00 to 100.00"
    assert trade(venue, "SAP", 101) == 1


def test_widened_ranges_hold_for_the_day(venue):
    wider = {"dynamic_percent": "7,5", "static_percent": 10, "reason": "A fast market"}
    assert len(venue.post("/api/market/ranges", **wider)["instruments"]) == 1
    assert ranges(venue) == ["185", "215", "180", "220"]
    venue.advance(86_400)
    assert ranges(venue) == ["196", "204", "190", "210"]


def test_a_notice_reaches_the_market_or_the_members_named(venue, log_on):
    first, second = log_on("BROKER1"), log_on("BROKER2")
    venue.post("/api/notices", headline="Late start", text="Trading starts at 10:30.")
    venue.post("/api/notices", headline="Call us", isin="SAP", members=["BROKER2"])
    assert [news[148] for news in first.drain()] == ["Late start"]
    assert [news[148] for news in second.drain()] == ["Late start", "Call us"]
    assert [notice["isin"] for notice in venue.get("/api/notices")] == ["DE0007164600", ""]
