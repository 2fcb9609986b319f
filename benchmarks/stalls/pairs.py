"""Each function takes two limits of docs/limits.md to their ends. Its docstring names them."""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from random import Random

from benchmarks.harness import Line, configuration, limit
from benchmarks.stalls.stage import Stage
from fwbsim._installation import shipped_config
from fwbsim.client import ControlError

PAIRS: list[Callable[[Stage], None]] = []
_MANUAL = '[clock]\nmode = "manual"\nstart = 2016-03-14T09:05:00\n'
_SCHEDULED = '[instrument_defaults]\nschedule = "xetra"\n'
_INSTRUMENTS = 20_000
_BODY_BYTES = 262_000
_A_WHILE = 4  # Seconds for which something that could go on for ever is watched.


def pair(case: Callable[[Stage], None]) -> Callable[[Stage], None]:
    PAIRS.append(case)
    return case


def _order(line: Line, side: int, quantity: int, terms: str, symbol: str = "S0") -> bytes:
    fields = f"11={line.sequence + 1}|54={side}|55={symbol}|38={quantity}|60=<now>|{terms}"
    return line.encode("D", fields)


def _answered(line: Line, *messages: bytes) -> None:
    """Send, and wait for the end of the answer. A refusal is an answer too."""
    line.socket.sendall(b"".join(messages) + line.encode("1", "112=answered|"))
    tail = b""
    while b"\x01112=answered\x01" not in tail:
        tail = tail[-20:] + line.receive()


def _fill(line: Line, count: int, side: int = 2, terms: str = "40=2|44=100|") -> None:
    for done in range(0, count, 20_000):
        line.burst(_order(line, side, 1, terms) for _ in range(min(20_000, count - done)))


def _large_book(stage: Stage, terms: str = "") -> Line:
    stage.start(configuration(2, more=_MANUAL))
    _fill(line := stage.line(), stage.orders - 10, terms=f"40=2|44=100|{terms}")
    return line


def _drain(stage: Stage, line: Line) -> None:
    stage.pour(line, [])


def _subscribe(line: Line, name: int, symbols: Iterable[str], full: bool = False) -> bytes:
    listed = [f"55={symbol}|" for symbol in symbols]
    fields = f"262={name}|263=1|264=0|265={int(not full)}|267=3|269=0|269=1|269=2|"
    return line.encode("V", f"{fields}146={len(listed)}|{''.join(listed)}")


def _symbols(start: int, stop: int) -> list[str]:
    return [f"S{number}" for number in range(start, stop)]


# The market


@pair
def icebergs(stage: Stage) -> None:
    """Peaks of an iceberg, icebergs: one market order for 100 with 10,000 peaks each"""
    stage.start(configuration(more=_MANUAL))
    line = stage.line()
    with stage.watched():
        _answered(line, *(_order(line, 2, 10_000, "40=2|44=100|111=1|") for _ in range(100)))
        _answered(line, _order(line, 1, 1_000_000, "40=1|"))


@pair
def sweep(stage: Stage) -> None:
    """Live orders, quantity: one market order for all"""
    line = _large_book(stage)
    with stage.watched():
        _answered(line, _order(line, 1, stage.orders, "40=1|"))


@pair
def mass_cancel(stage: Stage) -> None:
    """Live orders, one mass cancel"""
    line = _large_book(stage)
    with stage.watched():
        _answered(line, line.encode("q", "11=all|530=7|60=<now>|"))


@pair
def mass_status(stage: Stage) -> None:
    """Live orders, mass status requests"""
    line = _large_book(stage)
    with stage.watched():
        stage.pour(line, [line.encode("AF", f"584={n}|585=7|") for n in range(100)])
        time.sleep(_A_WHILE)


@pair
def lost_session(stage: Stage) -> None:
    """Live orders, all non-persistent, and the line drops"""
    line = _large_book(stage, "18=Q|")
    with stage.watched():
        line.socket.close()
        time.sleep(_A_WHILE)


