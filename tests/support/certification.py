"""Certification runs in the test's own process.

results = certify(cases("gap", "cancel"), MyBrokenClient)     # by name, from one run
results["gap"].findings[0].summary
"""

import asyncio
import io
from contextlib import AsyncExitStack
from functools import cache
from pathlib import Path

from rich.console import Console

from fwbsim.certify.reference.client import ReferenceClient
from fwbsim.certify.running.run import Run, RunSettings
from fwbsim.certify.running.setup import Identity, OwnVenue
from fwbsim.certify.running.steps import StepView
from fwbsim.certify.scenarios.catalog import built_in, select
from fwbsim.certify.scenarios.market import BUILT_IN
from fwbsim.certify.scenarios.parser import parse_scenarios
from fwbsim.certify.stage.scene import Patience

PATIENT = Patience(logon=60, step=60, reply=30)
WAIT_FOR_A_HEARTBEAT = {"heartbeat", "silent-venue", "late-acknowledgement"}


@cache
def every_case():
    return {case.id: case for case in built_in()}


def cases(*names):
    return [every_case()[name] for name in names]


def own(text):
    return parse_scenarios(text.encode(), "own.scenario")


def new_run(
    chosen, dialect="standard", patience=PATIENT, declared=("all",), config=None, **settings
):
    """What it prints is in `run.output`."""
    output = io.StringIO()
    settings["own"] = venue = OwnVenue.read(Path(config), None, []) if config else None
    identity = Identity.of(venue, None, None, dialect, None)
    run = Run(
        select(chosen, dialect=dialect, cast=venue.cast if venue else BUILT_IN),
        RunSettings(
            identity=identity,
            patience=patience,
            declared=frozenset(declared),
            fix_port=0,
            http_port=0,
            **settings,
        ),
        Console(file=output, width=200),
    )
    run.output = output
    return run


async def steps(run):
    """As the API gives them, without the time that HTTP takes."""
    after = 0
    while (prompt := await run.progress.next_prompt(after, 60)) and prompt.action != "finished":
        after = prompt.id
        yield StepView.of(prompt).model_dump(mode="json")


async def take_part(run, client_type=ReferenceClient, **settings):
    settings.setdefault("heartbeat_seconds", 30)
    port, identity = run.server.fix_port, run.identity
    settings.setdefault("target_comp_id", identity.venue_comp_id)
    client = client_type(identity.comp_id, identity.dialect, port=port, **settings)
    for role, comp_id in run.cast.sessions.items():
        client.add_session(comp_id, role)
    running = asyncio.create_task(run.runner.run())
    try:
        async for step in steps(run):
            await client.take(step)
    finally:
        run.progress.stop("the test's client has ended")
        await running
        await client.stop()
        for session in client.further.values():
            await session.stop()
    return run.progress.results


def certify_together(entries):
    """Each entry is a run, a client type and its settings. Their waiting overlaps."""

    async def main():
        async with AsyncExitStack() as stack:
            for run, _, _ in entries:
                await stack.enter_async_context(run)
            found = await asyncio.gather(*(take_part(run, c, **more) for run, c, more in entries))
            stack.pop_all()
        await asyncio.gather(*(run.__aexit__() for run, _, _ in entries))
        return found

    return asyncio.run(main())


def certify(chosen, client_type=ReferenceClient, dialect="standard", **settings):
    return certify_together([(new_run(chosen, dialect), client_type, settings)])[0]


def not_passed(results):
    return {
        name: [finding.summary for finding in result.findings] or result.reason
        for name, result in results.items()
        if result.outcome != "passed"
    }
