"""The steps that are not the client's: the other side, the venue, faults and expectations."""

from collections.abc import Callable
from typing import Any, Final, TypeVar

from engine import commands
from engine.basics.calendar import HOUR, SECOND
from engine.basics.phases import Phase
from engine.basics.refusals import Refusal
from engine.commands import OPERATOR, Actor, Command
from engine.events import OrderEvent, QuotesAnswered, TradeCancelled, TradeCorrected
from engine.orders import Order, Trade
from engine.supervision.corrections import CorrectTrade
from engine.supervision.mistrades import CancelTrade
from engine.supervision.on_behalf import DeleteOnBehalf, EnterOnBehalf
from fix_specs import msg_types, tags
from fwbsim.certify.report.model import Difference
from fwbsim.certify.scenarios import words
from fwbsim.certify.scenarios.market import INDEX
from fwbsim.certify.scenarios.model import Arguments, Step, Subject
from fwbsim.certify.stage.commands import (
    best_execution,
    key_of,
    order_command,
    quote_entry,
    scaled,
    side_of,
)
from fwbsim.certify.stage.scene import OTHER, Scene, misplayed
from fwbsim.certify.stage.traffic import Failure
from fwbsim.certify.stage.values import resolve, trades_of, value_of
from gateway.dialects.throttle import Throttle
from gateway.session import DisconnectReason
from gateway.wire import field

_OTHER: Final = Actor(OTHER)
_WRITTEN_ANEW: Final = frozenset(
    {
        *(tags.BeginString, tags.BodyLength, tags.MsgType, tags.MsgSeqNum, tags.CheckSum),
        *(tags.SenderCompID, tags.TargetCompID, tags.SendingTime, tags.PossResend),
    }
)

T = TypeVar("T")
Play = Callable[[Scene, Arguments], object]


def play(scene: Scene, step: Step) -> None:
    try:
        if step.subject is Subject.EXPECT:
            _expect(scene, step.arguments)
        else:
            _PLAYS[step.subject][step.verb](scene, resolve(scene, step))
    except Refusal as refusal:
        raise misplayed(str(refusal)) from None
    scene.witness.flush()


def on_behalf(scene: Scene) -> Actor:
    return Actor(scene.member, user=scene.stage.user, operator=True)


def _expect(scene: Scene, expected: Arguments) -> None:
    found = {name: value_of(scene, value) for name in expected if (value := words.derived(name))}
    wrong = [name for name in expected if found[name] != expected[name]]
    if wrong:
        differences = (Difference(name, str(expected[name]), str(found[name])) for name in wrong)
        raise Failure(f"The venue does not stand as expected in {', '.join(wrong)}", *differences)


def _executing(build: Callable[[Scene, Arguments], Command]) -> Play:
    return lambda scene, arguments: scene.venue.execute(build(scene, arguments))


def _enter(scene: Scene, command: Command, name: str | None) -> None:
    events = scene.venue.execute(command)
    if name:
        order = next(event.order for event in events if isinstance(event, OrderEvent))
        scene.orders[name], scene.first_ids[name] = order.id, order.client_id.decode()


def _other_order(scene: Scene, arguments: Arguments) -> None:
    command = order_command(scene, _OTHER, arguments)
    if arguments.get("crossing"):
        scene.witness.crossing.append(command)
    else:
        _enter(scene, command, arguments.get("as"))


def _other_trade(scene: Scene, arguments: Arguments) -> None:
    """Sets a last price, by trading with itself."""
    for side in ("buy", "sell"):
        _other_order(scene, {**arguments, "side": side, "type": "limit", "price": arguments["at"]})


def _other_quote(scene: Scene, arguments: Arguments) -> None:
    command = commands.EnterQuotes(_OTHER, [quote_entry(key_of(scene, arguments), arguments)])
    for event in scene.venue.execute(command):
        if isinstance(event, QuotesAnswered) and event.refusals[0]:
            raise event.refusals[0]


def _order_on_behalf(scene: Scene, arguments: Arguments) -> None:
    order = order_command(scene, on_behalf(scene), arguments)
    command = EnterOnBehalf(order.actor, order.instrument, order.side, order.quantity, order.price)
    _enter(scene, command, arguments.get("as"))


def _chosen(fills: list[T], arguments: Arguments) -> T:
    """The one that `fill` counts to, or else the last."""
    number: int = arguments.get("fill", len(fills))
    if not 0 < number <= len(fills):
        raise misplayed(f"{arguments['order']} has {len(fills) or 'no'} fills")
    return fills[number - 1]


def _trade(scene: Scene, arguments: Arguments) -> tuple[Trade, Order, Order]:
    trade = _chosen(trades_of(scene, arguments["order"]), arguments)
    buy, sell = scene.venue.order(trade.buy_order), scene.venue.order(trade.sell_order)
    assert buy and sell
    return trade, buy, sell


def _amend(scene: Scene, command: Command) -> None:
    for event in scene.venue.execute(command):
        if isinstance(event, TradeCancelled | TradeCorrected):
            scene.amended[event.trade.id] = event.trade


def _cancel_trade(scene: Scene, arguments: Arguments) -> None:
    _amend(scene, CancelTrade(OPERATOR, *_trade(scene, arguments), "Mistrade"))


def _correct_trade(scene: Scene, arguments: Arguments) -> None:
    trade, buy, sell = _trade(scene, arguments)
    price = scaled(arguments.get("price")) or trade.price
    quantity = arguments.get("quantity", trade.quantity)
    _amend(scene, CorrectTrade(OPERATOR, trade, buy, sell, price=price, quantity=quantity))


def _reduce(scene: Scene, arguments: Arguments) -> None:
    order_id = scene.orders[arguments["order"]]
    scene.venue.execute(commands.ReduceOrder(OPERATOR, order_id, arguments["quantity"]))


