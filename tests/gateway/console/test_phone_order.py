"""An order dictated over the phone goes as it was meant, and once."""

import pytest
from playwright.sync_api import expect

from tests.support.pages import fill, in_dialog, panel, press, rows
from tests.support.supervised import VENUE
from tests.support.venue import threaded_venue

ORDERS = "**/api/on-behalf/orders?*"


def dictate(page, instrument="SAP", side="Buy", quantity="100", limit=""):
    fill(page, {"User ID": "101"})
    entry = panel(page, "Enter an order")
    fill(entry, {"Instrument": instrument, "Side": side, "Quantity": quantity, "Limit": limit})
    entry.get_by_label("Limit").press("Enter")
    return entry


@pytest.mark.parametrize(
    "typed",
    [
        {"instrument": "716460", "quantity": "20.000", "limit": "199,50"},
        {"instrument": "DE 000 716 460 0", "quantity": "20,000", "limit": "199.50"},
    ],
    ids=["German", "English"],
)
def test_it_is_read_back_beside_the_book_and_its_result_stays(show, venue, log_on, typed):
    broker = log_on("BROKER1")
    venue.seed_book("SAP", bids="50@198", asks="300@199.40 500@200")
    page = show("on-behalf?member=BROKER1")
    dictate(page, **typed)
    said = panel(page, "Read-back")
    expect(said).to_contain_text(
        "BROKER1 buys twenty thousand shares of SAP SE, "
        "with a limit of one hundred and ninety-nine euros and fifty cents"
    )
    expect(said).to_contain_text("300 would trade at 199.40; 19,700 would rest")
    warning = said.get_by_text("Unusually large: it is worth EUR 3,990,000.00")
    warning.click(trial=True, position={"x": 5, "y": 25})  # Nothing covers it.
    expect(rows(panel(page, "Order book")).first).to_contain_text("198.00199.40300")
    assert broker.drain() == []

    said.get_by_role("button", name="Send despite 1 warning").dblclick()
    result = panel(page, "Result").locator("dd")
    expect(result).to_have_text(["4", "Partially filled", "300", "199.40", "19,700"])
    assert [report.has("38=20000|44=199.5") for report in broker.drain()] == [True, True]
    venue.sell("SAP", 700, 199)
    page.reload()
    expect(result.last).to_have_text("19,000")
    page.get_by_role("link", name="Its whole history").click()
    expect(rows(panel(page, "History"))).to_contain_text(["on behalf", "Bought 300", "Bought 700"])
    expect(panel(page, "What operators did")).to_contain_text("Operator 1")


def test_an_ambiguous_limit_is_asked_about_and_enter_never_sends(show, venue):
    page = show("on-behalf?member=BROKER1")
    entry, said = dictate(page, limit="1.000"), panel(page, "Read-back")
    expect(entry.get_by_role("alert")).to_contain_text("as 1 or as 1000")
    press(entry, "I mean 1000")
    page.keyboard.press("Enter")
    expect(said).to_contain_text("The limit 1000.00 is 400.0 % above the market")
    fill(entry, {"Limit": ""})
    expect(said.get_by_role("button")).to_have_count(0)
    page.keyboard.type("\n\n")
    expect(said).to_contain_text("at market, without a limit")
    expect(said.locator(".sentence")).to_be_focused()
    page.keyboard.type("\n\n")
    assert venue.get("/api/orders") == []
    page.keyboard.press("Tab")
    page.keyboard.type("\n\n")
    expect(panel(page, "Result")).to_contain_text("buy 100 SAP at market")
    assert len(venue.get("/api/orders")) == 1


@pytest.mark.parametrize("arrives", [True, False])
def test_a_lost_answer_leads_to_one_order(show, venue, arrives):
    def lose(route):
        if arrives:
            route.fetch()
        route.abort()

    page = show("on-behalf?member=BROKER1")
    page.route(ORDERS, lose, times=1)
    page.route("**/api/requests/*", lambda route: route.abort())
    dictate(page, limit="199")
    press(page, "Confirm and send")
    expect(panel(page, "No answer")).to_contain_text("may or may not be in the book")
    page.reload()
    press(page, "Send again")
    expect(panel(page, "Result")).to_contain_text("Order 1 is entered")
    assert len(venue.get("/api/orders")) == 1


def test_a_restart_with_a_new_token_keeps_what_was_typed_and_finds_the_order(page, tmp_path):
    with threaded_venue(VENUE, state=tmp_path) as first:
        page.goto(f"{first.url}/#/on-behalf?member=BROKER1&token={first.token}")
        page.evaluate("localStorage.operator = ''")
        page.route(ORDERS, lambda route: (route.fetch(), route.abort()))
        page.route("**/api/requests/*", lambda route: route.abort())
        dictate(page, limit="199")
        press(page, "Confirm and send")
        in_dialog(page, "Go on", {"Your name": "Desk 2"})
        expect(panel(page, "No answer")).to_be_visible()
        fill(panel(page, "Mass deletion"), {"Instrument": "SIE"})
    page.unroute_all()
    with threaded_venue(VENUE, state=tmp_path, http_port=first.http_port) as second:
        expect(page.get_by_role("dialog")).to_contain_text("The venue has a new token")
        in_dialog(page, "Connect", {"Token or address": f"{second.url}/#token={second.token}"})
        expect(panel(page, "Result")).to_contain_text("Order 1 is entered")
        expect(page.get_by_label("User ID", exact=True)).to_have_value("101")
        expect(panel(page, "Mass deletion").get_by_label("Instrument")).to_have_value("SIE")
        assert [entry["operator"] for entry in second.get("/api/audit")] == ["Desk 2"]
