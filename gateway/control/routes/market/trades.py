"""Trades, and an order's history."""

from typing import Annotated

from fastapi import APIRouter, FastAPI, Query, Request, Response
from pydantic import Field

from engine.orders import copy_order
from gateway.control.audit import ORDER_AUDIT, AuditEntry, AuditView
from gateway.control.control import Control, ControlDep
from gateway.control.queries.history import life_of
from gateway.control.queries.steps import Kind, record_steps
from gateway.control.queries.trades import TradeQuery, find
from gateway.control.reading import answer, encoded
from gateway.control.routes.market.operator_book import PlacedOrder
from gateway.control.types import MAX_PAGE, Id, Limit, TimeOut, View
from gateway.control.views import TradeView

router = APIRouter(prefix="/api", tags=["Market"])


class TradePage(TradeQuery):
    limit: Annotated[int, Field(ge=1, le=MAX_PAGE)] = 1000
    """The most rows in one answer"""
    newest_first: bool = False


class LineView(View):
    time: TimeOut | None
    """Null where the store is too old to tell"""
    kind: Kind
    text: str


class OrderHistory(View):
    order: PlacedOrder
    complete: bool
    """False if it has more changes or fills than the limit"""
    history: list[LineView]
    fills: list[TradeView]
    audit: list[AuditView]
    """What operators did to it"""


def attach(_: FastAPI, control: Control) -> None:
    record_steps(control.venue)


@router.get("/trades", response_model=list[TradeView])
async def trades(
    control: ControlDep, request: Request, wanted: Annotated[TradePage, Query()]
) -> Response:
    """Find trades, oldest first. A full page has a Link header to the next."""
    page = await find(control.venue, wanted.search(control), wanted.limit, wanted.newest_first)
    response = answer(await encoded(page, TradeView.of))
    if len(page) == wanted.limit:
        bound = {"before" if wanted.newest_first else "after": page[-1].id}
        response.headers["link"] = f'<{request.url.include_query_params(**bound)}>; rel="next"'
    return response


@router.get("/orders/{order_id}/history", response_model=OrderHistory)
async def order_history(control: ControlDep, order_id: Id, limit: Limit = 1000) -> Response:
    """Show an order with its entry, changes, fills and end, and what operators did to it."""
    venue = control.venue
    order = copy_order(control.order(order_id))
    entries = venue.journal.history(ORDER_AUDIT, AuditEntry, str(order_id), limit=100)
    lines, fills, complete = await life_of(venue, order, limit)
    return answer(
        order=PlacedOrder.of(order).model_dump_json(),
        complete="true" if complete else "false",
        history=await encoded(lines, lambda line: LineView(**line._asdict())),
        fills=await encoded(fills, TradeView.of),
        audit=await encoded(entries, lambda row: AuditView.of(*row)),
    )
