"""Real QuickFIX, validating against Deutsche Börse's dictionaries, through a day of FIX LF."""

from collections import Counter

import pytest

from tests.support.line import expect
from tests.support.quickfix_client import QuickFixClient
from tests.support.t7 import (
    EVERYTHING,
    FLOOR,
    LOGON,
    SAP,
    TODAY,
    VENUE,
    order,
    request,
    trader,
    user_request,
)
from tests.support.t7_dictionaries import exchange_dictionary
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


NEW_IN_14_1 = {
    "main-hours": "44=190|386=1|336=1|625=106",
    "sponsored": "44=190|1724=105|25263=desk",
    "reducing": "44=190|1624=1|1625=2|28744=8|31625=3",
}
SCHEDULED = TODAY.replace("T10:00:00", "T07:45:00").replace(
    "instrument_defaults = {", 'instrument_defaults = { schedule = "xetra", random_end_seconds = 0,'
)


@pytest.fixture(params=["13.1", "14.1"])
def release(request):
    return request.param


@pytest.fixture
def connect(shared, release, tmp_path):
    dictionary, logon = [exchange_dictionary(shared, release, tmp_path)], LOGON | {1408: release}
    return lambda venue, name: QuickFixClient(venue.fix_port, name, "FIX.4.4", dictionary, logon)


def every_order_type(client, release):
    resting = RESTING | (NEW_IN_14_1 if release == "14.1" else {})
    for name, terms in resting.items():
        expect(client.send("D", order(name, terms)), f"8|150=0|11={name}")
        change = order(f"{name}-2", f"{terms.replace('|30625=N', '')}|41={name}|38=90")
        expect(client.send("G", change), f"8|150=5|41={name}|151=90")
    expect(client.send("F", request("11=cancel|41=limit-2")), "8|150=4|378=103")
    answer = client.send("UCA", request("11=all|1374=7", EVERYTHING))
    expect(answer, f"UBZ|11=all|534={len(resting) - 2}|30018=H Q")


def fills(client, venue):
    venue.seed_book("SAP", asks="30@200 500@201")
    expect(client.send("D", order("ioc", "44=200|59=3")), "8|150=F|39=4|32=30|378=105")
    expect(client.send("D", order("fok", "44=200|59=4")), "8|150=4|378=107")
    expect(client.send("D", order("boc", "44=201|18=6")), "8|150=4|378=212")
    client.send("D", order("trail", "54=2|40=P|18=a|211=50|99=150"))
    client.send("D", order("trigger", "40=3|99=201"))
    reports = client.send("D", order("market", "40=1"))
    assert Counter(report[150] for report in reports) == {"F": 2, "D": 1}
    client.send("D", order("resting", "44=199"))
    venue.sell("SAP", 40, 199)
    expect(client.take(), "8|150=F|378=108|151=60")
    venue.set_phase("SAP", "intraday_call")
    venue.sell("SAP", 10, 199)
    venue.uncross("SAP")
    expect(client.take(), "8|150=F|574=7")


def refusals(client):
    expect(client.send("D", order("tick", "44=199.999")), "j|380=210|379=tick")
    expect(client.send("D", order("resting", "44=199")), "j|380=10002")
    expect(client.send("D", order("far", "44=299").replace("1870=0", "1870=1")), "j|380=10001")
    expect(client.send("D", order("who", "44=199", parties=trader(102))), "j|380=6")
    expect(client.send("F", request("11=late|41=ioc")), "j|380=10000")
    expect(client.send("G", order("none", "44=199|41=nothing")), "j|380=10000")
    expect(client.send("D", order("foreign", "44=199|21=1")), "3|371=21")
    expect(client.send("UCL", f"{trader()}|1300=7|1666=1"), "j|380=3")


