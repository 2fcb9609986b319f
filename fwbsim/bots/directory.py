"""Which of the venue's instruments a bot works in, and which it only watches."""

from collections.abc import Callable, Iterable
from typing import Final

from fwbsim.bots.fix.session import log
from fwbsim.bots.instrument import Instrument

MAX_INSTRUMENTS: Final = 200

_UNLISTED: Final = "the venue lists no such symbol or ISIN"


class Directory:
    """An instrument stays the same object, with its position, from one logon to the next."""

    def __init__(self, symbols: Iterable[str], watch: Iterable[str]) -> None:
        self.worked: list[Instrument] = []
        self.watched: dict[str, Instrument] = {}
        self._symbols: dict[str, str | None] = dict.fromkeys(_names(symbols), _UNLISTED)
        self._watch = _names(watch)
        self._unsuited: dict[str, str] = {}  # An example for each reason.
        self._overflowed = False
        self._by_name: dict[str, list[Instrument]] = {}

    def keep_to(self, symbol: str) -> None:
        self._symbols = dict.fromkeys(_names(symbol), _UNLISTED)

    def find(self, name: str, currency: str = "") -> Instrument | None:
        candidates = self._by_name.get(name.upper(), ())
        return next((each for each in candidates if currency in ("", each.currency)), None)

    def take_up(
        self, listed: list[Instrument], why_not: Callable[[Instrument], str | None]
    ) -> list[Instrument]:
        """Take in a part of the venue's list. Returns all that are to be followed by now."""
        for instrument in map(self._note, listed):
            if self._is_wanted(instrument, why_not(instrument)) and instrument not in self.worked:
                self._add(instrument)
        for instrument in self.worked:
            instrument.underlying = self.find(instrument.underlying_name)
        for name in [*self._watch, *(i.underlying_name for i in self.worked if i.underlying)]:
            if found := self.find(name):
                self.watched[found.symbol] = self.watched[found.isin] = found
        return [*dict.fromkeys([*self.worked, *self.watched.values()])]

    def problem(self, comp_id: str) -> str | None:
        """Why the bot cannot start with the list that it has had."""
        for name, problem in self._symbols.items():
            if problem:
                return f"{comp_id} cannot work in {name}: {problem}"
        for name in self._watch:
            if not self.find(name):
                return f"{comp_id} cannot watch {name}: {_UNLISTED}"
        reasons = "".join(f"; {name}: {why}" for why, name in self._unsuited.items())
        return None if self.worked else f"no instrument suits {comp_id}{reasons}"

    def _note(self, listed: Instrument) -> Instrument:
        if known := self.find(listed.isin, listed.currency):
            vars(known).update(vars(listed), position=known.position)
            return known
        for name in {listed.isin, listed.symbol.upper()}:
            self._by_name.setdefault(name, []).append(listed)
        return listed

    def _is_wanted(self, instrument: Instrument, problem: str | None) -> bool:
        names = {instrument.isin, instrument.symbol.upper()}
        for name in names & self._symbols.keys():
            self._symbols[name] = self._symbols[name] and problem
        if self._symbols and names.isdisjoint(self._symbols):
            return False
        if problem:
            self._unsuited.setdefault(problem, instrument.symbol)
        return not problem

    def _add(self, instrument: Instrument) -> None:
        if len(self.worked) < MAX_INSTRUMENTS:
            self.worked.append(instrument)
        elif not self._overflowed:
            log.warning("a bot follows %d instruments at most; name them", MAX_INSTRUMENTS)
            self._overflowed = True


def _names(given: Iterable[str]) -> list[str]:
    return [name.strip().upper() for name in ([given] if isinstance(given, str) else given)]
