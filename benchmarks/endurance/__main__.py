"""SIGKILL at random moments under load, and a check after each that nothing is lost or doubled."""

import argparse
import statistics
import sys

from benchmarks.endurance.accounts import Broken
from benchmarks.endurance.forking import launch_fork
from benchmarks.endurance.trial import CONFIGURATION, Trial
from benchmarks.harness import configured


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.endurance", description=__doc__)
    parser.add_argument("--kills", type=int, default=1_000, help="under load")
    parser.add_argument("--seconds", type=float, default=0.3, help="the longest load before a kill")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with configured(CONFIGURATION) as (config, state):
        trial = Trial(config, state, options.seed, launch_fork)
        try:
            trial.run(options.kills, options.seconds)
        except Broken as error:
            sys.exit(f"BROKEN in run {trial.tape.life} of the venue: {error}")
    print("Nothing acknowledged was lost or doubled.")
    for name, count in sorted(trial.tape.counts.items()):
        print(f"{name}: {count:,}")
    print("trades:", ", ".join(f"{s} {n:,}" for s, n in sorted(trial.tape.traded.items())))
    print(
        "phases found at a restart:", ", ".join(f"{p} {n}" for p, n in trial.phases.most_common())
    )
    times = trial.start_seconds
    print(f"start: median {statistics.median(times):.2f} s, longest {max(times):.2f} s")


if __name__ == "__main__":
    main()
