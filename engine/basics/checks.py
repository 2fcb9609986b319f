"""Refusing a price off the tick table, and a quantity out of bounds or off the lot (§ 29)."""

from engine.basics.prices import Price, format_price
from engine.basics.refusals import Field, Reason, Refusal
from engine.basics.settings import Instrument


def check_price(instrument: Instrument, field: Field, price: Price | None) -> Price:
    ticks = instrument.ticks
    if price is None:
        raise Refusal(Reason.MISSING_VALUE, "§ 29(3)", field, None, "this needs a price")
    if ticks.admits(price):
        return price
    if ticks.lowest <= price <= ticks.highest:
        below, above = format_price(ticks.round_down(price)), format_price(ticks.round_up(price))
        allowed = f"the tick here is {format_price(ticks.tick_at(price))}, so {below} or {above}"
    else:
        allowed = f"prices run from {format_price(ticks.lowest)} to {format_price(ticks.highest)}"
    raise Refusal(Reason.INVALID_PRICE, "§ 29(3)", field, format_price(price), allowed)


def check_quantity(
    field: Field, quantity: int, least: int, most: int, rule: str, subject: str = "it"
) -> None:
    if not least <= quantity <= most:
        bound = f"must be at least {least}" if quantity < least else f"may be at most {most}"
        allowed = f"{subject} {bound}"
        raise Refusal(Reason.INVALID_QUANTITY, rule, field, quantity, allowed)


def check_lot(field: Field, quantity: int, lot: int) -> None:
    if quantity % lot:
        allowed = f"it must be a multiple of the lot, {lot}"
        raise Refusal(Reason.INVALID_QUANTITY, "§ 29(4)", field, quantity, allowed)


def check_positive(field: Field, price: Price | None, rule: str = "") -> None:
    if price is None or price <= 0:
        value = None if price is None else format_price(price)
        raise Refusal(Reason.INVALID_PRICE, rule, field, value, "it must be above 0")
