import pytest

from tests.support.line import Rig


@pytest.fixture
def rig():
    return Rig()


@pytest.fixture
def line(rig):
    return rig.logon()
