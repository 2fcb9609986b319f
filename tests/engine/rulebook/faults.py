"""Puts known faults back, one at a time, to show that the statements find them.

`python -m tests.engine.rulebook.faults` prints the first seed and statement that does.
"""

import sys
from unittest.mock import patch

from engine.basics.phases import STOPPED, Phase
from engine.basics.settings import Instrument
from engine.dark import midpoint
from engine.entry import admission, replacement
from engine.matching import pricing
from engine.matching.book import Book
from engine.matching.safeguards import Prices
from engine.models import transitions
from engine.models.base import TradingModel
from engine.models.calls import CallModel
from engine.models.transitions import Cause, Effect, Stage
from engine.orders import OrderType
from tests.engine.rulebook.days import play
from tests.engine.rulebook.witness import Broken

SEEDS = 1_500


def around(owner, name, wrapper):
    real = getattr(owner, name)
    return patch.object(owner, name, lambda *args, **named: wrapper(real, *args, **named))


def resume_past_the_gate(real, model):
    if model.state.phase not in STOPPED:
        return real(model)
    with (
        patch.object(Prices, "interruption", lambda *_: None),
        patch.object(CallModel, "interrupt", uncross),
    ):
        return real(model)


def uncross(model):
    model.open_call(Phase.VOLATILITY_CALL)
    model.hurry()


def forget_debt_in(phases):
    def owe(real, model, phase):
        real(model, phase)
        if model.state.phase in phases:
            model.state.owed = []

    return around(TradingModel, "_owe", owe)


def drop_the_call(real, model, cause, phase):
    if cause is Cause.STEP and model.state.phase in (Phase.CALL, Phase.FREEZE):
        with patch.dict(transitions.TRANSITIONS, {(Stage.CALL, cause): Effect.ENTER}):
            return real(model, cause, phase)
    return real(model, cause, phase)


def odd_lots_in_interruptions(real, book, phase):
    call = book.state.call
    book.state.call = None if call and call.type == "volatility_auction" else call
    real(book, phase)
    book.state.call = call


def any_limit_sets_the_price(real, book, reference):
    return None if book.bids.best_limit() or book.asks.best_limit() else real(book, reference)


def forget_confirmations(real, book, first, second, *rest):
    if book.state.call is None:
        first.confirmed = second.confirmed = False
    return real(book, first, second, *rest)


def quotes_in_any_phase(real, feature, *rest):
    return None if feature is OrderType.QUOTE else real(feature, *rest)


FAULTS = {
    "a halt ends past the safeguards": lambda: around(
        CallModel, "_ready_to_trade", resume_past_the_gate
    ),
    "a halt loses an auction": lambda: forget_debt_in(STOPPED),
    "an extension loses an auction": lambda: forget_debt_in({Phase.EXTENDED_VOLATILITY_CALL}),
    "the main phase's end cuts a call off": lambda: around(TradingModel, "_undergo", drop_the_call),
    "post-trading takes quotes": lambda: around(admission, "_check_phase", quotes_in_any_phase),
    "stops hear a sweep's last price only": lambda: around(
        Prices, "move", lambda real, prices, _, last, **named: real(prices, last, last, **named)
    ),
    "a triggered order's new stop is dropped": lambda: around(
        replacement,
        "_same_trigger",
        lambda real, order, change: order.triggered or real(order, change),
    ),
    "odd lots join an interruption": lambda: around(Book, "arrange", odd_lots_in_interruptions),
    "a far limit prices market orders": lambda: around(
        pricing, "_between_market_orders", any_limit_sets_the_price
    ),
    "sponsors take all": lambda: patch.object(Instrument, "least_quote", lambda *_: 0),
    "a confirmation ends with the call": lambda: around(Book, "trade", forget_confirmations),
    "midpoint orders match themselves": lambda: patch.object(
        midpoint, "separate", lambda *_: False
    ),
}


def finding(fault):
    """The first seed at which a statement breaks, with that statement's name."""
    try:
        with FAULTS[fault]():
            for seed in range(SEEDS):
                admission._check_features.cache_clear()
                try:
                    play(seed)
                except Broken as broken:
                    return seed, broken.args[0]
    finally:
        admission._check_features.cache_clear()
    return None


if __name__ == "__main__":
    missed = 0
    for name in FAULTS:
        print(f"{name}: {(found := finding(name)) or 'NOT FOUND'}", flush=True)
        missed += not found
    sys.exit(missed > 0)
