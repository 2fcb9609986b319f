"""The audit trail, and CSV exports of it and of trades."""

import csv
import io
import re
from collections.abc import AsyncIterator, Collection, Iterable
from dataclasses import replace
from functools import partial
from typing import Annotated, Final

from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse

from gateway.control.audit import AuditEntry, AuditView, receipt_of
from gateway.control.control import ControlDep
from gateway.control.pacing import pause
from gateway.control.queries.trades import TradeQuery, matching
from gateway.control.reading import answer, encoded, latest
from gateway.control.types import MAX_ID, Before, Limit, Name, View
from gateway.control.views import TradeView
from gateway.venue import AUDIT

router = APIRouter(prefix="/api", tags=["Audit"])

_PAGE: Final = 200
# Readers may count columns, so new ones go last.
_FIRST_COLUMNS: Final = "id time wall_time action method path details status refusal peer"
_AUDIT_COLUMNS: Final = list(dict.fromkeys([*_FIRST_COLUMNS.split(), *AuditView.model_fields]))
# A spreadsheet set to another separator starts a cell after each of these, too.
_FORMULA: Final = re.compile(r'(^|;)(?=[\s"]*[-+=@])')

Action = Annotated[str | None, Query(description="A route's name, such as mass_delete")]
Words = Annotated[str, Query(max_length=200, description="Words that an entry must have")]


class Outcome(View):
    done: bool
    what: str | None = None
    result: str | None = None
    order_id: int | None = None


class CsvResponse(StreamingResponse):
    media_type = "text/csv"


@router.get("/audit", response_model=list[AuditView])
async def audit(
    control: ControlDep,
    action: Action = None,
    text: Words = "",
    before: Before = MAX_ID,
    limit: Limit = 200,
) -> Response:
    """List what operators did or were refused, newest first."""
    found: list[tuple[int, AuditEntry]] = []
    while len(found) < limit and (
        page := await latest(control.venue, AUDIT, AuditEntry, action or None, before, _PAGE)
    ):
        found += (row for row in page if _mentions(row[1], text))
        before = page[-1][0]
    return answer(await encoded(found[:limit], lambda row: AuditView.of(*row)))


@router.get("/requests/{request_id:path}")
async def request_outcome(control: ControlDep, request_id: Name) -> Outcome:
    """Say whether the change with this request ID was made, for when its answer was lost."""
    receipt = receipt_of(control.venue, request_id)
    if receipt is None:
        return Outcome(done=False)
    entry = receipt.entry
    return Outcome(done=True, what=entry.what, result=entry.result, order_id=entry.order_id)


@router.get("/exports/audit.csv", response_class=CsvResponse, status_code=200)
async def export_audit(control: ControlDep, action: Action = None, text: Words = "") -> CsvResponse:
    """Export the audit trail as CSV, oldest first."""
    history = partial(control.venue.journal.history, AUDIT, AuditEntry)
    newest = history(limit=1, newest_first=True)

    async def rows() -> AsyncIterator[View]:
        after, end = 0, newest[0][0] + 1 if newest else 0
        while page := history(action or None, after=after, before=end, limit=_PAGE):
            for after, entry in page:
                if _mentions(entry, text):
                    yield AuditView.of(after, entry)
            await pause()

    return _export("audit.csv", _AUDIT_COLUMNS, rows())


@router.get("/exports/trades.csv", response_class=CsvResponse, status_code=200)
async def export_trades(control: ControlDep, wanted: Annotated[TradeQuery, Query()]) -> CsvResponse:
    """Export the trades so far as CSV, oldest first."""
    venue, search = control.venue, wanted.search(control)
    venue.check_store()
    search = replace(search, before=min(search.before, venue.exchange.ledger.counters.trade_id + 1))
    rows = (TradeView.of(trade) async for trade in matching(venue, search))
    return _export("trades.csv", TradeView.model_fields, rows)


def _mentions(entry: AuditEntry, text: str) -> bool:
    said = entry.operator, entry.what, entry.member, entry.reason, entry.result, entry.refusal
    whole = " ".join(said).casefold()
    return all(word in whole for word in text.casefold().split())


def _export(name: str, columns: Collection[str], views: AsyncIterator[View]) -> CsvResponse:
    async def lines() -> AsyncIterator[str]:
        yield "\ufeff" + _as_csv([columns])  # Without the mark, Excel does not read UTF-8.
        rows = []
        async for view in views:
            cells = view.model_dump(mode="json")
            rows.append([cells[column] for column in columns])
            if len(rows) == _PAGE:
                yield _as_csv(rows)
                rows.clear()
        yield _as_csv(rows)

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
