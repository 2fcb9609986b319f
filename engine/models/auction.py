"""The auction model: scheduled auctions, and nothing between them."""

from engine.models.calls import CALL_PHASES, CallModel
from engine.phases import Phase
from engine.schedule import TRADING_STEPS


class AuctionModel(CallModel):
    """Without a schedule the call is always open, and each `uncross` is followed by the next."""

    trading_phase = Phase.INTRADAY_CALL
    phases = CALL_PHASES

    def phase_for(self, scheduled: Phase) -> Phase:
        if self.instrument.schedule and scheduled in TRADING_STEPS:
            return Phase.PRE_TRADING
        return super().phase_for(scheduled)
