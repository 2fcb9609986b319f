"""The table of § 4.7.9 of the ETI manual: our copy against the source, and each row on a socket.

A script's steps are joined by `;`. D, G and F are the requests for the order in question, `own` and
`other` enter one for its member or another, and `stock` replaces it from a standard session.
The last step must bring exactly one report of that order.
"""

import re
from itertools import count

import pytest

from gateway.dialects.t7.reports.scenarios import TABLE
from tests.support.fixclient import FixClient
from tests.support.line import expect
from tests.support.t7 import FLOOR, LOGON, SAP, TODAY, order, request, user_request
from tests.support.venue import threaded_venue

ASK = "other 54=2|38=30|44=200"
ALL = "other 54=2|38=100|44=200"
PARTIAL = f"D 44=200; {ASK}"
FROZEN_PARTIAL = "floor; D 44=200; freeze; match 30; freeze"
SMP = "1624=1|1625=2|28744=9"
OWN_ASK = f"own 54=2|44=202|{SMP}"
TRIGGER = "other 38=1|44=201"
STOP, OCO = "D 40=3|99=201", "D 44=199|99=201"
RESTRICTIONS = {
    "opening only": ("386=1|336=1|625=2", "phase opening_call"),
    "closing only": ("386=1|336=1|625=4", "phase closing_call"),
    "intraday only": ("386=1|336=1|625=6", "phase intraday_call"),
    "auction only": ("386=1|336=1|625=8", "phase intraday_call"),
}
CLOSING = RESTRICTIONS["closing only"][0]
CLOSE = "phase closing_call; other 38=5|40=1; other 54=2|38=5|44=200; uncross"

