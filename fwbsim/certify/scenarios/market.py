"""The venue on which every case runs: one client, one other member, an instrument a role."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, Final

OTHER: Final = "OTHER"
"""The member that plays the other side."""
MEMBER: Final = "CANDIDATE"
USER: Final = "101"
INDEX: Final = "DAX"
REFERENCE_PRICE: Final = 200


@dataclass(frozen=True)
class Listing:
    symbol: str
    isin: str
    product_id: int
    instrument_id: int
    role: str
    settings: dict[str, Any]


_XETRA: Final[dict[str, Any]] = {
    "dynamic_range_percent": 2,
    "static_range_percent": 5,
    "designated_sponsors": [MEMBER, OTHER],
}
_CONTINUOUS: Final = _XETRA | {"model": "continuous", "best_executors": [MEMBER, OTHER]}

_ROWS: Final[list[tuple[str, str, str, dict[str, Any]]]] = [
    ("SAP", "DE0007164600", "continuous trading", _CONTINUOUS),
    ("SIE", "DE0007236101", "continuous trading", _CONTINUOUS),
    ("MINI", "DE000FWBC010", "Mini Auction", _XETRA | {"model": "mini_auction"}),
    ("AUCT", "DE000FWBC028", "auctions only", _XETRA | {"model": "auction"}),
    (
        "MAKER",
        "DE000FWBC036",
        "market-maker model, quoted by the other side",
        {"model": "market_maker", "quote_provider": OTHER},
    ),
    (
        "SPEC",
        "DE000FWBC044",
        "Specialist model, quoted by the other side",
        {"model": "specialist", "specialist": OTHER},
    ),
    (
        "MYMAKER",
        "DE000FWBC051",
        "market-maker model, quoted by the client",
        {"model": "market_maker", "quote_provider": MEMBER},
    ),
    (
        "MYSPEC",
        "DE000FWBC069",
        "Specialist model, quoted by the client",
        {"model": "specialist", "specialist": MEMBER},
    ),
]
LISTINGS: Final = {
    symbol: Listing(symbol, isin, 5001 + number, 2_500_001 + number, role, settings)
    for number, (symbol, isin, role, settings) in enumerate(_ROWS)
}
DEFAULT_SYMBOL: Final = "SAP"


@dataclass(frozen=True)
class Identity:
    """How the client logs on."""

    comp_id: str = "BROKER1"
    venue_comp_id: str = "XETR"
    dialect: str = "standard"
    password: str | None = None


def configuration(identity: Identity, start: datetime) -> dict[str, Any]:
    """There is no schedule: the cases move the phases and the clock."""
    session = {"comp_id": identity.comp_id, "member": MEMBER, "dialect": identity.dialect}
    return {
        "venue": {"comp_id": identity.venue_comp_id},
        "clock": {"mode": "manual", "start": start},
        "members": [
            {"id": MEMBER, "users": [USER], "best_executor": OTHER},
            {"id": OTHER, "best_executor": MEMBER},
        ],
        "sessions": [session | ({"password": identity.password} if identity.password else {})],
        "instruments": [
            {
                "isin": listing.isin,
                "symbol": listing.symbol,
                "product_id": listing.product_id,
                "instrument_id": listing.instrument_id,
                "reference_price": REFERENCE_PRICE,
                **listing.settings,
            }
            for listing in LISTINGS.values()
        ],
    }
