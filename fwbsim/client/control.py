"""The typed calls. An instrument is named by ISIN, symbol, or `ISIN.CURRENCY`."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Literal, TypeAlias

from msgspec import convert

from fwbsim.client.answers import (
    Book,
    Clock,
    Entered,
    Instrument,
    Order,
    RefusedLogon,
    Session,
    Trade,
)
from fwbsim.client.http import HttpClient, segment

Price: TypeAlias = Decimal | str | int | float
Levels: TypeAlias = str | Iterable[str]
Fault: TypeAlias = Literal[
    "drop_line",
    "skip_numbers",
    "duplicate",
    "garble",
    "delay",
    "go_silent",
    "refuse_order",
    "throttle",
]

_PAGE = 10_000


class ControlClient(HttpClient):
    """Each call returns once its effects are stored and queued to the FIX sessions.

    A refusal raises ControlError. `get`, `post` and `delete` reach every other route.
    """

    # The market

    def instruments(self, search: str = "") -> list[Instrument]:
        return convert(self.get("/api/instruments", search=search), list[Instrument])

    def instrument(self, isin: str) -> Instrument:
        return convert(self.get(_instrument(isin)), Instrument)

    def book(self, isin: str, depth: int | None = None) -> Book:
        return convert(self.get(f"{_instrument(isin)}/book", depth=depth), Book)

    def trades(self, isin: str | None = None, after: int = 0) -> list[Trade]:
        """All with an ID above `after`, oldest first."""
        trades: list[Trade] = []
        while True:
            page = self.get("/api/trades", isin=isin, after=after, limit=_PAGE)
            trades += convert(page, list[Trade])
            if len(page) < _PAGE:
                return trades
            after = trades[-1].id

    def set_phase(self, isin: str, phase: str) -> Instrument:
        return convert(self.post(f"{_instrument(isin)}/phase", phase=phase), Instrument)

    def uncross(self, isin: str) -> Instrument:
        return convert(self.post(f"{_instrument(isin)}/uncross"), Instrument)

    def halt(self, isin: str) -> Instrument:
        return convert(self.post(f"{_instrument(isin)}/halt"), Instrument)

    def suspend(self, isin: str) -> Instrument:
        return convert(self.post(f"{_instrument(isin)}/suspend"), Instrument)

    def resume(self, isin: str) -> Instrument:
        return convert(self.post(f"{_instrument(isin)}/resume"), Instrument)

    def cross_blocks(self, isin: str) -> list[Trade]:
        return convert(self.post(f"{_instrument(isin)}/block-cross"), list[Trade])

    def set_index(self, name: str, value: Price) -> None:
        self.post(f"/api/indices/{segment(name)}", value=value)

    # Time

    def clock(self) -> Clock:
        return convert(self.get("/api/clock"), Clock)

    def advance(self, seconds: float | timedelta) -> Clock:
        seconds = seconds.total_seconds() if isinstance(seconds, timedelta) else seconds
        return convert(self.post("/api/clock", advance_seconds=f"{seconds:.6f}"), Clock)

    def advance_to(self, moment: datetime | str) -> Clock:
        """Without a zone it is Frankfurt time."""
        return convert(self.post("/api/clock", to=moment), Clock)

    def reset(self, keep_connections: bool = True) -> None:
        self.post("/api/reset", keep_connections=keep_connections)

    # The test counterparty

    def seed_book(self, isin: str, bids: Levels = (), asks: Levels = ()) -> Book:
        """Levels are `"500@199.90 300@M"`, where M is a market order."""
        path = f"{_counterparty(isin)}/book"
        return convert(self.post(path, bids=_levels(bids), asks=_levels(asks)), Book)

    def buy(self, isin: str, quantity: int, price: Price | None = None, **terms: object) -> Entered:
        """`terms` are further fields of the route, such as `peak=100`."""
        return self._order(isin=isin, side="buy", quantity=quantity, price=price, **terms)

    def sell(
        self, isin: str, quantity: int, price: Price | None = None, **terms: object
    ) -> Entered:
        return self._order(isin=isin, side="sell", quantity=quantity, price=price, **terms)

    def _order(self, **fields: object) -> Entered:
        return convert(self.post("/api/counterparty/orders", **fields), Entered)

    def cancel(self, order_id: int) -> Order:
        return convert(self.delete(f"/api/counterparty/orders/{order_id}"), Order)

    def cancel_all(self, isin: str | None = None) -> list[int]:
        return convert(self.delete("/api/counterparty/orders", isin=isin), list[int])

    def quote(
        self,
        isin: str,
        bid: Price,
        ask: Price,
        size: int,
        *,
        ask_size: int | None = None,
        type: str = "standard",
        member: str | None = None,
    ) -> list[Trade]:
        """Left out, the member is the instrument's first provider."""
        sizes = {"bid_size": size, "ask_size": size if ask_size is None else ask_size}
        fields = {"bid": bid, "ask": ask, **sizes, "type": type, "member": member}
        return convert(self.post(f"{_counterparty(isin)}/quote", **fields), list[Trade])

    def delete_quote(self, isin: str, member: str | None = None) -> Book:
        return convert(self.delete(f"{_counterparty(isin)}/quote", member=member), Book)

    def freeze(self, isin: str, frozen: bool = True) -> Instrument:
        return convert(self.post(f"{_counterparty(isin)}/freeze", frozen=frozen), Instrument)

    # Supervision

    def enter_on_behalf(
        self,
        member: str,
        user: str,
        isin: str,
        side: Literal["buy", "sell"],
        quantity: int,
        price: Price | None = None,
        *,
        request_id: str | None = None,
    ) -> Order:
        """Called again with the same `request_id`, it gives the first order and enters no other."""
        order = {"isin": isin, "side": side, "quantity": quantity, "price": price}
        asker = {"member": member, "user": user, "request_id": request_id}
        return convert(self.post("/api/on-behalf/orders", **asker, **order), Order)

    def delete_on_behalf(self, member: str, user: str, order_id: int) -> Order:
        path = f"/api/on-behalf/orders/{order_id}/delete"
        return convert(self.post(path, member=member, user=user), Order)

    def cancel_trade(self, trade_id: int, reason: str = "") -> Trade:
        return convert(self.post(f"/api/trades/{trade_id}/cancel", reason=reason), Trade)

    # Sessions

    def sessions(self) -> list[Session]:
        return convert(self.get("/api/sessions"), list[Session])

    def session(self, comp_id: str) -> Session:
        return convert(self.get(_session(comp_id)), Session)

    def refused_logons(self) -> list[RefusedLogon]:
        return convert(self.get("/api/refused-logons"), list[RefusedLogon])

    def set_numbers(
        self, comp_id: str, next_in: int | None = None, next_out: int | None = None
    ) -> Session:
        path = f"{_session(comp_id)}/numbers"
        return convert(self.post(path, next_in=next_in, next_out=next_out), Session)

    def log_out(self, comp_id: str, text: str | None = None) -> Session:
        return convert(self.post(f"{_session(comp_id)}/logout", text=text), Session)

    def fault(
        self,
        comp_id: str,
        kind: Fault,
        count: int = 1,
        *,
        seconds: float | None = None,
        poss_dup: bool = True,
        text: str = "",
    ) -> Session:
        details = {"count": count, "seconds": seconds, "poss_dup": poss_dup, "text": text}
        return convert(self.post(f"{_session(comp_id)}/faults", kind=kind, **details), Session)

    def clear_faults(self, comp_id: str) -> Session:
        return convert(self.delete(f"{_session(comp_id)}/faults"), Session)


def _instrument(isin: str) -> str:
    return f"/api/instruments/{segment(isin)}"


def _counterparty(isin: str) -> str:
    return f"/api/counterparty/instruments/{segment(isin)}"


def _session(comp_id: str) -> str:
    return f"/api/sessions/{segment(comp_id)}"


def _levels(levels: Levels) -> list[str]:
    return levels.split() if isinstance(levels, str) else list(levels)
