import asyncio
import gc
import weakref
from dataclasses import replace
from random import Random

import pytest

from engine.basics.calendar import HOUR, SECOND
from engine.basics.phases import Model, Phase
from engine.basics.refusals import Refusal
from engine.basics.settings import ExchangeSettings
from engine.basics.ticks import TickTable
from engine.commands import OPERATOR, EnterOrder, EnterQuotes, QuoteEntry, SetPhase
from engine.events import Event, OrderEvent
from engine.orders import BUY, SELL, Status
from gateway.clock import ClockSettings
from gateway.journal import StoreError
from gateway.journal.evidence import evidence_for
from gateway.venue import Venue
from tests.support.bench import FRIDAY, KEY, MEMBERS, actor, at, instrument, parse_order, price
from tests.support.random_day import RandomDay, random_settings

CLOCK = ClockSettings(manual=True, start=at(FRIDAY))
SETTINGS = ExchangeSettings(instruments=(instrument(),), members=MEMBERS)
SESSIONS = {member.id: "standard" for member in MEMBERS}


def venue(folder=None, settings=SETTINGS, comp_id="XETR", sessions=SESSIONS):
    opened = Venue(comp_id, settings, CLOCK, folder, sessions)
    opened.commit()
    return opened


def enter(venue, side, text):
    member = "BUYER" if side is BUY else "SELLER"
    return venue.execute(EnterOrder(actor(member), KEY, b"id", side, *parse_order(text)))


def trade_at(venue, limit):
    enter(venue, BUY, f"1@{limit}")
    return enter(venue, SELL, f"1@{limit}")[-1].trade


def listen(venue, heard):
    for kind in Event.__subclasses__() + OrderEvent.__subclasses__():
        venue.on(kind, lambda event: heard.append(repr(event)))
    return venue


@pytest.mark.parametrize("model", list(Model))
def test_a_crash_at_any_point_changes_nothing_that_follows(model, tmp_path):
    settings, dice, day, heard = random_settings(model, 1), Random(1), RandomDay(1), ([], [])
    steady = listen(venue(None, settings), heard[0])
    crashing = listen(venue(tmp_path, settings), heard[1])
    for _ in range(400):
        step = day.next(steady.exchange.markets[KEY])
        for each in (steady, crashing):
            if isinstance(step, int):
                each.advance_by(step * SECOND)
            else:
                each.submit(step)
                each.commit()
        if dice.random() < 0.05:
            crashing.journal.close()
            crashing = listen(venue(tmp_path, settings), heard[1])
    assert heard[0] == heard[1]
    assert steady.journal.trades() == crashing.journal.trades() != []


def test_an_order_is_found_after_it_has_ended(tmp_path):
    first = venue(tmp_path)
    trade_at(first, 200)
    first.close()
    second = venue(tmp_path)
    assert (second.order(1).status, second.order(3)) == (Status.FILLED, None)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"comp_id": "XFRA"}, "CompID is XETR in the store and XFRA"),
        ({"sessions": {}}, "its session BUYER is not configured"),
        ({"settings": replace(SETTINGS, members=())}, "its member BUYER is not configured"),
        ({"settings": replace(SETTINGS, instruments=())}, "that instrument is not configured"),
        ({"settings": replace(SETTINGS, instruments=(instrument(Model.AUCTION),))}, "the model"),
        (
            {"settings": replace(SETTINGS, instruments=(instrument(ticks=TickTable.flat(10**8)),))},
            "199.5 is not on the configured tick table",
        ),
    ],
)
def test_a_configuration_that_no_longer_fits_is_refused_and_costs_nothing(tmp_path, change, cause):
    first = venue(tmp_path)
    enter(first, BUY, "10@199.5")
    first.close()
    with pytest.raises(StoreError, match=cause):
        venue(tmp_path, **change)
    assert venue(tmp_path).order(1).open == 10


def test_a_configuration_may_grow(tmp_path):
    venue(tmp_path).close()
    more = replace(SETTINGS, instruments=(instrument(), instrument(isin="DE0005557508")))
    assert {m.state.phase for m in venue(tmp_path, more).exchange.markets.values()} == {
        "continuous"
    }


