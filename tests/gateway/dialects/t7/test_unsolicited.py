"""Mass cancel, session loss, the day's change, drop copy, and what the operator does."""

import pytest

from engine.basics.prices import SCALE
from engine.commands import OPERATOR, Actor, DoneForDay, EnterOrder, Freeze, SuspendMember
from engine.orders import BUY, Terms
from engine.supervision.corrections import CorrectTrade
from engine.supervision.on_behalf import DeleteOnBehalf, EnterOnBehalf, MassDelete
from gateway.dialects.t7.reports import mass_reports, reporter
from tests.support.fixclient import FixClient
from tests.support.line import expect
from tests.support.t7 import (
    EVERYTHING,
    FLOOR,
    FLOOR_KEY,
    FUND_EUR,
    FUND_USD,
    LOGON,
    SAP,
    SAP_KEY,
    VENUE,
    order,
    request,
    trader,
    user_request,
)
from tests.support.venue import threaded_venue

FOR_BROKER = Actor("BROKER", user="101", operator=True)


def live(rig):
    return [order.client_id.decode() for order in rig.venue.exchange.ledger.orders.values()]


@pytest.mark.parametrize(
    ("instrument", "fields", "deleted"),
    [
        (EVERYTHING, "1374=7", "abcd"),
        (EVERYTHING, "1374=100", "abcde"),
        (EVERYTHING, "1374=6|1461=1|1462=2|1463=D|1464=55", "e"),
        (EVERYTHING, "1374=100|1461=1|1462=102|1463=D|1464=12", "d"),
        ("55=7", "1374=7", "cd"),
        (FUND_USD, "1374=7", "d"),
        (SAP, "1374=7|54=2", "b"),
        (SAP, "1374=7|54=2|44=201", "b"),
        (SAP, "1374=7|54=2|44=200", ""),
        (SAP, "1374=100|54=1|44=198", "ae"),
        (SAP, "1374=100|54=1|44=198.5", "a"),
        (FLOOR, "1374=7", ""),
    ],
)
def test_a_mass_cancel_is_answered_by_one_report(rig, line, other, instrument, fields, deleted):
    colleague = rig.trading("LF2")
    line.send("BE", user_request(102))
    line.rest("a", "44=199")
    line.rest("b", "44=201|54=2")
    line.rest("c", "44=199", FUND_EUR)
    line.rest("d", "44=199", FUND_USD, trader(102))
    colleague.rest("e", "44=198")
    other.rest("f", "44=199")
    answer = line.send("UCA", request(f"11=m|{fields}", instrument))
    (report,) = expect(answer, f"UBZ|11=m|28721=0|{instrument.split('|')[0]}")
    assert report.all(1824) == list(deleted)
    assert live(rig) == [name for name in "abcdef" if name not in deleted]
    assert [(m.msg_type, m[11], m[1824]) for m in colleague.take()] == (
        [("UBZ", None, "e")] if "e" in deleted else []
    )
    assert other.take() == []


@pytest.mark.parametrize(
    ("instrument", "fields"),
    [
        ("55=8", "1374=7"),
        (SAP, "1374=7|44=199"),
        ("55=7", "1374=7|54=1|44=199"),
        (EVERYTHING, "1374=7|54=1|44=199"),
        (EVERYTHING, "1374=6|1461=1|1462=3|1463=D|1464=55"),
        (EVERYTHING, "1374=7|1461=1|1462=2|1463=D|1464=55"),
    ],
)
def test_a_mass_cancel_that_names_nothing_known_deletes_nothing(rig, line, instrument, fields):
    line.rest("a", "44=199")
    expect(line.send("UCA", request(f"11=m|{fields}", instrument)), "j|372=UCA|379=m|380=210")
    assert live(rig) == ["a"]


def test_a_long_list_of_orders_takes_several_reports(line, monkeypatch):
    monkeypatch.setattr(mass_reports, "MAX_LISTED", 2)
    for name in "abc":
        line.rest(name, "44=199")
    first, second = expect(line.send("UCA", request("11=m|1374=7")), "UBZ|534=2", "UBZ|534=1")
    assert first[1369] != second[1369] and second[1824] == "c"


def test_what_a_huge_mass_cancel_leaves_for_later_is_named_and_then_reported(rig, line):
    terms = Terms(persistent=False)
    for number in range(7_000):
        command = EnterOrder(Actor("BROKER", "LF1"), SAP_KEY, b"%d" % number, BUY, 1, SCALE, terms)
        rig.venue.exchange.execute(command)
    line.rest("sell", "54=2|44=201|18=Q")
    messages = line.send("UCA", request("11=m|1374=7|54=1"))
    rig.venue.advance_by(0)
    messages += line.take()
    later = [name for m in messages if m.msg_type == "UBZ" for name in m.all(1372)]
    assert later and [m[11] for m in messages if m[150] == "4"] == later
    assert {(m[11], m[54]) for m in messages if m.msg_type == "UBZ"} == {("m", "1")}
    assert live(rig) == ["sell"]


