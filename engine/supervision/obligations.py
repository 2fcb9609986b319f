"""Quote obligations are measured, not enforced (§§ 45, 46)."""

from typing import Final

from msgspec import Struct

from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import Command, RequestQuote
from engine.exchange import Exchange
from engine.supervision.performance import (
    Hours,
    Performance,
)
from engine.supervision.quote_monitor import QuoteMonitor

_PERIOD: Final = "quotation period"


class DeclareCircumstances(Command, frozen=True):
    """Extraordinary circumstances excuse the actor's member from now on. No reason ends that."""

    instrument: str | None  # None: wherever it is a provider.
    reason: str | None


class SetQuotationPeriod(Command, frozen=True):
    """§ 46(3). It holds from now on, on every day. None is the trading period."""

    instrument: str
    period: Hours | None


class _Determined(Struct, frozen=True):
    """A quotation period that takes the place of the configured one."""

    period: Hours | None


class Obligations:
    def __init__(self, exchange: Exchange) -> None:
        self._exchange = exchange
        self._monitors: dict[str, QuoteMonitor] = {}
        self._determined = exchange.ledger.load(_PERIOD, _Determined)
        self._stored = exchange.ledger.load("performance", Performance)
        self.follow_settings()
        exchange.handle(RequestQuote, self._request)
        exchange.handle(DeclareCircumstances, self._declare)
        exchange.handle(SetQuotationPeriod, self._set_period)

    def follow_settings(self) -> None:
        """Watch the providers that the instruments now name, by the obligations that they set."""
        for key, market in self._exchange.markets.items():
            if market.instrument.providers or key in self._monitors:
                monitor = self._monitors[key] = market.companion(QuoteMonitor)
                for member in monitor.performances.keys() - set(market.instrument.providers):
                    monitor.stop(member)
                for member in market.instrument.providers:
                    if member not in monitor.performances:
                        monitor.start(member, self._stored.pop(f"{key}/{member}", None))
                configured = _Determined(market.instrument.obligation.period)
                monitor.follow(self._determined.get(key, configured).period)

    def quotation_periods(self) -> dict[str, Hours]:
        """By instrument, those that differ from the trading period."""
        return {key: monitor.period for key, monitor in self._monitors.items() if monitor.period}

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

    def _set_period(self, command: SetQuotationPeriod) -> None:
        market, period = self._exchange.markets[command.instrument], command.period
        if not market.instrument.providers:
            isin, allowed = market.instrument.isin, "nobody is obliged to quote it"
            raise Refusal(Reason.NOT_LICENSED, "§ 46(3)", Field.INSTRUMENT, isin, allowed)
        if period and period[0] >= period[1]:
            allowed = f"a quotation period ends after its start, {period[0]}"
            raise Refusal(Reason.INVALID_VALUE, "§ 46(3)", "end", period[1], allowed)
        self._determined[market.key] = _Determined(period)
        self._exchange.ledger.save(_PERIOD, market.key, self._determined[market.key])
        self._monitors[market.key].follow(period)
        self._monitors[market.key].announce()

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
