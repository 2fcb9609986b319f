"""The accounts, the statistics and the reports."""

from datetime import date
from decimal import Decimal
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest

from engine.basics.calendar import SECOND
from engine.basics.prices import SCALE
from engine.basics.settings import Instrument
from engine.orders import Trade, TradeType
from fwbsim.simulation.market.course import FairValue
from fwbsim.simulation.results.account import Account, drawdown
from fwbsim.simulation.results.statistics import comparisons, critical, summaries


def trade(second, buyer, seller, quantity, price):
    kind, rest = TradeType.CONTINUOUS, (1, 2, None, "", date(2026, 1, 1))
    return Trade(second, "X", second * SECOND, price * SCALE, quantity, kind, buyer, seller, *rest)


def test_an_account_worked_by_hand():
    fair = FairValue(np.array([0, 5, 50, 200]) * SECOND, np.array([100, 96, 102, 101]) * SCALE)
    trades = [trade(1, "ME", "A", 10, 99), trade(2, "A", "B", 7, 99), trade(60, "B", "ME", 4, 103)]
    account = Account(Instrument(isin="X"), "ME", trades, fair, fee_bp=10)
    assert (account.position, account.largest_position, account.volume) == (6, 10, 14)
    assert account.spread == 10 * 1 + 4 * 1
    assert account.inventory == 10 * 1 + 4 * 1  # 10 rose from 100 to 101; 4 were sold at 102.
    assert account.fees == Decimal("1.40")  # Of 990 + 412.
    assert account.pnl == 412 - 990 + 6 * 101 - Decimal("1.40")
    assert drawdown([account]) == 40  # 10 shares fell from 100 to 96.
    gains = {1: 10 + 4, 10: -30 + 4, 60: 30 + 4, 300: 20 + 8}
    assert account.markouts() == {s: round(gain / 1402 * 1e4, 3) for s, gain in gains.items()}


@pytest.mark.parametrize(
    ("freedom", "t"), [(1, 12.706), (2, 4.303), (5, 2.571), (19, 2.093), (120, 1.98)]
)
def test_students_t_is_as_in_the_tables(freedom, t):
    assert critical(0.05, freedom) == pytest.approx(t, abs=0.001)


def runs(**profits):
    return [
        SimpleNamespace(label=label, seed=seed, total_pnl=profit)
        for label, values in profits.items()
        for seed, profit in enumerate(values)
    ]


def test_a_comparison_is_seed_by_seed():
    # Student's own data on sleep: the differences have a mean of 1.58, and p is 0.002833.
    first = [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0]
    second = [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4]
    (found,) = comparisons(runs(a=first, b=second))
    assert (found.better, found.difference, found.p_value) == ("b", Decimal("1.58"), 0.002833)
    assert (found.significant, found.interval) == (True, (Decimal("0.70"), Decimal("2.46")))
    assert summaries(runs(a=first))[0].interval == (Decimal("-0.53"), Decimal("2.03"))
    assert not comparisons(runs(a=first, b=second[::-1]))[0].significant
    assert not comparisons(runs(a=first, b=first))[0].significant
    assert comparisons(runs(a=first) + runs(a=first, b=second)) == [found]
    assert not comparisons(runs(a=[1], b=[9]))[0].significant


def test_thresholds_decide_the_exit_code_and_the_junit_file(lab):
    lab.market(trades=20)
    limits = "--require-obligations --max-drawdown 1e9 --max-position 10 --junit j.xml"
    ended = lab.command(f"follower.py --set half_bp=3,500 --min-pnl=-1e9 {limits}")
    root = ElementTree.parse("j.xml").getroot()
    failed = [(c.get("classname"), c.get("name")) for c in root.iterfind(".//testcase[failure]")]
    assert failed == [
        ("follower.py half_bp=3", "max-position"),
        ("follower.py half_bp=500", "require-obligations"),
    ]
    assert (ended.exit_code, root.get("tests"), root.get("failures")) == (1, "10", "2")
    assert lab.command("follower.py --min-pnl 1e9").exit_code == 1
    lab.error("absent.py --junit j.xml")
    assert ElementTree.parse("j.xml").getroot().get("errors") == "1"


def test_the_page_has_its_plots_needs_nothing_else_and_keeps_names_as_text(lab):
    lab.market(trades=20)
    lab.write("<i>[bold]&.py", (lab.folder / "follower.py").read_text())
    ended = lab.command("<i>[bold]&.py sponsor --seeds 2 --html page.html")
    page = (lab.folder / "page.html").read_text()
    assert "<i>[bold]&.py" in ended.stdout
    assert "&lt;i&gt;[bold]&amp;.py" in page
    assert not any(text in page for text in ("<i>", "src=", "href=", "url(", "nan"))
    for title in "Price and quote", "Position", "Profit, EUR", "Profit of each seed":
        assert f'aria-label="{title}"' in page
