"""A FIX client for asyncio, and bots that quote and trade through it."""

from fwbsim.bots.bot import Bot, UnsuitedError
from fwbsim.bots.fix.client import FixClient, LogonError
from fwbsim.bots.fix.message import Fields, Message, Value
from fwbsim.bots.fix.settings import ClientSettings
from fwbsim.bots.flow import Flow
from fwbsim.bots.instrument import Fill, Instrument, Quote
from fwbsim.bots.providers import QuoteProvider, Specialist, Sponsor
from fwbsim.bots.quoting import QuotingBot

__all__ = [
    "Bot",
    "ClientSettings",
    "Fields",
    "Fill",
    "FixClient",
    "Flow",
    "Instrument",
    "LogonError",
    "Message",
    "Quote",
    "QuoteProvider",
    "QuotingBot",
    "Specialist",
    "Sponsor",
    "UnsuitedError",
    "Value",
]
