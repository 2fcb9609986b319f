"""Carrying a case over to other instruments: their symbols, prices, ticks and lots."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from math import lcm
from typing import Any, Final

from engine.basics.prices import SCALE
from fwbsim.certify.scenarios import words
from fwbsim.certify.scenarios.grammar import AUTOMATIC, written
from fwbsim.certify.scenarios.market import INDEX, LISTINGS, Cast, Listing, decimal, lacking
from fwbsim.certify.scenarios.model import Case, ScenarioError, Step, Subject

_ON_ANY_INSTRUMENT: Final = AUTOMATIC | {"logon", "logout", "security_list", "session_status"}
_NEAR: Final = Decimal("0.1")


class Unfit(Exception):
    """The venue lacks what the case needs. The message says what."""


def fit(case: Case, cast: Cast, built_in: bool) -> Case:
    """Raises Unfit. A case of one's own keeps its figures, unless they are for our instruments."""
    for step in case.steps:
        if (role := step.arguments.get("session")) and role not in cast.sessions:
            raise Unfit(f"a {role.replace('_', '-')} session")
    if not cast.is_own:
        return case
    if all(step.verb in _ON_ANY_INSTRUMENT for step in case.steps):
        return replace(case, instrument=next(iter(cast.listings)))
    names = instruments(case)
    carried = built_in or _is_for_our_instruments(case, cast)
    targets = {}
    for name in names:
        target = (None if carried else cast.listings.get(name)) or cast.roles.get(name)
        if target is None:
            raise Unfit(lacking(name))
        targets[name] = target
    lot = lcm(*(target.lot for target in targets.values()))

    def convert(name: str, value: Any, instrument: str) -> Any:
        if name in ("instrument", "reference") and value in targets:
            return targets[value].symbol
        if name == "instruments":
            if carried and len({(targets[s].reference, targets[s].step) for s in value}) > 1:
                raise Unfit("instruments with one price and tick")
            return tuple(targets[symbol].symbol for symbol in value)
        if carried and isinstance(value, Decimal):
            return _carried(name, value, LISTINGS[instrument], targets[instrument])
        return _times(name, value, lot) if carried else value

    fitted = replace(_converted(case, convert), instrument=targets[case.instrument].symbol)
    if built_in and next(_off_the_tick(fitted, cast.listings), None):
        raise Unfit("an instrument with more ticks around its price")
    return fitted


def multiplied(case: Case, factor: int) -> Case:
    """The same case with other answers."""
    return _converted(case, lambda name, value, _: _times(name, value, factor))


def check_prices(case: Case, listings: Mapping[str, Listing]) -> None:
    """Raises a ScenarioError for a price that the venue would refuse, unless the step says so."""
    for step, price, listing in _off_the_tick(case, listings):
        tick = decimal(listing.instrument.ticks.tick_at(int(price * SCALE)))
        raise ScenarioError(
            f"{case.file}, line {step.line}: the price {price:f} is off the tick, which is "
            f"{tick:f} in {listing.symbol}; a `client` step that means it says `refused`"
        )


def instruments(case: Case) -> set[str]:
    names = {case.instrument}
    for step in case.steps:
        named = [step.arguments.get("instrument"), step.arguments.get("reference")]
        names |= {n for n in [*named, *step.arguments.get("instruments", ())] if isinstance(n, str)}
    return names - {INDEX}


def _values(case: Case) -> Iterator[tuple[Step, str, Any, str]]:
    """Each value, with its name and the instrument that it is about. An index has none."""
    of_name: dict[Any, str] = {}
    for step in case.steps:
        get = step.arguments.get
        named = get("instrument") or get("instruments", [None])[0]
        instrument = named if isinstance(named, str) else of_name.get(get("order"), case.instrument)
        if "as" in step.arguments:
            of_name[get("as")] = instrument
        for name, value in step.arguments.items():
            if step.subject is Subject.EXPECT:
                yield step, name, value, of_name.get(name.partition(".")[0], case.instrument)
            elif name != "level":
                yield step, name, value, instrument
            elif get("reference", INDEX) != INDEX:
                yield step, name, value, step.arguments["reference"]


def _converted(case: Case, convert: Callable[[str, Any, str], Any]) -> Case:
    changed = {step.line: dict(step.arguments) for step in case.steps}
    for step, name, value, instrument in _values(case):
        changed[step.line][name] = convert(name, value, instrument)
    steps = (replace(step, arguments=changed[step.line]) for step in case.steps)
    return replace(case, steps=tuple(replace(step, text=written(step)) for step in steps))


def _times(name: str, value: Any, factor: int) -> Any:
    is_quantity = type(value) is int and (name in words.QUANTITY_OPTIONS or "." in name)
    return value * factor if is_quantity else value


def _carried(name: str, value: Decimal, source: Listing, target: Listing) -> Decimal:
    """As many steps from the reference price, so that prices keep their order and their means."""
    if name == "trail_percent":
        stretch = Decimal(target.step * source.reference) / (target.reference * source.step)
        return decimal(int(max(round(value * stretch, 2), Decimal("0.01")) * SCALE))
    is_distance = name in ("trail", "improvement")
    offset = int(value * SCALE) - (0 if is_distance else source.reference)
    steps = (abs(offset) // source.step or 1) * ((offset > 0) - (offset < 0))
    price = steps * target.step + (0 if is_distance else target.reference)
    return decimal(price + (target.tick // 2 if offset % source.tick else 0))


def _prices(case: Case) -> Iterator[tuple[Step, Decimal, str]]:
    for step, name, value, instrument in _values(case):
        if name in words.PRICE_OPTIONS and isinstance(value, Decimal):
            for symbol in step.arguments.get("instruments", [instrument]):
                yield step, value, symbol


def _off_the_tick(
    case: Case, listings: Mapping[str, Listing]
) -> Iterator[tuple[Step, Decimal, Listing]]:
    for step, price, symbol in _prices(case):
        admitted = listings[symbol].instrument.ticks.admits(int(price * SCALE))
        if not admitted and (price <= 0 or not step.arguments.get("refused")):
            yield step, price, listings[symbol]


def _is_for_our_instruments(case: Case, cast: Cast) -> bool:
    def near(listings: Mapping[str, Listing]) -> bool:
        return all(
            symbol in listings and abs(price * SCALE / listings[symbol].reference - 1) <= _NEAR
            for _, price, symbol in _prices(case)
        )

    ours = instruments(case) <= LISTINGS.keys() and near(LISTINGS)
    return ours and not near({**cast.roles, **cast.listings})
