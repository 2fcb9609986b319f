"""The instruments on which cases run. A case names each by its role, such as SAP or SPEC."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from math import lcm
from typing import Final

from engine.basics.phases import CONTINUOUS_AUCTION_MODELS, Model
from engine.basics.prices import SCALE, Price, format_price
from engine.basics.settings import Instrument
from engine.basics.ticks import TickTable

INDEX: Final = "DAX"
DEFAULT_SYMBOL: Final = "SAP"
FINE: Final = "FINE"
CENT: Final = SCALE // 100

_STEPS_IN_A_PRICE: Final = 4_000  # At 200, the cases' prices lie 0.05 apart.
_FARTHEST_STEPS: Final = 120  # No case goes beyond 206.
_DYNAMIC_STEPS, _STATIC_STEPS = 80, 200  # At 200, 2 % and 5 %.


def decimal(price: Price) -> Decimal:
    return Decimal(format_price(price))


@dataclass(frozen=True, eq=False)
class Listing:
    instrument: Instrument
    quoted_by_client: bool = False
    """In the Continuous Auction; elsewhere both sides may quote."""

    @property
    def symbol(self) -> str:
        return self.instrument.symbol or self.instrument.isin

    @property
    def role(self) -> str:
        model = self.instrument.model
        who = "the client" if self.quoted_by_client else "the other side"
        return _MODELS[model] + f", quoted by {who}" * (model in CONTINUOUS_AUCTION_MODELS)

    @cached_property
    def tick(self) -> Price:
        """One that holds all around the reference price, where a table has several."""
        ticks, price = self.instrument.ticks, self.instrument.reference_price or 0
        tick = ticks.tick_at(price)
        reach = _FARTHEST_STEPS * max(tick, price // _STEPS_IN_A_PRICE)
        near = [start for start, _ in ticks.rows[1:] if abs(start - price) <= reach]
        return lcm(tick, *(ticks.tick_at(start - below) for start in near for below in (0, 1)))

    @property
    def reference(self) -> Price:
        return max(1, round((self.instrument.reference_price or 0) / self.tick)) * self.tick

    @property
    def step(self) -> Price:
        """What 0.05 is at a price of 200, in whole ticks."""
        return max(1, round(self.reference / _STEPS_IN_A_PRICE / self.tick)) * self.tick

    @property
    def lot(self) -> int:
        """The smallest quantity that trades."""
        lot = self.instrument.round_lot
        return -(-self.instrument.minimum_quantity // lot) * lot

    def ranges(self) -> dict[str, Decimal]:
        """As configuration keys: 2 % and 5 %, or more where the ticks are coarse."""
        if self.instrument.model in CONTINUOUS_AUCTION_MODELS:
            return {}
        steps = {"dynamic": _DYNAMIC_STEPS, "static": _STATIC_STEPS}
        if self.step * _STEPS_IN_A_PRICE == self.reference:
            percent = Decimal(100) / _STEPS_IN_A_PRICE
            return {f"{kind}_range_percent": n * percent for kind, n in steps.items()}
        return {f"{kind}_range_absolute": decimal(n * self.step) for kind, n in steps.items()}


_MODELS: Final = {
    Model.CONTINUOUS: "continuous trading",
    Model.MINI_AUCTION: "Mini Auction",
    Model.AUCTION: "auctions only",
    Model.MARKET_MAKER: "market-maker model",
    Model.SPECIALIST: "Specialist model",
}
_ROWS: Final = [
    ("SAP", "DE0007164600", Model.CONTINUOUS),
    ("SIE", "DE0007236101", Model.CONTINUOUS),
    ("MINI", "DE000FWBC010", Model.MINI_AUCTION),
    ("AUCT", "DE000FWBC028", Model.AUCTION),
    ("MAKER", "DE000FWBC036", Model.MARKET_MAKER),
    ("SPEC", "DE000FWBC044", Model.SPECIALIST),
    ("MYMAKER", "DE000FWBC051", Model.MARKET_MAKER),
    ("MYSPEC", "DE000FWBC069", Model.SPECIALIST),
    (FINE, "DE000FWBC077", Model.CONTINUOUS),
]
LISTINGS: Final = {
    symbol: Listing(
        Instrument(
            isin=isin,
            symbol=symbol,
            product_id=5001 + number,
            instrument_id=2_500_001 + number,
            model=model,
            reference_price=40 * CENT if symbol == FINE else 200 * SCALE,
            ticks=TickTable.flat(CENT // 100 if symbol == FINE else CENT),
            minimum_quantity=7 if symbol == FINE else 1,
        ),
        quoted_by_client=symbol.startswith("MY"),
    )
    for number, (symbol, isin, model) in enumerate(_ROWS)
}


@dataclass(frozen=True)
class Cast:
    """What a run's venue has to offer the cases."""

    roles: Mapping[str, Listing]
    listings: Mapping[str, Listing]
    """By symbol."""
    sessions: Mapping[str, str] = field(default_factory=dict)
    """The CompIDs of the client's further sessions, by role: `second`, `drop_copy`."""

    @property
    def is_own(self) -> bool:
        return self.roles is not LISTINGS

    def names(self) -> dict[str, str]:
        """All that a scenario may call an instrument, and the symbol or role that it means."""
        by_isin = {item.instrument.isin: symbol for symbol, item in self.listings.items()}
        return {name: name for name in [*LISTINGS, *self.listings]} | by_isin


BUILT_IN: Final = Cast(LISTINGS, LISTINGS)


def cast_of(listings: Iterable[Listing], sessions: Mapping[str, str]) -> Cast:
    """Each role goes to the first instrument that can play it. FINE may double."""
    by_symbol: dict[str, Listing] = {}
    for listing in listings:
        by_symbol.setdefault(listing.symbol, listing)
    roles: dict[str, Listing] = {}
    for role, like in LISTINGS.items():
        for listing in by_symbol.values():
            free = listing.tick < CENT if role == FINE else listing not in roles.values()
            if listing.role == like.role and free:
                roles[role] = listing
                break
    return Cast(roles if by_symbol else LISTINGS, by_symbol or LISTINGS, sessions)


def lacking(role: str) -> str:
    """What a venue lacks that has nothing for this role."""
    if role == FINE:
        return "an instrument with a tick under 0.01"
    return f"{'a second' if role == 'SIE' else 'an'} instrument ({LISTINGS[role].role})"
