"""The venue's standard dialect as the bots write and read it, in all three versions."""

from datetime import datetime
from decimal import Decimal
from typing import Final
from zoneinfo import ZoneInfo

from fwbsim.bots.fix import msg_types, tags
from fwbsim.bots.fix.message import Fields, Message
from fwbsim.bots.instrument import Fill, Instrument, Level, Obligation, Quote, Side

Request = tuple[str, Fields]

SIDES: Final = {"buy": 1, "sell": 2}
LISTS: Final = (msg_types.SecurityList, msg_types.SecurityDefinition)
MARKET_DATA: Final = (
    msg_types.MarketDataSnapshotFullRefresh,
    msg_types.MarketDataIncrementalRefresh,
)
QUOTE_ANSWERS: Final = (msg_types.QuoteStatusReport, msg_types.MassQuoteAcknowledgement)
REFUSALS: Final = (
    msg_types.Reject,
    msg_types.BusinessMessageReject,
    msg_types.OrderCancelReject,
    msg_types.MarketDataRequestReject,
    msg_types.QuoteRequestReject,
)

_ISIN: Final = 4  # SecurityIDSource
_SUBSCRIBE: Final = 1  # SubscriptionRequestType
_BID, _OFFER, _OUTSIDE_PRICE, _REFERENCE_PRICE = _ENTRY_TYPES = "0", "1", "3", "6"
_INDICATIVE: Final = ("4", "Q")
_DELETE: Final = "2"  # MDUpdateAction
_STANDARD, _MATCHING = 1, 101  # QuoteType
_FREEZE, _UNFREEZE = 111, 112  # EventType
_AUTOMATIC: Final = "2"  # QuoteRequestType
_FRANKFURT: Final = ZoneInfo("Europe/Berlin")


def naming(instrument: Instrument) -> dict[int, str | int]:
    return {
        tags.Symbol: instrument.symbol,
        tags.SecurityID: instrument.isin,
        tags.SecurityIDSource: _ISIN,
        tags.Currency: instrument.currency,
    }


# Requests


def list_request(request_id: str, begin_string: str) -> Request:
    fields: dict[int, str | int] = {tags.SecurityReqID: request_id}
    if begin_string == "FIX.4.2":
        return msg_types.SecurityDefinitionRequest, fields | {tags.SecurityRequestType: 3}
    return msg_types.SecurityListRequest, fields | {tags.SecurityListRequestType: 4}


def subscriptions(request_id: str, instrument: Instrument, depth: int) -> list[Request]:
    """The phase first, so that it is known by the time the book is."""
    status: Fields = {
        tags.SecurityStatusReqID: request_id,
        **naming(instrument),
        tags.SubscriptionRequestType: _SUBSCRIBE,
    }
    book: Fields = [
        (tags.MDReqID, request_id),
        (tags.SubscriptionRequestType, _SUBSCRIBE),
        (tags.MarketDepth, depth),
        (tags.MDUpdateType, 1),
        (tags.NoMDEntryTypes, len(_ENTRY_TYPES)),
        *((tags.MDEntryType, kind) for kind in _ENTRY_TYPES),
        (tags.NoRelatedSym, 1),
        *naming(instrument).items(),
    ]
    return [(msg_types.SecurityStatusRequest, status), (msg_types.MarketDataRequest, book)]


def quote(quote_id: str, instrument: Instrument, sides: Quote, matching: bool) -> Request:
    return msg_types.Quote, {
        tags.QuoteID: quote_id,
        tags.QuoteType: _MATCHING if matching else _STANDARD,
        **naming(instrument),
        tags.BidPx: sides.bid,
        tags.OfferPx: sides.ask,
        tags.BidSize: sides.bid_size,
        tags.OfferSize: sides.ask_size,
    }


def quote_cancel(quote_id: str, instrument: Instrument) -> Request:
    fields = {tags.QuoteCancelType: 1, tags.NoQuoteEntries: 1, **naming(instrument)}
    return msg_types.QuoteCancel, {tags.QuoteID: quote_id, **fields}


def quote_request(request_id: str, instrument: Instrument) -> Request:
    fields = {tags.NoRelatedSym: 1, **naming(instrument)}
    return msg_types.QuoteRequest, {tags.QuoteReqID: request_id, **fields}


def freeze(instrument: Instrument, frozen: bool) -> Request:
    fields = {**naming(instrument), tags.EventType: _FREEZE if frozen else _UNFREEZE}
    return msg_types.SecurityStatusDefinitionRequest, fields


# Answers


def listed_instruments(message: Message) -> list[Instrument]:
    entries = message.group(tags.NoRelatedSym) or [message]
    return [_instrument(entry) for entry in entries if "model=" in entry.get(tags.Text)]


