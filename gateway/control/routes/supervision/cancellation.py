"""Cancelling the trades of a wrong order together, after a preview (§ 8)."""

from collections import Counter
from dataclasses import replace
from itertools import groupby
from typing import Annotated, Final

from fastapi import APIRouter
from pydantic import Field

from engine.basics.prices import Price
from engine.basics.refusals import Reason, Refusal
from engine.orders import Trade
from engine.supervision.market_price import Evidence, Method, assess
from gateway.control import words
from gateway.control.audit import ActDep
from gateway.control.control import Control, ControlDep
from gateway.control.errors import ApiError
from gateway.control.pacing import pause
from gateway.control.queries.trades import Search, TradeFilter, amending, find
from gateway.control.routes.supervision.mistrades import cancellation, stored_trade
from gateway.control.types import Id, PriceIn, PriceOut, View
from gateway.control.views import OrderView, TradeView
from gateway.journal.evidence import evidence_for
from gateway.venue import Venue

router = APIRouter(prefix="/api", tags=["Mistrades"])

MAX_TOGETHER: Final = 2_000


class Selection(TradeFilter):
    trade_ids: Annotated[list[Id], Field(min_length=1, max_length=MAX_TOGETHER)] | None = None
    """In place of the filters"""


class ReviewRequest(Selection):
    market_price: PriceIn | None = None
    """Left out: the market-driven price before the first trade in each instrument"""


class ConfirmedSelection(Selection):
    confirm: Id
    """How many trades the preview found. If it is now another number, none is cancelled"""


class ReviewedTrade(TradeView):
    market_price: PriceOut | None = None
    off_market: bool | None = None
    """Null where there is no market-driven price"""


class PartyView(View):
    member: str
    trades: int
    bought: int
    sold: int


class Review(View):
    count: int
    summary: str
    parties: list[PartyView]
    """Who is told, the most affected first"""
    live_orders: list[OrderView]
    """Orders with several of these trades that are still open, and may trade on"""
    trades: list[ReviewedTrade]


class Cancelled(View):
    count: int
    trade_ids: list[int]
    result: str


@router.post("/trades/cancellation/preview")
async def preview_cancellation(control: ControlDep, act: ActDep, body: ReviewRequest) -> Review:
    """Show the standing trades that a selection finds, each with the threshold's verdict."""
    act.leave_no_entry()
    venue, trades = control.venue, await _selected(control, body)
    prices: dict[str, Price | None] = {}
    reviewed = []
    for trade in trades:
        if trade.instrument not in prices:
            prices[trade.instrument] = body.market_price or _price_before(venue, trade)
        reviewed.append(_reviewed(venue, trade, prices[trade.instrument]))
        await pause()
    uses = Counter(order for trade in trades for order in (trade.buy_order, trade.sell_order))
    live = venue.exchange.ledger.orders
    return Review(
        count=len(trades),
        summary=_summary(venue, trades),
        parties=_parties(trades),
        live_orders=[OrderView.of(live[id_]) for id_, n in uses.items() if n > 1 and id_ in live],
        trades=reviewed,
    )


@router.post("/trades/cancellation")
async def cancel_trades(control: ControlDep, act: ActDep, body: ConfirmedSelection) -> Cancelled:
    """Cancel all standing trades of a selection. Needs a reason, which is published."""
    act.need_reason()
    act.refuse_repeat()
    venue = control.venue
    async with amending(control) as amended:
        trades = await _selected(control, body)
        if len(trades) != body.confirm or not trades:
            allowed = f"the selection finds {_summary(venue, trades)}; preview it again"
            raise ApiError.about(409, "selection_changed", "confirm", body.confirm, allowed)
        what, done = f"Cancel {_summary(venue, trades)}", []
        parties = words.some([party.member for party in _parties(trades)])
        async for batch in act.batches(trades):
            with act(what, parties):
                for trade in batch:
                    act.submit(cancellation(venue, trade, act.reason))
                    done.append(trade.id)
                act.result = f"{words.counted(len(done), 'trade')} cancelled: {_runs(done)}"
        amended.update(trade.instrument for trade in trades)
    return Cancelled(count=len(done), trade_ids=done, result=act.result)


async def _selected(control: Control, body: Selection) -> list[Trade]:
    search = replace(body.search(control), cancelled=False)
    filtered = search != Search(cancelled=False)
    if filtered == bool(body.trade_ids):
        allowed = "name either the trades, or at least one filter such as order_id"
        raise ApiError.about(422, Reason.INVALID_COMBINATION, "trade_ids", None, allowed)
    if filtered:
        trades = (
            []
            if body.status == "cancelled"
            else await find(control.venue, search, MAX_TOGETHER + 1)
        )
        if len(trades) > MAX_TOGETHER:
            detail = f"the filters find more than {MAX_TOGETHER:,} trades; the next part starts at "
            detail += f"trade {trades[-1].id}, so narrow them, for example by before"
            raise ApiError(422, Reason.LIMIT_EXCEEDED, detail)
        return trades
    trades = []
    for trade_id in sorted(set(body.trade_ids or ())):
        trades.append(stored_trade(control.venue, trade_id))
        await pause()
    return [trade for trade in trades if not trade.cancelled]


def _price_before(venue: Venue, trade: Trade) -> Price | None:
    instrument = venue.exchange.markets[trade.instrument].instrument
    try:
        return assess(instrument, trade, evidence_for(venue.journal, trade)).chosen.price
    except Refusal:
        return None


def _reviewed(venue: Venue, trade: Trade, price: Price | None) -> ReviewedTrade:
    view = ReviewedTrade.of(trade)
    if price is not None:
        instrument = venue.exchange.markets[trade.instrument].instrument
        verdict = assess(instrument, trade, Evidence(), Method.ENTERED_PRICE, price)
        view.market_price, view.off_market = price, verdict.off_market
    return view


def _summary(venue: Venue, trades: list[Trade]) -> str:
    """`109 trades in SAP: 20,000 at 180.00 to 199.90, EUR 3,800,000.00`"""
    markets, count = venue.exchange.markets, words.counted(len(trades), "trade")
    instruments = [markets[key].instrument for key in dict.fromkeys(t.instrument for t in trades)]
    if not trades:
        return count
    text = f"{count} in {words.some([words.symbol(instrument) for instrument in instruments])}"
    if len(instruments) > 1:
        return text
    (instrument,), prices = instruments, [trade.price for trade in trades]
    span = " to ".join(map(words.figure, dict.fromkeys([min(prices), max(prices)])))
    value = words.value_of(instrument, sum(trade.quantity * trade.price for trade in trades))
    volume = sum(trade.quantity for trade in trades)
    return f"{text}: {volume:,} at {span}, {words.money(value, instrument.currency)}"


def _parties(trades: list[Trade]) -> list[PartyView]:
    counts = Counter(m for trade in trades for m in dict.fromkeys([trade.buyer, trade.seller]))
    parties = {m: PartyView(member=m, trades=n, bought=0, sold=0) for m, n in counts.most_common()}
    for trade in trades:
        parties[trade.buyer].bought += trade.quantity
        parties[trade.seller].sold += trade.quantity
    return list(parties.values())


def _runs(ids: list[int]) -> str:
    """`4 to 112, 120`"""
    stretches = groupby(enumerate(ids), key=lambda pair: pair[1] - pair[0])
    runs = ([number for _, number in stretch] for _, stretch in stretches)
    return ", ".join(f"{run[0]} to {run[-1]}" if run[1:] else str(run[0]) for run in runs)
