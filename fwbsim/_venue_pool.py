"""The venues behind the pytest fixture. Under xdist each worker has its own."""

from collections.abc import Generator
from pathlib import Path
from typing import Any

import pytest

from fwbsim._installation import shipped_config
from fwbsim.client import ControlError
from fwbsim.launcher import LaunchError, RunningVenue, launch

_VENUES_KEPT = 4
_LOG_SHOWN = 20_000


class VenuePool:
    def __init__(self) -> None:
        self._venues: dict[Path, RunningVenue] = {}  # By configuration, the last used last.
        self._lent: tuple[object, RunningVenue, int] | None = None  # With where its log stood.

    def lend(self, test: object, config: Path | None) -> RunningVenue:
        path, venues = config or shipped_config("testing"), self._venues
        venue = venues[path] = _reset(venues.pop(path, None)) or _launch(path)
        if len(venues) > _VENUES_KEPT:
            venues.pop(next(iter(venues))).close()
        self._lent = test, venue, len(venue.log)
        return venue

    def close(self) -> None:
        for venue in self._venues.values():
            venue.close()

    @pytest.hookimpl(hookwrapper=True)  # The newer `wrapper` needs pluggy 1.1.
    def pytest_runtest_makereport(self, item: object) -> Generator[None, Any, None]:
        """The log says why a logon was refused or a line was dropped."""
        outcome = yield
        if self._lent and not outcome.excinfo and (report := outcome.get_result()).failed:
            test, venue, start = self._lent
            if test is item and (log := venue.log[start:][-_LOG_SHOWN:]):
                report.sections.append(("Captured fwbsim log", log))


def _reset(venue: RunningVenue | None) -> RunningVenue | None:
    """None if there is no venue, or the last test has stopped it."""
    if venue and venue.process.poll() is None:
        try:
            venue.reset(keep_connections=False)
        except ControlError:
            pass
        else:
            return venue
    if venue:
        venue.close()
    return None


def _launch(path: Path) -> RunningVenue:
    try:
        return launch(path)
    except LaunchError as error:
        cause = str(error)
    pytest.fail(f"fwb_venue did not start: {cause}", pytrace=False)
