"""What the client is to do: in a sentence for people, and as data for test code."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import Any, Final

from fwbsim.certify.scenarios.grammar import FORMS
from fwbsim.certify.scenarios.market import INDEX, Listing
from fwbsim.certify.scenarios.model import Arguments, Derived, Step, Subject
from fwbsim.certify.scenarios.words import OWN_QUOTE, SOURCES, TRADING
from fwbsim.certify.stage.scene import Scene
from fwbsim.certify.stage.values import dated

_ORDER: Final = "{Side} {symbol}: {a_type} order"
_QUOTE: Final = "bid {bid} for {bid_size}, ask {ask} for {ask_size}"
_SENTENCES: Final = {
    "buy": _ORDER,
    "sell": _ORDER,
    "replace": "Replace order {order}",
    "cancel": "Cancel order {order}",
    "cancel_open": "Cancel each order of this case that is still open, and no other",
    "close_position": "Close the position that this case has left you in {symbol}: a limit order",
    "send_again": "Send order {order} once more, under its ClOrdID and a new MsgSeqNum",
    "mass_cancel": "Cancel all your {side} orders in {symbol} with one mass cancel",
    "status": "Ask for the status of order {order}",
    "mass_status": "Ask for the status of all your orders with one request",
    "security_list": "Ask for the list of all instruments",
    "security_status": "Ask for the status of {symbol}",
    "session_status": "Ask for the status of the trading session",
    "subscribe": "Ask for the bids and asks of {symbol}",
    "unsubscribe": "End the subscription to {symbol}",
    "quote": f"Quote {{symbol}}: {_QUOTE}",
    "mass_quote": f"Quote {{symbol}} in one MassQuote: {_QUOTE}",
    "cancel_quote": "Delete your quote in {symbol}, and no other",
    "request_quote": "Request a quote in {symbol}",
    "best_execution": "File these Best Execution parameters for both sides of {symbol}",
    "freeze": "Freeze the book of {symbol}",
    "unfreeze": "Unfreeze the book of {symbol}",
    "logon": "Log on",
    "logout": "Log out",
    "trader_logon": "Log on the trader {user} with a UserRequest",
    "trader_logout": "Log off the trader {user} with a UserRequest",
    "heartbeat": "Stay idle until your engine sends a Heartbeat",
    "test_request": "The venue has gone silent: your engine is to send a TestRequest",
    "resend_request": "The venue's numbers have a gap: your engine is to send a ResendRequest",
    "answer_test_request": "Your engine is to answer a TestRequest",
    "answer_resend_request": "Your engine is to answer a ResendRequest",
    "answer_logout": "Your engine is to answer a Logout",
    "hang_up": "A number has come twice without PossDupFlag: your engine is to end the session",
}
_DETAILS: Final = {
    "quantity": "quantity {}",
    "open": "open quantity {}",
    "price": "limit {}",
    "stop": "stop {}",
    "stop_limit": "limit of the stop leg {}",
    "trail": "distance {}",
    "trail_percent": "distance {} %",
    "peak": "peak {}",
    "discovery_limit": "second limit {}",
    "minimum": "minimum quantity {}",
    "reference": "once {}",
    "direction": "moves {}",
    "level": "to {}",
    "book": "in the {} book",
    "condition": "{}",
    "restriction": "{}",
    "validity": "{}",
    "expire_date": "last day {}",
    "capacity": "marked as {}",
    "customer": "for the customer {}",
    "self_match_id": "self-match ID {}",
    "self_match": "on a self-match {}",
    "kind": "{} quote",
    "depth": "depth {}",
    "improvement": "improvement {}",
    "size": "maximum size {}",
    "reserve": "reserve {}",
    "session": "on your {} session",
}
_FIXED_DETAILS: Final[dict[tuple[str, object], str]] = {
    ("persistent", True): "persistent",
    ("persistent", False): "non-persistent",
    ("sweep", True): "sweeping the midpoint book first",
    ("depth", 0): "full depth",
    ("trades", True): "with trades",
    ("updates", "incremental"): "as a subscription to increments",
    ("updates", "full"): "as a subscription to full refreshes",
    ("updates", "none"): "as one snapshot",
    ("unmarked", True): "without PossResend (97)",
    ("unmarked", False): "with PossResend (97) Y",
    ("reset", True): "with ResetSeqNumFlag (141) Y",
}
_DERIVED: Final = {
    "filled": "what {} has filled in all",
    "open": "what {} has open",
    "last_quantity": "that of the last fill of {}",
    "last_price": "the price of the last fill of {}",
    "average_price": "the average price of the fills of {}",
    "average_buy_price": "the average price at which you have bought in this case",
    "average_sell_price": "the average price at which you have sold in this case",
    "trading": "the one of your subscribed instruments that is not halted or suspended",
    "minimum_quantity": "the minimum quantity in the list of instruments",
    "reference_price": "the reference price in the list of instruments",
    "limit": "the limit that {} has now",
    "stop": "the stop that {} has now",
    "bought": "what quote {} has bought",
    "sold": "what quote {} has sold",
    "trade_price": "the price of the last trade",
    "trade_size": "the size of the last trade",
    "auction_price": "the indicative price",
    "surplus": "the indicative surplus",
    "requested": "the quantity that you were last asked to quote",
    **{
        f"{side}{level}{size}": f"{'the size at ' * bool(size)}the {rank} {side}"
        for side in ("bid", "ask")
        for level, rank in (("", "best"), ("2", "second best"), ("3", "third best"))
        for size in ("", "_size")
    },
}


def told(scene: Scene, step: Step) -> dict[str, Any]:
    """The step's arguments as the client learns them: complete, but with nothing given away."""
    arguments = dated(scene, step.arguments)
    for secret in ("refused", "bounded", "inner"):
        arguments.pop(secret, None)
    if name := arguments.get("order"):
        arguments["first_cl_ord_id"] = scene.first_ids[name]
        arguments["instrument"] = scene.symbol_of(scene.order(name).instrument)
        arguments["side"] = scene.order(name).side.name.lower()
        if "session" in scene.entered.get(name, ()):
            arguments["session"] = scene.entered[name]["session"]
        if step.verb == "send_again":
            arguments.setdefault("unmarked", False)
    elif step.verb.startswith("trader_"):
        arguments["user"] = scene.stage.user
    elif "instrument" in FORMS[Subject.CLIENT][step.verb].options.split() and (
        step.verb != "mass_cancel"
    ):
        arguments.setdefault("instrument", scene.symbol)
    return arguments


