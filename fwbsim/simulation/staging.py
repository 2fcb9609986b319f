"""From the command's arguments to a stage."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta, tzinfo
from math import log
from pathlib import Path
from typing import Final

from engine.basics.calendar import DAY, Calendar, to_frankfurt
from engine.basics.phases import CONTINUOUS_AUCTION_MODELS, Model, Phase
from engine.basics.prices import SCALE, Price, format_price
from engine.basics.schedule import CONTINUOUS_AUCTION_DAY, XETRA_DAY, Schedule, Step
from engine.basics.settings import Instrument
from engine.basics.ticks import TickTable, mifid_table
from fwbsim._installation import shipped_config
from fwbsim.simulation.errors import SimulationError
from fwbsim.simulation.floor.crowd import MEMBERS
from fwbsim.simulation.market.hours import hours_on
from fwbsim.simulation.market.products import underlying_of
from fwbsim.simulation.market.replayed import Bars
from fwbsim.simulation.market.settings import MarketSettings
from fwbsim.simulation.recordings.bars import bars_of, within
from fwbsim.simulation.recordings.recording import Recording, Warn, read_recording
from fwbsim.simulation.stage import Stage
from gateway import typed
from gateway.config import ConfigError, load_config
from gateway.config.reading import suggestion

_USUAL_DAY: Final = date(2026, 3, 18)
_USUAL_PRICE: Final = 100 * SCALE
_UNNAMED_ISIN: Final = "XF0000000000"
_MAX_BYSTANDERS: Final = 50
_TRADES_OF_BANDS: Final = 10, 80, 600, 2_000, 9_000  # A day, from which MiFID II's next band holds.
_PROVIDERS: Final = {Model.MARKET_MAKER: "ISSUER1", Model.SPECIALIST: "SPEC1"}


@dataclass(frozen=True, kw_only=True)
class Wishes:
    config: Path | None = None
    symbol: str | None = None
    model: Model | None = None
    prices: Sequence[Path] = ()
    zone: tzinfo | None = None
    day: date | None = None


@dataclass(frozen=True)
class _EveryDay(Calendar):
    def is_open(self, day: date) -> bool:
        return True


class Staging:
    def __init__(self, wishes: Wishes, settings: MarketSettings, warn: Warn) -> None:
        self._wishes, self._settings, self._warn = wishes, settings, warn
        try:
            self._config = load_config(wishes.config or shipped_config("simulation"))
        except ConfigError as error:
            raise SimulationError(error) from None
        self._listed = self._config.exchange.instruments
        start = self._config.clock.start
        self._day = wishes.day or (to_frankfurt(start).date() if start else _USUAL_DAY)
        self._recordings: dict[tuple[str, ...], Recording] = {}

    def stage(self, models: Sequence[str] = ()) -> Stage:
        """`models` are those that the strategy says it suits, if it says so."""
        wishes = self._wishes
        instrument = self._instrument(models)
        underlying = instrument and underlying_of(instrument, self._listed)
        recording = self._recording(instrument, underlying) if wishes.prices else None
        derived = bool(instrument and instrument.structured_product)
        if recording:
            derived = bool(instrument) and self._is_of_underlying(recording, instrument, underlying)
            if derived:
                underlying = underlying and self._as_recorded(underlying, recording)
            else:
                instrument = self._as_recorded(instrument, recording)
        assert instrument is not None
        instrument = self._licensed(self._modelled(instrument, models))
        bars: list[Bars] = []
        if recording:
            instrument = self._open_for(instrument, recording)
            bars = self._bars(instrument, recording)
        underlying = self._priced(underlying) if underlying and derived else None
        price = round(bars[0].opens[0]) if bars else underlying and underlying.reference_price
        active = {i.key: i for i in (self._priced(instrument), underlying) if i}
        others = self._listed if len(self._listed) <= _MAX_BYSTANDERS else ()
        names = {name for each in active.values() for name in (each.isin, each.symbol)}
        bystanders = (each for each in others if names.isdisjoint({each.isin, each.symbol} - {""}))
        self._config.add_members((*MEMBERS, *instrument.providers))
        exchange = replace(self._config.exchange, instruments=(*active.values(), *bystanders))
        return Stage(
            exchange=exchange,
            venue_comp_id=self._config.venue.comp_id,
            instrument=active[instrument.key],
            settings=self._settings,
            days=tuple(each.day for each in bars) or (self._trading_day(instrument),),
            bars=tuple(bars),
            underlying_price=(price or _USUAL_PRICE) if derived else None,
            underlying=underlying,
        )

    # The instrument

    def _instrument(self, models: Sequence[str]) -> Instrument | None:
        """None if only the recording can say."""
        wishes, listed = self._wishes, self._listed
        if wishes.symbol:
            if (found := self._find(wishes.symbol)) or wishes.prices:
                return found
            hint = suggestion(wishes.symbol, (each.symbol or each.isin for each in listed))
            raise SimulationError(f"{self._where} lists no {wishes.symbol}{hint}")
        if wishes.prices and not (wishes.config and listed):
            return None
        if not listed:
            raise SimulationError(f"{self._where} lists no instrument")
        models = [wishes.model] if wishes.model else models

        def unfitness(each: Instrument) -> tuple[bool, ...]:
            return (
                bool(models) and each.model not in models,
                not each.providers,
                each.symbol != "SAP",
            )

        return min(listed, key=unfitness)

    @property
    def _where(self) -> str:
        return str(self._wishes.config or "the simulation's own venue")

    def _find(self, *names: str) -> Instrument | None:
        wanted = set(map(typed.identifier, names)) - {""}
        found = (i for i in self._listed if wanted & {i.isin, typed.identifier(i.symbol)})
        return min(found, key=lambda each: each.currency != "EUR", default=None)

    def _modelled(self, instrument: Instrument, models: Sequence[str]) -> Instrument:
        wishes, model, schedule = self._wishes, instrument.model, instrument.schedule
        if wishes.model:
            model = wishes.model
        elif models and model not in models and not wishes.config:
            model = Model(models[0])
        quoted = model in CONTINUOUS_AUCTION_MODELS
        if quoted != (instrument.model in CONTINUOUS_AUCTION_MODELS) and schedule:
            schedule = CONTINUOUS_AUCTION_DAY if quoted else XETRA_DAY
        if model is Model.AUCTION and schedule is None:
            schedule = XETRA_DAY
        return replace(instrument, model=model, schedule=schedule, suspended=False)

    def _licensed(self, instrument: Instrument) -> Instrument:
        member = next(iter(instrument.providers), _PROVIDERS.get(instrument.model, "SPONSOR1"))
        if instrument.model is Model.SPECIALIST:
            return replace(instrument, specialist=member)
        if instrument.model is Model.MARKET_MAKER:
            return replace(instrument, quote_provider=member)
        return replace(instrument, designated_sponsors=(member,))

    def _priced(self, instrument: Instrument) -> Instrument:
        if instrument.reference_price:
            return instrument
        name = instrument.symbol or instrument.isin
        self._warn(f"{name} has no reference price, so it starts at {format_price(_USUAL_PRICE)}")
        return replace(instrument, reference_price=_USUAL_PRICE)

    def _trading_day(self, instrument: Instrument) -> date:
        if instrument.schedule is None:
            return self._day
        return instrument.schedule.calendar.after(self._day - DAY)

    # A recording

    def _recording(self, instrument: Instrument | None, underlying: Instrument | None) -> Recording:
        wishes = self._wishes
        names = [wishes.symbol or ""]
        names += [name for i in (instrument, underlying) if i for name in (i.isin, i.symbol)]
        if instrument and instrument.structured_product:
            names.append(instrument.structured_product.underlying)
        wanted = tuple(filter(None, names)) or ("SAP",)
        if wanted not in self._recordings:
            self._recordings[wanted] = read_recording(
                wishes.prices,
                wanted,
                strict=any(names),
                zone=wishes.zone,
                day=wishes.day,
                usual_day=self._day,
                warn=self._warn,
            )
        return self._recordings[wanted]

    def _is_of_underlying(
        self, recording: Recording, instrument: Instrument | None, underlying: Instrument | None
    ) -> bool:
        if instrument is None or instrument.structured_product is None:
            return False
        if names := set(recording.name[:2]) - {""}:
            return names.isdisjoint({instrument.isin, typed.identifier(instrument.symbol)})
        first = _first_price(recording)
        own = abs(log(first / (instrument.reference_price or first)))
        other = abs(log(first / (underlying.reference_price or first))) if underlying else log(2)
        whose = "its underlying's" if other < own else "its own"
        name = instrument.symbol or instrument.isin
        self._warn(f"the prices name no instrument; by their level, {name} takes them for {whose}")
        return other < own

    def _as_recorded(self, listed: Instrument | None, recording: Recording) -> Instrument:
        """A user's own instrument keeps all but its price. Ours gets the recording's ticks."""
        name, price = recording.name, _first_price(recording)
        if listed and self._wishes.config:
            return replace(listed, reference_price=listed.ticks.round_down(price) or price)
        if self._wishes.config:
            self._warn(f"{self._where} does not list it, so it gets the simulation's own settings")
        usual = listed or load_config(shipped_config("simulation")).exchange.instruments[0]
        given = (self._wishes.symbol or "").strip().upper()
        if any(name[:2]) or (given and not listed):
            isin = name.isin or (listed.isin if listed else _UNNAMED_ISIN)
            usual = replace(usual, isin=isin, symbol=name.symbol or name.isin or given)
        ticks = _ticks_of(recording)
        reference = ticks.round_down(price) or price
        currency = name.currency if len(name.currency) == 3 else usual.currency
        return replace(usual, currency=currency, ticks=ticks, reference_price=reference)

    def _open_for(self, instrument: Instrument, recording: Recording) -> Instrument:
        """The venue trades on the recorded days; and, unless it is a user's, in their hours."""
        schedule, days = instrument.schedule, recording.days
        inside = sum(len(within(rows, hours_on(day, schedule))) for day, rows in days.items())
        if inside < 0.98 * sum(map(len, days.values())) and not (self._wishes.config and schedule):
            clocks = [to_frankfurt(rows[i].time).time() for rows in days.values() for i in (0, -1)]
            schedule = _around(min(clocks), max(clocks))
            hours = f"{min(clocks):%H:%M} to {max(clocks):%H:%M} Frankfurt time"
            self._warn(
                f"the prices run from {hours}, so the venue trades then. If they are in another "
                "time zone, say so with --time-zone"
            )
        if schedule and not all(map(schedule.calendar.is_open, days)):
            schedule = replace(schedule, calendar=_EveryDay())
        return replace(instrument, schedule=schedule)

    def _bars(self, instrument: Instrument, recording: Recording) -> list[Bars]:
        found = []
        for day, rows in recording.days.items():
            hours = hours_on(day, instrument.schedule)
            inside = within(rows, hours)
            if len(inside) < len(rows):
                span = " to ".join(f"{to_frankfurt(t):%H:%M}" for t in (hours.opens, hours.closes))
                outside = f"{len(rows) - len(inside)} of the {len(rows)} rows of {day}"
                self._warn(f"{outside} are outside the trading hours, {span}, and are left out")
            if inside:
                found.append(bars_of(day, inside, hours, self._settings))
        if not found:
            raise SimulationError("no price lies in the trading hours; is --time-zone needed?")
        return found


