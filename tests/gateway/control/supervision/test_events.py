import asyncio
import json
from collections import deque
from contextlib import contextmanager

from gateway.control.routes import events
from tests.support.supervised import SAP, VENUE, order, trade
from tests.support.venue import threaded_venue


@contextmanager
def stream(venue):
    with venue.http.stream("GET", "/api/stream") as response:
        lines = (line.partition(": ")[2] for line in response.iter_lines() if line)
        yield ((name, json.loads(next(lines))) for name in lines)


def test_the_stream_starts_with_the_status_and_then_tells_phases_and_notices(venue):
    with stream(venue) as told:
        name, first = next(told)
        assert (name, first["trades"], first["now"]) == ("status", 0, "2026-03-18T10:00:00+01:00")
        venue.post(f"/api/trades/{trade(venue, 'SIE', 100)}/cancel")
        venue.halt("SAP")
        happenings = (event for name, event in told if name != "status")
        assert next(happenings)["headline"].startswith("Trade cancelled")
        halt = next(happenings)
        assert (halt["isin"], halt["previous"], halt["phase"]) == (SAP, "continuous", "halted")
        status = next(event for name, event in told if name == "status" and event["stopped"])
        assert status["trades"] == 1 and status["revision"] > first["revision"]
    assert [event["kind"] for event in venue.get("/api/events")] == ["phase", "notice"]


def test_looking_changes_nothing_so_an_idle_console_does_not_reload(venue):
    log = venue.server.app.state.events
    before = log.commits
    for path in ("interruptions", "obligations", "mistrades", "trades", "market-watch", "audit"):
        venue.get(f"/api/{path}")
    assert log.commits == before


def test_no_other_site_reads_the_stream(venue):
    response = venue.http.get("/api/stream", headers={"origin": "http://localhost:1"})
    assert response.status_code == 403
    assert "access-control-allow-origin" not in response.headers


def test_a_reader_that_takes_nothing_holds_up_no_order_and_learns_what_it_missed(
    venue, log_on, monkeypatch
):
    state, broker = venue.server.app.state, log_on("BROKER1")
    monkeypatch.setattr(state.events, "events", deque(maxlen=3))
    written, stuck = [], asyncio.Event()

    async def send(message):
        written.append(message.get("body", b"").decode())
        if written[-1]:
            await stuck.wait()

    chunks = events._beats(venue.server.control, state.events, state.traffic)
    response = events._Stream(state.events, chunks, ended := asyncio.Event())
    reading = venue.call(lambda: asyncio.create_task(response({}, asyncio.Event().wait, send)))
    while len(written) < 2:
        venue.get("/api/health")
    for _ in range(5):
        venue.halt("SIE")
        venue.resume("SIE")
    assert order(broker, "a", "buy", 1, 199)[0][150] == "0"
    assert len(written) == 2
    venue.call(stuck.set)
    while len(written) == 2:
        venue.get("/api/health")
    venue.call(ended.set)
    assert written[2].count("event: phase") == 3 and '"missed":7' in written[2]
    while not reading.done():
        venue.get("/api/health")
    reading.result()


def test_the_oldest_stream_makes_way_at_the_limit_and_all_end_with_the_venue(monkeypatch):
    monkeypatch.setattr(events, "MAX_STREAMS", 2)
    with threaded_venue(VENUE) as venue, stream(venue) as first, stream(venue) as second:
        assert len(venue.server.app.state.events.streams) == 2
        with stream(venue) as third:
            assert all(name == "status" for name, _ in first)  # It ends.
            assert next(second)[0] == next(third)[0] == "status"
            venue.call(venue.server.control.closing.set)
            assert all(name == "status" for name, _ in third)
