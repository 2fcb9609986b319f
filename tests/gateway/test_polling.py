import pytest

from gateway import polling
from gateway.polling import POLL_SECONDS, BusyPoll


class Loop:
    def __init__(self):
        self.now, self.waiting = 100.0, []

    def call_soon(self, callback):
        self.waiting.append(callback)

    def turn(self, after):
        self.now += after
        callbacks, self.waiting = self.waiting, []
        for callback in callbacks:
            callback()


@pytest.fixture
def loop(monkeypatch):
    loop = Loop()
    monkeypatch.setattr(polling, "monotonic", lambda: loop.now)
    monkeypatch.setattr(polling, "_usable_cores", lambda: 2)
    return loop


def read(loop, times, apart, taking=0):
    poll = BusyPoll(loop)
    for _ in range(times):
        loop.turn(apart)
        began = loop.now
        loop.now += taking
        poll.after_read(began)


def test_reads_in_quick_succession_keep_the_loop_awake_for_a_moment_only(loop):
    read(loop, times=5, apart=POLL_SECONDS / 2)
    loop.turn(POLL_SECONDS / 2)
    assert len(loop.waiting) == 1
    loop.turn(POLL_SECONDS)
    assert loop.waiting == []


def test_a_slow_machine_polls_for_a_quick_client_too(loop):
    read(loop, times=5, apart=POLL_SECONDS / 2, taking=5 * POLL_SECONDS)
    assert len(loop.waiting) == 1


def test_the_loop_sleeps_between_occasional_reads(loop):
    read(loop, times=5, apart=0.01)
    assert loop.waiting == []


def test_a_single_core_is_left_to_the_client(loop, monkeypatch):
    monkeypatch.setattr(polling, "_usable_cores", lambda: 1)
    read(loop, times=5, apart=POLL_SECONDS / 2)
    assert loop.waiting == []
