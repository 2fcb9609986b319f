"""An instruction that would change how an order or quote trades is honoured or refused."""

import re

import pytest

from fix_specs import Version, tags
from tests.support.line import expect
from tests.support.trading import Floor

CHANGE_TRADING = """
    152=2000 516=0.5 168=20160318-15:00:00 210=10 388=1 389=0.5 211=1 835=1 837=1 1094=4 1098=MINI
    847=1 849=10 957=1|958=a 1089=10 1090=1 1092=1 1082=5 1083=1 1084=2 1085=5 1087=5 1088=5 1608=5
    1101=3 1102=201 1103=DAX 1107=1 1110=201 1111=1 1112=5 1113=1 1629=60 1385=1 1080=7 1810=1
    2676=1 1803=1 232=1|233=MINQTY|234=50 1461=1|1462=BANK 1624=1|1625=2|1626=1 1868=1|1869=1|1870=1
    63=1 121=Y 192=5 640=201 423=9 854=2 167=OPT 555=1 336=AFTER-HOURS 336=closing_call 336=3
    31625=3 2964=1 28744=1|2362=2 432=20160401 59=1|432=20160401 126=20160401-10:00:00 111=10|1084=4
    386=2|336=1|625=2|336=1|625=4 111=0|1084=3
"""
HARMLESS = """
    21=3 58=hello 60=20000101-00:00:00 63=0 64=20160322 75=20160318 76=DESK 77=O 100=XETR 114=N
    121=N 140=199 152=0 167=CS 168=20160318-08:00:00 168=<now> 204=0 207=XETR 210=100 211=0 336=1
    336=XETR 376=x 377=N 389=0 423=2 432=20160318 526=x 529=1 581=1 583=x 854=0 1028=N 1031=ADD
    1084=1 1089=1 1090=0 1091=Y 1107=2 1111=2 1724=5 2593=1|2594=4|2595=Y 9999=x 30625=N
"""
# FIX 5.0 SP2's values of ExecInst, by their names there.
PERMITTED = """
    NOT_HELD WORK HELD OK_TO_CROSS DO_NOT_INCREASE DO_NOT_REDUCE NON_NEGOTIABLE NETTING TRADE_ALONG
    CUSTOMER_DISPLAY_INSTRUCTION IGNORE_PRICE_VALIDITY_CHECKS EXTERNAL_ROUTING_ALLOWED
    EXTERNAL_ROUTING_NOT_ALLOWED BEST_EXECUTION IGNORE_NOTIONAL_VALUE_CHECKS ALLOW_FACILITATION
    PARTICIPATE_DO_NOT_INITIATE MID_PRICE_PEG REINSTATE_ON_SYSTEM_FAILURE CANCEL_ON_SYSTEM_FAILURE
    REINSTATE_ON_TRADING_HALT REINSTATE_ON_CONNECTION_LOSS CANCEL_ON_CONNECTION_LOSS
"""


def names_a_tag_of(fields, text):
    return any(
        f"({tag})" in text for tag in [*re.findall(r"(\d+)=", fields), tags.MatchInstCrossID]
    )


def test_all_or_none_is_refused_as_unsupported(floor):
    floor["BROKER2"].sell("10@200")
    (refusal,) = expect(floor["BROKER1"].buy("100@200", "18=G"), "8|150=8|103=11")
    assert "ExecInst (18) = G is refused: it is not supported" in refusal[58]
    assert floor.trades() == []


def test_each_value_of_exec_inst_is_honoured_harmless_or_refused(floor, stock):
    values = stock[Version.FIX50SP2].fields[tags.ExecInst].values
    line = floor["BROKER1"]
    taken = {name for code, name in values.items() if line.buy("1@199", {18: code})[0][150] == "0"}
    assert taken == set(PERMITTED.split())
    expect(line.buy("1@199", "18=1 G"), "8|150=8")
    expect(line.buy("1@199", "18=Q K"), "8|150=0")
    expect(line.buy("1@199", "18=Q J"), "8|150=8")


def test_what_would_change_how_an_order_trades_is_refused_on_entry_and_in_a_replace(version, stock):
    line = Floor(version, stock=stock)["BROKER1"]
    (order,) = line.buy("100@199")
    for fields in CHANGE_TRADING.split():
        (refusal,) = line.buy("100@199", fields)
        assert refusal[150] == "8", fields
        assert names_a_tag_of(fields, refusal[58]) or "(1138)" in refusal[58], refusal[58]
        assert line.replace(order, "100@199", fields)[0].msg_type == "9", fields


def test_what_merely_describes_an_order_is_ignored(floor):
    for fields in HARMLESS.split():
        assert floor["BROKER1"].buy("100@199", fields)[0][150] == "0", fields
    assert floor.book() == ([f"{100 * len(HARMLESS.split())}@199"], [])


