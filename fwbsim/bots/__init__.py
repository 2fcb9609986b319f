"""A FIX client for asyncio, and bots that quote and trade through it."""

from fwbsim.bots.bot import Bot, UnsuitedError
from fwbsim.bots.client import FixClient, LogonError
from fwbsim.bots.flow import Flow
from fwbsim.bots.instrument import Fill, Instrument, Quote
from fwbsim.bots.message import Fields, Message
from fwbsim.bots.providers import QuoteProvider, Specialist, Sponsor
from fwbsim.bots.quoting import QuotingBot
from fwbsim.bots.settings import ClientSettings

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
]