def _done_for_day(scene: Scene, arguments: Arguments) -> None:
    scene.venue.execute(commands.DoneForDay(OPERATOR, scene.orders[arguments["order"]]))


def _advance(scene: Scene, nanoseconds: int) -> None:
    scene.venue.advance_to(scene.venue.exchange.ledger.now + nanoseconds)


def _sequence_reset(scene: Scene, arguments: Arguments) -> None:
    new = scene.session.next_out + 1 + arguments["count"]
    scene.witness.send(msg_types.SequenceReset, field(tags.NewSeqNo, new))
    scene.session.set_numbers(next_out=new)


def _losing(fault: Play) -> Play:
    """For a fault after which the client lacks the venue's next message."""

    def lose(scene: Scene, arguments: Arguments) -> None:
        scene.missing = scene.missing or scene.session.next_out
        scene.skip_to_now()
        fault(scene, arguments)

    return lose


def _drop(scene: Scene, _: Arguments) -> None:
    scene.witness.line_may_drop = True
    scene.session.disconnect(DisconnectReason.FAULT)


def _duplicate(scene: Scene, arguments: Arguments) -> None:
    unmarked = arguments.get("unmarked", False)
    scene.witness.line_may_drop |= unmarked
    scene.skip_to_now()
    scene.session.faults.duplicate(arguments["count"], poss_dup=not unmarked)


def _repeat(scene: Scene, arguments: Arguments) -> None:
    """A fill's report under a new number, as a venue sends it that is not sure it has gone out."""
    witness, order_id = scene.witness, scene.orders[arguments["order"]]
    reports = witness.sent(range(witness.first_out, scene.session.next_out))
    fills = {
        entry.get(tags.ExecID): entry
        for entry in reports
        if entry.whole(tags.OrderID) == order_id
        and entry.get(tags.ExecType) in (b"F", b"1", b"2")
        and entry.get(tags.ExecTransType) in (b"", b"0")
    }
    fill = _chosen(list(fills.values()), arguments)
    body = b"".join(field(tag, value) for tag, value in fill.pairs if tag not in _WRITTEN_ANEW)
    witness.send(
        fill.type, field(tags.PossResend, None if arguments.get("unmarked") else "Y") + body
    )


def _delay(scene: Scene, arguments: Arguments) -> None:
    scene.delay = arguments["delay"]
    scene.session.faults.delay(1, scene.delay)


def _throttle(scene: Scene, arguments: Arguments) -> None:
    if arguments["rate"]:
        scene.application.set_throttle(arguments["rate"])
    else:  # Full, in a second that never ends: the outcome must not depend on the client's pace.
        scene.application.throttle = Throttle(1, lambda: 0)
        scene.application.throttle.admit()


def clear_faults(scene: Scene, _: Arguments | None = None) -> None:
    scene.session.faults.clear()
    scene.application.clear_faults()
    scene.witness.rejecting = b""


def _in_market(command: Callable[..., Command], actor: Actor, *more: Any) -> Play:
    return _executing(lambda scene, arguments: command(actor, key_of(scene, arguments), *more))


_PLAYS: Final[dict[Subject, dict[str, Play]]] = {
    Subject.OTHER: {
        "buy": _other_order,
        "sell": _other_order,
        "trade": _other_trade,
        "quote": _other_quote,
        "cancel": _executing(lambda s, a: commands.CancelOrder(_OTHER, s.orders[a["order"]])),
        "request_quote": _executing(
            lambda s, a: commands.RequestQuote(
                _OTHER, key_of(s, a), b"request", side_of(a), a.get("quantity")
            )
        ),
        "best_execution": _executing(lambda s, a: best_execution(s, _OTHER, a)),
        "freeze": _in_market(commands.Freeze, _OTHER, True),
        "unfreeze": _in_market(commands.Freeze, _OTHER, False),
    },
    Subject.VENUE: {
        "phase": _executing(
            lambda s, a: commands.SetPhase(OPERATOR, key_of(s, a), Phase(a["phase"]))
        ),
        "uncross": _in_market(commands.Uncross, OPERATOR),
        "resume": _in_market(commands.Resume, OPERATOR),
        "cross_blocks": _in_market(commands.CrossBlocks, OPERATOR),
        "index": _executing(
            lambda s, a: commands.SetIndex(OPERATOR, INDEX, scaled(a["level"]) or 0)
        ),
        "advance": lambda s, a: _advance(s, a["seconds"] * SECOND),
        "next_day": lambda s, a: _advance(s, 24 * HOUR),
        "buy": _order_on_behalf,
        "sell": _order_on_behalf,
        "delete": _executing(lambda s, a: DeleteOnBehalf(on_behalf(s), s.orders[a["order"]])),
        "reduce": _reduce,
        "cancel_trade": _cancel_trade,
        "correct_trade": _correct_trade,
        "done_for_day": _done_for_day,
        "sequence_reset": _sequence_reset,
    },
    Subject.FAULT: {
        "drop": _losing(_drop),
        "skip": _losing(lambda s, a: s.session.skip_numbers(a["count"])),
        "garble": _losing(lambda s, a: s.session.faults.garble(a["count"])),
        "silent": _losing(lambda s, a: s.session.faults.go_silent()),
        "duplicate": _duplicate,
        "delay": _delay,
        "refuse": lambda s, a: s.application.refuse_next(),
        "reject": lambda s, a: setattr(s.witness, "rejecting", msg_types.Reject),
        "business_reject": lambda s, a: setattr(
            s.witness, "rejecting", msg_types.BusinessMessageReject
        ),
        "repeat": _repeat,
        "throttle": _throttle,
        "clear": clear_faults,
    },
}
