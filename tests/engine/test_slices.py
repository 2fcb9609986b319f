"""No command keeps the exchange for long: it is refused, or its work is stored and sliced."""

from datetime import time

import pytest

from engine import commands, events, ledger
from engine.basics.phases import Phase
from engine.basics.refusals import Reason
from engine.basics.schedule import XETRA_DAY, Schedule, Step
from engine.commands import OPERATOR
from engine.dark import eligibility
from engine.entry import validation
from engine.orders import SELL, BookType, OrderType, Restriction, Status, Terms, Validity
from engine.supervision.interruptions import Release
from tests.support.bench import (
    ISIN,
    KEY,
    Bench,
    actor,
    at,
    continuous,
    instrument,
    market_maker,
    percent,
    price,
)

SLICE, MANY = 20, 100


@pytest.fixture
def small_slices(monkeypatch):
    monkeypatch.setattr(ledger, "SLICE", SLICE)


def sliced(market, start, restart):
    """Every event of a command, or of a move of the clock, with or without restarts in between."""
    until = market.now if isinstance(start, commands.Command) else at(start)
    answers = [market.begin(start)] if isinstance(start, commands.Command) else []
    while market.exchange.ledger.timers.next_due <= until:
        answers.append(market.step(until))
        if restart and len(answers) in (1, 3):
            market.restart()
    assert len(answers) > 3
    assert max(map(len, answers)) <= 2 * SLICE
    return type(answers[0])(event for answer in answers for event in answer)


def sell(quantity, limit):
    return commands.EnterOrder(actor("SELLER"), KEY, b"id", SELL, quantity, price(limit), Terms())


@pytest.mark.usefixtures("small_slices")
@pytest.mark.parametrize("restart", [False, True], ids=["running", "restarted"])
class TestInSlices:
    @pytest.mark.parametrize(
        "start",
        [
            commands.CancelOrders(actor("BUYER")),
            commands.SessionLost(actor("BUYER")),
            commands.SetPhase(OPERATOR, KEY, Phase.HALTED),
            commands.SetPhase(OPERATOR, KEY, Phase.SUSPENDED),
            commands.SuspendMember(OPERATOR, "BUYER", True),
            "2016-03-19T00:00:00",
        ],
        ids=lambda start: type(start).__name__,
    )
    def test_a_deletion_in_bulk(self, start, restart):
        market = continuous()
        for _ in range(MANY):
            market.buy("1@199", persistent=False)
        assert len(sliced(market, start, restart).of(events.OrderCancelled)) == MANY
        assert not market.restart().market.orders

    def test_an_auction(self, restart):
        market = continuous(phase="opening_call", bids="1@201 " * MANY, asks=f"{MANY}@201")
        answer = sliced(market, commands.Uncross(OPERATOR, KEY), restart)
        assert (answer.trades, answer.phases) == (["1@201"] * MANY, [Phase.CONTINUOUS])
        assert len({e.trade.match_id or e.trade.id for e in answer.of(events.Traded)}) == 1

    def test_a_cascade(self, restart):
        market = continuous(bids=f"1@199 {MANY}@198")
        stops = [market.sell("1@M", stop_price=199).id for _ in range(MANY)]
        answer = sliced(market, sell(1, 199), restart)
        assert (answer.triggered, answer.trades) == (stops, ["1@199"] + ["1@198"] * MANY)

    def test_trailing_stops(self, restart):
        market = continuous(bids="1@205")
        for _ in range(MANY):
            market.sell("1@M", type=OrderType.TRAILING_STOP, trail=2)
        moved = sliced(market, sell(1, 205), restart).of(events.OrderRestated)
        assert [event.order.stop for event in moved] == [price(203)] * MANY

    def test_a_step_of_many_instruments(self, restart):
        schedule = Schedule((Step(time(10), Phase.PRE_TRADING), XETRA_DAY.steps[-1]))
        isins = [ISIN, *(f"DE{n:010}" for n in range(MANY - 1))]
        market = Bench([instrument(isin=isin, schedule=schedule) for isin in isins])
        assert sliced(market, "2016-03-18T10:00:00", restart).phases == ["pre_trading"] * MANY

    def test_the_restatement(self, restart):
        market = continuous()
        orders = {
            market.buy("1@199", validity=Validity.GOOD_TILL_CANCELLED).id for _ in range(MANY)
        }
        answer = sliced(market, "2016-03-19T00:00:00", restart)
        assert {event.order.id for event in answer.of(events.OrderRestated)} == orders
        assert type(answer[-1]) is events.RestatementEnded


@pytest.mark.usefixtures("small_slices")
def test_meanwhile_that_instrument_holds_orders_back_and_others_trade_on():
    other = instrument(isin="DE0005557508")
    market = Bench([instrument(), other]).fill(bids="1@199 " * MANY)
    market.buy("1@200", "OTHER", instrument=other.key)
    market.begin(commands.CancelOrders(actor("BUYER")))
    [held] = market.begin(sell(1, 199))
    assert held.order.status is Status.PENDING_NEW
    elsewhere = commands.EnterOrder(actor("SELLER"), other.key, b"id", SELL, 1, price(200), Terms())
    assert market.begin(elsewhere).trades == ["1@200"]
    assert market.begin(commands.Uncross(OPERATOR, KEY)).refusal.reason is Reason.THROTTLED
    assert market.wait(0).trades == []
    assert market.book() == ("", "1@199")


def icebergs():
    market = continuous()
    for _ in range(100):
        market.sell("10000@200", peak=1)
    return market


def test_an_order_with_too_many_fills_is_refused_up_front():
    market = icebergs()
    for quantity in (1_000_000, 10_001):
        assert "more than 10000 orders and peaks" in market.buy(f"{quantity}@M").refused
    assert len(market.buy("10000@M").trades) == 10_000


def test_a_triggered_order_leaves_the_rest_to_an_interruption():
    market = icebergs()
    market.buy("999999@M", stop_price=200)
    answer = market.buy("1@200")
    assert (len(answer.trades), answer.phases) == (10_001, [Phase.VOLATILITY_CALL])
    assert len(market.wait(120).trades) == 100


@pytest.mark.parametrize(
    ("module", "limit", "build", "terms"),
    [
        (validation, "MAX_PHASE_BOUND", continuous, {"restriction": Restriction.AUCTION_ONLY}),
        (validation, "MAX_QUOTE_STOPS", market_maker, {"stop_price": 210}),
        (eligibility, "MAX_SIDE", continuous, {"book": BookType.MIDPOINT}),
        (eligibility, "MAX_SIDE", continuous, {"book": BookType.BLOCK}),
    ],
)
def test_what_is_not_sliced_is_limited(monkeypatch, module, limit, build, terms):
    monkeypatch.setattr(module, limit, 2)
    market = build()
    assert [bool(market.buy("10@199", **terms).refused) for _ in range(3)] == [False, False, True]
    assert not market.replace(1, "20@199", **terms).refused
    assert not market.buy("10@199").refused


@pytest.mark.usefixtures("small_slices")
def test_a_second_release_does_not_disturb_the_trades_of_the_first():
    market = continuous(asks=f"{MANY}@300", bids="1@300 " * MANY, dynamic_range=percent(2))
    market.wait(120)
    release = Release(OPERATOR, KEY, force=True)
    answers = market.begin(release), market.begin(release), market.wait(0)
    assert (sum(len(answer.trades) for answer in answers), market.phase) == (MANY, "continuous")
