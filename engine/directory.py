"""Finding an instrument by any of its names."""

from collections.abc import Iterable

from engine.basics.refusals import Field, Reason, Refusal
from engine.market import Market


class Markets(dict[str, Market]):
    """By key. An unknown key is a Refusal."""

    def __init__(self, markets: Iterable[Market]) -> None:
        super().__init__((market.key, market) for market in markets)
        self._named: dict[str, list[Market]] = {}
        for market in self.values():
            instrument = market.instrument
            for name in {market.key.upper(), instrument.isin.upper(), instrument.symbol.upper()} - {
                ""
            }:
                self._named.setdefault(name, []).append(market)

    def __missing__(self, key: str) -> Market:
        examples = [
            m.instrument.symbol or m.instrument.isin
            for m, _ in zip(self.values(), range(5), strict=False)
        ]
        more = f" and {len(self) - len(examples)} more" if len(self) > len(examples) else ""
        allowed = f"no such instrument; the venue lists {', '.join(examples) or 'none'}{more}"
        raise Refusal(Reason.UNKNOWN_INSTRUMENT, "§ 29(3)", Field.INSTRUMENT, key, allowed)

    def find(self, name: str, currency: str | None = None) -> Market:
        """By ISIN, symbol or key, in any letter case."""
        named = self._named.get(name.upper()) or [self[name]]
        found = [m for m in named if currency is None or m.instrument.currency == currency.upper()]
        if len(found) == 1:
            return found[0]
        keys = ", ".join(market.key for market in named)
        given = f"{name} in {currency}" if currency else name
        allowed = f"it trades as {keys}, so name one of these currencies"
        raise Refusal(Reason.UNKNOWN_INSTRUMENT, "§ 29(3)", Field.INSTRUMENT, given, allowed)
