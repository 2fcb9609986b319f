"""What `rulebook = "t7"` adds, as FIX LF tells it."""

import pytest

from tests.support.line import Line, expect
from tests.support.t7 import LOGON, SAP, TODAY, VENUE, T7Rig, order

SMP = "1624=1|1625=2|28744=9"


@pytest.fixture
def rig():
    rig = T7Rig(TODAY)
    yield rig
    rig.venue.close()


def test_orders_that_opt_in_trade_at_the_closing_price(rig, line, other):
    copy = rig.logon(LOGON, sender="COPY")
    rig.phase("closing_call")
    line.rest("a", "44=201|30625=Y")
    line.rest("out", "44=201")
    expect(line.send("G", order("b", "41=a|44=201|38=90")), "8|150=5|30625=Y")
    other.rest("s", "54=2|38=10|44=201")
    rig.uncross()
    expect(line.take(), "8|11=b|150=F|31=201|574=7", "8|11=b|150=D|378=122")
    other.take(), copy.take()
    expect(other.enter("t", "54=2|38=500|44=190|30625=Y"), "8|150=F|31=201|32=80|378=101")
    expect(line.take(), "8|11=b|39=2|378=108")
    expect(copy.take(), "AE|28610=5|31=201")


@pytest.mark.parametrize("config", [VENUE, TODAY], ids=["fwb", "t7"])
def test_each_new_peak_is_drawn_between_its_bounds(config):
    rig = T7Rig(config)
    line, other, peaks = rig.trading(), rig.trading("OTHER"), [10]
    line.rest("a", "44=200|38=5000|1138=10|1084=3|1085=20|1086=60")
    for number in range(12):
        other.enter(number, f"54=2|44=200|38={peaks[-1]}")
        (fill,) = expect(line.take(), "8|150=F|378=155")
        peaks.append(int(fill[1138]))
    assert all(20 <= peak <= 60 for peak in peaks[1:]) and len(set(peaks)) > 4


@pytest.mark.parametrize(
    ("config", "mode", "incoming", "resting"),
    [
        (TODAY, 1, "150=4|39=4|378=103|2523=1", None),
        (TODAY, 2, "150=0|38=100", "150=4|378=103|2523=1"),
        (TODAY, 3, "150=0|378=101|38=70|151=70|2523=1", "150=4|378=103|2523=1"),
        (VENUE, 3, "150=4|378=103|2523=1", "150=4|378=103|2523=1"),
    ],
    ids=["incoming", "resting", "reduce both", "both"],
)
def test_a_self_match_is_prevented_as_the_incoming_order_says(config, mode, incoming, resting):
    line = T7Rig(config).trading(logon={1408: "14.1"})
    line.rest("a", f"54=2|38=30|44=200|{SMP}")
    reports = line.enter("b", f"44=200|{SMP}|31625={mode}")
    expect(reports, f"8|11=b|{incoming}", *[f"8|11=a|{resting}"] * bool(resting))


def test_a_resting_market_order_has_no_reason_of_its_own_in_13_1(line, other):
    line.rest("a", "40=1")
    other.enter("s", "54=2|44=200")
    expect(line.take(), "8|150=F|378=108")


def test_a_cross_request_is_acknowledged_and_the_market_is_told(rig, line):
    stock = Line(rig, "STOCK", "FIX.4.4", 1)
    stock.logon()
    stock.send("V", "262=m|263=1|264=0|267=1|269=0|146=1|55=SAP")
    parties = "1116=1|1117=101|1118=D|1119=36"
    expect(line.send("UDS", f"{parties}|{SAP}|38=500|2672=7"), "U28|372=UDS|30379=7")
    (notice,) = stock.take()
    assert b"500" in notice.raw and b"LF1" not in notice.raw
    expect(line.send("UDS", f"{parties}|{SAP}|38=0|2672=8"), "j|380=210|379=8")
    expect(line.send("UDS", f"{parties}|38=5|2672=9"), "j|380=210|379=9")
    expect(line.send("UDS", f"{parties.replace('101', '102')}|{SAP}|38=5|2672=9"), "j|380=6")


def test_no_restatement_ends_on_a_day_without_trading():
    rig = T7Rig(
        TODAY.replace("instrument_defaults = {", 'instrument_defaults = { schedule = "xetra",')
    )
    line = rig.trading()
    line.rest("a", "44=199|59=1")
    rig.advance_to("2016-03-20T23:00")
    assert line.take() == []
    rig.advance_to("2016-03-21T07:00")
    expect(line.take(), "8|150=D|378=1", "h|1300=52984|30075=20160321", "h|1300=7", "h")
