"""Whether a request says the same of an order as the order itself, and the venue, have said."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Final, NamedTuple

from fix_specs import msg_types, tags
from gateway.grading.findings.checks import Check, Fault, Weight
from gateway.grading.findings.seen import Seen, decimal, shown
from gateway.grading.messages.instruments import Instruments, Names, names_in
from gateway.grading.messages.specification import named

_VALUE_BYTES: Final = 64
_TAGS: Final = tags.Side, tags.Currency, tags.Account, tags.OrderQty, tags.Price
# A replace may turn a sell into a short sell, say.
_DIRECTIONS: Final = {b"3": b"1", b"4": b"2", b"5": b"2", b"6": b"2"}
_REQUESTS: Final = {
    msg_types.OrderCancelRequest: "cancel",
    msg_types.OrderCancelReplaceRequest: "replace",
    msg_types.OrderStatusRequest: "status request",
}


class Terms(NamedTuple):
    """What one message says of an order. Empty is unsaid."""

    names: Names
    side: bytes
    currency: bytes
    account: bytes
    quantity: bytes
    price: bytes


def terms_of(seen: Seen) -> Terms:
    get = seen.fields.get
    return Terms(names_in(seen.fields), *[get(tag, b"")[:_VALUE_BYTES] for tag in _TAGS])


def _differs(seen: Seen, tag: int, theirs: bytes, weight: Weight = Weight.FAILURE) -> Fault:
    request, received = _REQUESTS.get(seen.msg_type, "repeated order"), seen.text(tag)
    summary = f"{named(tag)} of the {request} is {received}, but the order's is {shown(theirs)}"
    expected = f"{named(tag)} = {shown(theirs)}"
    return Fault(Check.DISAGREES_WITH_ORDER, summary, expected, received, weight)


def wrong_order_id(seen: Seen, order_id: bytes) -> Iterator[Fault]:
    given = seen.fields.get(tags.OrderID, order_id)
    if given != order_id:
        placeholder = given.upper() in (b"NONE", b"0", b"[N/A]", b"UNKNOWN")
        weight = Weight.TOLERATED if placeholder else Weight.FAILURE
        yield _differs(seen, tags.OrderID, order_id, weight)


def disagreements(
    seen: Seen, ours: Terms, known: Sequence[Terms], instruments: Instruments
) -> Iterator[Fault]:
    """`known` is all that may be the order's terms just now. It is enough to agree with one."""
    replace = seen.msg_type == msg_types.OrderCancelReplaceRequest
    sides = [terms.side for terms in known if terms.side]
    if ours.side and sides and ours.side not in sides:
        directions = {_DIRECTIONS.get(side, side) for side in (ours.side, sides[0])}
        if not replace or len(directions) > 1:
            yield _differs(seen, tags.Side, sides[0])
    if all(ours.names != terms.names for terms in known):
        yield from _other_instrument(seen, ours.names, known, instruments)
    currencies = [terms.currency for terms in known if terms.currency]
    if ours.currency and currencies and ours.currency not in currencies:
        yield _differs(seen, tags.Currency, currencies[0])
    if not replace:
        accounts = [terms.account for terms in known if terms.account]
        if ours.account and accounts and ours.account not in accounts:
            yield _differs(seen, tags.Account, accounts[0])
        yield from _other_number(seen, tags.OrderQty, [terms.quantity for terms in known])
    if seen.msg_type == msg_types.NewOrderSingle:
        yield from _other_number(seen, tags.Price, [terms.price for terms in known])


def _other_number(seen: Seen, tag: int, known: Sequence[bytes]) -> Iterator[Fault]:
    ours = decimal(seen.fields.get(tag))
    numbers: dict[Decimal | None, bytes] = {decimal(value): value for value in known if value}
    if ours is not None and numbers and ours not in numbers:
        weight = Weight.FAILURE if ours else Weight.TOLERATED  # 0 only fills the field.
        yield _differs(seen, tag, next(iter(numbers.values())), weight)


def _other_instrument(
    seen: Seen, ours: Names, known: Sequence[Terms], instruments: Instruments
) -> Iterator[Fault]:
    theirs = [name for terms in known for _, name in terms.names]
    isins = [isin for name in theirs if (isin := instruments.isin(name))]
    named_rightly = any(name in theirs for _, name in ours)
    for tag, name in ours:
        if name in theirs:
            continue
        if isins and (isin := instruments.isin(name)):
            others = [] if isin in isins else [n[1] for n in theirs if n[0] == name[0]] or isins
        elif named_rightly and not name[0]:
            continue  # The firm's own symbol, beside an ID.
        else:
            others = [value for kind, value in theirs if kind == name[0]]
        if others:
            yield _differs(seen, tag, others[0])
            return


def renamed(asked: Terms, reported: Terms, instruments: Instruments) -> Iterator[Fault]:
    """Our venue has taken the order for an instrument that one of its names is not.

    Where we know what the name stands for, that has been found already.
    """
    theirs = dict(name for _, name in reported.names)
    for tag, (kind, value) in asked.names:
        if theirs.get(kind, value) != value and not instruments.isin((kind, value)):
            received = f"{named(tag)} is {shown(value)}, but the order's other identifiers name "
            received += shown(theirs[kind])
            yield Fault(
                Check.CONTRADICTION, received, "identifiers that agree", received, Weight.TOLERATED
            )
