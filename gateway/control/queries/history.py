"""An order's life in words, put together from the order, its stored steps and its trades."""

from collections import deque
from collections.abc import Iterator
from typing import Final, NamedTuple

from engine.basics.calendar import Instant
from engine.basics.settings import Instrument
from engine.orders import BUY, CancelReason, Order, OrderType, Trade
from gateway.control import words
from gateway.control.pacing import pause
from gateway.control.queries.steps import STEPS, Kind, Shape, Step, as_entered
from gateway.control.queries.trades import Search, find
from gateway.venue import Venue

_PAGE: Final = 500
_UNDONE: Final = CancelReason.TRADE_CANCELLED


class Line(NamedTuple):
    time: Instant | None
    kind: Kind
    text: str


async def life_of(venue: Venue, order: Order, limit: int) -> tuple[list[Line], list[Trade], bool]:
    """Its lines and its fills, up to `limit` changes and as many fills, and whether that is all."""
    instrument = venue.exchange.markets[order.instrument].instrument
    steps: list[Step] = []
    after = 0
    while len(steps) <= limit and (
        page := venue.journal.history(STEPS, Step, str(order.id), after=after, limit=_PAGE)
    ):
        steps += (step for _, step in page)
        after = page[-1][0]
        await pause()
    first, fills = as_entered(venue, order), []
    if order.filled or any(step.was.filled for step in steps) or order.cancelled is _UNDONE:
        fills = await find(venue, Search(order_id=order.id), limit + 1)
    if len(fills) <= limit and sum(trade.quantity for trade in fills) < order.filled:
        # Format 1 stored no steps, so a replaced order of that time is older than it seems.
        fills = await find(venue, Search(order_id=order.id, since=0), limit + 1)
    lines = [*_lines(instrument, order, first, steps[:limit], fills[:limit])]
    return lines, fills[:limit], max(len(steps), len(fills)) <= limit


def _lines(
    instrument: Instrument, order: Order, first: Shape, steps: list[Step], fills: list[Trade]
) -> Iterator[Line]:
    yield Line(first.entered, Kind.ENTERED, _entry(instrument, order, first))
    waiting, filled = deque(fills), 0
    for step in steps:
        while waiting and filled < step.was.filled and waiting[0].time <= step.time:
            filled += waiting[0].quantity
            yield _fill(order, waiting.popleft())
        filled = step.now.filled
        yield Line(step.time, step.kind, _change(step))
    yield from (_fill(order, trade) for trade in waiting)
    if order.cancelled and order.cancelled is not _UNDONE:
        yield Line(order.ended or None, Kind.ENDED, f"Deleted: {words.plain(order.cancelled)}")


def _entry(instrument: Instrument, order: Order, first: Shape) -> str:
    price = None if first.type is OrderType.MARKET_TO_LIMIT else first.price
    ticket = words.ticket(instrument, order.side, first.quantity, price)
    stop = "" if first.stop is None else f", stop {words.figure(first.stop)}"
    source = "on behalf" if order.on_behalf else f"as {_id(first)}"
    return f"Entered {source}: {ticket} ({words.plain(first.type)}{stop})"


def _fill(order: Order, trade: Trade) -> Line:
    verb, other = ("Bought", trade.seller) if order.side is BUY else ("Sold", trade.buyer)
    text = f"{verb} {words.deal(trade)} in trade {trade.id}, with {other}"
    return Line(trade.time, Kind.FILLED, text)


def _change(step: Step) -> str:
    if step.kind not in (Kind.REPLACED, Kind.TRIGGERED, Kind.RESTATED):
        return step.note
    was, now = _described(step.was), _described(step.now)
    changes = [f"{name} {was[name]} to {now[name]}" for name in now if was[name] != now[name]]
    why = f" ({step.note})" if step.note else ""
    return f"{step.kind.capitalize()}{why}{': ' * bool(changes)}{', '.join(changes)}"


def _described(shape: Shape) -> dict[str, str]:
    return {
        "type": words.plain(shape.type),
        "quantity": f"{shape.quantity:,}",
        "limit": "market" if shape.price is None else words.figure(shape.price),
        "stop": "none" if shape.stop is None else words.figure(shape.stop),
        "ClOrdID": _id(shape),
    }


def _id(shape: Shape) -> str:
    return shape.client_id.decode(errors="backslashreplace")
