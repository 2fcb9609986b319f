"""The FIX session layer, without I/O."""

from gateway.session.acceptor import Acceptor, RefusedLogon
from gateway.session.application import Application
from gateway.session.reasons import BusinessRejectReason, DisconnectReason, LogonRefused
from gateway.session.session import Session
from gateway.session.settings import SessionLimits, SessionSettings
from gateway.session.store import SessionStore
from gateway.session.taps import Direction, Tap, mask_passwords

__all__ = [
    "Acceptor",
    "Application",
    "BusinessRejectReason",
    "Direction",
    "DisconnectReason",
    "LogonRefused",
    "RefusedLogon",
    "Session",
    "SessionLimits",
    "SessionSettings",
    "SessionStore",
    "Tap",
    "mask_passwords",
]
