"""Naming instruments, every order type, replace, cancel and refusals."""

import pytest

from engine.basics.prices import SCALE
from engine.commands import Actor, Freeze
from engine.orders import BookType, Capacity, Condition, OrderType, Restriction, Terms, Validity
from tests.support.line import expect
from tests.support.t7 import FLOOR, FLOOR_KEY, FUND_EUR, LOGON, SAP, order, request, trader

FUND = "55=[N/A]|454=1|455=IE00B4L5Y983|456=4"
TEN_IN_FRANKFURT = 1_458_291_600 * 10**9


def test_an_acknowledgement_in_full(line):
    parties = "453=2|448=77|447=P|452=3|448=101|447=D|452=36"
    (report,) = line.enter(
        "a", "44=199.50|1815=1|25007=one|25107=four|1724=5|30625=Y", parties=parties
    )
    report.check("8", f"{SAP}|455=DE0007164600|456=4|15=EUR|11=a|37=1|150=0|39=0|378=101")
    report.check("8", "54=1|38=100|14=0|151=100|40=2|44=199.5|59=0|18=H|1815=1|25007=one")
    report.check(
        "8", {25107: "four", 30625: "Y", 30060: TEN_IN_FRANKFURT, 6: None, 58: None, 60: None}
    )
    assert dict(zip(report.all(452), report.all(448), strict=True)) == {"1": "BROKER", "36": "101"}
    terms = line.rig.venue.order(1).terms
    assert (terms.capacity, terms.customer) == (Capacity.CUSTOMER, "77")


@pytest.mark.parametrize(
    ("instrument", "named"),
    [
        (f"{FUND}|15=USD", "55=7|48=72|15=USD"),
        (f"{FUND}|15=EUR", "55=7|48=71|15=EUR"),
        ("55=[N/A]|48=72|22=M", "55=7|455=IE00B4L5Y983|15=USD"),
        ("55=[N/A]|454=1|455=DE0007164600|456=4", SAP),
        (FLOOR, FLOOR),
    ],
)
def test_an_instrument_is_named_by_its_ids_or_by_isin(line, instrument, named):
    expect(line.enter("a", "44=199", instrument), f"8|150=0|{named}")


@pytest.mark.parametrize(
    ("instrument", "text"),
    [
        ("55=SAP", "Symbol (55) = SAP is refused: that alone names no instrument"),
        ("55=7|48=2505077|22=M", "DE0007164600 is in product 52984"),
        ("55=7|48=9|22=M", "SecurityID (48) = 9 is refused"),
        ("55=7|48=71", "SecurityIDSource (22) is missing"),
        (f"{FUND_EUR}|15=USD", "instrument 71 has EUR"),
        (f"{SAP}|454=1|455=IE00B4L5Y983|456=4", "instrument 2505077 has DE0007164600"),
        (FUND, "name one of these currencies"),
        ("55=[N/A]|454=1|455=SAP|456=4", "it must be the ISIN"),
        ("55=[N/A]|454=1|455=DE0000000000|456=4", "SecurityAltID (455) = DE0000000000"),
    ],
)
def test_an_instrument_that_is_named_badly(line, instrument, text):
    (refusal,) = expect(line.enter("a", "44=199", instrument), "j|380=210|379=a")
    assert text in refusal[58]


