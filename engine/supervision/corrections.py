"""Correcting a trade's price or quantity.

The rulebook only cancels trades. A correction is offered because FIX has one, and a client must
cope with it. The engine keeps no past trades or orders, so the command brings them along.
"""

from typing import Final

from msgspec import structs

from engine.basics.calendar import to_frankfurt
from engine.basics.prices import Price, format_price
from engine.basics.refusals import Field, Reason, Refusal
from engine.commands import Command
from engine.events import TradeCorrected
from engine.exchange import Exchange
from engine.ledger import Ledger
from engine.orders import CancelReason, Order, Trade
from engine.supervision.notices import publish

TRADE: Final = "trade"


class CorrectTrade(Command, frozen=True):
    """The quantity may only fall. What it loses does not return to the book."""

    trade: Trade
    buy_order: Order
    sell_order: Order
    quantity: int
    price: Price
    reason: str = ""


class Corrections:
    def __init__(self, exchange: Exchange) -> None:
        self._ledger = exchange.ledger
        exchange.handle(CorrectTrade, self._correct)

    def _correct(self, command: CorrectTrade) -> None:
        ledger, old = self._ledger, command.trade
        quantity, price = command.quantity, command.price
        check_stands(old)
        if not 0 < quantity <= old.quantity:
            allowed = f"it must be from 1 to the traded {old.quantity}; for 0, cancel the trade"
            raise Refusal(Reason.INVALID_QUANTITY, "", Field.QUANTITY, quantity, allowed)
        if price <= 0:
            shown = format_price(price)
            raise Refusal(Reason.INVALID_PRICE, "", Field.PRICE, shown, "it must be above 0")
        if (quantity, price) == (old.quantity, old.price):
            allowed = "a correction changes the price or the quantity"
            raise Refusal(Reason.INVALID_VALUE, "", TRADE, old.id, allowed)
        new = structs.replace(old, quantity=quantity, price=price, corrections=old.corrections + 1)
        ledger.changed_trades.append(new)
        orders = restate(ledger, (command.buy_order, command.sell_order), old, quantity, price)
        ledger.events.append(TradeCorrected(ledger.now, new, old, orders, command.reason))
        text = f"{described(old)}, is now {quantity} at {format_price(price)}. {command.reason}"
        publish(ledger, "Trade corrected", old.instrument, f"The {text}")


def restate(
    ledger: Ledger, parties: tuple[Order, Order], trade: Trade, quantity: int, price: Price
) -> list[tuple[int, Order]]:
    """Give both orders this fill in place of the trade's. Returns copies, each with an ExecID."""
    reports, lost = [], trade.quantity - quantity
    for known in parties:
        order = ledger.orders.get(known.id) or structs.replace(known)
        order.filled -= lost
        order.turnover += quantity * price - trade.quantity * trade.price
        if order.open:
            order.quantity -= lost
        elif lost:
            order.cancelled = order.cancelled or CancelReason.TRADE_CANCELLED
        ledger.changed_orders[order.id] = order
        reports.append((ledger.next_exec_id(), structs.replace(order)))
    return reports


def check_stands(trade: Trade) -> None:
    if trade.cancelled:
        raise Refusal(Reason.TOO_LATE, "§ 31", TRADE, trade.id, "it is already cancelled")


def described(trade: Trade) -> str:
    what = f"trade {trade.id}, {trade.quantity} at {format_price(trade.price)}"
    return f"{what} on {to_frankfurt(trade.time):%Y-%m-%d %H:%M:%S}"
