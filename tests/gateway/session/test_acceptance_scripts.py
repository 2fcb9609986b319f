"""QuickFIX's session acceptance scripts against `fwbsim serve`, in all three versions."""

import re
import subprocess
import sys

import pytest

from tests.support.venue import venue_process

# These wait 45 seconds for heartbeats; test_heartbeats.py does the same on a fake clock.
SLOW = {"4a_NoDataSentDuringHeartBtInt", "6_SendTestRequest"}
VERSIONS = {
    "FIX.4.4": ("TW44", ["FIX44.xml"], set()),
    # The other two get the same scripts, but for those with fields that the version lacks.
    "FIX.4.2": ("TW42", ["FIX42.xml"], {"21", "2r"}),
    "FIXT.1.1": ("TW50", ["FIXT11.xml", "FIX50SP2.xml"], {"14c", "21"}),
}


def translated(script, begin_string, sender):
    script = script.replace("8=FIX.4.4\x01", f"8={begin_string}\x01").replace("TW44", sender)
    if begin_string == "FIX.4.2":
        return re.sub("\x01373=1[2-9]", "", script)
    if begin_string == "FIXT.1.1":
        return re.sub("(\x01108=\\d+\x01)", "\\g<1>1137=9\x01", script)
    return script


@pytest.fixture(scope="module")
def verdicts(shared, tmp_path_factory):
    """What the player prints for each version. They mostly sleep, so they run side by side."""
    folder, stock = tmp_path_factory.mktemp("scripts"), shared / "outside/quickfix"
    # The scripts are 121 seconds off, which a busy machine could bring within the usual 120.
    config = '[venue]\ncomp_id = "ISLD"\n[limits]\nsending_time_seconds = 110\n'
    config += '[[members]]\nid = "TW"\n'
    for sender, dictionaries, _ in VERSIONS.values():
        config += f"""[[sessions]]
            comp_id = "{sender}"
            member = "TW"
            application = "echo"
            reset_on_logon = true
            dictionary = {[str(stock / name) for name in dictionaries]}
        """
    with venue_process(config, folder) as venue:
        players = {}
        for begin_string, (sender, _, left_out) in VERSIONS.items():
            (folder / sender).mkdir()
            for path in (stock / "fix44").glob("*.def"):
                if path.stem not in SLOW and path.stem.split("_")[0] not in left_out:
                    script = translated(path.read_text("latin-1"), begin_string, sender)
                    (folder / sender / path.name).write_text(script, "latin-1")
            command = [sys.executable, shared / "tools/session_scripts.py"]
            command += [f"--port={venue.fix_port}", *sorted((folder / sender).iterdir())]
            players[begin_string] = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        return {version: player.communicate()[0] for version, player in players.items()}


def test_every_script_passes(verdicts):
    assert verdicts == {
        "FIX.4.4": "57 passed, 0 failed\n",
        "FIX.4.2": "55 passed, 0 failed\n",
        "FIXT.1.1": "55 passed, 0 failed\n",
    }
