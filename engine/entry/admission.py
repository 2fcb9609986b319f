"""What each trading model and phase admits, and what goes with what."""

from collections.abc import Iterable
from datetime import date
from functools import cache
from typing import Final, NamedTuple, TypeAlias

from engine.basics.calendar import DAY
from engine.basics.phases import STOPPED, Model, Phase
from engine.basics.refusals import Field, Reason, Refusal
from engine.basics.settings import Instrument
from engine.market import Market
from engine.models import MODELS
from engine.orders import BookType, Condition, OrderType, Restriction, SelfMatch, Terms, Validity

Feature: TypeAlias = OrderType | Condition | Restriction | Validity | BookType
Column: TypeAlias = Model | BookType  # The visible book has one column a model.


class Row(NamedTuple):
    rule: str
    phases: dict[Column, frozenset[Phase]]


SHUT: Final = STOPPED | {Phase.CLOSED}
_OPEN: Final = frozenset(Phase) - SHUT
_BALANCING: Final = frozenset({Phase.BALANCING})
_XETRA: Final = Model.CONTINUOUS, Model.MINI_AUCTION, Model.AUCTION
_FIXED_PRICE: Final = _BALANCING | {Phase.TRADE_AT_CLOSE}
_DAY: Final = Validity.DAY
_VISIBLE: Final = BookType.VISIBLE
_PARTICULAR: Final = SHUT | _BALANCING
_POST_TRADING: Final = Phase.POST_TRADING
_REDUCE_BOTH: Final = SelfMatch.REDUCE_BOTH


def _row(rule: str, *columns: Column, phases: frozenset[Phase] = _OPEN) -> Row:
    return Row(rule, dict.fromkeys(columns, phases))


_PLAIN: Final = _row("§ 29(1)", *Model, BookType.MIDPOINT, BookType.BLOCK)
_STOP: Final = _row("§ 30(1)", *Model)
_CONDITIONAL: Final = _row("§ 67(1)", *Model)
_RESERVE: Final = _row("§ 67(1), § 68a(1)", Model.CONTINUOUS, Model.MINI_AUCTION)
_RESTRICTED: Final = _row("§ 143(2)", *_XETRA)
_LASTING: Final = _row("§ 143(1)(c)", *Model, BookType.MIDPOINT)
_QUOTED: Final = Row(
    "§ 29(2)", {m: _OPEN - {Phase.BALANCING if m in _XETRA else Phase.POST_TRADING} for m in Model}
)
_IMMEDIATE: Final = Row(
    "§ 143(1)(a)",
    {
        Model.CONTINUOUS: _FIXED_PRICE | {Phase.CONTINUOUS},
        Model.MINI_AUCTION: _FIXED_PRICE | {Phase.PRE_AUCTION},
        Model.AUCTION: _FIXED_PRICE,
        BookType.MIDPOINT: _OPEN,
    },
)

ADMITTED: Final[dict[Feature, Row]] = {
    OrderType.MARKET: _PLAIN,
    OrderType.LIMIT: _PLAIN,
    OrderType.STOP_MARKET: _STOP,
    OrderType.STOP_LIMIT: _STOP,
    OrderType.ONE_CANCELS_OTHER: _CONDITIONAL,
    OrderType.TRAILING_STOP: _CONDITIONAL,
    OrderType.ORDER_ON_EVENT: _CONDITIONAL,
    OrderType.MARKET_TO_LIMIT: _RESERVE,
    OrderType.ICEBERG: _RESERVE,
    OrderType.HIDDEN: _RESERVE,
    OrderType.VOLUME_DISCOVERY: _row("§ 67(1)", Model.CONTINUOUS),
    OrderType.QUOTE: _QUOTED,
    Condition.IMMEDIATE_OR_CANCEL: _IMMEDIATE,
    Condition.FILL_OR_KILL: _IMMEDIATE,
    Condition.BOOK_OR_CANCEL: _row(
        "§ 143(1)(b)", Model.CONTINUOUS, phases=frozenset({Phase.CONTINUOUS})
    ),
    Restriction.OPENING_AUCTION_ONLY: _RESTRICTED,
    Restriction.INTRADAY_AUCTION_ONLY: _RESTRICTED,
    Restriction.CLOSING_AUCTION_ONLY: _RESTRICTED,
    Restriction.AUCTION_ONLY: _RESTRICTED,
    Restriction.MAIN_PHASE_ONLY: _RESTRICTED,
    Restriction.MAIN_PHASE_AUCTIONS_ONLY: _RESTRICTED,
    Restriction.ACCEPT_SURPLUS: _row("§ 143(2)", *_XETRA, phases=_BALANCING),
    Validity.DAY: _PLAIN,
    Validity.GOOD_TILL_CANCELLED: _LASTING,
    Validity.GOOD_TILL_DATE: _LASTING,
    BookType.VISIBLE: _row("§ 29(1)", *Model),
    BookType.MIDPOINT: _row("§ 143(5)", Model.CONTINUOUS),
    BookType.BLOCK: _row("§ 29(4)", Model.CONTINUOUS),
}