def test_trade_at_close_is_refused_where_there_is_none(floor):
    assert "(30625) = Y is refused" in floor["BROKER1"].buy("1@199", "30625=Y")[0][58]


def test_fix_50s_own_tags_do_what_the_venues_do(floor):
    line = floor["BROKER1"]
    expect(line.buy("10@M", "40=P|1094=2"), "8|150=0|18=M")
    expect(line.buy("10@M", "40=P|1094=8|211=3"), "8|150=0|18=a|99=203")
    expect(line.buy("10@199", "18=o"), "8|150=0|18=Q")
    line.sell("5@201", "2362=desk")
    expect(line.buy("5@201", "2362=desk|2964=1"), "8|150=0", "8|150=4")


def test_self_match_prevention_holds_in_the_midpoint_book(floor):
    floor["BROKER2"].buy("1@199")
    floor["BROKER2"].sell("1@201")
    floor["BROKER1"].buy("10@M", "30388=1|28744=7")
    floor["BROKER1"].sell("10@M", "30388=1|28744=7")
    assert floor.trades() == []
    floor["BROKER2"].buy("10@M", "30388=1|28744=7")
    assert floor.trades() == ["10@200"]


@pytest.mark.parametrize("quote_first", [True, False])
def test_self_match_prevention_holds_between_an_order_and_a_quote(floor, quote_first):
    line = floor["SPONSOR"]
    steps = [
        lambda: line.quote("200@199", "200@201", "28744=7"),
        lambda: line.buy("5@201", "28744=7"),
    ]
    for step in steps if quote_first else reversed(steps):
        step()
    assert floor.trades() == []


def test_self_match_prevention_holds_for_each_entry_of_a_mass_quote(floor):
    line = floor["SPONSOR"]
    line.buy("5@201", "28744=7")
    line.send("i", "117=q|28744=7|296=1|302=1|295=1|299=e|55=SAP|132=199|133=201|134=200|135=200")
    assert floor.trades() == [] and floor.book() == (["200@199"], ["200@201"])


def test_a_quote_takes_no_instruction_that_it_would_not_follow(floor):
    line = floor["SPONSOR"]
    refused = "18=G 18=H 18=M 110=50 647=50 648=50 111=10 111=0 1084=4 99=198 40=1 625=2 30388=1"
    refused += " 100=BLOCK 1171=Y 30625=Y 1749=900 2403=2 63=1 432=20160401 62=20160318-08:00:00"
    for fields in refused.split():
        assert line.quote("200@199", "200@201", fields)[0][297] == "5", fields
    assert floor.book() == ([], [])
    for fields in ("18=Q", "18=1", "40=2", "59=0", "110=0", "645=198", "1171=N", "336=1"):
        assert line.quote("200@199", "200@201", fields)[0][297] == "0", fields


def test_an_instruction_on_a_later_entry_of_a_mass_quote_is_seen(floor):
    entry = "55={}|132=199|133=201|134=200|135=200|59={}"
    entries = f"299=a|{entry.format('SAP', 0)}|299=b|{entry.format('MINI', 3)}"
    (answer,) = floor["SPONSOR"].send("i", f"117=q|296=1|302=1|295=2|{entries}")
    assert [368 in entry for entry in answer.entries(299)] == [False, True]


@pytest.mark.parametrize("mass", [False, True])
def test_a_quote_ends_at_its_valid_until_time(floor, mass):
    line, sides = floor["SPONSOR"], "55=SAP|132=199|133=201|134=200|135=200"
    if mass:
        line.send("i", f"117=q|296=1|302=1|367=20160318-09:00:30|295=1|299=e|{sides}")
    else:
        line.send("S", f"117=q|{sides}|62=20160318-09:00:30")
    floor.advance_to("2016-03-18T10:00:29")
    assert floor.book() == (["200@199"], ["200@201"])
    floor.advance_to("2016-03-18T10:00:30")
    assert floor.book() == ([], [])
    expect(line.take(), "AI|117=q|297=7")


def test_a_mass_cancel_is_not_widened_by_a_filter_that_the_venue_lacks(floor):
    floor["BROKER1"].buy("1@199")
    expect(floor["BROKER1"].send("q", "11=m|530=7|1461=1|1462=101|1464=12"), "r|531=0")
    assert floor.book() == (["1@199"], [])


def test_a_quote_in_continuous_auction_post_trading_is_refused(version):
    floor = Floor(version)
    floor.phase("post_trading", "CERT")
    (answer,) = floor["ISSUER"].quote("10@199", "10@201", "55=CERT")
    assert answer[297] == "5" and "post_trading" in answer[58]
