"""Judging the quotes in one market against the obligations (§§ 45, 46)."""

from typing import Final

from msgspec import UNSET

from engine.basics.calendar import DAY, Instant, instant_at, to_frankfurt
from engine.basics.phases import CONTINUOUS_AUCTION_MODELS, IDLE, STOPPED, Model, Phase
from engine.basics.prices import HUNDRED_PERCENT, Percent
from engine.events import Notice
from engine.market import Companion, Market
from engine.orders import TradeType
from engine.state import Call
from engine.supervision.notices import publish
from engine.supervision.performance import (
    WITH_QUOTE,
    Hours,
    Performance,
    Period,
    Verdict,
    percent_text,
)

MAX_OPEN_REQUESTS: Final = 100  # A provider and instrument; further ones are not counted.

_QUOTED: Final = Verdict.QUOTED
_NOT_OBLIGED: Final = Verdict.NOT_OBLIGED
_UNCOUNTED: Final = frozenset({Verdict.EXCUSED, Verdict.NOT_OBLIGED})
_NO_PRICE: Final = STOPPED | {Phase.CLOSED}
_NO_QUOTES: Final = _NO_PRICE | {Phase.TRADE_AT_CLOSE}
_NOT_TRADING: Final = IDLE | _NO_QUOTES


class QuoteMonitor(Companion):
    """Judges each provider's quote after every change to one market."""

    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self.performances: dict[str, Performance] = {}
        self.period: Hours | None = None  # § 46(3). None: the trading period.
        self._idle = _NOT_TRADING
        self._within = True  # Whether the time of day lies in it.
        self._obligation = market.instrument.obligation
        self._indicative_counts = market.instrument.model is Model.SPECIALIST
        self._call: Call | None = None if market.state.surplus else market.state.call

    def start(self, member: str, stored: Performance | None, excuse: str | None = None) -> None:
        ledger, key = self.market.ledger, self.market.key
        fresh = Performance(key, member, ledger.today, ledger.now, ledger.now, excuse=excuse)
        fresh.period = self.period
        if stored and stored.period is UNSET and (period := self._obligation.period):
            _clip(stored, period, ledger.now)
        self.performances[member] = stored or fresh
        self._save(self.performances[member])

    def stop(self, member: str) -> None:
        """The member is no provider any more. Its day so far is reported."""
        self._report(self.performances.pop(member))
        self.market.ledger.save("performance", f"{self.market.key}/{member}", None)

    def follow(self, period: Hours | None) -> None:
        """Judge by this quotation period, and the instrument's obligation, from now on."""
        self.period, self._obligation = period, self.market.instrument.obligation
        # A quotation period may also reach beyond trading, wherever quotes are taken.
        self._idle = _NO_QUOTES if period else _NOT_TRADING
        if self.market.instrument.model in CONTINUOUS_AUCTION_MODELS:
            self._idle |= {Phase.POST_TRADING}
        for performance in self.performances.values():
            performance.period = period
            self._save(performance)
        self._await_bound()
        self.settle()

    def announce(self) -> None:
        times = "{} to {}, Frankfurt time".format(*self.period) if self.period else None
        text = f"§ 46(3): the quotation period is {times or 'the trading period'}."
        publish(self.market.ledger, "Quotation period", self.market.key, text)

    def _await_bound(self) -> None:
        ledger, name = self.market.ledger, f"quotation/{self.market.key}"
        if self.period is None:
            self._within = True
            ledger.timers.cancel(name)
            return
        today = to_frankfurt(ledger.now).date()
        opens, closes = (instant_at(today, at) for at in self.period)
        self._within = opens <= ledger.now < closes
        bounds = opens, closes, instant_at(today + DAY, self.period[0])
        ledger.timers.set(name, next(at for at in bounds if at > ledger.now), self._pass_bound)

    def _pass_bound(self) -> None:
        """A period that differs is published again as it begins, for those who were not there."""
        self._await_bound()
        self.market.touch()
        schedule = self.market.instrument.schedule
        if self._within and (not schedule or schedule.calendar.is_open(self.market.ledger.today)):
            self.announce()

    def settle(self) -> None:
        state = self.market.state
        call = None if state.surplus else state.call
        ended, self._call = (None if call is self._call else self._call), call
        for performance in self.performances.values():
            if ended and state.phase not in _NO_PRICE:
                self._count_presence(performance, ended)
            judged = self._judge(performance)
            if judged != (performance.verdict, performance.spread, performance.size):
                self._change(performance, *judged)

    def request(self) -> None:
        """A quote that already meets the obligation answers a request at once."""
        for performance in self.performances.values():
            self.count_up(performance)
            room = len(performance.open_requests) < MAX_OPEN_REQUESTS
            if performance.verdict is _QUOTED:
                performance.requests.count(True)
            elif performance.verdict not in _UNCOUNTED and room:
                performance.open_requests.append(self.market.ledger.now)
            self._save(performance)

    def excuse(self, member: str, reason: str | None) -> None:
        self.performances[member].excuse = reason
        self._save(self.performances[member])
        self.market.touch()

    def end_day(self) -> None:
        for member, performance in self.performances.items():
            self._report(performance)
            self.start(member, None, performance.excuse)

    def _report(self, performance: Performance) -> None:
        ledger, instrument, member = self.market.ledger, self.market.instrument, performance.member
        self._change(performance, _NOT_OBLIGED, 0, 0)
        if performance.time:
            performance.day = ledger.today
            ledger.archive("obligations", f"{instrument.key}/{member}", performance)
            headline = f"Quote obligations in {instrument.isin} on {ledger.today}"
            text = self._summary(performance)
            ledger.events.append(Notice(ledger.now, headline, text, instrument.key, (member,)))

    def count_up(self, performance: Performance) -> None:
        """Add the time since the last count, and the requests that are overdue by now."""
        now, verdict = self.market.ledger.counters.now, performance.verdict
        lasted = now - performance.counted_until
        performance.counted_until = now
        if lasted and verdict is not _NOT_OBLIGED:
            performance.time[verdict] = performance.time.get(verdict, 0) + lasted
            if verdict in WITH_QUOTE:
                performance.spread_time += performance.spread * lasted
                performance.size_time += performance.size * lasted
        waiting = performance.open_requests
        while waiting and now - waiting[0] > self._obligation.response_time:
            del waiting[0]
            performance.requests.count(False)

    def _judge(self, performance: Performance) -> tuple[Verdict, Percent, int]:
        market = self.market
        if not self._within or market.state.phase in self._idle:
            return _NOT_OBLIGED, 0, 0
        if performance.excuse is not None:
            return Verdict.EXCUSED, 0, 0
        quote = market.quotes.get(performance.member)
        if quote is None:
            return Verdict.NO_QUOTE, 0, 0
        bid_size, ask_size = quote.bid_size, quote.ask_size
        if quote.binding:
            bid, ask = market.orders.get(quote.bid_order), market.orders.get(quote.ask_order)
            bid_size, ask_size = bid.open if bid else 0, ask.open if ask else 0
        elif not self._indicative_counts:
            return Verdict.NOT_BINDING, 0, 0
        instrument, obligation = market.instrument, self._obligation
        spread = -((quote.bid - quote.ask) * HUNDRED_PERCENT // quote.bid)
        size = min(bid_size, ask_size)
        if instrument.minimum_quote_size:
            enough = size >= instrument.minimum_quote_size
        else:
            value = min(
                instrument.value(bid_size, quote.bid), instrument.value(ask_size, quote.ask)
            )
            enough = value >= obligation.minimum_value
        if spread > obligation.maximum_spread:
            return Verdict.SPREAD_TOO_WIDE, spread, size
        return _QUOTED if enough else Verdict.SIZE_TOO_SMALL, spread, size

    def _change(
        self, performance: Performance, verdict: Verdict, spread: Percent, size: int
    ) -> None:
        self.count_up(performance)
        if verdict is not performance.verdict:
            ledger = self.market.ledger
            if performance.verdict is not _NOT_OBLIGED and ledger.now > performance.verdict_since:
                period = Period(performance.verdict_since, ledger.now, performance.verdict)
                ledger.archive("quoting", f"{self.market.key}/{performance.member}", period)
            if verdict is _QUOTED:
                for asked in performance.open_requests:
                    performance.requests.count(True)
                    performance.slowest_answer = max(performance.slowest_answer, ledger.now - asked)
            if verdict is _QUOTED or verdict in _UNCOUNTED:
                performance.open_requests.clear()
            performance.verdict, performance.verdict_since = verdict, ledger.now
            performance.day = ledger.today
        performance.spread, performance.size = spread, size
        self._save(performance)

    def _count_presence(self, performance: Performance, call: Call) -> None:
        """Present means meeting the obligation when the call ends."""
        brief = call.type in (TradeType.MINI_AUCTION, TradeType.CONTINUOUS_AUCTION)
        if not brief and performance.verdict not in _UNCOUNTED:
            volatility = call.type is TradeType.VOLATILITY_AUCTION
            presence = performance.interruptions if volatility else performance.auctions
            presence.count(performance.verdict is _QUOTED)
            self._save(performance)

    def _summary(self, performance: Performance) -> str:
        shortfalls = performance.shortfalls(self._obligation)
        if shortfalls:
            return f"§ 46: not met. {'. '.join(shortfalls)}."
        share = performance.quoted_share
        return (
            "§ 46: excused."
            if share is None
            else f"§ 46: met, quoted {percent_text(share)} of the time."
        )

    def _save(self, performance: Performance) -> None:
        self.market.ledger.save(
            "performance", f"{self.market.key}/{performance.member}", performance
        )


def _clip(stored: Performance, period: Hours, now: Instant) -> None:
    """Release 0.1.0 kept a verdict running outside the period, and did not count that time."""
    opens, closes = (instant_at(to_frankfurt(now).date(), at) for at in period)
    stored.counted_until = now - max(min(now, closes) - max(stored.counted_until, opens), 0)
