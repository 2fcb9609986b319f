"""The `standard` dialect: FIX 4.2, 4.4 and 5.0 SP2 as a stock engine knows them."""

from gateway.dialects.standard.application import StandardApplication
from gateway.dialects.standard.common.listings import Listings
from gateway.dialects.standard.held import HeldEvents
from gateway.dialects.standard.market_data.publisher import Publisher

__all__ = ["HeldEvents", "Listings", "Publisher", "StandardApplication"]
