import pytest

from engine.basics.prices import SCALE
from engine.commands import Actor, EnterOrder
from engine.orders import BUY, Terms
from gateway.dialects.standard.market_data import channel, requests, subscriptions
from tests.support.fixclient import decode
from tests.support.line import expect
from tests.support.trading import FIX42, FIX44, FIX50, INSTRUMENTS, Book, Floor, configuration


def test_a_snapshot_has_price_size_and_number_of_orders_and_the_last_trade(version):
    floor = Floor(version)
    for size in ("10@199", "5@199", "7@198", "3@200"):
        floor["BROKER2"].buy(size)
    floor["BROKER2"].sell("9@200")
    (snapshot,) = expect(floor["BANK"].market_data(fields="262=m|263=0"), "W|262=m|55=SAP")
    rows = [(e[269], e[270], e[271], e.get(346)) for e in snapshot.entries(269)]
    levels = [("0", "199", "15", "2"), ("0", "198", "7", "1"), ("1", "200", "6", "1")]
    assert rows == [*levels, ("2", "200", "3", None)]
    floor["BROKER2"].buy("1@199")
    assert floor["BANK"].take() == []


def test_increments_add_change_and_delete_levels(floor):
    floor["BANK"].market_data(fields="262=m")
    (order,) = floor["BROKER2"].buy("10@199")
    floor["BROKER1"].sell("4@199")
    floor["BROKER2"].cancel(order)
    expect(
        floor["BANK"].take(),
        "X|262=m|268=1|279=0|269=0|55=SAP|270=199|271=10|346=1",
        "X|268=2|269=2|278=1|271=4|58=continuous|279=1|271=6",
        "X|268=1|279=2|269=0|270=199",
    )


def test_a_deeper_level_moves_up_into_a_limited_view(floor):
    (best,) = floor["BROKER2"].buy("1@199")
    seen = Book(floor["BANK"].market_data(fields="264=1"))
    floor["BROKER2"].buy("2@198")
    assert floor["BANK"].take() == []
    floor["BROKER2"].cancel(best)
    assert seen.apply(floor["BANK"].take()).sides == (["2@198"], [])


def test_a_full_refresh_has_the_whole_book_and_each_trade_once(floor):
    floor["BANK"].market_data(fields="265=0")
    floor["BROKER2"].buy("10@199")
    floor["BROKER2"].sell("4@199")
    floor["BROKER2"].sell("1@201")
    seen = Book(expect(floor["BANK"].take(), "W", "W", "W"))
    assert (seen.sides, seen.trades) == ((["6@199"], ["1@201"]), ["4@199 continuous"])


def test_a_subscriber_gets_only_the_types_that_it_asked_for(floor):
    floor["BANK"].market_data(types="2")
    floor["SPONSOR"].market_data(types="1")
    floor["BROKER2"].buy("10@199")
    floor["BROKER2"].sell("4@199")
    expect(floor["BANK"].take(), "X|268=1|269=2")
    assert floor["SPONSOR"].take() == []


def test_a_subscription_in_the_middle_of_a_read_misses_and_doubles_nothing(floor):
    first, line = Book(floor["BANK"].market_data()), floor["BROKER2"]
    order = "55=SAP|54=1|38=1|40=2|44=199"
    requests = ("D", f"11=a|{order}"), ("V", "262=m|263=1|55=SAP"), ("D", f"11=b|{order}")
    second = Book(line.feed(b"".join(line.encode(*request) for request in requests)))
    assert first.apply(floor["BANK"].take()).sides == second.sides == (["2@199"], [])


def test_the_answer_to_a_test_request_follows_the_changes_before_it(floor):
    line = floor["BANK"]
    line.market_data()
    order = line.encode("D", "11=a|55=SAP|54=1|38=1|40=2|44=199")
    expect(line.feed(order + line.encode("1", "112=t")), "8", "X", "0|112=t")


def test_a_call_publishes_the_indicative_price_and_surplus_instead_of_the_book(version):
    floor = Floor(version)
    floor.phase("opening_call")
    seen = Book(floor["BANK"].market_data(types="01"))
    floor["BROKER2"].buy("10@200")
    assert seen.apply(floor["BANK"].take()).sides == (["10@200"], [])
    floor["BROKER2"].sell("4@200")
    seen.apply(floor["BANK"].take())
    indicative = seen.figure("Q" if version == FIX50 else "4")
    assert (indicative[270], indicative[271]) == ("200", "4") and seen.sides == ([], [])
    assert indicative[58] == "indicative; surplus buy 6"
    assert version == FIX42 or (seen.figure("A")[271], seen.figure("A")[277]) == ("6", "P")
    floor.uncross()
    assert list(seen.apply(floor["BANK"].take()).entries) == [("0", "200")]


def test_market_orders_are_a_level_without_a_price(version):
    floor = Floor(version)
    floor["BROKER2"].buy("10@M")
    (snapshot,) = expect(floor["BANK"].market_data(), "W|269=0|271=10|58=market")
    assert snapshot[270] == ("0" if version == FIX42 else None)


