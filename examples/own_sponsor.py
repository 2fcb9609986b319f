"""A Designated Sponsor that leans its quote against its position. Start `fwbsim serve` first."""

import sys
from decimal import Decimal

from fwbsim.bots import Fill, Instrument, Quote, QuotingBot


class LeaningSponsor(QuotingBot):
    def quote(self, instrument: Instrument) -> Quote | None:
        if instrument.last_price is None:
            return None
        middle = instrument.last_price * (1 - Decimal(instrument.position) / 1_000_000)
        bid, ask = middle * Decimal("0.9998"), middle * Decimal("1.0002")
        size = 2 * instrument.obliged_size(bid)
        return Quote(bid, size, ask, size)

    def on_fill(self, instrument: Instrument, fill: Fill) -> None:
        print(f"{fill.side} {fill.quantity} at {fill.price}, position {instrument.position}")


port = int(sys.argv[1]) if len(sys.argv) > 1 else 9878
LeaningSponsor("SPONSOR1", symbols=["SAP"], port=port).run()
