"""python -m tests.oms [--everywhere] [NAME ...]: tries these faults and oddities, or all.

A fault runs the cases of shown_by.txt, or with --everywhere all until one names it. An oddity runs
all, and so does the plain system under the names 4.2, 4.4, 5.0 and t7.
"""

import asyncio
import sys

from gateway.logs import configure_logs
from tests.oms.switches import FAULTS, ODDITIES
from tests.oms.system.engine import VERSIONS
from tests.oms.trial import try_fault, try_lawful

AT_ONCE = 4  # Their waiting overlaps.


async def trial(name, everywhere, turn):
    async with turn:
        if name in FAULTS:
            case, found = await try_fault(name, everywhere)
            good, shown = bool(case), [item for item in found if case in (None, item[0])]
            verdict = "caught" if case else "NOT NAMED" if found else "MISSED"
        else:
            plain = name in VERSIONS
            shown, left_out = await try_lawful(*([[], name] if plain else [[name]]))
            good = not shown
            verdict = f"passed, {len(left_out)} left out" if good else "FAILED"
    print(f"{name}: {verdict}", *(f"    {case}: {text}" for case, text in shown[:4]), sep="\n")
    return good


async def main(names, everywhere):
    if unknown := set(names) - {*VERSIONS, *FAULTS, *ODDITIES}:
        sys.exit(f"no such fault or oddity: {', '.join(sorted(unknown))}")
    turn = asyncio.Semaphore(AT_ONCE)
    outcomes = await asyncio.gather(*(trial(name, everywhere, turn) for name in names))
    good = dict(zip(names, outcomes, strict=True))
    for what, kind in (
        ("plain runs pass", VERSIONS),
        ("faults named", FAULTS),
        ("oddities pass", ODDITIES),
    ):
        tried = [good[name] for name in kind if name in good]
        print(f"{sum(tried)} of {len(tried)} {what}")
    return all(outcomes)


if __name__ == "__main__":
    chosen = [word for word in sys.argv[1:] if word != "--everywhere"]
    configure_logs(level="error")
    passed = asyncio.run(
        main(chosen or [*VERSIONS, *FAULTS, *ODDITIES], "--everywhere" in sys.argv)
    )
    sys.exit(not passed)
