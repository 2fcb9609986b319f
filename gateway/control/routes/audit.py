"""The audit trail, and CSV exports of it and of trades."""

import asyncio
import csv
import io
import re
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from typing import Annotated, Final, Self

from fastapi import APIRouter, Query
from fastapi.responses import StreamingResponse

from gateway.control.audit import AuditEntry
from gateway.control.control import ControlDep
from gateway.control.reading import InstrumentFilter
from gateway.control.types import MAX_ID, Before, Limit, TimeOut, View
from gateway.control.views import TradeView
from gateway.control.words import plain
from gateway.venue import AUDIT

router = APIRouter(prefix="/api", tags=["Audit"])

_PAGE: Final = 200
# A spreadsheet set to another separator starts a cell after each of these, too.
_FORMULA: Final = re.compile(r'(^|;)(?=[\s"]*[-+=@])')

Action = Annotated[str | None, Query(description="A route's name, such as mass_delete")]


class CsvResponse(StreamingResponse):
    media_type = "text/csv"


class AuditView(View):
    id: int
    time: TimeOut
    """By the venue's clock"""
    wall_time: TimeOut
    action: str
    method: str
    path: str
    details: str
    """Query and body as JSON, without PINs and passwords"""
    status: int
    refusal: str
    peer: str
    operator: str
    """Who asked, as they named themselves"""
    what: str
    member: str
    """For whom"""
    reason: str
    result: str
    """Empty if it was refused"""
    order_id: int | None

    @classmethod
    def of(cls, number: int, entry: AuditEntry) -> Self:
        fields = {name: getattr(entry, name) for name in entry.__struct_fields__}
        fields["what"] = entry.what or plain(entry.action).capitalize()  # Format 1 has no words.
        return cls(id=number, **fields)


@router.get("/audit")
async def audit(
    control: ControlDep, action: Action = None, before: Before = MAX_ID, limit: Limit = 200
) -> list[AuditView]:
    """List what operators did or were refused, newest first."""
    page = control.venue.journal.history(
        AUDIT, AuditEntry, action or None, before=before, limit=limit, newest_first=True
    )
    return [AuditView.of(*row) for row in page]


@router.get("/exports/audit.csv", response_class=CsvResponse, status_code=200)
async def export_audit(control: ControlDep, action: Action = None) -> CsvResponse:
    """Export the audit trail as CSV, oldest first."""
    journal = control.venue.journal
    newest = journal.history(AUDIT, AuditEntry, limit=1, newest_first=True)
    end = newest[0][0] + 1 if newest else 0

    def page(after: int) -> list[AuditView]:
        rows = journal.history(
            AUDIT, AuditEntry, action or None, after=after, before=end, limit=_PAGE
        )
        return [AuditView.of(*row) for row in rows]

    return _export("audit.csv", AuditView.model_fields, page)


@router.get("/exports/trades.csv", response_class=CsvResponse, status_code=200)
async def export_trades(control: ControlDep, key: InstrumentFilter) -> CsvResponse:
    """Export the trades so far as CSV, oldest first."""
    venue, exchange = control.venue, control.venue.exchange
    venue.check_store()
    end = exchange.ledger.counters.trade_id + 1

    def page(after: int) -> list[TradeView]:
        if venue.exchange is not exchange:
            raise ConnectionAbortedError("the venue was reset during an export of its trades")
        trades = venue.journal.trades(key, after=after, before=end, limit=_PAGE)
        return [TradeView.of(trade) for trade in trades]

    return _export("trades.csv", TradeView.model_fields, page)


def _export(
    name: str, columns: Iterable[str], page: Callable[[int], Sequence[AuditView | TradeView]]
) -> CsvResponse:
    async def lines() -> AsyncIterator[str]:
        yield "\ufeff" + _as_csv([columns])  # Without the mark, Excel does not read UTF-8.
        after = 0
        while rows := page(after):
            yield _as_csv(row.model_dump(mode="json").values() for row in rows)
            after = rows[-1].id
            await asyncio.sleep(0)

    return CsvResponse(lines(), headers={"content-disposition": f'attachment; filename="{name}"'})


def _as_csv(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(
        [_as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue()


def _as_text(cell: str) -> str:
    """Nothing in it may steer a terminal, or be taken for a formula."""
    if not cell.isprintable():
        cell = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in cell)
    return _FORMULA.sub(r"\1'", cell)
