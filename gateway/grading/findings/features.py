"""The features that a session can exercise, and how a message shows them."""

from collections.abc import Iterator, Mapping
from typing import Final

from fix_specs import msg_types, tags
from gateway.grading.findings.results import FeatureCount
from gateway.grading.findings.tally import Tally

Fields = Mapping[int, bytes]

# A name that starts with + is in the standard dialect alone, one with * in t7 alone.
_TABLE: Final = {
    "Session": "Logon; Logon with reset; Logon with numbers kept; *Trader logon; Heartbeat; "
    "TestRequest sent; TestRequest answered; ResendRequest sent; ResendRequest served; Logout",
    "Requests": "New order; Replace; Cancel; Mass cancel; +Order status; +Mass status",
    "Order types": "Market; Limit; Stop; Stop limit; +Market-to-limit; Iceberg; +Hidden; "
    "+Volume discovery; One-cancels-other; Trailing stop; +Order-on-event; Midpoint; "
    "Midpoint sweep; +Block",
    "Validity and conditions": "Day; Good-till-cancelled; Good-till-date; Immediate-or-cancel; "
    "Fill-or-kill; Book-or-cancel; Non-persistent; Self-match prevention",
    "Trading restrictions": "Opening auction only; Intraday auction only; Closing auction only; "
    "Auction only; "
    "+Main trading phase only; +Auctions in the main trading phase only; +Accept surplus",
    "Quotes": "+Quote; +Mass quote; +Indicative quote; +Matching quote; +Price without turnover; "
    "+Best Execution parameters; +Quote cancel; Quote request; +Freeze or unfreeze",
    "Market data": "+Snapshot; +Incremental subscription; +Full refresh subscription; "
    "+Unsubscribe; +Security list; +Security status; +Trading session status",
    "Received": "Partial fill; Fill; Unsolicited cancel; +Expiry; Stop triggered; Restatement; "
    "Trade cancellation; *Trade capture; Resent report; Request crossed the end of its order",
}

_REQUESTS: Final = {
    msg_types.NewOrderSingle: "New order",
    msg_types.OrderCancelReplaceRequest: "Replace",
    msg_types.OrderCancelRequest: "Cancel",
    msg_types.OrderMassCancelRequest: "Mass cancel",
    msg_types.UserOrderMassActionRequest: "Mass cancel",
    msg_types.OrderStatusRequest: "Order status",
    msg_types.OrderMassStatusRequest: "Mass status",
    msg_types.MassQuote: "Mass quote",
    msg_types.QuoteCancel: "Quote cancel",
    msg_types.QuoteRequest: "Quote request",
    msg_types.SecurityStatusDefinitionRequest: "Freeze or unfreeze",
    msg_types.SecurityListRequest: "Security list",
    msg_types.SecurityStatusRequest: "Security status",
    msg_types.TradingSessionStatusRequest: "Trading session status",
    msg_types.TestRequest: "TestRequest sent",
    msg_types.ResendRequest: "ResendRequest sent",
    msg_types.Logout: "Logout",
}
_ORD_TYPES: Final = {
    b"1": "Market",
    b"2": "Limit",
    b"3": "Stop",
    b"4": "Stop limit",
    b"K": "Market-to-limit",
}
_TIMES_IN_FORCE: Final = {
    b"0": "Day",
    b"1": "Good-till-cancelled",
    b"2": "Opening auction only",
    b"3": "Immediate-or-cancel",
    b"4": "Fill-or-kill",
    b"6": "Good-till-date",
    b"7": "Closing auction only",
}
_RESTRICTIONS: Final = {
    b"2": "Opening auction only",
    b"4": "Closing auction only",
    b"6": "Intraday auction only",
    b"8": "Auction only",
    b"106": "Main trading phase only",
    b"201": "Auctions in the main trading phase only",
    b"202": "Accept surplus",
}
_QUOTE_TYPES: Final = {
    b"0": "Indicative quote",
    b"101": "Matching quote",
    b"102": "Price without turnover",
}
_EXEC_TYPES: Final = {
    b"C": "Expiry",
    b"D": "Restatement",
    b"H": "Trade cancellation",
    b"L": "Stop triggered",
}