def _instrument(entry: Message) -> Instrument:
    """Stock FIX has no tags for most of this, so the venue gives `key=value` pairs in Text."""
    facts = dict(pair.split("=", 1) for pair in entry[tags.Text].split("; "))
    rows = (row.rpartition(":") for row in facts["tick"].split(","))
    instrument = Instrument(
        isin=entry[tags.SecurityID],
        currency=entry[tags.Currency],
        symbol=entry[tags.Symbol],
        model=facts["model"],
        ticks=tuple((Decimal(start or 0), Decimal(tick)) for start, _, tick in rows),
        round_lot=int(facts["round_lot"]),
        minimum_quantity=int(facts["minimum_quantity"]),
        percent_quoted=facts["percent_quoted"] == "Y",
        product_type=facts.get("product_type", ""),
        direction=facts.get("direction", ""),
        underlying_name=facts.get("underlying", ""),
    )
    if "role" in facts:
        instrument.obligation = Obligation(
            Decimal(facts["maximum_spread_percent"]),
            int(facts["minimum_quote_size"]),
            Decimal(facts["minimum_quote_value"]),
        )
    return instrument


def apply_market_data(instrument: Instrument, message: Message) -> None:
    """A snapshot only ever opens a subscription, so it is applied as increments are."""
    changed: dict[str, dict[Decimal | None, Level]] = {}
    for entry in message.group(tags.NoMDEntries):
        kind, deleted = entry.get(tags.MDEntryType), entry.get(tags.MDUpdateAction) == _DELETE
        price = entry.decimal(tags.MDEntryPx) or None  # In FIX 4.2, market orders are at 0.
        if kind in (_BID, _OFFER):
            if kind not in changed:
                side = instrument.bids if kind == _BID else instrument.asks
                changed[kind] = {level.price: level for level in side}
            if deleted:
                changed[kind].pop(price, None)
            else:
                changed[kind][price] = Level(price, int(entry[tags.MDEntrySize]))
        elif kind == _REFERENCE_PRICE:
            instrument.last_price = None if deleted else price
        elif kind == _OUTSIDE_PRICE:
            instrument.outside_price = price
        elif kind in _INDICATIVE:
            instrument.indicative_price = None if deleted else price
    if _BID in changed:
        instrument.bids = sorted(changed[_BID].values(), key=lambda level: _rank(level, -1))
    if _OFFER in changed:
        instrument.asks = sorted(changed[_OFFER].values(), key=lambda level: _rank(level, 1))


def _rank(level: Level, sign: int) -> Decimal:
    return Decimal("-Infinity") if level.price is None else sign * level.price


def timestamp(message: Message) -> str:
    """The venue's time as this message gives it, if it does."""
    if message.type == msg_types.MarketDataIncrementalRefresh and tags.MDEntryDate in message:
        return f"{message[tags.MDEntryDate]}-{message.get(tags.MDEntryTime)}"
    return message.get(tags.TransactTime)


def frankfurt_time(stamp: str) -> datetime | None:
    if not stamp:
        return None
    day, _, time = stamp.partition("-")
    return datetime.fromisoformat(f"{day}T{time.replace(':', '')}Z").astimezone(_FRANKFURT)


def phase(status: Message) -> str:
    return status.get(tags.Text) or status[tags.TradingSessionID]


def fill(report: Message) -> Fill | None:
    """The fill that a report makes, or takes back."""
    quantity, price = int(report.get(tags.LastQty, "0")), report.decimal(tags.LastPx)
    if not quantity or price is None:
        return None
    side: Side = "buy" if report[tags.Side] == str(SIDES["buy"]) else "sell"
    # A fill's ExecID is the trade's ID, a letter for the side and, if corrected, a number.
    trade_id = (report.get(tags.ExecRefID) or report.get(tags.ExecID)).split(".")[0].rstrip("BS")
    time = frankfurt_time(timestamp(report))
    return Fill(side, quantity, price, report.get(tags.ClOrdID), time, trade_id)


def is_trade_cancellation(report: Message) -> bool:
    return report.get(tags.ExecType) == "H" or report.get(tags.ExecTransType) == "1"


def is_trade_correction(report: Message) -> bool:
    return report.get(tags.ExecType) == "G" or report.get(tags.ExecTransType) == "2"


def called_volumes(request: Message) -> tuple[int, int] | None:
    """The volumes to buy and to sell, if a QuoteRequest is the notice of a call."""
    if request.get(tags.QuoteRequestType) != _AUTOMATIC:
        return None
    entries = request.group(tags.NoRelatedSym)
    volumes = {int(entry[tags.Side]): int(entry[tags.OrderQty]) for entry in entries}
    return volumes.get(SIDES["buy"], 0), volumes.get(SIDES["sell"], 0)


def is_refused(answer: Message) -> bool:
    """Having no quote to delete is no refusal, though FIX 4.2 has to send it as one."""
    return answer.get(tags.QuoteStatus) == "5" and answer.get(tags.QuoteRejectReason) != "5"


def is_deleted(answer: Message) -> bool:
    return answer.get(tags.QuoteStatus) in ("1", "6", "7")


def is_reset(news: Message) -> bool:
    return news.get(tags.Headline) == "The venue was reset"
