"""axe finds nothing in any view or dialog, in either theme."""

import re
from importlib.resources import files
from pathlib import Path

from playwright.sync_api import expect

from gateway.control.routes import console
from tests.gateway.console.test_phone_order import dictate
from tests.support.morning import wrong_order
from tests.support.pages import panel, press, rows
from tests.support.supervised import order, trade

AXE = (files("axe_playwright_python") / "axe.min.js").read_text(encoding="utf-8")
CHECK = """async () => {
  const found = [];
  for (const [theme, rules] of [["light", {}], ["dark", { runOnly: ["color-contrast"] }]]) {
    document.documentElement.dataset.theme = theme;
    const { violations } = await axe.run({ resultTypes: ["violations"], preload: false, ...rules });
    for (const { id, nodes } of violations)
      found.push(`${theme}: ${id}: ${nodes[0].html.slice(0, 120)} ${nodes[0].failureSummary}`);
  }
  return found;
}"""
VIEWS = {
    "market": "Needs doing",
    "instrument?isin=SAP": "Supply and demand",
    "trades?max_price=89.5": "89.10",
    "cancellation?max_price=89.5": "Preview",
    "order?id=3": "History",
    "members": "BROKER1",
    "interruptions": "Traders concerned",
    "mistrades?trade=2": "Application 1",
    "obligations": "SPONSOR1",
    "audit?text=mistrade": "Recorded",
    "setup": "configuration file",
    "sessions": "Faults on demand",
    "messages?msg_type=D": "NewOrderSingle",
    "grading?session=BROKER1": "Findings",
    "certification": "",
    "on-behalf?member=BROKER2": "Its orders",
}


def test_every_view_is_checked():
    index = (Path(console.__file__).parents[2] / "console/views/index.js").read_text()
    assert set(re.findall(r'name: "(.*?)"', index)) == {view.partition("?")[0] for view in VIEWS}


def test_axe_finds_nothing(show, venue, log_on):
    broker = log_on("BROKER1")
    trade(venue, "SIE", 100)
    wrong_order(venue)
    stated = {"company": "A", "contact": "B", "market_price": 100}
    venue.post("/api/mistrades", trade_id=2, member="BROKER2", **stated)
    venue.cancel_trade(110)
    trade(venue, "SAP", 201)
    for _ in range(2):
        order(broker, "a", "buy", 1000, 220, more="111=100")
    venue.sell("SAP", 10, 220)
    venue.advance(120)
    page, found = show("market"), {}
    page.evaluate(AXE)

    def check(name):
        expect(page.locator(".loading")).to_have_count(0)
        if problems := page.evaluate(CHECK):
            found[name] = problems

    for view, sign in VIEWS.items():
        show(view)
        expect(page.locator("main")).to_contain_text(sign)
        check(view)
    show("on-behalf?member=BROKER1")
    expect(panel(page, "Its orders")).to_contain_text("Iceberg")
    dictate(page, "SIE", quantity="20.000")
    expect(panel(page, "Read-back")).to_contain_text("Unusually large")
    check("read-back")
    press(rows(panel(page, "Its orders")), "Delete")
    check("dialog")
    assert found == {}
