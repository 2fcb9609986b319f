import pytest

from tests.support.t7 import T7Rig


@pytest.fixture
def rig():
    rig = T7Rig()
    yield rig
    rig.venue.close()


@pytest.fixture
def line(rig):
    return rig.trading()


@pytest.fixture
def other(rig):
    """A trader of another member."""
    return rig.trading("OTHER")
