"""How the engine's cost for one command grows with the book. No FIX and no store."""

import gc
import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from random import Random

from engine.basics.phases import Phase
from engine.basics.prices import SCALE
from engine.basics.settings import ExchangeSettings, Instrument, Member
from engine.commands import OPERATOR, Actor, EnterOrder, SetPhase
from engine.events import Refused, Traded
from engine.exchange import Exchange
from engine.ledger import Counters, Stored
from engine.market_data import BookFeed
from engine.orders import BUY, SELL, BookType, OrderType, Side, Terms

CENT = SCALE // 100
LIMIT = Terms()
SAMPLES = 500


class Book:
    def __init__(self) -> None:
        instrument = Instrument(isin="DE0007164600", reference_price=100 * SCALE)
        settings = ExchangeSettings(instruments=(instrument,), members=(Member(id="M"),))
        self.exchange = Exchange(settings, Stored(Counters(0)))
        self.market = self.exchange.markets[instrument.key]
        self.dice = Random(1)
        self.trades = 0

    def enter(self, side: Side, quantity: int, cents: int | None, terms: Terms = LIMIT) -> None:
        price = None if cents is None else cents * CENT
        order = EnterOrder(Actor("M"), self.market.key, b"", side, quantity, price, terms)
        for event in self.exchange.execute(order):
            if isinstance(event, Refused):
                raise event.refusal
            self.trades += isinstance(event, Traded)

    def side(self) -> Side:
        return self.dice.choice((BUY, SELL))


Step = Callable[[], object]


def in_a_call(book: Book, size: int) -> Step:
    """The indicative price is brought up to date after each order."""

    def enter() -> None:
        book.enter(book.side(), book.dice.randint(1, 100), book.dice.randint(9_000, 11_000))

    def enter_and_publish() -> None:
        enter()
        feed.update()

    book.exchange.execute(SetPhase(OPERATOR, book.market.key, Phase.OPENING_CALL))
    for _ in range(size):
        enter()
    feed = BookFeed(book.market, None)
    return enter_and_publish


def waiting_stops(book: Book, size: int) -> Step:
    for _ in range(size):
        side = book.side()
        stop = (10_000 + side * book.dice.randint(100, 5_000)) * CENT
        book.enter(side, 10, None, Terms(type=OrderType.STOP_MARKET, stop_price=stop))

    def trade() -> None:
        cents = book.dice.randint(9_950, 10_050)
        book.enter(BUY, 10, cents)
        book.enter(SELL, 10, cents)

    return trade


def awkward_minimums(book: Book, size: int) -> Step:
    """All-or-none bids for even quantities and asks for odd ones, with limits over 120 ticks."""

    def enter() -> None:
        side = book.side()
        quantity = 2 * book.dice.randint(1_000, 500_000) + (side is SELL)
        terms = Terms(book=BookType.MIDPOINT, minimum_quantity=quantity)
        book.enter(side, quantity, 10_000 + side * book.dice.randint(-20, 100), terms)

    for _ in range(size):
        enter()
    book.enter(BUY, 100, 9_990)
    book.enter(SELL, 100, 10_010)
    return enter


def moving_midpoint(book: Book, size: int) -> Step:
    def move_a_tick_and_back() -> None:
        book.enter(BUY, 1, 9_992)
        book.enter(SELL, 1, 9_992)

    awkward_minimums(book, size)
    return move_a_tick_and_back


@dataclass(frozen=True)
class Case:
    name: str
    build: Callable[[Book, int], Step]
    sizes: tuple[int, int]


CASES = (
    Case("an order in a call, with its indicative price", in_a_call, (1_000, 100_000)),
    Case("a trade that triggers none of the waiting stops", waiting_stops, (1_000, 100_000)),
    Case("a midpoint order among awkward minimums", awkward_minimums, (1_000, 10_000)),
    Case("moving that book's midpoint a tick and back", moving_midpoint, (1_000, 10_000)),
)


def microseconds(step: Step) -> Iterator[float]:
    for _ in range(SAMPLES):
        start = time.perf_counter()
        step()
        yield (time.perf_counter() - start) * 1e6


def main() -> None:
    for case in CASES:
        print(case.name)
        means = []
        for size in case.sizes:
            book = Book()
            step = case.build(book, size)
            gc.collect()
            samples = list(microseconds(step))
            means.append(statistics.mean(samples))
            figures = f"mean {means[-1]:,.1f} µs, worst {max(samples):,.0f} µs"
            print(f"  {size:7,} orders: {figures}, {book.trades:,} trades")
        print(f"  ratio {means[1] / means[0]:.2f}")


if __name__ == "__main__":
    main()
