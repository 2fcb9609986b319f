"""Real QuickFIX, validating against Deutsche Börse's dictionary, through a day of FIX LF."""

from collections import Counter

import pytest

from tests.support.line import expect
from tests.support.quickfix_client import QuickFixClient
from tests.support.t7 import (
    EVERYTHING,
    FLOOR,
    LOGON,
    SAP,
    VENUE,
    order,
    request,
    trader,
    user_request,
)
from tests.support.venue import threaded_venue

RESTING = {
    "limit": "44=199|25007=one|25008=two|25107=four|30625=N|2593=1|2594=2|2595=Y",
    "stop": "40=3|99=230",
    "stop-limit": "40=4|99=230|44=231",
    "one-cancels-other": "44=190|99=230",
    "trailing": "40=P|18=H a|211=30|836=0|99=230",
    "trailing-percent": "40=P|18=a|211=15|836=4",
    "iceberg": "44=190|1138=10|1084=1",
    "random-peak": "44=190|1138=10|1084=3|1085=5|1086=20",
    "hidden": "44=190|1138=0",
    "midpoint": "44=190|30388=1|110=10",
    "sweep": "44=190|30388=2",
    "book-or-cancel": "44=190|18=6",
    "till-cancelled": "44=190|59=1",
    "till-date": "44=190|59=6|432=20160401",
    "non-persistent": "44=190|18=Q",
    "opening-only": "44=190|386=1|336=1|625=2",
    "closing-only": "44=190|386=1|336=1|625=4",
    "intraday-only": "44=190|386=1|336=1|625=6",
    "auction-only": "40=1|386=1|336=1|625=8",
    "self-match": "44=190|1624=1|1625=2|28744=9",
}


@pytest.fixture
def venue():
    with threaded_venue(VENUE) as venue:
        yield venue


def every_order_type(client):
    for name, terms in RESTING.items():
        expect(client.send("D", order(name, terms)), f"8|150=0|11={name}")
        change = order(f"{name}-2", f"{terms.replace('|30625=N', '')}|41={name}|38=90")
        expect(client.send("G", change), f"8|150=5|41={name}|151=90")
    expect(client.send("F", request("11=cancel|41=limit-2")), "8|150=4|378=103")
    answer = client.send("UCA", request("11=all|1374=7", EVERYTHING))
    expect(answer, f"UBZ|11=all|534={len(RESTING) - 1}")


def fills(client, venue):
    venue.seed_book("SAP", asks="30@200 500@201")
    expect(client.send("D", order("ioc", "44=200|59=3")), "8|150=F|32=30", "8|150=4|378=105")
    expect(client.send("D", order("fok", "44=200|59=4")), "8|150=4|378=107")
    expect(client.send("D", order("boc", "44=201|18=6")), "8|150=4|378=212")
    client.send("D", order("trail", "54=2|40=P|18=a|211=50|99=150"))
    client.send("D", order("trigger", "40=3|99=201"))
    reports = client.send("D", order("market", "40=1"))
    assert Counter(report[150] for report in reports) == {"F": 2, "L": 1, "D": 1}
    client.send("D", order("resting", "44=199"))
    venue.sell("SAP", 40, 199)
    expect(client.take(), "8|150=F|378=108|151=60")
    venue.set_phase("SAP", "intraday_call")
    venue.sell("SAP", 10, 199)
    venue.uncross("SAP")
    expect(client.take(), "8|150=F|574=7")


def refusals(client):
    expect(client.send("D", order("tick", "44=199.999")), "j|380=10001|379=tick")
    expect(client.send("D", order("tick", "44=199")), "j|380=10002")
    expect(client.send("D", order("who", "44=199", parties=trader(102))), "j|380=6")
    expect(client.send("F", request("11=late|41=ioc")), "j|380=10000")
    expect(client.send("G", order("none", "44=199|41=nothing")), "j|380=10000")
    expect(client.send("D", order("foreign", "44=199|21=1")), "3|371=21")
    expect(client.send("UDS", f"1116=1|1117=101|1118=D|1119=36|{SAP}|38=1|2672=1"), "j|380=3")


def supervision(client, venue):
    expect(client.send("R", f"146=1|{SAP}|{trader()}|131=rfq"), "U28|30379=rfq")
    venue.freeze("DE0005140008")
    expect(client.send("D", order("frozen", "44=199", FLOOR)), "8|150=A")
    venue.freeze("DE0005140008", False)
    expect(client.take(), "8|150=0|378=141")
    on_behalf = {"member": "BROKER", "user": "101", "isin": "SAP", "side": "buy", "quantity": 5}
    venue.post("/api/on-behalf/orders", **on_behalf, price="150")
    expect(client.take(), "8|150=0|452=7")


def reconnect(client, venue):
    client.send("D", order("fleeting", "44=150|18=Q"))
    client.go_offline()
    venue.sell("SAP", 10, 199)
    expect(client.go_online(), "UBZ|28721=6|1824=fleeting|43=Y", "8|150=F|11=resting|43=Y")
    expect(client.send("BE", user_request()), "BF|926=1")


def day_change(client, venue):
    client.send("D", order("lasting", "44=150|59=1"))
    venue.advance_to("2016-03-19T08:00:00")
    *expired, restated, ended = client.take()
    assert {report[378] for report in expired} == {"146"}
    expect([restated, ended], "8|150=D|378=1|11=lasting", "h|1368=103")


def test_quickfix_rejects_nothing_in_a_day_of_trading(shared, venue):
    dictionary = [shared / "outside/deutsche-boerse/FIXLF44_Cash.xml"]
    with (
        QuickFixClient(venue.fix_port, "LF1", "FIX.4.4", dictionary, LOGON) as client,
        QuickFixClient(venue.fix_port, "COPY", "FIX.4.4", dictionary, LOGON) as copy,
    ):
        client.admin[0].check("A", "1408=13.1|339=2")
        expect(client.send("BE", user_request()), "BF|926=1")
        every_order_type(client)
        fills(client, venue)
        refusals(client)
        supervision(client, venue)
        reconnect(client, venue)
        trades = venue.trades()
        venue.post(f"/api/trades/{trades[0].id}/cancel", reason="a mistrade")
        expect(client.take(), "AE|856=7")
        day_change(client, venue)
        expect(client.send("BE", user_request(kind=2)), "BF|926=2")
        expect(copy.take(), *(f"AE|856=0|880={trade.id}" for trade in trades), "AE|856=7")
        assert client.rejects == copy.rejects == []
