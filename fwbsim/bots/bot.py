"""A client that follows instruments: their reference data, phase, book and its own fills."""

import asyncio
import contextlib
import signal
import sys
import time
from collections import OrderedDict, deque
from collections.abc import Iterable
from datetime import UTC, datetime
from decimal import Decimal
from itertools import count
from typing import Any, ClassVar, Final, Self

from fwbsim.bots import dialect
from fwbsim.bots.directory import Directory
from fwbsim.bots.fix import msg_types, tags
from fwbsim.bots.fix.client import FixClient, LogonError
from fwbsim.bots.fix.message import Fields, Message
from fwbsim.bots.fix.number_file import NumberFileError
from fwbsim.bots.fix.session import MAX_KEPT, log
from fwbsim.bots.fix.settings import ClientSettings
from fwbsim.bots.instrument import Fill, Instrument, Side

_MAX_CORRECTABLE: Final = 100_000  # The latest fills.
_ENDED: Final = frozenset("248C")  # OrdStatus: filled, cancelled, rejected, expired.


class UnsuitedError(ValueError):
    """The bot cannot work in an instrument that it was given, or finds none in which it can."""


class Bot(FixClient):
    """It acts on events and never on the wall clock, so it suits any clock of the venue's."""

    depth: ClassVar[int] = 5
    """Price levels a side in `Instrument.bids` and `asks`."""

    maximum_position: int | None = None
    """The most that it may be long or short in one instrument."""

    def __init__(
        self,
        comp_id: str,
        *,
        symbols: Iterable[str] = (),
        watch: Iterable[str] = (),
        maximum_position: int | None = None,
        **settings: Any,
    ) -> None:
        """`symbols` are symbols or ISINs. Left out, it takes every instrument that suits it.

        It follows those in `watch` too, but does not work in them.
        """
        super().__init__(comp_id, **settings)
        if maximum_position is not None:
            if maximum_position < 1:
                raise ValueError(f"the maximum position is {maximum_position}; it is at least 1")
            self.maximum_position = maximum_position
        self._directory = Directory(symbols, watch)
        self.instruments = self._directory.worked
        self.watched = self._directory.watched
        """By symbol and by ISIN: those in `watch`, and the underlyings."""
        self.open_orders: dict[str, tuple[Instrument, Side]] = {}
        """By ClOrdID, oldest first; without those that it has asked to cancel."""
        self._unfilled: dict[str, tuple[Instrument, Side, int]] = {}  # Until the venue ends them.
        self._correctable: OrderedDict[tuple[str, Side], Fill] = OrderedDict()
        self._venue_stamp = ""
        self._reacting = False
        self._working: asyncio.Task[None] | None = None
        self._subscriptions: dict[str, Instrument] = {}
        self._current: set[Instrument] = set()  # Their snapshot has come on this connection.
        self._touched: dict[Instrument, None] = {}
        self._early_reports: deque[Message] = deque(maxlen=MAX_KEPT)
        self._list_id = ""
        self._requests = self._first_of_line = 0
        # A ClOrdID may be used once a day, also by a bot that was restarted.
        self._ids = map(f"{time.time_ns() // 1000:x}-{{}}".format, count(1))

    @property
    def venue_time(self) -> datetime | None:
        """The venue's clock in the latest message that gave it, in Frankfurt time."""
        return dialect.frankfurt_time(self._venue_stamp)

    # What a subclass decides and hears

    def why_not(self, instrument: Instrument) -> str | None:
        """Why the bot cannot work in an instrument, or None if it can."""
        return None

    def on_change(self, instrument: Instrument) -> None:
        """Its phase, book, prices or position have changed, or those of a watched instrument."""

    def on_fill(self, instrument: Instrument, fill: Fill) -> None:
        """Each fill once, also one that was missed while the line was down."""

    def on_trade_cancelled(self, instrument: Instrument, fill: Fill) -> None:
        """The exchange has taken a fill back. It is out of the position already.

        A corrected trade is taken back, and then comes to `on_fill` anew.
        """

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
        """A limit order, or without a price a market order. Returns its ClOrdID.

        Raises ValueError if it could take the position past `maximum_position`.
        """
        if (room := self.position_room(instrument, side)) is not None and quantity > room:
            raise ValueError(
                f"to {side} {quantity} {instrument.symbol} could pass the maximum position of "
                f"{self.maximum_position}; there is room for {room}"
            )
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
        self._unfilled[client_id] = instrument, side, quantity
        return client_id

    def cancel_order(self, client_id: str) -> None:
        """Does nothing if the order has ended, as it may at any moment."""
        if client_id not in self.open_orders:
            return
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

    def position_room(self, instrument: Instrument, side: Side) -> int | None:
        """What `maximum_position` leaves to buy or sell beside its open orders. None: no limit."""
        if self.maximum_position is None:
            return None
        held = instrument.position if side == "buy" else -instrument.position
        orders = self._unfilled.values()
        held += sum(rest for where, way, rest in orders if where is instrument and way == side)
        return max(self.maximum_position - held, 0)

    def _request(self, msg_type: str, fields: Fields) -> None:
        self.send(msg_type, fields)
        self._requests += 1

    def resend(self, number: int, msg_type: str, body: Message, first_sent: datetime) -> None:
        """What was lost with an earlier line was meant for a market that has moved on."""
        still_meant = msg_type in (msg_types.OrderCancelRequest, msg_types.SequenceReset)
        if still_meant or number >= self._first_of_line:
            super().resend(number, msg_type, body, first_sent)
        else:
            self._forget_order(body.get(tags.ClOrdID))
            self.fill_gap(number, number + 1)

    def answer_test_request(self, request: Message) -> None:
        """It acts first, so that its Heartbeat says that it has nothing more to send."""
        self._after_read()
        super().answer_test_request(request)

    # Running

    def reassign(self, settings: ClientSettings, symbol: str) -> None:
        """Before it starts: give it another session, and one instrument to work in."""
        self.settings, self._file, self._reset_due = settings, None, True
        self._directory.keep_to(symbol)

    async def start(self) -> None:
        """Log on and take up the instruments. Raises LogonError or UnsuitedError."""
        await super().start()
        try:
            await self.settle()
            if problem := self._directory.problem(self.settings.comp_id):
                raise UnsuitedError(problem)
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
        """What runs beside the events, from the start on."""
        await self.wait_closed()

    async def __aenter__(self) -> Self:
        """Starts `work` as well. Awaiting `work()` in the block waits for that one."""
        await self.start()
        if type(self).work is not Bot.work:
            working = self._working = asyncio.create_task(self.work())
            working.add_done_callback(self._work_ended)

            async def join() -> None:
                await working

            vars(self)["work"] = join
        return self

    async def __aexit__(self, *_: object) -> None:
        try:
            await self._end_work()
        finally:
            await self.stop()

    def _work_ended(self, working: asyncio.Task[None]) -> None:
        """A quote must not stand on when what feeds it has failed."""
        self._task_ended(working)
        if self._task and not working.cancelled() and working.exception():
            self._task.cancel()

    async def _end_work(self) -> None:
        if working := self._working:
            self._working = None
            del vars(self)["work"]
            working.cancel()
            await asyncio.wait([working])
            if not working.cancelled():
                working.result()

    async def run_async(self) -> None:
        """Start, and work until `work` returns or the line is lost for good. Then log out."""
        await self.start()
        work, closed = asyncio.create_task(self.work()), asyncio.create_task(self.wait_closed())
        try:
            done, _ = await asyncio.wait([work, closed], return_when=asyncio.FIRST_COMPLETED)
            await asyncio.gather(*done)
        finally:
            work.cancel()
            closed.cancel()
            await self.stop()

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
            await self.run_async()
        except (LogonError, UnsuitedError, NumberFileError) as error:
            return str(error)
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
        self._venue_stamp = dialect.timestamp(message) or self._venue_stamp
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
            self._take_up(dialect.listed_instruments(message))
        elif msg_type == msg_types.News:
            if dialect.is_reset(message):
                self._start_afresh()
            self.on_news(message.get(tags.Headline), message.get(tags.Text))
        elif msg_type in dialect.REFUSALS:
            self.on_refusal(message.get(tags.Text, repr(message)))

    def _named_in(self, message: Message) -> Instrument | None:
        name = message.get(tags.SecurityID) or message.get(tags.Symbol)
        return self._directory.find(name, message.get(tags.Currency))

    def _take_up(self, listed: list[Instrument]) -> None:
        followed = set(self._subscriptions.values())
        for instrument in self._directory.take_up(listed, self.why_not):
            if instrument not in followed:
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
        client_id = report.get(tags.ClOrdID)
        if status in _ENDED:
            self._forget_order(client_id)
            self._forget_order(report.get(tags.OrigClOrdID))
        elif order := self._unfilled.get(client_id):
            self._unfilled[client_id] = instrument, order[1], int(report[tags.LeavesQty])
        if status == "8":
            self.on_refusal(report.get(tags.Text))
        elif fill := dialect.fill(report):
            earlier = self._correctable.pop((fill.trade_id, fill.side), None)
            if earlier and dialect.is_trade_correction(report):
                self._take_fill(instrument, earlier, cancelled=True)
            if not (cancelled := dialect.is_trade_cancellation(report)):
                self._correctable[fill.trade_id, fill.side] = fill
                if len(self._correctable) > _MAX_CORRECTABLE:
                    self._correctable.popitem(last=False)
            if earlier or not dialect.is_trade_correction(report):
                self._take_fill(instrument, fill, cancelled)
        self._touched[instrument] = None

    def _take_fill(self, instrument: Instrument, fill: Fill, cancelled: bool) -> None:
        bought = fill.quantity if fill.side == "buy" else -fill.quantity
        if cancelled:
            instrument.position -= bought
            log.info("%s: trade %s is cancelled", instrument.symbol, fill.trade_id)
            self.on_trade_cancelled(instrument, fill)
        else:
            instrument.position += bought
            done = "bought" if fill.side == "buy" else "sold"
            log.info("%s: %s %d at %s", instrument.symbol, done, fill.quantity, fill.price)
            self.on_fill(instrument, fill)

    def _forget_order(self, client_id: str) -> None:
        self.open_orders.pop(client_id, None)
        self._unfilled.pop(client_id, None)

    def _start_afresh(self) -> None:
        """The venue has forgotten all orders, quotes and trades."""
        self.open_orders.clear()
        self._unfilled.clear()
        for instrument in [*self.instruments, *self._directory.watched.values()]:
            instrument.position = 0
            self._touched[instrument] = None

    def _after_read(self) -> None:
        """Act once on all that one read brought, and not on each step of it."""
        self._reacting = True
        try:
            self._react_to_changes()
            if self._touched:  # A reaction has asked for a refresh. It gets one, not a loop.
                self._react_to_changes()
                self._touched.clear()
        finally:
            self._reacting = False

    def _react_to_changes(self) -> None:
        touched, self._touched = self._touched, {}
        if self._directory.watched:
            everywhere = not touched.keys().isdisjoint(self._directory.watched.values())
            touched = dict.fromkeys(i for i in self.instruments if everywhere or i in touched)
        for instrument in touched:
            if self.logged_on and not self._logging_out and self._is_known(instrument):
                self._react(instrument)

    def _is_known(self, instrument: Instrument) -> bool:
        """Whether its book has come on this connection, and those that the bot watches."""
        return instrument in self._current and self._current.issuperset(
            self._directory.watched.values()
        )

    def _react(self, instrument: Instrument) -> None:
        self.on_change(instrument)
