"""What each step of the schedule and each command of the operator does, in every phase.

A market remembers what it still owes: `state.owed` has the scheduled auctions that were overrun,
and `state.next_phase` the phase that is due after them. Whenever a call, balancing, Trade-at-Close
or a halt ends, the market goes on to the first of those. The end of the day cancels the debt.
"""

from enum import Enum, auto
from typing import Final

from engine.basics.phases import STOPPED, Phase
from engine.orders import TradeType
from engine.state import MarketState

UNSCHEDULED: Final = frozenset({TradeType.VOLATILITY_AUCTION, TradeType.MINI_AUCTION})


class Stage(Enum):
    """The phases, by what is running in them."""

    NO_CALL = auto()  # Closed, pre- and post-trading, and each model's trading phase.
    INTERRUPTION = auto()  # A volatility call out of trading, or a Mini Auction.
    CALL = auto()  # A scheduled call with its interruptions; a Continuous Auction's call or freeze.
    EXTENDED = auto()  # An extended volatility interruption.
    FIXED_PRICE = auto()  # Balancing and Trade-at-Close.
    STOPPED = auto()  # Halted or suspended.


class Cause(Enum):
    CALL_STEP = auto()  # The schedule reaches an auction,
    LAST_STEP = auto()  # or `closed`,
    STEP = auto()  # or another phase.
    SET_TRADING = auto()  # The operator sets the trading phase,
    SET_CLOSED = auto()
    SET_STOPPED = auto()
    SET_OTHER = auto()
    RESUME = auto()
    UNCROSS = auto()


class Effect(Enum):
    ENTER = auto()  # The new phase begins. An interruption becomes part of the new call.
    AFTER = auto()  # It is owed, and what is running ends regularly first.
    OWE = auto()  # It is owed; only the operator ends what is running.
    CLOSE = auto()  # The day ends, and what is running has no price.
    END_DAY = auto()  # The day ends, and the phase stays.
    HURRY = auto()  # The call ends now, through the safeguards, and the new phase is owed.
    HOLD = auto()  # The new phase begins and lasts. A running call has no price.
    STOP = auto()  # The new phase begins. A running scheduled auction is owed.
    GO_ON = auto()  # On to what is owed. A crossed book resumes through a call.
    END = auto()  # What is running ends as if its time were up.
    RELEASE = auto()  # The operator ends the extension (§ 98).
    REFUSE = auto()


_TABLE: Final = """
              NO_CALL  INTERRUPTION  CALL    EXTENDED  FIXED_PRICE  STOPPED
CALL_STEP     ENTER    ENTER         AFTER   OWE       AFTER        OWE
LAST_STEP     CLOSE    AFTER         AFTER   CLOSE     AFTER        END_DAY
STEP          ENTER    AFTER         AFTER   OWE       AFTER        OWE
SET_TRADING   HOLD     HURRY         HURRY   RELEASE   HURRY        GO_ON
SET_CLOSED    CLOSE    CLOSE         CLOSE   CLOSE     CLOSE        CLOSE
SET_STOPPED   STOP     STOP          STOP    STOP      STOP         STOP
SET_OTHER     HOLD     HOLD          HOLD    HOLD      HOLD         HOLD
RESUME        REFUSE   REFUSE        REFUSE  REFUSE    REFUSE       GO_ON
UNCROSS       REFUSE   END           END     RELEASE   END          REFUSE
"""
_STAGES, *_ROWS = (line.split() for line in _TABLE.strip().splitlines())
TRANSITIONS: Final = {
    (Stage[stage], Cause[cause]): Effect[effect]
    for cause, *effects in _ROWS
    for stage, effect in zip(_STAGES, effects, strict=True)
}


def stage_of(state: MarketState) -> Stage:
    if state.phase in STOPPED:
        return Stage.STOPPED
    if state.surplus:
        return Stage.FIXED_PRICE
    if state.phase is Phase.EXTENDED_VOLATILITY_CALL:
        return Stage.EXTENDED
    if state.call is None:
        return Stage.NO_CALL
    return Stage.INTERRUPTION if state.call.type in UNSCHEDULED else Stage.CALL
