"""python -m tests.oms [--everywhere] [NAME ...]: tries these faults and oddities, or all.

A fault runs the cases of shown_by.txt, or with --everywhere all until one names it. An oddity runs
all, as do several joined by +, and the plain system under the names 4.2, 4.4, 5.0 and t7. With no
name the oddities run as in together.txt, or with --everywhere one by one.
"""

import asyncio
import sys

from gateway.logs import configure_logs
from tests.oms.switches import FAULTS, ODDITIES, TOGETHER
from tests.oms.system.engine import VERSIONS
from tests.oms.trial import try_fault, try_lawful

AT_ONCE = 3  # Their waiting overlaps.


async def trial(name, everywhere, turn):
    async with turn:
        if name in FAULTS:
            case, found = await try_fault(name, everywhere)
            good, shown = bool(case), [item for item in found if case in (None, item[0])]
            verdict = "named" if case else "NOT NAMED" if found else "MISSED"
        else:
            lawful = try_lawful([], name) if name in VERSIONS else try_lawful(name.split("+"))
            shown, left_out = await lawful
            good = not shown
            verdict = f"passed, {len(left_out)} cases left out" if good else "FAILED"
    lines = [f"    {case}: {text}" for case, text in shown[: 1 if good else 8]]
    print(f"{name}: {verdict}", *lines, sep="\n", flush=True)
    return dict.fromkeys(name.split("+"), good)


async def main(names, everywhere):
    if not names:
        oddities = ODDITIES if everywhere else map("+".join, TOGETHER)
        names = [*VERSIONS, *oddities, *FAULTS]
    if unknown := set("+".join(names).split("+")) - {*VERSIONS, *FAULTS, *ODDITIES}:
        sys.exit(f"no such fault or oddity: {', '.join(sorted(unknown))}")
    turn, good = asyncio.Semaphore(AT_ONCE), {}
    for outcome in await asyncio.gather(*(trial(name, everywhere, turn) for name in names)):
        good |= outcome
    kinds = {"plain runs pass": VERSIONS, "faults are named": FAULTS, "oddities pass": ODDITIES}
    for what, kind in kinds.items():
        if tried := [good[name] for name in kind if name in good]:
            print(f"{sum(tried)} of {len(tried)} {what}")
    return all(good.values())


if __name__ == "__main__":
    configure_logs(level="error")
    chosen = [word for word in sys.argv[1:] if word != "--everywhere"]
    sys.exit(not asyncio.run(main(chosen, "--everywhere" in sys.argv)))