def sent_features(msg_type: bytes, fields: Fields) -> tuple[str, ...]:
    """What one message of the client exercises."""
    found = [_REQUESTS.get(msg_type)]
    if msg_type in (msg_types.NewOrderSingle, msg_types.OrderCancelReplaceRequest):
        found += _order_type(fields), *_conditions(fields)
    elif msg_type == msg_types.Quote:
        best = tags.BidPxImprovement in fields or tags.OfferPxImprovement in fields
        kind = _QUOTE_TYPES.get(fields.get(tags.QuoteType, b""), "Quote")
        found.append("Best Execution parameters" if best else kind)
    elif msg_type == msg_types.MarketDataRequest:
        found.append(_subscription(fields))
    elif msg_type == msg_types.UserRequest and fields.get(tags.UserRequestType) == b"1":
        found.append("Trader logon")
    return tuple(filter(None, found))


def _order_type(fields: Fields) -> str | None:
    ord_type, instructions = fields.get(tags.OrdType, b""), fields.get(tags.ExecInst, b"")
    peak = fields.get(tags.DisplayQty) or fields.get(tags.MaxFloor)
    if fields.get(tags.ExDestination) == b"BLOCK":
        return "Block"
    if tags.MidPointType in fields or (ord_type == b"P" and b"M" in instructions):
        return "Midpoint sweep" if fields.get(tags.MidPointType) == b"2" else "Midpoint"
    if b"a" in instructions:
        return "Trailing stop"
    if tags.TriggerPrice in fields:
        return "Order-on-event"
    if ord_type == b"2" and tags.StopPx in fields:
        return "One-cancels-other"
    if fields.get(tags.DisplayMethod) == b"4" or (peak and not peak.strip(b"0.")):
        return "Hidden"
    if peak:
        return "Volume discovery" if tags.VolumeDiscoveryPrice in fields else "Iceberg"
    return _ORD_TYPES.get(ord_type)


def _conditions(fields: Fields) -> Iterator[str | None]:
    instructions = fields.get(tags.ExecInst, b"")
    validity = _TIMES_IN_FORCE.get(fields.get(tags.TimeInForce, b"0"))
    restriction = _RESTRICTIONS.get(fields.get(tags.TradingSessionSubID, b""))
    yield validity
    if restriction != validity:
        yield restriction
    if b"6" in instructions:
        yield "Book-or-cancel"
    if b"Q" in instructions:
        yield "Non-persistent"
    if tags.MatchInstCrossID in fields:
        yield "Self-match prevention"


def _subscription(fields: Fields) -> str | None:
    kind = fields.get(tags.SubscriptionRequestType, b"")
    if kind == b"1":
        full = fields.get(tags.MDUpdateType) == b"0"
        return "Full refresh subscription" if full else "Incremental subscription"
    return {b"0": "Snapshot", b"2": "Unsubscribe"}.get(kind)


def received_feature(msg_type: bytes, fields: Fields) -> str | None:
    """What one message of the venue puts the client through."""
    if msg_type == msg_types.TradeCaptureReport:
        return "Trade cancellation" if fields.get(tags.TradeReportType) == b"7" else "Trade capture"
    if msg_type != msg_types.ExecutionReport or fields.get(tags.ExecTransType) == b"3":
        return None
    exec_type = fields.get(tags.ExecType, b"")
    if fields.get(tags.ExecTransType) == b"1":
        return "Trade cancellation"
    if exec_type in (b"F", b"1", b"2"):
        return "Fill" if fields.get(tags.OrdStatus) == b"2" else "Partial fill"
    if exec_type == b"D" and fields.get(tags.Text, b"").startswith(b"triggered"):
        return "Stop triggered"  # Before FIX 5.0 there is no ExecType for it.
    return _EXEC_TYPES.get(exec_type)


def feature_table(tally: Tally, *, t7: bool) -> list[FeatureCount]:
    """All that the dialect has, and anything else that the session has tried."""
    rows, foreign = [], "+" if t7 else "*"
    for group, entries in _TABLE.items():
        for entry in entries.split("; "):
            name = entry.lstrip("+*")
            count, refused = tally.features[name], tally.refused_features[name]
            if count or not entry.startswith(foreign):
                rows.append(FeatureCount(group=group, name=name, count=count, refused=refused))
    return rows
