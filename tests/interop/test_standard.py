"""Real QuickFIX, with its stock dictionaries and default validation, rejects nothing.

QuickFIX takes seconds to load FIX 5.0 SP2, so one client a version serves all tests. Its member
holds every licence, and the other side is a plain client.
"""

import time

import pytest

from fix_specs import Version
from fix_specs.quickfix_xml import write_xml
from fix_specs.standard import standard_dictionary
from tests.support.fixclient import FixClient
from tests.support.line import expect
from tests.support.quickfix_client import QuickFixClient, stock_dictionaries
from tests.support.trading import (
    FIX42,
    ORDER_TYPES,
    VERSIONS,
    Book,
    Trader,
    configuration,
    fills,
)
from tests.support.venue import threaded_venue

DAY = {"isin": "DE0005140008", "symbol": "DBK", "schedule": "xetra", "balancing_seconds": 10}
DAY |= {"dynamic_range_percent": 2, "market_order_interruption_seconds": 60}
CONFIG = configuration(
    start="2016-03-18T07:00:00",
    sap={"designated_sponsors": ["BANK"]},
    mini={"designated_sponsors": ["BANK"]},
    cert={"quote_provider": "BANK"},
    fund={"specialist": "BANK"},
    more=[DAY],
)


class PlainClient(Trader, FixClient):
    def order(self, *arguments):
        super().order(*arguments)
        return self.drain()


@pytest.fixture(scope="module", params=VERSIONS)
def connected(request, shared):
    dictionaries = stock_dictionaries(shared, request.param)
    with (
        threaded_venue(CONFIG) as venue,
        QuickFixClient(venue.fix_port, "BANK", request.param, dictionaries) as client,
        PlainClient(venue.fix_port, "BROKER1", heartbeat=0) as other,
    ):
        yield venue, client, other


@pytest.fixture
def parties(connected):
    venue, client, _ = connected
    venue.call(venue.server.desk.applications["BANK"].end_subscriptions)
    venue.post("/api/reset")
    client.take()
    yield connected
    client.take()
    assert client.rejects == []


def test_it_trades_replaces_cancels_is_refused_subscribes_and_recovers(parties):
    _, client, other = parties
    seen = Book(client.market_data())
    other.sell("40@200")
    reports = client.buy("100@200", "1=ACCOUNT|50=TRADER")
    order = next(report for report in reports if report[150] == "0")
    assert fills(reports) == ["40@200"]
    assert seen.apply(reports).sides == (["60@200"], []) and seen.trades == ["40@200 continuous"]
    order = client.replace(order, "90@199")[0].check("8", "150=5|151=50")
    expect(client.send("H", f"11={order[11]}|55=SAP|54=1"), "8|39=1")
    expect(client.send("AF", "584=m|585=7"), "8|151=50")
    client.cancel(order)[0].check("8", "150=4")
    expect(client.cancel(order) + client.buy("1@0.001"), "9|102=0", "8|150=8")
    expect(client.market_data("BMW") + client.send("AE", "571=x"), "Y", "j")
    expect(client.send("g", "335=t|263=0") + client.send("e", "324=s|55=SAP|263=0"), "h", "f")
    assert len([s for m in client.send("x", "320=r|559=4") for s in m.all(55)]) == 5
    client.buy("10@198", "11=waits")
    client.go_offline()
    other.sell("4@198")
    expect(client.go_online(), "8|11=waits|43=Y|32=4")
    client.send("q", "11=m|530=7|60=<now>")[-1].check("8", "11=waits|150=4")


def test_every_order_type_is_entered_replaced_and_cancelled(parties):
    _, client, _ = parties
    for limit, fields, _ in ORDER_TYPES.values():
        (order,) = expect(client.buy(f"1000@{limit}", fields), "8|150=0")
        (order,) = expect(client.replace(order, f"900@{limit}", fields), "8|150=5")
        expect(client.cancel(order), "8|150=4")


