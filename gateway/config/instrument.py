"""An instrument's keys. They are flat, so that each can be a column of a CSV file."""

from datetime import date
from itertools import pairwise
from typing import Annotated, Any, Final, Self

from pydantic import ConfigDict, Field, PlainSerializer, PlainValidator

from engine.basics import settings
from engine.basics.phases import Model
from engine.basics.prices import format_price
from engine.basics.schedule import Schedule
from engine.basics.settings import (
    RULEBOOKS,
    FundType,
    Instrument,
    PriceRange,
    Rulebook,
    SecurityType,
    TieBreak,
)
from engine.basics.ticks import TickTable
from gateway.config.ticks import TicksOrName
from gateway.config.values import (
    ANY_CASE,
    Amount,
    Count,
    Id,
    Number,
    Positive,
    Seconds,
    Share,
    Size,
    Table,
    Text,
    TimeOfDay,
    matching,
)
from gateway.seeding import MAX_LEVELS, Level
from gateway.validation import quantity_at

NO_SCHEDULE: Final = "none"
MAX_CORRIDORS: Final = 20
MAX_CROSSING_TIMES: Final = 1_440
_USUAL: Final = Instrument(isin="")


def _level(value: object) -> Level:
    quantity, price = quantity_at(value)
    if price is None:
        raise ValueError("a seeded order has a limit")
    return Level(quantity, price)


SeedLevel = Annotated[
    Level,
    PlainValidator(_level),
    PlainSerializer(lambda level: f"{level.quantity}@{format_price(level.price)}"),
]
Seeds = Annotated[tuple[SeedLevel, ...], Field(max_length=MAX_LEVELS)]
Isin = Annotated[str, matching("[A-Z0-9]{12}", "12 letters and digits, such as DE0007164600")]
Currency = Annotated[str, matching("[A-Z]{3}", "three letters, such as EUR")]


