"""A store that cannot be used gets one clear line, and is left as it was."""

import shutil
import sqlite3
from contextlib import closing
from random import Random

import pytest

from benchmarks.harness import Line, configuration
from fwbsim.launcher import LaunchError, launch
from gateway.server import StartError
from tests.support.venue import threaded_venue

CONFIG = configuration(2, 2, '[clock]\nmode = "manual"\nstart = 2016-03-14T09:05:00\n')


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    state = tmp_path_factory.mktemp("original")
    with threaded_venue(CONFIG, state=state) as venue:
        venue.host, venue.comp_id = "127.0.0.1", "XETR"
        line = Line(venue, "M1")
        with line.socket:
            line.burst(line.random_orders(1_000, Random(1)))
        return state, venue.book("S0")


@pytest.fixture
def state(original, tmp_path):
    return shutil.copytree(original[0], tmp_path / "state")


def contents(state):
    return {file.name: file.read_bytes() for file in state.iterdir()}


def refusal(state, config=CONFIG):
    before = contents(state)
    with pytest.raises(StartError) as error, threaded_venue(config, state=state):
        pass
    assert contents(state) == before
    assert "\n" not in str(error.value) and str(state) in str(error.value)
    return str(error.value)


def sql(state, statement):
    with closing(sqlite3.connect(state / "fwbsim.sqlite")) as store, store:
        return store.execute(statement).fetchall()


def noise(size):
    return Random(1).randbytes(size)


DAMAGE = {
    "cut in half": lambda data: data[: len(data) // 2],
    "cut within the first page": lambda data: data[:1_000],
    "cut to a few bytes": lambda data: data[:1],
    "without its last bytes": lambda data: data[:-1_000],
    "overwritten at the start": lambda data: noise(200) + data[200:],
    "overwritten after the first page": lambda data: data[:4_096] + noise(len(data) - 4_096),
    "not a database": lambda _: b"isin,price\nDE0007164600,200\n" * 100,
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_file(state, damage):
    file = state / "fwbsim.sqlite"
    file.write_bytes(damage(file.read_bytes()))
    assert "is damaged" in refusal(state)


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE live_orders SET place = 9999 WHERE id = (SELECT max(id) FROM live_orders)",
        "UPDATE runs SET records = substr(records, 1, length(records) - 1)",
        "UPDATE sessions SET state = x'c1'",
        "UPDATE records SET record = x'7b'",
        "INSERT INTO journal (batch) VALUES (x'c1')",
        "DROP TABLE client_ids",
    ],
)
def test_a_damaged_record(state, statement):
    sql(state, statement)
    assert "is damaged" in refusal(state)


def test_a_file_cut_within_a_long_record(state):
    sql(state, "INSERT INTO history (kind, key, record) VALUES ('', '', zeroblob(1000000))")
    file = state / "fwbsim.sqlite"
    file.write_bytes(file.read_bytes()[:-1_000])
    assert "is cut short" in refusal(state)


def test_an_emptied_file_beside_its_log(state, tmp_path):
    with closing(sqlite3.connect(state / "fwbsim.sqlite")) as store:
        with store:
            store.execute("INSERT INTO sessions VALUES ('M9', x'90')")
        crashed = shutil.copytree(state, tmp_path / "crashed")
    (crashed / "fwbsim.sqlite").write_bytes(b"")
    assert "is damaged" in refusal(crashed)


def test_another_programs_database(tmp_path):
    sql(tmp_path, "CREATE TABLE recipes (name)")
    assert "is not a fwbsim store" in refusal(tmp_path)


def test_a_store_from_a_newer_release(state):
    sql(state, "PRAGMA user_version = 99")
    assert "format 99, from a newer release" in refusal(state)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('symbol = "S0"', 'symbol = "S0"\nmodel = "auction"', "is continuous in the store"),
        ('symbol = "S0"', 'symbol = "S0"\ntick = 0.5', "not on the configured tick table"),
        ("DE0000000000", "DE0000000009", "that instrument is not configured"),
        ('comp_id = "M1"', 'comp_id = "M7"', "its session M1 is not configured"),
        ('comp_id = "XETR"', 'comp_id = "XFRA"', "CompID is XETR in the store"),
    ],
)
def test_a_configuration_that_no_longer_fits(state, original, old, new, cause):
    assert cause in refusal(state, CONFIG.replace(old, new))
    with threaded_venue(CONFIG, state=state) as venue:
        assert venue.book("S0") == original[1]


def test_a_second_process_gets_one_line_and_the_first_carries_on(state, original, tmp_path):
    (tmp_path / "venue.toml").write_text(CONFIG)
    with threaded_venue(CONFIG, state=state) as first:
        with pytest.raises(LaunchError) as error:
            launch(tmp_path / "venue.toml", state=state)
        (line,) = str(error.value).splitlines()
        assert line.startswith(f"the store in {state} is in use by another process")
        assert first.book("S0") == original[1]
        first.buy("S1", 10, 99)
    with threaded_venue(CONFIG, state=state) as venue:
        assert [level.quantity for level in venue.book("S1").bids] == [10]
