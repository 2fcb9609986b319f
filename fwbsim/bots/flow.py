"""Seeded random orders that keep a market moving, around the outside price if there is one."""

import asyncio
from decimal import Decimal
from random import Random
from typing import Any, Final

from fwbsim.bots import dialect
from fwbsim.bots.bot import Bot
from fwbsim.bots.fix import tags
from fwbsim.bots.fix.session import log
from fwbsim.bots.instrument import Instrument, Side

MAX_RESTING: Final = 1_000

_BAND: Final = Decimal("0.005")  # It never buys further above its anchor, or sells further below.
_AGGRESSIVE_SHARE: Final = 0.4
_REQUEST_SHARE: Final = 0.02
_VALUES: Final = (1_000, 2_000, 2_000, 5_000, 5_000, 10_000, 25_000)
_NO_ORDERS: Final = frozenset({"closed", "post_trading", "halted", "suspended", "balancing"})
_NON_PERSISTENT: Final = {tags.ExecInst: "Q"}  # So that none outlives the bot.


class Flow(Bot):
    depth = 1

    def __init__(
        self,
        comp_id: str,
        *,
        seed: int = 1,
        rate: float = 2,
        resting: int = 10,
        orders: int | None = None,
        **settings: Any,
    ) -> None:
        """`rate` is a second of the wall clock, `resting` an instrument, and `orders` in all."""
        if not 0 < rate < float("inf"):
            raise ValueError(f"the rate is {rate}; it must be a number above 0")
        if not 1 <= resting <= MAX_RESTING:
            raise ValueError(f"{resting} orders cannot rest; from 1 to {MAX_RESTING} can")
        super().__init__(comp_id, **settings)
        self.orders_sent = 0
        self._random, self._pace = Random(seed), Random(seed)
        self._rate, self._resting, self._orders = rate, resting, orders
        self._anchors: dict[Instrument, Decimal] = {}
        self._limits: dict[str, Decimal] = {}

    async def work(self) -> None:
        while self._orders is None or self.orders_sent < self._orders:
            await self._send_one()
            await asyncio.sleep(self._pace.expovariate(self._rate))
        await self.ping()

    async def step(self) -> None:
        """Send one order, if an instrument takes any, and wait for what follows from it.

        Whoever steps it sets the pace: `work` ends.
        """
        await self._end_work()
        await self._send_one()
        await self.ping()

    async def _send_one(self) -> None:
        """It first hears the outcome of its last order, so that timing cannot change the next."""
        await self.ping()
        trading = [
            instrument
            for instrument in self.instruments
            if instrument in self._current
            and instrument.phase not in _NO_ORDERS
            and (instrument.outside_price or instrument.last_price)
        ]
        if trading and self.logged_on:
            self._trade(self._random.choice(trading))

    def on_disconnect(self, cause: str) -> None:
        for client_id in list(self._unfilled):
            self._forget_order(client_id)

    def on_refusal(self, text: str) -> None:
        """A cancel that crosses a fill, or an order that crosses a phase change, is no news."""
        log.info("%s was refused: %s", self.settings.comp_id, text)

    def _start_afresh(self) -> None:
        self._anchors.clear()
        super()._start_afresh()

    def _trade(self, instrument: Instrument) -> None:
        mine = filter(self.open_orders.__contains__, self._limits)
        own = [key for key in mine if self.open_orders[key][0] is instrument]
        if len(own) >= self._resting:
            self.cancel_order(own[0])
        if self._random.random() < _REQUEST_SHARE and instrument.phase == "continuous":
            self._request(*dialect.quote_request(next(self._ids), instrument))
        side, price = self._draw(instrument, own)
        quantity = instrument.quantity_for(self._random.choice(_VALUES), price)
        # With a feed there are others to trade with. Alone, it has only itself.
        for client_id in own if instrument.outside_price else ():
            way, limit = self._unfilled[client_id][1], self._limits[client_id]
            if way != side and (limit <= price if side == "buy" else limit >= price):
                self.cancel_order(client_id)
        self._limits = {key: self._limits[key] for key in self._limits if key in self.open_orders}
        self._limits[self.send_order(instrument, side, quantity, price, _NON_PERSISTENT)] = price
        self.orders_sent += 1
        log.info("%s: %s %d at %s", instrument.symbol, side, quantity, price)

    def _draw(self, instrument: Instrument, own: list[str]) -> tuple[Side, Decimal]:
        """The further the price has strayed from the anchor, the likelier a push back."""
        last, random = instrument.outside_price or instrument.last_price, self._random
        assert last is not None
        anchor = instrument.outside_price or self._anchors.setdefault(instrument, last)
        band = max(anchor * _BAND, instrument.tick_at(anchor))
        if abs(last - anchor) > 2 * band:  # Others have moved the market; do not fight them.
            anchor = self._anchors[instrument] = last
            for client_id in own:
                self.cancel_order(client_id)
        buys = random.random() < 0.5 - 0.3 * float((last - anchor) / band)
        sign, opposite = (1, instrument.asks) if buys else (-1, instrument.bids)
        reach = band * random.randint(0, 100) / 200
        if random.random() < _AGGRESSIVE_SHARE:
            touch = opposite[0].price if opposite else None
            price = (instrument.outside_price or touch or last) + sign * reach / 4
        else:
            price = last - sign * reach
        if buys:
            price = min(price, anchor + band)
            return "buy", instrument.round_down(price) or instrument.round_up(price)
        return "sell", instrument.round_up(max(price, anchor - band))
