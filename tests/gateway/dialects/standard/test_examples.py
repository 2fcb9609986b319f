"""Deutsche Börse's published matching examples, entered and observed over FIX.

`300@200` is quantity and limit, M a market order, MTL market-to-limit, and `h` marks a hidden one.
"""

import pytest

from engine.basics.prices import parse_price
from tests.support.line import expect
from tests.support.trading import Book, Floor, fills

BUY, SELL = 1, 2


def table(text):
    rows = [[cell.strip() for cell in line.split("|")] for line in text.strip().splitlines()]
    return [pytest.param(*row[1:], id=row[0]) for row in rows]


def enter(line, side, size, fields=""):
    return line.order(side, size.removesuffix("h"), fields + "|111=0" * size.endswith("h"))


def rest(floor, bids, asks, fields=""):
    """BROKER2's orders, oldest first. Returns their acknowledgements."""
    orders = [(BUY, bid) for bid in bids.split()] + [(SELL, ask) for ask in asks.split()]
    return [expect(enter(floor["BROKER2"], *order, fields), "8|150=0")[0] for order in orders]


def traded(reports, side):
    """The prices and the volume of one side's fills."""
    sizes = [fill.split("@") for fill in fills(m for m in reports if m[54] == str(side))]
    return {price for _, price in sizes}, sum(int(quantity) for quantity, _ in sizes)


AUCTIONS = """
A1  | 200@202 200@201 300@200 | 400@197 200@198 100@200 | 200   | 200 | 700 |
A2  | 400@202 200@201         | 200@198 300@199         | 200   | 201 | 500 | buy 100
A3  | 300@202 200@201         | 200@198 400@199         | 200   | 199 | 500 | sell 100
A4  | 100@M 100@199           | 100@M 100@202           | 199   | 199 | 100 | buy 100
A5  | 100@M 100@199           | 100@M 100@202           | 200   | 199 | 100 | buy 100
A6  | 100@M 100@199           | 100@M 100@202           | 200.5 | 202 | 100 | sell 100
A7  | 300@202 200@201         | 200@198 300@199         | 200   | 201 | 500 |
A8  | 300@202 200@201         | 200@198 300@199         | 202   | 201 | 500 |
A9  | 300@202 200@201         | 200@198 300@199         | 198   | 199 | 500 |
A10 | 900@M                   | 800@M                   | 200   | 200 | 800 | buy 100
A12 | 300@200 300@200         | 400@200                 | 200   | 200 | 400 | buy 200
"""


@pytest.mark.parametrize("bids, asks, reference, price, volume, surplus", table(AUCTIONS))
def test_auction(bids, asks, reference, price, volume, surplus):
    floor = Floor(sap={"reference_price": reference})
    floor.phase("opening_call")
    rest(floor, bids, asks)
    seen = Book(floor["BANK"].market_data())
    assert (seen.figure("4")[270], seen.figure("4")[271]) == (price, volume)
    assert (seen.figure("A") or {58: "surplus "})[58] == f"surplus {surplus}"
    floor.uncross()
    reports = floor["BROKER2"].take()
    assert traded(reports, BUY) == traded(reports, SELL) == ({price}, int(volume))


def test_a11_a_hidden_bid_stays_out_of_the_published_spread(floor):
    floor.phase("opening_call")
    rest(floor, "80@200h 80@199", "80@201")
    assert floor.book() == (["80@199"], ["80@201"])
    floor.uncross()
    assert floor["BROKER2"].take() == []


def test_a12_the_older_bid_is_filled_first(floor):
    floor.phase("opening_call")
    older, newer, _ = rest(floor, "300@200 300@200", "400@200")
    floor.uncross()
    bought = [(m[11], m[32]) for m in floor["BROKER2"].take() if m[54] == "1"]
    assert bought == [(older[11], "300"), (newer[11], "100")]


