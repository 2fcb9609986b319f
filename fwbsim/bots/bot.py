"""A client that follows instruments: their reference data, phase, book and its own fills."""

import asyncio
import contextlib
import signal
import sys
import time
from collections import deque
from collections.abc import Iterable
from datetime import UTC, datetime
from decimal import Decimal
from itertools import count
from typing import Any, ClassVar, Final

from fwbsim.bots import dialect, msg_types, tags
from fwbsim.bots.client import FixClient, LogonError
from fwbsim.bots.instrument import Fill, Instrument, Side
from fwbsim.bots.message import Fields, Message
from fwbsim.bots.number_file import NumberFileError
from fwbsim.bots.session import MAX_KEPT, log

MAX_INSTRUMENTS: Final = 200

_ENDED: Final = frozenset("248C")  # OrdStatus: filled, cancelled, rejected, expired.


class UnsuitedError(ValueError):
    """The bot cannot work in an instrument that it was given, or finds none in which it can."""


class Bot(FixClient):
    """It acts on events and never on the time of day, so it suits any clock of the venue's."""

    depth: ClassVar[int] = 5
    """Price levels a side in `Instrument.bids` and `asks`."""

    def __init__(self, comp_id: str, *, symbols: Iterable[str] = (), **settings: Any) -> None:
        """`symbols` are symbols or ISINs. Left out, it takes every instrument that suits it."""
        super().__init__(comp_id, **settings)
        self.instruments: list[Instrument] = []
        self.open_orders: dict[str, tuple[Instrument, Side]] = {}
        """By ClOrdID, oldest first; without those that it has asked to cancel."""
        names = [symbols] if isinstance(symbols, str) else symbols
        self._symbols: dict[str, str | None] = {  # Each with what is wrong with it.
            name.strip().upper(): "the venue lists no such symbol or ISIN" for name in names
        }
        self._unsuited: dict[str, str] = {}  # An example for each reason.
        self._overflowed = False
        self._by_name: dict[str, list[Instrument]] = {}
        self._subscriptions: dict[str, Instrument] = {}
        self._current: set[Instrument] = set()  # Their snapshot has come on this connection.
        self._touched: dict[Instrument, None] = {}
        self._early_reports: deque[Message] = deque(maxlen=MAX_KEPT)
        self._list_id = ""
        self._requests = self._first_of_line = 0
        # A ClOrdID may be used once a day, also by a bot that was restarted.
        self._ids = map(f"{time.time_ns() // 1000:x}-{{}}".format, count(1))

    # What a subclass decides and hears

    def why_not(self, instrument: Instrument) -> str | None:
        """Why the bot cannot work in an instrument, or None if it can."""
        return None

    def on_change(self, instrument: Instrument) -> None:
        """Its phase, book, last price or position has changed, or the bot is back."""

    def on_fill(self, instrument: Instrument, fill: Fill) -> None:
        """Each fill once, also one that was missed while the line was down."""

    def on_refusal(self, text: str) -> None:
        log.warning("%s was refused: %s", self.settings.comp_id, text)

    def on_news(self, headline: str, text: str) -> None:
        log.info("%s: %s", headline, text)

    # Acting

    def send_order(
        self,
        instrument: Instrument,
        side: Side,
        quantity: int,
        price: Decimal | None = None,
        fields: Fields = (),
    ) -> str:
        """A limit order, or without a price a market order. Returns its ClOrdID."""
        client_id = next(self._ids)
        order: Fields = {
            tags.ClOrdID: client_id,
            tags.HandlInst: 1,
            **dialect.naming(instrument),
            tags.Side: dialect.SIDES[side],
            tags.TransactTime: datetime.now(UTC),
            tags.OrderQty: quantity,
            tags.OrdType: 1 if price is None else 2,
            tags.Price: price,
        }
        self._request(msg_types.NewOrderSingle, Message(order).pairs + Message(fields).pairs)
        self.open_orders[client_id] = instrument, side
        return client_id

    def cancel_order(self, client_id: str) -> None:
        instrument, side = self.open_orders[client_id]
        cancel: Fields = {
            tags.OrigClOrdID: client_id,
            tags.ClOrdID: next(self._ids),
            **dialect.naming(instrument),
            tags.Side: dialect.SIDES[side],
            tags.TransactTime: datetime.now(UTC),
        }
        self._request(msg_types.OrderCancelRequest, cancel)
        del self.open_orders[client_id]

    def _request(self, msg_type: str, fields: Fields) -> None:
        self.send(msg_type, fields)
        self._requests += 1

    def resend(self, number: int, msg_type: str, body: Message, first_sent: datetime) -> None:
        """What was lost with an earlier line was meant for a market that has moved on."""
        still_meant = msg_type in (msg_types.OrderCancelRequest, msg_types.SequenceReset)
        if still_meant or number >= self._first_of_line:
            super().resend(number, msg_type, body, first_sent)
        else:
            self.open_orders.pop(body.get(tags.ClOrdID), None)
            self.fill_gap(number, number + 1)

    # Running

    async def start(self) -> None:
        """Log on and take up the instruments. Raises LogonError or UnsuitedError."""
        await super().start()
        try:
            await self.settle()
            for name, problem in self._symbols.items():
                if problem:
                    raise UnsuitedError(f"{self.settings.comp_id} cannot work in {name}: {problem}")
            if not self.instruments:
                reasons = "".join(f"; {name}: {why}" for why, name in self._unsuited.items())
                raise UnsuitedError(f"no instrument suits {self.settings.comp_id}{reasons}")
        except BaseException:
            await self.stop()
            raise

    async def settle(self) -> None:
        """Return once the bot has heard all that has happened, and has nothing more to send."""
        requests = None
        while requests != self._requests:
            requests = self._requests
            await self.ping()

    async def work(self) -> None:
        """What `run` does between starting and stopping."""
        await self.wait_closed()

    def run(self) -> None:
        """For a script: work until Ctrl-C or SIGTERM. A failure to start exits with its cause."""
        with contextlib.suppress(KeyboardInterrupt, asyncio.CancelledError):
            if problem := asyncio.run(self._run()):
                print(f"error: {problem}", file=sys.stderr)
                raise SystemExit(1)

    async def _run(self) -> str | None:
        task = asyncio.current_task()
        assert task is not None
        with contextlib.suppress(NotImplementedError, RuntimeError):  # Windows, or a thread.
            asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
        try:
            await self.start()
        except (LogonError, UnsuitedError, NumberFileError) as error:
            return str(error)
        work, closed = asyncio.create_task(self.work()), asyncio.create_task(self.wait_closed())
        try:
            done, _ = await asyncio.wait([work, closed], return_when=asyncio.FIRST_COMPLETED)
            await asyncio.gather(*done)
        finally:
            work.cancel()
            closed.cancel()
            await self.stop()
        return None

    # Following the venue

    def on_logon(self) -> None:
        self._first_of_line = self.next_out
        self._subscriptions.clear()
        self._current.clear()
        self._list_id = next(self._ids)
        self._request(*dialect.list_request(self._list_id, self.settings.begin_string))

    def on_numbers_lost(self) -> None:
        self._start_afresh()

    def on_message(self, message: Message) -> None:
        msg_type = message.type
        if msg_type == msg_types.ExecutionReport:
            self._take_report(message)
        elif msg_type in dialect.MARKET_DATA:
            if instrument := self._subscriptions.get(message.get(tags.MDReqID)):
                dialect.apply_market_data(instrument, message)
                self._current.add(instrument)
                self._touched[instrument] = None
        elif msg_type == msg_types.SecurityStatus:
            if instrument := self._named_in(message):
                self._take_phase(instrument, dialect.phase(message))
        elif msg_type in dialect.LISTS and message.get(tags.SecurityReqID) == self._list_id:
            for listed in dialect.listed_instruments(message):
                self._take_up(listed)
        elif msg_type == msg_types.News:
            if dialect.is_reset(message):
                self._start_afresh()
            self.on_news(message.get(tags.Headline), message.get(tags.Text))
        elif msg_type in dialect.REFUSALS:
            self.on_refusal(message.get(tags.Text, repr(message)))

    def _named_in(self, message: Message) -> Instrument | None:
        candidates = self._by_name.get(message.get(tags.SecurityID) or message.get(tags.Symbol), ())
        currency = message.get(tags.Currency)
        return next((each for each in candidates if currency in ("", each.currency)), None)

    def _take_up(self, listed: Instrument) -> None:
        names, problem = {listed.isin, listed.symbol.upper()}, self.why_not(listed)
        for name in names & self._symbols.keys():
            self._symbols[name] = self._symbols[name] and problem
        if self._symbols and names.isdisjoint(self._symbols):
            return
        if problem:
            self._unsuited.setdefault(problem, listed.symbol)
            return
        known = (i for i in self._by_name.get(listed.isin, ()) if i.currency == listed.currency)
        if instrument := next(known, None):
            vars(instrument).update(vars(listed), position=instrument.position)
        elif len(self.instruments) < MAX_INSTRUMENTS:
            self.instruments.append(instrument := listed)
            for name in {listed.isin, listed.symbol}:
                self._by_name.setdefault(name, []).append(listed)
        else:
            if not self._overflowed:
                log.warning("a bot follows %d instruments at most; name them", MAX_INSTRUMENTS)
            self._overflowed = True
            return
        self._subscriptions[request_id := next(self._ids)] = instrument
        for request in dialect.subscriptions(request_id, instrument, self.depth):
            self._request(*request)
        early, self._early_reports = self._early_reports, deque(maxlen=MAX_KEPT)
        for report in early:
            self._take_report(report)

    def _take_phase(self, instrument: Instrument, phase: str) -> None:
        instrument.phase = phase
        self._touched[instrument] = None

    def _take_report(self, report: Message) -> None:
        instrument, status = self._named_in(report), report.get(tags.OrdStatus)
        if instrument is None:  # A restarted bot hears what it missed before the security list.
            self._early_reports.append(report)
            return
        if status in _ENDED:
            self.open_orders.pop(report.get(tags.ClOrdID), None)
        if status == "8":
            self.on_refusal(report.get(tags.Text))
        elif fill := dialect.fill(report):
            bought = fill.quantity if fill.side == "buy" else -fill.quantity
            if dialect.is_trade_cancellation(report):
                instrument.position -= bought
            else:
                instrument.position += bought
                self._take_fill(instrument, fill)
        self._touched[instrument] = None

    def _take_fill(self, instrument: Instrument, fill: Fill) -> None:
        done = "bought" if fill.side == "buy" else "sold"
        log.info("%s: %s %d at %s", instrument.symbol, done, fill.quantity, fill.price)
        self.on_fill(instrument, fill)

    def _start_afresh(self) -> None:
        """The venue has forgotten all orders, quotes and trades."""
        self.open_orders.clear()
        for instrument in self.instruments:
            instrument.position = 0
            self._touched[instrument] = None

    def _after_read(self) -> None:
        """Act once on all that one read brought, and not on each step of it."""
        touched, self._touched = self._touched, {}
        for instrument in touched:
            if self.logged_on and not self._logging_out and instrument in self._current:
                self._react(instrument)

    def _react(self, instrument: Instrument) -> None:
        self.on_change(instrument)
