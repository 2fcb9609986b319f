"""The true values of `A.filled`, `market.bid` and their kin, as the engine has them."""

import re
from collections.abc import Iterable
from datetime import timedelta
from decimal import Decimal
from typing import Any

from engine.basics.phases import Phase
from engine.basics.prices import Price, divide
from engine.events import OrderFilled, ProviderCalled, QuoteRequested, Traded
from engine.market_data import view
from engine.orders import BUY, SELL, OrderType, Side, Trade
from fwbsim.certify.scenarios import words
from fwbsim.certify.scenarios.market import decimal
from fwbsim.certify.scenarios.model import Arguments, Derived, Step
from fwbsim.certify.stage.scene import Scene, misplayed


def resolve(scene: Scene, step: Step) -> dict[str, Any]:
    """The step's arguments with all that the client is not told."""
    resolved = dated(scene, step.arguments)
    for name, value in step.arguments.items():
        if isinstance(value, Derived):
            resolved[name] = value_of(scene, value)
            if resolved[name] is None:
                raise misplayed(f"there is no {value} here")
    if step.verb == "close_position":
        symbol = resolved.get("instrument")
        bought, sold = (_volume(_own_trades(scene, side, symbol)) for side in (BUY, SELL))
        if bought == sold:
            raise misplayed("the client has no position to close")
        resolved |= {"side": "sell" if bought > sold else "buy", "quantity": abs(bought - sold)}
    return resolved


def dated(scene: Scene, arguments: Arguments) -> dict[str, Any]:
    """The arguments with `expire_date` in place of `days`."""
    result = dict(arguments)
    if "days" in result:
        result["expire_date"] = scene.venue.exchange.ledger.today + timedelta(result.pop("days"))
    return result


def value_of(scene: Scene, value: Derived) -> object:
    if value == words.TRADING:
        stopped = Phase.HALTED, Phase.SUSPENDED
        trading = [s for s in scene.subscriptions if scene.market(s).state.phase not in stopped]
        return trading[0] if len(trading) == 1 else None
    if value.source == words.MARKET:
        return _of_market(scene, value.field)
    if value.source == words.OWN_ACCOUNT:
        return _average(_own_trades(scene, BUY if "buy" in value.field else SELL))
    if value.source == words.OWN_QUOTE:
        return _of_own_quote(scene, value.field)
    if value.field in words.QUANTITIES["quote"]:
        return _of_quote(scene, value.source, BUY if value.field == "bought" else SELL)
    order, trades = scene.order(value.source), trades_of(scene, value.source)
    return {
        "filled": order.filled,
        "open": order.open,
        "status": order.status.value,
        "limit": _decimal(order.price),
        "stop": _decimal(order.stop),
        "last_price": _decimal(trades[-1].price) if trades else None,
        "last_quantity": _volume(_in_the_last_report(scene, trades)) or None,
        "average_price": _average(_standing(scene, trades)),
    }[value.field]


def trades_of(scene: Scene, name: str) -> list[Trade]:
    """Oldest first, each as it now stands, cancelled ones too."""
    fills = (event for event in scene.events if isinstance(event, OrderFilled))
    trades = (fill.trade for fill in fills if fill.order.id == scene.orders[name])
    return [scene.amended.get(trade.id, trade) for trade in trades]


def _in_the_last_report(scene: Scene, trades: list[Trade]) -> list[Trade]:
    """FIX LF sums an order's trades at one price in one report."""
    if trades and trades[-1].match_id and scene.application.settings.dialect == "t7":
        last = trades[-1].match_id
        return [trade for trade in trades if last == (trade.match_id or trade.id)]
    return trades[-1:]


def _own_fills(scene: Scene, side: Side) -> Iterable[OrderFilled]:
    fills = (event for event in scene.events if isinstance(event, OrderFilled))
    return (fill for fill in fills if fill.order.member == scene.member and fill.order.side is side)


def _own_trades(scene: Scene, side: Side, symbol: str | None = None) -> list[Trade]:
    key = scene.market(symbol).key
    return _standing(scene, (f.trade for f in _own_fills(scene, side) if f.trade.instrument == key))


def _standing(scene: Scene, trades: Iterable[Trade]) -> list[Trade]:
    now = (scene.amended.get(trade.id, trade) for trade in trades)
    return [trade for trade in now if not trade.cancelled]


def _volume(trades: list[Trade]) -> int:
    return sum(trade.quantity for trade in trades)


def _average(trades: list[Trade]) -> Decimal | None:
    turnover = sum(trade.quantity * trade.price for trade in trades)
    return decimal(divide(turnover, _volume(trades))) if trades else None


def _of_quote(scene: Scene, name: str, side: Side) -> int:
    """A fill is of the quote that stood at the time: a client may give all of them one QuoteID."""
    trades = []
    for place, fill in enumerate(scene.events):
        if isinstance(fill, OrderFilled) and fill.order.terms.type is OrderType.QUOTE:
            order = fill.order
            stood = [
                n for start, key, n in scene.quotes if start <= place and key == order.instrument
            ]
            if (order.member, order.side, stood[-1:]) == (scene.member, side, [name]):
                trades.append(fill.trade)
    return _volume(_standing(scene, trades))


def _of_own_quote(scene: Scene, name: str) -> object:
    quote = scene.market().quotes.get(scene.member)
    if quote is None:
        return None
    side, _, size = name.partition("_")
    order = scene.venue.order(quote.bid_order if side == "bid" else quote.ask_order)
    return order and (order.open if size else _decimal(order.price))


def _of_market(scene: Scene, name: str) -> object:
    market = scene.market()
    seen = view(market, member=scene.member)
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
        "minimum_quantity": market.instrument.minimum_quantity,
        "reference_price": _decimal(market.state.reference_price),
    }[name]


def _decimal(price: Price | None) -> Decimal | None:
    return None if price is None else decimal(price)
