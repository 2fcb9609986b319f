"""The day's figures, the chart, the watchlist, and what needs doing."""

from tests.support.supervised import VENUE, trade
from tests.support.venue import threaded_venue


def symbols(venue, **query):
    return [row["symbol"] for row in venue.get("/api/market-watch", **query)["rows"]]


def test_the_days_figures_and_sorting_by_them(venue):
    for price, quantity in ((201, 10), (203, 5), (199, 20)):
        trade(venue, "SAP", price, quantity)
    trade(venue, "SIE", 103, 50)
    (row,) = venue.get("/api/market-watch", search="DE 000 716 460 0")["rows"]
    names = "change_percent", "high_price", "low_price", "volume", "turnover"
    assert [row[name] for name in names] == ["-0.5", "203", "199", 35, "7005"]
    assert symbols(venue, sort="change") == ["SAP", "SIE", "CERT", "SPEC"]
    assert symbols(venue, sort="change", descending=True) == ["SIE", "SAP", "CERT", "SPEC"]
    assert symbols(venue, sort="turnover", descending=True, limit=2) == ["SAP", "SIE"]
    totals = venue.get("/api/totals")
    assert [totals[name] for name in ("turnover", "up", "down")] == [{"EUR": "12155"}, 1, 1]


def test_the_change_is_against_the_previous_close_after_the_closing_auction_too(venue):
    venue.set_phase("SIE", "closing_call")
    venue.seed_book("SIE", bids="5@102", asks="5@102")
    venue.uncross("SIE")
    assert venue.get("/api/instruments/SIE")["change_percent"] == "2"


def test_the_watchlist_outlasts_a_reset_and_a_restart(tmp_path):
    with threaded_venue(VENUE, state=tmp_path) as venue:
        for name in ("SIE", "CERT", "SAP"):
            venue.post(f"/api/watchlist/{name}")
        venue.delete("/api/watchlist/CERT")
        venue.reset()
    with threaded_venue(VENUE, state=tmp_path) as venue:
        assert symbols(venue, watched_only=True) == ["SAP", "SIE"]


def test_only_what_needs_doing_is_an_alert(venue):
    def alerts():
        tasks = [(task["kind"], task["member"]) for task in venue.get("/api/alerts")]
        assert bool(tasks) == bool(symbols(venue, to_do_only=True))
        return tasks

    venue.suspend("CERT")
    venue.suspend("SPEC")
    venue.seed_book("SAP", bids="1@220", asks="1@220")
    venue.advance(60)
    assert alerts() == []
    venue.advance(1)
    assert alerts() == [("quote_lapse", "SPONSOR1")]
    venue.post("/api/obligations/excuses", member="SPONSOR1", reason="A power cut")
    venue.advance(60)
    assert alerts() == [("extended_interruption", None)]


def test_the_chart_has_phases_and_no_cancelled_trade(venue):
    trade(venue, "SAP", 200)
    venue.cancel_trade(trade(venue, "SAP", 203))
    venue.advance(60)
    venue.seed_book("SAP", bids="7@208", asks="7@208")
    venue.advance(180)
    chart = venue.get("/api/instruments/SAP/chart")
    assert [(b["high"], b["volume"], b["auction"]) for b in chart["bars"]] == [
        ("200", 10, None),
        ("208", 7, "208"),
    ]
    assert [(p["phase"], p["start"][11:19], p["end"][11:19]) for p in chart["phases"]] == [
        ("volatility_call", "10:01:00", "10:03:00")
    ]
    assert len(venue.get("/api/instruments/SAP/chart", minutes=2)["bars"]) == 1


def test_a_halt_on_the_chart_ends_when_it_did(venue):
    venue.halt("SPEC")
    venue.advance(60)
    venue.resume("SPEC")
    venue.advance(60)
    venue.freeze("SPEC")
    (span,) = venue.get("/api/instruments/SPEC/chart")["phases"]
    assert (span["phase"], span["end"][11:19]) == ("halted", "10:01:00")


def test_an_offline_session_shows_the_reports_that_wait_for_it():
    with threaded_venue(VENUE) as venue:
        trade(venue, "SIE", 100, buyer="BROKER1")
        session = venue.get("/api/sessions/BROKER1")
        assert (session["next_out"], session["waiting"]) == (1, 2)
