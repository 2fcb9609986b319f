import pytest

from tests.support.supervised import order, refusal, trade


def test_a_fill_that_is_not_the_last_is_corrected_for_the_order_and_the_record(venue, log_on):
    broker = log_on("BROKER1")
    first = venue.sell("SIE", 10, 100).order
    venue.sell("SIE", 30, 101)
    _, fill, _ = order(broker, "a", "buy", 100, 101, "SIE")
    corrected = venue.post("/api/trades/1/correct", price="99", quantity=5, reason="Typo")
    assert (corrected["price"], corrected["quantity"]) == ("99", 5)
    assert [(t.price, t.quantity) for t in venue.trades()] == [(99, 5), (101, 30)]
    report = broker.expect("8")
    assert (report[150], report[19], report[32], report[31]) == ("G", fill[17], "5", "99")
    assert (report[14], report[151], report[6]) == ("35", "60", "100.71428571")  # 3,525 / 35
    assert venue.get(f"/api/orders/{first.id}")["filled"] == 5


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"quantity": 11}, "from 1 to the traded 10"),
        ({"quantity": 0}, "cancel the trade"),
        ({"price": "0"}, "above 0"),
        ({"price": "100"}, "changes the price or the quantity"),
        ({"price": "99", "reason": ""}, "needs a reason"),
    ],
)
def test_what_is_no_correction_is_refused(venue, change, cause):
    path = f"/api/trades/{trade(venue, 'SIE', 100)}/correct"
    assert cause in refusal(venue, path, **{"reason": "Typo"} | change)[1]


def test_a_cancelled_trade_is_not_corrected(venue):
    path = f"/api/trades/{trade(venue, 'SIE', 100)}"
    venue.post(f"{path}/cancel")
    assert "already cancelled" in refusal(venue, f"{path}/correct", price="99", reason="Typo")[1]


def test_an_order_that_is_done_for_the_day_trades_again_tomorrow(venue, log_on):
    broker = log_on("BROKER1")
    (accepted,) = order(broker, "a", "buy", 10, 100, "SIE", "59=1")
    venue.post(f"/api/orders/{accepted[37]}/done-for-day", reason="Asked for")
    report = broker.expect("8")
    assert (report[150], report[39]) == ("3", "3")
    assert venue.sell("SIE", 10, 100).trades == []
    venue.advance(24 * 3600)
    assert len(venue.sell("SIE", 10, 100).trades) == 1
