"""Between two cases: whatever the last has left, the next starts with a clean book and session."""

import asyncio
import contextlib
from typing import Final

from msgspec import structs

from engine.basics.phases import Phase
from engine.commands import OPERATOR, Resume, Uncross
from engine.supervision.on_behalf import MassDelete
from fix_specs import msg_types, tags
from fwbsim.certify.stage.play import clear_faults, on_behalf
from fwbsim.certify.stage.scene import MAIN, Scene
from fwbsim.certify.stage.witness import Witness
from gateway.session import DisconnectReason
from gateway.wire import field

_IDS: Final = ("order_id", "trade_id", "exec_id")


def clear_up(scene: Scene) -> None:
    """Undo what is left where the client can see it, so that its own books are clean too."""
    venue, scene.witness = scene.venue, scene.stage.witnesses[MAIN]
    clear_faults(scene)
    scene.witness.crossing.clear()
    for market in venue.exchange.markets.values():
        if market.state.phase is Phase.FREEZE:
            venue.execute(Uncross(OPERATOR, market.key))
        elif market.state.phase in (Phase.HALTED, Phase.SUSPENDED):
            venue.execute(Resume(OPERATOR, market.key))
    deletion = MassDelete(on_behalf(scene))
    if any(venue.supervision.on_behalf.preview(deletion)):
        venue.execute(deletion)
    for witness in scene.stage.witnesses.values():
        if (conversation := witness.session.conversation) and conversation.gap.is_open:
            witness.session.set_numbers(next_in=witness.highest_number + 1)
    venue.commit()


async def let_the_step_end(scene: Scene) -> None:
    """Test code that is late with a step must not take it in the next case."""
    if scene.prompt and scene.prompt.fetched:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(scene.prompt.taken.wait(), scene.patience.reply)
    scene.prompt = None


async def mend(witness: Witness, seconds: float) -> None:
    """A client that no longer answers may be stuck in a gap. Lift it over, or make it reconnect."""
    session = witness.session
    if session.logged_on and not witness.answers_syncs:
        witness.send(msg_types.SequenceReset, field(tags.NewSeqNo, session.next_out + 1))
        witness.answers_syncs = True
        await witness.sync(seconds, always=True)
        if not witness.answers_syncs:
            witness.answers_syncs = True
            session.disconnect(DisconnectReason.FAULT)
            witness.application.venue.commit()


def reset(scene: Scene) -> None:
    """Numbers and IDs go on: a client rightly drops an ExecID that it has seen before."""
    venue = scene.venue
    before = structs.asdict(venue.exchange.ledger.counters)
    if scene.has_subscribed:  # What a client subscribes to by itself, it keeps.
        scene.application.end_subscriptions()
        scene.witness.subscriptions = []
    away = [w.session for w in scene.stage.witnesses.values() if not w.session.logged_on]
    numbers = [(session.next_in, session.next_out) for session in away]
    venue.reset()
    for session, (next_in, next_out) in zip(away, numbers, strict=True):
        session.set_numbers(next_in, next_out)
    for name in _IDS:
        setattr(venue.exchange.ledger.counters, name, before[name])
