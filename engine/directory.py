"""Finding an instrument by any of its names."""

from engine.basics.refusals import Field, Reason, Refusal
from engine.market import Market


class Markets(dict[str, Market]):
    """By key. An unknown key is a Refusal."""

    def __init__(self) -> None:
        super().__init__()
        self._named: dict[str, list[Market]] = {}

    def index(self) -> None:
        """Call it when markets were added or renamed."""
        self._named = {}
        for market in self.values():
            names = market.key, market.instrument.isin, market.instrument.symbol
            for name in {name.upper() for name in names if name}:
                self._named.setdefault(name, []).append(market)

    def ready(self, key: str) -> Market:
        """For a request that cannot wait in a queue."""
        market = self[key]
        if market.ledger.behind and market.busy:
            allowed = (
                "it is working off a large auction, deletion or cascade; try again in a moment"
            )
            raise Refusal(Reason.THROTTLED, "", Field.INSTRUMENT, market.instrument.isin, allowed)
        return market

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
