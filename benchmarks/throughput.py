"""Messages per second over FIX, with validation and the store on."""

import argparse
import statistics
from collections.abc import Callable
from random import Random

from benchmarks.harness import Line, burst, configuration, expect, limit, running
from benchmarks.side_by_side.flows import CONFIGURATION, Writer
from benchmarks.side_by_side.load import measure

COUNT = 50_000


def _broker_cost(times: int) -> float:
    """Microseconds an order of the broker flow, with so many times the orders and accounts."""
    with running(CONFIGURATION) as venue:
        writer = Writer("broker", accounts=times * 200_000)
        return 1e6 / measure(venue.fix_port, writer, times * COUNT, 100)["orders a second"]


def usual() -> float:
    return _broker_cost(1)


def tenfold() -> float:
    return _broker_cost(10)


def _parties(dice: Random) -> str:
    """A customer, mostly a trader, and sometimes the firm with a sub-ID."""
    entries = [f"448=C{dice.randrange(200_000)}|447=D|452=3|"]
    entries += [f"448=T{dice.randrange(20)}|447=D|452=12|"] * (dice.random() < 0.8)
    entries += ["448=FIRM|447=D|452=1|802=1|523=DESK|803=9|"] * (dice.random() < 0.3)
    dice.shuffle(entries)
    return f"453={len(entries)}|{''.join(entries)}"


def _mixed_requests(line: Line, count: int, instruments: int, dice: Random) -> list[bytes]:
    """Orders near the spread trade; those further out are replaced and cancelled."""
    requests: list[bytes] = []
    passive: list[tuple[str, str, bool]] = []
    while len(requests) < count:
        action, name, earlier = dice.random(), f"{dice.getrandbits(80):020x}", ""
        if action < 0.5 or not passive:
            buy = dice.random() < 0.5
            kind, order = "D", f"{_parties(dice)}55=S{dice.randrange(instruments)}|54={2 - buy}|"
        else:
            previous, order, buy = passive.pop(dice.randrange(len(passive)))
            kind, earlier = "G" if action < 0.75 else "F", f"41={previous}|"
        fields = f"11={name}|{earlier}{order}38=100|60=<now>|"
        if action < 0.2:
            fields += f"40=2|44={limit(10_000 + (-1 if buy else 1) * dice.randint(-6, 10))}|"
        elif kind != "F":
            fields += f"40=2|44={limit(_behind(buy, dice))}|"
            passive.append((name, order, buy))
        requests.append(line.encode(kind, fields))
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
    usual: "µs an order of the broker flow: 50,000 orders, 200,000 accounts",
    tenfold: "µs an order of the broker flow: 500,000 orders, 2,000,000 accounts",
    mix: "requests/s: entry, replace and cancel with party groups; 4 sessions, 4 subscribers",
    mass_quotes: "quote entries/s over 100 instruments",
    many_sessions: "orders/s from 200 sessions",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5, help="the median is printed")
    parser.add_argument("--only", choices=[take.__name__ for take in MEASUREMENTS])
    options = parser.parse_args()
    for take, unit in MEASUREMENTS.items():
        if options.only in (None, take.__name__):
            print(f"{statistics.median(take() for _ in range(options.runs)):9,.1f} {unit}")


if __name__ == "__main__":
    main()
