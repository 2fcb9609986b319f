"""Run one harness under atheris: `python -m fuzz session --seconds 600`."""

import argparse
import importlib
import sys
import tempfile
from pathlib import Path

HARNESSES = sorted(path.stem for path in Path(__file__).parent.glob("[!_]*.py"))
INSTRUMENTED = ["engine", "fix_specs", "gateway", "fwbsim"]
HANG_SECONDS = 20
MEMORY_MB = 1500


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m fuzz", description=__doc__)
    parser.add_argument("harness", choices=HARNESSES)
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--folder", type=Path, help="for the corpus and findings (default: new)")
    parser.add_argument("--replay", type=Path, help="run one finding again, without atheris")
    options = parser.parse_args()
    name = f"fuzz.{options.harness}"
    if options.replay:
        importlib.import_module(name).run(options.replay.read_bytes())
        return
    try:
        import atheris
    except ImportError:
        sys.exit("fuzzing needs atheris: pip install atheris")

    with atheris.instrument_imports(include=INSTRUMENTED, enable_loader_override=False):
        harness = importlib.import_module(name)
        seeds = harness.seeds()
        for seed in seeds:  # What is imported on first use gets instrumented too.
            harness.run(seed)
    folder = options.folder or Path(tempfile.mkdtemp(prefix=f"fuzz-{options.harness}-"))
    corpus = folder / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
    flags = {
        "max_total_time": options.seconds,
        "timeout": HANG_SECONDS,
        "rss_limit_mb": MEMORY_MB,
        "artifact_prefix": f"{folder}/",
        "len_control": 20,
        "print_final_stats": 1,
    }
    arguments = [f"-{flag}={value}" for flag, value in flags.items()]
    atheris.Setup([sys.argv[0], str(corpus), *arguments], harness.run)
    atheris.Fuzz()


main()