def test_a_reset_returns_to_the_configured_start_for_good(tmp_path):
    first = venue(tmp_path)
    trade_at(first, 201)
    enter(first, BUY, "10@199")
    first.advance_by(HOUR)
    first.reset()
    first.journal.close()
    second = venue(tmp_path)
    market = second.exchange.markets[KEY]
    assert (market.orders, market.state.reference_price) == ({}, price(200))
    assert (second.journal.trades(), second.clock.now()) == ([], CLOCK.start)


@pytest.mark.parametrize("duration", [-1, 400 * 24 * HOUR + 1])
def test_the_clock_moves_forward_only_and_not_too_far(duration):
    with pytest.raises(Refusal, match="forward only, by at most 400 days"):
        venue().advance_by(duration)


def test_the_prices_before_a_trade_count_an_auction_once():
    market = venue()
    trade_at(market, 190)
    trade_at(market, 191)
    market.execute(SetPhase(OPERATOR, KEY, Phase.INTRADAY_CALL))
    for side in (BUY, BUY, SELL, SELL):
        enter(market, side, "1@192")
    in_auction = market.execute(SetPhase(OPERATOR, KEY, Phase.CONTINUOUS))[-2].trade
    trade_at(market, 193)
    disputed = trade_at(market, 250)
    trade_at(market, 194)
    for trade, before in ((disputed, (191, 192, 193)), (in_auction, (190, 191))):
        found = evidence_for(market.journal, trade).prices
        assert [value for _, value in found] == list(map(price, before))


def test_a_large_commit_survives_a_crash_between_small_ones(tmp_path):
    first = venue(tmp_path)
    enter(first, BUY, "1@199")
    for _ in range(500):
        first.submit(EnterOrder(actor("BUYER"), KEY, b"id", BUY, *parse_order("1@199")))
    first.commit()
    enter(first, SELL, "2@199")
    first.journal.close()
    assert list(venue(tmp_path).exchange.ledger.orders) == list(range(3, 502))


def test_refusals_are_not_kept_for_ever():
    market, quote = venue(), QuoteEntry("NONE", b"1", None, 0, None, 0)
    [answer] = market.execute(EnterQuotes(actor("SPONSOR"), [quote]))
    with pytest.raises(Refusal) as raised:
        enter(market, BUY, "0@200")
    refusals = [weakref.ref(raised.value), weakref.ref(answer.refusals[0])]
    del raised, answer
    enter(market, BUY, "1@200")
    gc.collect()
    assert [refusal() for refusal in refusals] == [None, None]


def test_a_long_move_of_the_clock_lets_others_in_and_ends_where_a_short_one_does(monkeypatch):
    monkeypatch.setattr("gateway.venue._SLICE", 0)
    monkeypatch.setattr("gateway.venue._BREATH", 0)
    settings, heard = random_settings(Model.CONTINUOUS, 1), ([], [])
    at_once, sliced = (listen(venue(None, settings), each) for each in heard)
    at_once.advance_by(5 * 24 * HOUR)

    async def move():
        sliced.start()
        sliced.advance_by(5 * 24 * HOUR, at_once=False)
        waiting, times = asyncio.ensure_future(sliced.caught_up()), []
        while not waiting.done():
            sliced.begin()
            times.append(sliced.exchange.ledger.now)
            sliced.commit()
            await asyncio.sleep(0)
        return times

    times = asyncio.run(move())
    assert len(set(times)) >= 4 and times == sorted(times)
    assert (sliced.exchange.ledger.now, heard[1]) == (at_once.exchange.ledger.now, heard[0])


def test_orders_that_may_be_heard_later_are_heard_in_order_before_anything_else():
    heard = []
    opened = listen(venue(), heard)
    for side in (BUY, SELL):
        member = "BUYER" if side is BUY else "SELLER"
        opened.submit(EnterOrder(actor(member), KEY, b"id", side, *parse_order("1@200")), True)
    assert heard == []
    opened.submit(SetPhase(OPERATOR, KEY, Phase.INTRADAY_CALL), True)
    kinds = [event.partition("(")[0] for event in heard]
    assert kinds == [*["OrderAccepted"] * 2, "Traded", *["OrderFilled"] * 2, "PhaseChanged"]
