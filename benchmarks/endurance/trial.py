"""The venue's lives on one store, and the load in each."""

import math
import selectors
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from http import HTTPStatus
from pathlib import Path
from random import Random
from typing import NamedTuple

from benchmarks.endurance.accounts import Broken, Tape
from benchmarks.endurance.forking import Fork, launch_fork
from benchmarks.endurance.member import Member
from benchmarks.harness import configured, limit
from fwbsim.client import ControlError
from fwbsim.launcher import RunningVenue, launch

MODELS = {
    "CONT": "continuous",
    "VOLA": "continuous",
    "MINI": "mini_auction",
    "AUCT": "auction",
    "CERT": "market_maker",
    "FUND": "specialist",
}
_TRADERS, _QUOTER = ("M1", "M2", "M3"), "M0"
_OPEN_BATCHES = 3
_DAY = """
[clock]
mode = "manual"
start = 2016-03-14T08:19:00
[schedules.auctions]
every_day = true
steps = [
    { at = 08:00:00, phase = "pre_trading" }, { at = 08:10:00, phase = "opening_call" },
    { at = 08:20:00, phase = "continuous" }, { at = 08:50:00, phase = "intraday_call" },
    { at = 09:00:00, phase = "continuous" }, { at = 09:30:00, phase = "closing_call" },
    { at = 09:40:00, phase = "post_trading" }, { at = 09:50:00, phase = "closed" },
]
[schedules.quoted]
every_day = true
steps = [
    { at = 08:00:00, phase = "pre_trading" }, { at = 08:10:00, phase = "pre_call" },
    { at = 09:40:00, phase = "post_trading" }, { at = 09:50:00, phase = "closed" },
]
[instrument_defaults]
reference_price = 100
"""
_SPONSORED = f"""schedule = "auctions"
designated_sponsors = ["{_QUOTER}"]
random_end_seconds = 30
"""
_WIDE = "dynamic_range_absolute = 0.08\nextended_range_absolute = 5\n"
_NARROW = "dynamic_range_absolute = 0.005\nextended_range_absolute = 0.005\n"
_KEYS = {
    "CONT": _SPONSORED + _WIDE + "balancing_seconds = 120\n",
    "VOLA": _SPONSORED + _NARROW,
    "MINI": _SPONSORED + _WIDE,
    "AUCT": _SPONSORED + _WIDE + "balancing_seconds = 120\n",
    "CERT": f'schedule = "quoted"\nquote_provider = "{_QUOTER}"\n',
    "FUND": f'schedule = "quoted"\nspecialist = "{_QUOTER}"\n',
}
CONFIGURATION = "".join(
    [
        _DAY,
        *(
            f'[[members]]\nid = "{name}"\n[[sessions]]\ncomp_id = "{name}"\nmember = "{name}"\n'
            for name in (_QUOTER, *_TRADERS)
        ),
        *(
            f'[[instruments]]\nisin = "DE{n:010d}"\nsymbol = "{symbol}"\nmodel = "{model}"\n'
            + _KEYS[symbol]
            for n, (symbol, model) in enumerate(MODELS.items())
        ),
    ]
)
# A model that does not admit one of these refuses it, which is an answer like any other.
_OTHER_TERMS = (
    "40=1|",
    "40=2|44={0}|59=3|",
    "40=2|44={0}|111=10|",
    "40=4|44={0}|99={0}|",
    "40=2|44={0}|625=8|",
    "40=2|44={0}|30388=1|",
)

Request = tuple[str, str]


@contextmanager
def until_it_stops() -> Iterator[None]:
    try:
        yield
    except ConnectionError:
        pass
    except ControlError as error:
        if error.status not in (0, HTTPStatus.SERVICE_UNAVAILABLE):
            raise


