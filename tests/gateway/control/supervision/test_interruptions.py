import pytest

from tests.support.supervised import SAP, refusal

PATH = "/api/interruptions/SAP"


def interrupt(venue, price):
    """The dynamic range is 2 % around 200, so the extended bound is 8."""
    venue.sell("SAP", 100, price, member="BROKER2")
    venue.buy("SAP", 150, price, member="BROKER1")
    venue.advance(120)


@pytest.mark.parametrize(("price", "queued"), [("208", 0), ("208.01", 1)])
def test_only_a_price_beyond_twice_the_dynamic_range_joins_the_queue(venue, price, queued):
    interrupt(venue, price)
    assert len(venue.get("/api/interruptions")) == queued
    assert venue.get("/api/overview")["extended_interruptions"] == queued


def test_the_queue_shows_the_expected_price_and_the_traders_concerned(venue):
    venue.buy("SAP", 5, 190, member="SPONSOR1")
    interrupt(venue, 210)
    (item,) = venue.get("/api/interruptions")
    assert (item["isin"], item["since"], item["bound"]) == (SAP, "2026-03-18T10:02:00+01:00", "8")
    assert item["expected"] == {"price": "210", "volume": 100, "surplus": 50}
    assert [(t["member"], t["quantity"]) for t in item["traders"]] == [
        ("BROKER1", 150),
        ("BROKER2", 100),
    ]


@pytest.mark.parametrize(("price", "driven"), [("210", True), ("210.01", False)])
def test_a_price_within_five_percent_of_the_outside_price_is_market_driven(venue, price, driven):
    interrupt(venue, price)
    item = venue.post(f"{PATH}/outside-price", price="200")
    assert (item["test"]["low"], item["test"]["high"]) == ("190", "210")
    assert item["test"]["market_driven"] is driven
    assert [trader["asked"] for trader in item["traders"]] == [not driven] * 2
    assert venue.http.post(f"{PATH}/release").status_code == (200 if driven else 409)


def test_the_release_waits_for_the_last_confirmation_which_forfeits_an_application(venue):
    interrupt(venue, 220)
    venue.post(f"{PATH}/confirm", member="BROKER1")
    status, detail = refusal(venue, f"{PATH}/release")
    assert status == 409 and detail.endswith("confirmation by BROKER2")
    assert refusal(venue, f"{PATH}/confirm", member="SPONSOR1")[0] == 404
    assert venue.post(f"{PATH}/confirm", member="BROKER2")["waiting_for"] is None
    assert venue.post(f"{PATH}/release")["phase"] == "continuous"
    assert all("§ 31(5)" in a["refusal"] for a in venue.get("/api/trades/1/review")["applicants"])


def test_the_traders_totals_count_every_order_though_200_are_listed(venue):
    interrupt(venue, 220)
    venue.seed_book("SAP", asks=["1@220"] * 199)
    item = venue.get(PATH)
    assert (len(item["orders"]), sum(trader["orders"] for trader in item["traders"])) == (200, 201)


def test_force_releases_without_confirmations(venue):
    interrupt(venue, 220)
    assert venue.post(f"{PATH}/release", force=True)["last_price"] == "220"
    assert refusal(venue, f"{PATH}/release")[0] == 409


@pytest.mark.parametrize(("entered", "confirmed"), [(59, 0), (60, 1), (120, 1), (121, 0)])
def test_a_confirmation_in_advance_covers_what_is_entered_in_its_period(venue, entered, confirmed):
    period = {"start": "2026-03-18T10:01:00", "end": "2026-03-18T10:02:00"}
    venue.post("/api/advance-confirmations", member="BROKER1", **period)
    venue.advance(entered)
    interrupt(venue, 220)
    assert [trader["confirmed"] for trader in venue.get(PATH)["traders"]] == [confirmed, 0]


def test_a_confirmation_in_advance_is_for_today_alone(venue):
    path, start = "/api/advance-confirmations", "2026-03-18T10:00:00"
    venue.post(path, member="BROKER1", start=start, end="2026-03-18T23:59:59")
    assert refusal(venue, path, member="BROKER1", start=start, end="2026-03-19T00:00:00")[0] == 422
    assert len(venue.get(path)) == 1
    venue.advance_to("2026-03-19T00:00:01")
    assert venue.get(path) == []


def test_the_board_deletes_the_orders_of_a_trader_who_was_asked_and_does_not_answer(venue):
    venue.buy("SAP", 5, 190, member="BROKER1")
    interrupt(venue, 220)
    silent = {"member": "BROKER1", "reason": "No answer on three calls"}
    status, detail = refusal(venue, f"{PATH}/delete", **silent)
    assert status == 409 and "only after its traders have been asked" in detail
    venue.post(f"{PATH}/ask")
    assert refusal(venue, f"{PATH}/delete", member="BROKER1")[0] == 422
    assert venue.post(f"{PATH}/delete", **silent)["phase"] == "continuous"
    book = venue.book("SAP")
    assert [level.price for level in book.bids + book.asks] == [190, 220]
    assert venue.trades() == []


def test_no_order_is_deleted_while_the_price_is_market_driven(venue):
    interrupt(venue, 220)
    venue.post(f"{PATH}/ask")
    venue.post(f"{PATH}/outside-price", price="219")
    status, detail = refusal(venue, f"{PATH}/delete", member="BROKER1", reason="No answer")
    assert status == 409 and "market-driven" in detail


def test_a_price_found_market_driven_on_facts_is_released_and_forfeits_nothing(venue):
    interrupt(venue, 220)
    venue.post(f"{PATH}/outside-price", price="200")
    assert refusal(venue, f"{PATH}/market-driven")[0] == 422
    assert "now 220" in refusal(venue, f"{PATH}/market-driven", reason="Volume", price="219")[1]
    item = venue.post(f"{PATH}/market-driven", reason="Twelve companies", price="220")
    assert (item["market_driven"], item["grounds"]) == (True, "Twelve companies")
    venue.post(f"{PATH}/release")
    review = venue.get(f"/api/trades/{venue.trades()[0].id}/review")
    assert [applicant["refusal"] for applicant in review["applicants"]] == [None, None]


def test_a_finding_does_not_cover_another_expected_price(venue):
    interrupt(venue, 220)
    venue.post(f"{PATH}/market-driven", reason="Twelve companies")
    venue.buy("SAP", 500, 300, member="BROKER1")
    assert venue.get(PATH)["grounds"] is None
    assert refusal(venue, f"{PATH}/release")[0] == 409


def test_a_confirmed_order_forfeits_an_application_for_its_later_trades_too(venue):
    interrupt(venue, 220)
    venue.post(f"{PATH}/confirm", member="BROKER1")
    venue.post(f"{PATH}/release", force=True)
    (later,) = venue.sell("SAP", 50, 220, member="BROKER2").trades
    buyer, seller = venue.get(f"/api/trades/{later.id}/review")["applicants"]
    assert buyer["refusal"].startswith("§ 31(5)") and seller["refusal"] is None
