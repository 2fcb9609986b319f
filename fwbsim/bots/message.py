"""The former place of `fwbsim.bots.fix.message`."""

from fwbsim.bots.fix.message import Value

__all__ = ["Value"]
