"""The base of a quoting strategy: say what to quote, and this keeps it in the market."""

from abc import abstractmethod
from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Final

from fwbsim.bots import dialect
from fwbsim.bots.bot import Bot
from fwbsim.bots.fix import msg_types, tags
from fwbsim.bots.fix.message import Message
from fwbsim.bots.fix.session import log
from fwbsim.bots.instrument import Fill, Instrument, Level, Quote, Side

_NO_QUOTES: Final = frozenset({"closed", "halted", "suspended", "balancing"})
_CONTINUOUS_AUCTION: Final = frozenset({"market_maker", "specialist"})
_OUT_OF_REACH: Final = {"buy": Decimal("0.5"), "sell": Decimal(2)}


@dataclass
class _Duty:
    """Where the bot stands in one instrument."""

    quote: Quote | None = None  # The last one sent.
    quote_id: str = ""
    stale: bool = True  # It is no longer in the market as it was sent.
    called: tuple[int, int] | None = None  # The volumes to buy and sell, until it answers.
    freezing: bool = True  # A freeze is its own, as is one that it finds at its start.
    awaiting_phase: bool = False
    tried: object = None  # What it last tried to price. Without a fill, trying again would loop.


class QuotingBot(Bot):
    """Override `quote`. The same strategy serves as Designated Sponsor, Quote Provider or
    Specialist: calls and freezes are answered with it."""

    def __init__(self, comp_id: str, **settings: Any) -> None:
        super().__init__(comp_id, **settings)
        self._duties: defaultdict[Instrument, _Duty] = defaultdict(_Duty)

    @abstractmethod
    def quote(self, instrument: Instrument) -> Quote | None:
        """The quote that is to stand now, or None for none. Asked after every change.

        The bid is rounded down to a tick and the ask up.
        """

    def matching_quote(self, instrument: Instrument, quote: Quote, buys: int, sells: int) -> Quote:
        """The quote that fixes a price in a call or freeze, given the executable volumes."""
        return quote

    def on_quote_request(self, instrument: Instrument) -> None:
        """A member asks for a quote. `quote` is asked next."""

    def why_not(self, instrument: Instrument) -> str | None:
        return None if instrument.obligation else "its member is not licensed to quote it"

    def refresh(self) -> None:
        """Ask `quote` again everywhere, as when a price from outside has moved.

        From a callback, that happens once the callback has returned.
        """
        self._touched.update(dict.fromkeys(self.instruments))
        if not (self._reading or self._reacting):
            self._after_read()

    # Following the venue

    def on_logon(self) -> None:
        """The venue has deleted its quotes with the old line."""
        self._duties.clear()
        super().on_logon()

    def on_message(self, message: Message) -> None:
        if message.type == msg_types.QuoteRequest:
            self._take_request(message)
        elif message.type in dialect.QUOTE_ANSWERS:
            self._take_answer(message)
        else:
            if message.type == msg_types.BusinessMessageReject:  # Perhaps of a freeze.
                for duty in self._duties.values():
                    duty.awaiting_phase = False
            super().on_message(message)

    def _take_request(self, request: Message) -> None:
        if instrument := self._named_in(request):
            if volumes := dialect.called_volumes(request):
                self._duties[instrument].called = volumes
            else:
                self.on_quote_request(instrument)
            self._requote(instrument)

    def _take_answer(self, answer: Message) -> None:
        """A refused quote is tried again at the next change; at once, it would loop."""
        refused, instrument = dialect.is_refused(answer), self._named_in(answer)
        if refused:
            self.on_refusal(answer.get(tags.Text))
        if instrument is None or answer.get(tags.QuoteID) != self._duties[instrument].quote_id:
            return
        if dialect.is_deleted(answer):
            self._requote(instrument)
        elif refused:
            self._duties[instrument].stale = True
            if instrument.phase == "freeze" and self._duties[instrument].awaiting_phase:
                self._request(*dialect.freeze(instrument, frozen=False))

    def _take_phase(self, instrument: Instrument, phase: str) -> None:
        duty = self._duties[instrument]
        if phase != instrument.phase:
            duty.stale, duty.awaiting_phase, duty.called = True, False, None
        if phase != "freeze" and not duty.awaiting_phase:
            duty.freezing = False
        super()._take_phase(instrument, phase)

    def _take_fill(self, instrument: Instrument, fill: Fill, cancelled: bool) -> None:
        self._requote(instrument)
        self._duties[instrument].tried = None
        super()._take_fill(instrument, fill, cancelled)

    def _start_afresh(self) -> None:
        self._duties.clear()
        super()._start_afresh()

    def _requote(self, instrument: Instrument) -> None:
        self._duties[instrument].stale = True
        self._touched[instrument] = None

    # Acting

    def _react(self, instrument: Instrument) -> None:
        super()._react(instrument)
        duty = self._duties[instrument]
        if not _takes_quotes(instrument) or duty.awaiting_phase:
            return
        quote = self.quote(instrument)
        if quote is not None:
            quote = self._admissible(instrument, quote)
        if instrument.phase == "freeze" and duty.freezing:
            self._end_freeze(instrument, duty, quote)
        elif quote is None:
            if duty.quote:
                self._request(*dialect.quote_cancel(next(self._ids), instrument))
            duty.quote, duty.quote_id = None, ""
        elif duty.called and duty.tried != (quote, duty.called):
            duty.tried = quote, duty.called
            self._match(instrument, duty, quote, duty.called)
            duty.called = None
        else:
            if duty.stale or quote != duty.quote:
                self._send_quote(instrument, duty, quote, matching=False)
            if instrument.phase == "pre_call":
                self._freeze_if_executable(instrument, duty, quote)

    def _freeze_if_executable(self, instrument: Instrument, duty: _Duty, quote: Quote) -> None:
        situation = quote, list(instrument.bids), list(instrument.asks)
        if instrument.model != "specialist" or not any(_executable(instrument, quote)):
            duty.tried = None
        elif duty.tried != situation:
            duty.tried, duty.freezing, duty.awaiting_phase = situation, True, True
            self._request(*dialect.freeze(instrument, frozen=True))

    def _end_freeze(self, instrument: Instrument, duty: _Duty, quote: Quote | None) -> None:
        duty.awaiting_phase = True
        if quote and any(volumes := _executable(instrument, quote)):
            self._match(instrument, duty, quote, volumes)
        else:
            self._request(*dialect.freeze(instrument, frozen=False))

    def _match(
        self, instrument: Instrument, duty: _Duty, quote: Quote, volumes: tuple[int, int]
    ) -> None:
        matching = self._admissible(instrument, self.matching_quote(instrument, quote, *volumes))
        self._send_quote(instrument, duty, matching, matching=True)

    def _admissible(self, instrument: Instrument, quote: Quote) -> Quote:
        """On ticks, and within the maximum position."""
        if not isinstance(quote, Quote):
            raise TypeError(f"{type(self).__name__} gave {quote!r} where a Quote is expected")
        bid, bid_size = self._within_position(instrument, "buy", Decimal(quote.bid), quote.bid_size)
        ask, ask_size = self._within_position(
            instrument, "sell", Decimal(quote.ask), quote.ask_size
        )
        return Quote(instrument.round_down(bid), bid_size, instrument.round_up(ask), ask_size)

    def _within_position(
        self, instrument: Instrument, side: Side, price: Decimal, size: int
    ) -> tuple[Decimal, int]:
        """A Designated Sponsor cannot quote a size of 0, so a full side goes out of reach."""
        room, lot = self.position_room(instrument, side), instrument.round_lot
        if room is None or size <= room:
            return price, size
        if room >= lot or instrument.model in _CONTINUOUS_AUCTION:
            return price, room - room % lot
        return instrument.round_up(price * _OUT_OF_REACH[side]), lot

    def _send_quote(
        self, instrument: Instrument, duty: _Duty, quote: Quote, matching: bool
    ) -> None:
        duty.quote, duty.quote_id, duty.stale = quote, next(self._ids), False
        log.info("%s: %s %s", instrument.symbol, "matching quote" if matching else "quote", quote)
        self._request(*dialect.quote(duty.quote_id, instrument, quote, matching))


def _takes_quotes(instrument: Instrument) -> bool:
    if instrument.phase == "post_trading":
        return instrument.model not in _CONTINUOUS_AUCTION
    return instrument.phase not in _NO_QUOTES


def _executable(instrument: Instrument, quote: Quote) -> tuple[int, int]:
    """What would buy and what would sell within a quote, against it or against each other."""
    bids, asks = instrument.bids, instrument.asks
    cheapest = (asks[0].price or quote.bid) if asks else quote.ask
    dearest = (bids[0].price or quote.ask) if bids else quote.bid
    return (
        _volume(bids, min(max(cheapest, quote.bid), quote.ask), 1),
        _volume(asks, min(max(dearest, quote.bid), quote.ask), -1),
    )


def _volume(levels: list[Level], price: Decimal, sign: int) -> int:
    return sum(
        level.quantity
        for level in levels
        if level.price is None or sign * (level.price - price) >= 0
    )
