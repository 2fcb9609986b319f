"""What the control API answers. Fields that a later release adds are ignored."""

from datetime import date, datetime
from decimal import Decimal

from msgspec import Struct


class Level(Struct, frozen=True):
    price: Decimal | None  # None: market orders.
    quantity: int
    orders: int


class Indicative(Struct, frozen=True):
    price: Decimal
    volume: int | None
    surplus: int | None  # Positive on the buy side.


class Book(Struct, frozen=True):
    isin: str
    currency: str
    phase: str
    reference_price: Decimal | None
    bids: list[Level]
    asks: list[Level]
    indicative: Indicative | None


class Instrument(Struct, frozen=True):
    isin: str
    currency: str
    symbol: str
    name: str
    model: str
    phase: str
    phase_ends: datetime | None
    reference_price: Decimal | None
    last_price: Decimal | None
    closing_price: Decimal | None
    tick: Decimal
    providers: list[str]


class Trade(Struct, frozen=True):
    id: int
    isin: str
    currency: str
    time: datetime
    price: Decimal
    quantity: int
    buyer: str
    seller: str
    status: str
    type: str
    aggressor: str | None
    buy_order: int
    sell_order: int
    depository: str
    settlement_date: date


class Order(Struct, frozen=True):
    id: int
    isin: str
    currency: str
    member: str
    client_id: str
    side: str
    quantity: int
    price: Decimal | None
    type: str
    status: str
    open: int
    filled: int
    average_price: Decimal


class Entered(Struct, frozen=True):
    order: Order  # As it stands after trading.
    trades: list[Trade]


class Clock(Struct, frozen=True):
    now: datetime
    mode: str
    speed: float


class Faults(Struct, frozen=True):
    duplicate: int
    garble: int
    delay: int
    refuse_order: int
    silent: bool


class Session(Struct, frozen=True):
    comp_id: str
    member: str
    dialect: str
    drop_copy: bool
    begin_string: str | None
    logged_on: bool
    peer: str | None
    next_in: int
    next_out: int
    last_disconnect: str | None
    throttle: int | None
    faults: Faults


class RefusedLogon(Struct, frozen=True):
    time: datetime
    peer: str
    comp_id: str
    reason: str
    cause: str
    accepted: str