ICEBERG = {"type": OrderType.ICEBERG, "peak": 10}
TYPES = [
    ("40=1", {"type": OrderType.MARKET}),
    ("40=3|99=201", {"type": OrderType.STOP_MARKET, "stop_price": 201 * SCALE}),
    ("40=4|99=201|44=202", {"type": OrderType.STOP_LIMIT, "stop_price": 201 * SCALE}),
    ("44=199|99=201", {"type": OrderType.ONE_CANCELS_OTHER, "stop_price": 201 * SCALE}),
    ("40=P|18=H a|211=2|836=0", {"type": OrderType.TRAILING_STOP, "trail": 2 * SCALE}),
    ("40=P|211=2|836=4", {"type": OrderType.TRAILING_STOP, "trail_percent": 2 * SCALE}),
    ("44=199|1138=10|1084=1", ICEBERG),
    ("44=199|1138=10|1084=3|1085=5|1086=20", {**ICEBERG, "peak_low": 5, "peak_high": 20}),
    ("44=199|1138=0", {"type": OrderType.HIDDEN}),
    ("44=199|30388=1|110=50", {"book": BookType.MIDPOINT, "minimum_quantity": 50}),
    ("44=199|30388=2", {"sweep": True}),
    ("44=199|59=1", {"validity": Validity.GOOD_TILL_CANCELLED}),
    ("44=199|18=H 6", {"condition": Condition.BOOK_OR_CANCEL}),
    ("44=199|18=Q", {"persistent": False}),
    ("44=199|336=1|625=2", {"restriction": Restriction.OPENING_AUCTION_ONLY}),
    ("44=199|336=1|625=4", {"restriction": Restriction.CLOSING_AUCTION_ONLY}),
    ("44=199|336=1|625=6", {"restriction": Restriction.INTRADAY_AUCTION_ONLY}),
    ("44=199|336=1|625=8", {"restriction": Restriction.AUCTION_ONLY}),
    ("44=199|1624=1|1625=2|28744=9", {"self_match_id": "9"}),
]


@pytest.mark.parametrize(("fields", "terms"), TYPES)
def test_each_order_type_is_entered_replaced_and_cancelled_and_reported_as_sent(
    rig, line, fields, terms
):
    sent = fields.replace("336=", "386=1|336=")
    expect(line.enter("a", sent), f"8|150=0|{fields}")
    assert rig.venue.order(1).terms == Terms(capacity=Capacity.PROPRIETARY, **terms)
    status, ended = (9, 9) if "|625=" in fields else (0, 4)
    replaced = line.send("G", order("b", f"{sent}|41=a|38=80"))
    expect(replaced, f"8|150=5|39={status}|378=102|11=b|41=a|37=1|38=80|151=80|{fields}")
    expect(line.send("F", request("11=c|41=b")), f"8|150=4|39={ended}|378=103|11=c|41=b|151=0")


def test_a_fill_on_entry_has_no_acknowledgement(line, other):
    other.rest("s1", "54=2|38=30|44=200")
    other.rest("s2", "54=2|38=30|44=201")
    expect(
        line.enter("a", "44=201"),
        "8|150=F|39=1|378=101|31=200|32=30|14=30|151=70|880=1|574=4|851=2",
        "8|150=F|39=1|378=101|31=201|32=30|14=60|151=40|880=2",
    )
    expect(other.take(), "8|11=s1|150=F|39=2|378=108|880=1|574=11|851=1", "8|11=s2|880=2")
    expect(other.enter("s3", "54=2|38=40|40=1"), "8|150=F|39=2|378=101")
    expect(line.take(), "8|11=a|39=2|378=108|31=201")


@pytest.mark.parametrize(
    ("terms", "reports"),
    [
        ("44=199|59=3", ["150=4|39=4|378=105|14=0"]),
        ("44=200|59=3", ["150=F|39=4|378=105|32=30|14=30|151=0"]),
        ("44=200|59=4", ["150=4|39=4|378=107|14=0"]),
        ("44=200|59=4|38=30", ["150=F|39=2|378=101"]),
        ("44=200|18=6", ["150=4|39=4|378=212|14=0"]),
    ],
)
def test_execution_conditions(line, other, terms, reports):
    other.rest("s", "54=2|38=30|44=200")
    expect(line.enter("a", terms), *(f"8|11=a|{report}" for report in reports))


def test_a_replace_that_crosses_is_confirmed_by_its_fill(line, other):
    other.rest("s", "54=2|38=30|44=200")
    line.rest("a", "44=199")
    expect(line.send("G", order("b", "41=a|44=200")), "8|150=F|39=1|11=b|41=a|378=102")
    expect(line.send("G", order("c", "41=b|44=200|38=50")), "8|150=5|39=1|14=30|151=20")


