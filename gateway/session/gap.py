"""A gap in the client's numbers: what is held back, and when we ask for a resend."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from fix_specs import msg_types, tags
from gateway.wire import Message, field

if TYPE_CHECKING:
    from gateway.session.session import Session

GRACE_SECONDS = 1
"""How long we wait before asking for messages that may well be on their way."""


class Gap:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._acceptor = session.acceptor
        self.forget()

    def forget(self) -> None:
        self.held: dict[int, Message | None] = {}
        """By number. None is a message that was acted on at once and only waits to be counted."""
        self.ask_at = math.inf
        self._held_bytes = 0
        self._highest = 0
        self._asked_through = 0
        self._patient_until = 0.0

    @property
    def is_open(self) -> bool:
        return bool(self._highest or self.held)

    def too_high(self, number: int, message: Message | None, *, grace: bool = False) -> None:
        """Hold a message back if there is room, and ask for the gap unless we already have."""
        limits = self._acceptor.limits
        if len(self.held) < limits.held_back_messages and self._held_bytes < limits.held_back_bytes:
            self.keep(number, message)
        self._highest = max(self._highest, number)
        asked = self._asked_through >= self._session.next_in
        if not asked or self._acceptor.now() >= self._patient_until:
            if grace:
                self._ask_soon()
            else:
                self.ask()

    def keep(self, number: int, message: Message | None) -> None:
        if number not in self.held:
            self.held[number] = message
            self._held_bytes += len(message.raw) if message else 0

    def take(self, number: int) -> Message | None:
        message = self.held.pop(number)
        self._held_bytes -= len(message.raw) if message else 0
        return message

    def drop_passed(self) -> None:
        """The expected number has jumped: what it passed will never be due."""
        for number in [number for number in self.held if number < self._session.next_in]:
            self.take(number)

    def progressed(self) -> None:
        next_in = self._session.next_in
        self._patient_until = self._acceptor.now() + self._acceptor.limits.resend_patience_seconds
        self.ask_at = math.inf
        if next_in in self.held:
            return
        if next_in > self._highest:
            self.forget()
        elif next_in > self._asked_through:
            self._ask_soon()

    def ask(self) -> None:
        self.ask_at = math.inf
        self._asked_through = max(self._highest - 1, self._session.next_in)
        self._patient_until = self._acceptor.now() + self._acceptor.limits.resend_patience_seconds
        body = field(tags.BeginSeqNo, self._session.next_in) + field(tags.EndSeqNo, 0)
        self._session.send(msg_types.ResendRequest, body)

    def _ask_soon(self) -> None:
        self.ask_at = self._acceptor.now() + GRACE_SECONDS
        self._acceptor.wake_at(self.ask_at)
