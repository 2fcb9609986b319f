import pytest

from fix_specs import Version
from fix_specs.quickfix_xml import read_xml
from tests.support.trading import VERSIONS, Floor


@pytest.fixture(params=VERSIONS)
def version(request):
    return request.param


@pytest.fixture
def floor():
    return Floor()


@pytest.fixture(scope="session")
def stock(shared):
    """QuickFIX's own dictionaries, by version."""
    folder = shared / "outside" / "quickfix"
    return {
        Version.FIX42: read_xml([folder / "FIX42.xml"]),
        Version.FIX44: read_xml([folder / "FIX44.xml"]),
        Version.FIX50SP2: read_xml([folder / "FIXT11.xml", folder / "FIX50SP2.xml"]),
    }
