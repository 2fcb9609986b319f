"""What every trading model answers, and how it moves by the table of transitions."""

from abc import ABC, abstractmethod
from enum import Enum, auto
from typing import ClassVar, Final

from engine.basics.calendar import Instant
from engine.basics.phases import IDLE, SCHEDULED_CALLS, STOPPED, Phase
from engine.basics.prices import Price, format_price
from engine.basics.refusals import Field, Reason, Refusal
from engine.basics.schedule import Step
from engine.basics.settings import Instrument
from engine.commands import EnterOrder, QuoteEntry, ReplaceOrder
from engine.events import PhaseChanged
from engine.matching.allocation import announce, execute
from engine.matching.backlog import Backlog
from engine.matching.book import AUCTIONS_ADMITTING, Book
from engine.matching.pricing import Outcome
from engine.matching.safeguards import Prices
from engine.models.transitions import TRANSITIONS, Cause, Effect, stage_of
from engine.orders import CancelReason, Order, Quote, QuoteType, Side, TradeType
from engine.state import Due

AUCTION_TYPES: Final = {
    Phase.OPENING_CALL: TradeType.OPENING_AUCTION,
    Phase.INTRADAY_CALL: TradeType.INTRADAY_AUCTION,
    Phase.CLOSING_CALL: TradeType.CLOSING_AUCTION,
}
_REFUSED: Final = {
    Cause.RESUME: "only a halted or suspended instrument resumes",
    Cause.UNCROSS: "only a call, balancing or a freeze can be ended",
}


class Disclosure(Enum):
    """How much of the book is published."""

    NOTHING = auto()
    BEST = auto()  # The best visible limits, and only while there is no indicative price.
    QUOTE = auto()
    DEPTH = auto()
    DEPTH_AND_QUOTE = auto()  # An indicative quote is not in the book.
    AT_CLOSE = auto()  # What is on offer in Trade-at-Close.


