from gateway.control.routes.supervision import obligations
from tests.support.supervised import refusal


def clock(moment):
    return moment[11:19]


def timeline(row):
    return [(clock(p["start"]), clock(p["end"]), p["verdict"]) for p in row["periods"]]


def lazy_morning(venue):
    """A minute each: in order, too wide, too small, absent, and then two excused."""
    for quote in ((200, 205, 100), (200, "205.01", 100), (200, 201, 99)):
        venue.quote("SAP", *quote)
        venue.advance(60)
    venue.delete_quote("SAP")
    venue.advance(60)
    venue.post("/api/obligations/excuses", member="SPONSOR1", reason="A power cut")
    venue.advance(120)


MORNING = [
    ("10:00:00", "10:01:00", "quoted"),
    ("10:01:00", "10:02:00", "spread_too_wide"),
    ("10:02:00", "10:03:00", "size_too_small"),
    ("10:03:00", "10:04:00", "no_quote"),
    ("10:04:00", "10:06:00", "excused"),
]


def test_the_live_figures_say_where_and_when_a_provider_fell_short(venue):
    lazy_morning(venue)
    (row,) = venue.get("/api/obligations", member="SPONSOR1")
    assert timeline(row) == MORNING and row["periods_complete"]
    assert (row["met"], row["quoted_percent"], row["excuse"]) == (False, "25", "A power cut")
    assert row["shortfalls"] == ["Share of time quoted 25 %, where 90 % is required"]
    assert row["seconds"]["excused"] == 120


def test_ninety_percent_of_the_time_meets_the_obligation_and_less_does_not(venue):
    assert venue.get("/api/obligations", isin="SAP")[0]["met"] is None
    venue.quote("SAP", 200, 201, 100)
    venue.advance(900)
    venue.delete_quote("SAP")
    venue.advance(100)
    assert venue.get("/api/obligations", isin="SAP")[0]["met"] is True
    venue.advance(0.001)
    (row,) = venue.get("/api/obligations", isin="SAP")
    assert (row["met"], row["quoted_percent"]) == (False, "89.99")


def test_those_who_fall_short_come_first(venue):
    venue.quote("SAP", 200, 201, 100)
    venue.advance(60)
    assert [row["met"] for row in venue.get("/api/obligations")] == [False, False, True]


def test_each_day_keeps_its_own_report(venue):
    assert venue.get("/api/obligations/report") == {"day": None, "providers": []}
    lazy_morning(venue)
    venue.set_phase("SAP", "closed")
    venue.advance_to("2026-03-19T09:00:00")
    venue.set_phase("SAP", "continuous")
    venue.post("/api/obligations/excuses", member="SPONSOR1")
    venue.quote("SAP", 200, 201, 100)
    venue.advance(30)
    venue.set_phase("SAP", "closed")
    last = venue.get("/api/obligations/report", isin="SAP")
    assert (last["day"], last["providers"][0]["met"]) == ("2026-03-19", True)
    assert timeline(last["providers"][0]) == [("09:00:00", "09:00:30", "quoted")]
    (first,) = venue.get("/api/obligations/report", day="2026-03-18", member="SPONSOR1")[
        "providers"
    ]
    assert (first["quoted_percent"], timeline(first)) == ("25", MORNING)


def test_a_shortened_timeline_keeps_the_latest_periods_and_says_so(venue, monkeypatch):
    lazy_morning(venue)
    (row,) = venue.get("/api/obligations", isin="SAP", periods=2)
    assert timeline(row) == MORNING[-2:] and not row["periods_complete"]
    monkeypatch.setattr(obligations, "MAX_PERIODS", 9)
    assert max(len(row["periods"]) for row in venue.get("/api/obligations")) == 3


def test_only_a_provider_is_excused(venue):
    assert refusal(venue, "/api/obligations/excuses", member="BROKER1", reason="x")[0] == 403


def test_a_quotation_period_is_published_and_only_it_counts(venue, log_on):
    broker = log_on("BROKER1")
    venue.post("/api/quotation-periods/CERT", start="10:30", end="11:00")
    assert "§ 46(3): the quotation period is 10:30:00 to 11:00:00" in broker.expect("B")[58]
    assert venue.get("/api/quotation-periods") == [
        {"isin": "DE000FWB0030", "currency": "EUR", "start": "10:30:00", "end": "11:00:00"}
    ]
    verdicts = []
    for _ in range(3):
        (row,) = venue.get("/api/obligations", isin="CERT")
        verdicts.append(row["verdict"])
        venue.advance(1800)
    assert verdicts == ["not_obliged", "no_quote", "not_obliged"]
    assert (row["seconds"], row["required"]["period"]) == (
        {"no_quote": 1800},
        ["10:30:00", "11:00:00"],
    )
    venue.post("/api/quotation-periods/CERT")
    assert venue.get("/api/quotation-periods") == []
    assert venue.get("/api/obligations", isin="CERT")[0]["verdict"] == "no_quote"


def test_a_quotation_period_needs_a_provider_and_both_ends_in_order(venue):
    hours = {"start": "10:00", "end": "11:00"}
    assert "nobody is obliged" in refusal(venue, "/api/quotation-periods/SIE", **hours)[1]
    assert "or neither" in refusal(venue, "/api/quotation-periods/CERT", start="10:00")[1]
    backwards = {"start": "11:00", "end": "10:00"}
    assert "after its start" in refusal(venue, "/api/quotation-periods/CERT", **backwards)[1]
