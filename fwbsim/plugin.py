"""The `fwb_venue` fixture. Every pytest run loads this module, so it imports nothing else yet."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from fwbsim.launcher import RunningVenue

__all__ = ["fwb_venue"]

_CONFIG = "fwb_config"
_VENUES_KEPT = 4
_LOG_SHOWN = 20_000
_IN_USE: pytest.StashKey[tuple[RunningVenue, int]] = pytest.StashKey()


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini(_CONFIG, "The configuration file of the fwb_venue fixture.")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", f"{_CONFIG}(path): give fwb_venue this configuration file.")


@pytest.fixture(scope="session")
def _fwb_venues() -> Iterator[dict[Path, RunningVenue]]:
    """By configuration, the last used last. Under xdist each worker has its own."""
    venues: dict[Path, RunningVenue] = {}
    yield venues
    for venue in venues.values():
        venue.close()


@pytest.fixture
def fwb_venue(
    request: pytest.FixtureRequest, _fwb_venues: dict[Path, RunningVenue]
) -> RunningVenue:
    """A venue at its configured start: nobody logged on, and every sequence number 1."""
    path = _config_path(request)
    venue = _fwb_venues[path] = _reset(_fwb_venues.pop(path, None)) or _launch(path)
    if len(_fwb_venues) > _VENUES_KEPT:
        _fwb_venues.pop(next(iter(_fwb_venues))).close()
    request.node.stash[_IN_USE] = venue, len(venue.log)
    return venue


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    """The log says why a logon was refused or a line was dropped."""
    report = yield
    if report.failed and _IN_USE in item.stash:
        venue, start = item.stash[_IN_USE]
        if log := venue.log[start:][-_LOG_SHOWN:]:
            report.sections.append(("Captured fwbsim log", log))
    return report


def _config_path(request: pytest.FixtureRequest) -> Path:
    from fwbsim._installation import shipped_config

    marker = request.node.get_closest_marker(_CONFIG)
    if marker and len(marker.args) != 1:
        pytest.fail(f'name one file: @pytest.mark.{_CONFIG}("venue.toml")', pytrace=False)
    named = marker.args[0] if marker else request.config.getini(_CONFIG)
    return request.config.rootpath / named if named else shipped_config("testing")


def _reset(venue: RunningVenue | None) -> RunningVenue | None:
    """None if there is no venue, or the last test has stopped it."""
    from fwbsim.client import ControlError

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
    from fwbsim.launcher import LaunchError, launch

    try:
        return launch(path)
    except LaunchError as error:
        cause = str(error)
    pytest.fail(f"fwb_venue did not start: {cause}", pytrace=False)