class TradingModel(ABC):
    trading_phase: ClassVar[Phase]  # Where an instrument without a schedule stays.
    own_phases: ClassVar[frozenset[Phase]]

    def __init__(self, book: Book, prices: Prices, backlog: Backlog) -> None:
        self.book = book
        self.prices = prices
        self.backlog = backlog
        self.state = book.state
        self.ledger = book.ledger
        self.restless = False  # It must settle outside a call too.
        self.day_over = False  # It has closed, and the market has yet to end the day.
        self.set_deadline(self.state.deadline)

    @property
    def instrument(self) -> Instrument:
        return self.book.instrument

    @property
    def phases(self) -> frozenset[Phase]:
        return self.own_phases

    # Orders and quotes

    def check(self, request: EnterOrder | ReplaceOrder) -> None:
        """Refuse an order that the state of the book does not allow."""
        return

    def receive(self, order: Order) -> None:
        """An incoming order: new, changed, triggered, or the side of a quote."""
        self.book.rest(order)

    def check_quote(self, entry: QuoteEntry, bid: Price, ask: Price) -> None:
        """A Designated Sponsor's quote is binding and two-sided."""
        if entry.type is not QuoteType.STANDARD:
            allowed = "a Designated Sponsor's quote is a standard quote"
            raise Refusal(
                Reason.NOT_IN_THIS_MODEL, "§ 29(2)", Field.QUOTE_TYPE, entry.type, allowed
            )
        if not entry.bid_size or not entry.ask_size:
            field = Field.ASK_SIZE if entry.bid_size else Field.BID_SIZE
            allowed = "a Designated Sponsor quotes a size above 0 on both sides"
            raise Refusal(Reason.INVALID_QUANTITY, "§ 29(2)", field, 0, allowed)
        if bid >= ask:
            allowed = f"the ask must be above the bid, {format_price(bid)}"
            raise Refusal(Reason.INVALID_PRICE, "§ 29(2)", Field.ASK, format_price(ask), allowed)

    def binds(self, quote_type: QuoteType) -> bool:
        return True

    def receive_quote(self, quote: Quote, incoming: list[Order]) -> None:
        """A new quote, with those of its sides that are not in the book yet."""
        for order in incoming:
            self.receive(order)

    def quote_deleted(self) -> None:
        return

    def trailing_reference(self, side: Side) -> Price | None:
        return self.state.reference_price

    def settle(self) -> None:
        """Draw the consequences of whatever has changed."""
        return

    # What moves it from phase to phase

    def follow(self, step: Step) -> None:
        phase = self.phase_for(step.phase)
        cause = Cause.CALL_STEP if phase in SCHEDULED_CALLS else Cause.STEP
        cause = Cause.LAST_STEP if phase is Phase.CLOSED else cause
        self.state.eurex_settlement = step.eurex_settlement
        call = self.state.call
        if call and call.held and self.state.phase is phase and not self.state.owed:
            call.held, call.eurex_settlement = False, step.eurex_settlement  # It was begun early.
            return
        if TRANSITIONS[stage_of(self.state), cause] is Effect.ENTER:
            self.state.after_close = self._outside_main_phase(step)
        self._undergo(cause, phase)

    def force(self, phase: Phase) -> None:
        if phase not in self.phases:
            names = ", ".join(known for known in Phase if known in self.phases)
            allowed = f"the {self.instrument.model} model has {names}"
            raise Refusal(Reason.NOT_IN_THIS_MODEL, "", Field.PHASE, phase, allowed)
        if phase in STOPPED:
            self._undergo(Cause.SET_STOPPED, phase)
        elif phase is self.trading_phase and phase not in SCHEDULED_CALLS:
            self._undergo(Cause.SET_TRADING, phase)
        else:
            self._undergo(Cause.SET_CLOSED if phase is Phase.CLOSED else Cause.SET_OTHER, phase)

    def resume(self) -> None:
        self._undergo(Cause.RESUME, self.state.phase)

    def uncross(self) -> None:
        self._undergo(Cause.UNCROSS, self.state.phase)

    def _undergo(self, cause: Cause, phase: Phase) -> None:
        state, effect = self.state, TRANSITIONS[stage_of(self.state), cause]
        chosen = phase if cause is Cause.SET_TRADING else None
        match effect:
            case Effect.REFUSE:
                raise Refusal(Reason.NOT_IN_THIS_PHASE, "", Field.PHASE, phase, _REFUSED[cause])
            case Effect.ENTER:
                state.next_phase = None
                self.enter(phase)
            case Effect.OWE | Effect.AFTER:
                self._owe(phase)
                if effect is Effect.AFTER and state.deadline is None:
                    self._end_after(0)
            case Effect.CLOSE:
                self.close()
            case Effect.END_DAY:
                self.day_over = True
            case Effect.HOLD:
                self.hold(phase)
            case Effect.STOP:
                self._stop(phase)
            case Effect.GO_ON:
                self.join(chosen)
            case Effect.HURRY:
                state.next_phase = phase
                self.hurry()
            case Effect.END:
                self._on_deadline()
            case Effect.RELEASE:
                state.next_phase = chosen or state.next_phase
                self.force_release(hurried=chosen is not None)
        self.book.touch()

    def _owe(self, phase: Phase) -> None:
        state = self.state
        if state.call and state.phase is Phase.EXTENDED_VOLATILITY_CALL:
            state.call.held = False
        state.next_phase = None if phase in SCHEDULED_CALLS else phase
        if phase in SCHEDULED_CALLS:
            others = [due for due in state.owed if due.phase is not phase]
            state.owed = [*others, Due(phase, state.eurex_settlement)]

    def _stop(self, phase: Phase) -> None:
        """A suspension deletes everything; a halt the quotes and non-persistent orders."""
        state, call = self.state, self.state.call
        if call and not state.surplus:
            running = [p for p, kind in AUCTION_TYPES.items() if kind is call.type]
            owed = [due.phase for due in state.owed]
            state.owed[:0] = (Due(p, call.eurex_settlement) for p in running if p not in owed)
        if state.next_phase is Phase.CLOSED:  # Only that call had kept the day going.
            self.day_over, state.next_phase = True, None
        self.enter(phase)
        if phase is Phase.SUSPENDED:
            self.backlog.delete_all(CancelReason.SUSPENSION, lambda _: True)
        else:
            self.backlog.delete_all(
                CancelReason.HALT, lambda item: isinstance(item, Quote) or not item.terms.persistent
            )

    def join(self, chosen: Phase | None = None) -> None:
        """Take up the schedule where it stands, or a chosen phase, after what is owed."""
        state, schedule, step = self.state, self.instrument.schedule, self._current_step()
        state.owed = [due for due in state.owed if self._worth_holding(due, chosen is None)]
        state.after_close = step is not None and self._outside_main_phase(step)
        state.after_close &= all(due.phase is not Phase.CLOSING_CALL for due in state.owed)
        state.eurex_settlement = step is not None and step.eurex_settlement
        if chosen or schedule is None:
            state.next_phase = chosen
        elif step is None:
            state.next_phase = Phase.CLOSED
        elif step.phase is Phase.CLOSING_CALL and self._has_closed():
            state.next_phase, state.after_close = Phase.POST_TRADING, True
        else:
            self._owe(self.phase_for(step.phase))
        self.proceed()

    def _has_closed(self) -> bool:
        owed = any(due.phase is Phase.CLOSING_CALL for due in self.state.owed)
        return self.state.closing_day == self.ledger.today and not owed

    def _worth_holding(self, due: Due, on_schedule: bool) -> bool:
        """A missed opening or closing always is; another auction if it has orders (assumed)."""
        if self.instrument.schedule is None and due.phase is self.trading_phase:
            return False
        if self.instrument.schedule and on_schedule and due.phase is not Phase.INTRADAY_CALL:
            return True
        return self.book.crossed or any(
            AUCTION_TYPES[due.phase] in AUCTIONS_ADMITTING.get(order.terms.restriction, ())
            for order in self.book.phase_bound.values()
        )

    def _current_step(self) -> Step | None:
        schedule = self.instrument.schedule
        steps = schedule.passed(self.ledger.now) if schedule else []
        return steps[-1] if steps else None

    def _outside_main_phase(self, step: Step) -> bool:
        assert self.instrument.schedule is not None
        first, last = self.instrument.schedule.main_phase
        return not first <= step.at <= last

    def proceed(self) -> None:
        """What was running is over: on to what is owed."""
        state = self.state
        if state.owed:
            due = state.owed.pop(0)
            self.enter(due.phase)
            assert state.call is not None
            state.call.eurex_settlement = due.eurex_settlement
            if state.owed or state.next_phase or self.instrument.schedule is None:
                self._end_after(self.instrument.volatility_interruption)  # Held late (assumed).
        elif state.next_phase is Phase.CLOSED:
            self.close()
        else:
            phase, state.next_phase = state.next_phase, None
            self.enter(phase or self.phase_for(Phase.CONTINUOUS))

    def close(self) -> None:
        """A day that the schedule has ended during a halt, or not yet begun, does not end now."""
        state = self.state
        if state.phase in STOPPED and self.instrument.schedule:
            step = self._current_step()
            self.day_over |= step is not None and step.phase is not Phase.CLOSED
        else:
            self.day_over |= state.phase is not Phase.CLOSED
        state.owed, state.next_phase = [], None
        self.enter(Phase.CLOSED)

    def hold(self, phase: Phase) -> None:
        """Go to a phase and stay there. Only another scheduled call leaves the debt standing."""
        state = self.state
        state.owed = [d for d in state.owed if phase in SCHEDULED_CALLS and d.phase is not phase]
        state.next_phase = None
        self.enter(phase)
        if state.call and state.phase is phase:
            state.call.held = True

    def enter(self, phase: Phase) -> None:
        """Begin a phase. Whatever call is running has no price."""
        self.state.call = self.state.surplus = None
        self.set_phase(phase)

    def set_phase(self, phase: Phase, deadline: Instant | None = None) -> None:
        previous, self.state.phase = self.state.phase, phase
        self.set_deadline(deadline)
        if phase is not previous:
            self.ledger.events.append(PhaseChanged(self.ledger.now, self.book.key, phase, previous))
        self.book.arrange(phase)
        self.book.touch()

    def set_deadline(self, deadline: Instant | None) -> None:
        self.state.deadline = deadline
        if deadline is None:
            self.ledger.timers.cancel(f"phase/{self.book.key}")
        else:
            self.ledger.timers.set(f"phase/{self.book.key}", deadline, self._on_deadline)

    def _end_after(self, duration: int) -> None:
        longest = self.instrument.random_end if self.state.phase in SCHEDULED_CALLS else 0
        random_end = self.ledger.random_delay(self.book.key, longest)
        self.set_deadline(self.ledger.now + duration + random_end)

    def _on_deadline(self) -> None:
        self.set_deadline(None)
        self.book.touch()
        self.time_up()

    def hurry(self) -> None:
        self.proceed()

    def force_release(self, hurried: bool) -> None:
        self.time_up()

    @abstractmethod
    def phase_for(self, scheduled: Phase) -> Phase:
        """What a step of the schedule means in this model."""

    @abstractmethod
    def time_up(self) -> None: ...

    # Determining a price

    def determine(self, outcome: Outcome | None, kind: TradeType) -> None:
        if outcome is None:
            self.determined(None)
        else:
            self.state.execution = announce(self.book, outcome, kind)
            self.carry_on()

    def carry_on(self) -> None:
        """Make the trades of the price, as far as the slice allows."""
        execution = self.state.execution
        if execution and execute(self.book, execution):
            self.state.execution, price = None, execution.price
            self.prices.move(price, price, static=execution.type is not TradeType.MINI_AUCTION)
            self.determined(Outcome(price, 0, execution.surplus))

    @abstractmethod
    def determined(self, outcome: Outcome | None) -> None:
        """What follows a price determination, whether or not it found a price."""

    # Market data

    def expected(self) -> Outcome | None:
        """The indicative price."""
        return None

    def disclosure(self, member: str | None) -> Disclosure:
        return Disclosure.NOTHING if self.state.phase in IDLE else Disclosure.DEPTH