@pytest.mark.parametrize("update", ["265=0", "265=1"])
def test_a_cancelled_trade_is_deleted_by_its_id(version, update):
    floor = Floor(version)
    floor["BROKER2"].buy("4@200")
    floor["BROKER2"].sell("4@200")
    floor["BANK"].market_data(fields=update)
    floor.cancel_trade(1)
    floor["BANK"].take()[-1].check("X", "279=2|285=0|269=2|278=1|270=200|271=4")
    expect(floor["BANK"].market_data(), "W|268=0")


def test_the_last_trade_outlasts_a_restart(tmp_path):
    floor = Floor(folder=tmp_path)
    floor["BROKER2"].buy("4@200")
    floor["BROKER2"].sell("4@200")
    floor.venue.close()
    assert Book(Floor(folder=tmp_path)["BANK"].market_data()).trades == ["4@200 continuous"]


def test_a_subscription_ends_on_request_and_with_the_connection(floor):
    floor["BANK"].market_data(fields="262=m")
    floor["SPONSOR"].market_data()
    assert floor["BANK"].send("V", "262=m|263=2") == []
    floor["SPONSOR"].drop()
    floor["BROKER2"].buy("1@199")
    floor.phase("halted")
    assert floor["BANK"].take() == []
    assert [message.msg_type for message in floor.resume("SPONSOR")] == ["W"]
    assert floor.venue.exchange.markets[floor.key()].book.bids.watchers == []


@pytest.mark.parametrize(
    "symbol, fields, types, code",
    [
        ("BMW", "", "0", "0"),
        ("SAP", "262=m", "0", "1"),
        ("SAP", "263=9", "0", "4"),
        ("SAP", "264=-1", "0", "5"),
        ("SAP", "265=7", "0", "6"),
        ("SAP", "266=N", "0", "7"),
        ("SAP", "", "9", "8"),
        ("SAP", "263=2", "0", None),
    ],
)
def test_a_refused_request_has_its_reason(floor, symbol, fields, types, code):
    floor["BANK"].market_data(fields="262=m")
    (refusal,) = expect(floor["BANK"].market_data(symbol, fields, types), "Y")
    assert refusal[281] == code and "is refused" in refusal[58]


def test_subscriptions_are_capped(floor, monkeypatch):
    monkeypatch.setattr(requests, "MAX_SUBSCRIPTIONS", 17)
    for _ in range(16):
        expect(floor["BANK"].market_data(), "W")
    assert "at most 16 subscriptions to one instrument" in floor["BANK"].market_data()[0][58]
    expect(floor["BANK"].market_data("MINI", "262=m"), "W")
    expect(floor["BANK"].market_data("CERT"), "Y|281=2")
    floor["BANK"].send("V", "262=m|263=2")
    expect(floor["BANK"].market_data("CERT"), "W")


@pytest.fixture
def deep(floor):
    """A client that has asked for a book of 12,000 bids, and does not read for now."""
    for cents in range(1, 12_001):
        order = floor.key(), b"x", BUY, 1, cents * SCALE // 100, Terms()
        floor.venue.submit(EnterOrder(Actor("COUNTERPARTY"), *order))
    floor["BANK"].reading = False
    floor["BANK"].market_data()
    return floor["BANK"]


def test_a_very_deep_book_comes_in_parts_and_changes_wait_behind_it(floor, deep):
    assert len(deep.output) < 500_000
    floor["BROKER2"].buy("5@0.01")
    deep.reading = True
    floor.wait(1)
    messages = decode(deep.take_bytes())
    assert [int(message[268]) for message in messages] == [5000, 2000, 2000, 2000, 1000, 1]
    bids = Book(messages).sides[0]
    assert (len(bids), bids[0], bids[-1]) == (12_000, "1@120", "6@0.01")


def test_too_many_changes_behind_a_snapshot_end_the_connection(floor, deep, monkeypatch):
    monkeypatch.setattr(subscriptions, "MAX_WAITING_PRINTS", 1)
    floor["BROKER2"].sell("1@0.01")
    floor["BROKER2"].sell("1@0.01")
    floor.wait(1)
    assert floor.acceptor.sessions["BANK"].last_disconnect == "slow_reader"


def test_no_more_than_so_many_levels_are_published(floor, monkeypatch):
    monkeypatch.setattr(channel, "MAX_LEVELS", 2)
    seen = Book(floor["BANK"].market_data())
    orders = [floor["BROKER1"].buy(f"1@{price}")[0] for price in (197, 198, 199)]
    assert seen.apply(floor["BANK"].take()).sides == floor.book() == (["1@199", "1@198"], [])
    floor["BROKER1"].cancel(orders[1])
    assert seen.apply(floor["BANK"].take()).sides == floor.book() == (["1@199", "1@197"], [])


