"""Requests share the loop. How long a bystander waits is measured in benchmarks/."""

import asyncio
import socket

import pytest

from gateway.control import guard, pacing
from gateway.control.errors import ApiError
from tests.support.venue import TESTING, threaded_venue


def test_each_turn_of_the_loop_serves_one_slice_and_few_reads_are_long(monkeypatch):
    monkeypatch.setattr(pacing, "SLICE_SECONDS", 0)
    turn, slices, building, most = 0, [], set(), 0

    async def read(lane, number):
        nonlocal most
        async with pacing.Pace(lane).serving():
            for _ in range(5):
                slices.append(turn)
                await pacing.pause()
                building.add(number)
                most = max(most, len(building))
            building.remove(number)

    async def run():
        nonlocal turn
        lane = pacing.Lane(asyncio.Event())
        reads = asyncio.gather(*(read(lane, number) for number in range(40)))
        while not reads.done():
            turn += 1
            await asyncio.sleep(0)

    asyncio.run(run())
    assert len(slices) == len(set(slices)) == 200
    assert most == pacing.MAX_LONG_READS


def test_a_long_read_ends_when_its_client_has_gone(monkeypatch):
    monkeypatch.setattr(pacing, "SLICE_SECONDS", 0)

    async def gone():
        return True

    async def run():
        lane = pacing.Lane(asyncio.Event())
        for _ in range(pacing.MAX_LONG_READS + 1):
            with pytest.raises(ApiError, match="stopped waiting"):
                async with pacing.Pace(lane, gone).serving():
                    await pacing.pause()

    asyncio.run(asyncio.wait_for(run(), 30))


def test_a_venue_that_is_stopping_says_so():
    with threaded_venue("") as venue, pytest.MonkeyPatch.context() as patch:
        assert venue.http.get("/api/health").status_code == 200
        patch.setattr(venue.server.control.closing, "is_set", lambda: True)
        assert venue.http.get("/api/health").json()["reason"] == "stopping"


def test_the_oldest_unread_answer_is_given_up(monkeypatch):
    monkeypatch.setattr(guard, "MAX_UNREAD_BYTES", 1)
    create_server = socket.create_server

    def with_small_buffer(*arguments, **options):
        door = create_server(*arguments, **options)
        door.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
        return door

    monkeypatch.setattr(socket, "create_server", with_small_buffer)
    with threaded_venue(TESTING) as venue:
        venue.seed_book("SAP", asks=["1@200"] * 1000)
        with socket.socket() as slow:
            slow.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            slow.connect(("127.0.0.1", venue.http_port))
            head = f"Host: localhost\r\nAuthorization: Bearer {venue.token}\r\n\r\n"
            slow.sendall(f"GET /api/orders?limit=1000 HTTP/1.1\r\n{head}".encode())
            received = slow.recv(1)
            whole = venue.http.get("/api/orders?limit=1000")
            slow.settimeout(30)
            received += b"".join(iter(lambda: slow.recv(1 << 16), b""))
        assert len(whole.json()) == 1000
        assert len(received) < len(whole.content)
