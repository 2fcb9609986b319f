"""The venue as Prometheus sees it."""

from collections import Counter
from collections.abc import Iterator, Mapping

from prometheus_client import CollectorRegistry, Metric, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from engine.basics.calendar import SECOND
from engine.basics.phases import Phase
from engine.supervision.mistrades import Standing
from engine.supervision.performance import Verdict
from gateway.control.queries.alerts import performances
from gateway.control.traffic import Traffic
from gateway.session import Direction
from gateway.venue import Venue


def exposition(venue: Venue, traffic: Traffic) -> tuple[bytes, str]:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_VenueCollector(venue, traffic))
    return generate_latest(registry), "text/plain; version=0.0.4; charset=utf-8"


class _VenueCollector(Collector):
    def __init__(self, venue: Venue, traffic: Traffic) -> None:
        self._venue, self._traffic = venue, traffic

    def collect(self) -> Iterator[Metric]:
        yield from self._market()
        yield from self._sessions()

    def _market(self) -> Iterator[Metric]:
        venue = self._venue
        ledger, markets = venue.exchange.ledger, venue.exchange.markets.values()
        counters, now = ledger.counters, max(venue.clock.now(), ledger.now)
        yield CounterMetricFamily("fwbsim_orders", "Orders and sides of quotes", counters.order_id)
        yield CounterMetricFamily("fwbsim_trades", "Trades made", counters.trade_id)
        yield GaugeMetricFamily("fwbsim_live_orders", "Orders in any book", len(ledger.orders))
        yield GaugeMetricFamily("fwbsim_clock_seconds", "The venue's time", now / SECOND)
        yield GaugeMetricFamily("fwbsim_store_failed", "1 if it has", venue.failure is not None)
        phases = Counter(market.state.phase for market in markets)
        yield _gauge("instruments", "Instruments by phase", "phase", {p: phases[p] for p in Phase})
        verdicts = Counter(p.verdict for market in markets for p in performances(market))
        counts: dict[str, int] = {verdict: verdicts[verdict] for verdict in Verdict}
        yield _gauge("quote_obligations", "Providers' quotes at this moment", "verdict", counts)
        standings = Counter(a.standing for a in venue.supervision.mistrades.applications.values())
        counts = {standing: standings[standing] for standing in Standing}
        yield _gauge("mistrade_applications", "Applications by standing", "standing", counts)

    def _sessions(self) -> Iterator[Metric]:
        sessions, counts = self._venue.acceptor.sessions, self._traffic.counts
        for name, text, attribute in (
            ("session_logged_on", "1 while it is logged on", "logged_on"),
            ("session_next_in", "The MsgSeqNum expected next", "next_in"),
            ("session_next_out", "The MsgSeqNum to be sent next", "next_out"),
        ):
            values = {comp_id: getattr(session, attribute) for comp_id, session in sessions.items()}
            yield _gauge(name, text, "session", values)
        messages = CounterMetricFamily("fwbsim_fix_messages", "FIX messages", labels=["direction"])
        for direction in (Direction.IN, Direction.OUT, Direction.GARBLED, Direction.REFUSED):
            messages.add_metric([direction.value], counts[direction])
        yield messages
        yield CounterMetricFamily("fwbsim_logons", "Logons accepted", counts[Direction.CONNECT])


def _gauge(name: str, text: str, label: str, values: Mapping[str, int]) -> Metric:
    gauge = GaugeMetricFamily(f"fwbsim_{name}", text, labels=[label])
    for key, value in values.items():
        gauge.add_metric([str(key)], value)
    return gauge
