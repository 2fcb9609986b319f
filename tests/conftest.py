import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data beside the checkout, which CI must have."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        problem = f"{folder} is absent; it holds third-party data that the project cannot ship"
        if os.environ.get("FWBSIM_REQUIRE_SHARED"):
            pytest.fail(problem)
        pytest.skip(problem)
    return folder
