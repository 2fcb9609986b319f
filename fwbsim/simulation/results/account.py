"""What one member's trades in one instrument come to, at the fair value."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Final

import numpy as np

from engine.basics.calendar import SECOND, to_frankfurt
from engine.basics.prices import SCALE, format_price
from engine.basics.settings import Instrument
from engine.orders import Trade
from fwbsim.simulation.market.course import BASIS_POINT, FairValue, Floats, Ints
from fwbsim.simulation.results.model import Fill, MarketFigures, cents

MARKOUT_SECONDS: Final = 1, 10, 60, 300


def decimal(scaled: int) -> Decimal:
    return Decimal(format_price(scaled))


class Account:
    """Money is exact. Only what is drawn or averaged is in floats."""

    def __init__(
        self,
        instrument: Instrument,
        member: str,
        trades: Iterable[Trade],
        fair: FairValue,
        fee_bp: float,
    ) -> None:
        own = [
            (trade, sign)
            for trade in trades
            for party, sign in ((trade.buyer, 1), (trade.seller, -1))
            if party == member
        ]
        self.fills = [_fill(trade, sign) for trade, sign in own]
        self._fair, self._fee = fair, fee_bp * BASIS_POINT
        self._unit = instrument.value(100, SCALE) / 100 / SCALE**2
        self._times = np.array([trade.time for trade, _ in own], np.int64)
        self._bought = np.array([sign * trade.quantity for trade, sign in own], float)
        self._prices = np.array([trade.price for trade, _ in own], float)

        value, last = instrument.value, int(fair.prices[-1])
        marks = zip(own, fair.at(self._times).tolist(), strict=True)
        turnover = decimal(sum(value(trade.quantity, trade.price) for trade, _ in own))
        gross = decimal(sum(sign * value(t.quantity, last - t.price) for t, sign in own))
        self.position = sum(sign * trade.quantity for trade, sign in own)
        self.volume = sum(trade.quantity for trade in {t.id: t for t, _ in own}.values())
        self.fees = cents(turnover * Decimal(str(fee_bp)) / 10_000)
        self.spread = decimal(sum(s * value(t.quantity, mark - t.price) for (t, s), mark in marks))
        self.inventory = gross - self.spread
        self.pnl = gross - self.fees

    @property
    def largest_position(self) -> int:
        """After each instant, since an auction's fills have no order."""
        return int(np.abs(self.position_at(self._times)).max(initial=0))

    @property
    def turning_times(self) -> Ints:
        """When the profit can change."""
        return np.append(self._fair.times, self._times)

    def position_at(self, times: Ints) -> Floats:
        return self._total_at(self._bought, times)

    def pnl_at(self, times: Ints) -> Floats:
        paid = self._prices * (self._bought + np.abs(self._bought) * self._fee)
        held = self.position_at(times) * self._fair.at(times)
        profit: Floats = (held - self._total_at(paid, times)) * self._unit
        return profit

    def markouts(self) -> dict[int, float | None]:
        """The gain on the fair value so much later, in basis points of the turnover."""
        if not (turnover := float((np.abs(self._bought) * self._prices).sum())):
            return dict.fromkeys(MARKOUT_SECONDS)
        later = {s: self._fair.at(self._times + s * SECOND) for s in MARKOUT_SECONDS}
        gains = {s: float((self._bought * (later[s] - self._prices)).sum()) for s in later}
        return {seconds: round(gain / turnover / BASIS_POINT, 3) for seconds, gain in gains.items()}

    def _total_at(self, amounts: Floats, times: Ints) -> Floats:
        return np.append(0, np.cumsum(amounts))[np.searchsorted(self._times, times, side="right")]


def _fill(trade: Trade, sign: int) -> Fill:
    time, price = to_frankfurt(trade.time), decimal(trade.price)
    if sign > 0:
        return Fill(time, "buy", trade.quantity, price, trade.id, trade.seller)
    return Fill(time, "sell", trade.quantity, price, trade.id, trade.buyer)


def drawdown(accounts: list[Account]) -> Decimal:
    """The deepest fall of their joint profit from its highest so far."""
    times = np.unique(np.concatenate([account.turning_times for account in accounts]))
    profit = np.append(0, np.sum([account.pnl_at(times) for account in accounts], axis=0))
    return cents(float((np.maximum.accumulate(profit) - profit).max()))


def market_figures(trades: list[Trade], interruptions: int) -> MarketFigures:
    prices = [trade.price for trade in trades]
    if not prices:
        return MarketFigures(None, None, None, None, 0, 0, 0, interruptions)
    first, high, low, last = map(decimal, (prices[0], max(prices), min(prices), prices[-1]))
    volume = sum(trade.quantity for trade in trades)
    own = sum(trade.buyer == trade.seller for trade in trades)
    return MarketFigures(first, high, low, last, volume, len(trades), own, interruptions)
