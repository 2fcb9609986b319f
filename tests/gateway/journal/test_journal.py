import shutil
import sqlite3
from pathlib import Path

import pytest

from engine.basics.settings import ExchangeSettings
from engine.ledger import Counters, Ledger, Stored
from gateway.journal import FORMAT_VERSION, Journal, StoreError, client_ids, commit_log, sessions
from gateway.journal.database import FILE_NAME
from gateway.journal.sessions import SessionState


def commit(journal):
    journal.commit(Ledger(ExchangeSettings(), Stored(Counters(0))))


def opened(folder):
    journal = Journal(folder)
    journal.recover()
    return journal


def reopened(journal):
    """As after a crash: whatever was only committed is not filed."""
    journal.close()
    return opened(journal.folder)


def state(next_out):
    return SessionState(next_out=next_out)


def frames(first, last):
    return [b"%d" % number for number in range(first, last + 1)]


def test_sent_messages_are_read_across_the_tables_and_the_backlog(tmp_path):
    journal = opened(tmp_path)
    journal.sessions.stage("A", state(1201), 1, frames(1, 1200))
    commit(journal)
    journal.file()
    journal.sessions.stage("A", state(1211), 1201, frames(1201, 1210))
    commit(journal)
    expected = list(enumerate(frames(500, 1205), 500))
    assert journal.sessions.read_sent("A", 500, 706) == expected
    journal = reopened(journal)
    assert (journal.sessions.load("A"), journal.sessions.read_sent("A", 500, 706)) == (
        state(1211),
        expected,
    )


def test_what_was_staged_but_not_committed_is_lost_whole(tmp_path):
    journal = opened(tmp_path)
    journal.sessions.stage("A", state(2), 1, frames(1, 3))
    journal.client_ids("A").add(b"X", 1)
    journal = reopened(journal)
    assert (journal.sessions.load("A"), journal.client_ids("A").find(b"X")) == (state(1), None)


def test_a_reset_forgets_what_was_sent(tmp_path):
    journal = opened(tmp_path)
    journal.sessions.stage("A", state(2), 1, frames(1, 9))
    commit(journal)
    journal.file()
    journal.sessions.forget_sent("A")
    journal.sessions.stage("A", state(2), 1, [b"new"])
    commit(journal)
    assert journal.sessions.read_sent("A", 1, 9) == [(1, b"new")]
    assert reopened(journal).sessions.read_sent("A", 1, 9) == [(1, b"new")]


def test_only_so_many_messages_are_kept(monkeypatch):
    monkeypatch.setattr(sessions, "KEPT_MESSAGES", 1000)
    journal = opened(None)
    journal.sessions.stage("A", state(2), 1, frames(1, 5000))
    commit(journal)
    journal.file()
    assert 2000 < journal.sessions.read_sent("A", 1, 1)[0][0] <= 4001


def test_client_ids_beyond_those_kept_in_memory_are_still_known(tmp_path, monkeypatch):
    monkeypatch.setattr(client_ids, "KEPT_IN_MEMORY", 10)
    monkeypatch.setattr(client_ids, "KEPT_IF_RANDOM", 10)
    journal = opened(tmp_path)
    journal.client_ids("A").add(b"95", 0)
    for number in range(1, 101):
        journal.client_ids("A").add(b"%d" % number, number)
        commit(journal)
        if number % 7 == 0:
            journal.file()
    assert len(journal.client_ids("A").known) <= 10
    for _ in range(2):
        found = [journal.client_ids("A").find(b"%d" % number) for number in range(102)]
        assert found == [None, *range(1, 101), None]
        assert journal.client_ids("B").find(b"50") is None
        journal = reopened(journal)
    journal.clear_client_ids()
    commit(journal)
    assert journal.client_ids("A").find(b"50") is None
    journal = reopened(journal)
    assert [journal.client_ids("A").find(used) for used in (b"1", b"50")] == [None, None]