def test_a_mass_cancel_in_a_freeze_leaves_the_orders_pending(rig, line):
    line.rest("a", "44=199", FLOOR)
    rig.venue.execute(Freeze(Actor("BANK"), FLOOR_KEY, True))
    answer = line.send("UCA", request("11=m|1374=7", FLOOR))
    expect(answer, "UBZ|11=m|1370=1|1372=a", "8|11=a|150=6|378=197")
    rig.venue.execute(Freeze(Actor("BANK"), FLOOR_KEY, False))
    expect(line.take(), "8|11=a|150=4|378=199")


def test_a_lost_session_loses_its_non_persistent_orders_and_hears_so_by_resend(rig, line):
    line.rest("gone", "44=199|18=Q")
    line.rest("stays", "44=199|18=H")
    line.drop()
    assert live(rig) == ["stays"]
    _, resent = rig.reconnect(line)
    (report,) = expect(resent[3:], f"UBZ|43=Y|28721=6|30018=Q|{SAP}")
    assert 534 not in report


def test_it_hears_so_once_for_each_product(rig, line):
    for name, instrument in (("a", FUND_EUR), ("b", FUND_USD), ("c", FLOOR)):
        line.rest(name, "44=199|18=Q", instrument)
    rig.venue.execute(Freeze(Actor("BANK"), FLOOR_KEY, True))
    line.drop()
    _, resent = rig.reconnect(line)
    fund, *_ = expect(resent[4:], "UBZ|28721=6|55=7", "UBZ|28721=6|1372=c", "8|11=c|150=6")
    assert 48 not in fund


def test_a_boundary_spares_market_and_stop_orders_and_only_persistent_ones_are_listed(rig, line):
    colleague = rig.trading("LF2")
    orders = {"market": "40=1", "stop": "40=4|99=210|44=210", "low": "44=197"}
    for name, terms in (orders | {"high": "44=199", "fleeting": "44=198|18=Q"}).items():
        line.rest(name, terms)
    answer = colleague.send("UCA", request("11=m|1374=100|54=1|44=198"))
    for reports in (answer, line.take()):
        expect(reports, f"UBZ|{SAP}|54=1|44=198|30018=H Q|534=1|1824=high")
    assert live(rig) == list(orders)


def test_after_a_restart_an_order_is_reported_as_before(tmp_path):
    with threaded_venue(VENUE, state=tmp_path) as venue:
        client = FixClient(venue.fix_port, "LF1", logon_fields=LOGON)
        client.logon()
        client.request("BE", user_request())
        client.request("D", order("a", "44=199|25007=note|1815=6"))
        client.request("D", order("b", "44=199|18=Q"))
        client.logout()
    with threaded_venue(VENUE, state=tmp_path) as venue:
        expect(client.reconnect(venue.fix_port), "UBZ|28721=6|30018=Q")
        client.request("BE", user_request())
        expect(client.request("F", request("11=c|41=a")), "8|150=4|25007=note|1815=6")
        client.logout()


def test_a_halt_and_suspensions_are_reported_like_a_mass_cancel(rig, line, other):
    line.rest("a", "44=199|18=Q")
    line.rest("b", "44=199")
    line.rest("c", "44=199", FUND_EUR)
    other.rest("d", "44=199")
    rig.phase("halted")
    expect(line.take(), "UBZ|28721=105|30018=Q")
    rig.phase("suspended")
    expect(line.take(), "UBZ|28721=107|30018=H|534=1|1824=b")
    expect(other.take(), "UBZ|28721=107|534=1|1824=d")
    rig.venue.execute(SuspendMember(OPERATOR, "BROKER", True))
    expect(line.take(), "UBZ|28721=117|55=7|1824=c")


def test_a_new_day_expires_orders_restates_the_rest_and_says_when_that_is_done(rig, line):
    line.rest("day", "44=199")
    line.rest("gtd", "44=199|59=6|432=20160318")
    line.rest("gtc", "44=199|59=1")
    rig.advance_to("2016-03-19T08:00")
    expect(
        line.take(),
        "8|11=day|150=4|39=4|378=146",
        "8|11=gtd|150=4|39=4|378=148|59=6|432=20160318",
        "8|11=gtc|150=D|39=0|378=1",
        "h|1368=103|336=1|30075=20160319|1300=52984",
        "h|1368=103|1300=7",
        "h|1368=103",
    )
    line.rest("day", "44=199")


def test_a_huge_venue_ends_the_restatement_only_where_the_session_has_orders(
    rig, line, monkeypatch
):
    monkeypatch.setattr(reporter, "MAX_ENDS_OF_RESTATEMENT", 11)
    line.rest("gtc", "44=199|59=1", FUND_USD)
    rig.advance_to("2016-03-19T08:00")
    expect(line.take(), "8|378=1", "h|1368=103|1300=7")