def supervision(client, venue):
    expect(client.send("R", f"146=1|{SAP}|{trader()}|131=rfq"), "U28|30379=rfq")
    expect(client.send("UDS", f"1116=1|1117=101|1118=D|1119=36|{SAP}|38=1|2672=1"), "U28|30379=1")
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
    expect(client.go_online(), "UBZ|28721=6|30018=Q|43=Y", "8|150=F|11=resting|43=Y")
    expect(client.send("BE", user_request()), "BF|926=1")


def day_change(client, venue):
    client.send("D", order("lasting", "44=150|59=1"))
    venue.advance_to("2016-03-19T08:00:00")
    *expired, restated, ended, _, _ = client.take()
    assert {report[378] for report in expired} == {"146"}
    expect([restated, ended], "8|150=D|378=1|11=lasting", "h|1368=103|1300=52984")


def test_quickfix_rejects_nothing_that_a_member_can_ask_for(connect, release):
    with (
        threaded_venue(VENUE) as venue,
        connect(venue, "LF1") as client,
        connect(venue, "COPY") as copy,
    ):
        client.admin[0].check("A", f"1408={release}|339=2")
        expect(client.send("BE", user_request()), "BF|926=1")
        every_order_type(client, release)
        fills(client, venue)
        refusals(client)
        supervision(client, venue)
        reconnect(client, venue)
        trades = venue.trades()
        venue.post(f"/api/trades/{trades[0].id}/cancel", reason="a mistrade")
        expect(client.take(), "AE|856=7")
        day_change(client, venue)
        expect(client.send("BE", user_request(kind=2)), "BF|926=2")
        expect(copy.take(), *(f"AE|856=0|1003={trade.id}" for trade in trades), "AE|856=7")
        assert client.rejects == copy.rejects == []


def test_nor_in_a_whole_day_of_todays_xetra(connect):
    with (
        threaded_venue(SCHEDULED) as venue,
        connect(venue, "LF1") as client,
        connect(venue, "COPY") as copy,
    ):

        def at(time, *reports):
            venue.advance_to(f"2016-03-18T{time}")
            return expect(client.take(), *(f"8|{report}" for report in reports))

        def enter(name, terms, report):
            expect(client.send("D", order(name, terms)), f"8|{report}")

        client.send("BE", user_request())
        enter("open", "44=200|386=1|336=1|625=2", "150=0|39=9")
        at("08:51", "11=open|150=D|378=151")
        venue.sell("SAP", 30, 200)
        at("09:01", "11=open|150=F|39=9|378=152|32=30")
        enter("peak", "44=199|1138=10|1084=3|1085=5|1086=20", "150=0")
        venue.sell("SAP", 15, 199)
        at("09:02", "11=peak|150=F|378=155|32=15")
        enter("passive", "44=198|18=6", "150=0")
        enter("noon", "44=198|386=1|336=1|625=6", "39=9")
        venue.advance_to("2016-03-18T13:01")
        assert {(m[11], m[378]) for m in client.take()} == {("passive", "122"), ("noon", "159")}
        at("13:10", "11=noon|150=9|378=160")
        enter("close", "44=201|38=10|386=1|336=1|625=4", "39=9")
        enter("late", "44=200|59=1|30625=Y", "150=0|30625=Y")
        at("17:31", "11=close|150=D|378=149")
        venue.sell("SAP", 20, 200)
        at("17:36", "11=close|39=2", "11=late|150=F|32=10", "11=late|150=D|378=122")
        assert venue.book("SAP").phase == "trade_at_close"
        sold = client.send("D", order("sold", "54=2|38=40|40=1|30625=Y"))
        assert [(m[150], m[31], m[32]) for m in sold] == [("F", "200", "40")] * 2
        venue.advance_to("2016-03-21T07:45")
        *expired, restated, _, _, ended = client.take()
        assert {(m[11], m[378]) for m in expired} == {(n, "146") for n in ("open", "peak", "noon")}
        expect([restated, ended], "8|11=late|150=D|378=1|151=50", "h|1368=103")
        assert {capture[28610] for capture in copy.take()} == {"1", "2", "5", None}