@pytest.mark.parametrize(("step", "kept"), [(1, 0), (37, 100)], ids=["counted", "random"])
def test_only_counted_client_ids_leave_memory_early(monkeypatch, step, kept):
    monkeypatch.setattr(client_ids, "KEPT_IN_MEMORY", 10)
    journal = opened(None)
    for number in range(100):
        journal.client_ids("A").add(b"%d" % (number * step % 100), 1)
    commit(journal)
    journal.file()
    assert (len(journal.client_ids("A").known), journal.client_ids("A").find(b"50")) == (kept, 1)


def test_a_second_opening_is_refused(tmp_path):
    first = opened(tmp_path)
    with pytest.raises(StoreError, match="in use by another process"):
        Journal(tmp_path)
    first.close()


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        (f"PRAGMA user_version = {FORMAT_VERSION + 1}", "from a newer release"),
        ("PRAGMA application_id = 7", "not a fwbsim store"),
        ("INSERT INTO journal (batch) VALUES (x'c1')", "damaged"),
        ("DROP TABLE records", "damaged"),
    ],
)
def test_a_store_that_cannot_be_read_says_why(tmp_path, statement, cause):
    opened(tmp_path).close()
    database = sqlite3.connect(tmp_path / FILE_NAME, isolation_level=None)
    database.execute(statement)
    database.close()
    with pytest.raises(StoreError, match=cause):
        opened(tmp_path)


def committed(journal, *next_outs):
    for next_out in next_outs:
        journal.sessions.stage("A", state(next_out), next_out - 1, [b"%d" % (next_out - 1)])
        commit(journal)


def test_a_commit_that_the_crash_cut_short_counts_not_at_all(tmp_path):
    journal = opened(tmp_path)
    committed(journal, 2, 3, 4)
    journal.close()
    file = tmp_path / commit_log.FILE_NAME
    file.write_bytes(file.read_bytes()[:-1])
    sessions = opened(tmp_path).sessions
    assert (sessions.load("A"), sessions.read_sent("A", 1, 9)) == (state(3), [(1, b"1"), (2, b"2")])


@pytest.mark.parametrize("later", [(), (5,)])
def test_commits_that_were_filed_are_not_taken_again_though_their_bytes_remain(tmp_path, later):
    journal = opened(tmp_path)
    committed(journal, 2, 3, 4)
    journal.file()
    committed(journal, *later)
    journal.database.close()
    for _ in range(2):
        journal = opened(tmp_path)
        assert [n for n, _ in journal.sessions.read_sent("A", 1, 9)] == [1, 2, 3, *[4] * len(later)]
        journal.database.close()


def test_a_crashed_store_copied_without_its_commits_is_refused(tmp_path):
    journal = opened(tmp_path)
    committed(journal, 2)
    journal.close()
    (tmp_path / commit_log.FILE_NAME).unlink()
    with pytest.raises(StoreError, match=r"fwbsim\.commits is missing"):
        opened(tmp_path)


def test_a_store_that_was_closed_in_good_order_is_one_file(tmp_path):
    journal = opened(tmp_path)
    committed(journal, 2)
    journal.file()
    journal.close()
    assert [file.name for file in tmp_path.iterdir()] == [FILE_NAME]
    assert opened(tmp_path).sessions.load("A") == state(2)


def test_format_1_becomes_2_with_the_first_commit_and_not_before(tmp_path):
    shutil.copy(Path(__file__).parents[2] / "stores/format-1" / FILE_NAME, tmp_path)
    journal = opened(tmp_path)
    before = journal.sessions.read_sent("BROKER1", 1, 99)
    assert journal.database.query("PRAGMA user_version") == [(1,)]
    committed(journal, 2)
    journal = reopened(journal)
    assert journal.database.query("PRAGMA user_version") == [(2,)]
    assert journal.sessions.read_sent("BROKER1", 1, 99) == before != []
