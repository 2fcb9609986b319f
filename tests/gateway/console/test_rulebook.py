"""The Management Board's and the Specialist's powers, used from the page."""

from playwright.sync_api import expect

from tests.support.pages import fill, panel, press, rows
from tests.support.supervised import order


def answer(page, values, submit):
    fill(page.get_by_role("dialog"), values)
    press(page.get_by_role("dialog"), submit)


def test_deleting_a_silent_traders_order_and_finding_a_price_market_driven(show, venue, log_on):
    silent = log_on("BROKER1")
    venue.sell("SAP", 100, 220)
    order(silent, "b", "buy", 50, 220)
    venue.buy("SAP", 100, 220, member="BROKER2")
    venue.advance(120)
    page = show("interruptions")
    press(page, "Ask them")
    press(rows(panel(page, "Traders concerned")).filter(has_text="BROKER1"), "Delete")
    answer(page, {"Reason": "Not at the desk"}, "Delete")
    assert "98(1)" in silent.wait_for("8", "150=4|11=b")[58]
    press(page, "Judge on facts")
    answer(page, {"Factual criteria": "Profit warning"}, "Record the finding")
    release = panel(page, "Release of SAP")
    expect(release).to_contain_text("on factual criteria: Profit warning")
    press(release, "Release")
    expect(panel(page, "Queue")).to_contain_text("Nothing waits for you")
    assert [(trade.buyer, trade.quantity) for trade in venue.trades()] == [("BROKER2", 100)]


def test_the_specialists_request_and_its_confirmation(show, venue, log_on):
    broker = log_on("BROKER1")
    (accepted,) = order(broker, "a", "buy", 10, 90, "SPEC")
    page = show("interruptions")
    press(page, "New request")
    answer(page, {"Specialist": "SPEC1", "Order ID": accepted[37]}, "Ask the member")
    assert "§ 31(5)" in broker.expect("B")[58]
    requests = panel(page, "Specialists' requests")
    press(requests, "Confirm")
    expect(requests).to_contain_text("Confirmed or changed")


def test_setting_a_quotation_period(show, log_on):
    broker = log_on("BROKER1")
    page = show("obligations?isin=CERT")
    press(page, "Quotation period")
    answer(page, {"From": "11:00", "Until": "16:30"}, "Set and publish")
    assert "11:00:00 to 16:30:00" in broker.expect("B")[58]
    expect(panel(page, "ISSUER1 in CERT")).to_contain_text("Quotation period: 11:00:00 to 16:30:00")
