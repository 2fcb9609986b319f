"""`fwbsim serve --state` under load, with members who keep their own records."""

import resource
import sys
from contextlib import closing

import pytest

from benchmarks.endurance.accounts import Account, Broken, Tape
from benchmarks.endurance.trial import CONFIGURATION, MODELS, Trial, until_it_stops
from fwbsim.client import ControlError
from tests.support.fixclient import FixClient


@pytest.fixture
def trial(tmp_path):
    (tmp_path / "venue.toml").write_text(CONFIGURATION)
    return Trial(tmp_path / "venue.toml", tmp_path / "state", seed=1)


def test_sigkill_under_load_loses_and_doubles_nothing(trial):
    for _ in range(2):
        with trial.running():
            trial.recover()
            trial.load(batches=120)
            with trial.killed_within(0.05):
                trial.load()
    trial.finish()
    counts = trial.tape.counts
    assert counts["orders"] > 1_000 and counts["quotes"]
    assert counts["fills by a priority from before a restart"]
    assert counts["requests resent"] + counts["reports recovered by resend"]
    assert {"VOLA", *+trial.tape.traded} == set(MODELS)  # VOLA may be interrupted throughout.


def test_sigterm_logs_everyone_out_and_loses_nothing(trial):
    with trial.running() as venue:
        trial.recover()
        trial.load(batches=20)
        venue.process.terminate()
        with until_it_stops():
            trial.load()
        assert venue.process.wait(60) == 0
    assert [member.logouts for member in trial.members] == [["The venue is shutting down"]] * 4
    with trial.running():
        trial.recover()


@pytest.mark.skipif(sys.platform != "linux", reason="it limits the file size of a running process")
def test_on_a_full_disk_the_venue_stops_acknowledging_says_why_and_restarts_whole(trial):
    with trial.running() as venue:
        trial.recover()
        resource.prlimit(venue.process.pid, resource.RLIMIT_FSIZE, (1_500_000, 1_500_000))
        with until_it_stops():
            trial.load()
        with pytest.raises(ControlError, match="cannot be written") as refusal:
            venue.get("/api/health")
        assert refusal.value.status == 503
        with closing(FixClient(venue.fix_port, "M1")) as late:
            late.send_logon()
            assert "cannot be written" in late.expect("5")[58]
    assert venue.process.returncode == 1 and "cannot be written" in venue.log
    assert "Traceback" not in venue.log
    for member in trial.members:
        (logout,) = member.logouts
        assert "cannot be written" in logout
    assert trial.tape.counts["orders"] > 100
    trial.finish()


def report(order_id, exec_id, exec_type="0", filled=0):
    fields = f"""35=8 37={order_id} 11={order_id} 17={exec_id} 527=1 150={exec_type} 39=0 55=S 54=1
        44=9 38=10 32={filled} 31=9 14={filled} 151={10 - filled}"""
    return dict(field.split("=") for field in fields.split())


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        (lambda account, _: account.check_status([report(1, 0)]), "lacks"),
        (lambda account, _: account.take(report(2, 3)), "answered twice"),
        (lambda account, _: account.take(report(1, 2, "F", 5)), "ExecID is used twice"),
        (lambda account, _: account.take(report(2, 3, "F", 5)), "order 1 was ahead"),
        (lambda a, tape: (a.take(report(1, 3, "F", 5)), tape.check_trades([])), "are gone"),
    ],
)
def test_the_members_records_notice_what_is_lost_doubled_or_out_of_turn(wrong, said):
    tape = Tape()
    account = Account(tape)
    account.unanswered, account.plain = {"1", "2"}, {"1", "2"}
    account.take(report(1, 1))
    account.take(report(2, 2))
    with pytest.raises(Broken, match=said):
        wrong(account, tape)