def test_two_trading_days_over_a_weekend(parties, record_property):
    venue, client, other = parties
    messages = client.market_data("DBK", types="01256") + client.send("g", "335=t|263=1")

    def at(moment, *orders):
        venue.post("/api/clock", to=f"2016-03-{moment}")
        for who, side, size, fields in orders:
            answers = who.order(side, size, f"55=DBK|{fields}")
            messages.extend(answers if who is client else ())
        messages.extend(client.take())

    started = time.perf_counter()
    at("18T07:10:00", (client, 1, "1@200", ""))
    at("18T07:40:00", (client, 1, "50@190", "59=1"), (client, 1, "50@189", "59=6|432=20160321"))
    at("18T08:55:00", (client, 1, "300@MTL", ""), (other, 2, "100@200", ""))
    at("18T09:10:00", (client, 1, "10@M", "40=3|99=201"), (other, 2, "200@200", ""))
    at("18T09:20:00", (other, 2, "20@201", ""), (client, 1, "10@201", "59=3"))
    at("18T10:00:00", (other, 2, "10@207", ""), (client, 1, "10@207", ""))
    at("18T11:00:00", (other, 2, "10@230", ""), (client, 1, "10@230", ""))
    at("18T11:10:00")
    venue.post("/api/instruments/DBK/uncross")
    at("18T13:01:00", (client, 2, "5@M", "59=7"), (client, 2, "500@240", "111=100"))
    at("18T17:32:00", (other, 1, "10@230", ""))
    at("18T18:00:00", (client, 1, "10@229", ""))
    at("21T08:55:00", (other, 2, "10@229", ""))
    at("21T21:00:00")
    record_property("seconds", round(time.perf_counter() - started, 3))

    phases = {m[336 if client.begin_string == FIX42 else 58] for m in messages if m[35] == "f"}
    assert phases == {
        *("pre_trading", "opening_call", "market_order_call", "balancing", "continuous"),
        *("volatility_call", "extended_volatility_call", "intraday_call", "closing_call"),
        *("post_trading", "closed"),
    }
    prices = "100@200 200@200 10@201 10@201 10@207 10@230 5@230 10@229"
    assert fills(messages) == prices.split()
    assert [m[44] for m in messages if m[378] == "1"] == ["190", "189", "229"]
    assert [m[44] for m in messages if m[150] == "C"] == ["240", "189"]
    assert Book(messages).figure("5")[270] == "229"


def test_it_quotes_and_is_filled_in_each_model(parties):
    venue, client, other = parties
    answer = "b" if client.begin_string == FIX42 else "AI"
    expect(client.quote("10@199", "10@201", "117=q"), f"{answer}|297=0")
    expect(client.quote("10@202", "10@201"), f"{answer}|297=5")
    other.buy("4@201", "528=P")
    other.request("R", "131=r|146=1|55=SAP|54=1|38=100")
    expect(client.take(), "8|11=q|32=4", "R|131=r")
    entries = "".join(
        f"|299={symbol}|55={symbol}|132=199|133=201|134=10|135=10"
        for symbol in ("MINI", "CERT", "BMW")
    )
    expect(client.send("i", f"117=m|296=1|302=s|311=X|304=3|295=3{entries}"), "b|297=0|368=1")
    other.buy("30@M", "55=CERT")
    expect(client.take(), "R|303=2|38=30")
    assert fills(client.quote("0@199", "30@201", "55=CERT|537=101")) == ["30@201"]
    other.buy("10@201", "55=MINI")
    assert fills(client.quote("10@199", "10@201", "55=MINI")) == ["10@201"]
    other.sell("5@M", "55=FUND")
    assert client.book("FUND") == ([], ["5@M"])
    expect(client.send("U27", "55=FUND|865=111"), "f")
    assert fills(client.quote("5@199", "0@201", "55=FUND|537=101")) == ["5@199"]
    venue.post("/api/instruments/MINI/phase", phase="halted")
    expect(client.take(), f"{answer}|55=MINI|58=the instrument was halted")
    expect(client.send("Z", "117=z|298=4"), f"{answer}|297=4")


def test_dark_trades_and_their_cancellation(parties):
    venue, client, other = parties
    seen = Book(client.market_data())
    other.buy("1000@199", "111=100|25125=201")
    other.sell("100@202")
    messages = []
    for fields in ("30388=1", "100=BLOCK"):
        other.buy("500@M", fields)
        messages += client.sell("500@M", fields)
    venue.cross_blocks("SAP")
    messages += client.sell("600@202", "111=100|25125=200")
    messages += client.send("S", "117=best|55=SAP|28752=0.01|135=50|28754=500")
    other.buy("50@M")
    order = {"member": "BANK", "user": "101", "isin": "SAP", "side": "buy", "quantity": 1}
    venue.post("/api/on-behalf/orders", **order, price="190")
    venue.post("/api/trades/1/cancel", reason="a mistrade")
    messages += client.take()
    kinds = ["midpoint", "block", "volume_discovery", "best_execution", "cancelled"]
    assert [trade.split()[1] for trade in seen.apply(messages).trades] == kinds
    assert [m[58].split(";")[0] for m in messages if m[32] and not m[19]] == kinds[:4]
    assert [m[19] for m in messages if m[19]] == ["1S"] and "B" in {m[35] for m in messages}


@pytest.mark.parametrize("version", VERSIONS)
def test_quickfix_works_with_the_dictionary_that_we_print(version, tmp_path):
    path = tmp_path / "fwbsim.xml"
    path.write_text(write_xml(standard_dictionary(Version(version))))
    with (
        threaded_venue(CONFIG) as venue,
        QuickFixClient(venue.fix_port, "BANK", version, [path]) as client,
    ):
        seen = Book(client.market_data())
        messages = client.quote("10@199", "10@201") + client.buy("4@201", "453=1|448=C|452=3")
        assert fills(messages) == ["4@201"] * 2
        assert seen.apply(messages).sides == (["10@199"], ["6@201"])
        expect(client.buy("1@200", "54=5"), "8|150=8|54=5")
        expect(client.send("x", "320=r|559=0|55=SAP"), "d" if version == FIX42 else "y")