def _first_price(recording: Recording) -> Price:
    return next(iter(recording.days.values()))[0].open


def _ticks_of(recording: Recording) -> TickTable:
    """The MiFID II band for its number of trades, or the next finer one that has its prices."""
    rows = [row for rows in recording.days.values() for row in rows]
    trades = sum(row.trades or 0 for row in rows) / len(recording.days)
    coarsest = 1 + sum(trades >= least for least in _TRADES_OF_BANDS) if trades else 6
    prices = {row.close for row in rows}
    for table in map(mifid_table, range(coarsest, 7)):
        if all(map(table.admits, prices)):
            return table
    return TickTable.flat(10 ** max(len(str(min(prices))) - 5, 2))


def _around(first: time, last: time) -> Schedule:
    if first < time(0, 30) or last > time(23, 30):
        return Schedule((Step(time.min, Phase.CONTINUOUS), Step(time.max, Phase.CLOSED)))
    steps = (
        (first, -20, Phase.PRE_TRADING),
        (first, -10, Phase.OPENING_CALL),
        (first, 0, Phase.CONTINUOUS),
        (last, 1, Phase.CLOSING_CALL),
        (last, 6, Phase.POST_TRADING),
        (last, 25, Phase.CLOSED),
    )
    return Schedule(tuple(Step(_shifted(at, minutes), phase) for at, minutes, phase in steps))


def _shifted(clock: time, minutes: int) -> time:
    whole = datetime.combine(_USUAL_DAY, time(clock.hour, clock.minute))
    return (whole + timedelta(minutes=minutes)).time()