def test_a_drop_copy_captures_the_members_side_of_each_trade(rig, line, other):
    copy = rig.logon(LOGON, sender="COPY")
    line.rest("a", "44=200|25007=note|1815=1")
    other.enter("s", "54=2|38=30|44=200")
    (fill,) = line.take()
    (capture,) = expect(copy.take(), f"AE|856=0|{SAP}|31=200|32=30|574=11|30=XETR|15=EUR|120=EUR")
    capture.check("AE", "75=20160318|64=20160322|11=a|151=70|14=30|1072=6000|25007=note|1815=1")
    assert (capture[880], capture[1506], capture[37]) == (fill[880], fill[527], fill[37])
    assert capture.all(54) == ["1", "2"]
    assert capture.all(1117) == ["BROKER", "101", "XETR"]


def test_a_trade_between_two_orders_of_the_member_is_captured_twice(rig, line):
    copy = rig.logon(LOGON, sender="COPY")
    rig.phase("closing_call")
    line.rest("a", "44=200")
    line.rest("b", "44=200|54=2")
    rig.uncross()
    first, second = expect(copy.take(), "AE|11=a|574=7|28610=2", "AE|11=b|1444=4")
    assert first[1003] == second[1003] and first[571] != second[571]


def test_a_drop_copy_is_read_only(rig):
    expect(rig.trading("COPY").enter("a", "44=199"), "j|380=6|379=a")


def test_a_cancelled_trade_reaches_both_parties_and_the_drop_copy(rig, line, other):
    copy = rig.logon(LOGON, sender="COPY")
    line.rest("a", "44=200")
    other.enter("s", "54=2|38=30|44=200")
    line.take(), copy.take()
    rig.cancel_trade(1)
    broken = "AE|856=7|1126=1|880=1|31=200|32=30"
    expect(copy.take(), f"{broken}|11=a")
    expect(line.take(), f"{broken}|11=a", "8|150=D|378=8|38=70|14=0|151=70")
    expect(other.take(), f"{broken}|11=s")


def test_a_corrected_trade_is_broken_and_reported_anew(rig, line, other):
    copy = rig.logon(LOGON, sender="COPY")
    line.rest("a", "44=200")
    other.enter("s", "54=2|38=30|44=200")
    line.take(), copy.take()
    trade, orders = rig.venue.journal.trade(1), map(rig.venue.order, (1, 2))
    rig.venue.execute(CorrectTrade(OPERATOR, trade, *orders, 20, 199 * SCALE, "a typing error"))
    captures = "AE|856=7|1126=1|31=200|32=30", "AE|856=0|1126=1|31=199|32=20"
    broken, new = expect(copy.take(), *captures)
    assert broken[571] != new[571]
    expect(line.take(), *captures, "8|150=D|378=8|14=20")


def test_done_for_the_day_ends_a_day_order_and_suspends_a_longer_one(rig, line):
    for name, terms in (("day", "59=0"), ("longer", "59=1")):
        rig.venue.execute(DoneForDay(OPERATOR, int(line.rest(name, f"44=199|{terms}"))))
        expect(line.take(), "8|378=146|" + ("150=4|39=4" if name == "day" else "150=9|39=9"))
    rig.advance_to("2016-03-19T08:00")
    line.take()[0].check("8", "11=longer|150=D|39=0|378=1")


def entering_firm(report):
    return dict(zip(report.all(452), report.all(448), strict=True)).get("7")


def test_an_order_on_behalf_is_marked_and_can_be_taken_over(rig, line):
    colleague = rig.trading("LF2")
    rig.venue.execute(EnterOnBehalf(FOR_BROKER, SAP_KEY, BUY, 100, 199 * SCALE))
    for session in (line, colleague):
        (report,) = expect(session.take(), "8|150=0|378=101|11=OB-1|1815=1")
        assert entering_firm(report) == "2"
    (report,) = expect(line.send("G", order("a", "41=OB-1|44=198")), "8|150=5|378=181|41=OB-1")
    assert entering_firm(report) is None
    expect(colleague.take(), "8|150=D|378=181")


def test_deletions_on_behalf_are_marked(rig, line):
    line.rest("a", "44=199")
    line.rest("b", "44=199")
    rig.venue.execute(DeleteOnBehalf(FOR_BROKER, 1))
    rig.venue.execute(MassDelete(FOR_BROKER, side=BUY))
    reports = expect(line.take(), "8|11=a|150=4|378=103", "UBZ|28721=0|54=1|1824=b")
    assert list(map(entering_firm, reports)) == ["2", "2"]


def test_an_order_from_a_standard_session_of_the_member_is_told_in_fix_lf(rig, line, other):
    copy, stock = rig.logon(LOGON, sender="COPY"), rig.standard("BROKER")
    other.rest("s", "54=2|38=30|44=200")
    accepted, _ = stock.send("D", "11=a|1=ACCOUNT|55=SAP|54=1|38=100|40=K|60=<now>")
    expect(copy.take(), "AE|11=a|40=2|44=200|32=30|1815=1")
    expect(line.send("F", request(f"11=b|37={accepted[37]}")), "8|150=4|41=a|40=2|44=200|14=30")
    expect(stock.take(), "8|150=4")
