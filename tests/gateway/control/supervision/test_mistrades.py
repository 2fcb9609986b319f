import pytest

from tests.support.supervised import refusal, trade

APPLICATION = {"company": "Broker AG", "contact": "The desk", "market_price": "100"}


def disputed(venue, price):
    for earlier in ("90", "99", "100", "101"):
        trade(venue, "SIE", earlier)
    return trade(venue, "SIE", price, buyer="BROKER1", seller="BROKER2")


def apply(venue, trade_id, member="BROKER1", **more):
    body = APPLICATION | {"trade_id": trade_id, "member": member} | more
    return venue.http.post("/api/mistrades", json=body)


def specialist_trade(venue, price):
    venue.buy("SPEC", 10, price, member="BROKER1")
    venue.freeze("SPEC")
    return venue.quote("SPEC", price, price, 0, ask_size=10, type="matching")[0].id


def test_the_working_shows_the_three_preceding_prices_and_their_mean(venue):
    found = venue.get(f"/api/trades/{disputed(venue, 110)}/review")["assessment"]
    assert [line.rpartition(" ")[2] for line in found["chosen"]["working"]] == [
        *("99", "100", "101"),
        "100",
    ]
    assert (found["deviation"], found["deviation_percent"]) == ("10", "10")


@pytest.mark.parametrize(("price", "off_market"), [("105", False), ("105.01", True)])
def test_an_application_is_granted_only_beyond_the_threshold(venue, price, off_market):
    number = disputed(venue, price)
    assert venue.get(f"/api/trades/{number}/review")["assessment"]["off_market"] is off_market
    apply(venue, number)
    answer = venue.http.post("/api/mistrades/1/decision", json={"grant": True})
    assert answer.status_code == (200 if off_market else 409)
    assert venue.trades("SIE")[-1].status == ("cancelled" if off_market else "active")


@pytest.mark.parametrize(("price", "off_market"), [("83.99", False), ("84", True)])
def test_in_the_continuous_auction_five_percent_is_enough(venue, price, off_market):
    path = f"/api/trades/{specialist_trade(venue, price)}/review"
    assert venue.get(path)["assessment"] is None
    found = venue.get(path, entered_price="80")["assessment"]
    assert (found["off_market"], found["threshold"]["rule"]) == (off_market, "§ 33a(2)")


def test_the_operator_may_rest_the_decision_on_an_entered_price_or_force_it(venue):
    apply(venue, disputed(venue, 104))
    decided = venue.post("/api/mistrades/1/decision", grant=True, entered_price="95")
    assert (decided["standing"], decided["assessment"]["chosen"]["price"]) == ("granted", "95")
    apply(venue, disputed(venue, 104))
    assert venue.post("/api/mistrades/2/decision", grant=True, force=True)["standing"] == "granted"


@pytest.mark.parametrize(("seconds", "status"), [(600, 200), (600.001, 409)])
def test_the_deadline_is_ten_minutes_in_continuous_trading(venue, seconds, status):
    number = disputed(venue, 110)
    venue.advance(seconds)
    review = venue.get(f"/api/trades/{number}/review")
    assert review["deadline"] == "2026-03-18T10:10:00+01:00"
    assert (review["applicants"][0]["refusal"] is None) == (status == 200)
    assert apply(venue, number).status_code == status


@pytest.mark.parametrize(("seconds", "status"), [(7200, 200), (7201, 409)])
def test_the_deadline_is_two_hours_in_the_continuous_auction(venue, seconds, status):
    number = specialist_trade(venue, 90)
    venue.advance(seconds)
    assert apply(venue, number, "SPEC1").status_code == status


@pytest.mark.parametrize(("seconds", "standing"), [(3 * 3600, "open"), (3 * 3600 + 1, "lapsed")])
def test_a_telephone_application_lapses_an_hour_after_the_deadline(venue, seconds, standing):
    apply(venue, specialist_trade(venue, 90), by_telephone=True)
    venue.advance(seconds)
    venue.http.post("/api/mistrades/1/writing")
    venue.advance(3600)
    assert [each["standing"] for each in venue.get("/api/mistrades")] == [standing]


def test_only_a_party_applies_and_names_company_and_contact(venue):
    number = disputed(venue, 110)
    assert "a clearing member may not apply" in apply(venue, number, "CLEARER").json()["detail"]
    assert apply(venue, number, "SPONSOR1").status_code == 403
    assert apply(venue, number, contact=" ").json()["field"] == "contact"
    assert apply(venue, number + 1).status_code == 404
    assert apply(venue, number, "BROKER2").status_code == 200


def test_a_refusal_is_published_and_final_and_the_trade_stands(venue):
    apply(venue, disputed(venue, 110))
    venue.post("/api/mistrades/1/decision", grant=False, reason="News moved the price.")
    assert refusal(venue, "/api/mistrades/1/decision", grant=True)[0] == 409
    assert venue.trades("SIE")[-1].status == "active"
    decision, application = venue.get("/api/notices")
    assert application["headline"].startswith("Mistrade application:")
    assert "refused" in decision["headline"] and decision["text"].endswith("News moved the price.")


def test_a_trade_is_cancelled_unasked_after_the_deadline_but_only_once(venue):
    path = f"/api/trades/{disputed(venue, 100)}/cancel"
    venue.advance(3600)
    assert venue.post(path)["status"] == "cancelled"
    assert refusal(venue, path)[0] == 409
