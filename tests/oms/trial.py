"""Puts the order management system through certification, under --strict."""

import asyncio
import re

from fwbsim.certify.stage.scene import Patience
from tests.oms.switches import FAULTS, ODDITIES, SHOWN_BY
from tests.oms.system.driver import take_part
from tests.support.certification import every_case, new_run

TIMED = {"heartbeat", "silent-venue"}
"""These wait for an interval to pass, so they get a run of their own with a short one."""
FOR_A_FAULT = Patience(logon=30, step=2, reply=2), Patience(logon=30, step=8, reply=8)
"""Many faults show by silence. The second is for a machine too busy for the first."""
FOR_A_PASS = Patience(logon=60, step=60, reply=10)


def failures(results):
    return [
        (name, finding.summary)
        for name, result in results.items()
        for finding in result.findings
        if not finding.warning
    ]


def unfinished(results):
    return [(name, r.reason) for name, r in results.items() if r.outcome in ("skipped", "not_run")]


async def certify(switches, speaks, names, patience, enough=lambda results: False, strict=True):
    """The results of these cases, or of as many as are `enough`."""
    results = {}
    for timed in (False, True):
        cases = [every_case()[name] for name in names if (name in TIMED) == timed]
        dialect = "t7" if speaks == "t7" else "standard"
        cases = [case for case in cases if ("t7" in case.profiles) or dialect != "t7"]
        if not cases or enough(results):
            continue
        async with new_run(cases, dialect, patience, strict=strict) as run:
            interval, server = 1 if timed else 30, run.server
            client = take_part(server.url, server.token, switches, speaks, interval)
            tasks = [asyncio.create_task(client), asyncio.create_task(run.runner.run())]
            while (await asyncio.wait(tasks, timeout=0.05))[1]:
                if tasks[0].done() or enough(run.progress.results):
                    run.progress.stop("the trial is over")
            for task in tasks:
                task.result()
            results |= run.progress.results
    return results


async def try_fault(name, everywhere=False):
    """The case that names the fault, if any, and every failure."""
    fault = FAULTS[name]

    def naming(results):
        named = (c for c, summary in failures(results) if re.search(fault.named_by, summary, re.I))
        return next(named, None)

    names = every_case() if everywhere else SHOWN_BY.get(name, every_case())
    for patience in FOR_A_FAULT:
        results = await certify([name], fault.speaks, names, patience, naming)
        trouble = failures(results) + unfinished(results)
        if naming(results) or not trouble:
            break
    return naming(results), trouble


async def try_lawful(oddities, speaks=None, names=None):
    """What went wrong, and the cases that were left out."""
    speaks = speaks or ODDITIES[oddities[0]].speaks
    results = await certify(oddities, speaks, names or every_case(), FOR_A_PASS)
    left_out = [name for name, result in results.items() if result.outcome == "left_out"]
    return failures(results) + unfinished(results), left_out
