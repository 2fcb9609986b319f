"""The tables of a configuration file, but for instruments and schedules."""

from dataclasses import fields
from datetime import date, datetime, time
from typing import Annotated, Any, Final, Literal, Self, get_type_hints

from pydantic import BeforeValidator, Field, create_model, model_validator

from engine.basics.calendar import FRANKFURT
from engine.basics.settings import ExchangeSettings, Rulebook
from engine.orders import Capacity
from gateway.config.instrument import InstrumentKeys
from gateway.config.schedules import ScheduleKeys
from gateway.config.ticks import Ticks
from gateway.config.values import (
    ANY_CASE,
    Amount,
    Count,
    FileName,
    Id,
    Number,
    Seconds,
    Secret,
    Size,
    Table,
    Text,
)
from gateway.session import SessionLimits
from gateway.validation import moment, not_boolean

MAX_ENTRIES: Final = 20_000
_USUAL: Final = ExchangeSettings()


def _start(value: object) -> datetime:
    if isinstance(value, date) and not isinstance(value, datetime):
        value = datetime.combine(value, time.min)
    start = moment(value)
    return start if start.tzinfo else start.replace(tzinfo=FRANKFURT)


def _listed(value: object) -> object:
    return value if isinstance(value, list) else [value]


def _filter_text(value: object) -> object:
    return value if isinstance(value, dict | list) else str(value)


Cell = Annotated[str, BeforeValidator(_filter_text)]
Port = Annotated[Count, Field(le=65_535)]
MsgType = Annotated[str, Field(pattern=r"^[A-Za-z0-9]{1,4}$")]
Tags = Annotated[tuple[Size, ...], Field(max_length=100)]
Names = Annotated[tuple[Id, ...], Field(max_length=1_000)]


class VenueKeys(Table):
    comp_id: Id = "XETR"
    seed: Number = _USUAL.seed
    rulebook: Annotated[Rulebook, ANY_CASE] = Rulebook.FWB
    host: Id = "127.0.0.1"
    fix_port: Port = 9878
    http_port: Port = 9880
    tls_certificate: FileName | None = None
    tls_key: FileName | None = None
    message_log: FileName | None = None
    indices: Names = ()
    maximum_validity_days: Annotated[Size, Field(le=3_660)] = _USUAL.maximum_validity_days
    maximum_live_orders: Size = _USUAL.maximum_live_orders


class ClockKeys(Table):
    mode: Annotated[Literal["real", "manual"], ANY_CASE] = "real"
    start: Annotated[datetime, BeforeValidator(_start)] | None = None
    speed: Annotated[float, Field(gt=0, le=100_000), BeforeValidator(not_boolean)] = 1


class SeriesLimitKeys(Table):
    period_seconds: Annotated[Seconds, Field(gt=0)]
    orders: Size | None = None
    volume: Size | None = None


class MemberKeys(Table):
    id: Id
    name: Text = ""
    users: Names = ()
    pin: Secret | None = None
    best_executor: Id | None = None
    clearing_member: Id | None = None
    passwords: Annotated[dict[Id, Secret], Field(max_length=1_000)] = Field(default_factory=dict)
    maximum_order_quantity: Size | None = None
    maximum_order_value: Amount | None = None


class SessionKeys(Table):
    comp_id: Id
    member: Id
    begin_string: (
        Annotated[
            Literal["FIX.4.2", "FIX.4.4", "FIXT.1.1"],
            BeforeValidator(lambda value: value.upper() if isinstance(value, str) else value),
        ]
        | None
    ) = None
    dialect: Annotated[Literal["standard", "t7"], ANY_CASE] = "standard"
    password: Secret | None = None
    reset_on_logon: bool = False
    application: Annotated[Literal["venue", "echo"], ANY_CASE] = "venue"
    dictionary: Annotated[tuple[FileName, ...], Field(max_length=2), BeforeValidator(_listed)] = ()
    reject_unknown_tags: bool = False
    drop_copy: bool = False
    throttle: Annotated[Size, Field(le=1_000_000)] | None = None
    default_capacity: Annotated[Capacity, ANY_CASE] = Capacity.CUSTOMER
    cancel_on_disconnect: bool = False
    reset_daily: bool = False
    last_update_time: bool = True
    security_list_details: bool = True
    exec_inst_list: bool = True
    ascii_text: bool = False
    required_tags: dict[MsgType, Tags] = Field(default_factory=dict)


class InstrumentFileKeys(Table):
    path: FileName
    filter: dict[str, Annotated[list[Cell], BeforeValidator(_listed)]] = Field(default_factory=dict)
    defaults: InstrumentKeys = Field(default_factory=InstrumentKeys.model_construct)


def _limit(kind: type) -> Any:
    return Annotated[kind, Field(gt=0, le=2**40), BeforeValidator(not_boolean)]


_KINDS: Final = get_type_hints(SessionLimits)
_LIMITS: Final[dict[str, Any]] = {
    f.name: (_limit(_KINDS[f.name]), f.default) for f in fields(SessionLimits)
}
LimitKeys = create_model("LimitKeys", __base__=Table, **_LIMITS)


class ConfigFile(Table):
    venue: VenueKeys = Field(default_factory=VenueKeys.model_construct)
    clock: ClockKeys = Field(default_factory=ClockKeys.model_construct)
    limits: LimitKeys = Field(default_factory=LimitKeys.model_construct)  # type: ignore[valid-type]
    series_limit: SeriesLimitKeys | None = None
    schedules: dict[Id, ScheduleKeys] = Field(default_factory=dict)
    tick_tables: dict[Id, Ticks] = Field(default_factory=dict)
    members: Annotated[tuple[MemberKeys, ...], Field(max_length=MAX_ENTRIES)] = ()
    sessions: Annotated[tuple[SessionKeys, ...], Field(max_length=MAX_ENTRIES)] = ()
    instrument_defaults: InstrumentKeys = Field(default_factory=InstrumentKeys.model_construct)
    instrument_files: Annotated[tuple[InstrumentFileKeys, ...], Field(max_length=10)] = ()
    instruments: Annotated[tuple[InstrumentKeys, ...], Field(max_length=MAX_ENTRIES)] = ()

    @model_validator(mode="after")
    def _inherit_rulebook(self) -> Self:
        defaults = self.instrument_defaults
        if "rulebook" not in defaults.model_fields_set:
            self.instrument_defaults = defaults.model_copy(update={"rulebook": self.venue.rulebook})
        return self