def sentence(verb: str, arguments: Arguments) -> str:
    words = defaultdict(str, {name: _in_words(name, value) for name, value in arguments.items()})
    symbols = arguments.get("instruments") or [arguments.get("instrument", "every instrument")]
    words["symbol"], words["Side"] = (
        " and ".join(_in_words("instrument", s) for s in symbols),
        words["side"].capitalize(),
    )
    words["a_type"] = ("an " if words["type"][:2] in ("ic", "or") else "a ") + words["type"]
    details = [words["side"]] if verb == "request_quote" and "side" in arguments else []
    for name in [*_DETAILS, *dict.fromkeys(n for n, _ in _FIXED_DETAILS if n not in _DETAILS)]:
        if fixed := _FIXED_DETAILS.get((name, arguments.get(name))):
            details.append(fixed)
        elif name in arguments and name in _DETAILS:
            details.append(_DETAILS[name].format(words[name]))
    text = _SENTENCES[verb].format_map(words).replace("event order", "event")
    if details:
        text += (", " if ":" in text else ": ") + ", ".join(details)
    text = " ".join(text.replace(", moves ", " moves ").replace(", to ", " to ").split()) + "."
    if verb == "replace":
        text += " The rest stays as it is."
    if "as" in arguments:
        text += f" Call it {arguments['as']}."
    if "order" in arguments:
        text += f" Its first ClOrdID was {arguments['first_cl_ord_id']}."
    return text


def meaning(value: Derived) -> str:
    if value.source == OWN_QUOTE:
        side, _, size = value.field.partition("_")
        return f"{'what is left of ' * bool(size)}the {side} of your quote as it stands"
    return _DERIVED[value.field].format(value.source)


def _in_words(name: str, value: object) -> str:
    if isinstance(value, Derived):
        return f"[{meaning(value)}]"
    if name in ("customer", "self_match_id", "instrument", "reference"):
        return str(value)
    text = f"{value:f}" if isinstance(value, Decimal) else str(value)
    return text.replace("_", "-" if name in ("type", "condition", "validity") else " ")


def as_data(scene: Scene, arguments: Arguments) -> dict[str, Any]:
    cast = scene.stage.cast
    data: dict[str, Any] = {name: _plain(scene, value) for name, value in arguments.items()}
    if isinstance(symbol := data.get("instrument"), str):
        data["instrument"] = _described(cast.listings[symbol])
    if "instruments" in data:
        data["instruments"] = [_described(cast.listings[name]) for name in data["instruments"]]
    if reference := data.get("reference"):
        is_index = reference == INDEX
        data["reference"] = {"symbol": INDEX} if is_index else _described(cast.listings[reference])
    if role := data.get("session"):
        data["session"] = {"role": role, "comp_id": cast.sessions[role]}
    return data


def _described(listing: Listing) -> dict[str, object]:
    instrument = listing.instrument
    return {
        "symbol": listing.symbol,
        "isin": instrument.isin,
        "currency": instrument.currency,
        "product_id": instrument.product_id,
        "instrument_id": instrument.instrument_id,
    }


def _plain(scene: Scene, value: object) -> object:
    if isinstance(value, Derived):
        data: dict[str, object] = {"from": value.source, "field": value.field}
        if value == TRADING:
            data["among"] = [_described(scene.stage.cast.listings[s]) for s in scene.subscriptions]
        elif value.source in SOURCES:
            data["symbol"] = scene.symbol
        elif first := scene.first_ids.get(value.source):
            data["first_cl_ord_id"] = first
        return data
    if isinstance(value, Decimal):
        return f"{value:f}"
    return value.isoformat() if isinstance(value, date) else value
