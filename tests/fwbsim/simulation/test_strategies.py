"""Finding a strategy in a user's files, and running it wherever."""

import socket
import sys
import threading

import pytest

from fwbsim.bots import Sponsor
from fwbsim.simulation.market.settings import market_settings
from fwbsim.simulation.run import simulate
from fwbsim.simulation.staging import Staging, Wishes
from fwbsim.simulation.sweep import plan_jobs


@pytest.fixture
def lab(lab):
    lab.market(trades=20)
    return lab


def job_for(lab, strategy, **options):
    staging = Staging(
        Wishes(config=lab.folder / "venue.toml"), market_settings("market.toml"), print
    )
    (job,) = plan_jobs([strategy], staging, range(1, 2), {}, **options)
    return job


@pytest.mark.parametrize(
    "ending",
    [
        "import sys\nMine('ME', symbols=['BMW'], port=int((sys.argv + [1])[1]), half=7).run()",
        "async def main():\n  async with Mine('ME', port=1, half=7): pass\nasyncio.run(main())",
    ],
)
def test_a_script_that_runs_its_bot_is_simulated_with_that_bot(lab, ending):
    lab.strategy("""
        def __init__(self, comp_id, half, **settings):
            super().__init__(comp_id, **settings)
            self.half_bp = half
    """)
    lab.write("mine.py", f"{(lab.folder / 'mine.py').read_text()}\n{ending}")
    assert lab.run("mine.py")["samples"] == lab.run("follower.py --set half_bp=7")["samples"]


@pytest.mark.parametrize(
    ("takes", "passes"),
    [
        ("", "'ME', state_file='absent/numbers', tls=object(), port=1"),
        ("**keys", "'ME', **keys"),
        ("**keys", "**keys"),
        ("*, edge=1", "'ME'"),
        ("name, edge=1", "name"),
        ("edge=1, comp_id='ME'", "comp_id, begin_string='FIX.4.2'"),
    ],
)
def test_a_class_is_made_whatever_its_constructor_and_its_session(lab, takes, passes):
    lab.strategy(f"def __init__(self, {takes}): super().__init__({passes})")
    assert lab.run("mine.py")["obligations_met"]


def test_each_strategy_has_its_own_modules_and_each_run_has_them_afresh(lab):
    for folder, half in ("a", 5), ("b", 50):
        lab.write(f"{folder}/follower.py", (lab.folder / "follower.py").read_text())
        lab.write(f"{folder}/engine/__init__.py", f"HALVES = [{half}]")
        lab.write(
            f"{folder}/mine.py",
            "import engine, follower\nclass Mine(follower.Follower): half_bp = engine.HALVES.pop()",
        )
    ours = sys.modules["engine"]
    runs = lab.results("a/mine.py b/mine.py --seeds 2")["runs"]
    spreads = [float(run["samples"][5]["ask"]) - float(run["samples"][5]["bid"]) for run in runs]
    assert spreads == pytest.approx([0.2, 0.2, 2, 2], abs=0.025)
    assert sys.modules["engine"] is ours
    assert "follower" not in sys.modules


def test_a_strategy_in_a_package_may_import_relatively(lab):
    lab.write("desk/__init__.py", "")
    lab.write("desk/base.py", (lab.folder / "follower.py").read_text())
    lab.write("desk/mine.py", "from .base import Follower\nclass Mine(Follower): pass")
    assert lab.run("desk/mine.py")["fills"] == lab.run("follower.py")["fills"] != []


def test_values_go_to_keywords_attributes_and_constants_and_only_where_there_are_such(lab):
    lab.write(
        "mine.py",
        """
        from follower import *
        SHIFT = 0
        class Mine(Follower):
            def middle(self, instrument): return Decimal(200) + SHIFT
        """,
    )
    runs = lab.results("mine.py sponsor --set SHIFT=1,2 --set half_bp=100 --set size=777")["runs"]
    assert [(run["parameters"], run["samples"][3]["bid"]) for run in runs[:2]] == [
        ({"SHIFT": "1", "half_bp": "100"}, "198.99"),
        ({"SHIFT": "2", "half_bp": "100"}, "199.98"),
    ]
    assert [run["parameters"] for run in runs[2:]] == [{"size": "777"}]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent.py", "absent.py is no file; a strategy is FILE.py"),
        ("follower.py:Folower", "has no class Folower; did you mean Follower?"),
        ("follower.py:Quote", "Quote is no subclass of QuotingBot"),
        ("two.py", "several strategies; name one of two.py:A, two.py:B"),
        ("broken.py", 'broken.py", line 1'),
        ("follower.py --set spred=1", "--set spred: no strategy has such"),
        ("follower.py --set half_bp=3,wide", "--set half_bp: 'wide' is not a number"),
        ("follower.py --symbol SAB", "venue.toml lists no SAB; did you mean SAP?"),
        ("specialist --symbol SAP", "cannot work in DE0007164600: its model is not specialist"),
        ("follower.py --min-pnl 1.000", "--min-pnl: '1.000' can be read in two ways"),
        ("follower.py --html venue.toml/page.html", "cannot write venue.toml/page.html"),
        ("follower.py --seeds 10000 --set half_bp=1,2", "20,000 runs; the limit is 10,000"),
    ],
)
def test_a_mistake_is_named(lab, arguments, cause):
    lab.write("two.py", "from follower import *\nclass A(Follower): pass\nclass B(A): pass")
    lab.write("broken.py", "class (")
    assert cause in lab.error(arguments)


def test_one_process_several_and_a_dask_cluster_give_the_same_results(lab):
    from distributed import LocalCluster

    lab.strategy("""
        import random
        shift = random.randint(0, 9) * Decimal("0.01")
        def middle(self, instrument): return instrument.outside_price + self.shift
    """)
    alone = lab.results("mine.py --seeds 2")
    assert lab.results("mine.py --seeds 2 --jobs 2") == alone
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with LocalCluster(n_workers=1, processes=False, protocol="tcp", **local) as cluster:
        assert lab.results(f"mine.py --seeds 2 --dask {cluster.scheduler_address}") == alone


def test_a_worker_that_lacks_the_strategys_files_gets_them_with_the_job(lab):
    lab.strategy("pass")
    job = job_for(lab, "mine.py", for_cluster=True)
    here = simulate(job)
    (lab.folder / "follower.py").unlink()
    assert simulate(job) == here


def test_a_bot_on_a_socket_is_held_in_step_and_does_what_it_does_in_process(lab):
    job = job_for(lab, "sponsor")
    with socket.create_server(("127.0.0.1", 0)) as door:
        bot = Sponsor("SPONSOR1", symbols="SAP", port=door.getsockname()[1], reconnect=False)
        thread = threading.Thread(target=bot.run)
        thread.start()
        remote = simulate(job, door=door)
        thread.join()
    assert remote.fills == simulate(job).fills != []
    assert bot.instruments[0].position == remote.position
