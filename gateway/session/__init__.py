"""The FIX session layer, without I/O. Each part calls only those below it.

| Part         | Is                                                                            |
|--------------|-------------------------------------------------------------------------------|
| Acceptor     | The door for the transport: admits Logons, shares out the time, tells the taps |
| Connection   | One socket: reads it, writes it, and slows a client that is behind             |
| Inbound      | The rules for each message from a client that is logged on                     |
| Application  | What stands behind a session, such as a dialect                                |
| Session      | What outlives a connection: the numbers, and sending                           |
| Conversation | What lasts one connection: queued output, heartbeats, a gap, how it ended      |

Nothing calls upward. A session leaves its news on the `Agenda`, and its output in the
conversation; the acceptor and the connection collect them.
"""

from gateway.session.acceptor import Acceptor, RefusedLogon
from gateway.session.application import Application
from gateway.session.reasons import BusinessRejectReason, DisconnectReason, LogonRefused
from gateway.session.session import Session
from gateway.session.settings import SessionLimits, SessionSettings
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
    "Tap",
    "mask_passwords",
]
