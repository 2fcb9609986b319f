"""One judge for each thing that a client can be asked to do. Each returns or raises a Failure."""

from collections.abc import Awaitable, Callable
from typing import Final

from fwbsim.certify.judge import inquiries, orders, quotes, session
from fwbsim.certify.scenarios.model import Arguments
from fwbsim.certify.stage.scene import Scene

JUDGES: Final[dict[str, Callable[[Scene, Arguments], Awaitable[None]]]] = {
    "buy": orders.enter,
    "sell": orders.enter,
    "close_position": orders.enter,
    "send_again": orders.send_again,
    "replace": orders.replace,
    "cancel": orders.cancel,
    "cancel_open": orders.cancel_open,
    "mass_cancel": orders.mass_cancel,
    "status": inquiries.status,
    "mass_status": inquiries.mass_status,
    "security_list": inquiries.security_list,
    "security_status": inquiries.security_status,
    "session_status": inquiries.session_status,
    "subscribe": inquiries.subscribe,
    "unsubscribe": inquiries.unsubscribe,
    "quote": quotes.quote,
    "mass_quote": quotes.mass_quote,
    "cancel_quote": quotes.cancel_quote,
    "request_quote": quotes.request_quote,
    "best_execution": quotes.file_best_execution,
    "freeze": quotes.freeze,
    "unfreeze": quotes.unfreeze,
    "logon": session.logon,
    "logout": session.logout,
    "trader_logon": session.trader_logon,
    "trader_logout": session.trader_logout,
    "heartbeat": session.heartbeat,
    "test_request": session.test_request,
    "resend_request": session.resend_request,
    "answer_test_request": session.answer_test_request,
    "answer_resend_request": session.answer_resend_request,
    "answer_logout": session.answer_logout,
    "hang_up": session.hang_up,
}
