"""What holds in every view: the token, the line, the keyboard, and text that stays text."""

from pathlib import Path
from urllib.parse import quote

from playwright.sync_api import expect

from tests.support.fixclient import FixClient
from tests.support.pages import fill, in_dialog, panel, press, rows
from tests.support.supervised import FORMULA, MARKUP, VENUE, order, trade
from tests.support.venue import threaded_venue


def keys(page, names):
    for name in names.split():
        page.keyboard.press(name)


def test_the_token_leaves_the_address_and_serves_reloads_and_other_tabs(page, venue):
    asked = []
    page.on("request", lambda request: asked.append(request.url.partition("#")[0]))
    page.goto(venue.url)
    fill(page, {"Token or address": "guess"})
    press(page, "Connect")
    expect(page.get_by_role("alert")).to_contain_text("The token is wrong")
    page.goto(f"{venue.url}/#token={venue.token}")
    expect(rows(panel(page, "Instruments"))).to_have_count(4)
    assert page.url == f"{venue.url}/#/market"
    page.reload()
    expect(rows(panel(page, "Instruments"))).to_have_count(4)
    other = page.context.new_page()
    other.goto(f"{venue.url}/#/members")
    expect(rows(other).first).to_contain_text("BROKER1")
    assert all(url.startswith(venue.url) and venue.token not in url for url in asked)


def test_it_says_when_it_is_stale_and_reconnects_without_losing_what_was_typed(page, tmp_path):
    with threaded_venue(VENUE, state=tmp_path) as first:
        page.goto(f"{first.url}/#/on-behalf?member=BROKER1&token={first.token}")
        quantity = page.get_by_label("Quantity")
        quantity.fill("12")
        first.buy("SAP", 7, 199, member="BROKER1")
        expect(rows(panel(page, "Its orders"))).to_have_count(1)
    expect(page.locator("#banner")).to_contain_text("The venue does not answer. What you see is")
    expect(rows(panel(page, "Its orders"))).to_have_count(1)
    with threaded_venue(
        VENUE, state=tmp_path, http_port=first.http_port, token=first.token
    ) as next_:
        next_.buy("SAP", 8, 199, member="BROKER1")
        expect(rows(panel(page, "Its orders"))).to_have_count(2)
        expect(page.locator("#banner")).to_be_hidden()
        page.keyboard.type("3")
        expect(quantity).to_have_value("123")


def test_the_keyboard_finds_one_of_thousands_of_instruments_and_halts_it(page):
    listed = [
        {"isin": f"XF{number:09d}0", "symbol": f"S{number}", "reference_price": 10}
        for number in range(2000)
    ]
    with threaded_venue({"instruments": listed}) as venue:
        page.goto(f"{venue.url}/#token={venue.token}")
        expect(panel(page, "Instruments")).to_contain_text("1 to 100 of 2,000")
        page.keyboard.type("/s199\n")
        expect(page.get_by_role("heading", level=1)).to_have_text("S199")
        keys(page, "Tab Tab Tab Tab Enter")
        expect(page.get_by_role("dialog")).to_contain_text("Halt S199")
        page.keyboard.type("A test\n")
        expect(page.locator("dd").first).to_have_text("Halted")
        page.keyboard.type("gm")
        expect(rows(page).first).to_contain_text("S199")
        keys(page, "t ArrowDown Enter")
        expect(page.get_by_role("heading", level=1)).to_have_text("S0")


def test_markup_quotes_and_formulas_stay_text(show, venue, log_on):
    client = log_on(MARKUP)
    trade(venue, "SIE", 100)
    order(client, MARKUP, "buy", 20, 100, "SIE", f"58={FORMULA}{MARKUP}")
    venue.sell("SIE", 5, 100)
    stranger = FixClient(venue.fix_port, f"<b>{MARKUP}")
    stranger.send_logon()
    stranger.until_closed()

    def check(view, text, title=None):
        page = show(view)
        expect(panel(page, title) if title else page.locator("main")).to_contain_text(text)
        assert page.locator("main :is(img, b, script)").count() == 0
        return page

    check(f"on-behalf?member={quote(FORMULA)}", MARKUP, "Its orders")
    check(f"sessions?session={quote(MARKUP)}", "<b><img/src=x", "Refused logons")
    check(f"grading?session={quote(MARKUP)}", "Verdict", MARKUP)
    check("instrument?isin=<b>SAP", "<b>SAP is refused")
    page = check(f"messages?session={quote(MARKUP)}&msg_type=D", MARKUP, "Traffic")
    rows(page).first.click()
    expect(rows(panel(page, "NewOrderSingle")).filter(has_text="Text")).to_contain_text(MARKUP)
    page.get_by_role("link", name="Follow this order").click()
    expect(rows(panel(page, "The life of this order"))).to_contain_text(["Order", "New", "Trade"])
    check("mistrades?trade=2", FORMULA, "Admissibility")
    press(page, "Cancel unasked")
    in_dialog(page, "Cancel the trade", {"Reason, as it will be published": MARKUP})
    check("mistrades", MARKUP, "Published notices")
    check("market", MARKUP, "Notices and interruptions")
    check("audit", MARKUP)
    check("trades", FORMULA)
    with page.expect_download() as download:
        press(page, "Export CSV")
    assert ",'=1+2;'@SUM(A1)," in Path(download.value.path()).read_text("utf-8-sig")


def test_only_the_consoles_own_files_are_served(venue):
    policy = venue.http.get("/").headers["content-security-policy"]
    assert "require-trusted-types-for 'script'" in policy and "unsafe" not in policy
    assert venue.http.get("/console/main.js").headers["content-type"].startswith("text/javascript")
    assert venue.http.get("/console/%2e%2e/venue.py").status_code == 404
