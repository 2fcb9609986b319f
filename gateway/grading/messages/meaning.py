"""Messages that are well formed, and yet say two things at once."""

from collections import Counter
from collections.abc import Iterator
from typing import Final

from fix_specs import msg_types, tags
from gateway.grading.findings.checks import Check, Fault, Weight
from gateway.grading.findings.seen import Seen, decimal, shown
from gateway.grading.messages.instruments import NO_SYMBOL
from gateway.grading.messages.specification import named
from gateway.wire import parse_timestamp
from gateway.wire.fields import whole_number

_WITHOUT: Final = {
    tags.Price: {b"1": "a market order", b"3": "a stop market order"},
    tags.StopPx: {b"1": "a market order", b"K": "a market-to-limit order"},
}
_IS_AGENCY: Final = {
    **{(tag, code): True for tag in (tags.OrderCapacity, tags.Rule80A) for code in (b"A", b"W")},
    **{(tag, code): False for tag in (tags.OrderCapacity, tags.Rule80A) for code in (b"P", b"G")},
    (tags.TradingCapacity, b"1"): True,
    (tags.TradingCapacity, b"5"): False,
    (tags.TradingCapacity, b"6"): False,
}
_CAPACITIES: Final = tags.OrderCapacity, tags.Rule80A, tags.TradingCapacity
_SCOPES: Final = {
    msg_types.OrderMassCancelRequest: tags.MassCancelRequestType,
    msg_types.OrderMassStatusRequest: tags.MassStatusReqType,
}
_SOLE_ROLES: Final = b"1", b"3", b"12", b"36"  # The firm, its customer and its traders.
_ALLOC_QTY: Final = 80
_DAY: Final = 86_400


def _clash(seen: Seen, tag: int, but: str, weight: Weight = Weight.FAILURE) -> Fault:
    received = f"{named(tag)} is {seen.text(tag)}, but {but}"
    return Fault(Check.CONTRADICTION, received, "fields that agree", received, weight)


def _says(seen: Seen, tag: int) -> str:
    return f"{named(tag)} is {seen.text(tag)}"


def contradictions(seen: Seen) -> Iterator[Fault]:
    fields = seen.fields
    if tags.OrigSendingTime in fields and not seen.is_repeated:
        yield _clash(seen, tags.OrigSendingTime, "PossDupFlag (43) is not Y", Weight.TOLERATED)
    if seen.msg_type in (msg_types.NewOrderSingle, msg_types.OrderCancelReplaceRequest):
        yield from _prices(seen)
        yield from _validity(seen)
        yield from _doubles(seen)
        yield from _parties(seen)
        yield from _allocations(seen)
    elif seen.msg_type == msg_types.MassQuote:
        yield from _quote_sets(seen)
    elif fields.get(scope := _SCOPES.get(seen.msg_type, 0)) == b"7":
        for tag in (tags.Symbol, tags.SecurityID):
            if fields.get(tag, NO_SYMBOL) != NO_SYMBOL:
                yield _clash(seen, tag, f"{_says(seen, scope)}, all orders", Weight.TOLERATED)
                break


def _prices(seen: Seen) -> Iterator[Fault]:
    fields = seen.fields
    ord_type, instructions = fields.get(tags.OrdType, b""), fields.get(tags.ExecInst, b"")
    if ord_type == b"3" and tags.StopPx not in fields and b"a" not in instructions:
        yield _clash(seen, tags.OrdType, "there is no StopPx (99)")
    at_midpoint = tags.MidPointType in fields or b"M" in instructions  # Its price is a bound.
    for tag, kinds in _WITHOUT.items():
        price = decimal(fields.get(tag))
        if price is None or (tag == tags.Price and at_midpoint):
            continue
        if ord_type in kinds:
            weight = Weight.FAILURE if price else Weight.TOLERATED
            yield _clash(seen, tag, f"{kinds[ord_type]} has none", weight)
        elif not price and tag == tags.StopPx and ord_type == b"2":
            yield _clash(seen, tag, "a limit order has none", Weight.TOLERATED)


