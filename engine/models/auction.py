"""The auction model: scheduled auctions, and nothing between them."""

from engine.basics.phases import Phase
from engine.basics.schedule import TRADING_STEPS
from engine.models.calls import CALL_PHASES, CallModel


class AuctionModel(CallModel):
    """Without a schedule the call is always open, and each `uncross` is followed by the next."""

    trading_phase = Phase.INTRADAY_CALL
    own_phases = CALL_PHASES

    def phase_for(self, scheduled: Phase) -> Phase:
        if self.instrument.schedule and scheduled in TRADING_STEPS:
            return Phase.PRE_TRADING
        return super().phase_for(scheduled)
