"""A store of format 1 that was left in a halt, an interruption or a freeze carries on rightly."""

import shutil
from pathlib import Path

import pytest

from tests.support.fixclient import FixClient
from tests.support.venue import threaded_venue


@pytest.fixture
def venue(tmp_path):
    state = shutil.copytree(Path(__file__).with_name("format-1-midway"), tmp_path / "state")
    with threaded_venue((state / "venue.toml").read_text(), state=state) as opened:
        yield opened


def trades(venue, symbol):
    return [(trade.quantity, trade.price, trade.type) for trade in venue.trades(symbol)]


def test_halts_resume_through_the_missed_auctions_and_the_safeguards(venue):
    for symbol in ("MISSED", "CROSSED"):
        venue.post(f"/api/instruments/{symbol}/resume")
    seen = []
    for _ in range(3):
        seen.append((venue.book("MISSED").phase, venue.book("CROSSED").phase))
        venue.advance(120)
    assert seen == [
        ("opening_call", "volatility_call"),
        ("closing_call", "extended_volatility_call"),
        ("post_trading", "extended_volatility_call"),
    ]
    assert trades(venue, "MISSED") == [(100, 200, "opening_auction")]
    assert trades(venue, "CROSSED") == []


def test_interruptions_end_by_todays_rules(venue):
    venue.post("/api/instruments/OVERRUN/uncross")
    venue.advance(120)
    assert trades(venue, "OVERRUN") == [
        (100, 300, "volatility_auction"),
        (10, 300, "closing_auction"),
    ]
    assert venue.book("OVERRUN").phase == "post_trading"
    assert trades(venue, "ODD") == [(100, 205, "volatility_auction")]


def test_a_freeze_keeps_its_pending_cancel(venue):
    broker = FixClient(venue.fix_port, "BROKER1")
    broker.next_out = 6  # A Logon, and two requests each followed by a TestRequest.
    broker.reconnect()
    with broker:
        status = ("H", "11=resting|55=FROZEN|54=1")
        assert broker.request(*status)[0][39] == "6"
        venue.advance(60)
        assert broker.request(*status)[-1][39] == "4"
