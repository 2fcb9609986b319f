"""Measure fwbsim and a venue on QuickFIX C++ in turn, on the same orders, and print the ratios.

Both validate every message and keep what they send on disk. It needs Linux, g++, iproute2 and
Debian's libquickfix-dev. QuickFIX listens on every interface, so the run moves itself into a
network namespace of its own that has only loopback.
"""

import argparse
import os
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.side_by_side.flows import CONFIGURATION, FLOWS, Writer
from benchmarks.side_by_side.load import measure

_PORT = 15002
_SERVE = f"serve --config venue.toml --state state --fix-port {_PORT} --http-port 0"
_BASELINE_SETTINGS = f"""[DEFAULT]
ConnectionType=acceptor
SocketAcceptPort={_PORT}
SocketReuseAddress=Y
SocketNodelay=Y
FileStorePath=store
StartTime=00:00:00
EndTime=00:00:00
DataDictionary={{dictionary}}
[SESSION]
BeginString=FIX.4.2
SenderCompID=XETR
TargetCompID=BROKER1
"""


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.side_by_side", description=__doc__)
    parser.add_argument("--flow", choices=FLOWS, action="append", help="left out: each in turn")
    parser.add_argument("--orders", type=int, default=50_000)
    parser.add_argument("--round-trips", type=int, default=3_000)
    parser.add_argument("--accounts", type=int, default=200_000)
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--baseline-store", choices=["file", "memory"], default="file")
    parser.add_argument(
        "--dictionary",
        type=Path,
        default=Path(sys.prefix, "share/quickfix/FIX42.xml"),
        help="QuickFIX's FIX42.xml; by default the one that its Python wheel installs",
    )
    parser.add_argument("--isolated", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if not options.dictionary.is_file():
        parser.error(
            f"there is no {options.dictionary}; name QuickFIX's FIX42.xml with --dictionary"
        )
    return options


def _run(command: list[str], flow: str, options: argparse.Namespace) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        settings = _BASELINE_SETTINGS.format(dictionary=options.dictionary.resolve())
        Path(folder, "baseline.cfg").write_text(settings)
        Path(folder, "venue.toml").write_text(CONFIGURATION)
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as server:
            try:
                _await_listening(server)
                writer = Writer(flow, options.accounts)
                return measure(_PORT, writer, options.orders, options.round_trips)
            finally:
                server.kill()


def _await_listening(server: subprocess.Popen[bytes]) -> None:
    deadline = time.monotonic() + 60
    while server.poll() is None and time.monotonic() < deadline:
        try:
            return socket.create_connection(("127.0.0.1", _PORT)).close()
        except OSError:
            time.sleep(0.05)
    sys.exit(f"{server.args!r} did not start")


def main() -> None:
    options = _options()
    if not options.isolated:
        unshare = ["unshare", "--net", *["--map-root-user"] * (os.geteuid() != 0)]
        os.execvp("unshare", [*unshare, *sys.orig_argv, "--isolated"])
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    ours = [sys.executable, "-m", "fwbsim", *_SERVE.split(), "--log-level", "warning"]
    with tempfile.TemporaryDirectory() as folder:
        source, binary = Path(__file__).with_name("baseline_venue.cpp"), f"{folder}/baseline_venue"
        build = ["g++", "-O3", "-std=c++14", "-w", str(source), "-o", binary]
        subprocess.run([*build, "-lquickfix", "-lpthread"], check=True)
        commands = ours, [binary, "baseline.cfg", options.baseline_store]
        runs: dict[str, list[list[dict[str, float]]]] = {flow: [] for flow in options.flow or FLOWS}
        for _ in range(options.runs):
            for flow, pairs in runs.items():
                pairs.append([_run(command, flow, options) for command in commands])
    print(f"{'':32} {'fwbsim':>8} {'QuickFIX':>8}  ratio (lowest to highest)")
    for flow, pairs in runs.items():
        for figure in pairs[0][0]:
            a, b = (statistics.median(pair[side][figure] for pair in pairs) for side in (0, 1))
            ratios = [first[figure] / second[figure] for first, second in pairs]
            spread = f"{statistics.median(ratios):5.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
            print(f"{flow:9} {figure:22} {a:8,.0f} {b:8,.0f}  {spread}")


if __name__ == "__main__":
    main()