@pytest.mark.parametrize(
    ("terms", "triggered", "filled"),
    [
        ("40=3|99=201", "378=172|40=1", "851=5"),
        ("40=4|99=201|44=202", "378=172|40=2|44=202", "851=5"),
        ("44=199|99=201", "378=164|40=1", "851=6"),
    ],
)
def test_a_triggered_order_says_so_in_its_fill(line, other, terms, triggered, filled):
    expect(line.enter("a", terms), "8|150=0|1823=0")
    other.rest("s", "54=2|38=101|44=201")
    other.enter("b", "38=1|44=201")
    expect(line.take(), f"8|150=F|39=2|1823=1|99=201|{triggered}|{filled}")


def test_a_trailing_stop_is_restated_when_it_moves(line, other):
    expect(line.enter("a", "54=2|40=P|18=a|211=2|99=198"), "8|150=0|99=198")
    other.rest("s", "54=2|44=203")
    other.enter("b", "44=203")
    expect(line.take(), "8|150=D|39=0|378=213|99=201")


def test_an_auction_fill(rig, line, other):
    rig.phase("opening_call")
    line.rest("a", "44=200")
    other.rest("s", "54=2|44=200")
    rig.uncross()
    expect(line.take(), "8|150=F|378=108|574=7|851=4")


def test_a_sweep_takes_the_midpoint_first(line, other):
    other.rest("bid", "44=199")
    other.rest("ask", "54=2|44=201")
    other.rest("dark", "54=2|38=40|40=1|30388=1")
    expect(line.enter("a", "44=201|30388=2"), "8|31=200|32=40|574=12", "8|31=201|32=60|574=4")


def test_self_match_prevention_deletes_the_resting_order(line):
    line.rest("a", "54=2|44=200|1624=1|1625=2|28744=9")
    reports = line.enter("b", "44=200|1624=1|1625=2|28744=9")
    expect(reports, "8|11=b|150=0", "8|11=a|150=4|378=103|2523=1")


def test_requests_in_a_freeze_are_pending_and_then_applied(rig, line):
    specialist = Actor("BANK")
    line.rest("a", "44=199", FLOOR)
    line.rest("b", "44=199", FLOOR)
    rig.venue.execute(Freeze(specialist, FLOOR_KEY, True))
    expect(line.enter("c", "44=199", FLOOR), "8|150=A|39=A|378=138")
    expect(line.send("G", order("d", "41=a|44=198", FLOOR)), "8|150=E|39=E|378=139|11=d|41=a")
    expect(line.send("F", request("11=e|41=b", FLOOR)), "8|150=6|39=6|378=197|11=e|41=b")
    expect(line.send("F", request("11=f|41=b", FLOOR)), "8|150=6")
    rig.venue.execute(Freeze(specialist, FLOOR_KEY, False))
    expect(
        line.take(),
        "8|11=c|150=0|378=141",
        "8|11=d|150=5|378=142|44=198",
        "8|11=e|150=4|378=199",
        "j|372=F|379=f|380=10000",
    )


def test_another_session_of_the_member_cancels_by_order_id(rig, line, other):
    number = line.rest("a", "44=199")
    expect(other.send("F", request(f"11=x|37={number}")), "j|380=10000")
    expect(rig.trading("LF2").send("F", request(f"11=x|37={number}")), "8|150=4|11=x|41=a")
    expect(line.take(), f"8|150=4|37={number}")


