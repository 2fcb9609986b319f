"""The harnesses run outside the suite, so their seeds run here to keep them working."""

import importlib

import pytest


@pytest.mark.parametrize(
    "name", ["dialects", "dictionary", "instruments", "logs", "scenarios", "session"]
)
def test_a_harness_finds_nothing_in_its_seeds(name):
    harness = importlib.import_module(f"fuzz.{name}")
    seeds = harness.seeds()
    assert seeds
    for seed in seeds:
        harness.run(seed)
