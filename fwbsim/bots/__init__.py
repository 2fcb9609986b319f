"""A FIX client for asyncio, and bots that quote and trade through it."""

from fwbsim.bots.client import FixClient, LogonError
from fwbsim.bots.message import Fields, Message
from fwbsim.bots.settings import ClientSettings

__all__ = ["ClientSettings", "Fields", "FixClient", "LogonError", "Message"]