# The book, the incoming order, its trades, and the visible bids and asks afterwards.
CONTINUOUS = """
C1  | 6000@M             |                 | sell 6000@M   | 6000@200 | /
C2  | 6000@200           |                 | sell 6000@M   | 6000@200 | /
C3  |                    | 6000@200        | buy 6000@M    | 6000@200 | /
C4  | 6000@M 1000@195    |                 | sell 6000@M   | 6000@200 | 1000@195 /
C5  | 6000@M 1000@202    |                 | sell 6000@M   | 6000@202 | 1000@202 /
C6  |                    | 6000@M 1000@202 | buy 6000@M    | 6000@200 | / 1000@202
C7  |                    |                 | buy 6000@M    |          | 6000@M /
C8  | 6000@M             |                 | sell 6000@MTL | rejected | 6000@M /
C9  | 6000@200           |                 | sell 6000@MTL | 6000@200 | /
C10 |                    | 6000@200        | buy 6000@MTL  | 6000@200 | /
C11 | 6000@M 5000@199    |                 | sell 6000@MTL | rejected | 6000@M 5000@199 /
C12 |                    |                 | sell 6000@MTL | rejected | /
C13 | 6000@M             |                 | sell 6000@195 | 6000@200 | /
C14 | 6000@M             |                 | sell 6000@203 | 6000@203 | /
C15 |                    | 6000@M          | buy 6000@203  | 6000@200 | /
C16 | 6000@199           |                 | sell 6000@198 | 6000@199 | /
C17 |                    | 6000@199        | buy 6000@200  | 6000@199 | /
C18 | 6000@199           |                 | sell 6000@200 |          | 6000@199 / 6000@200
C19 | 6000@M 1000@196    |                 | sell 6000@195 | 6000@200 | 1000@196 /
C20 | 6000@M 1000@202    |                 | sell 6000@199 | 6000@202 | 1000@202 /
C21 |                    | 6000@M 1000@202 | buy 6000@203  | 6000@200 | / 1000@202
C22 |                    | 6000@M 1000@199 | buy 6000@203  | 6000@199 | / 1000@199
C23 |                    |                 | buy 6000@200  |          | 6000@200 /
C24 | 6000@M 1000@202    |                 | sell 1000@203 | 1000@203 | 5000@M 1000@202 /
C26 | 1000@203 1000@202  |                 | sell 3000@MTL | 1000@203 | 1000@202 / 2000@203
C27 | 6000@200h 4000@200 |                 | sell 4000@M   | 4000@200 | /
C28 | 6000@200h 1000@199 |                 | sell 6000@M   | 6000@200 | 1000@199 /
"""


@pytest.mark.parametrize("bids, asks, incoming, trades, afterwards", table(CONTINUOUS))
def test_continuous_trading(floor, bids, asks, incoming, trades, afterwards):
    rest(floor, bids, asks)
    side, size = incoming.split()
    reports = enter(floor["BROKER1"], BUY if side == "buy" else SELL, size)
    assert reports[0][150] == ("8" if trades == "rejected" else "0")
    assert (
        fills(reports) == fills(floor["BROKER2"].take()) == trades.removeprefix("rejected").split()
    )
    assert floor.book() == tuple(levels.split() for levels in afterwards.split("/"))


def test_c25_a_price_outside_the_range_starts_a_volatility_interruption():
    floor = Floor(sap={"dynamic_range_percent": 2})
    rest(floor, "6000@M 1000@202", "")
    floor["BANK"].send("e", "324=s|55=SAP|263=1")
    expect(floor["BROKER1"].sell("1000@220"), "8|150=0|151=1000")
    expect(floor["BANK"].take(), "f|58=volatility_call")


def test_i1_to_i6_icebergs(floor):
    rest(floor, "6000@202 2000@201", "500@203")
    seller, buyer = floor["BROKER1"], floor["BROKER2"]

    def buy(quantity):
        buyer.buy(f"{quantity}@M")
        reports = seller.take()
        assert {report[31] for report in reports} == {"201"}
        return " ".join(f"{report[11]}{report[32]}/{report[151]}" for report in reports)

    def shown():
        return floor.book()[1][0]

    assert fills(seller.sell("50000@201", "11=A|111=10000")) == ["6000@202", "2000@201"]
    assert shown() == "2000@201"
    assert (buy(5000), shown()) == ("A2000/40000 A3000/37000", "7000@201")
    expect(seller.sell("30000@201", "11=B|1138=5000"), "8|150=0")
    assert shown() == "12000@201"
    assert (buy(14000), shown()) == ("A7000/30000 B5000/25000 A2000/28000", "13000@201")
    expect(seller.sell("2000@201", "11=L"), "8|150=0")
    assert shown() == "15000@201"
    assert (buy(23000), shown()) == ("A8000/20000 B5000/20000 L2000/0 A8000/12000", "7000@201")


