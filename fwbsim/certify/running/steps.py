"""A step as test code reads it. These types are what the OpenAPI document shows."""

from enum import StrEnum
from typing import Annotated, Literal, Required

from pydantic import ConfigDict, Field, with_config
from typing_extensions import TypedDict  # Pydantic needs this one before Python 3.12.

from engine.orders import (
    BookType,
    Capacity,
    Condition,
    OrderType,
    QuoteType,
    Restriction,
    SelfMatch,
    Validity,
)
from fwbsim.certify.scenarios import words
from fwbsim.certify.scenarios.grammar import FORMS
from fwbsim.certify.scenarios.model import Subject
from fwbsim.certify.stage.scene import Prompt
from gateway.control.types import View

_FIELDS = [
    name for kinds in (words.QUANTITIES, words.PRICES) for names in kinds.values() for name in names
]
Action = StrEnum("Action", [*FORMS[Subject.CLIENT], "wait", "finished"])  # type: ignore[misc]
ValueField = StrEnum("ValueField", [*dict.fromkeys(_FIELDS), words.TRADING.field])  # type: ignore[misc]


class StepInstrument(TypedDict, total=False):
    """An index has only its symbol."""

    symbol: Required[str]
    isin: str
    currency: str
    product_id: int | None
    instrument_id: int | None


class StepSession(TypedDict):
    role: Literal["second", "drop_copy"]
    comp_id: str


_From = TypedDict("_From", {"from": str})


class StepValue(_From, total=False):
    """A value that the client must know from its messages. `from` is the name of an order or quote,
    or `market`, `own_account` or `own_quote`."""

    field: Required[ValueField]
    first_cl_ord_id: str
    symbol: str
    among: list[StepInstrument]


_As = TypedDict("_As", {"as": str}, total=False)
_Decimal = Annotated[str, Field(pattern=r"^[0-9]+(\.[0-9]+)?$")]
_Quantity = int | StepValue
_Price = _Decimal | StepValue


@with_config(ConfigDict(extra="forbid"))
class StepArguments(_As, total=False):
    """The options of the scenario format. Each action has only those that it takes."""

    instrument: StepInstrument | StepValue
    instruments: list[StepInstrument]
    session: StepSession
    order: str
    first_cl_ord_id: str
    side: Literal["buy", "sell"]
    type: OrderType
    quantity: _Quantity
    open: _Quantity
    price: _Price
    stop: _Price
    stop_limit: _Price
    trail: _Decimal
    trail_percent: _Decimal
    reference: StepInstrument
    level: _Decimal
    direction: Literal["up", "down"]
    peak: _Quantity
    discovery_limit: _Price
    minimum: _Quantity
    validity: Validity
    expire_date: Annotated[str, Field(json_schema_extra={"format": "date"})]
    condition: Condition
    restriction: Restriction
    book: BookType
    sweep: bool
    capacity: Capacity
    customer: str
    persistent: bool
    self_match_id: str
    self_match: SelfMatch
    unmarked: bool
    depth: int
    updates: Literal["incremental", "full", "none"]
    trades: bool
    bid: _Price
    bid_size: _Quantity
    ask: _Price
    ask_size: _Quantity
    kind: QuoteType
    improvement: _Decimal
    size: _Quantity
    reserve: _Quantity
    reset: bool
    user: str
    verdict: Literal["passed", "failed", "incomplete"]


class StepView(View):
    id: int
    """Rises with each step. Pass it as `after` to get the next."""
    action: Action
    """A `client` step of the scenario format; or `wait`, or `finished`."""
    automatic: bool = False
    """A FIX engine does it by itself."""
    case: str | None = None
    attempt: int = 1
    """Rises when the case is tried again. Names and positions then start afresh."""
    prompt: str
    arguments: StepArguments = {}  # noqa: RUF012

    @classmethod
    def of(cls, prompt: Prompt) -> "StepView":
        return cls.model_validate(
            vars(prompt) | {"prompt": prompt.text, "automatic": prompt.automatic}
        )
