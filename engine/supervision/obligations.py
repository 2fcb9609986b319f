"""Quote obligations are measured, not enforced (§§ 45, 46)."""

from typing import Final

from engine.basics.calendar import Duration, Instant, instant_at
from engine.basics.phases import IDLE, STOPPED, Model, Phase
from engine.basics.prices import HUNDRED_PERCENT, Percent
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import Command, RequestQuote
from engine.events import Notice
from engine.exchange import Exchange
from engine.market import Companion, Market
from engine.orders import TradeType
from engine.state import Call
from engine.supervision.performance import WITH_QUOTE, Performance, Period, Verdict, percent_text

MAX_OPEN_REQUESTS: Final = 100  # A provider and instrument; further ones are not counted.

_QUOTED: Final = Verdict.QUOTED
_NOT_OBLIGED: Final = Verdict.NOT_OBLIGED
_UNCOUNTED: Final = frozenset({Verdict.EXCUSED, Verdict.NOT_OBLIGED})
_NO_PRICE: Final = STOPPED | {Phase.CLOSED}


class DeclareCircumstances(Command, frozen=True):
    """Extraordinary circumstances excuse the actor's member from now on. No reason ends that."""

    instrument: str | None  # None: wherever it is a provider.
    reason: str | None


class QuoteMonitor(Companion):
    """Judges each provider's quote after every change to one market."""

    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self.performances: dict[str, Performance] = {}
        self._obligation = market.instrument.obligation
        self._indicative_counts = market.instrument.model is Model.SPECIALIST
        self._call: Call | None = None if market.state.surplus else market.state.call

    def start(self, member: str, stored: Performance | None, excuse: str | None = None) -> None:
        ledger, key = self.market.ledger, self.market.key
        fresh = Performance(key, member, ledger.today, ledger.now, ledger.now, excuse=excuse)
        self.performances[member] = stored or fresh
        self._save(self.performances[member])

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
            elif performance.verdict not in _UNCOUNTED and room and self._in_period():
                performance.open_requests.append(self.market.ledger.now)
            self._save(performance)

    def excuse(self, member: str, reason: str | None) -> None:
        self.performances[member].excuse = reason
        self._save(self.performances[member])
        self.market.touch()

    def end_day(self) -> None:
        ledger, instrument = self.market.ledger, self.market.instrument
        for member, performance in self.performances.items():
            self._change(performance, _NOT_OBLIGED, 0, 0)
            if performance.time:
                performance.day = ledger.today
                ledger.archive("obligations", f"{instrument.key}/{member}", performance)
                headline = f"Quote obligations in {instrument.isin} on {ledger.today}"
                text = self._summary(performance)
                ledger.events.append(Notice(ledger.now, headline, text, instrument.key, (member,)))
            self.start(member, None, performance.excuse)

    def count_up(self, performance: Performance) -> None:
        """Add the time since the last count, and the requests that are overdue by now."""
        now, verdict = self.market.ledger.counters.now, performance.verdict
        lasted = self._within_period(performance.counted_until, now)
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
        if market.state.phase in IDLE:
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
        if not brief and performance.verdict not in _UNCOUNTED and self._in_period():
            volatility = call.type is TradeType.VOLATILITY_AUCTION
            presence = performance.interruptions if volatility else performance.auctions
            presence.count(performance.verdict is _QUOTED)
            self._save(performance)

    def _in_period(self) -> bool:
        now = self.market.ledger.now
        return self._within_period(now - 1, now + 1) > 0

    def _within_period(self, start: Instant, end: Instant) -> Duration:
        if period := self._obligation.period:
            opens, closes = (instant_at(self.market.ledger.today, at) for at in period)
            return max(min(end, closes) - max(start, opens), 0)
        return end - start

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


class Obligations:
    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange
        self._monitors: dict[str, QuoteMonitor] = {}
        stored = exchange.ledger.load("performance", Performance)
        for key, market in exchange.markets.items():
            for member in market.instrument.providers:
                monitor = self._monitors[key] = market.companion(QuoteMonitor)
                monitor.start(member, stored.get(f"{key}/{member}"))
        for monitor in self._monitors.values():
            monitor.settle()
        exchange.handle(RequestQuote, self._request)
        exchange.handle(DeclareCircumstances, self._declare)

    def today(self, instrument: str | None = None, member: str | None = None) -> list[Performance]:
        """The figures so far, as copies."""
        found = []
        for key, monitor in self._monitors.items():
            for provider, performance in monitor.performances.items():
                if instrument in (None, key) and member in (None, provider):
                    found.append(performance.snapshot())
                    monitor.count_up(found[-1])
        return found

    def _request(self, command: RequestQuote) -> None:
        self._exchange.quoting.request(command)
        if monitor := self._monitors.get(command.instrument):
            monitor.request()

    def _declare(self, command: DeclareCircumstances) -> None:
        member = command.actor.member
        monitors = [
            monitor
            for key, monitor in self._monitors.items()
            if command.instrument in (None, key) and member in monitor.performances
        ]
        if not monitors:
            allowed = "it has no quote obligation there"
            raise Refusal(Reason.NOT_LICENSED, "§ 46(2)", Field.MEMBER, member, allowed)
        for monitor in monitors:
            monitor.excuse(member, command.reason)
