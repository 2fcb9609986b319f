"""Events that a FIX client must cope with: a corrected trade, and an order done for the day."""

from fastapi import APIRouter

from engine.basics.refusals import Reason
from engine.commands import OPERATOR, DoneForDay
from engine.supervision.corrections import CorrectTrade
from gateway.control import words
from gateway.control.audit import ActDep
from gateway.control.control import ControlDep
from gateway.control.errors import ApiError
from gateway.control.queries.trades import amending
from gateway.control.types import Body, Id, PriceIn, Quantity
from gateway.control.views import OrderView, TradeView

router = APIRouter(prefix="/api", tags=["Mistrades"])


class CorrectionRequest(Body):
    price: PriceIn | None = None
    """Left out: as traded"""
    quantity: Quantity | None = None
    """At most what was traded. Left out: that"""


@router.post("/trades/{trade_id}/correct")
async def correct_trade(
    act: ActDep, control: ControlDep, trade_id: Id, body: CorrectionRequest
) -> TradeView:
    """Correct a trade's price, or lower its quantity. Both parties get a report."""
    venue, what = control.venue, f"Correct trade {trade_id}"
    act.intend(what)
    act.need_reason()
    async with amending(control) as amended:
        if (trade := venue.journal.trade(trade_id)) is None:
            raise ApiError.about(
                404, Reason.UNKNOWN_TRADE, "trade_id", trade_id, "there is none such"
            )
        buy, sell = venue.order(trade.buy_order), venue.order(trade.sell_order)
        assert buy is not None and sell is not None
        quantity = trade.quantity if body.quantity is None else body.quantity
        price = trade.price if body.price is None else body.price
        result = f"{trade.quantity:,} at {words.figure(trade.price)} is now "
        result += f"{quantity:,} at {words.figure(price)}"
        act.execute(
            CorrectTrade(OPERATOR, trade, buy, sell, quantity, price, act.reason), what, result
        )
        amended.add(trade.instrument)
    return TradeView.of(venue.journal.trade(trade_id) or trade)


@router.post("/orders/{order_id}/done-for-day")
async def done_for_day(act: ActDep, control: ControlDep, order_id: Id) -> OrderView:
    """Take an order out of today's trading. If it is valid for longer, it returns tomorrow."""
    known = control.venue.order(order_id)
    with act(f"Set order {order_id} done for the day", known.member if known else ""):
        act.need_reason()
        act.submit(DoneForDay(OPERATOR, order_id))
        order = act.concerns(order_id)
    return OrderView.of(order)
