"""Who a client is, and where its venue listens."""

import ssl
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final

from fwbsim.bots.fix.message import Value

BEGIN_STRINGS: Final = ("FIX.4.2", "FIX.4.4", "FIXT.1.1")


@dataclass(frozen=True, kw_only=True)
class ClientSettings:
    comp_id: str
    host: str = "127.0.0.1"
    port: int = 9878
    target_comp_id: str = "XETR"
    begin_string: str = "FIX.4.4"
    password: str | None = field(default=None, repr=False)
    logon_fields: Mapping[int, Value] = field(default_factory=dict, repr=False)
    heartbeat_seconds: int = 30
    logon_seconds: float = 10
    """How long connecting and logging on may take."""
    reconnect: bool = True
    reset_on_logon: bool = False
    """Otherwise only the first Logon resets the numbers, and with a `state_file` not even that."""
    state_file: Path | str | None = None
    """Keeps the sequence numbers, so that a restarted client gets what it missed."""
    tls: ssl.SSLContext | None = None

    def __post_init__(self) -> None:
        if self.begin_string not in BEGIN_STRINGS:
            allowed = ", ".join(BEGIN_STRINGS)
            raise ValueError(f"the BeginString is {self.begin_string!r}, not one of {allowed}")
        if not 0 < self.port < 65536:
            raise ValueError(f"the port is {self.port}; it must be from 1 to 65535")
        if self.heartbeat_seconds < 0:
            raise ValueError("the heartbeat interval must not be negative")
        for name in (self.comp_id, self.target_comp_id):
            if not name or not name.isprintable():
                raise ValueError(f"the CompID {name!r} must be printable and not empty")
