"""An operator who ends extended volatility interruptions by § 98, with nobody at the console."""

from collections.abc import Callable
from typing import Final

from engine.basics.calendar import Duration, Instant
from engine.basics.phases import Phase
from engine.basics.prices import Price
from engine.events import PhaseChanged
from fwbsim.simulation.floor.crowd import MEMBERS
from fwbsim.simulation.floor.floor import Floor

_ROUNDS: Final = 5  # After so many, traders who have not answered are out of reach.
_EXTENDED: Final = Phase.EXTENDED_VOLATILITY_CALL

Later = Callable[[Instant, Callable[[], None]], None]


class Operator:
    """Each round it enters the fair value as the outside price, and releases if it may.

    If the expected price is not market-driven, the traders concerned are asked. The simulated
    members confirm in the next round.
    """

    def __init__(
        self, floor: Floor, fair: Callable[[str], Price | None], pace: Duration, later: Later
    ) -> None:
        """`fair` gives None for an instrument that is not this operator's to look after."""
        self._floor, self._fair, self._pace, self._later = floor, fair, pace, later
        self._since: dict[str, Instant] = {}
        floor.on(PhaseChanged, self._phase_changed)

    def take_on(self, key: str) -> None:
        since = self._since[key] = self._floor.now
        self._later(since + self._pace, lambda: self._review(key, since, 1))

    def _phase_changed(self, event: PhaseChanged) -> None:
        if event.phase is _EXTENDED:
            self.take_on(event.instrument)

    def _review(self, key: str, since: Instant, round_: int) -> None:
        floor, fair = self._floor, self._fair(key)
        if fair is None or self._since[key] != since or floor.phase(key) is not _EXTENDED:
            return
        if round_ > 1:
            for member in MEMBERS:
                floor.confirm(member, key)
        floor.set_outside_price(key, fair)
        if floor.release(key, force=round_ >= _ROUNDS) and round_ < _ROUNDS:
            self._later(floor.now + self._pace, lambda: self._review(key, since, round_ + 1))
