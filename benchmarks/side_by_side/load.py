"""Loading any FIX 4.2 venue on this machine: a burst of orders, then one order at a time.

A run counts only if every order is acknowledged, nothing is rejected, and the filled quantity is
what matching by price and time gives.
"""

import re
import socket
import statistics
import threading
import time

from benchmarks.harness import expect, unrefused
from benchmarks.side_by_side.flows import Writer, crossing_orders, resting_orders, traded_quantity

_LAST_QTY = re.compile(rb"\x0132=(\d+)")


def measure(port: int, writer: Writer, orders: int, round_trips: int) -> dict[str, float]:
    with socket.create_connection(("127.0.0.1", port), timeout=120) as line:
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        line.sendall(writer.logon())
        _read_until(line, b"\x0135=A\x01")
        seconds = _burst(line, writer, orders)
        cuts = statistics.quantiles(_round_trips(line, writer, round_trips), n=100)
    return {
        "orders a second": orders / seconds,
        "median round trip, µs": cuts[49],
        "99th percentile, µs": cuts[98],
    }


def _burst(line: socket.socket, writer: Writer, count: int) -> float:
    """Send every order without waiting; the time until a closing TestRequest is answered."""
    orders = crossing_orders(count)
    payload = b"".join(map(writer.order, orders)) + writer.message("1", ["112=burst"])
    sender = threading.Thread(target=line.sendall, args=[payload], daemon=True)
    start = time.perf_counter()
    sender.start()
    replies = _read_until(line, b"\x01112=burst\x01")
    seconds = time.perf_counter() - start
    expect(unrefused(replies), "150=0", count)
    filled, expected = sum(map(int, _LAST_QTY.findall(replies))), 2 * traded_quantity(orders)
    if filled != expected:
        raise ValueError(f"{filled} shares were reported as filled, not {expected}")
    return seconds


def _round_trips(line: socket.socket, writer: Writer, count: int) -> list[float]:
    samples = []
    for order in resting_orders(count):
        message = writer.order(order)
        marker = f"\x0111={writer.cl_ord_id}\x01".encode()
        start = time.perf_counter()
        line.sendall(message)
        reply = _read_until(line, marker)
        samples.append((time.perf_counter() - start) * 1e6)
        unrefused(reply)
    return samples


def _read_until(line: socket.socket, marker: bytes) -> bytes:
    chunks, tail = [], b""
    while marker not in tail:
        if not (chunk := line.recv(1 << 20)):
            raise ConnectionError(f"the venue hung up after {tail[-300:]!r}")
        chunks.append(chunk)
        tail = tail[-len(marker) :] + chunk
    return b"".join(chunks)