# Where one paragraph says what a whole column leaves out, a refusal cites that.
_COLUMN_RULES: Final[dict[Column, str]] = {
    Model.MARKET_MAKER: "§ 143(3)",
    Model.SPECIALIST: "§ 143(3)",
    BookType.MIDPOINT: "§ 143(5)",
    BookType.BLOCK: "§ 30(5)",
}

_SIMPLE: Final = frozenset({OrderType.MARKET, OrderType.LIMIT})
_RESTRICTABLE: Final = _SIMPLE | {OrderType.STOP_MARKET, OrderType.STOP_LIMIT}
_NOT_DAY_ONLY: Final = frozenset(OrderType) - {
    OrderType.ICEBERG,
    OrderType.VOLUME_DISCOVERY,
    OrderType.QUOTE,
}
ORDER_TYPES_TAKING: Final[dict[Feature, frozenset[OrderType]]] = {
    Condition.IMMEDIATE_OR_CANCEL: _SIMPLE | {OrderType.MARKET_TO_LIMIT},
    Condition.FILL_OR_KILL: _SIMPLE | {OrderType.MARKET_TO_LIMIT},
    Condition.BOOK_OR_CANCEL: frozenset({OrderType.LIMIT}),
    **dict.fromkeys(Restriction, _RESTRICTABLE),
    Restriction.ACCEPT_SURPLUS: _SIMPLE,
    Validity.GOOD_TILL_CANCELLED: _NOT_DAY_ONLY,
    Validity.GOOD_TILL_DATE: _NOT_DAY_ONLY,
}

_FIELDS: Final[dict[type, Field]] = {
    OrderType: Field.TYPE,
    Condition: Field.CONDITION,
    Restriction: Field.RESTRICTION,
    Validity: Field.VALIDITY,
    BookType: Field.BOOK,
}


def admit(market: Market, terms: Terms, valid_until: date | None = None) -> date:
    """Refuse terms that the instrument's model, its phase or the terms themselves rule out.

    Returns their last valid day, which a change that keeps it passes in.
    """
    phase = market.state.phase
    if (  # Market and limit orders for the visible book are taken in all other phases.
        phase in _PARTICULAR
        or terms.type not in _SIMPLE
        or terms.restriction
        or terms.condition
        or terms.sweep
        or terms.book is not _VISIBLE
        or terms.self_match is _REDUCE_BOTH
    ):
        _check_terms(market.instrument, phase, terms)
    if terms.validity is not _DAY:
        return _last_day(market, terms, valid_until)
    # After the close, an entry belongs to the next trading day (§ 33(4)).
    return valid_until or (market.next_day() if phase is _POST_TRADING else market.ledger.today)


def _check_terms(instrument: Instrument, phase: Phase, terms: Terms) -> None:
    if phase in SHUT:
        reason = Reason.EXCHANGE_CLOSED if phase is Phase.CLOSED else Reason.NOT_IN_THIS_PHASE
        allowed = f"the instrument is {phase}, and only deletions are taken"
        raise Refusal(reason, "§ 29", Field.INSTRUMENT, instrument.isin, allowed)
    features = terms.book, terms.type, terms.restriction, terms.condition, terms.validity
    _check_features(instrument.model, phase, *features, terms.sweep)
    if terms.self_match is _REDUCE_BOTH and not instrument.self_match_reduction:
        allowed = 'this instrument only deletes to prevent a self-match; rulebook = "t7" reduces'
        raise Refusal(Reason.NOT_IN_THIS_MODEL, "", Field.SELF_MATCH, terms.self_match, allowed)


@cache  # Of enum members alone, so it stays small and soon has them all.
def _check_features(
    model: Model,
    phase: Phase,
    book: BookType,
    kind: OrderType,
    restriction: Restriction | None,
    condition: Condition | None,
    validity: Validity,
    sweep: bool,
) -> None:
    column = model if book is BookType.VISIBLE else book
    features = [feature for feature in (kind, restriction, condition, validity) if feature]
    _check_column(book, model)
    for feature in features:
        _check_column(feature, column)
    for feature in features:
        _check_order_type(feature, kind)
    for feature in features:
        _check_phase(feature, column, model, phase)
    terms = Terms(type=kind, book=book, restriction=restriction, condition=condition)
    _check_surplus_terms(terms, phase)
    if sweep:
        _check_sweep(terms, model)


