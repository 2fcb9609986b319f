"""What the members have been told, and the checks that it stays true."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from fwbsim.client import Trade

Fields = dict[str, str]

_PENDING = "A", "6", "E"


class Broken(Exception):
    """The venue has lost, doubled or changed something that it had acknowledged."""


@dataclass
class Order:
    client_id: str
    place: tuple[str, str, str]  # Symbol, side and limit.
    quantity: int
    queued: bool  # Whether it is a plain limit order, with one place in time.
    life: int  # In which run of the venue it got that place.
    filled: int = 0
    open: int = 0


class Tape:
    """What all members have heard between them."""

    def __init__(self) -> None:
        self.life = 0
        self.counts: Counter[str] = Counter()
        self.traded: Counter[str] = Counter()
        self._exec_ids: set[str] = set()
        self._fills: defaultdict[int, list[tuple[int, int, Decimal]]] = defaultdict(list)
        self._trades: dict[int, Trade] = {}

    def execution(self, report: Fields) -> None:
        if report["17"] in self._exec_ids:
            raise Broken(f"an ExecID is used twice: {report}")
        self._exec_ids.add(report["17"])
        if report["150"] == "F":
            fill = int(report["37"]), int(report["32"]), Decimal(report["31"])
            self._fills[int(report["527"])].append(fill)
            self.traded[report["55"]] += report["54"] == "1"

    @property
    def trades(self) -> int:
        return len(self._trades)

    def check_trades(self, stored: Iterable[Trade]) -> None:
        """Given all new trades and any old ones: each has its two fills, and each fill a trade."""
        for trade in stored:
            if trade.id in self._trades:
                if trade != self._trades[trade.id]:
                    raise Broken(f"{self._trades[trade.id]} has become {trade}")
                continue
            self._trades[trade.id] = trade
            halves = [(o, trade.quantity, trade.price) for o in (trade.buy_order, trade.sell_order)]
            fills = self._fills.pop(trade.id, [])
            if sorted(fills) != sorted(halves):
                raise Broken(f"{trade} was reported as the fills {fills}")
        if self._fills:
            raise Broken(f"fills were reported for trades that are gone: {list(self._fills)[:10]}")


class Account:
    """One member's requests and live orders, kept from its reports alone."""

    def __init__(self, tape: Tape) -> None:
        self._tape = tape
        self.unanswered: set[str] = set()
        self.pending: set[str] = set()  # In a freeze.
        self.plain: set[str] = set()
        self.orders: dict[str, Order] = {}
        self._queues: defaultdict[tuple[str, str, str], dict[str, None]] = defaultdict(dict)

    def take(self, message: Fields) -> None:
        if message["35"] == "9":
            self._answer(message["11"], message)
        elif message["35"] == "AI" and message["297"] in ("0", "5"):
            self._answer(message["117"], message)
            self._tape.counts["quotes"] += message["297"] == "0"
        elif message["35"] == "8":
            self._report(message)

    def _answer(self, client_id: str, answer: Fields) -> None:
        if client_id not in self.unanswered and client_id not in self.pending:
            raise Broken(f"a request is answered twice: {answer}")
        self.unanswered.discard(client_id)
        self.pending.discard(client_id)
        if answer.get("150") in _PENDING:
            self.pending.add(client_id)

    def _report(self, report: Fields) -> None:
        kind, order_id, client_id = report["150"], report["37"], report["11"]
        if kind != "8":
            self._tape.execution(report)
        if kind in ("0", "5", "8", "A", "E") or (kind in ("4", "6") and "41" in report):
            self._answer(client_id, report)
        elif kind in ("4", "C"):
            self.pending.discard(client_id)
        if kind == "8" or client_id.startswith("Q"):
            return
        order = self.orders.get(order_id)
        if order is None:
            if kind not in ("0", "A"):
                raise Broken(f"a report for an order that is not live: {report}")
            place, plain = _place(report), client_id in self.plain
            order = self.orders[order_id] = Order(client_id, place, int(report["38"]), plain, 0)
            self.plain.discard(client_id)
            self._tape.counts["orders"] += 1
        self._move(order_id, order, report)
        if order.filled != int(report["14"]):
            raise Broken(f"its fills add up to {order.filled}, but the venue says {report}")
        order.open = int(report["151"])
        if not order.open:
            del self.orders[order_id]
            self._queues[order.place].pop(order_id, None)

    def _move(self, order_id: str, order: Order, report: Fields) -> None:
        """A new limit or a larger quantity costs the time priority (§ 31(2))."""
        kind, queue = report["150"], self._queues[order.place]
        if kind == "F":
            order.filled += int(report["32"])
            if order.queued:
                first = next(iter(queue))
                if first != order_id:
                    raise Broken(f"order {first} was ahead at this limit, but {report}")
                contested = len(queue) > 1 and order.life < self._tape.life
                self._tape.counts["fills by a priority from before a restart"] += contested
        elif kind in ("0", "5"):
            place, quantity = _place(report), int(report["38"])
            if order.queued and (kind == "0" or place != order.place or quantity > order.quantity):
                queue.pop(order_id, None)
                self._queues[place][order_id] = None
                order.life = self._tape.life
            order.client_id, order.place, order.quantity = report["11"], place, quantity

    def check_status(self, reports: list[Fields]) -> None:
        """Against the answer to a mass status request, which comes from the engine's books."""
        if self.unanswered:
            raise Broken(f"requests were never answered: {sorted(self.unanswered)[:10]}")
        ours = [(n, o.client_id, o.filled, o.open) for n, o in self.orders.items()]
        theirs = [
            (r["37"], r["11"], int(r["14"]), int(r["151"]))
            for r in reports
            if r["39"] != "8" and not r["11"].startswith("Q")
        ]
        lost, extra = Counter(ours) - Counter(theirs), Counter(theirs) - Counter(ours)
        if lost or extra:
            raise Broken(f"the venue lacks {list(lost)[:5]} and has {list(extra)[:5]} too many")
        self._tape.counts["live orders compared"] += len(ours)


def _place(report: Fields) -> tuple[str, str, str]:
    return report["55"], report["54"], report.get("44", "")
