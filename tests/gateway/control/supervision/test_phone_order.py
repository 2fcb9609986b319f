"""What is typed is read as meant, and read back before it goes."""

import json

import pytest

from gateway.control.words import spoken, spoken_money
from tests.support.supervised import SAP, refusal, trade

ORDERS = "/api/on-behalf/orders"
CALLER = {"member": "BROKER1", "user": "101"}


def read_back(venue, side, quantity, price=None, isin="SAP"):
    order = {"isin": isin, "side": side, "quantity": quantity, "price": price}
    return venue.post(f"{ORDERS}/preview", **CALLER, **order)


def warnings(venue, *order, **more):
    return {each["kind"]: each["text"] for each in read_back(venue, *order, **more)["warnings"]}


@pytest.mark.parametrize(
    ("typed", "field", "meant"),
    [
        ({"quantity": "1,000"}, "quantity", 1000),
        ({"quantity": "20 000"}, "quantity", 20_000),
        ({"quantity": "1.000.000"}, "quantity", 1_000_000),
        ({"quantity": 20.0}, "quantity", 20),
        ({"price": "199,50"}, "price", "199.5"),
        ({"price": "1.000"}, "price", "1"),
        ({"isin": "DE 000 716 460 0"}, "isin", SAP),
        ({"isin": "716460"}, "isin", SAP),
        ({"isin": " de0007164600.eur"}, "isin", SAP),
    ],
)
def test_the_api_reads_what_has_one_meaning(venue, typed, field, meant):
    order = {"isin": "SAP", "side": "buy", "quantity": 1, "price": "190"} | typed
    assert venue.post(ORDERS, **CALLER, **order)[field] == meant


@pytest.mark.parametrize("path", [ORDERS, "/api/counterparty/orders"])
@pytest.mark.parametrize(
    ("written", "readings"),
    [
        ('"quantity": "20.000"', "as 20 or as 20000"),
        ('"quantity": 20.000', "as 20 or as 20000"),
        ('"quantity": 5, "price": "1,000"', "as 1 or as 1000"),
    ],
)
def test_the_api_refuses_what_has_two(venue, path, written, readings):
    head = json.dumps({"isin": "SAP", "side": "buy"} | (CALLER if path == ORDERS else {}))
    answer = venue.http.post(path, content=f"{head[:-1]}, {written}}}")
    assert answer.status_code == 422 and readings in answer.json()["detail"]
    assert venue.get("/api/orders") == []


def test_a_forms_values_are_read_as_a_person_means_them(venue):
    def read(kind, text):
        answer = venue.http.get("/api/reading", params={"kind": kind, "text": text, "isin": "SAP"})
        return answer.json()["value"] if answer.is_success else answer.json()

    assert read("quantity", "20.000") == "20000"
    assert read("price", "1.199,50 €") == "1199.5"
    assert read("time", "9.05 Uhr") == "2026-03-18T09:05:00+01:00"
    assert read("price", "1.000")["readings"] == ["1", "1000"]
    assert read("price", "$200")["detail"] == "'$200' is in USD, but must be in EUR"


@pytest.mark.parametrize(
    ("number", "words"),
    [
        (13, "thirteen"),
        (109, "one hundred and nine"),
        (20_000, "twenty thousand"),
        (1_000_042, "one million and forty-two"),
        (3_990_700, "three million nine hundred and ninety thousand seven hundred"),
    ],
)
def test_a_number_in_words(number, words):
    assert spoken(number) == words


def test_money_in_words():
    amounts = (100_000_000, "EUR"), (1_000_000, "EUR"), (12_500_000, "USD"), (250_000_000, "SEK")
    assert [spoken_money(*amount) for amount in amounts] == [
        "one euro",
        "one cent",
        "zero point one two five US dollars",
        "two point five SEK",
    ]


def test_an_order_is_read_back_with_its_likely_execution_and_is_not_entered(venue):
    venue.seed_book("SAP", asks="100@199 300@199.40 500@200")
    said = read_back(venue, "buy", 1000, "199,50")
    assert said["sentence"] == (
        "BROKER1 buys one thousand shares of SAP SE, with a limit of one hundred and ninety-nine "
        "euros and fifty cents, for a customer, valid for the day. "
        "The value is one hundred and ninety-nine thousand five hundred euros."
    )
    assert said["likely"] == (
        "400 would trade at 199.00 to 199.40, on average 199.30; 600 would rest in the book."
    )
    assert (said["value"], said["warnings"]) == ("199500", [])
    assert read_back(venue, "buy", 200)["value"] == "39840"
    assert venue.trades() == []
    assert venue.get("/api/audit", limit=1)[0]["action"] == "seed_book"


def test_what_would_be_refused_is_refused_already(venue):
    order = {"isin": "SAP", "side": "buy", "quantity": 1, "price": "199.995"}
    assert "the tick here" in refusal(venue, f"{ORDERS}/preview", **CALLER, **order)[1]
    assert refusal(venue, f"{ORDERS}/preview", member="BROKER1", user="201", **order)[0] == 403
    assert [entry["status"] for entry in venue.get("/api/audit", limit=2)] == [403, 200]


def test_a_limit_far_from_the_market_either_way(venue):
    assert warnings(venue, "buy", 10, 196) == {}
    assert warnings(venue, "buy", 10, 1) == {
        "far_from_market": "The limit 1.00 is 99.5 % below the market, 200.00."
    }
    assert list(warnings(venue, "buy", 10, 106, isin="SIE")) == ["far_from_market"]


def test_an_unusually_large_order(venue):
    assert "EUR 3,990,000.00" in warnings(venue, "buy", 20_000, "199.5")["large"]
    assert "holds only 0" in warnings(venue, "sell", 5)["large"]
    for _ in range(20):
        trade(venue, "SIE", 100, quantity=10)
    assert warnings(venue, "buy", 199, 100, isin="SIE") == {}
    assert "20 times" in warnings(venue, "buy", 200, 100, isin="SIE")["large"]


def test_an_order_that_would_start_an_interruption_does(venue):
    venue.seed_book("SAP", bids="100@199 100@195.99")
    assert warnings(venue, "sell", 100) == {}
    assert "195.99 lies outside" in warnings(venue, "sell", 101)["interruption"]
    assert venue.enter_on_behalf("BROKER1", "101", "SAP", "sell", 101).filled == 100
    assert venue.book("SAP").phase == "volatility_call"


def test_the_same_order_again_within_five_minutes(venue):
    venue.enter_on_behalf("BROKER1", "102", "SAP", "buy", 10, 199)
    assert "at 10:00:00, as order 1" in warnings(venue, "buy", 10, 199)["repeated"]
    assert warnings(venue, "buy", 11, 199) == {}
    venue.advance(301)
    assert warnings(venue, "buy", 10, 199) == {}