SCRIPTS = {
    "added": "D 44=199",
    "added, partly filled": f"{ASK}; D 44=200",
    "added, filled (IOC too)": f"{ALL}; D 44=200|59=3",
    "IOC added, no fill": "D 44=200|59=3",
    "FOK added, no fill": f"{ASK}; D 44=200|59=4",
    "IOC added, partly filled": f"{ASK}; D 44=200|59=3",
    "BOC added, executable": f"{ASK}; D 44=200|18=6",
    "added outside its auction": f"D 44=200|{CLOSING}",
    "added in a freeze": "floor; freeze; D 44=200",
    "pending add applied": "floor; freeze; D 44=200; unfreeze",
    "iceberg added, refilled": f"{ASK}; D 44=200|1138=20",
    "unfilled, replaced": "D 44=199; G 44=198",
    "replaced, partly filled": f"{ASK}; D 44=199; G 44=200",
    "partial, replaced": f"{PARTIAL}; G 44=198",
    "replaced to what is filled": f"{PARTIAL}; G 44=200|38=20",
    "partial, replaced, partly filled": f"{PARTIAL}; other 54=2|38=5|44=201; G 44=201",
    "replaced, filled (IOC too)": f"{ALL}; D 44=199; G 44=200|59=3",
    "replaced to IOC, no fill": "D 44=199; G 44=199|59=3",
    "replaced to IOC, partly filled": f"{ASK}; D 44=199; G 44=200|59=3",
    "replaced to FOK, no fill": f"{ASK}; D 44=199; G 44=200|59=4",
    "replaced outside its auction": f"D 44=200|{CLOSING}; G 44=199|{CLOSING}",
    "replaced to BOC, executable": f"{ASK}; D 44=199; G 44=200|18=6",
    "replaced in a freeze": "floor; D 44=200; freeze; G 44=199",
    "pending replace applied": "floor; D 44=200; freeze; G 44=199; unfreeze",
    "partial, pending replace applied": f"{FROZEN_PARTIAL}; G 44=199; unfreeze",
    "pending replace to what is filled": f"{FROZEN_PARTIAL}; G 44=200|38=20; unfreeze",
    "cancelled": "D 44=199; F",
    "cancelled in a freeze": "floor; D 44=200; freeze; F",
    "pending cancel applied": "floor; D 44=200; freeze; F; unfreeze",
    "cancelled outside its auction": f"D 44=200|{CLOSING}; F",
    "pending cancel after a fill": "floor; D 44=200; freeze; F; match 30",
    "BOC deleted by a call": "D 44=199|18=6; phase intraday_call",
    "suspended, pending cancel applied": "floor; D 44=200|59=1; done; freeze; F; unfreeze",
    "unfilled, other user replaces": "D 44=199; stock 44=198|38=100",
    "partial, other user replaces": f"{PARTIAL}; stock 44=198|38=100",
    "other user replaces to filled": f"{PARTIAL}; stock 44=200|38=20",
    "suspended, other user replaces": f"D 44=200|{CLOSING}; stock 44=199|38=100|{CLOSING}",
    "resting, partly filled": PARTIAL,
    "resting, filled": f"D 44=200; {ALL}",
    "market order, partly filled": f"D 40=1; {ASK}",
    "market order, filled": f"D 40=1; {ALL}",
    "market order, self-match": f"D 40=1|{SMP}; {OWN_ASK}",
    # A fill at the reference price triggers the member's own stop, which then meets it.
    "market order, fill and self-match": f"D 40=1|{SMP}; own 54=2|40=3|99=200|{SMP}; {ASK}",
    "resting iceberg, refilled": f"D 44=200|1138=20; {ASK}",
    "resting iceberg, filled": f"D 44=200|1138=20; {ALL}",
    "reduced by a self-match, filled": f"D 44=202|{SMP}; {OWN_ASK}|38=70|31625=3; {ASK}",
    "unfilled, restated": "D 44=199|59=1; tomorrow",
    "partial, restated": f"D 44=200|59=1; {ASK}; tomorrow",
    "suspended, restated": f"D 44=200|59=1|{CLOSING}; tomorrow",
    "trailing stop moved": "D 54=2|40=P|211=2|99=198; other 54=2|44=203; other 44=203",
    "unfilled, changed by a phase": f"D 44=200|30625=Y; {CLOSE}",
    "partial, changed by a phase": f"D 44=200|30625=Y; {ASK}; {CLOSE}",
    "deleted by a self-match": f"D 44=202|{SMP}; {OWN_ASK}",
    "unfilled, reduced by a self-match": f"D 44=202|{SMP}; {OWN_ASK}|38=10|31625=3",
    "partial, reduced by a self-match": f"D 44=202|{SMP}; {ASK}; {OWN_ASK}|38=10|31625=3",
    "OCO, partial, triggered": f"{OCO}; other 54=2|38=30|44=199; other 54=2|38=1|44=201; {TRIGGER}",
}
for kind, entry in (("stop", STOP), ("OCO", OCO)):
    marked = f"{entry}|{SMP}|31625=1; {OWN_ASK}"
    SCRIPTS |= {
        f"{kind} triggered": f"{entry}; other 54=2|38=1|44=201; {TRIGGER}",
        f"{kind} triggered, partly filled": f"{entry}; other 54=2|38=31|44=201; {TRIGGER}",
        f"{kind} triggered, filled": f"{entry}; other 54=2|38=101|44=201; {TRIGGER}",
        f"{kind} triggered, self-match": f"{marked}; other 54=2|38=1|44=201; {TRIGGER}",
        f"{kind}, fill and self-match": f"{marked}; other 54=2|38=31|44=201; {TRIGGER}",
    }
for kind, (restriction, call) in RESTRICTIONS.items():
    entry = f"D 44=200|{restriction}"
    SCRIPTS |= {
        f"{kind}, activated": f"{entry}; {call}",
        f"{kind}, set aside": f"{entry}; {call}; uncross",
        f"{kind}, partly filled": f"{entry}; {call}; {ASK}; uncross",
        f"{kind}, partial, activated": f"{entry}; {call}; {ASK}; uncross; {call}",
    }
# FIX LF has no way to ask for GTX, and Xetra has no Passive Liquidity Protection.
CANNOT_ARISE = [row.scenario for row in TABLE if row.scenario.startswith(("GTX", "PLP"))]
NEW_OWNER = [name for name in SCRIPTS if "other user replaces" in name]


