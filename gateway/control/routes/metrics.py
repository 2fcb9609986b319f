"""Prometheus metrics. They are read from the venue at the scrape, so trading pays nothing."""

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse

from gateway.control.control import ControlDep
from gateway.control.routes.fix.messages import TrafficDep

router = APIRouter(tags=["Venue"])


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(control: ControlDep, traffic: TrafficDep) -> PlainTextResponse:
    """Give the venue's metrics in Prometheus's text format."""
    from gateway.control.queries.collector import exposition  # Slow to import, and seldom wanted.

    text, media_type = exposition(control.venue, traffic)
    return PlainTextResponse(text, media_type=media_type)