@pytest.mark.parametrize(
    ("terms", "code", "text"),
    [
        ("44=199.995", 210, "Price (44) = 199.995 is refused: the tick here is 0.01"),
        ("44=-1", 210, "Price (44) = -1"),
        ("", 210, "Price (44) is missing"),
        ("44=199|38=0", 210, "OrderQty (38) = 0"),
        ("44=199|38=1.5", 210, "a quantity is a whole number"),
        ("40=3", 210, "StopPx (99) is missing"),
        ("40=1|99=201", 210, "a stop order has 40=3"),
        ("44=199|211=1", 210, "only a trailing stop"),
        ("44=199|18=a", 210, "has OrdType P or 3"),
        ("40=P", 210, "PegOffsetValue (211) is missing"),
        ("40=1|1138=10", 210, "an iceberg has 40=2"),
        ("44=199|1084=1", 210, "DisplayQty (1138) is missing"),
        ("44=199|1138=10|1084=3", 210, "DisplayLowQty (1085) is missing"),
        ("44=199|1138=10|1085=5|1086=20", 210, "it is 3 where 1085 and 1086"),
        ("44=199|18=Q|59=1", 210, "lasts for the day only"),
        ("44=199|18=Q|59=6|432=20160330", 210, "lasts for the day only"),
        ("44=199|18=H Q", 210, "persistent (H) or not (Q)"),
        ("44=199|18=6|59=3", 210, "neither IOC nor FOK"),
        ("44=199|59=6", 210, "ExpireDate (432) is missing"),
        ("44=199|59=6|432=20160230", 210, "the calendar has no such day"),
        ("44=199|432=20160330", 210, "only a good-till-date order"),
        ("44=199|386=1|336=1|625=105", 210, "no special auctions"),
        ("44=199|386=2|336=1|625=2|336=1|625=4", 210, "NoTradingSessions (386) = 2"),
        ("44=199|117=q", 210, "no private quotes"),
        ("44=199|25007=" + "x" * 65, 210, "at most 64 bytes"),
    ],
)
def test_a_refused_order_gets_a_business_reject_that_says_why(line, terms, code, text):
    (refusal,) = expect(line.enter("a", terms), f"j|372=D|379=a|380={code}")
    assert text in refusal[58]


def test_a_clordid_has_at_most_20_characters(line):
    line.rest("x" * 20, "44=199")
    expect(line.enter("x" * 21, "44=199"), "j|380=210")


def test_a_clordid_is_unique_among_the_live_orders_of_an_instrument(line):
    expect(line.enter("a", "44=0.001"), "j|380=210")
    first = line.rest("a", "44=199")
    expect(line.enter("a", "44=199"), "j|380=10002")
    expect(line.enter("a", "44=199|59=3"), "8|150=4|378=105")
    second = line.rest("a", "44=199", FUND_EUR)
    line.rest("b", "44=199")
    expect(line.send("G", order("a", "41=b|44=198")), "j|380=10002")
    expect(line.send("G", order("a", "41=a|44=198")), f"8|150=5|11=a|41=a|37={first}")
    expect(line.send("F", request("11=a|41=a")), f"8|150=4|37={first}")
    expect(line.send("G", order("c", "41=a|44=198", FUND_EUR)), f"8|150=5|37={second}")
    line.rest("a", "44=199", FUND_EUR)
    line.rest("a", "44=199")


def test_and_is_free_again_after_a_fill_a_mass_cancel_and_a_reset(rig, line, other):
    line.rest("a", "44=199")
    other.enter("s", "54=2|44=199")
    line.take()
    line.rest("a", "44=199|18=Q")
    line.send("UCA", request("11=m|1374=7"))
    line.rest("a", "44=199")
    rig.venue.reset()
    line.rest("b", "44=199")
    line.rest("a", "44=199")


@pytest.mark.parametrize(
    ("before", "after", "text"),
    [
        ("18=Q", "18=H", "ExecInst (18) = H is refused: the order stays non-persistent"),
        ("18=Q", "", "ExecInst (18) is missing"),
        ("", "18=Q", "the order stays persistent"),
        ("", "386=1|336=1|625=4", "the order stays without a trading restriction"),
        ("386=1|336=1|625=4", "386=1|336=1|625=8", "TradingSessionSubID (625) = 8"),
        ("386=1|336=1|625=4", "", "the order stays closing_auction_only"),
    ],
)
def test_a_replace_changes_neither_persistence_nor_restriction(line, before, after, text):
    line.rest("a", f"44=199|{before}")
    (refusal,) = expect(line.send("G", order("b", f"41=a|44=199|{after}")), "j|380=210|379=b")
    assert text in refusal[58]


