"""Two quotes of one size and spread, to see that the market tells them apart."""

from decimal import Decimal

from fwbsim.bots import Instrument, Quote, QuotingBot


class Following(QuotingBot):
    half_spread = Decimal("0.0005")

    def middle(self, instrument: Instrument) -> Decimal | None:
        return instrument.outside_price

    def quote(self, instrument: Instrument) -> Quote | None:
        if (middle := self.middle(instrument)) is None:
            return None
        half, size = middle * self.half_spread, 2 * instrument.obliged_size(middle)
        return Quote(middle - half, size, middle + half, size)


class Still(Following):
    first: Decimal | None = None

    def middle(self, instrument: Instrument) -> Decimal | None:
        self.first = self.first or instrument.outside_price
        return self.first
