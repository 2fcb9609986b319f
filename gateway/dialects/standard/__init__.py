"""The `standard` dialect: FIX 4.2, 4.4 and 5.0 SP2 as a stock engine knows them."""

from gateway.dialects.standard.application import StandardApplication

__all__ = ["StandardApplication"]
