"""A run on a cluster's worker, in a process of its own: a run takes over its process's module
path, output and random numbers, and the worker's own threads use those too."""

import os
import pickle
import subprocess
import sys

from fwbsim.simulation.errors import SimulationError
from fwbsim.simulation.results.model import Run
from fwbsim.simulation.run import Job, simulate


def simulate_apart(job: Job) -> Run:
    command = [sys.executable, "-P", "-m", __name__]
    ended = subprocess.run(command, input=pickle.dumps(job), stdout=subprocess.PIPE, check=False)
    if ended.returncode or not ended.stdout:
        where = f"{job.source.given}, seed {job.seed}"
        raise SimulationError(f"{where}: its process ended with {ended.returncode} and no result")
    outcome: Run | SimulationError = pickle.loads(ended.stdout)
    if isinstance(outcome, SimulationError):
        raise outcome
    return outcome


def _serve() -> None:
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # Whatever else is written must not end up in the answer.
        try:
            pickle.dump(simulate(pickle.load(sys.stdin.buffer)), answer)
        except SimulationError as error:
            pickle.dump(error, answer)


if __name__ == "__main__":
    _serve()