CONTINUOUS_AUCTIONS = """
K1 | 300@200 200@199 300@198 | 400@197 300@198         | 100@196 100@200   | 198 | 700 | 100
K2 | 600@200                 | 300@197 100@198 100@199 | 200@197 400@201   | 200 | 500 | 100
K3 | 300@202 200@201         | 200@198 300@199         | 100@197 100@203   | 200 | 500 | 0
K4 | 100@200                 | 200@201                 | 300@199 300@202   |     | 0   | 0
K5 | 200@M                   | 100@M                   | 0@199 0@202       | 202 | 100 | 100
K6 | 100@M                   | 100@M                   | 0@199 0@202       | 201 | 100 | 0
K7 | 100@202 100@199         | 100@198 100@201         | 1000@198 1000@202 | 200 | 100 | 0
"""
PROVIDERS = [("CERT", "ISSUER"), ("FUND", "SPEC")]


@pytest.mark.parametrize("symbol, provider", PROVIDERS)
@pytest.mark.parametrize("bids, asks, quote, price, volume, surplus", table(CONTINUOUS_AUCTIONS))
def test_continuous_auction(symbol, provider, bids, asks, quote, price, volume, surplus):
    floor = Floor(every={"tick": 1})
    rest(floor, bids, asks, f"55={symbol}")
    if symbol == "FUND":
        expect(floor["SPEC"].send("U27", "55=FUND|864=1|865=111"), "f|58=freeze")
    answer, *reports = floor[provider].quote(*quote.split(), f"55={symbol}|537=101")
    answer.check("AI", "297=0")
    reports += floor["BROKER2"].take()
    assert traded(reports, BUY) == traded(reports, SELL) == ({price} - {""}, int(volume))
    live = floor["BROKER2"].send("AF", "584=all|585=7")
    left = [m for m in live if m[54] == "1" and price and int(m[44] or price) >= int(price)]
    assert sum(int(order[151]) for order in left) == int(surplus)


@pytest.mark.parametrize("symbol, provider", PROVIDERS)
def test_k8_a_price_without_turnover_is_fixed_at_the_bid(symbol, provider):
    floor = Floor(every={"reference_price": 190})
    seen = Book(floor["BANK"].market_data(symbol, types="26"))
    floor[provider].quote("0@200", "0@202", f"55={symbol}|537=102")
    assert seen.apply(floor["BANK"].take()).trades == ["0@200 price_without_turnover"]
    assert seen.figure("6")[270] == "200"


MIDPOINT = """
M1 | 6000@200 | 6000@203 |            | 6000 6000
M2 | 6000@198 | 6000@197 |            | 6000 6000
M3 | 6000@200 | 8000@197 | 6000@199.5 | 2000
"""


def live_quantities(line):
    return [order[151] for order in line.send("AF", "584=all|585=7")]


@pytest.mark.parametrize("resting, incoming, trades, afterwards", table(MIDPOINT))
def test_midpoint(floor, resting, incoming, trades, afterwards):
    rest(floor, "100@197", "100@202")
    expect(floor["BANK"].buy(resting, "30388=1"), "8|150=0")
    assert fills(floor["BANK"].sell(incoming, "40=P|18=M")) == trades.split() * 2
    assert live_quantities(floor["BANK"]) == afterwards.split()


def test_m4_a_midpoint_outside_the_range_neither_trades_nor_interrupts():
    floor = Floor(sap={"reference_price": 190, "dynamic_range_percent": 2})
    rest(floor, "100@197", "100@202")
    floor["BANK"].buy("6000@200", "30388=1")
    expect(floor["BANK"].sell("6000@199", "30388=1"), "8|150=0")
    expect(floor["BANK"].send("e", "324=s|55=SAP|263=0"), "f|58=continuous")


