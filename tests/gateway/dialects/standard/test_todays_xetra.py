"""`rulebook = "t7"` over FIX and in market data."""

import pytest

from tests.support.line import expect
from tests.support.trading import FIX42, FIX50, Book, Floor, fills

T7 = {"rulebook": "t7"}


@pytest.fixture
def floor(version, stock):
    return Floor(version, stock=stock, every=T7)


def test_a_day_from_pre_trading_through_trade_at_close(version, stock):
    floor = Floor(version, stock=stock, start="2026-03-18T07:45:00", sap=T7 | {"schedule": "xetra"})
    buyer, seller, watcher = floor["BROKER1"], floor["BROKER2"], floor["BANK"]
    heard = watcher.market_data("SAP", "", "0125")

    def at(time):
        floor.advance_to(f"2026-03-18T{time}")
        heard.extend(watcher.take())
        return Book(heard)

    buyer.buy("100@201")
    seller.sell("60@199")
    assert at("08:00:00").sides == ([], [])
    call = at("08:55:00")
    assert call.sides == (["100@201"], ["60@199"])
    assert call.figure("Q" if version == FIX50 else "4")[270] == "201"
    assert at("09:01:00").sides == (["40@201"], [])
    assert fills(buyer.take()) == fills(seller.take()) == ["60@201"]
    assert fills(seller.sell("40@201")) == ["40@201"]

    at("17:31:00")
    buyer.buy("50@202", "30625=Y")
    buyer.buy("7@202")
    seller.sell("20@202")
    closed = at("17:36:00")
    assert closed.figure("5")[270] == "202" and closed.sides == (["30@202"], [])
    seller.take()
    assert fills(seller.sell("5@202")) == []
    answer = seller.sell("25@200", "30625=Y")
    assert fills(answer) == ["25@202"] and answer[-1][58].startswith("trade_at_close")
    assert at("17:36:01").sides == (["5@202"], [])

    over = at("17:45:00")
    assert fills(seller.sell("5@202", "30625=Y")) == []
    assert over.trades == [
        "60@201 opening_auction",
        "40@201 continuous",
        "20@202 closing_auction",
        "25@202 trade_at_close",
    ]
    assert [m[336 if version == FIX42 else 58] for m in heard if m.msg_type == "f"] == [
        *("opening_call", "continuous", "intraday_call", "continuous"),
        *("closing_call", "trade_at_close", "post_trading"),
    ]


def test_random_peaks_lie_between_their_bounds(floor, version):
    (order,) = floor["BROKER1"].buy("10000@200", "1138=100|1084=3|1085=50|1086=150")
    assert "random peaks from 50 to 150" in order[58] and (1085 in order) == (version == FIX50)
    peaks = []
    for _ in range(12):
        (shown,) = floor.book()[0]
        peaks.append(int(shown.split("@")[0]))
        floor["BROKER2"].sell(shown)
    assert peaks[0] == 100 and len(set(peaks)) > 3 and all(50 <= peak <= 150 for peak in peaks)


def test_the_reducing_mode_takes_the_smaller_quantity_from_both(floor):
    floor["BROKER1"].buy("100@200", "11=a|28744=7")
    reports = floor["BROKER1"].sell("30@200", "11=b|28744=7|31625=4")
    assert any(report.has("150=D|378=5|11=a|38=70|151=70|39=0") for report in reports)
    assert any(report.has("150=4|11=b|151=0") for report in reports)
    assert floor.trades() == [] and floor.book() == (["70@200"], [])


def test_a_cross_request_is_told_to_the_market_without_its_author(floor):
    floor["BANK"].market_data()
    bystander = floor["BROKER2"]
    (own,) = expect(floor["BROKER1"].send("UDS", "2672=x1|55=SAP|38=500"), "B|148=Cross request")
    (public,) = expect(floor["BANK"].take(), "B|148=Cross request|58=500 of DE0007164600")
    assert "x1" in repr(own) and "x1" not in repr(public) and "BROKER1" not in repr(public)
    assert bystander.take() == []


def test_a_refusal_names_the_tag():
    line = Floor()["BROKER1"]
    assert "(31625) = 4" in line.buy("1@200", "28744=7|31625=4")[0][58]
    assert "(1086)" in line.buy("1000@200", "1138=100|1084=3|1085=50")[0][58]
    assert "(38)" in expect(line.send("UDS", "2672=x1|55=SAP|38=0"), "j|379=x1")[0][58]
