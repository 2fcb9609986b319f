"""Short simulated days, and strategies to run through them."""

import json
from textwrap import dedent

from typer.testing import CliRunner

from fwbsim.simulation.cli import app

SHORT_DAY = """
[schedules.short]
steps = [
    { at = 08:55:00, phase = "pre_trading" },
    { at = 08:58:00, phase = "opening_call" },
    { at = 09:00:00, phase = "continuous" },
    { at = 09:18:00, phase = "closing_call" },
    { at = 09:20:00, phase = "post_trading" },
    { at = 09:40:00, phase = "closed" },
]

[instrument_defaults]
schedule = "short"
dynamic_range_percent = 2
static_range_percent = 5

[[instruments]]
isin = "DE0007164600"
symbol = "SAP"
reference_price = 200

[[instruments]]
isin = "DE000FWB0030"
symbol = "CERT"
model = "market_maker"
product_type = "certificate"
underlying = "SAP"
reference_price = 25

[[instruments]]
isin = "DE000FWB0048"
symbol = "BOND"
model = "specialist"
percent_quoted = true
round_lot = 1000
reference_price = 98
"""

FOLLOWER = """
import asyncio
from decimal import Decimal
from fwbsim.bots import Quote, QuotingBot

class Follower(QuotingBot):
    half_bp = Decimal(3)

    def middle(self, instrument):
        return instrument.outside_price

    def quote(self, instrument):
        if middle := self.middle(instrument):
            half, size = middle * self.half_bp / 10_000, 2 * instrument.obliged_size(middle)
            return Quote(middle - half, size, middle + half, size)
"""


class Lab:
    """A folder with a venue whose day has 22 minutes, and `follower.py`."""

    def __init__(self, folder):
        self.folder = folder
        self.write("venue.toml", SHORT_DAY)
        self.write("follower.py", FOLLOWER)
        self.market()

    def write(self, name, text):
        (self.folder / name).parent.mkdir(exist_ok=True)
        (self.folder / name).write_text(dedent(text))

    def market(self, keys="", trades=100):
        self.write("market.toml", f"trades = {trades}\ncustomer_percent = 50\n{keys}")

    def strategy(self, body):
        """`mine.py`, with a class Mine that has this body and is otherwise the follower."""
        head = "from follower import *\nclass Mine(Follower):\n"
        self.write("mine.py", head + "".join(f"    {x}\n" for x in dedent(body).splitlines()))

    def command(self, arguments):
        usual = "--config venue.toml --market market.toml --jobs 1 --json out.json"
        return CliRunner().invoke(app, [*usual.split(), *arguments.split()], catch_exceptions=False)

    def results(self, arguments):
        ended = self.command(arguments)
        assert ended.exit_code == 0, ended.output
        return json.loads((self.folder / "out.json").read_text())

    def run(self, arguments):
        (run,) = self.results(arguments)["runs"]
        return run

    def error(self, arguments):
        ended = self.command(arguments)
        assert ended.exit_code == 2, ended.output
        return ended.stderr
