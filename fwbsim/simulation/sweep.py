"""Many runs: in this process, on all cores, or on a Dask cluster. The results are the same."""

import os
import signal
import socket
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from itertools import product
from math import prod
from multiprocessing import active_children, get_context
from typing import Final

from fwbsim.bots.providers import Provider
from fwbsim.simulation.errors import SimulationError
from fwbsim.simulation.results.model import Run
from fwbsim.simulation.run import Job, simulate, strategy_at_work
from fwbsim.simulation.staging import Staging
from fwbsim.simulation.strategy.parameters import make_bot
from fwbsim.simulation.strategy.remote import HOST
from fwbsim.simulation.strategy.source import Source, bundle, load, parse_source
from fwbsim.simulation.worker import simulate_apart

MAX_RUNS: Final = 10_000
CLUSTER_SECONDS: Final = 20

Progress = Callable[[float], None]
"""Hears how many runs are done."""


def plan_jobs(
    strategies: Sequence[str],
    staging: Staging,
    seeds: range,
    values: dict[str, list[str]],
    *,
    show_output: bool = False,
    for_cluster: bool = False,
) -> list[Job]:
    """By strategy, then by the values of its parameters, then by seed."""
    if (count := len(strategies) * len(seeds) * prod(map(len, values.values()))) > MAX_RUNS:
        raise SimulationError(f"that is {count:,} runs; the limit is {MAX_RUNS:,}")
    jobs, unused = [], set(values)
    for source in map(parse_source, strategies):
        source, models, names = _examine(source, values, for_cluster)
        stage, unused = staging.stage(models), unused - set(names)
        for chosen in product(*(values[name] for name in names)):
            parameters = dict(zip(names, chosen, strict=True))
            jobs += [Job(stage, source, seed, parameters, show_output) for seed in seeds]
    if unused:
        raise SimulationError(f"--set {min(unused)}: no strategy has such a keyword or attribute")
    return jobs


def _examine(
    source: Source, values: dict[str, list[str]], for_cluster: bool
) -> tuple[Source, Sequence[str], list[str]]:
    """Make the bot once, so that a mistake shows at once. Gives its models and its parameters."""
    if source.port is not None:
        return source, (), []
    with strategy_at_work(lambda: source.given, show_output=False), load(source) as loaded:
        bot, taken = make_bot(
            loaded, "SPONSOR1", {name: texts[0] for name, texts in values.items()}
        )
        if for_cluster:
            source = replace(source, bundle=bundle(source, loaded))
    return (
        source,
        bot.models if isinstance(bot, Provider) else (),
        [n for n in values if n in taken],
    )


def run_jobs(
    jobs: Sequence[Job],
    progress: Progress,
    tell: Callable[[str], None],
    processes: int | None = None,
    cluster: str | None = None,
) -> list[Run]:
    """A bot in another process is always served from this one."""
    runs: dict[int, Run] = {}
    portable = {number: job for number, job in enumerate(jobs) if job.source.port is None}
    processes = min(processes or _cores(), len(portable))
    if portable and (cluster or processes > 1):
        run = simulate_apart if cluster else simulate
        with _cluster(cluster) if cluster else _processes(processes) as executor:
            futures = {executor.submit(run, job): number for number, job in portable.items()}
            for future in as_completed(futures):
                runs[futures[future]] = future.result()
                progress(len(runs))
    with ExitStack() as stack:
        doors: dict[int | None, socket.socket] = {}
        for number, job in enumerate(jobs):
            if number in runs:
                continue
            if (port := job.source.port) is not None:
                door = doors[port] = doors.get(port) or stack.enter_context(_listen(port))
                session = f"SenderCompID {job.stage.member}, TargetCompID {job.stage.venue_comp_id}"
                tell(f"Seed {job.seed}: waiting on {HOST}:{door.getsockname()[1]} for {session}")
            runs[number] = simulate(job, lambda share: progress(len(runs) + share), doors.get(port))
    return [runs[number] for number in range(len(jobs))]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise SimulationError(f"cannot listen on port {port}: {cause}; fix:0 picks one") from None


@contextmanager
def _processes(count: int) -> Iterator[Executor]:
    others = set(active_children())
    deaf = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
    with ProcessPoolExecutor(count, get_context("spawn"), deaf) as executor:
        try:
            yield executor
        except BrokenProcessPool:
            raise SimulationError("a run's process has died; try --jobs 1 to see why") from None
        except BaseException:  # Nobody waits for the runs that are under way.
            for process in set(active_children()) - others:
                process.terminate()
            raise


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise SimulationError("--dask needs Dask: pip install 'fwbsim[dask]'") from None
    try:
        client = Client(address, timeout=CLUSTER_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise SimulationError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=CLUSTER_SECONDS)
            versions = client.run(version, "fwbsim")
        except TimeoutError:
            raise SimulationError(f"the Dask scheduler at {address} has no worker") from None
        except ImportError:
            raise SimulationError("fwbsim is not installed on the Dask workers") from None
        if set(versions.values()) != {version("fwbsim")}:
            raise SimulationError(f"the Dask workers need fwbsim {version('fwbsim')}: {versions}")
        try:
            yield client.get_executor(pure=False)  # type: ignore[no-untyped-call]
        except (KilledWorker, OSError, CancelledError) as error:
            raise SimulationError(f"the Dask cluster has lost a run: {error}") from None