class Stage:
    def __init__(self, venue):
        self.venue, self.ids = venue, count(1)
        self.mine, self.theirs = (
            FixClient(venue.fix_port, name, logon_fields=LOGON | {1408: "14.1"})
            for name in ("LF1", "OTHER")
        )
        self.stock = FixClient(venue.fix_port, "STOCK")
        for client in (self.mine, self.theirs):
            client.logon()
            expect(client.request("BE", user_request()), "BF|926=1")
        self.stock.logon()

    def play(self, script):
        """The reports that the last step brings of the order in question."""
        self.venue.reset()
        self.mine.drain()
        self.instrument, self.isin, self.client_id, self.order_id = SAP, "SAP", None, None
        for step in script.split("; "):
            word, _, argument = step.partition(" ")
            self.step(word, argument)
            messages = self.mine.drain()
            assert not {"3", "j"} & {message.msg_type for message in messages}, (step, messages)
            if word == "D":
                self.order_id = messages[0][37]
        return [message for message in messages if message[37] == self.order_id]

    def step(self, word, argument):
        venue, name = self.venue, f"id{next(self.ids)}"
        match word:
            case "D" | "G":
                previous = f"|41={self.client_id}" * (word == "G")
                self.mine.send(word, order(name, argument + previous, self.instrument))
                self.client_id = name
            case "F":
                self.mine.send("F", request(f"11={name}|41={self.client_id}", self.instrument))
            case "own":
                self.mine.send("D", order(name, argument))
            case "other":
                assert self.theirs.request("D", order(name, argument))[-1].msg_type == "8"
            case "stock":
                fields = f"11={name}|37={self.order_id}|41={self.client_id}|55=SAP|54=1|40=2"
                self.stock.request("G", f"{fields}|60=<now>|{argument}")[-1].check("8", "150=5")
            case "floor":
                self.instrument, self.isin = FLOOR, "DE0005140008"
            case "freeze" | "unfreeze":
                venue.freeze(self.isin, word == "freeze")
            case "match":
                venue.quote(self.isin, 199, 200, 0, ask_size=int(argument), type="matching")
            case "done":
                venue.post(f"/api/orders/{self.order_id}/done-for-day", reason="a test")
            case "phase":
                venue.set_phase(self.isin, argument)
            case "uncross":
                venue.uncross(self.isin)
            case "tomorrow":
                venue.advance(86_400)


@pytest.fixture(scope="module")
def stage():
    with threaded_venue(TODAY) as venue:
        stage = Stage(venue)
        yield stage
        for client in (stage.mine, stage.theirs, stage.stock):
            client.close()


@pytest.mark.parametrize(
    "row",
    [row for row in dict.fromkeys(TABLE) if row.scenario not in CANNOT_ARISE],
    ids=lambda row: row.scenario,
)
def test_each_row_is_produced_over_a_socket(stage, row):
    reason = 181 if row.scenario in NEW_OWNER else row.reason
    reports = stage.play(SCRIPTS[row.scenario])
    expect(reports, f"8|39={row.ord_status}|150={row.exec_type}|378={reason}")


def test_gtx_cannot_be_asked_for(stage):
    expect(stage.mine.request("D", order("gtx", "44=199|59=5")), "3|371=59|373=5")


def test_our_table_has_the_manuals_cash_rows_in_their_order(shared):
    text = (shared / "outside/deutsche-boerse/ETI-manual-9.0.txt").read_text("utf-8")
    table = text[text.rindex("NEW ORDER") : text.rindex("4.7.10 Order Book Restatement")]
    in_cash = re.findall(r"(?<!\S)[X-] +([X-])(?!\S)", table)
    reasons = [int(n) for n in re.findall(r"\b(\d{3}|1(?==Order b))=", table) if n != "181"]
    letters = re.findall(r"\b([0-9A-Z])=(?!Order b|Deriv|Cash)", table)
    rows = zip(in_cash, letters[::2], letters[1::2], reasons, strict=True)
    expected = [tuple(row) for cash, *row in rows if cash == "X"]
    assert [(row.ord_status, row.exec_type, row.reason) for row in TABLE] == expected
