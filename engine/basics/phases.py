"""Trading models and their phases."""

from enum import StrEnum, auto
from typing import Final


class Model(StrEnum):
    CONTINUOUS = auto()
    MINI_AUCTION = auto()
    AUCTION = auto()
    MARKET_MAKER = auto()
    SPECIALIST = auto()


class Phase(StrEnum):
    CLOSED = auto()
    PRE_TRADING = auto()
    OPENING_CALL = auto()
    CONTINUOUS = auto()
    INTRADAY_CALL = auto()
    CLOSING_CALL = auto()
    VOLATILITY_CALL = auto()
    EXTENDED_VOLATILITY_CALL = auto()
    MARKET_ORDER_CALL = auto()
    BALANCING = auto()
    PRE_AUCTION = auto()
    MINI_CALL = auto()
    PRE_CALL = auto()
    CALL = auto()
    FREEZE = auto()
    TRADE_AT_CLOSE = auto()
    POST_TRADING = auto()
    HALTED = auto()
    SUSPENDED = auto()


CONTINUOUS_AUCTION_MODELS: Final = frozenset({Model.MARKET_MAKER, Model.SPECIALIST})

SCHEDULED_CALLS: Final = frozenset({Phase.OPENING_CALL, Phase.INTRADAY_CALL, Phase.CLOSING_CALL})
INTERRUPTIONS: Final = frozenset(
    {Phase.VOLATILITY_CALL, Phase.EXTENDED_VOLATILITY_CALL, Phase.MARKET_ORDER_CALL}
)
AUCTION_CALLS: Final = SCHEDULED_CALLS | INTERRUPTIONS | {Phase.MINI_CALL}
STOPPED: Final = frozenset({Phase.HALTED, Phase.SUSPENDED})
# Nothing trades in these, and the book is not published.
IDLE: Final = STOPPED | {Phase.CLOSED, Phase.PRE_TRADING, Phase.POST_TRADING}
