"""The steps that are not the client's: the other side, the venue, faults and expectations."""

from collections.abc import Callable
from typing import Any, Final

from engine import commands
from engine.basics.calendar import HOUR, SECOND
from engine.basics.phases import Phase
from engine.basics.refusals import Refusal
from engine.commands import OPERATOR, Actor, Command
from engine.events import OrderEvent, QuotesAnswered
from engine.supervision.mistrades import CancelTrade
from engine.supervision.on_behalf import DeleteOnBehalf, EnterOnBehalf
from fix_specs import msg_types, tags
from fwbsim.certify.report.model import Difference
from fwbsim.certify.scenarios import words
from fwbsim.certify.scenarios.market import INDEX, MEMBER, OTHER, USER
from fwbsim.certify.scenarios.model import Arguments, Step, Subject
from fwbsim.certify.stage.commands import (
    best_execution,
    key_of,
    order_command,
    quote_entry,
    scaled,
    side_of,
)
from fwbsim.certify.stage.scene import ACTING, Scene, misplayed
from fwbsim.certify.stage.traffic import Failure
from fwbsim.certify.stage.values import last_trade, resolve, value_of
from gateway.dialects.throttle import Throttle
from gateway.wire import field

ON_BEHALF: Final = Actor(MEMBER, user=USER, operator=True)
_OTHER: Final = Actor(OTHER)

Play = Callable[[Scene, Arguments], object]


def play(scene: Scene, step: Step) -> None:
    try:
        if step.subject is Subject.EXPECT:
            _expect(scene, step.arguments)
        else:
            _PLAYS[step.subject][step.verb](scene, resolve(scene, step.arguments))
    except Refusal as refusal:
        raise misplayed(str(refusal)) from None
    scene.venue.commit()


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
        scene.witness.crosses = ACTING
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
    order = order_command(scene, ON_BEHALF, arguments)
    command = EnterOnBehalf(ON_BEHALF, order.instrument, order.side, order.quantity, order.price)
    _enter(scene, command, arguments.get("as"))


def _cancel_trade(scene: Scene, arguments: Arguments) -> None:
    trade = last_trade(scene, arguments["order"])
    if trade is None:
        raise misplayed(f"{arguments['order']} has no trade")
    buy, sell = scene.venue.order(trade.buy_order), scene.venue.order(trade.sell_order)
    assert buy and sell
    scene.venue.execute(CancelTrade(OPERATOR, trade, buy, sell, "Mistrade"))


def _advance(scene: Scene, nanoseconds: int) -> None:
    scene.venue.advance_to(scene.venue.exchange.ledger.now + nanoseconds)


def _sequence_reset(scene: Scene, arguments: Arguments) -> None:
    first = scene.session.next_out
    new = first + 1 + arguments["count"]
    scene.witness.passed_over = range(first, new)
    scene.send(msg_types.SequenceReset, field(tags.NewSeqNo, new))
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
    scene.session.faults.drop_line()


def _duplicate(scene: Scene, arguments: Arguments) -> None:
    unmarked = arguments.get("unmarked", False)
    scene.witness.line_may_drop |= unmarked
    scene.skip_to_now()
    scene.session.faults.duplicate(arguments["count"], poss_dup=not unmarked)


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
        "delete": _executing(lambda s, a: DeleteOnBehalf(ON_BEHALF, s.orders[a["order"]])),
        "cancel_trade": _cancel_trade,
        "sequence_reset": _sequence_reset,
    },
    Subject.FAULT: {
        "drop": _losing(_drop),
        "skip": _losing(lambda s, a: s.session.faults.skip_numbers(a["count"])),
        "garble": _losing(lambda s, a: s.session.faults.garble(a["count"])),
        "silent": _losing(lambda s, a: s.session.faults.go_silent()),
        "duplicate": _duplicate,
        "delay": _delay,
        "refuse": lambda s, a: s.application.refuse_next(),
        "throttle": _throttle,
        "clear": clear_faults,
    },
}