def test_one_price_level_is_one_report_and_one_match_id(rig, line, other):
    copy = rig.logon(LOGON, sender="COPY")
    for name, price in (("s1", 200), ("s2", 200), ("s3", 201), ("s4", 201)):
        other.rest(name, f"54=2|38=20|44={price}")
    low, high = expect(
        line.enter("a", "44=201|59=3"),
        "8|150=F|39=1|378=101|31=200|32=40|14=40",
        "8|150=F|39=4|378=105|31=201|32=40|14=80|151=0",
    )
    assert low[880] != high[880]
    assert [fill[880] for fill in other.take()] == [low[880]] * 2 + [high[880]] * 2
    captures = copy.take()
    steps = [(fill[880], fill[527]) for fill in (low, low, high, high)]
    assert [(capture[880], capture[1506]) for capture in captures] == steps
    assert len({capture[1003] for capture in captures}) == 4


def test_a_broken_trade_names_the_fill_that_it_was_part_of(rig, line, other):
    line.rest("a", "44=200|1138=10")
    line.rest("b", "44=200|38=10")
    other.enter("s", "54=2|38=40|44=200")
    fill, _ = expect(line.take(), "8|11=a|32=30|378=155", "8|11=b|32=10|378=108")
    rig.cancel_trade(4)
    expect(line.take(), f"AE|856=7|1506={fill[527]}|880={fill[880]}|32=10", "8|150=D|378=8")


def test_a_client_id_has_at_most_64_bytes(line):
    parties = f"453=2|448={'7' * 65}|447=P|452=3|448=101|447=D|452=36"
    expect(line.enter("a", "44=199", parties=parties), "j|380=210")


@pytest.mark.parametrize(("phase", "terms"), [("opening_call", "59=3"), ("closed", "59=0")])
def test_what_the_phase_does_not_admit(rig, line, phase, terms):
    rig.phase(phase)
    expect(line.enter("a", f"44=199|{terms}"), "j|380=10011")


def test_a_refused_cancel_or_replace_gets_a_business_reject_too(line):
    line.rest("a", "44=199")
    expect(line.send("F", request("11=b|41=nothing")), "j|372=F|379=b|380=10000")
    expect(line.send("F", request("11=c|41=a", FUND_EUR)), "j|380=10000")
    expect(line.send("G", order("d", "41=a|44=199|54=2")), "j|372=G|379=d|380=210")
    expect(line.send("F", request("11=e|41=a")), "8|150=4")
    expect(line.send("G", order("f", "41=a|44=198")), "j|372=G|380=10000")


def test_the_operator_can_have_the_next_order_refused(rig, line):
    rig.desk.applications["LF1"].refuse_next()
    expect(line.enter("a", "44=199"), "j|380=210")
    line.rest("b", "44=199")


def test_a_quote_request_is_acknowledged_and_reaches_the_sponsor(rig, line):
    sponsor = rig.standard()
    entry = f"146=1|{SAP}|54=1|38=500|{trader()}"
    expect(line.send("R", f"{entry}|131=r1"), "U28|372=R|30379=r1|45=3")
    expect(sponsor.take(), "R|38=500")
    expect(line.send("R", f"{entry}|131=r2|1171=Y"), "j|379=r2|380=210")
    expect(line.send("R", "146=0|131=r3"), "j|379=r3|380=210")
    expect(line.send("R", f"{entry}|131={'r' * 65}"), "j|380=210")
    rig.phase("post_trading")
    expect(line.send("R", f"{entry}|131=r4"), "j|379=r4|380=10011")


def test_members_on_both_dialects_trade_with_each_other(rig, line):
    stock = rig.standard()
    expect(stock.send("D", "11=s|55=SAP|54=2|38=100|40=2|44=200|60=<now>"), "8|150=0")
    (bought,) = expect(line.enter("a", "44=200"), "8|150=F|39=2|31=200")
    expect(stock.take(), "8|11=s|150=F|39=2|31=200|32=100")
    trade = rig.venue.journal.trade(int(bought[880]))
    assert (trade.buyer, trade.seller) == ("BROKER", "BANK")
