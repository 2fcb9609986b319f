import pytest

from tests.support.supervised import VENUE, logons
from tests.support.venue import threaded_venue


@pytest.fixture(scope="package")
def running():
    with threaded_venue(VENUE) as venue:
        yield venue


@pytest.fixture
def venue(running):
    running.reset(keep_connections=False)
    return running


@pytest.fixture
def log_on(venue):
    with logons(venue) as log_on:
        yield log_on
