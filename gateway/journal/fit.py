"""Whether a configuration still fits what a store holds."""

from collections.abc import Container

import msgspec

from engine.basics.prices import format_price
from engine.basics.settings import ExchangeSettings, Instrument
from engine.ledger import Stored
from engine.orders import Order

FACTS = "fact"


def instrument_facts(settings: ExchangeSettings) -> dict[str, str]:
    """What may not change under a running market."""
    facts = {}
    for instrument in settings.instruments:
        facts[f"the model of {instrument.key}"] = str(instrument.model)
        facts[f"the round lot of {instrument.key}"] = str(instrument.round_lot)
        facts[f"the schedule of {instrument.key}"] = "set" if instrument.schedule else "none"
    return facts


def misfit(
    stored: Stored, settings: ExchangeSettings, facts: dict[str, str], sessions: Container[str]
) -> str | None:
    """The first thing that does not fit. Adding things always fits, as does removing idle ones."""
    for name, raw in stored.records.get(FACTS, {}).items():
        was = msgspec.json.decode(raw, type=str)
        if facts.get(name, was) != was:
            return f"{name} is {was} in the store and {facts[name]} in the configuration"
    instruments = {instrument.key: instrument for instrument in settings.instruments}
    members = {member.id for member in settings.members}
    for kind in ("quote", "best"):
        for name in stored.records.get(kind, {}):
            key, _, member = name.partition("/")
            if key not in instruments or member not in members:
                return f"it holds a quote of {member} in {key}, and one of them is not configured"
    for order in stored.orders:
        if problem := _order_misfit(order, instruments.get(order.instrument), members, sessions):
            return f"it holds the live order {order.id} in {order.instrument}, {problem}"
    return None


def _order_misfit(
    order: Order, instrument: Instrument | None, members: set[str], sessions: Container[str]
) -> str | None:
    if instrument is None:
        return "and that instrument is not configured"
    if order.member not in members:
        return f"and its member {order.member} is not configured"
    if order.session and order.session not in sessions:
        return f"and its session {order.session} is not configured"
    if order.price is not None and not instrument.ticks.admits(order.price):
        return f"whose limit {format_price(order.price)} is not on the configured tick table"
    return None