def test_m5_priority_gives_way_to_a_minimum_quantity(floor):
    rest(floor, "100@197", "100@202")
    floor["BANK"].buy("5000@201", "11=X|30388=1")
    floor["BANK"].buy("4000@200", "11=Y|30388=1|110=3000")
    assert fills(floor["SPONSOR"].sell("6000@199", "30388=1|110=6000")) == ["3000@199.5"] * 2
    assert {m[11]: m[151] for m in floor["BANK"].take()} == {"X": "2000", "Y": "1000"}
    assert fills(floor["SPONSOR"].sell("999@199", "30388=1|59=3")) == ["999@199.5"]
    expect(floor["BANK"].take(), "8|11=X")


P = "60@54.35 180@54.32 140@54.31 540@54.30", "170@54.39 50@54.41h 320@54.46 920@54.49"
Q = f"{P[0]} 100@54.36h", f"{P[1]} 100@54.38h"
R = "100@52.35", "200@54.41 300@54.45 500@56.19 3000@57.00"
S = "600@54.35 200@54.34", "300@54.45"


def best_execution(book, size, reference="54.4", range_end=None):
    keys = {"reference_price": reference}
    if range_end:
        keys["dynamic_range_absolute"] = (parse_price(range_end) - parse_price(reference)) / 10**8
    floor = Floor(sap=keys)
    rest(floor, *book)
    filing = f"117=best|55=SAP|134={size}|135={size}|28751=0.008|28752=0.008"
    expect(floor["BANK"].send("S", f"{filing}|28753=20000|28754=20000"), "AI|117=best|297=0")
    return floor


def bought(floor, quantity):
    return [f"{m[32]}@{m[31]} {m[58]}" for m in floor["BROKER1"].buy(f"{quantity}@M")[1:]]


def reserve(floor):
    return floor.venue.exchange.markets[floor.key()].best_execution.filings["BANK"].ask.reserve


def phase(floor):
    return floor["SPONSOR"].send("e", "324=s|55=SAP|263=0")[0][58]


def test_b1_the_executor_improves_on_the_book_and_leaves_it_alone():
    floor = best_execution(P, 600)
    before = floor.book()
    assert bought(floor, 50) == ["50@54.382 best_execution"]
    generated, _ = expect(floor["BANK"].take(), "8|11=best|150=0|54=2", "8|11=best|32=50|31=54.382")
    assert "generated for the Best Executor" in generated[58]
    assert (floor.book(), reserve(floor)) == (before, 19950)


def test_b2_a_hidden_order_beats_the_executor():
    assert bought(best_execution(Q, 600), 50) == ["50@54.38 continuous"]


def test_b3_the_executor_first_takes_out_the_better_orders():
    floor = best_execution(P, 600)
    assert bought(floor, 500) == ["500@54.423 best_execution"]
    assert fills(floor["BANK"].take()) == ["170@54.39", "50@54.41", "500@54.423"]
    assert reserve(floor) == 19500


def test_b4_an_order_above_the_maximum_size_goes_to_the_book():
    floor = best_execution(P, 600)
    assert {fill.split()[1] for fill in bought(floor, 900)} == {"continuous"}
    assert floor["BANK"].take() == []


def test_b5_out_of_range_it_goes_to_the_book_and_interrupts():
    floor = best_execution(R, 1000, "52.35", "54.29")
    assert (bought(floor, 100), phase(floor)) == ([], "volatility_call")


def test_b6_out_of_range_it_trades_in_the_book_as_far_as_it_can():
    floor = best_execution(R, 1000, "54.45", "55.19")
    assert bought(floor, 1000) == ["200@54.41 continuous", "300@54.45 continuous"]
    assert phase(floor) == "volatility_call"


def test_b7_an_iceberg_counts_with_its_reserve():
    floor = best_execution(S, 1000)
    floor["BROKER2"].sell("5200@54.41", "111=200")
    before = floor.book()
    assert bought(floor, 1000) == ["1000@54.402 best_execution"]
    assert (floor.book(), reserve(floor)) == (before, 19000)
