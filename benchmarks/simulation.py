"""How fast `fwbsim simulate` is on one core, and how its markets compare with recorded days."""

import argparse
import statistics
import time
from pathlib import Path

import numpy as np

from engine.basics.calendar import SECOND
from engine.basics.prices import SCALE
from fwbsim.simulation.market.settings import MarketSettings
from fwbsim.simulation.results.model import Run
from fwbsim.simulation.run import Job, simulate
from fwbsim.simulation.stage import Stage
from fwbsim.simulation.staging import Staging, Wishes
from fwbsim.simulation.strategy.source import parse_source


def _timed(stage: Stage, strategy: str, seed: int) -> tuple[Run, float, float]:
    """The run, its seconds by the wall clock, and those of the processor."""
    wall, processor = time.perf_counter(), time.process_time()
    run = simulate(Job(stage, parse_source(strategy), seed))
    return run, time.perf_counter() - wall, time.process_time() - processor


def _volatility(prices: list[float]) -> float:
    return float(np.sqrt(np.mean(np.diff(np.log(prices)) ** 2)) * 1e4)


def _speed(strategy: str, seeds: int) -> None:
    stage = Staging(Wishes(), MarketSettings(), print).stage()
    (hours,) = stage.script(1).hours
    day = (hours.closes - hours.opens) / SECOND
    runs, walls, processors = zip(
        *(_timed(stage, strategy, s + 1) for s in range(seeds)), strict=True
    )
    for clock, seconds in ("wall clock", walls), ("processor", processors):
        median = statistics.median(seconds)
        print(f"{day / 60:.0f} minutes, {clock}: {median:.1f} s, {day / median:,.0f} times as fast")
    trades = statistics.fmean(run.market.trades for run in runs)
    value = statistics.fmean(
        r.market.volume * float(r.fair_value[0][1]) / r.market.trades for r in runs
    )
    volatility = statistics.fmean(_volatility([float(p) for _, p in r.fair_value]) for r in runs)
    print(f"normal: {volatility:.2f} bp a minute, {trades:,.0f} trades of {value:,.0f} each")


def _fidelity(strategy: str, prices: Path, symbol: str) -> None:
    stage = Staging(Wishes(symbol=symbol, prices=[prices]), MarketSettings(), print).stage()
    market, bars = _timed(stage, strategy, 1)[0].market, stage.bars[0]
    real = bars.highs.max() / SCALE, bars.lows.min() / SCALE, bars.closes[-1] / SCALE
    print(f"{symbol} recorded:  {'  '.join(f'{price:g}' for price in real)}", end="  ")
    print(f"{bars.trades.sum():,.0f} trades  {bars.volumes.sum():,.0f} shares")
    print(f"{symbol} simulated: {market.high}  {market.low}  {market.close}", end="  ")
    print(f"{market.trades:,} trades  {market.volume:,} shares")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--strategy", default="sponsor")
    parser.add_argument("--seeds", type=int, default=3, help="of the market `normal`; may be 0")
    parser.add_argument("--prices", type=Path, help="one day's minute bars")
    parser.add_argument("symbols", nargs="*", help="whose high, low, close and turnover to compare")
    options = parser.parse_args()
    if options.seeds:
        _speed(options.strategy, options.seeds)
    for symbol in options.symbols if options.prices else ():
        _fidelity(options.strategy, options.prices, symbol)


if __name__ == "__main__":
    main()
