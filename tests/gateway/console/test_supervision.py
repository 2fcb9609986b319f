"""The operator's work, seen both in the page and by the FIX clients."""

from playwright.sync_api import expect

from tests.support.pages import fill, in_dialog, panel, press, rows
from tests.support.supervised import order, trade


def test_entering_and_deleting_on_behalf(show, venue, log_on):
    broker, copy = log_on("BROKER1"), log_on("BROKER1-COPY")
    page = show("on-behalf?member=BROKER1")
    entry, orders = panel(page, "Enter an order"), panel(page, "Its orders")
    fill(page, {"User ID": "201"})
    fill(entry, {"Instrument": "sap", "Side": "Sell", "Quantity": 300, "Limit": "201.0050"})
    press(entry, "Read back")
    expect(entry.get_by_role("alert")).to_contain_text("must name an active user ID of BROKER1")
    expect(page.get_by_label("User ID", exact=True)).to_be_focused()
    fill(page, {"User ID": "101"})
    press(entry, "Read back")
    expect(entry.get_by_role("alert")).to_contain_text("tick")
    expect(entry.get_by_label("Limit")).to_have_attribute("aria-invalid", "true")
    assert broker.drain() == []

    fill(entry, {"Limit": "201"})
    press(entry, "Read back")
    press(page, "Confirm and send")
    for session in (broker, copy):
        assert "behalf" in session.expect("8", "150=0|54=2|38=300|44=201")[58]
    venue.buy("SAP", 100, 201)
    broker.expect("8", "150=F|32=100|151=200")
    expect(rows(orders).locator("td")).to_contain_text(["SAP", "Sell", "200", "201.00", "behalf"])

    fill(page, {"User ID": ""})
    press(orders, "Delete")
    press(page, "Delete the order")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("§ 44(4)")
    in_dialog(page, "Delete the order", {"The caller's user ID": "102"})
    assert "behalf" in broker.expect("8", "150=4|14=100|151=0")[58]
    expect(orders).to_contain_text("No live orders")


def test_mass_deletion_by_pin(show, venue, log_on):
    sponsor = log_on("SPONSOR1")
    order(sponsor, "a", "buy", 10, 198)
    order(sponsor, "b", "sell", 20, 101, "SIE")
    sponsor.request("S", "117=q|55=SAP|132=199|133=201|134=200|135=200")
    venue.buy("SAP", 5, 197)
    page = show("on-behalf?member=SPONSOR1")
    deletion, pin = panel(page, "Mass deletion"), "PIN, in place of the user ID"
    fill(deletion, {pin: "4711"})
    press(deletion, "Preview")
    expect(deletion.get_by_role("alert")).to_contain_text("it is not the PIN of SPONSOR1")

    fill(deletion, {pin: "0815"})
    press(deletion, "Preview")
    expect(page.get_by_role("dialog")).to_contain_text("2 orders and 1 quote would be deleted")
    expect(rows(page.get_by_role("dialog"))).to_have_count(3)
    assert sponsor.drain() == []
    in_dialog(page, "Delete them")
    told = sponsor.drain()
    assert [report[11] for report in told if report.has("35=8|150=4")] == ["a", "b"]
    assert [report[117] for report in told if report.msg_type == "AI"] == ["q"]
    expect(panel(page, "Its orders")).to_contain_text("No live orders")
    expect(panel(page, "Its quotes")).to_contain_text("No quotes")
    assert [level.quantity for level in venue.book("SAP").bids] == [5]


def test_releasing_an_extended_interruption(show, venue, log_on):
    buyer, seller = log_on("BROKER1"), log_on("BROKER2")
    page = show("interruptions")
    expect(panel(page, "Queue")).to_contain_text("Nothing waits for you")
    order(seller, "s", "sell", 100, 220)
    order(buyer, "b", "buy", 100, 220)
    press(page, "Move the clock")
    in_dialog(page, "+ 2 min")
    expect(rows(panel(page, "Queue")).locator("td")).to_contain_text(["SAP", "220.00", "+10.00 %"])
    expect(page).to_have_title("(1) Interruptions · fwbsim XETR")
    expect(panel(page, "Supply and demand")).to_contain_text("100 at 220.00")

    release, traders = panel(page, "Release of SAP"), rows(panel(page, "Traders concerned"))
    fill(release, {"Outside price": "200"})
    press(release, "Test")
    expect(release).to_contain_text("Not market-driven")
    for client in (buyer, seller):
        assert "Confirm, change or delete" in client.expect("B")[58]
    press(traders.filter(has_text="BROKER1"), "Confirm")
    expect(traders).to_contain_text(["Confirmed", "Asked"])
    press(release, "Release")
    expect(release.get_by_role("alert")).to_contain_text("confirmation by BROKER2")
    press(traders.filter(has_text="BROKER2"), "Confirm")
    expect(release).to_contain_text("It can be released")
    press(release, "Release")
    for client in (buyer, seller):
        client.expect("8", "150=F|31=220|32=100|39=2")
    expect(panel(page, "Queue")).to_contain_text("Nothing waits for you")


