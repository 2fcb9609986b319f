"""The true values of `A.filled`, `market.bid` and their kin, as the engine has them."""

import re
from datetime import timedelta
from decimal import Decimal
from typing import Any

from engine.basics.prices import Price, format_price
from engine.events import OrderFilled, ProviderCalled, QuoteRequested, Traded
from engine.market_data import view
from engine.orders import BUY, SELL, Trade
from fwbsim.certify.scenarios.market import MEMBER
from fwbsim.certify.scenarios.model import Arguments, Derived
from fwbsim.certify.scenarios.words import MARKET
from fwbsim.certify.stage.scene import Scene, misplayed


def resolve(scene: Scene, arguments: Arguments) -> dict[str, Any]:
    """The arguments with a number for each Derived."""
    resolved = dated(scene, arguments)
    for name, value in arguments.items():
        if isinstance(value, Derived):
            resolved[name] = value_of(scene, value)
            if resolved[name] is None:
                raise misplayed(f"there is no {value} here")
    return resolved


def dated(scene: Scene, arguments: Arguments) -> dict[str, Any]:
    """The arguments with `expire_date` in place of `days`."""
    result = dict(arguments)
    if "days" in result:
        result["expire_date"] = scene.venue.exchange.ledger.today + timedelta(result.pop("days"))
    return result


def value_of(scene: Scene, value: Derived) -> object:
    if value.source == MARKET:
        return _of_market(scene, value.field)
    if value.source in scene.quotes:
        side, ids = BUY if value.field == "bought" else SELL, scene.quotes[value.source]
        fills = (event for event in scene.events if isinstance(event, OrderFilled))
        own = (fill for fill in fills if fill.order.member == MEMBER and fill.order.side is side)
        return sum(fill.trade.quantity for fill in own if fill.order.client_id in ids)
    order, trade = scene.order(value.source), last_trade(scene, value.source)
    return {
        "filled": order.filled,
        "open": order.open,
        "status": order.status.value,
        "limit": _decimal(order.price),
        "stop": _decimal(order.stop),
        "last_price": trade and _decimal(trade.price),
        "last_quantity": trade and trade.quantity,
    }[value.field]


def last_trade(scene: Scene, name: str) -> Trade | None:
    fills = (event for event in scene.events[::-1] if isinstance(event, OrderFilled))
    return next((fill.trade for fill in fills if fill.order.id == scene.orders[name]), None)


def _of_market(scene: Scene, name: str) -> object:
    market = scene.market()
    seen = view(market, member=MEMBER)
    if level := re.fullmatch(r"(bid|ask)(\d?)(_size)?", name):
        levels = (seen.bids if level[1] == "bid" else seen.asks)[int(level[2] or 1) - 1 :]
        return (levels[0].quantity if level[3] else _decimal(levels[0].price)) if levels else None
    trade, requested, indicative = None, None, seen.indicative
    for event in scene.events:
        if isinstance(event, Traded) and event.trade.instrument == market.key:
            trade = event.trade
        elif isinstance(event, QuoteRequested) and event.instrument == market.key:
            requested = event.quantity
        elif isinstance(event, ProviderCalled) and event.instrument == market.key:
            requested = max(event.buy_volume, event.sell_volume)
    return {
        "phase": seen.phase.value,
        "trade_price": trade and _decimal(trade.price),
        "trade_size": trade and trade.quantity,
        "auction_price": indicative and _decimal(indicative.price),
        "surplus": indicative and abs(indicative.surplus or 0),
        "requested": requested,
    }[name]


def _decimal(price: Price | None) -> Decimal | None:
    return None if price is None else Decimal(format_price(price))
