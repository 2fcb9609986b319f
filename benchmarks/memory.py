"""What a large book and a long run cost in time, memory and restart time, over FIX."""

import argparse
import statistics
import time
from contextlib import closing
from pathlib import Path
from random import Random

from benchmarks.harness import Line, configuration, configured, expect, resident_bytes
from fwbsim.launcher import RunningVenue, launch

BATCH = 20_000
MANUAL_CLOCK = '[clock]\nmode = "manual"\nstart = 2016-03-14T09:05:00\n'
MB = 10**6


def _rest(line: Line, count: int, dice: Random) -> None:
    """Orders on 2,000 price levels that nothing reaches."""
    for done in range(0, count, BATCH):
        sides = [number % 2 == 0 for number in range(min(BATCH, count - done))]
        line.burst(
            line.order(buy, 100, 10_000 + (-1 if buy else 1) * dice.randint(20, 1_019))
            for buy in sides
        )


def _trade(line: Line, dice: Random) -> float:
    """Microseconds an order."""
    seconds, replies = line.burst(line.random_orders(BATCH, dice))
    expect(replies, "150=0", BATCH)
    return seconds / BATCH * 1e6


def _restart_seconds(venue: RunningVenue, config: Path, state: Path) -> float:
    venue.process.kill()
    venue.process.wait()
    start = time.perf_counter()
    with closing(launch(config, state=state, timeout=600)):
        return time.perf_counter() - start


def resting(orders: int) -> None:
    costs, dice = [], Random(1)
    for count in (10_000, orders):
        with (
            configured(configuration(more=MANUAL_CLOCK)) as (config, state),
            closing(launch(config, state=state)) as venue,
        ):
            line, before = Line(venue), resident_bytes(venue)
            _rest(line, count, dice)
            each = (resident_bytes(venue) - before) / count
            costs.append(statistics.mean(_trade(line, dice) for _ in range(3)))
            restart = _restart_seconds(venue, config, state)
        print(f"{count:,} resting: {costs[-1]:.1f} µs an order, restart in {restart:.1f} s")
    print(f"ratio {costs[1] / costs[0]:.2f}; {each:.0f} bytes a resting order")


def passing(orders: int, days: int, stored: bool) -> None:
    """Half of the orders trade, and a mass cancel after each batch takes the rest."""
    dice, batches = Random(1), orders // days // BATCH
    with (
        configured(configuration(more=MANUAL_CLOCK)) as (config, state),
        closing(launch(config, state=state if stored else None)) as venue,
    ):
        line, sizes = Line(venue), []
        for _ in range(days):
            for _ in range(batches):
                _trade(line, dice)
                line.burst([line.encode("q", f"11={line.sequence + 1}|530=7|60=<now>|")])
            venue.advance(86_400)
            sizes.append(f"{resident_bytes(venue) / MB:.0f}")
        where = "with --state" if stored else "without --state"
        print(f"{days * batches * BATCH:,} orders {where}: {', '.join(sizes)} MB after each day")
        if stored:
            size = sum(file.stat().st_size for file in state.iterdir()) / MB
            restart = _restart_seconds(venue, config, state)
            print(f"the store has {size:,.0f} MB, and restarts in {restart:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--resting", type=int, default=1_000_000, help="0 leaves this out")
    parser.add_argument("--passing", type=int, default=5_000_000, help="0 leaves this out")
    parser.add_argument("--days", type=int, default=5)
    options = parser.parse_args()
    if options.resting:
        resting(options.resting)
    for stored in (True, False) if options.passing else ():
        passing(options.passing, options.days, stored)


if __name__ == "__main__":
    main()
