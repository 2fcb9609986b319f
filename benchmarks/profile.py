"""The processor time that an order costs on the whole path, in one process and without sockets.

It is steadier than the wall clock on a busy machine, and so serves for tuning.
"""

import argparse
import asyncio
import cProfile
import gc
import pstats
import tempfile
import time
from collections import Counter
from contextlib import nullcontext
from pathlib import Path

from benchmarks.harness import expect, unrefused
from benchmarks.side_by_side.flows import (
    CONFIGURATION,
    FLOWS,
    Writer,
    crossing_orders,
    resting_orders,
)
from gateway.config import parse_config
from gateway.logs import configure_logs
from gateway.server import Server
from gateway.venue import Venue

_READ_BYTES = 256_000
_PARTS = 10


class _Line:
    """Stands for a socket whose client takes everything at once."""

    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self.replies: list[bytes] = []
        self.write = self.replies.append
        self._connection = venue.acceptor.connect(self, "profile")

    def read(self, data: bytes) -> None:
        venue = self._venue
        venue.begin()
        venue.acceptor.receive(self._connection, data)
        venue.commit()
        while self._connection.conversation.unfinished:
            venue.begin()
            venue.acceptor.tick()
            venue.commit()

    def unsent(self) -> int:
        return 0

    def pause_reading(self) -> None:
        """Nothing comes unless `read` is called."""

    resume_reading = close = abort = pause_reading


async def _measure(options: argparse.Namespace, folder: Path) -> None:
    config = parse_config(CONFIGURATION, "venue.toml", folder)
    async with Server(config, state=folder / "state", fix_port=0, http_port=0) as server:
        line, writer, count = _Line(server.venue), Writer(options.flow), options.orders // _PARTS
        line.read(writer.logon())
        orders = (resting_orders if options.singly else crossing_orders)(count * _PARTS)
        profile, costs = cProfile.Profile(), []
        gc.freeze()
        gc.set_threshold(50_000, 20, 100)  # As `fwbsim serve` does.
        for part in range(_PARTS):
            reads = list(map(writer.order, orders[part * count : (part + 1) * count]))
            if not options.singly:
                data = b"".join(reads)
                reads = [data[at : at + _READ_BYTES] for at in range(0, len(data), _READ_BYTES)]
            start = time.process_time()
            with profile if options.functions else nullcontext():
                for data in reads:
                    line.read(data)
            costs.append((time.process_time() - start) / count * 1e6)
        expect(unrefused(b"".join(line.replies)), "150=0", len(orders))
    print(f"µs an order: mean {sum(costs) / _PARTS:.1f}, best tenth {min(costs):.1f}")
    if options.functions:
        _report(profile, len(orders), options.functions)


def _report(profile: cProfile.Profile, orders: int, functions: int) -> None:
    rows = pstats.Stats(profile).stats  # type: ignore[attr-defined]
    calls: Counter[str] = Counter()
    print("    µs  calls  (an order, slowed by the profiler)")
    for rank, ((file, _, name), row) in enumerate(sorted(rows.items(), key=lambda r: -r[1][2])):
        place = "/".join(Path(file).parts[-3:])
        calls[place] += row[1] * (file != "~")
        if rank < functions:
            print(f"{row[2] / orders * 1e6:6.2f} {row[1] / orders:6.2f}  {place} {name}")
    print(f"{calls.total() / orders:.0f} calls of Python functions an order")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flow", choices=FLOWS, default="broker")
    parser.add_argument("--orders", type=int, default=20_000)
    parser.add_argument("--singly", action="store_true", help="one resting order in each read")
    parser.add_argument("--functions", type=int, default=0, help="list the costliest so many")
    configure_logs(level="warning")
    with tempfile.TemporaryDirectory() as folder:
        asyncio.run(_measure(parser.parse_args(), Path(folder)))


if __name__ == "__main__":
    main()
