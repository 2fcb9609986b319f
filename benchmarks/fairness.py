"""One session's round trips while another sends a burst, and while that one has it all resent."""

import argparse
import select
import statistics
import time
from random import Random

from benchmarks.harness import Line, configuration, expect, running

_DONE = b"\x01112=done\x01"
_IDLE_ROUND_TRIPS = 2_000


class _Probe:
    """Enters a resting order as soon as the one before is acknowledged."""

    def __init__(self, line: Line) -> None:
        self.line = line
        self.waits: list[float] = []
        self._sent_at = 0.0

    def send(self) -> None:
        order = self.line.order(True, 10, 9_980, "S1")
        self._sent_at = time.perf_counter()
        self.line.socket.sendall(order)

    def receive(self) -> None:
        reply = self.line.read_until(b"\x0110=")
        self.waits.append(time.perf_counter() - self._sent_at)
        expect(reply, "150=0", 1)

    def report(self, during: str) -> None:
        waits, self.waits = self.waits, []
        cuts = statistics.quantiles(waits, n=100, method="inclusive")
        print(
            f"{during:48} {len(waits):5} round trips: median {cuts[49] * 1e3:5.2f} ms, "
            f"99% {cuts[98] * 1e3:6.2f} ms, longest {max(waits) * 1e3:6.2f} ms"
        )


def _beside(probe: _Probe, line: Line, messages: list[bytes]) -> tuple[float, bytes]:
    """Send the messages and take their answers, with the probe at work all the while."""
    unsent = memoryview(b"".join(messages) + line.encode("1", "112=done|"))
    chunks, tail, start = [], b"", time.perf_counter()
    line.socket.settimeout(0)
    probe.send()
    while _DONE not in tail:
        writing = [line.socket] if unsent else []
        readable, writable, _ = select.select([probe.line.socket, line.socket], writing, [], 120)
        if not (readable or writable):
            raise TimeoutError("the venue has stopped answering")
        if probe.line.socket in readable:
            probe.receive()
            probe.send()
        if line.socket in readable:
            chunks.append(line.receive())
            tail = (tail + chunks[-1][-200:])[-200:]
        if writable:
            unsent = unsent[line.socket.send(unsent) :]
    seconds = time.perf_counter() - start
    probe.receive()
    return seconds, b"".join(chunks)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--messages", type=int, default=100_000)
    count = parser.parse_args().messages
    with running(configuration(sessions=2, instruments=2)) as venue:
        busy, probe = Line(venue, "M0"), _Probe(Line(venue, "M1"))
        for _ in range(_IDLE_ROUND_TRIPS):
            probe.send()
            probe.receive()
        probe.report("alone")

        seconds, replies = _beside(probe, busy, busy.random_orders(count, Random(1)))
        expect(replies, "150=0", count)
        probe.report(f"beside a burst of {count:,} orders ({seconds:.2f} s)")

        seconds, replies = _beside(probe, busy, [busy.encode("2", f"7=2|16={count + 1}|")])
        expect(replies, "43=Y", count)
        probe.report(f"beside a resend of {count:,} messages ({seconds:.2f} s)")


if __name__ == "__main__":
    main()
