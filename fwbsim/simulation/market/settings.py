"""The settings of a market, and the named ones."""

from datetime import time
from pathlib import Path
from typing import Annotated, Any, Final

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from fix_specs.textfile import UnreadableFile, read_text
from fwbsim.simulation.errors import SimulationError
from gateway.config.reading import ConfigError, read_toml, suggestion, validated
from gateway.config.values import TimeOfDay
from gateway.validation import not_boolean

MAX_TRADES: Final = 200_000  # A day.
_MAX_FILE_BYTES: Final = 1 << 20

_Number = Annotated[float, BeforeValidator(not_boolean)]
_Change = Annotated[_Number, Field(ge=-90, le=100)]
_Share = Annotated[_Number, Field(ge=0, le=100)]
_Delay = Annotated[_Number, Field(ge=0, le=600_000)]


class MarketSettings(BaseModel):
    """The defaults are the market `normal`: SAP on Xetra on 21 March 2018."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    # The fair value and the turnover, unless a recording gives them.
    volatility_bp: Annotated[_Number, Field(ge=0, le=200)] = 4
    trades: Annotated[_Number, Field(ge=1, le=MAX_TRADES)] = 8_500
    trade_value: Annotated[_Number, Field(gt=0, le=1e9)] = 14_000
    trend_percent: _Change = 0
    gap_percent: _Change = 0
    jump_percent: _Change = 0
    jump_seconds: Annotated[_Number, Field(ge=0, le=3_600)] = 0
    jump_at: TimeOfDay | None = None
    either_way: bool = False

    # The other members.
    spread_bp: Annotated[_Number, Field(gt=0, le=2_000)] | None = None
    rival_reaction_ms: _Delay = 100
    informed_percent: _Share = 60
    informed_reaction_ms: _Delay = 100
    customer_percent: Annotated[_Share, Field(gt=0)] = 5
    customer_tolerance_bp: Annotated[_Number, Field(gt=0, le=2_000)] = 30
    operator_seconds: Annotated[_Number, Field(ge=1, le=3_600)] = 60

    # A warrant or certificate.
    leverage: Annotated[_Number, Field(gt=0, le=100)] = 1
    strike: Annotated[_Number, Field(gt=0)] | None = None
    implied_volatility_percent: Annotated[_Number, Field(ge=1, le=300)] = 25

    # The strategy's own lines and costs.
    feed_delay_ms: _Delay = 200
    latency_ms: Annotated[_Number, Field(ge=0, le=2_000)] = 10
    fee_bp: Annotated[_Number, Field(ge=-100, le=100)] = 0.3


NAMED: Final[dict[str, dict[str, float | bool | time]]] = {
    "normal": {},
    "calm": {"volatility_bp": 2, "trades": 5_000},
    "trend": {"trend_percent": 4, "either_way": True},
    "news": {"jump_percent": 3, "either_way": True},
    "crash": {"jump_percent": -10, "jump_seconds": 180},
    "gap": {"gap_percent": 5, "either_way": True},
    "thin": {"volatility_bp": 10, "trades": 350, "trade_value": 2_500},
}


def market_settings(name_or_file: str, **overrides: float | None) -> MarketSettings:
    """A file starts from the market that its key `base` names. An override of None is none."""
    keys: dict[str, Any] = {}
    base: object = name_or_file
    try:
        if name_or_file.lower() not in NAMED and _is_path(name_or_file):
            keys = read_toml(read_text(name_or_file, _MAX_FILE_BYTES), name_or_file)
            base = keys.pop("base", "normal")
        if (name := str(base).lower()) not in NAMED:
            hint = suggestion(name, NAMED)
            raise SimulationError(f"there is no market {base!r}{hint}")
        given = {key: value for key, value in overrides.items() if value is not None}
        return validated(MarketSettings, NAMED[name] | keys | given, name_or_file)
    except (ConfigError, UnreadableFile) as error:
        raise SimulationError(error) from None


def _is_path(text: str) -> bool:
    return not text.isidentifier() or Path(text).exists()
