"""The `fwb_venue` fixture.

Every pytest run of whoever installs us loads this module. So it needs nothing that an old pytest
lacks, and neither imports the rest nor hooks into a test until one asks for the fixture.
"""

from collections.abc import Iterator
from typing import Any

import pytest

__all__ = ["fwb_venue"]

_CONFIG = "fwb_config"


def pytest_addoption(parser: "pytest.Parser") -> None:
    parser.addini(_CONFIG, "The configuration file of the fwb_venue fixture.")


def pytest_configure(config: "pytest.Config") -> None:
    config.addinivalue_line("markers", f"{_CONFIG}(path): give fwb_venue this configuration file.")


@pytest.fixture(scope="session")
def _fwb_venues(pytestconfig: "pytest.Config") -> Iterator[Any]:
    from fwbsim._venue_pool import VenuePool

    pool = VenuePool()
    pytestconfig.pluginmanager.register(pool)
    yield pool
    pool.close()


@pytest.fixture
def fwb_venue(request: "pytest.FixtureRequest", _fwb_venues: Any) -> Any:
    """A RunningVenue at its configured start: nobody logged on, and every sequence number 1."""
    marker = request.node.get_closest_marker(_CONFIG)
    if marker and len(marker.args) != 1:
        pytest.fail(f'name one file: @pytest.mark.{_CONFIG}("venue.toml")', pytrace=False)
    named = marker.args[0] if marker else request.config.getini(_CONFIG)
    return _fwb_venues.lend(request.node, request.config.rootpath / named if named else None)