def test_after_a_reset_a_subscriber_holds_the_new_book(floor):
    floor["BROKER2"].buy("1@199")
    seen = Book(floor["BANK"].market_data())
    floor.venue.reset()
    seen.apply(expect(floor["BANK"].take(), "B|148=The venue was reset", "f|58=continuous", "X"))
    floor["BROKER2"].sell("1@201")
    assert seen.apply(floor["BANK"].take()).sides == ([], ["1@201"])


def test_an_older_fix_50_dictionary_can_have_snapshots_without_the_update_time():
    assert Floor(FIX50)["BROKER1"].market_data()[0][779] == "20160318-09:00:00.000"
    line = Floor(FIX50, broker1={"last_update_time": False})["BROKER1"]
    line.reading = False
    line.market_data()
    expect(decode(line.take_bytes()), "W|268=0")[0].check("W", {779: None})


def test_each_phase_is_reported_with_its_name_and_the_nearest_status(version):
    floor = Floor(version, sap={"schedule": "xetra"}, start="2016-03-18T07:00:00")
    reports = floor["BANK"].send("e", "324=s|55=SAP|263=1")
    floor["BANK"].market_data()
    floor.advance_to("2016-03-18T21:00")
    reports += floor["BANK"].take()
    statuses = {FIX42: "18 14 5", FIX44: "18 21 22", FIX50: "18 21 22"}[version].split()
    statuses += ["17", "5", "17", "5", "26" if version == FIX50 else "18", "18"]
    phases = "closed pre_trading opening_call continuous intraday_call continuous closing_call"
    phases = [*phases.split(), "post_trading", "closed"]
    name = 336 if version == FIX42 else 58
    assert [(m[name], m[326]) for m in reports] == list(zip(phases, statuses, strict=True))
    assert {m[324] for m in reports} == {"s"} and [m[325] for m in reports[:2]] == ["N", "Y"]


def test_a_status_subscription_can_be_ended(floor):
    floor["BANK"].send("e", "324=s|55=SAP|263=1")
    floor["BANK"].send("e", "324=s|55=SAP|263=2")
    floor.phase("halted")
    assert floor["BANK"].take() == []
    expect(floor["BANK"].send("e", "324=t|55=BMW|263=0"), "j|379=t|380=2")


def test_the_venue_is_as_open_as_its_most_open_instrument(floor):
    expect(floor["BANK"].send("g", "335=t|263=1"), "h|335=t|340=2|325=N")
    for symbol in INSTRUMENTS:
        assert floor["BANK"].take() == []
        floor.phase("pre_trading", symbol)
    expect(floor["BANK"].take(), "h|335=t|340=4|325=Y|58=pre_trading")


def test_the_security_list_describes_each_instrument_and_the_members_role():
    floor = Floor(sap={"name": "SAP SE", "tick": "mifid_6"})
    (answer,) = expect(floor["ISSUER"].send("x", "320=r|559=4"), "y|320=r|560=0|393=4|893=Y")
    sap, _, cert, _ = answer.entries(55)
    assert (sap[48], sap[107], sap[15], sap[561]) == ("DE0007164600", "SAP SE", "EUR", "1")
    assert "model=continuous" in sap[58] and ",200:0.05," in sap[58] and "role" not in sap[58]
    assert "tick=0.01; reference_price=200" in cert[58] and "role=quote_provider" in cert[58]
    expect(floor["ISSUER"].send("x", "320=r|559=0|55=MINI"), "y|393=1|55=MINI")
    expect(floor["ISSUER"].send("x", "320=r|559=0|55=BMW"), "y|560=2")
    expect(floor["ISSUER"].send("x", "320=r|559=2"), "j|379=r")


@pytest.mark.parametrize("asked", [("x", "320=r|559=4"), ("c", "320=r|321=3")])
def test_fix_42_gets_a_definition_for_each_instrument(asked):
    wanted = (f"d|320=r|323=4|393=4|55={symbol}" for symbol in INSTRUMENTS)
    expect(Floor(FIX42)["BANK"].send(*asked), *wanted)


def test_a_list_of_thousands_comes_in_fragments():
    more = [{"isin": f"DE{number:010d}"} for number in range(4380)]
    line = Floor(config=configuration(more=more))["BANK"]
    line.reading = False
    line.send("x", "320=r|559=4")
    assert len(line.output) < 400_000
    line.reading = True
    line.rig.wait(1)
    data = line.take_bytes()
    assert [data.count(b"\x01%b" % part) for part in (b"48=", b"893=N", b"893=Y")] == [4384, 43, 1]


def test_a_group_may_name_its_instruments_by_isin_alone(version):
    line = Floor(version)["BANK"]
    request = "262=m|263=0|264=0|267=1|269=0|146=2|48=DE0007164600|22=4|48=DE000FWB0014|22=4"
    expect(line.send("V", request), "W|55=SAP", "W|55=MINI")


def test_a_symbol_must_still_open_its_entry(floor):
    request = "262=m|263=0|264=0|267=1|269=0|146=1|48=DE0007164600|22=4|55=SAP"
    expect(floor["BANK"].send("V", request), "3|371=48|373=15")
