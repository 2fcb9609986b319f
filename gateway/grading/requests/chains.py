"""An order as the traffic shows it: a chain of ClOrdIDs."""

from __future__ import annotations

from dataclasses import dataclass

from gateway.grading.findings.seen import Excerpt
from gateway.grading.requests.agreement import Terms


@dataclass(slots=True)
class Order:
    current: Link | None = None
    order_id: bytes | None = None
    ended: tuple[str, Excerpt] | None = None
    order_ids_stay: bool = True  # Some venues give a new one with each replace.
    cancelled_by_client: bool = False
    reported: Terms | None = None
    wanted: Terms | None = None  # By a replace that has no answer yet.


@dataclass(slots=True)
class Link:
    """One ClOrdID of a chain."""

    id: bytes
    first_use: Excerpt
    order: Order | None
    msg_type: bytes = b""  # Of the client's request; none if we know the ID from a report.
    era: tuple[int, bytes] | None = None  # None where using the ID again proves nothing.
    day: bytes | int | None = None
    features: tuple[str, ...] = ()
    terms: Terms | None = None
    number: int | None = None
    repeated: bool = False
    answered: bool = False
    outdated: Excerpt | None = None  # The report that replaced or refused it.
    named: bytes | Link | None = None  # An unknown or outdated OrigClOrdID, until the answer.
    again: list[Link] | None = None  # Later requests under the same ID, not yet answered.


def advance(order: Order, link: Link, report: Excerpt) -> None:
    current = order.current
    if current is None or current.first_use < link.first_use:
        order.current = link
        if current:
            current.outdated = report
