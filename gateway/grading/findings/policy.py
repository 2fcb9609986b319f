"""What a grader is told beyond the traffic."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple


class Listing(NamedTuple):
    symbol: str
    isin: str
    currency: str
    product_id: int | None = None
    instrument_id: int | None = None


@dataclass(frozen=True)
class Policy:
    strict: bool = False
    """What the venue tolerates fails too."""
    dialect: str | None = None
    """None leaves it to the traffic."""
    listings: Sequence[Listing] = ()
    """The venue's instruments. Without them, only those in its reports are known."""
    required_tags: Mapping[bytes, Sequence[int]] = field(default_factory=dict)
    """A firm's own rules, by MsgType."""
    scripted: bool = False
    """The client acts only when asked, after it has answered a TestRequest. So it has read all
    before that, and no reset of the venue or of the numbers frees a ClOrdID."""