class Flow:
    """One member's random requests."""

    def __init__(self, member: Member, dice: Random) -> None:
        self._member, self._dice, self._account = member, dice, member.account
        self._resting = [
            (o.client_id, *o.place) for o in member.account.orders.values() if o.queued
        ]

    def batch(self) -> list[Request]:
        dice, quoting = self._dice, self._member.comp_id == _QUOTER
        requests = []
        for number in range(dice.randint(1, 6 if quoting else 60)):
            name = f"{self._member.sequence + 1}-{number}"
            if quoting:
                requests.append(self._quote(f"Q{name}"))
            elif self._resting and dice.random() < 0.3:
                requests.append(self._change(name))
            else:
                requests.append(self._order(name))
        return requests

    def _limit(self, side: str) -> str:
        return limit(10_000 + self._dice.randint(-8, 10) * (-1 if side == "1" else 1))

    def _start(self, name: str, symbol: str, side: str) -> str:
        self._account.unanswered.add(name)
        return f"11={name}|55={symbol}|54={side}|38={10 * self._dice.randint(2, 10)}|60=<now>|"

    def _order(self, name: str) -> Request:
        dice = self._dice
        symbol, side = dice.choice([*MODELS, "CONT"]), dice.choice("12")
        price = self._limit(side)
        if dice.random() < 0.1:
            terms = dice.choice(_OTHER_TERMS).format(price)
        else:
            terms = f"40=2|44={price}|" + dice.choices(["", "59=1|", "18=Q|"], [90, 3, 7])[0]
            self._account.plain.add(name)
            self._resting.append((name, symbol, side, price))
        return "D", self._start(name, symbol, side) + terms

    def _change(self, name: str) -> Request:
        dice, resting = self._dice, self._resting
        at = dice.randrange(len(resting))
        resting[at], resting[-1] = resting[-1], resting[at]
        earlier, symbol, side, price = resting.pop()
        start = f"{self._start(name, symbol, side)}41={earlier}|"
        if dice.random() < 0.6:
            return "F", start
        price = dice.choice([price, self._limit(side)])
        resting.append((name, symbol, side, price))
        return "G", f"{start}40=2|44={price}|"

    def _quote(self, name: str) -> Request:
        dice, symbol = self._dice, self._dice.choice([*MODELS, "FUND"])
        if symbol == "FUND" and dice.random() < 0.5:
            return "U27", "55=FUND|865=111|"
        self._account.unanswered.add(name)
        kind = 101 if symbol == "FUND" else dice.choice([1, 1, 0, 101]) if symbol == "CERT" else 1
        bid, ask = limit(10_000 - dice.randint(1, 6)), limit(10_000 + dice.randint(1, 6))
        return "S", f"117={name}|55={symbol}|537={kind}|132={bid}|133={ask}|134=200|135=200|"


