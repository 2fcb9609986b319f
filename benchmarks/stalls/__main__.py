"""For each pair of limits, the longest wait of a bystander who sends one TestRequest after another.

It also prints the venue's peak memory, and how long it then takes to stop on SIGINT. The exit code
is 1 if any wait is above a second. Linux only.
"""

import argparse
import sys
from contextlib import closing

from benchmarks.stalls.pairs import PAIRS
from benchmarks.stalls.stage import Stage

_LONGEST_WAIT_SECONDS = 1


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.stalls", description=__doc__)
    names = [pair.__name__ for pair in PAIRS]
    parser.add_argument("--only", nargs="+", choices=names, metavar="NAME", default=names)
    parser.add_argument("--orders", type=int, default=200_000, help="in a large book")
    options, stalled = parser.parse_args(), False
    print("  wait  memory  Ctrl-C")
    for pair in PAIRS:
        if pair.__name__ in options.only:
            with closing(Stage(options.orders)) as stage:
                pair(stage)
            outcome = stage.outcome
            stalled |= outcome.longest_wait > _LONGEST_WAIT_SECONDS
            figures = f"{outcome.longest_wait:4.2f} s {outcome.peak_bytes / 1e6:4.0f} MB"
            name = f"{pair.__name__}. {pair.__doc__}"
            print(f"{figures} {outcome.stop_seconds:5.1f} s  {name}", flush=True)
    sys.exit(stalled)


if __name__ == "__main__":
    main()
