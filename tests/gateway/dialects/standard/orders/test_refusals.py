"""Text (58) names the rule, the field, the value and what is allowed."""

import pytest

from tests.support.line import expect
from tests.support.trading import FIX42, FIX44, FIX50, Floor

LONG = "x" * 129


@pytest.mark.parametrize(
    "size, fields, text",
    [
        ("1@200.005", "", "§ 29(3): Price (44) = 200.005 is refused: the tick here is 0.01, so "),
        ("1@1.000000001", "", "Price (44) = 1.000000001 is refused: more than 8 decimal places"),
        ("1@12345678901", "", "is refused: more than 10 digits before the decimal point"),
        ("1@0", "", "Price (44) = 0 is refused: prices run from 0.01"),
        ("1@200", {44: None}, "Price (44) is missing"),
        ("1@M", "44=200", "Price (44) = 200 is refused: a market order has no limit"),
        ("1.5@200", "", "OrderQty (38) = 1.5 is refused: a quantity is a whole number"),
        ("-1@200", "", "OrderQty (38) = -1 is refused: it must be at least 1"),
        ("1@200", {38: None}, "OrderQty (38) is missing"),
        (
            "1@200",
            "55=BMW",
            "Symbol (55) = BMW is refused: no such instrument; the venue lists SAP",
        ),
        ("1@200", {55: None}, "Symbol (55) is missing: give a symbol or an ISIN"),
        ("1@200", "55=MINI|48=DE0007164600", "Symbol (55) MINI is another instrument"),
        ("1@200", "54=5", "Side (54) = 5 is refused: it can be 1 (buy), 2 (sell)"),
        ("1@200", "40=7", "OrdType (40) = 7 is refused: it can be 1 (market), 2 (limit), 3 ("),
        ("1@200", "40=P", "OrdType (40) = P is refused: a pegged order has ExecInst (18) M"),
        ("1@200", "59=5", "TimeInForce (59) = 5 is refused: it can be 0 (day), 1 ("),
        ("1@200", "59=6", "§ 143(1)(c): ExpireDate (432) is missing: a good-till-date order ends"),
        ("1@200", "59=6|432=20160231", "(432) = 20160231 is refused: the calendar has no such day"),
        ("1@200", "59=6|126=99991231-23:59:59", "the calendar has no such time"),
        ("1@200", "59=3|55=CERT", "§ 143(3): TimeInForce (59) = 3 (immediate_or_cancel) is"),
        ("9@200", "111=3|55=CERT", "§ 143(3): MaxFloor (111) = 3 (iceberg) is refused"),
        ("9@200", "1138=3|59=1", "(59) = 1 (good_till_cancelled) is refused: iceberg cannot have"),
        ("9@200", "1138=10", "DisplayQty (1138) = 10 is refused"),
        ("9@200", "111=3|1138=4", "MaxFloor (111) gives another peak"),
        ("9@200", "111=3|99=201", "it asks for iceberg, and StopPx (99) for one_cancels_other"),
        ("9@M", "111=3", "OrdType (40) = 1 is refused: MaxFloor (111) asks for iceberg, so 2"),
        ("1@200", "18=6|59=3", "ExecInst (18) 6 makes it book_or_cancel"),
        ("1@200", "18=6|55=MINI", "ExecInst (18) = 6 (book_or_cancel) is refused"),
        ("1@200", "18=H Q", "an order is persistent (H) or not (Q)"),
        ("1@200", "625=202", "TradingSessionSubID (625) = 202 (accept_surplus) is refused"),
        ("1@200", "625=4|59=2", "tag 625 makes it closing_auction_only"),
        ("1@200", "528=A|1815=5", "it says proprietary, and OrderCapacity (528) says customer"),
        ("1@M", "40=3", "StopPx (99) is missing"),
        ("1@M", "40=P|18=a", "PegOffsetValue (211) is missing"),
        ("1@M", "1100=4|1103=NIKKEI|1102=1|1109=U", "TriggerSymbol (1103) = NIKKEI is refused"),
        ("1@M", "1100=4|1103=DAX|1102=1", "(1109) is missing: it can be U (up), D (down)"),
        ("1@M", "1100=4|1103=DAX|1102=1|1109=U|44=9", "OrdType (40) 1 has no limit"),
        ("1@M", "1100=4|1103=DAX|1102=1|1109=U|40=2", "Price (44) is missing"),
        ("9@200", "25125=201", "MaxFloor (111) is missing: a volume discovery order is an"),
        ("9@200", "110=3", "MinQty (110) = 3 is refused: only midpoint and volume discovery"),
        ("9@200", "100=BLOCK|59=1", "§ 30(5): TimeInForce (59) = 1 (good_till_cancelled) is"),
        ("9@200", "100=BLOCK|30388=1", "an order is for the midpoint or the block book"),
        *(("1@200", f"{tag}={LONG}", "at most 128 bytes") for tag in (11, 1, 55, 50, 28744)),
        ("1@200", f"453=1|448={LONG}|452=3", "PartyID (448) = xxx"),
    ],
)
def test_a_refused_order_says_what_to_change(floor, size, fields, text):
    (report,) = expect(floor["BROKER1"].buy(size, fields), "8|150=8|39=8|37=NONE|151=0")
    assert text in report[58].encode("latin-1").decode()
    assert floor.book() == ([], [])


@pytest.mark.parametrize(
    "size, fields, codes",
    [
        ("1@200", "55=BMW", {FIX42: 1, FIX44: 1, FIX50: 1}),
        ("0@200", "", {FIX42: 0, FIX44: 13, FIX50: 13}),
        ("1@200.001", "", {FIX42: 0, FIX44: 99, FIX50: 18}),
        ("1@200", "55=CERT|59=3", {FIX42: 0, FIX44: 11, FIX50: 11}),
    ],
)
def test_the_reason_code_is_the_nearest_that_the_version_has(version, size, fields, codes):
    expect(Floor(version)["BROKER1"].buy(size, fields), f"8|103={codes[version]}")


def test_a_closed_instrument_takes_only_deletions(floor):
    (order,) = floor["BROKER1"].buy("1@200", "59=1")
    floor.phase("closed")
    expect(floor["BROKER1"].buy("1@200"), "8|150=8|103=2")
    expect(floor["BROKER1"].cancel(order), "8|150=4")


def test_a_refusal_repeats_the_order(floor):
    expect(floor["BROKER1"].buy("1@200.001", "59=3"), "8|55=SAP|54=1|38=1|40=2|44=200.001|59=3")


def test_a_side_that_the_version_lacks_comes_back_as_undisclosed():
    expect(Floor(FIX42)["BROKER1"].buy("1@200", "54=G"), "8|150=8|54=7")
