"""A Designated Sponsor that follows the outside price and leans against its position."""

import sys
from decimal import Decimal

from fwbsim.bots import Fill, Instrument, Quote, QuotingBot


class LeaningSponsor(QuotingBot):
    half_spread = Decimal("0.0002")
    maximum_position = 2_000

    def quote(self, instrument: Instrument) -> Quote | None:
        price = instrument.outside_price or instrument.last_price
        if price is None:
            return None
        middle = price * (1 - Decimal(instrument.position) / 1_000_000)
        bid, ask = middle * (1 - self.half_spread), middle * (1 + self.half_spread)
        size = 2 * instrument.obliged_size(bid)
        return Quote(bid, size, ask, size)

    def on_fill(self, instrument: Instrument, fill: Fill) -> None:
        print(f"{fill.side} {fill.quantity} at {fill.price}, position {instrument.position}")


if __name__ == "__main__":
    port = int(sys.argv[1]) if len(sys.argv) > 1 else 9878
    LeaningSponsor("SPONSOR1", symbols=["SAP"], port=port).run()
