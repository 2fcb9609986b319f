"""SIGKILL at random moments under load, and a check after each that nothing is lost or doubled."""

import argparse
import multiprocessing
import statistics
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.endurance.trial import run_trial


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.endurance", description=__doc__)
    parser.add_argument("--kills", type=int, default=1_000, help="under load, of all stores")
    parser.add_argument("--stores", type=int, default=4, help="each has its venue, side by side")
    parser.add_argument("--seconds", type=float, default=0.2, help="the longest load before a kill")
    parser.add_argument("--seed", type=int, default=1, help="of the first store")
    options = parser.parse_args()
    trial = partial(run_trial, -(-options.kills // options.stores), options.seconds)
    with ProcessPoolExecutor(options.stores, multiprocessing.get_context("spawn")) as pool:
        results = list(pool.map(trial, range(options.seed, options.seed + options.stores)))
    if broken := [result.broken for result in results if result.broken]:
        sys.exit("\n".join(broken))
    print("Nothing acknowledged was lost or doubled.")
    for name, count in sorted(sum((result.counts for result in results), Counter[str]()).items()):
        print(f"{name}: {count:,}")
    times = [seconds for result in results for seconds in result.start_seconds]
    print(f"start: median {statistics.median(times):.2f} s, longest {max(times):.2f} s")


if __name__ == "__main__":
    main()
