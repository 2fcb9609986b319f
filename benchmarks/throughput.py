"""Messages per second over FIX, with validation and the store on."""

import argparse
import statistics
import time
from collections.abc import Callable
from random import Random

from benchmarks.harness import Line, burst, configuration, expect, limit, running

COUNT = 50_000


def orders() -> float:
    with running(configuration()) as venue:
        line = Line(venue)
        seconds, replies = line.burst(line.random_orders(COUNT, Random(1)))
    expect(replies, "150=0", COUNT)
    return COUNT / seconds


def round_trip() -> float:
    samples = []
    with running(configuration()) as venue:
        line = Line(venue)
        for number in range(3_000):
            order = line.order(True, 10, 9_990 - number % 10)
            start = time.perf_counter()
            line.socket.sendall(order)
            line.read_until(b"\x01150=0\x01")
            samples.append(time.perf_counter() - start)
    return statistics.median(samples) * 1e6


def _mixed_requests(line: Line, count: int, instruments: int, dice: Random) -> list[bytes]:
    """Orders near the spread trade; those further out are replaced and cancelled."""
    requests: list[bytes] = []
    passive: list[tuple[int, str, bool]] = []
    while len(requests) < count:
        action, symbol = dice.random(), f"S{dice.randrange(instruments)}"
        if action < 0.2:
            requests += line.random_orders(1, dice, symbol)
        elif action < 0.5 or not passive:
            buy = dice.random() < 0.5
            requests.append(line.order(buy, 100, _behind(buy, dice), symbol))
            passive.append((line.sequence, symbol, buy))
        else:
            previous, symbol, buy = passive.pop(dice.randrange(len(passive)))
            order = f"11={line.sequence + 1}|41={previous}|54={1 if buy else 2}|55={symbol}|"
            order += "38=100|60=<now>|"
            if action < 0.75:
                requests.append(line.encode("G", f"{order}40=2|44={limit(_behind(buy, dice))}|"))
                passive.append((line.sequence, symbol, buy))
            else:
                requests.append(line.encode("F", order))
    return requests


def _behind(buy: bool, dice: Random) -> int:
    return 10_000 + (-1 if buy else 1) * dice.randint(7, 30)


def mix() -> float:
    instruments, dice = 10, Random(1)
    symbols = f"146={instruments}|" + "".join(f"55=S{n}|" for n in range(instruments))
    with running(configuration(sessions=8, instruments=instruments)) as venue:
        lines = [Line(venue, f"M{n}") for n in range(8)]
        traders, subscribers = lines[:4], lines[4:]
        for line, depth in zip(subscribers, (0, 0, 5, 1), strict=True):
            request = f"262=1|263=1|264={depth}|265=1|267=3|269=0|269=1|269=2|{symbols}"
            line.burst([line.encode("V", request)])
        requests = {line: _mixed_requests(line, COUNT // 4, instruments, dice) for line in traders}
        seconds, replies = burst(requests | {line: [] for line in subscribers})
    if not all(b"\x0135=X\x01" in replies[line] for line in subscribers):
        raise ValueError("a subscriber got no increments")
    return COUNT / seconds


def mass_quotes() -> float:
    instruments, dice, messages = 100, Random(1), []
    with running(configuration(instruments=instruments)) as venue:
        line = Line(venue)
        for number in range(COUNT // instruments):
            fields = f"117={number}|296=1|302=1|304={instruments}|295={instruments}|"
            for n in range(instruments):
                bid = 9_990 + dice.randint(-20, 20)
                fields += f"299={n}|55=S{n}|132={limit(bid)}|133={limit(bid + 20)}|134=500|135=500|"
            messages.append(line.encode("i", fields))
        seconds, replies = line.burst(messages)
    expect(replies, "297=0", len(messages))
    return COUNT / seconds


def many_sessions() -> float:
    sessions, dice = 200, Random(1)
    with running(configuration(sessions=sessions, instruments=10)) as venue:
        lines = [Line(venue, f"M{n}") for n in range(sessions)]
        seconds, replies = burst(
            {
                line: line.random_orders(COUNT // sessions, dice, f"S{n % 10}")
                for n, line in enumerate(lines)
            }
        )
    expect(b"".join(replies.values()), "150=0", COUNT)
    return COUNT / seconds


MEASUREMENTS: dict[Callable[[], float], str] = {
    orders: "orders/s from one session",
    round_trip: "µs from an order to its acknowledgement",
    mix: "requests/s: entry, replace and cancel from 4 sessions, with 4 subscribers",
    mass_quotes: "quote entries/s over 100 instruments",
    many_sessions: "orders/s from 200 sessions",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5, help="the median is printed")
    parser.add_argument("--only", choices=[measure.__name__ for measure in MEASUREMENTS])
    options = parser.parse_args()
    for measure, unit in MEASUREMENTS.items():
        if options.only in (None, measure.__name__):
            print(f"{statistics.median(measure() for _ in range(options.runs)):9,.0f} {unit}")


if __name__ == "__main__":
    main()