def _last_day(market: Market, terms: Terms, kept: date | None) -> date:
    if not terms.persistent and market.instrument.non_persistent_day_only:
        allowed = "a non-persistent order is valid for the day only"
        raise Refusal(Reason.INVALID_COMBINATION, "", Field.VALIDITY, terms.validity, allowed)
    if kept:
        return kept
    today, days = market.ledger.today, market.ledger.settings.maximum_validity_days
    first = market.next_day() if market.state.phase is _POST_TRADING else today
    last = today + DAY * days
    if terms.validity is not Validity.GOOD_TILL_DATE:
        return max(first, last)
    if terms.expire_date is None or not first <= terms.expire_date <= last:
        allowed = f"a good-till-date order ends between {first} and {last} ({days} days)"
        reason = Reason.INVALID_VALIDITY
        raise Refusal(reason, "§ 143(1)(c)", Field.EXPIRE_DATE, terms.expire_date, allowed)
    return terms.expire_date


def _names(items: Iterable[str]) -> str:
    return ", ".join(items) or "none"


def _check_column(feature: Feature, column: Column) -> None:
    row, kind = ADMITTED[feature], type(feature)
    if column not in row.phases:
        others = (f for f in kind if column in ADMITTED[f].phases and f is not OrderType.QUOTE)
        where = f"{column} model" if isinstance(column, Model) else f"{column} book"
        rule = row.rule if kind is BookType else _COLUMN_RULES.get(column, row.rule)
        allowed = f"as its {_FIELDS[kind]}, the {where} admits {_names(others)}"
        raise Refusal(Reason.NOT_IN_THIS_MODEL, rule, _FIELDS[kind], feature, allowed)


def _check_order_type(feature: Feature, order_type: OrderType) -> None:
    types = ORDER_TYPES_TAKING.get(feature)
    if types is not None and order_type not in types:
        allowed = f"{order_type} cannot have it; {_names(t for t in OrderType if t in types)} can"
        rule, field = ADMITTED[feature].rule, _FIELDS[type(feature)]
        raise Refusal(Reason.INVALID_COMBINATION, rule, field, feature, allowed)


def _check_phase(feature: Feature, column: Column, model: Model, phase: Phase) -> None:
    row = ADMITTED[feature]
    if phase not in row.phases[column]:
        phases = _names(p for p in Phase if p in row.phases[column] & MODELS[model].own_phases)
        restricted = isinstance(feature, Restriction)
        reason = Reason.RESTRICTION_NOT_IN_THIS_PHASE if restricted else Reason.NOT_IN_THIS_PHASE
        allowed = f"the phase is {phase}, and it is admitted in {phases}"
        raise Refusal(reason, row.rule, _FIELDS[type(feature)], feature, allowed)


def _check_sweep(terms: Terms, model: Model) -> None:
    _check_column(BookType.MIDPOINT, model)
    if (
        terms.type not in _SIMPLE
        or terms.book is not BookType.VISIBLE
        or terms.restriction
        or terms.condition not in (None, Condition.IMMEDIATE_OR_CANCEL)
    ):
        allowed = "a sweep is a market or limit order, with no restriction and no condition but IOC"
        raise Refusal(Reason.INVALID_COMBINATION, "§ 143(5)", Field.BOOK, "sweep", allowed)


def _check_surplus_terms(terms: Terms, phase: Phase) -> None:
    """Accept surplus is the one restriction that goes with IOC or FOK, and it needs one."""
    restriction, condition = terms.restriction, terms.condition
    if restriction is Restriction.ACCEPT_SURPLUS:
        if condition is None:
            allowed = "an accept-surplus order is immediate_or_cancel or fill_or_kill"
            raise Refusal(Reason.INVALID_COMBINATION, "§ 143(2)", Field.CONDITION, None, allowed)
    elif phase is Phase.BALANCING and terms.book is BookType.VISIBLE:
        allowed = "balancing takes only accept_surplus orders"
        raise Refusal(Reason.NOT_IN_THIS_PHASE, "§ 143(2)", Field.RESTRICTION, restriction, allowed)
    elif restriction and condition:
        allowed = f"an order that is {condition} takes no trading restriction"
        raise Refusal(
            Reason.INVALID_COMBINATION, "§ 143(2)", Field.RESTRICTION, restriction, allowed
        )
