"""What is configured for a session that trades, besides what its session layer needs."""

from dataclasses import dataclass
from typing import Literal

from engine.orders import Capacity


@dataclass(frozen=True, kw_only=True)
class TradingSettings:
    member: str
    dialect: Literal["standard", "t7"] = "standard"
    drop_copy: bool = False
    """Read-only: it gets a copy of each report on the member's orders."""
    throttle: int | None = None
    """Application messages in any one second of the wall clock."""
    default_capacity: Capacity = Capacity.CUSTOMER
    cancel_on_disconnect: bool = False
    """Whether persistent orders, too, go when the session drops."""
    reset_daily: bool = False
    """Log out at the start of each trading date, and start both sequence numbers again at 1."""
    last_update_time: bool = True
    """Whether a FIX 5.0 SP2 snapshot has tag 779, which newer dictionaries require and older
    ones forbid."""
    security_list_details: bool = True
    """Whether a FIX 5.0 SP2 SecurityList has 969, 561 and 562, on whose order engines differ."""
    exec_inst_list: bool = True
    """Whether a report's ExecInst may have several values, which QuickFIX/Go rejects."""
