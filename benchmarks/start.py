"""Seconds until `fwbsim serve` answers, for the demo and for an instrument file."""

import argparse
import json
import statistics
import time
from contextlib import closing
from pathlib import Path

from benchmarks.harness import configuration, configured
from fwbsim.launcher import launch


def _report(name: str, config: Path | None, runs: int) -> None:
    samples = []
    for _ in range(runs):
        start = time.perf_counter()
        with closing(launch(config)):
            samples.append(time.perf_counter() - start)
    print(f"{name}: median {statistics.median(samples):.2f} s, longest {max(samples):.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instruments", type=Path, nargs="?", help="an instrument file")
    parser.add_argument("--runs", type=int, default=10)
    options = parser.parse_args()
    _report("the demo", None, options.runs)
    if options.instruments:
        listed = f"[[instrument_files]]\npath = {json.dumps(str(options.instruments.resolve()))}\n"
        with configured(configuration(more=listed)) as (config, _):
            _report(options.instruments.name, config, options.runs)


if __name__ == "__main__":
    main()