def _validity(seen: Seen) -> Iterator[Fault]:
    fields = seen.fields
    given = [tag for tag in (tags.ExpireDate, tags.ExpireTime) if tag in fields]
    if given and fields.get(tags.TimeInForce) not in (b"6", b"A"):
        validity = seen.text(tags.TimeInForce) or "left out"
        yield _clash(seen, given[0], f"TimeInForce (59) is {validity}, not 6")
    elif len(given) == 2:
        day = parse_timestamp(fields[tags.ExpireDate] + b"-12:00:00")
        moment = parse_timestamp(fields[tags.ExpireTime])
        if day and moment and abs(moment - day) > _DAY:  # The date is local, the time UTC.
            yield _clash(seen, tags.ExpireTime, _says(seen, tags.ExpireDate))


def _doubles(seen: Seen) -> Iterator[Fault]:
    """Two fields for one thing."""
    fields = seen.fields
    if tags.OrderQty in fields and tags.CashOrderQty in fields:
        yield _clash(seen, tags.CashOrderQty, "an order has either that or OrderQty (38)")
    if tags.MaxFloor in fields and decimal(fields.get(tags.DisplayQty)) not in (
        None,
        decimal(fields[tags.MaxFloor]),
    ):
        yield _clash(seen, tags.DisplayQty, _says(seen, tags.MaxFloor))
    said = {_IS_AGENCY.get((tag, fields[tag])): tag for tag in _CAPACITIES if tag in fields}
    if True in said and False in said:
        yield _clash(seen, said[True], f"{_says(seen, said[False])}: a customer's, and the firm's")


def _parties(seen: Seen) -> Iterator[Fault]:
    if (seen.number(tags.NoPartyIDs) or 0) < 2:
        return
    names, sources, roles = map(seen.all, (tags.PartyID, tags.PartyIDSource, tags.PartyRole))
    holders: dict[tuple[bytes, bytes], bytes] = {}
    if len(names) == len(sources) == len(roles):
        for name, source, role in zip(names, sources, roles, strict=True):
            if role in _SOLE_ROLES and (other := holders.setdefault((role, source), name)) != name:
                received = f"PartyRole (452) {shown(role)} is both {shown(other)} and {shown(name)}"
                expected = "one party in that role"
                yield Fault(Check.CONTRADICTION, received, expected, received, Weight.TOLERATED)
                return


def _allocations(seen: Seen) -> Iterator[Fault]:
    if _ALLOC_QTY in seen.fields and (quantity := decimal(seen.fields.get(tags.OrderQty))):
        total = sum(filter(None, map(decimal, seen.all(_ALLOC_QTY))))
        if total > quantity:
            yield _clash(seen, tags.OrderQty, f"AllocQty (80) adds up to {total}")


def _quote_sets(seen: Seen) -> Iterator[Fault]:
    sets: list[tuple[dict[int, bytes], list[bytes]]] = []
    for tag, value in zip(seen.tags, seen.values, strict=True):
        if tag == tags.QuoteSetID:
            sets.append(({}, []))
        elif sets and tag == tags.QuoteEntryID:
            sets[-1][1].append(value)
        elif sets:
            sets[-1][0].setdefault(tag, value)
    for fields, entries in sets:
        total = whole_number(fields.get(tags.TotNoQuoteEntries))
        if total is not None and total < len(entries):  # A higher one spans several messages.
            received = f"TotNoQuoteEntries (304) is {total}, but the set has {len(entries)} entries"
            yield Fault(Check.CONTRADICTION, received, "a total that holds them all", received)
        for entry, count in Counter(entries).most_common(1):
            if count > 1:
                received = f"QuoteEntryID (299) {shown(entry)} names {count} entries of one set"
                yield Fault(Check.CONTRADICTION, received, "an ID for each entry", received)
