import pytest
import structlog

from tests.support.simulation import Lab


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield Lab(tmp_path)
    structlog.reset_defaults()
