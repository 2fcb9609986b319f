"""A subscriber bears its own cost. Here a view of the book costs 20 ms on the test's clock."""

from random import Random

import pytest

from gateway.dialects.standard.market_data import channel
from tests.support.line import expect
from tests.support.trading import Book


@pytest.fixture
def views(floor, monkeypatch):
    taken, view = [], channel.view

    def costly(*arguments):
        floor.time += 0.02
        taken.append(arguments)
        return view(*arguments)

    monkeypatch.setattr(channel, "view", costly)
    return taken


def subscribe(line, count):
    snapshots = [line.market_data("SAP", "265=0") for _ in range(count)]
    return {messages[0][262]: Book(messages) for messages in snapshots}


def held(line, books):
    for message in line.take():
        if message.msg_type == "W":
            books[message[262]].apply([message])
    return [book.sides for book in books.values()]


def test_costly_refreshes_are_conflated_to_a_tenth_of_the_time_and_lose_no_trade(floor, views):
    books = subscribe(floor["BANK"], 16)
    start, before = floor.time, len(views)
    for _ in range(100):
        floor["BROKER2"].sell("2@200")
        floor["BROKER1"].buy("1@200")
        floor.wait(0.1)
    assert (len(views) - before) * 0.02 < 0.1 * (floor.time - start + 1.5)
    floor.wait(10)
    assert held(floor["BANK"], books) == [([], ["100@200"])] * 16
    assert all(len(book.trades) == 100 for book in books.values())


def test_a_light_subscriber_is_not_held_up_by_a_heavy_one(floor, views):
    subscribe(floor["BANK"], 16)
    floor["SPONSOR"].market_data()
    for cents in range(10):
        floor["BROKER1"].buy(f"1@199.0{cents}")
        expect(floor["SPONSOR"].take(), "X")


def test_many_heavy_subscribers_share_half_of_the_time_and_each_has_its_turn(floor, views):
    names = "BANK", "SPONSOR", "ISSUER", "SPEC", "SECOND", "COPY", "BROKER2"
    books = {name: subscribe(floor[name], 2) for name in names}
    start, before = floor.time, len(views)
    for _ in range(200):
        floor["BROKER1"].buy("1@199")
        floor.wait(0.02)
    assert (len(views) - before) * 0.02 < 0.5 * (floor.time - start + 1.5)
    for name in names:
        assert all(int(bids[0].split("@")[0]) > 150 for bids, _ in held(floor[name], books[name]))


def test_a_subscriber_that_is_behind_catches_up_before_its_test_request_is_answered(floor, views):
    subscribe(floor["BANK"], 1)
    for _ in range(20):
        floor["BROKER1"].buy("1@199")
    floor["BANK"].take()
    expect(floor["BANK"].send("1", "112=t"), "W|271=20", "0|112=t")


def test_what_a_subscriber_was_owed_ends_with_its_connection(floor, views):
    subscribe(floor["BANK"], 16)
    floor["BROKER1"].buy("1@199")
    floor["BANK"].drop()
    line = floor.logon("141=Y|108=0", sender="BANK")
    floor.wait(10)
    assert line.take() == []
    line.market_data()
    floor["BROKER1"].buy("1@198")
    floor.wait(10)
    expect(line.take(), "X")


@pytest.mark.parametrize("depth", [0, 2])
def test_conflated_increments_lead_to_the_same_book_as_prompt_ones(floor, views, depth):
    subscribe(floor["BANK"], 8)
    late = Book(floor["BANK"].market_data("SAP", f"264={depth}"))
    name, prompt = floor["BANK"].last_id, Book(floor["SPONSOR"].market_data("SAP", f"264={depth}"))
    dice = Random(1)
    for _ in range(200):
        floor["BROKER1"].order(dice.choice("12"), f"{dice.randint(1, 3)}@{dice.randint(197, 203)}")
        floor.wait(0.1)
    floor.wait(10)
    increments = [message for message in floor["BANK"].take() if message[262] == name]
    assert 3 < len(increments) < 50
    assert late.apply(increments).sides == prompt.apply(floor["SPONSOR"].take()).sides
    assert late.trades == prompt.trades
