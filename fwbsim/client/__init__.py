"""A typed client of the control API. It imports nothing of the venue itself."""

from fwbsim.client.answers import (
    Book,
    Clock,
    Entered,
    Faults,
    Indicative,
    Instrument,
    Level,
    Order,
    RefusedLogon,
    Session,
    Trade,
)
from fwbsim.client.control import ControlClient
from fwbsim.client.http import ControlError

__all__ = [
    "Book",
    "Clock",
    "ControlClient",
    "ControlError",
    "Entered",
    "Faults",
    "Indicative",
    "Instrument",
    "Level",
    "Order",
    "RefusedLogon",
    "Session",
    "Trade",
]