class Trial:
    """One store, and the members who know what it has to hold. Its checks raise Broken."""

    venue: RunningVenue
    _life: ExitStack

    def __init__(
        self, config: Path, state: Path, seed: int, start: Callable[..., RunningVenue] = launch
    ) -> None:
        self._start = start
        self._config, self._state, self._dice = config, state, Random(seed)
        self.tape = Tape()
        self.members = [Member(name, self.tape) for name in (_QUOTER, *_TRADERS)]
        self.phases: Counter[str] = Counter()
        self.start_seconds: list[float] = []
        self._told_time = datetime.min.replace(tzinfo=UTC)
        self._checked_trades = 0

    @contextmanager
    def running(self) -> Iterator[RunningVenue]:
        """One life of the venue."""
        start = time.perf_counter()
        with ExitStack() as stack:
            self.venue = stack.enter_context(self._start(self._config, state=self._state))
            self.start_seconds.append(time.perf_counter() - start)
            self.tape.life += 1
            self._life = stack
            yield self.venue

    def recover(self, *, from_start: bool = False) -> None:
        now = self.venue.clock().now
        if now < self._told_time:
            raise Broken(f"the clock has fallen back from {self._told_time} to {now}")
        self._told_time = now
        self.phases.update(instrument.phase for instrument in self.venue.instruments())
        for member in self.members:
            member.connect(self.venue)
            self._life.callback(member.hang_up)
            member.recover(from_start=from_start)
        self._check(0 if from_start else self._checked_trades)

    def _check(self, after: int) -> None:
        for member in self.members:
            member.sync()
            member.check_orders()
        stored = self.venue.trades(after=after)
        self.tape.check_trades(stored)
        if after + len(stored) != self.tape.trades:
            raise Broken(f"{self.tape.trades} trades were made; {after + len(stored)} are stored")
        self._checked_trades = self.tape.trades

    def load(self, batches: float = math.inf) -> None:
        """Keep the venue busy for so many batches, or else `until_it_stops`."""
        dice = Random(self._dice.random())
        flows = {member: Flow(member, dice) for member in self.members}
        with selectors.DefaultSelector() as selector:
            for member in self.members:
                selector.register(member.socket, selectors.EVENT_READ, member)
            while batches > 0:
                for member, flow in flows.items():
                    while member.open_batches < _OPEN_BATCHES:
                        member.send(flow.batch())
                        batches -= 1
                        if dice.random() < 0.04:
                            self._operate(dice)
                for key, _ in selector.select():
                    key.data.collect()

    def _operate(self, dice: Random) -> None:
        if dice.random() < 0.1:
            self.venue.get("/api/trades", limit=1)  # This makes the store file its journal.
            return
        if dice.random() < 0.5:
            self._supervise(dice)
        night = timedelta(hours=22 if self._told_time.hour == 10 else 0)
        self._told_time = self.venue.advance(night + timedelta(seconds=dice.randint(1, 180))).now

    def _supervise(self, dice: Random) -> None:
        """Restart each instrument that waits for the operator, and now and then stop one."""
        for instrument in self.venue.instruments():
            if instrument.phase in ("halted", "suspended"):
                self.venue.resume(instrument.isin)
            elif instrument.phase == "extended_volatility_call":
                self.venue.uncross(instrument.isin)
            elif self.tape.traded[instrument.symbol] and dice.random() < 0.04:
                dice.choice([self.venue.halt, self.venue.suspend])(instrument.isin)

    @contextmanager
    def killed_within(self, seconds: float) -> Iterator[None]:
        timer = threading.Timer(self._dice.uniform(0, seconds), self.venue.process.kill)
        timer.start()
        with until_it_stops():
            yield
        ended_by_itself = self.venue.process.poll() not in (None, -9)
        timer.join()
        self.venue.process.wait()
        if ended_by_itself or any(member.logouts for member in self.members):
            raise Broken(f"the venue gave up before it was killed: {self.venue.log[-2000:]}")

    def kill_under_load(self, seconds: float) -> None:
        with self.running():
            self.recover()
            with self.killed_within(seconds):
                self.load()
        self.tape.counts["kills under load"] += 1

    def kill_in_recovery(self) -> None:
        with self.running(), self.killed_within(0.3):
            self.recover()
        self.tape.counts["kills in recovery"] += 1

    def kill_in_start(self) -> None:
        """While it opens the store and files what the last one left."""
        fork = Fork(self._config, self._state)
        time.sleep(self._dice.uniform(0.2, 1) * self.start_seconds[-1])
        fork.kill()
        fork.wait()
        self.tape.counts["kills in start-up"] += 1

    def finish(self) -> None:
        """Check everything since the first message, and that a freeze leaves nothing pending."""
        with self.running():
            self.recover(from_start=True)
            self.venue.advance(timedelta(hours=1))
            self._check(self._checked_trades)
        for member in self.members:
            if member.account.pending:
                raise Broken(f"requests stay pending: {sorted(member.account.pending)[:10]}")

    def run(self, rounds: int, seconds: float) -> None:
        """Each round ends in a kill under load; some have one more while the venue gets up."""
        for done in range(rounds):
            print(f"round {done} of {rounds}", end="\r", file=sys.stderr)
            self.kill_under_load(seconds)
            extra = self._dice.random()
            if extra < 0.1:
                self.kill_in_start()
            elif extra < 0.25:
                self.kill_in_recovery()
        self.finish()


class Result(NamedTuple):
    broken: str
    counts: Counter[str]
    start_seconds: list[float]


def run_trial(rounds: int, seconds: float, seed: int) -> Result:
    broken = ""
    with configured(CONFIGURATION) as (config, state):
        trial = Trial(config, state, seed, launch_fork)
        try:
            trial.run(rounds, seconds)
        except Broken as error:
            broken = f"BROKEN with seed {seed}, in run {trial.tape.life} of the venue: {error}"
            print(broken, file=sys.stderr)
    counts = trial.tape.counts
    counts.update({f"trades in {symbol}": n for symbol, n in trial.tape.traded.items()})
    counts.update({f"{phase} found at a restart": n for phase, n in trial.phases.items()})
    return Result(broken, counts, trial.start_seconds)
