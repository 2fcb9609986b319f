"""One run: a strategy, a seed, and a venue of their own."""

import gc
import os
import random
import socket
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Final, TextIO

import numpy as np

from engine.basics.calendar import SECOND, to_frankfurt
from fwbsim import bots
from fwbsim.bots import ClientSettings, UnsuitedError
from fwbsim.simulation.errors import SimulationError
from fwbsim.simulation.floor.crowd import Crowd
from fwbsim.simulation.floor.floor import OwnFloor
from fwbsim.simulation.floor.operator import Operator
from fwbsim.simulation.floor.timeline import Timeline
from fwbsim.simulation.market.arrivals import MILLISECOND
from fwbsim.simulation.results.model import Run
from fwbsim.simulation.results.observer import Observer
from fwbsim.simulation.stage import Script, Stage
from fwbsim.simulation.strategy.loop import run_bot
from fwbsim.simulation.strategy.parameters import make_bot
from fwbsim.simulation.strategy.remote import run_remote
from fwbsim.simulation.strategy.source import Source, load

_PROGRESS_STEPS: Final = 50


@dataclass(frozen=True)
class Job:
    stage: Stage
    source: Source
    seed: int
    parameters: dict[str, str] = field(default_factory=dict)
    show_output: bool = False


def simulate(
    job: Job, progress: Callable[[float], None] | None = None, door: socket.socket | None = None
) -> Run:
    """`door` is where a bot in another process connects. Raises SimulationError."""
    stage, settings = job.stage, job.stage.settings
    script = stage.script(job.seed)
    start, end = script.hours[0].start, script.hours[-1].end
    exchange = replace(stage.exchange, seed=job.seed)
    with (
        closing(OwnFloor(exchange, start, stage.venue_comp_id, stage.member)) as floor,
    ):
        timeline = Timeline(floor)
        _populate(timeline, stage, script)
        observer = Observer(timeline, stage.instrument, script.hours)
        if progress:
            for share in np.linspace(0, 1, _PROGRESS_STEPS).tolist():
                timeline.at(start + int(share * (script.hours[-1].closes - start)), progress, share)
        latency = int(settings.latency_ms * MILLISECOND)

        def where() -> str:
            time = f"{to_frankfurt(timeline.now):%Y-%m-%d %H:%M:%S}"
            return f"{job.source.given}, seed {job.seed}, at {time}"

        with strategy_at_work(where, job.show_output, job.seed):
            if door:
                run_remote(door, timeline, latency, end)
            else:
                with load(job.source) as loaded:
                    bot, _ = make_bot(loaded, stage.member, job.parameters)
                    bot.reassign(_session(stage, bot.settings), stage.instrument.isin)
                    run_bot(bot, timeline, latency, end)
        return observer.result(
            job.source.given, job.parameters, job.seed, script.fair, settings.fee_bp
        )


def _populate(timeline: Timeline, stage: Stage, script: Script) -> None:
    floor = timeline.floor
    for instrument in floor.instruments:
        play = Crowd(floor, instrument).play
        for arrival in script.arrivals.get(instrument.key, ()):
            timeline.at(arrival.time, play, arrival)
        if fair := script.fair.get(instrument.key):
            floor.feed(instrument.key, fair.now(timeline.now))
    pace = int(stage.settings.operator_seconds * SECOND)
    Operator(
        floor,
        lambda key: script.fair[key].now(floor.now) if key in script.fair else None,
        pace,
        timeline.at,
    )


def _session(stage: Stage, own: ClientSettings) -> ClientSettings:
    """Heartbeats go by the wall clock, which means nothing here."""
    return ClientSettings(
        comp_id=stage.member,
        target_comp_id=stage.venue_comp_id,
        begin_string=own.begin_string,
        heartbeat_seconds=0,
    )


@contextmanager
def strategy_at_work(where: Callable[[], str], show_output: bool, seed: int = 0) -> Iterator[None]:
    """Its dice are seeded, its output is held back, and what it raises names the place."""
    random.seed(seed)
    np.random.seed(seed % 2**32)
    with ExitStack() as stack:
        output = sys.stderr if show_output else _nowhere()
        stack.enter_context(redirect_stdout(output))
        stack.enter_context(redirect_stderr(output))
        stack.callback(gc.set_threshold, *gc.get_threshold())
        gc.set_threshold(50_000)  # Nearly all that a run makes is freed by its count.
        try:
            yield
        except (SimulationError, UnsuitedError) as error:
            raise SimulationError(f"{where()}: {error}") from None
        except (Exception, SystemExit) as error:
            raise SimulationError(f"{where()}: it failed\n{_trace(error)}") from None


@cache
def _nowhere() -> TextIO:
    """It stays open, since a strategy's log may hold on to it."""
    return Path(os.devnull).open("w", errors="replace")


def _trace(error: BaseException) -> str:
    """From the first frame that is the user's. With none, the fault may be ours: show all."""
    ours = Path(bots.__file__).parents[1], Path(os.__file__).parent
    report = traceback.TracebackException.from_exception(error)
    for number, frame in enumerate(report.stack):
        file = frame.filename
        if not file.startswith("<") and not any(map(Path(file).is_relative_to, ours)):
            del report.stack[:number]
            break
    else:
        if isinstance(error, SyntaxError | ValueError):
            report.stack.clear()
    return "".join(report.format()).rstrip()
