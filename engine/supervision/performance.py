"""One provider's figures in one instrument on one day (§ 46)."""

from datetime import date, time
from enum import StrEnum, auto

from msgspec import UNSET, Struct, UnsetType, field, structs

from engine.basics.calendar import SECOND, Duration, Instant
from engine.basics.prices import HUNDRED_PERCENT, SCALE, Percent, format_price
from engine.basics.settings import QuoteObligation

Hours = tuple[time, time]  # From and until, in Frankfurt.


class Verdict(StrEnum):
    QUOTED = auto()
    NO_QUOTE = auto()
    NOT_BINDING = auto()
    SPREAD_TOO_WIDE = auto()
    SIZE_TOO_SMALL = auto()
    EXCUSED = auto()
    NOT_OBLIGED = auto()  # It is outside the trading or quotation period.


class Period(Struct, frozen=True):
    """Archived as `quoting`, under `instrument/member`, each time the verdict changes."""

    start: Instant
    end: Instant
    verdict: Verdict


class Presence(Struct, array_like=True):
    """Of so many occasions, so many were met."""

    occasions: int = 0
    met: int = 0

    def count(self, met: bool) -> None:
        self.occasions += 1
        self.met += met

    @property
    def share(self) -> Percent | None:
        return HUNDRED_PERCENT * self.met // self.occasions if self.occasions else None


class Performance(Struct, omit_defaults=True):
    """Archived as `obligations`, under `instrument/member`, at the day's end."""

    instrument: str
    member: str
    day: date
    counted_until: Instant
    verdict_since: Instant
    verdict: Verdict = Verdict.NOT_OBLIGED
    spread: Percent = 0  # Of the quote in force, relative to its bid.
    size: int = 0  # Of its smaller side.
    excuse: str | None = None  # § 46(2), while one is in force.
    time: dict[Verdict, Duration] = field(default_factory=dict)  # Within the quoting period.
    spread_time: int = 0  # Spread and size, each multiplied by how long they stood.
    size_time: int = 0
    auctions: Presence = field(default_factory=Presence)
    interruptions: Presence = field(default_factory=Presence)
    requests: Presence = field(default_factory=Presence)  # Met: answered in time.
    open_requests: list[Instant] = field(default_factory=list)
    slowest_answer: Duration = 0
    period: Hours | UnsetType | None = UNSET  # The quotation period. Unset: the configured one.

    def snapshot(self) -> "Performance":
        return structs.replace(
            self,
            time=dict(self.time),
            auctions=structs.replace(self.auctions),
            interruptions=structs.replace(self.interruptions),
            requests=structs.replace(self.requests),
            open_requests=list(self.open_requests),
        )

    @property
    def obliged_time(self) -> Duration:
        """Excused time is left out."""
        return sum(self.time.values()) - self.time.get(Verdict.EXCUSED, 0)

    @property
    def quoted_share(self) -> Percent | None:
        obliged = self.obliged_time
        return HUNDRED_PERCENT * self.time.get(Verdict.QUOTED, 0) // obliged if obliged else None

    @property
    def mean_spread(self) -> Percent | None:
        return self.spread_time // present if (present := self._time_with_quote) else None

    @property
    def mean_size(self) -> int | None:
        return self.size_time // present if (present := self._time_with_quote) else None

    @property
    def _time_with_quote(self) -> Duration:
        return sum(self.time.get(verdict, 0) for verdict in WITH_QUOTE)

    def shortfalls(self, obligation: QuoteObligation) -> list[str]:
        """One sentence for each obligation that is not met."""
        found = [
            f"{what} {percent_text(share)}, where {percent_text(least)} is required"
            for what, share, least in (
                ("Share of time quoted", self.quoted_share, obligation.quoted_share),
                ("Presence in auctions", self.auctions.share, obligation.auction_share),
                (
                    "Presence in interruptions",
                    self.interruptions.share,
                    obligation.interruption_share,
                ),
            )
            if share is not None and share < least
        ]
        if late := self.requests.occasions - self.requests.met:
            seconds, asked = obligation.response_time // SECOND, self.requests.occasions
            found.append(f"{late} of {asked} quote requests not answered within {seconds} s")
        return found


WITH_QUOTE = frozenset({Verdict.QUOTED, Verdict.SPREAD_TOO_WIDE, Verdict.SIZE_TOO_SMALL})


def percent_text(percent: Percent) -> str:
    """Rounded down to two decimals, so that a miss never reads as the required figure."""
    return f"{format_price(percent - percent % (SCALE // 100))} %"
