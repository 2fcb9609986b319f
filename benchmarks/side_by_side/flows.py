"""FIX 4.2 limit day orders around 100.00, of which about half trade, written in several ways.

| Flow     | Its orders                                                                         |
|----------|------------------------------------------------------------------------------------|
| plain    | Differ only in side, price and size                                                |
| broker   | Have random ClOrdIDs, many accounts and traders, and optional fields that come and go |
| shuffled | Are the broker's, with the fields of header and body in random order               |
| awkward  | Are shuffled, with UUIDs, `=` and umlauts in values, a data field, and odd spellings |
"""

import heapq
import time
import uuid
from collections.abc import Iterable
from dataclasses import dataclass
from random import Random

FLOWS = "plain", "broker", "shuffled", "awkward"
ISIN = "DE0007164600"
CONFIGURATION = f"""[venue]
comp_id = "XETR"
[[members]]
id = "BROKER1"
[[sessions]]
comp_id = "BROKER1"
member = "BROKER1"
begin_string = "FIX.4.2"
[[instruments]]
isin = "{ISIN}"
symbol = "SAP"
model = "continuous"
reference_price = 100
tick = 0.01
dynamic_range_percent = 2
static_range_percent = 5
"""


@dataclass(frozen=True)
class Order:
    buy: bool
    cents: int
    quantity: int


def crossing_orders(count: int, seed: int = 1) -> list[Order]:
    dice, orders = Random(seed), []
    for _ in range(count):
        buy, away = dice.random() < 0.5, dice.randint(-6, 10)
        orders.append(Order(buy, 10_000 + (-away if buy else away), 10 * dice.randint(1, 10)))
    return orders


def resting_orders(count: int) -> list[Order]:
    return [Order(True, 9_980 - index % 10, 10) for index in range(count)]


def traded_quantity(orders: Iterable[Order]) -> int:
    """Match by price and time, starting from an empty book."""
    books: dict[bool, list[list[int]]] = {True: [], False: []}
    traded = 0
    for arrival, order in enumerate(orders):
        rank = -order.cents if order.buy else order.cents
        left, opposite = order.quantity, books[not order.buy]
        while left and opposite and opposite[0][0] <= -rank:
            fill = min(left, opposite[0][2])
            traded, left = traded + fill, left - fill
            opposite[0][2] -= fill
            if not opposite[0][2]:
                heapq.heappop(opposite)
        if left:
            heapq.heappush(books[order.buy], [rank, arrival, left])
    return traded


class Writer:
    """BROKER1's messages, numbered in the order in which they are asked for."""

    def __init__(self, flow: str, accounts: int = 200_000, seed: int = 1) -> None:
        self._flow, self._accounts, self._dice = flow, accounts, Random(seed)
        self._sequence = 0
        self.cl_ord_id = ""
        """Of the latest order."""

    def logon(self) -> bytes:
        return self.message("A", ["98=0", "108=120", "141=Y"])

    def message(self, msg_type: str, body: list[str], routing: Iterable[str] = ()) -> bytes:
        self._sequence += 1
        now = time.strftime("%Y%m%d-%H:%M:%S", time.gmtime())
        if self._flow != "plain":
            now += f".{self._sequence // 7 % 1000:03d}"
        header = [f"34={self._sequence}", "49=BROKER1", *routing, f"52={now}", "56=XETR"]
        if self._flow in ("shuffled", "awkward"):
            self._dice.shuffle(header)
            self._dice.shuffle(body)
        text = "|".join([f"35={msg_type}", *header, *body, ""]).replace("<now>", now)
        content = text.replace("|", "\x01").encode("latin-1")
        raw = b"8=FIX.4.2\x019=%d\x01%b" % (len(content), content)
        return raw + b"10=%03d\x01" % (sum(raw) % 256)

    def order(self, order: Order) -> bytes:
        dice, quantity = self._dice, str(order.quantity)
        price = f"{order.cents // 100}.{order.cents % 100:02d}"
        if self._flow == "awkward":
            quantity += dice.choice(["", ".", ".0", ".00"])
            price += "0" * dice.randrange(5)
        terms = [
            "21=1",
            f"38={quantity}",
            "40=2",
            f"44={price}",
            f"54={2 - order.buy}",
            f"55={ISIN}",
        ]
        if self._flow == "plain":
            self.cl_ord_id = f"plain-{self._sequence + 1}"
            return self.message("D", [f"11={self.cl_ord_id}", *terms, "59=0", "60=<now>"])
        self.cl_ord_id = f"{dice.getrandbits(80):020x}"
        account = dice.randrange(self._accounts)
        optional = ["15=EUR", "47=A", "59=0", f"109=C{account}", f"58=ref {dice.random():.8f}"]
        if self._flow == "awkward":
            self.cl_ord_id = str(uuid.UUID(int=dice.getrandbits(128)))
            optional[-1] = f"58=für Depot={dice.randrange(10**6)}"
            optional += ["354=5|355=a|b=c", f"76=B{dice.randrange(99)}", "207=XETR"]
        chosen = [field for field in optional if dice.random() < 0.5]
        body = [f"1=A{account:07d}", f"11={self.cl_ord_id}", *terms, *chosen, "60=<now>"]
        return self.message("D", body, [f"50=T{dice.randrange(20)}"])
