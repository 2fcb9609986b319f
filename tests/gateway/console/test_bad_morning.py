"""A wrong order, and all that the operator does about it."""

from decimal import Decimal

from playwright.sync_api import expect

from tests.support.fixclient import FixClient
from tests.support.morning import wrong_order
from tests.support.pages import fill, in_dialog, panel, press, rows
from tests.support.supervised import order, trade


def test_a_wrong_order_and_what_follows(show, venue, log_on):
    broker = log_on("BROKER1")
    trade(venue, "SIE", 100)
    venue.advance(60)
    wrong = wrong_order(venue)
    page = show("market")
    expect(rows(page).filter(has_text="Siemens")).to_contain_text("\u221210.90 %")

    press(page, "Halt")
    fill(page.get_by_role("dialog"), {"Where": "Group DAX1 (2)"})
    expect(page.get_by_role("dialog")).to_contain_text("2 instruments (SAP, SIE) would be halted")
    in_dialog(page, "Halt trading", {"Reason": "A wrong order"})
    expect(panel(page, "Needs doing")).to_contain_text("Trading is halted in SAP, SIE")
    press(page, "Publish a notice")
    in_dialog(page, "Publish", {"Headline": "Trades in SIE are under review"})
    broker.wait_for("B", "148=Trades in SIE are under review")

    show("trades")
    fill(page, {"Instrument": "723610", "Member": "BROKER2", "From": "10.01 Uhr"})
    fill(page, {"Order ID": wrong, "Highest price": "89,50"})
    expect(rows(page)).to_have_count(5)
    fill(page, {"Highest price": ""})
    press(page, "Review and cancel these")
    preview = panel(page, "Preview")
    expect(preview).to_contain_text("109 trades in SIE: 1,090 at 89.10 to 99.90")
    expect(preview).to_contain_text(f"Order {wrong} of BROKER2 is still open")
    press(page, "Only off-market")
    expect(preview.get_by_role("button")).to_have_text("Cancel 59 trades")
    press(page, "All")
    fill(preview, {"Reason, as it will be published": "20,000 for 20"})
    press(preview, "Cancel 109 trades")
    expect(panel(page, "Cancelled")).to_contain_text("109 trades cancelled: 2 to 110")
    assert sum(report.has("35=8|150=H") for report in broker.drain()) == 109

    show(f"order?id={wrong}")
    press(page, "Delete on behalf")
    in_dialog(page, "Delete the order", {"The caller's user ID": "201"})
    expect(rows(panel(page, "History")).last).to_contain_text("Deleted: on behalf")
    show("instrument?isin=SIE")
    press(page, "Reference price")
    in_dialog(page, "Correct it", {"New price in EUR": "100,00", "Reason": "As before the order"})
    show("market")
    press(page, "Widen ranges")
    in_dialog(page, "Set the ranges", {"Dynamic range, %": "3,5", "Reason": "A nervous market"})
    press(panel(page, "Needs doing"), "Resume trading")
    in_dialog(page, "Resume trading")
    expect(rows(page).filter(has_text="Siemens")).to_contain_text("Continuous")
    assert venue.book("SIE").reference_price == 100
    assert trade(venue, "SAP", 207) == 111

    show("audit?text=Operator 1")
    expect(rows(page).filter(has_text="20,000 for 20").locator("td")).to_contain_text(
        ["Operator 1", "Cancel 109 trades in SIE", "BROKER1, BROKER2", "109 trades cancelled"]
    )


def test_sorting_and_the_watchlist(show, venue):
    trade(venue, "SAP", 201)
    trade(venue, "SIE", 99, quantity=500)
    page = show("market")
    listed = rows(panel(page, "Instruments"))
    expect(page.locator("main")).to_contain_text("Nothing to do")
    press(page, "Turnover")
    expect(listed).to_contain_text(["SIE", "SAP", "CERT", "SPEC"])
    press(page, "Watch SPEC")
    expect(page.get_by_label("Watch SPEC")).to_have_attribute("aria-pressed", "true")
    page.get_by_label("Watchlist", exact=True).check()
    expect(listed).to_have_count(1)
    venue.advance(61)
    expect(panel(page, "Needs doing")).to_contain_text("SPEC1 has not met its quote obligation")
    expect(page.locator("main")).not_to_contain_text("Nothing to do")


def test_a_new_member_trades_a_new_instrument_without_a_restart(show, venue):
    page = show("setup")
    press(page, "Add a member")
    in_dialog(page, "Add it", {"Member ID": "BROKER3", "User IDs": "301, 302", "New PIN": "2468"})
    press(page, "Add a session")
    in_dialog(page, "Add it", {"CompID": "DESK3", "Member": "BROKER3", "New password": "first"})
    press(page, "Add an instrument")
    listing = {"ISIN, or ISIN.CURRENCY": "DE 000 BASF 111", "Symbol": "BAS"}
    other = {"Another key": "maximum_quantity", "Its value": "1,000"}
    in_dialog(page, "Add it", listing | other | {"First reference price": "45,50"})
    expect(rows(panel(page, "Changed while running"))).to_contain_text(["BROKER3", "DESK3", "BAS"])
    show("members")
    press(rows(page).filter(has_text="BROKER3"), "Change")
    page.get_by_label("Remove the PIN").check()
    in_dialog(page, "Change it", {"User IDs": "302"})

    assert venue.instrument("BASF11").reference_price == Decimal("45.5")
    keys = venue.get("/api/setup/members/BROKER3")["keys"]
    assert (keys["users"], keys["pin"]) == (["302"], None)
    with FixClient(venue.fix_port, "DESK3", password="first") as client:
        assert order(client, "a", "buy", 1000, 45, "BAS")[0].has("150=0")
        assert order(client, "b", "buy", 1001, 45, "BAS")[0].has("150=8")
