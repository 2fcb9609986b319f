import os
import subprocess
import sys

import pytest

from fwbsim.launcher import LaunchError, launch


def test_a_venue_that_does_not_start_says_why(tmp_path):
    (tmp_path / "venue.toml").write_text("[clock]\nmoed = 'manual'")
    with pytest.raises(LaunchError) as raised:
        launch(tmp_path / "venue.toml")
    expected = f"{tmp_path / 'venue.toml'}: clock.moed: unknown key; did you mean mode?"
    assert str(raised.value) == expected


@pytest.mark.skipif(not hasattr(os, "pidfd_open"), reason="needs Linux to await a grandchild")
def test_the_venue_ends_when_its_parent_is_killed(tmp_path):
    import select

    script = "from fwbsim.launcher import launch; v = launch(); print(v.process.pid); input()"
    with subprocess.Popen(
        [sys.executable, "-uc", script],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"TMPDIR": str(tmp_path)},
    ) as parent:
        venue = os.pidfd_open(int(parent.stdout.readline()))
        assert select.select([venue], [], [], 0)[0] == []
        parent.kill()
    assert select.select([venue], [], [], 60)[0] == [venue]
    os.close(venue)


def test_what_users_import_leaves_the_venues_packages_alone():
    script = """
import sys, fwbsim.plugin
assert "httpx" not in sys.modules
import fwbsim.client, fwbsim.launcher
print(*{"gateway", "engine", "fix_specs", "pydantic"} & sys.modules.keys())
"""
    assert subprocess.check_output([sys.executable, "-c", script]).split() == []