def test_cancelling_a_mistrade(show, venue, log_on):
    for price in (99, 100, 101):
        trade(venue, "SIE", price)
    buyer, seller, copy, watcher = map(log_on, ("BROKER1", "BROKER2", "BROKER1-COPY", "SPONSOR1"))
    watcher.request("V", "262=m|263=1|264=0|265=1|267=1|269=2|146=1|55=SIE")
    order(seller, "s", "sell", 50, 110, "SIE")
    fills = {buyer: order(buyer, "b", "buy", 50, 110, "SIE")[-1], seller: seller.expect("8")}
    page = show("mistrades")
    rows(panel(page, "Latest trades")).filter(has_text="110.00").press("Enter")
    expect(panel(page, "Admissibility")).to_contain_text("10:10:00")
    working = panel(page, "Market-driven price")
    expect(working).to_contain_text("Obviously off-market")
    expect(working).to_contain_text("Mean of the preceding prices: 100.00")
    fill(working, {"Enter a price": "108"})
    press(working, "Assess")
    expect(working).to_contain_text("Not obviously off-market")
    press(working, "Use this")
    expect(working).to_contain_text("Obviously off-market")

    press(page, "Record an application")
    stated = {"Market-driven price": 100, "Company": "Broker AG", "Contact": "The desk"}
    in_dialog(page, "Record the application", stated)
    assert watcher.wait_for("B")[148].startswith("Mistrade application")
    press(panel(page, "Application 1"), "Grant")
    in_dialog(page, "Cancel the trade", {"Reason, as it will be published": "A slip of the finger"})
    for party, filled in fills.items():
        party.wait_for("8", f"150=H|19={filled[17]}|14=0")
    copy.wait_for("8", f"150=H|19={fills[buyer][17]}")
    told = watcher.drain()
    assert any(message.has("35=X|279=2|269=2|270=110") for message in told)
    assert any(message[58].endswith("slip of the finger") for message in told if message[148])
    expect(panel(page, "Application 1")).to_contain_text("Granted")
    show("mistrades")
    expect(rows(panel(page, "Published notices"))).to_contain_text(["cancelled", "application"])
    show("audit")
    expect(rows(page).first).to_contain_text("Grant mistrade application 1")


def test_an_instruments_hidden_orders_and_its_controls(show, venue, log_on):
    broker = log_on("BROKER1")
    trade(venue, "SAP", 201)
    order(broker, "ice", "buy", 1000, 199, more="111=100")
    venue.sell("SAP", 30, stop_price=190)
    page = show("instrument?isin=SAP")
    expect(rows(panel(page, "Order book"))).to_contain_text(["100+900199.00"])
    expect(panel(page, "Price").locator("path.static_range, path.dynamic_range")).to_have_count(4)
    press(page, "Waiting")
    expect(rows(panel(page, "Orders"))).to_contain_text(["stop 190.00"])
    press(page, "Set phase")
    in_dialog(page, "Set the phase", {"Phase": "Intraday call", "Reason": "A test"})
    venue.sell("SAP", 400, 199)
    expect(panel(page, "Supply and demand")).to_contain_text("400 at 199.00")
    press(page, "End the call")
    in_dialog(page, "End it now", {"Reason": "A test"})
    broker.expect("8", "150=F|32=400")
    press(page, "Suspend")
    in_dialog(page, "Suspend trading", {"Reason": "A test"})
    broker.expect("8", "150=4|11=ice")
    press(page, "Resume")
    expect(page.locator("dd").first).to_have_text("Continuous")


def test_sessions_faults_members_and_grading(show, venue, log_on):
    broker = log_on("BROKER1")
    page = show("sessions?session=BROKER1")
    faults = panel(page, "Faults on demand")
    fill(faults, {"Fault": "Refuse the next orders", "Text": "Not today"})
    press(faults, "Inject")
    expect(faults).to_contain_text("Refuse order 1")
    assert "Not today" in order(broker, "a", "buy", 1, 199)[0].check("8", "150=8")[58]
    order(broker, "b", "buy", 1, 199)
    order(broker, "b", "buy", 1, 199)
    press(page, "Set numbers")
    in_dialog(page, "Set the numbers", {"Next out": 500, "Reason": "A test"})
    press(page, "Log out")
    in_dialog(page, "Send the Logout", {"Text (58)": "Go home"})
    broker.expect("5", "34=500|58=Go home")
    broker.send("5")
    expect(rows(page).first).to_contain_text("Operator")

    show("grading?session=BROKER1")
    expect(panel(page, "Findings")).to_contain_text("ClOrdID")
    show("members")
    member = rows(page).filter(has_text="BROKER2")
    press(member, "201")
    expect(member.get_by_role("button", name="201")).to_have_attribute("aria-pressed", "false")
    press(member, "Suspend")
    in_dialog(page, "Suspend the member", {"Reason": "A test"})
    expect(member).to_contain_text("Suspended")


def test_obligations_over_time_and_at_the_days_end(show, venue):
    venue.quote("SAP", 199, 201, 200)
    venue.advance(60)
    venue.quote("SAP", 195, 205, 200)
    venue.advance(180)
    page = show("obligations?member=SPONSOR1")
    lapses = rows(panel(page, "Lapses and excused periods"))
    expect(lapses.locator("td")).to_have_text(["10:01:00", "10:04:00", "3 min", "Spread too wide"])
    expect(panel(page, "SPONSOR1 in SAP")).to_contain_text("25 %, where 90 % is required")
    press(page, "Excuse")
    in_dialog(page, "Excuse from now on", {"Extraordinary circumstances": "A power cut"})
    venue.advance(60)
    venue.set_phase("SAP", "closed")
    press(page, "Last day's end")
    expect(rows(panel(page, "Day's end report of 2026-03-18"))).to_contain_text(["25.00 %"])
    expect(lapses).to_contain_text(["Excused", "Spread too wide"])
