"""A FIX client for asyncio that stays logged on."""

import asyncio
import os
import re
import ssl
import traceback
from collections import deque
from types import TracebackType
from typing import Any, Final, Self

from fwbsim.bots.fix import msg_types, tags
from fwbsim.bots.fix.line import Line
from fwbsim.bots.fix.message import Message
from fwbsim.bots.fix.number_file import NumberFile, NumberFileError
from fwbsim.bots.fix.session import MAX_KEPT, ClientSession, log
from fwbsim.bots.fix.settings import ClientSettings

MAX_UNSENT_BYTES: Final = 32 << 20

_BACK_OFF_SECONDS: Final = (0.05, 0.1, 0.2, 0.5, 1, 2, 5)
_TICK_SECONDS: Final = 0.1
_LOGOUT_SECONDS: Final = 2
_EXPECTING: Final = re.compile(r"too low, expecting (\d+)")


class LogonError(ConnectionError):
    """The venue is not there or has refused the Logon. The text is one line and names the cause."""


class _NumbersMendedError(LogonError):
    """The numbers did not fit and have been set right, so another Logon may follow at once."""


class FixClient(ClientSession):
    """Use `async with`, or `start` and `stop`. The keywords are those of `ClientSettings`.

    An exception in an `on_` method ends the client. It is logged at once, and raised by whatever
    awaits the client.
    """

    def __init__(self, comp_id: str, **settings: Any) -> None:
        super().__init__(ClientSettings(comp_id=comp_id, **settings))
        self._inbox: deque[Message] = deque(maxlen=MAX_KEPT)
        self._changed = asyncio.Event()
        self._task: asyncio.Task[None] | None = None
        self._venue_line: Line | None = None
        self._overdue_timer: asyncio.TimerHandle | None = None
        self._traceback: TracebackType | None = None
        self._logon_by = 0.0
        self._reading = False
        self._cause = ""  # Why the last connection ended.
        self._stopping = self._inbox_overflowed = False
        self._logons = self._pings = self._answered_ping = 0
        self._reset_due = True
        self._file: NumberFile | None = None
        if self.settings.state_file:
            session = f"{comp_id}->{self.settings.target_comp_id}"
            self._file = NumberFile(self.settings.state_file, session)
            if numbers := self._file.load():
                (self.next_in, self.next_out), self._reset_due = numbers, False

    # What a subclass hears

    def on_logon(self) -> None:
        """After every Logon. What was missed meanwhile follows through `on_message`."""

    def on_message(self, message: Message) -> None:
        """By default, keep the message for `receive`."""
        if len(self._inbox) == MAX_KEPT and not self._inbox_overflowed:
            self._inbox_overflowed = True
            log.warning("%d messages wait for `receive`; the oldest are dropped", MAX_KEPT)
        self._inbox.append(message)

    def on_disconnect(self, cause: str) -> None:
        """A logged-on connection has ended."""

    def on_numbers_lost(self) -> None:
        """The venue has forgotten the session, as after a fresh start. It begins again at 1."""

    def _after_read(self) -> None:
        """All that one read brought has been handled."""

    # Starting and stopping

    async def start(self) -> None:
        """Log on, and from then on keep the session alive. Raises LogonError."""
        if self._task and not self._task.done():
            raise RuntimeError(f"{self.settings.comp_id} has been started already")
        logons, self._stopping = self._logons, False
        self._changed, self._overdue_timer = (
            asyncio.Event(),
            None,
        )  # The loop may be another by now.
        self._task = asyncio.create_task(self._stay_logged_on())
        self._task.add_done_callback(self._task_ended)
        try:
            while self._logons == logons:
                await self._next_change()
        except asyncio.CancelledError:
            self._task.cancel()
            raise

    async def stop(self) -> None:
        """Log out and wait briefly for the answer."""
        task, self._stopping = self._task, True
        if task is None:
            return
        if self.logged_on:
            if not self._logging_out:
                self.send_logout()
            await asyncio.wait([task], timeout=_LOGOUT_SECONDS)
        task.cancel()
        await asyncio.wait([task])
        self._task = None
        self._raise_failure(task)

    async def wait_closed(self) -> None:
        """Return once the client has stopped, or has lost the line and is not to reconnect."""
        if task := self._task:
            await asyncio.wait([task])
            self._raise_failure(task)

    async def __aenter__(self) -> Self:
        await self.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.stop()

    # Waiting

    async def receive(self, *types: str, timeout: float | None = 10) -> Message:
        """Take the oldest message of one of these types, or of any. Others stay in the queue."""
        try:
            async with asyncio.timeout(timeout):
                while True:
                    for message in self._inbox:
                        if not types or message.type in types:
                            self._inbox.remove(message)
                            return message
                    await self._next_change()
        except TimeoutError:
            wanted = f"35={' or '.join(types)}" if types else "message"
            last = f"; the last one was {self._inbox[-1]}" if self._inbox else ""
            raise TimeoutError(f"no {wanted} within {timeout} seconds{last}") from None

    async def ping(self) -> None:
        """Return once the venue has handled all that was sent, and its answers are handled here.

        If the line is down, this waits for the next logon and its recovery.
        """
        wanted = self._pings + 1
        asked: tuple[int, ...] = ()
        while self._answered_ping < wanted:
            if self.logged_on and self.next_in > self._gap_until:
                # A new line, or a gap on either side, may have cost the answer.
                line = self._logons, self._gap_until, self._gap_fills
                if asked != line:
                    asked, self._pings = line, self._pings + 1
                    self.send_test_request(f"ping-{self._pings}")
            await self._next_change()

    def _on_heartbeat(self, message: Message) -> None:
        if answer := re.fullmatch(r"ping-(\d+)", message.get(tags.TestReqID)):
            self._answered_ping = max(self._answered_ping, min(int(answer[1]), self._pings))

    async def _next_change(self) -> None:
        task = self._task
        if task and task.done():
            self._raise_failure(task)
        if task is None or task.done():
            why = f": {self._cause}" if self._cause and not self._stopping else ""
            raise ConnectionError(f"{self.settings.comp_id} is not logged on{why}")
        await self._changed.wait()

    def _task_ended(self, task: asyncio.Task[None]) -> None:
        error = None if task.cancelled() else task.exception()
        if error:
            self._traceback = error.__traceback__
        if error and not isinstance(error, LogonError | NumberFileError):
            place = traceback.extract_tb(error.__traceback__)[-1]
            where = f"{place.filename}, line {place.lineno}"
            log.error("%s has stopped: %r in %s", self.settings.comp_id, error, where)
        self._notify()

    def _raise_failure(self, task: asyncio.Task[None]) -> None:
        """A task gives its traceback only to the first who asks."""
        if error := None if task.cancelled() else task.exception():
            raise error.with_traceback(self._traceback or error.__traceback__)

    def _notify(self) -> None:
        self._changed.set()
        self._changed.clear()

    # The line

    def write(self, message: Message) -> None:
        self._save_numbers()
        self.write_bytes(message.encode())

    def write_bytes(self, data: bytes) -> None:
        if self._venue_line and not (transport := self._venue_line.transport).is_closing():
            transport.write(data)
            if transport.get_write_buffer_size() > MAX_UNSENT_BYTES:
                transport.abort()
                self.disconnect(f"the venue has left more than {MAX_UNSENT_BYTES} bytes unread")

    def disconnect(self, cause: str = "the client dropped the line") -> None:
        line, self._venue_line, self.logged_on = self._venue_line, None, False
        if line:
            self._cause = cause
            line.close(cause)

    def _save_numbers(self) -> None:
        if self._file and not self._reset_due:
            self._file.save(self.next_in, self.next_out)

    async def _stay_logged_on(self) -> None:
        """Only the first Logon's failure is raised; after that the venue is expected back."""
        at_start, failures, reported = self._logons, 0, ""
        loop, name = asyncio.get_running_loop(), self.settings.comp_id
        while True:
            began = loop.time()
            try:
                await self._converse()
                problem = f"{name} is disconnected: {self._cause}"
                if loop.time() - began > _BACK_OFF_SECONDS[failures]:
                    failures = 0
            except LogonError as error:
                problem = str(error)
                mended = isinstance(error, _NumbersMendedError) and failures < 3
                if not mended and (self._logons == at_start or not self.settings.reconnect):
                    raise
            else:
                if self._stopping or not self.settings.reconnect:
                    return
            if problem != reported:
                log.info("%s; trying again", reported := problem)
            await asyncio.sleep(_BACK_OFF_SECONDS[failures])
            failures = min(failures + 1, len(_BACK_OFF_SECONDS) - 1)

    async def _converse(self) -> None:
        """One connection, from the Logon to its end."""
        self._logon_by = asyncio.get_running_loop().time() + self.settings.logon_seconds
        line = self._venue_line = await self._connect()
        logons = self._logons
        try:
            self._begin_connection()
            reset = self._reset_due or self.settings.reset_on_logon
            if reset:
                self._reset_numbers()
            self.send_logon(reset)
            self._watch_overdue()
            self.disconnect(await line.ended)
        finally:
            self.disconnect("the client stopped")
            if self._logons > logons:
                self.on_disconnect(self._cause)
            self._notify()
        if self._logons == logons:
            hint = "is this the FIX port" + ("" if self.settings.tls else ", and one without TLS")
            raise LogonError(f"{self._address} sent no Logon ({self._cause}); {hint}?")

    async def _connect(self) -> Line:
        settings, connect = self.settings, asyncio.get_running_loop().create_connection
        try:
            async with asyncio.timeout_at(self._logon_by):
                _, line = await connect(
                    lambda: Line(self._take_read), settings.host, settings.port, ssl=settings.tls
                )
            return line
        except ConnectionRefusedError:
            cause = "nothing listens there; is `fwbsim serve` running?"
        except TimeoutError:
            cause = f"no answer within {settings.logon_seconds:g} seconds"
        except ssl.SSLCertVerificationError as error:
            cause = f"its certificate is not trusted: {error.verify_message}"
        except ssl.SSLError as error:
            cause = f"the TLS handshake failed ({error.reason}); does this port speak TLS?"
        except UnicodeError:
            cause = "that is no host name"
        except OSError as error:
            known = error.errno is not None and error.errno > 0
            cause = os.strerror(error.errno or 0) if known else str(error) or "it closed the line"
        raise LogonError(f"cannot connect to {self._address}: {cause}")

    def _take_read(self, messages: list[Message]) -> None:
        """What one read has brought. A tick brings nothing."""
        self._reading = True
        try:
            for message in messages:
                if self.logged_on:
                    self.receive_from_wire(message)
                elif self._venue_line:
                    self._take_logon_answer(message)
        finally:
            self._reading = False
        if self.logged_on:
            self._after_read()
        if self.logged_on:
            self._keep_alive()
        elif asyncio.get_running_loop().time() > self._logon_by:
            self.disconnect(f"no answer within {self.settings.logon_seconds:g} seconds")
        self._save_numbers()
        self._notify()
        self._watch_overdue()

    def _watch_overdue(self) -> None:
        """Tick for as long as anything can become overdue."""
        awaiting = not self.logged_on or self.next_in <= self._gap_until
        if (
            self._venue_line
            and not self._overdue_timer
            and (awaiting or self.settings.heartbeat_seconds)
        ):
            self._overdue_timer = asyncio.get_running_loop().call_later(
                _TICK_SECONDS, self._check_overdue
            )

    def _check_overdue(self) -> None:
        self._overdue_timer = None
        if self._venue_line:
            self._venue_line.data_received(b"")

    def _take_logon_answer(self, answer: Message) -> None:
        name = self.settings.comp_id
        if answer.type != msg_types.Logon:
            self.next_out -= 1  # The venue has not counted it.
            text = answer.get(tags.Text, f"it answered with 35={answer.type} and no reason")
            refused = f"{self._address} refused the Logon of {name}: {' '.join(text.split())}"
            if expecting := _EXPECTING.search(text):
                self.next_out = int(expecting[1])
                raise _NumbersMendedError(refused)
            raise LogonError(refused)
        if answer.number < self.next_in:
            # Going on would have the venue ask for, and take, every old order again.
            self._reset_due = True
            self.on_numbers_lost()
            raise _NumbersMendedError(f"{self._address} has forgotten the numbers of {name}")
        self.logged_on, self._reset_due = True, False
        self._logons += 1
        log.info("%s is logged on to %s", name, self._address)
        self.receive_from_wire(answer)
        self.on_logon()

    @property
    def _address(self) -> str:
        return f"{self.settings.host}:{self.settings.port}"