class InstrumentKeys(Table):
    """Any of them may be left out here: an instrument is put together from several of these."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    isin: Isin | None = None
    currency: Currency = _USUAL.currency
    symbol: Text = ""
    name: Text = ""
    wkn: Text = ""
    group: Text = ""
    product_id: Number | None = None
    instrument_id: Number | None = None
    security_type: Annotated[SecurityType, ANY_CASE] = _USUAL.security_type
    model: Annotated[Model, ANY_CASE] = _USUAL.model
    rulebook: Annotated[Rulebook, ANY_CASE] = Rulebook.FWB
    schedule: Id = NO_SCHEDULE
    suspended: bool = False
    reference_price: Positive | None = None
    tick: TicksOrName = Field(default_factory=lambda: _USUAL.ticks)
    percent_quoted: bool = False
    depository: Text = _USUAL.depository
    settlement_days: Annotated[Count, Field(le=30)] = _USUAL.settlement_days

    round_lot: Size = _USUAL.round_lot
    minimum_quantity: Size = _USUAL.minimum_quantity
    maximum_quantity: Size = _USUAL.maximum_quantity
    maximum_value: Amount | None = None
    iceberg_minimum_quantity: Count = 0
    iceberg_minimum_peak: Count = 0
    iceberg_minimum_value: Amount = 0
    iceberg_minimum_peak_value: Amount = 0
    hidden_orders: bool = _USUAL.hidden_orders
    hidden_minimum_value: Amount = 0

    dynamic_range_percent: Amount = 0
    dynamic_range_absolute: Amount = 0
    static_range_percent: Amount = 0
    static_range_absolute: Amount = 0
    extended_range_percent: Amount = 0
    extended_range_absolute: Amount = 0
    reasonability_range_percent: Amount = 0
    extended_reasonability_range_percent: Amount = 0
    volatility_interruption_seconds: Seconds = _USUAL.volatility_interruption
    market_order_interruption_seconds: Seconds = _USUAL.market_order_interruption
    random_end_seconds: Seconds = _USUAL.random_end
    interruption_random_end_seconds: Seconds = _USUAL.interruption_random_end
    open_auction_book: bool = _USUAL.open_auction_book
    publish_surplus: bool = _USUAL.publish_surplus
    tie_break: Annotated[TieBreak, ANY_CASE] = _USUAL.tie_break
    balancing_seconds: Seconds = 0
    balancing_sponsor_seconds: Seconds = 0
    balancing_sponsor_multiple: Size = 1
    mini_call_seconds: Seconds = _USUAL.mini_call
    maximum_call_seconds: Seconds = _USUAL.maximum_call
    maximum_freeze_seconds: Seconds = _USUAL.maximum_freeze
    corridor_percents: Annotated[tuple[Positive, ...], Field(max_length=MAX_CORRIDORS)] = ()
    corridor_seconds: tuple[Seconds, ...] = ()
    trade_at_close_seconds: Seconds = _USUAL.trade_at_close
    self_match_reduction: bool = _USUAL.self_match_reduction
    non_persistent_day_only: bool = _USUAL.non_persistent_day_only
    matching_quote_stays: bool = _USUAL.matching_quote_stays

    designated_sponsors: tuple[Id, ...] = ()
    quote_provider: Id | None = None
    specialist: Id | None = None
    minimum_quote_size: Count = 0
    minimum_quote_value: Amount = _USUAL.obligation.minimum_value
    maximum_spread_percent: Amount = _USUAL.obligation.maximum_spread
    quoted_time_percent: Share = _USUAL.obligation.quoted_share
    auction_presence_percent: Share = _USUAL.obligation.auction_share
    interruption_presence_percent: Share = _USUAL.obligation.interruption_share
    quote_response_seconds: Seconds = _USUAL.obligation.response_time
    quoting_starts: TimeOfDay | None = None
    quoting_ends: TimeOfDay | None = None

    product_type: Text = ""
    underlying: Text = ""
    direction: Text = ""
    settlement_type: Text = ""
    exercise_style: Text = ""

    midpoint: bool = _USUAL.midpoint
    block_minimum_quantity: Size = _USUAL.block_trading.minimum_quantity
    block_lot: Size = _USUAL.block_trading.lot
    block_crossing_times: Annotated[
        tuple[TimeOfDay, ...], Field(max_length=MAX_CROSSING_TIMES)
    ] = ()
    best_executors: tuple[Id, ...] = ()
    best_execution_maximum: Size = _USUAL.best_execution_maximum

    fund_type: Annotated[FundType, ANY_CASE] = _USUAL.fund_type
    maturity: date | None = None
    mistrade_threshold_percent: Amount = 0
    mistrade_threshold_absolute: Amount = 0

    bids: Seeds = ()
    asks: Seeds = ()
    replenish: bool = False

    def given(self) -> dict[str, object]:
        return {key: self.__dict__[key] for key in self.model_fields_set}

    def with_rulebook(self) -> Self:
        """With its rulebook's value for each key that is not given."""
        implied = {
            f"{name}_seconds" if name in _DURATIONS else name: value
            for name, value in RULEBOOKS[self.rulebook].items()
        }
        return self.model_copy(update=implied | self.given()) if implied else self

    def conflict(self) -> tuple[str, str] | None:
        """The first key that contradicts another, and how."""
        starts, ends = self.quoting_starts, self.quoting_ends
        if self.minimum_quantity > self.maximum_quantity:
            return "minimum_quantity", f"it is above maximum_quantity, {self.maximum_quantity}"
        if self.balancing_sponsor_seconds > self.balancing_seconds:
            return "balancing_sponsor_seconds", "it is part of balancing_seconds, so no longer"
        if any(first >= second for first, second in pairwise(self.corridor_percents)):
            return "corridor_percents", "each corridor must be wider than the one before"
        if len(self.corridor_seconds) not in (0, len(self.corridor_percents)):
            return "corridor_seconds", "it has one length for each of corridor_percents"
        if (starts or ends) and not (starts and ends and starts < ends):
            return "quoting_ends", "a quoting period has quoting_starts and a later quoting_ends"
        if bool(self.product_type) != bool(self.underlying):
            return "underlying", "a structured product has both product_type and underlying"
        if self.bids and self.asks and self.replenish:
            bid, ask = max(b.price for b in self.bids), min(a.price for a in self.asks)
            if bid >= ask:
                return "asks", f"a replenished ask must be above the bid, {format_price(bid)}"
        return None

    def instrument(self, ticks: TickTable, schedule: Schedule | None) -> Instrument:
        keys = self.__dict__
        by_name: dict[str, Any] = {
            **{name: keys[name] for name in _SAME},
            **{name: keys[f"{name}_seconds"] for name in _DURATIONS},
            **{
                name: _range(keys[f"{name}_percent"], keys.get(f"{name}_absolute", 0))
                for name in _RANGES
            },
        }
        return Instrument(
            **by_name,
            ticks=ticks,
            schedule=schedule,
            corridors=self._corridors(),
            balancing=self._balancing(),
            obligation=self._obligation(),
            structured_product=self._structured_product(),
            block_trading=settings.BlockTrading(
                self.block_minimum_quantity, self.block_lot, self.block_crossing_times
            ),
        )

    def _corridors(self) -> tuple[settings.Corridor, ...]:
        ranges = [PriceRange(percent) for percent in self.corridor_percents]
        lengths = self.corridor_seconds or [self.volatility_interruption_seconds] * len(ranges)
        return tuple(map(settings.Corridor, ranges, lengths))

    def _balancing(self) -> settings.Balancing | None:
        sponsors = self.balancing_sponsor_seconds, self.balancing_sponsor_multiple
        seconds = self.balancing_seconds
        return settings.Balancing(seconds, *sponsors) if seconds else None

    def _obligation(self) -> settings.QuoteObligation:
        starts, ends = self.quoting_starts, self.quoting_ends
        return settings.QuoteObligation(
            maximum_spread=self.maximum_spread_percent,
            minimum_value=self.minimum_quote_value,
            quoted_share=self.quoted_time_percent,
            auction_share=self.auction_presence_percent,
            interruption_share=self.interruption_presence_percent,
            response_time=self.quote_response_seconds,
            period=(starts, ends) if starts and ends else None,
        )

    def _structured_product(self) -> settings.StructuredProduct | None:
        if not self.product_type:
            return None
        details = self.direction, self.settlement_type, self.exercise_style
        return settings.StructuredProduct(self.product_type, self.underlying, *details)


def _range(percent: int, absolute: int) -> PriceRange | None:
    return PriceRange(percent, absolute) if percent or absolute else None


# The engine's settings by how their keys are named.
_KEYS: Final = InstrumentKeys.__annotations__.keys()
_SETTINGS: Final = Instrument.__dataclass_fields__.keys() - {"schedule", "balancing"}
_SAME: Final = _SETTINGS & _KEYS
_DURATIONS: Final = {name for name in _SETTINGS if f"{name}_seconds" in _KEYS}
_RANGES: Final = {name for name in _SETTINGS if f"{name}_percent" in _KEYS}