@pair
def auction(stage: Stage) -> None:
    """Live orders, one auction that fills them all"""
    venue = stage.start(configuration(more=_MANUAL))
    venue.set_phase("S0", "opening_call")
    line = stage.line()
    for side in (1, 2):
        _fill(line, stage.orders // 2 - 5, side)
    _drain(stage, line)
    with stage.watched():
        stage.meanwhile(lambda: venue.uncross("S0"))
        time.sleep(_A_WHILE)


@pair
def stops(stage: Stage) -> None:
    """Live orders, all stops, and one trade triggers them"""
    venue = stage.start(configuration(more=_MANUAL))
    _fill(line := stage.line(), stage.orders - 10, 1, "40=4|44=99|99=100.5|")
    venue.sell("S0", 1, "100.5")
    with stage.watched():
        _answered(line, _order(line, 1, 1, "40=1|"))


@pair
def end_of_day(stage: Stage) -> None:
    """Live orders, which all expire with the day"""
    _drain(stage, _large_book(stage))
    with stage.watched():
        stage.meanwhile(lambda: stage.control().advance(86_400))
        time.sleep(_A_WHILE)


@pair
def reset(stage: Stage) -> None:
    """Live orders, a reset"""
    _drain(stage, _large_book(stage))
    with stage.watched():
        stage.control().reset()


# FIX


@pair
def bursts(stage: Stage) -> None:
    """Sessions, one session's turn: 500 send 400 orders each at once"""
    stage.start(configuration(500))
    lines, dice = [stage.line(f"M{n}") for n in range(500)], Random(1)
    payloads = [b"".join(line.random_orders(400, dice)) for line in lines]
    with stage.watched():
        for line, payload in zip(lines, payloads, strict=True):
            line.socket.sendall(payload)
        time.sleep(_A_WHILE)


@pair
def large_messages(stage: Stage) -> None:
    """Sessions, message size: 50 send messages of 50,000 awkward fields, with a message log"""
    stage.start(configuration(50), "--message-log=messages")
    lines = [stage.line(f"M{n}") for n in range(50)]
    fields = "96==|" * (_BODY_BYTES // 5)
    payloads = [[line.encode("D", fields) for _ in range(4)] for line in lines]
    with stage.watched():
        for line, payload in zip(lines, payloads, strict=True):
            stage.pour(line, payload)
        time.sleep(_A_WHILE)


@pair
def large_logons(stage: Stage) -> None:
    """Connections that have not logged on, message size: 250 send such a Logon"""
    stage.start(configuration())
    logon = stage.line().encode("A", "98=0|108=0|" + "96==|" * (_BODY_BYTES // 5))
    with stage.watched():
        doors = [stage.fix_socket() for _ in range(250)]
        for part in (logon[:-1], logon[-1:]):
            for door in doors:
                door.sendall(part)
            time.sleep(_A_WHILE / 2)


@pair
def garbage(stage: Stage) -> None:
    """Garbled messages in a row, message size: overstated lengths, and a good one in between"""
    stage.start(configuration())
    line = stage.line()
    overstated = b"8=FIX.4.4\x019=262000\x0135=D\x01" * 90
    with stage.watched():
        stage.pour(line, [overstated + line.encode("0", "") for _ in range(5_000)])
        time.sleep(_A_WHILE)


@pair
def mass_quotes(stage: Stage) -> None:
    """Group entries, instruments: mass quotes of 4,000 entries"""
    stage.start(configuration(1, 4_000))
    line = stage.line()
    entries = "".join(f"299=1|55=S{n}|132=99|133=101|134=9|135=9|" for n in range(4_000))
    fields = f"296=1|302=1|304=4000|295=4000|{entries}"
    with stage.watched():
        stage.pour(line, [line.encode("i", f"117={n}|{fields}") for n in range(100)])
        time.sleep(_A_WHILE)


@pair
def held_back(stage: Stage) -> None:
    """Messages held back behind a gap, costly ones: the gap closes before 1,000 mass cancels"""
    stage.start(configuration(1, _INSTRUMENTS))
    line = stage.line()
    first = line.encode("0", "")
    later = [line.encode("q", f"11={n}|530=7|60=<now>|") for n in range(1_000)]
    with stage.watched():
        stage.pour(line, [*later, first])
        time.sleep(_A_WHILE)


@pair
def resends(stage: Stage) -> None:
    """Sent messages, resend requests: all of them, a thousand times"""
    line = _large_book(stage)
    with stage.watched():
        stage.pour(line, [line.encode("2", "7=1|16=0|") for _ in range(1_000)])
        time.sleep(_A_WHILE)


@pair
def unread_reports(stage: Stage) -> None:
    """Sessions, unread output: 8 send orders and read nothing"""
    stage.start(configuration(8))
    lines, dice = [stage.line(f"M{n}") for n in range(8)], Random(1)
    payloads = [line.random_orders(40_000, dice) for line in lines]
    with stage.watched():
        for line, payload in zip(lines, payloads, strict=True):
            stage.pour(line, payload, reading=False)
        time.sleep(4 * _A_WHILE)


@pair
def drop_copies(stage: Stage) -> None:
    """Sessions, reports: 1,000 drop copies of a member whose order meets 19 others"""
    copy = (
        '[[sessions]]\ncomp_id = "C{}"\nmember = "M0"\nbegin_string = "FIX.4.4"\ndrop_copy = true\n'
    )
    stage.start(configuration(more=_MANUAL) + "".join(map(copy.format, range(1_000))))
    _fill(line := stage.line(), 19)
    with stage.watched():
        _answered(line, _order(line, 1, 19, "40=1|"))
        time.sleep(_A_WHILE)


@pair
def full_refreshes(stage: Stage) -> None:
    """Subscriptions to one instrument, levels: 16 full refreshes of 5,000, while another trades"""
    stage.start(configuration(2, more=_MANUAL))
    trader, subscriber = stage.line(), stage.line("M1")
    trader.burst(_order(trader, 2, 1, f"40=2|44={limit(10_100 + n)}|") for n in range(5_000))
    with stage.watched():
        stage.pour(subscriber, [_subscribe(subscriber, n, ["S0"], full=True) for n in range(16)])
        for _ in range(200):
            _answered(trader, _order(trader, 2, 1, "40=2|44=101|"))
            time.sleep(0.01)


@pair
def subscribed_books(stage: Stage) -> None:
    """Subscriptions, instruments: 10 sessions follow 10,000 books through a trading day"""
    venue = stage.start(configuration(10, 10_000, _MANUAL + _SCHEDULED))
    lines = [stage.line(f"M{n}") for n in range(10)]
    with stage.watched():
        for line in lines:
            halves = _symbols(0, 5_000), _symbols(5_000, 10_000)
            stage.pour(line, [_subscribe(line, n, half) for n, half in enumerate(halves)])
        time.sleep(_A_WHILE)
        stage.meanwhile(lambda: venue.advance(86_400))
        time.sleep(3 * _A_WHILE)


@pair
def security_lists(stage: Stage) -> None:
    """Instruments, security list requests from 50 sessions"""
    stage.start(configuration(50, _INSTRUMENTS))
    lines = [stage.line(f"M{n}") for n in range(50)]
    with stage.watched():
        for line in lines:
            stage.pour(line, [line.encode("x", f"320={n}|559=4|") for n in range(10)])
        time.sleep(_A_WHILE)


@pair
def quote_requests(stage: Stage) -> None:
    """Instruments in a quote request, sessions: 100 each, heard by 200"""
    stage.start(configuration(200, 100))
    lines = [stage.line(f"M{n}") for n in range(200)]
    listed = "".join(f"55={symbol}|" for symbol in _symbols(0, 100))
    with stage.watched():
        for line in lines[:-1]:
            stage.pour(line, [_subscribe(line, 1, _symbols(0, 100))])
        asking = lines[-1]
        stage.pour(asking, [asking.encode("R", f"131={n}|146=100|{listed}") for n in range(200)])
        time.sleep(_A_WHILE)


# The clock and the log


@pair
def long_move(stage: Stage) -> None:
    """One move of the clock, the demo's schedule: 399 days"""
    venue = stage.start(Path(shipped_config("demo")).read_text())
    with stage.watched():
        stage.meanwhile(lambda: venue.advance(399 * 86_400))
        time.sleep(_A_WHILE)


@pair
def many_schedules(stage: Stage) -> None:
    """One move of the clock, instruments: 20,000 on Xetra's schedule"""
    venue = stage.start(configuration(1, _INSTRUMENTS, _MANUAL + _SCHEDULED))
    with stage.watched():
        stage.meanwhile(lambda: venue.advance(399 * 86_400))
        time.sleep(5 * _A_WHILE)


@pair
def fast_clock(stage: Stage) -> None:
    """The clock's speed, instruments: 100,000 times, for 2,000 on Xetra's schedule"""
    fast = "[clock]\nstart = 2016-03-14T09:05:00\nspeed = 100000\n"
    stage.start(configuration(1, 2_000, fast + _SCHEDULED))
    with stage.watched():
        time.sleep(2 * _A_WHILE)


@pair
def unread_log(stage: Stage) -> None:
    """Refused logons, a log that nobody reads: 8,000"""
    stage.start(configuration())
    logon = stage.line().encode("A", "98=0|108=0|")
    with stage.watched():
        for _ in range(8_000):
            with stage.fix_socket() as door:
                door.sendall(logon)
                door.recv(1_000)


# HTTP


def _many_trades(stage: Stage) -> None:
    stage.start(configuration(more=_MANUAL))
    line, dice = stage.line(), Random(1)
    for _ in range(5):
        line.burst(line.random_orders(20_000, dice))


def _ask_at_once(stage: Stage, *paths: str) -> None:
    with stage.watched():
        for number in range(250):
            stage.request(paths[number % len(paths)])
        time.sleep(2 * _A_WHILE)


@pair
def pages(stage: Stage) -> None:
    """HTTP connections, rows of a page: 250 ask for 10,000 trades or orders, and read nothing"""
    _many_trades(stage)
    _ask_at_once(stage, "/api/trades?limit=10000", "/api/orders?limit=10000")


@pair
def exports(stage: Stage) -> None:
    """HTTP connections, history: 250 ask for exports, messages, grades and streams"""
    _many_trades(stage)
    paths = "exports/trades.csv", "messages?limit=1000", "grades", "sessions/M0/grade", "stream"
    _ask_at_once(stage, *(f"/api/{path}" for path in paths))


@pair
def book_views(stage: Stage) -> None:
    """HTTP connections, live orders: 250 ask for views of a large book"""
    _large_book(stage)
    views = (f"/api/instruments/S0/{view}" for view in ("book", "operator-book", "curves"))
    _ask_at_once(stage, *views, "/api/orders?member=M1", "/api/members", "/metrics")


@pair
def instrument_views(stage: Stage) -> None:
    """HTTP connections, instruments: 250 ask for lists of 20,000"""
    stage.start(configuration(1, _INSTRUMENTS, _MANUAL))
    paths = "instruments?limit=10000", "market-watch", "overview", "obligations", "symbols"
    _ask_at_once(stage, "/metrics", *(f"/api/{path}" for path in paths))


@pair
def seeding(stage: Stage) -> None:
    """HTTP connections, seeded levels: 50 seed 1,000 a side, again and again"""
    stage.start(configuration(more=_MANUAL))
    bids = [f"1@{limit(9_990 - n)}" for n in range(1_000)]
    asks = [f"1@{limit(10_010 + n)}" for n in range(1_000)]

    def seed(times: int) -> None:
        venue = stage.control()
        for _ in range(times):
            with suppress(ControlError):
                venue.seed_book("S0", bids, asks)

    with stage.watched():
        for _ in range(50):
            stage.meanwhile(partial(seed, 3))
        time.sleep(2 * _A_WHILE)
